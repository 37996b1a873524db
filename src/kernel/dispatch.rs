//! Giving control to a process or an event and taking it back: the clock, the ends of lives, failures.

use super::{Action, Body, Kernel, Life, NONE, Note, Phase, ProcessId, Tie};
use crate::error::{Failure, Interrupt, SimError};
use std::{any::Any, collections::VecDeque, sync::Arc};

/// What the scheduler must do next.
pub(crate) enum Next {
    Process(u32),
    Action(u32, Arc<dyn Action>),
    /// Nothing is due by the end of the run.
    Nothing,
    Livelock,
}

/// What was in force before the baton was lent.
pub(crate) struct Lender {
    running: u32,
    skip_until: f64,
}

/// The model's values that a process leaves behind, to be dropped after the borrow.
pub(crate) type Remains = (Body, VecDeque<Interrupt>, Vec<Box<dyn Any + Send>>);

/// Counts the entries run at the present instant.
pub(super) struct Instant {
    count: u64,
    /// Past this count the scheduler takes a closer look.
    watch_from: u64,
    chosen_limit: Option<u64>,
    limit: u64,
    suspects: Vec<String>,
}

/// The default limit is this, or ten entries for each row of the table if that is more.
const USUAL_LIMIT: u64 = 1_000_000;
/// The last entries before the limit supply the names for the error.
const WATCHED: u64 = 64;

impl Instant {
    pub(super) fn new(chosen_limit: Option<u64>) -> Instant {
        let limit = chosen_limit.unwrap_or(USUAL_LIMIT);
        Instant { count: 0, watch_from: limit.saturating_sub(WATCHED), chosen_limit, limit, suspects: Vec::new() }
    }
}

impl Kernel {
    /// Moves the clock forward.
    #[inline(always)]
    pub(super) fn advance(&mut self, time: f64) {
        self.now = time;
        self.clock.show(time);
        self.instant.count = 1;
    }

    /// Moves the clock to a time before which nothing is due.
    pub(crate) fn pass_time(&mut self, time: f64) {
        if time > self.now {
            self.advance(time);
            self.instant.count = 0;
        }
    }

    /// Begins a run. Up to `skip_until`, processes that are next themselves keep the baton.
    pub(crate) fn begin_run(&mut self, skip_until: f64) {
        (self.in_run, self.main_resumed, self.attention) = (true, false, true);
        self.skip_until = if self.observers.is_empty() { skip_until } else { f64::NEG_INFINITY };
    }

    pub(crate) fn end_run(&mut self) {
        self.in_run = false;
        // What ran out by itself was no livelock, so it is not held against the next run at this instant.
        if self.calendar.first().is_none() {
            self.instant.count = 0;
        }
        self.skip_until = f64::NEG_INFINITY;
        self.flush_observers();
    }

    /// Makes the running process hand the baton back at its next blocking call, and the scheduler look around.
    pub(crate) fn call_scheduler(&mut self) {
        self.attention = true;
        self.skip_until = f64::NEG_INFINITY;
    }

    /// Takes the first entry off the calendar if it is due by `until`, and moves the clock to it.
    #[inline(always)]
    pub(crate) fn next(&mut self, until: f64) -> Next {
        let time = self.calendar.first_time();
        if time > until {
            return Next::Nothing;
        }
        if time > self.now {
            self.advance(time);
        } else {
            self.instant.count += 1;
            if self.instant.count > self.instant.watch_from && self.first_is_one_too_many() {
                return Next::Livelock;
            }
        }
        let Some(entry) = self.calendar.pop() else { return Next::Nothing };
        match &self.row(entry.slot()).body {
            Body::Action(action) => Next::Action(entry.slot(), Arc::clone(action)),
            _ => Next::Process(entry.slot()),
        }
    }

    /// Runs the caller's own entry, which is first, unless the scheduler should see it.
    pub(super) fn keep_baton(&mut self) -> bool {
        self.instant.count < self.instant.watch_from && matches!(self.next(f64::MAX), Next::Process(_))
    }

    #[cold]
    fn first_is_one_too_many(&mut self) -> bool {
        let name = self.calendar.first().map(|slot| self.name(self.id_at(slot)));
        self.one_too_many(|| name.unwrap_or_default())
    }

    /// Counts an activity that is not on the calendar towards the limit, and says whether it is over it.
    pub(crate) fn count_activity(&mut self, name: impl FnOnce() -> String) -> bool {
        self.instant.count += 1;
        self.instant.count > self.instant.watch_from && self.one_too_many(name)
    }

    /// Counts a wait that was over at once, since a loop of those never hands the baton back. Near the limit, the caller
    /// is made due next and must suspend, so that the scheduler does the counting.
    #[inline]
    pub(crate) fn count_needless_wait(&mut self, caller: ProcessId) -> bool {
        let near_the_limit = self.instant.count >= self.instant.watch_from;
        if near_the_limit {
            self.place_now(caller, Tie::First);
        } else {
            self.instant.count += 1;
        }
        near_the_limit
    }

    fn one_too_many(&mut self, name: impl FnOnce() -> String) -> bool {
        let instant = &mut self.instant;
        if instant.count == instant.watch_from + 1 {
            instant.limit = instant.chosen_limit.unwrap_or(USUAL_LIMIT.max(10 * self.table.occupied() as u64));
            instant.suspects.clear();
        }
        if instant.count + WATCHED > instant.limit {
            let name = name();
            if !instant.suspects.contains(&name) {
                instant.suspects.push(name);
            }
        }
        instant.count > instant.limit
    }

    /// The error for too much activity at one instant. A run that goes on gets a new allowance.
    #[cold]
    pub(crate) fn livelock(&mut self) -> SimError {
        self.instant.count = 0;
        let mut names = std::mem::take(&mut self.instant.suspects);
        names.sort();
        if names.len() > 8 {
            names.splice(8.., ["others".to_owned()]);
        }
        let (limit, names) = (self.instant.limit, names.join(", "));
        let cause = format_args!(
            "more than {limit} things happened without the clock moving, the last of them in {names}; \
             if that is meant, raise `instant_limit` in the builder"
        );
        SimError::Livelock(self.fault(cause, None))
    }

    /// Gives control to a row.
    #[inline(always)]
    pub(crate) fn enter(&mut self, slot: u32) {
        self.running = slot;
        let row = self.row(slot);
        row.life = Life::Running;
        self.calm = !row.troubled;
        if self.observed() {
            self.tell_of_turn();
        }
    }

    /// Takes control back from a process that has suspended.
    #[inline(always)]
    pub(crate) fn leave(&mut self) {
        let slot = std::mem::replace(&mut self.running, NONE);
        self.row(slot).life = Life::Suspended;
        self.calm = false;
    }

    /// Gives control to an event.
    #[inline(always)]
    pub(crate) fn enter_action(&mut self, slot: u32) {
        self.enter(slot);
        self.calm = false;
    }

    /// Takes control back from an event. Unless it is due again, the caller drops it, after the borrow.
    #[inline(always)]
    pub(crate) fn leave_action(&mut self) -> Option<Arc<dyn Action>> {
        self.note(Note::Ends);
        let slot = std::mem::replace(&mut self.running, NONE);
        self.row(slot).life = Life::Unstarted;
        if self.calendar.time_of(slot).is_some() {
            return None;
        }
        match self.take_action(slot) {
            Body::Action(action) => Some(action),
            _ => unreachable!("the row of an event holds an action"),
        }
    }

    /// Gives control, unobserved, to the row of an action that is never scheduled, or takes it back.
    #[inline]
    pub(crate) fn act_as(&mut self, who: Option<ProcessId>) {
        (self.running, self.calm) = (who.map_or(NONE, |who| who.slot), false);
    }

    /// Sets aside whoever has control, so that another can be resumed out of turn.
    pub(crate) fn begin_lending(&mut self) -> Lender {
        let running = std::mem::replace(&mut self.running, NONE);
        self.calm = false;
        Lender { running, skip_until: std::mem::replace(&mut self.skip_until, f64::NEG_INFINITY) }
    }

    pub(crate) fn end_lending(&mut self, lender: Lender) {
        (self.running, self.calm) = (lender.running, false);
        if !self.attention {
            self.skip_until = lender.skip_until;
        }
    }

    /// Puts back an entry whose process could not be started.
    pub(crate) fn put_back(&mut self, slot: u32) {
        self.calendar.insert(slot, self.now, Tie::First);
    }

    /// The body of the process that is starting.
    #[inline(always)]
    pub(crate) fn start(&mut self) -> Body {
        match &mut self.row(self.running).body {
            Body::Object(object) => Body::Object(object.clone()),
            body => std::mem::replace(body, Body::Taken),
        }
    }

    /// Whether the running process, whose body has passed up a `Restart`, can start from the top.
    pub(crate) fn can_restart(&mut self) -> bool {
        let row = self.row(self.running);
        !row.doomed && matches!(row.body, Body::Object(_))
    }

    /// Ends the running process at once if it leaves nothing behind, as a plain closure does.
    #[inline(always)]
    pub(crate) fn end_quickly(&mut self) -> bool {
        let row = self.row(self.running);
        let bare = row.extra.is_none() && matches!(row.body, Body::Taken);
        if bare {
            self.calm = false;
            self.end(false);
        }
        bare
    }

    /// Takes out what the running process, whose body has returned, still owns: `None` once there is nothing. From
    /// here on it cannot block.
    #[inline]
    pub(crate) fn remains(&mut self, restarts: bool) -> Option<Remains> {
        self.calm = false;
        let row = self.row(self.running);
        (row.doomed, row.troubled) = (true, true);
        let has_body = !restarts && !matches!(row.body, Body::Taken);
        if let Some(extra) = row.extra.as_mut().filter(|_| !restarts) {
            extra.attachments.append(&mut extra.lifelong);
        }
        let extra = row.extra.as_mut().filter(|extra| !(extra.interrupts.is_empty() && extra.attachments.is_empty()));
        if !has_body && extra.is_none() {
            return None;
        }
        let (interrupts, attachments) = extra
            .map(|extra| (std::mem::take(&mut extra.interrupts), std::mem::take(&mut extra.attachments)))
            .unwrap_or_default();
        let body = if has_body { std::mem::replace(&mut row.body, Body::Taken) } else { Body::Taken };
        Some((body, interrupts, attachments))
    }

    /// Takes control back from a process that has no remains: for good, or to start from the top.
    #[inline(always)]
    pub(crate) fn end(&mut self, restarts: bool) {
        // Two whole paths, so that the usual one need not load again what an observer might have changed.
        if self.observed() { self.note_and_retire(restarts) } else { self.retire(restarts) }
    }

    #[cold]
    #[inline(never)]
    fn note_and_retire(&mut self, restarts: bool) {
        self.note(if restarts { Note::Restarts } else { Note::Ends });
        self.retire(restarts);
    }

    #[inline(always)]
    fn retire(&mut self, restarts: bool) {
        let slot = std::mem::replace(&mut self.running, NONE);
        if restarts {
            let row = self.row(slot);
            (row.life, row.doomed, row.refusals) = (Life::Unstarted, false, 0);
        } else {
            self.vacate(slot);
        }
    }

    /// Records that whoever has control returned an error or panicked. The first failure is the one that the run
    /// returns; a later one is handed back, to be dropped after the borrow.
    #[cold]
    pub(crate) fn fail(&mut self, cause: Result<SimError, String>) -> Option<SimError> {
        self.note(Note::Fails);
        let process = self.actor().map_or_else(|| "the main program".to_owned(), |id| self.name(id));
        self.stop_with(SimError::Failed(Box::new(Failure { process, time: self.now, cause })))
    }

    /// Makes the run return an error, unless it has one already: then this one is handed back.
    pub(crate) fn stop_with(&mut self, failure: SimError) -> Option<SimError> {
        self.call_scheduler();
        if self.failure.is_some() { Some(failure) } else { self.failure.replace(failure) }
    }

    /// Whether the model has failed or has resumed the main program.
    pub(crate) fn run_is_over(&self) -> bool {
        self.failure.is_some() || self.main_resumed
    }

    pub(crate) fn take_failure(&mut self) -> Option<SimError> {
        self.failure.take()
    }

    /// Whether it is a spawned closure that has not started.
    pub(crate) fn is_unstarted_closure(&self, who: ProcessId) -> bool {
        matches!(self.body(who), Some(Body::Closure(_)))
    }

    /// Empties the calendar. The caller drops the events, after the borrow.
    #[must_use]
    pub(crate) fn clear_calendar(&mut self) -> Vec<Body> {
        let mut events = Vec::new();
        for (_, slot) in self.calendar.drain() {
            if self.id_at(slot).is_event() {
                events.push(self.take_action(slot));
            }
        }
        events
    }

    /// Ends a reset.
    pub(crate) fn rewind(&mut self) {
        self.clock.next_round();
        self.advance(0.0);
        self.instant.count = 0;
        self.phase = Phase::Normal;
    }
}
