//! A note put into words.

use super::Cast;
use crate::kernel::{Kernel, Note, ProcessId, Site};
use std::{fmt, sync::Arc};

/// The verbs of a change of name. Where several names change at once, they are given in the order of their withdrawal.
pub(crate) const WITHDRAWS_NAME: &str = "withdraws the name";
pub(crate) const GIVES_NAME: &str = "gives the name";
/// The verb for a tally that forgets its observations.
pub(crate) const CLEARS: &str = "clears";
/// The figures under which a queue shows the latest wait to take and to put. Only histograms need them.
pub(crate) const WAITS: [&str; 2] = ["wait", "put_wait"];

/// A process, an event, a thing or the main program.
#[derive(Clone, Debug)]
pub(crate) struct Party {
    pub(crate) name: Arc<str>,
    /// Only a process has one.
    pub(crate) serial: Option<u64>,
}

impl Party {
    fn of(kernel: &Kernel, cast: &Cast, id: ProcessId) -> Party {
        Party { name: cast.name(kernel, id), serial: (!id.is_event()).then_some(id.serial) }
    }

    fn called(name: &str) -> Party {
        Party { name: name.into(), serial: None }
    }
}

/// What a deed says besides its verb and its object.
#[derive(Clone, Debug)]
pub(super) enum Detail<'a> {
    None,
    Due(f64),
    Level { figure: &'a str, value: f64 },
    Observation(f64),
    Error(String),
}

/// Who did what to whom. It displays as what was done, as in `schedules machine at 8.5`.
#[derive(Clone, Debug)]
pub(crate) struct Deed<'a> {
    pub(crate) actor: Party,
    pub(super) verb: &'a str,
    pub(super) object: Option<Party>,
    pub(super) detail: Detail<'a>,
    pub(super) site: Option<Site>,
}

impl<'a> Deed<'a> {
    /// `None` for a note that would tell a reader nothing. The cast must not have followed it yet.
    pub(crate) fn of(kernel: &Kernel, cast: &Cast, note: Note<'a>) -> Option<Deed<'a>> {
        let party = |id| Some(Party::of(kernel, cast, id));
        let thing = |name: &str| (!name.is_empty()).then(|| Party::called(name));
        let (verb, object, detail) = match note {
            Note::Created(id) if id.is_event() => return None,
            Note::Ends if kernel.current().is_none() => return None,
            Note::Level { figure, .. } if WAITS.contains(&figure) => return None,
            Note::Created(id) => ("creates", party(id), Detail::None),
            Note::Named(id) => {
                ("names", Some(Party { name: kernel.name(id).into(), serial: Some(id.serial) }), Detail::None)
            }
            Note::Scheduled(id) => match kernel.due(id)? {
                due if kernel.actor() == Some(id) => ("holds", None, Detail::Due(due)),
                due => ("schedules", party(id), Detail::Due(due)),
            },
            Note::Cancelled(id) => ("cancels", party(id), Detail::None),
            // It gets control only to leave its body.
            Note::Runs if kernel.life(kernel.actor()?).is_none() => ("is terminated", None, Detail::None),
            Note::Runs => ("runs", None, Detail::None),
            Note::Passivates => ("passivates", None, Detail::None),
            Note::Waits(target) => ("waits for", thing(target), Detail::None),
            Note::Interrupts(id) => ("interrupts", party(id), Detail::None),
            Note::Terminates(id) => ("terminates", party(id), Detail::None),
            Note::Restarts => ("will start again", None, Detail::None),
            Note::Fails => ("fails", None, Detail::None),
            Note::Ends => ("ends", None, Detail::None),
            Note::Resets => ("resets the simulation", None, Detail::None),
            Note::EndsWarmUp => ("ends the warm-up", None, Detail::None),
            Note::Acts { verb, object } => (verb, thing(object), Detail::None),
            Note::Level { owner, figure, value } => ("sets", thing(owner), Detail::Level { figure, value }),
            Note::Observes { owner, value } => ("observes", thing(owner), Detail::Observation(value)),
            Note::Halts(error) => ("gets an error", None, Detail::Error(error.to_string())),
        };
        // The site is that of the last call, so it is shown only for deeds that are sure to be calls.
        let is_call = match note {
            Note::Acts { verb: WITHDRAWS_NAME | GIVES_NAME | CLEARS, .. } => false,
            Note::Acts { object, .. } => !object.is_empty(),
            Note::Runs | Note::Restarts | Note::Fails | Note::Ends | Note::Halts(_) => false,
            Note::Level { .. } | Note::Observes { .. } => false,
            _ => true,
        };
        let actor = kernel.actor().and_then(party).unwrap_or_else(|| Party::called("main"));
        Some(Deed { actor, verb, object, detail, site: kernel.model_site().filter(|_| is_call) })
    }
}

impl fmt::Display for Deed<'_> {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        let verb = self.verb;
        let Some(Party { name, serial }) = &self.object else {
            return match &self.detail {
                Detail::Due(time) => write!(f, "{verb} until {}", Short(*time)),
                Detail::Error(message) => write!(f, "{verb}: {message}"),
                _ => f.write_str(verb),
            };
        };
        match (&self.detail, serial) {
            (Detail::Due(time), _) => write!(f, "{verb} {name} at {}", Short(*time)),
            (Detail::Level { figure: "", value }, _) => write!(f, "  {name} = {}", Short(*value)),
            (Detail::Level { figure, value }, _) => {
                write!(f, "  {name}: {} = {}", figure.replace('_', " "), Short(*value))
            }
            (Detail::Observation(value), _) => write!(f, "adds {} to {name}", Short(*value)),
            (_, Some(serial)) if verb == "names" => write!(f, "{verb} #{serial} {name}"),
            _ => write!(f, "{verb} {name}"),
        }
    }
}

/// A number to four decimals, or to four digits if it is smaller than that shows, without trailing zeros.
pub(crate) struct Short(pub(crate) f64);

impl fmt::Display for Short {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        let value = self.0 + 0.0;
        if value != 0.0 && !(1e-9..1e15).contains(&value.abs()) {
            return write!(f, "{value:e}");
        }
        let decimals = if value == 0.0 { 4 } else { (3.0 - value.abs().log10().floor()).max(4.0) as usize };
        f.write_str(format!("{value:.decimals$}").trim_end_matches('0').trim_end_matches('.'))
    }
}
