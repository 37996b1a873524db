//! Putting processes and events on the calendar, and taking them off. All vocabularies come down to these calls.

use super::rounding::FINEST_DELAY;
use super::{Action, Actor, Body, EventKind, Kernel, ProcessId, RunState};
use crate::error::SimResult;
use std::sync::Arc;

/// Where an entry goes among those of the same time.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub(crate) enum Tie {
    First,
    Last,
}

/// A place on the calendar, as the model asked for it.
#[derive(Clone, Copy, Debug)]
pub(crate) enum When {
    At(f64, Tie),
    Delay(f64, Tie),
    Before(ProcessId),
    After(ProcessId),
}

/// A place that has been checked.
#[derive(Clone, Copy, Debug)]
pub(crate) enum Position {
    Time(f64, Tie),
    Beside { other: u32, before: bool },
}

impl Kernel {
    /// The time after `delay`.
    #[inline]
    pub(crate) fn time_after(&self, delay: f64) -> SimResult<f64> {
        let time = self.now + delay;
        if delay >= 0.0 && time.is_finite() {
            if delay < self.now * FINEST_DELAY && delay > 0.0 {
                self.note_fine_delay(delay);
            }
            Ok(time)
        } else {
            Err(self.misuse(format_args!("a delay must be finite and not negative, but is {delay:?}")))
        }
    }

    /// Checks an absolute time.
    #[inline]
    pub(crate) fn time_at(&self, time: f64) -> SimResult<f64> {
        if time >= self.now && time.is_finite() {
            // Adding 0 turns -0 into 0, whose bits sort properly.
            Ok(time + 0.0)
        } else {
            Err(self.misuse(format_args!("a time must be finite and not in the past, but is {time:?}")))
        }
    }

    /// Checks a place for `who`, or for a row yet to be made.
    #[inline]
    pub(crate) fn position(&self, who: Option<ProcessId>, when: When) -> SimResult<Position> {
        match when {
            When::At(time, tie) => Ok(Position::Time(self.time_at(time)?, tie)),
            When::Delay(delay, tie) => Ok(Position::Time(self.time_after(delay)?, tie)),
            When::Before(other) => self.beside(who, other, true),
            When::After(other) => self.beside(who, other, false),
        }
    }

    fn beside(&self, who: Option<ProcessId>, other: ProcessId, before: bool) -> SimResult<Position> {
        self.owns(other.sim)?;
        if who == Some(other) {
            return Err(self.misuse(format_args!("{} cannot be placed beside itself", self.name(other))));
        }
        if self.due(other).is_none() {
            let name = self.name(other);
            return Err(self.misuse(format_args!("nothing can be placed beside {name}: it is not on the event list")));
        }
        Ok(Position::Beside { other: other.slot, before })
    }

    /// Schedules a live row, or moves it.
    #[inline(always)]
    pub(crate) fn place(&mut self, who: ProcessId, position: Position) {
        self.calendar.remove(who.slot);
        match position {
            Position::Time(time, tie) => self.calendar.insert(who.slot, time, tie),
            Position::Beside { other, before } => self.calendar.insert_beside(who.slot, other, before),
        }
        if self.observed() {
            self.tell_of_scheduling(who.slot);
        }
    }

    #[inline(always)]
    pub(crate) fn place_now(&mut self, who: ProcessId, tie: Tie) {
        self.place(who, Position::Time(self.now, tie));
    }

    /// Takes a row off the calendar, and says whether it was on it.
    pub(crate) fn unschedule(&mut self, who: ProcessId) -> bool {
        let was_scheduled = self.exists(who) && self.calendar.remove(who.slot);
        if was_scheduled {
            self.emit(EventKind::Cancelled(Actor(who)));
        }
        was_scheduled
    }

    /// Its time on the calendar. The running process is not on it.
    #[inline]
    pub(crate) fn due(&self, who: ProcessId) -> Option<f64> {
        self.find(who).and_then(|_| self.calendar.time_of(who.slot))
    }

    /// Whether another may schedule it: it is alive, has not got control, and is in no wait that ignores activation.
    #[inline]
    pub(crate) fn movable(&self, who: ProcessId) -> bool {
        self.find(who)
            .is_some_and(|row| !row.terminated && row.state != RunState::Running && !row.wait.ignores_activation())
    }

    /// The time of the first entry, or infinity.
    #[inline]
    pub(crate) fn next_time(&mut self) -> f64 {
        self.calendar.first_time()
    }

    /// The processes and events on the calendar, in the order in which they will run.
    pub(crate) fn scheduled(&self) -> Vec<ProcessId> {
        self.calendar.in_order().into_iter().map(|slot| self.id_at(slot)).collect()
    }

    /// The first process on the calendar behind `who`, or the first of all if `who` is not on it.
    pub(crate) fn process_after(&mut self, who: ProcessId) -> Option<ProcessId> {
        let listed = self.due(who).is_some();
        let first = self.calendar.first().map(|slot| self.id_at(slot))?;
        if !listed && !first.is_event() {
            return Some(first);
        }
        self.scheduled().into_iter().skip_while(|&id| listed && id != who).find(|&id| id != who && !id.is_event())
    }

    /// Schedules an event. It has a row, and so an id, only until it has occurred or been cancelled.
    #[inline]
    pub(crate) fn schedule_action(&mut self, action: Arc<dyn Action>, position: Position) -> ProcessId {
        let id = self.add(Body::Action(action));
        self.place(id, position);
        id
    }

    /// Cancels an event if it is pending. The caller drops it, after the borrow.
    #[must_use]
    pub(crate) fn cancel_action(&mut self, id: ProcessId) -> Option<Body> {
        self.unschedule(id).then(|| self.take_action(id.slot))
    }

    /// An event that is occurring keeps its row, so that it can [`place`](Self::place) itself again cheaply.
    #[inline(always)]
    pub(crate) fn take_action(&mut self, slot: u32) -> Body {
        if self.row(slot).state == RunState::Running {
            return Body::Taken;
        }
        let body = std::mem::replace(&mut self.row(slot).body, Body::Taken);
        self.vacate(slot);
        body
    }
}
