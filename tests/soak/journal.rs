//! The trace of a program, and the first fault found in it.

use crate::ops::{Args, Outcome};
use baton_sim::{SimError, resource::Preempted};
use std::fmt::Write;

#[derive(PartialEq)]
pub(crate) struct Line {
    pub(crate) time: f64,
    /// The running process, by its place in the cast.
    pub(crate) process: Option<usize>,
    pub(crate) name: &'static str,
    pub(crate) what: What,
}

#[derive(PartialEq)]
pub(crate) enum What {
    Begins(Option<Args>),
    Ends {
        outcome: &'static str,
        /// Something else happened since it began.
        lasted: bool,
        /// The text of an error, or results.
        details: String,
    },
}

impl What {
    pub(crate) fn end(outcome: &Outcome, lasted: bool) -> What {
        match outcome {
            Ok(outcome) => What::Ends { outcome, lasted, details: String::new() },
            Err(error) => What::Ends { outcome: word(error), lasted, details: error.to_string() },
        }
    }
}

fn word(error: &SimError) -> &'static str {
    match error {
        SimError::Restart => "restart",
        SimError::Terminated => "terminated",
        SimError::Interrupted(_) if Preempted::of(error).is_some() => "preempted",
        SimError::Interrupted(_) => "interrupted",
        SimError::TimedOut => "timed-out",
        SimError::Balked => "balked",
        SimError::Misuse(_) => "misuse",
        SimError::Failed(failure) if failure.panic_message().is_some() => "panicked",
        SimError::Failed(_) => "failed",
        SimError::Deadlock(_) => "deadlock",
        SimError::Livelock(_) => "livelock",
        _ => "other",
    }
}

#[derive(Default)]
pub(crate) struct Journal {
    pub(crate) lines: Vec<Line>,
    /// Faults are noted, not thrown: the library would catch a panic, and one in a destructor could abort.
    pub(crate) fault: Option<String>,
    /// The time of the last line, or 0 after a reset.
    pub(crate) time: f64,
    /// The number of resets so far.
    pub(crate) round: u32,
}

impl Journal {
    pub(crate) fn add(&mut self, line: Line) {
        if line.time < self.time {
            self.blame("the clock ran backwards");
        }
        self.time = line.time;
        self.lines.push(line);
    }

    pub(crate) fn blame(&mut self, fault: &str) {
        self.fault.get_or_insert_with(|| format!("before line {}, {fault}", self.lines.len()));
    }
}

pub(crate) fn show(lines: &[Line]) -> String {
    let mut text = String::new();
    for (number, Line { time, process, name, what }) in lines.iter().enumerate() {
        let actor = process.map_or_else(|| "--".to_owned(), |place| format!("#{}", place + 1));
        let what = match what {
            What::Begins(args) => args.map(|args| format!("({args})")).unwrap_or_default(),
            What::Ends { outcome, details, .. } => format!(" -> {outcome} {details}"),
        };
        writeln!(text, "{number:>4} {time:>4} {actor:>3} {name}{what}").expect("a string takes all");
    }
    text
}
