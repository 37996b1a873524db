//! Traces: observers that write down all that happens.

mod text;

use crate::kernel::Observer;
use parking_lot::Mutex;
use std::{collections::BTreeSet, fs::File, path::PathBuf};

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

/// The first simulation of a program to trace to a file empties it, and later ones append.
static BEGUN: Mutex<BTreeSet<PathBuf>> = Mutex::new(BTreeSet::new());

pub(crate) fn open(destination: &Destination) -> Result<Box<dyn Observer>, String> {
    let Destination::File(path) = destination else { return Ok(Box::new(text::TextTrace::new(None))) };
    let emptied = if BEGUN.lock().insert(path.clone()) { File::create(path).map(drop) } else { Ok(()) };
    match emptied.and_then(|()| File::options().append(true).create(true).open(path)) {
        Ok(file) => Ok(Box::new(text::TextTrace::new(Some(file)))),
        Err(error) => Err(format!("the trace cannot be written to {}: {error}", path.display())),
    }
}
