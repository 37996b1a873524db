//! Traces: observers that write down all that happens.
//!
//! They use only what [`crate::observe`] makes public. [`Processes`] follows what each process is doing, and a [`Line`]
//! puts an event into words. The three formats, the report and the console all start from these two. The event log
//! and the replay start from `journeys`, which follows each entity.

#[cfg(any(feature = "analysis", feature = "report"))]
#[cfg_attr(not(feature = "analysis"), allow(dead_code, reason = "the replay needs less of an entry than the log"))]
pub(crate) mod journeys;
mod json_lines;
mod line;
mod outlet;
mod processes;
mod text;
mod trace_events;

pub(crate) use line::Line;
#[cfg(feature = "console")]
pub(crate) use line::Short;
#[cfg(feature = "report")]
pub(crate) use processes::State;
pub(crate) use processes::{Processes, Span};

use crate::observe::Observer;
use outlet::{Frame, Outlet};
use std::path::PathBuf;

#[derive(Debug)]
pub(crate) enum Destination {
    StandardError,
    File(PathBuf),
}

impl Destination {
    pub(crate) fn from_environment() -> Option<Destination> {
        let value = std::env::var_os("BATON_TRACE")?;
        match value.to_string_lossy().to_lowercase().as_str() {
            "" | "0" | "false" | "no" | "off" => None,
            "1" | "true" | "yes" | "on" | "stderr" => Some(Destination::StandardError),
            _ => Some(Destination::File(value.into())),
        }
    }
}

/// The file's extension chooses the format.
pub(crate) fn open(destination: &Destination, replication: Option<u64>) -> Result<Box<dyn Observer>, String> {
    let Destination::File(path) = destination else {
        return Ok(Box::new(text::TextTrace(Outlet::standard_error(replication))));
    };
    let outlet = |frame| {
        Outlet::file(path, frame, replication)
            .map_err(|error| format!("the trace cannot be written to {}: {error}", path.display()))
    };
    Ok(match path.extension().unwrap_or_default().to_string_lossy().to_lowercase().as_str() {
        "json" => Box::new(trace_events::TraceEvents::new(outlet(trace_events::FRAME)?)),
        "jsonl" | "ndjson" => Box::new(json_lines::JsonLines(outlet(Frame::NONE)?)),
        _ => Box::new(text::TextTrace(outlet(Frame::NONE)?)),
    })
}

/// A text as a JSON string. It has no `<`, so that it stays text also where the file is pasted into a page.
fn quoted(text: &str) -> String {
    serde_json::Value::from(text).to_string().replace('<', "\\u003c")
}
