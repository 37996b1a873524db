//! An event put into words.

use crate::error::TimeStyle;
use crate::observe::{Actor, Call, EntityInfo, Event, EventKind, Object, Request, Step};
use std::fmt;

/// A process, an event, a thing or the main program.
#[derive(Clone, Debug)]
pub(crate) struct Party {
    pub(crate) name: String,
    /// Only a process has one.
    pub(crate) number: Option<u64>,
}

/// Who did what to whom. It displays as what was done, as in `schedules machine at 8.5`.
#[derive(Clone, Debug)]
pub(crate) struct Line<'a> {
    pub(crate) actor: Party,
    pub(super) verb: &'static str,
    pub(super) object: Option<Party>,
    kind: EventKind<'a>,
    style: &'a TimeStyle,
}

impl<'a> Line<'a> {
    /// `None` for an event that would tell a reader nothing new.
    pub(crate) fn of(event: &Event<'a>) -> Option<Line<'a>> {
        let party = |who: Actor| Some(Party { name: event.name_of(who), number: who.number() });
        let thing = |object: Object<'_>| Some(Party { name: object.name().to_owned(), number: None });
        let named = |entity: EntityInfo<'_>| Some(Party { name: format!("{entity:?}"), number: None });
        let (mut actor, kind) = (event.actor(), event.kind());
        let (verb, object) = match kind {
            EventKind::RunBegins | EventKind::RunEnds | EventKind::RoundBegins => return None,
            EventKind::RunFails(_) => ("gets an error", None),
            EventKind::Resets => ("resets the simulation", None),
            EventKind::EndsWarmUp => ("ends the warm-up", None),
            EventKind::Created(who) => ("creates", party(who)),
            EventKind::Named(who) => ("names", party(who)),
            EventKind::Scheduled(who, _) if actor == Some(who) => ("holds", None),
            EventKind::Scheduled(who, _) => ("schedules", party(who)),
            EventKind::Cancelled(who) => ("cancels", party(who)),
            EventKind::Overtakes(who) => ("goes ahead of", party(who)),
            EventKind::Runs => ("runs", None),
            EventKind::Unwinds => ("is terminated", None),
            EventKind::Passivates => ("passivates", None),
            EventKind::Interrupts(who) => ("interrupts", party(who)),
            EventKind::Triggers(who) => ("triggers", party(who)),
            EventKind::Terminates(who) => ("terminates", party(who)),
            EventKind::Restarts => ("will start again", None),
            EventKind::Fails => ("fails", None),
            EventKind::Ends => ("ends", None),
            EventKind::Arrives(entity) | EventKind::Leaves(entity, _) if !entity.is_declared() => return None,
            EventKind::Arrives(entity) => ("brings in", named(entity)),
            EventKind::SetsAttribute(entity, ..) => ("describes", named(entity)),
            EventKind::Leaves(entity, _) => ("takes out", named(entity)),
            EventKind::Counts(object, _) => ("counts", thing(object)),
            EventKind::SetsTarget(..) => return None,
            EventKind::Request(step, request) => {
                // These happen to a process, whoever has control.
                if matches!(step, Step::Evicted | Step::GaveUp | Step::Paused | Step::Resumed) {
                    actor = request.process().or(actor);
                }
                (verb_of_step(step, request)?, thing(request.object()))
            }
            EventKind::Calls(call, object) => (verb_of_call(call), thing(object)),
            EventKind::UnitFails(object, _) => ("stops a unit of", thing(object)),
            EventKind::UnitRepaired(object, _) => ("repairs a unit of", thing(object)),
            EventKind::Level(object, ..) => ("sets", thing(object)),
            EventKind::Observes(object, _) => ("observes", thing(object)),
            EventKind::Clears(object) => ("clears", thing(object)),
            EventKind::Renames(object, _) => ("renames", thing(object)),
            EventKind::APhase(true) => ("moves the clock", None),
            EventKind::APhase(false) => ("leaves the clock", None),
            EventKind::Starts => ("has started", None),
            EventKind::Custom(_) => ("reports", None),
        };
        let actor = actor.and_then(party).unwrap_or_else(|| Party { name: "main".to_owned(), number: None });
        Some(Line { actor, verb, object, kind, style: event.time_style() })
    }
}

#[cfg(feature = "console")]
impl Line<'_> {
    /// Calls what has no name as a page does.
    pub(crate) fn rename(&mut self, processes: &super::Processes) {
        for party in self.object.iter_mut().chain([&mut self.actor]) {
            party.name = processes.in_page_words(std::mem::take(&mut party.name));
        }
        let object = match self.kind {
            EventKind::Request(_, request) => request.object(),
            EventKind::Calls(_, object) => object,
            _ => return,
        };
        self.object = Some(Party { name: object.page_name().into_owned(), number: None });
    }
}

fn verb_of_step(step: Step, request: &Request<'_>) -> Option<&'static str> {
    Some(match step {
        Step::Queued => "waits for",
        Step::Balked => "balks at",
        Step::Granted if !request.has_queued() => "need not wait for",
        Step::Served if request.has_queued() => "is served by",
        Step::Granted | Step::Served => return None,
        Step::Taken => "takes from",
        Step::ServedElsewhere => "no longer needs",
        Step::GaveUp => "gives up on",
        Step::Put => "puts into",
        Step::Adopted => "takes over units of",
        Step::Evicted => "is evicted from",
        Step::Released => "releases",
        Step::Paused => "pauses on",
        Step::Resumed => "goes on with",
    })
}

fn verb_of_call(call: Call) -> &'static str {
    match call {
        Call::TryAcquire => "tries",
        Call::SetCapacity => "sets the capacity of",
        Call::SetPriority => "changes a priority at",
        Call::BreakDown => "breaks down",
        Call::Repair => "repairs",
        Call::WithBreakdowns => "plans breakdowns of",
        Call::WithFailures => "plans failures of",
        Call::Take => "takes from",
        Call::Put => "puts into",
        Call::Holding => "fills",
        Call::LookAgain => "looks again at",
        Call::GiveUpRoom => "gives up room in",
        Call::Set => "sets",
        Call::Insert => "adds a process to",
        Call::Remove => "takes the first out of",
        Call::TriggerFirst => "triggers the first in",
        Call::TriggerAll => "triggers all in",
        Call::WakeFirst => "wakes the first in",
        Call::Send => "sends to",
        Call::Poll => "looks in",
        Call::Init => "initialises",
        Call::Occupy => "occupies",
        Call::Free => "frees",
    }
}

impl fmt::Display for Line<'_> {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        let verb = self.verb;
        let Some(Party { name, number }) = &self.object else {
            return match self.kind {
                EventKind::Scheduled(_, due) => write!(f, "{verb} until {}", self.style.time(due, &Short(due))),
                EventKind::RunFails(error) => write!(f, "{verb}: {error}"),
                EventKind::Custom(value) => write!(f, "{verb}: {value}"),
                _ => f.write_str(verb),
            };
        };
        match (self.kind, number) {
            (EventKind::Scheduled(_, due), _) => write!(f, "{verb} {name} at {}", self.style.time(due, &Short(due))),
            (EventKind::Level(_, measure, value), _) => match measure.name() {
                "" => write!(f, "  {name} = {}", Short(value)),
                figure => write!(f, "  {name}: {} = {}", figure.replace('_', " "), Short(value)),
            },
            (EventKind::Observes(_, value), _) => write!(f, "adds {} to {name}", Short(value)),
            (EventKind::Counts(_, number), _) => write!(f, "adds {number} to {name}"),
            (EventKind::SetsAttribute(_, attribute, value), _) => write!(f, "{verb} {name}: {attribute} = {value}"),
            (EventKind::Leaves(_, outcome), _) => write!(f, "{verb} {name}: {}", outcome.name().replace('_', " ")),
            (EventKind::UnitFails(_, unit), _) => write!(f, "stops unit {unit} of {name}"),
            (EventKind::UnitRepaired(_, unit), _) => write!(f, "repairs unit {unit} of {name}"),
            (EventKind::Named(_), Some(number)) => write!(f, "{verb} #{number} {name}"),
            (EventKind::Renames(_, before), _) => write!(f, "{verb} {before} to {name}"),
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
