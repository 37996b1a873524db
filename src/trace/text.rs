//! The trace for people to read.

use crate::kernel::{Kernel, Note, Observer, ProcessId};
use std::{fs::File, io::Write};

pub(super) struct TextTrace {
    /// `None` is the standard error.
    file: Option<File>,
    broken: bool,
}

impl TextTrace {
    pub(super) fn new(file: Option<File>) -> TextTrace {
        TextTrace { file, broken: false }
    }
}

/// What was done, and whether a line of the model did it.
fn deed(kernel: &Kernel, note: Note<'_>) -> Option<(String, bool)> {
    let name = |id: ProcessId| kernel.name(id);
    Some(match note {
        Note::Created(id) if id.is_event() => return None,
        Note::Level { .. } | Note::Observes { .. } | Note::EndsWarmUp | Note::Halts(_) => return None,
        Note::Ends if kernel.current().is_none() => return None,
        Note::Created(id) => (format!("creates {}", name(id)), true),
        Note::Named(id) => (format!("names #{} {}", id.serial, name(id)), true),
        Note::Scheduled(id) if kernel.actor() == Some(id) => (format!("holds until {}", kernel.due(id)?), true),
        Note::Scheduled(id) => (format!("schedules {} at {}", name(id), kernel.due(id)?), true),
        Note::Cancelled(id) => (format!("cancels {}", name(id)), true),
        Note::Passivates => ("passivates".to_owned(), true),
        Note::Waits(target) => (format!("waits for {target}"), true),
        Note::Interrupts(id) => (format!("interrupts {}", name(id)), true),
        Note::Terminates(id) => (format!("terminates {}", name(id)), true),
        Note::Resets => ("resets the simulation".to_owned(), true),
        Note::Acts { verb, object: "" } => (verb.to_owned(), false),
        Note::Acts { verb, object } => (format!("{verb} {object}"), true),
        Note::Runs if kernel.current().is_some_and(|id| kernel.life(id).is_none()) => {
            ("is terminated".to_owned(), false)
        }
        Note::Runs => ("runs".to_owned(), false),
        Note::Restarts => ("will start again".to_owned(), false),
        Note::Fails => ("fails".to_owned(), false),
        Note::Ends => ("ends".to_owned(), false),
    })
}

impl Observer for TextTrace {
    /// Each line is written at once, so that a model that hangs or aborts leaves its whole trace.
    fn note(&mut self, kernel: &Kernel, note: Note<'_>) {
        let Some((deed, has_site)) = deed(kernel, note).filter(|_| !self.broken) else { return };
        let actor = kernel.actor().map_or_else(|| "main".to_owned(), |id| kernel.name(id));
        let site = if has_site { format!("{}:{}", kernel.site.file(), kernel.site.line()) } else { String::new() };
        let line = format!("{:<19} {actor:<20} {deed:<48} {site}", kernel.now());
        let line = line.trim_end().replace(char::is_control, "\u{fffd}") + "\n";
        match &mut self.file {
            // The macro, unlike `io::stderr`, is captured by the test harness.
            None => eprint!("{line}"),
            Some(file) => {
                if let Err(error) = file.write_all(line.as_bytes()) {
                    self.broken = true;
                    eprintln!("baton-sim: the trace ends at time {}: {error}", kernel.now());
                }
            }
        }
    }
}
