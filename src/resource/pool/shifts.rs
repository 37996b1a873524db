//! A capacity that follows a repeating schedule.
//!
//! A change of shift is an event only when it would start or evict somebody. Otherwise it is entered in the books when
//! the resource is next looked at. So a schedule never keeps a finished or deadlocked model running.

use super::rule::{Demand, Pool, event_name};
use crate::engine;
use crate::error::SimResult;
use crate::kernel::{Action, Clock, ProcessId, Spot, Tie};
use crate::stats::Instant;
use crate::wait::{Lane, Queue, Station};
use std::sync::{Arc, Weak};

pub(super) struct Shifts {
    /// When each shift begins within a period, and its capacity.
    plan: Vec<(f64, u32)>,
    period: f64,
    round: u64,
    /// The next shift to begin: the number of whole periods before it, and its index in the plan.
    next: (f64, usize),
    /// The event that is pending, and its time.
    alarm: Option<(ProcessId, f64)>,
    /// Somebody who is in no queue, a C activity, has asked in this shift for units that another shift would have.
    awaited: bool,
}

impl Shifts {
    #[track_caller]
    pub(super) fn new(mut plan: Vec<(f64, u32)>) -> SimResult<Shifts> {
        if plan.is_empty() {
            return Err(engine::misuse("a schedule needs at least one shift"));
        }
        let mut period = 0.0;
        for (number, (time, _)) in (1..).zip(&mut plan) {
            let duration = std::mem::replace(time, period);
            period += duration;
            if !(duration > 0.0 && period.is_finite()) {
                let cause =
                    format!("a shift must last a positive and finite time, but shift {number} lasts {duration:?}");
                return Err(engine::misuse(cause));
            }
        }
        Ok(Shifts { plan, period, round: 0, next: (0.0, 0), alarm: None, awaited: false })
    }

    /// Joins the schedule at the present time, and returns the capacity.
    pub(super) fn begin(&mut self, clock: &Clock) -> u32 {
        let mut capacity = 0;
        self.advance(Instant::of(clock), |_, later| capacity = later);
        capacity
    }

    pub(super) fn peak(&self) -> u32 {
        self.plan.iter().map(|&(_, capacity)| capacity).max().unwrap_or(0)
    }

    fn trough(&self) -> u32 {
        self.plan.iter().map(|&(_, capacity)| capacity).min().unwrap_or(0)
    }

    /// Computed afresh for each shift, so that it does not drift.
    fn next_change(&self) -> f64 {
        self.next.0 * self.period + self.plan[self.next.1].0
    }

    /// Gives `enter` the time and the capacity of each change up to `now`.
    fn advance(&mut self, now: Instant, mut enter: impl FnMut(f64, u32)) {
        if self.round != now.round {
            (self.round, self.next, self.alarm) = (now.round, (0.0, 0), None);
        }
        // The bound matters only at times so large that a period no longer moves the clock.
        for _ in 0..4 * self.plan.len() {
            let time = self.next_change();
            if time > now.time {
                return;
            }
            let whole_periods = ((now.time - time) / self.period).floor() - 1.0;
            if self.next.1 == 0 && whole_periods >= 2.0 {
                // Averages over time cannot tell many periods from one that is stretched to their length.
                self.plan.iter().for_each(|&(start, capacity)| enter(time + start * whole_periods, capacity));
                self.next.0 += whole_periods;
                continue;
            }
            enter(time, self.plan[self.next.1].1);
            self.next = if self.next.1 + 1 == self.plan.len() {
                (self.next.0 + 1.0, 0)
            } else {
                (self.next.0, self.next.1 + 1)
            };
        }
    }
}

struct ShiftChange(Weak<Station<Pool>>);

impl Action for ShiftChange {
    fn occur(self: Arc<Self>) -> SimResult {
        if let Some(station) = self.0.upgrade() {
            // Any change begins by entering the shifts that have passed, and ends by setting the next alarm.
            station.update(|_, _| ());
        }
        Ok(())
    }

    fn name(&self) -> String {
        event_name("change of shift at", &self.0)
    }
}

impl Pool {
    /// Enters the changes of shift that have passed.
    #[inline]
    pub(super) fn follow_shifts(&mut self) {
        let now = self.books.now;
        let is_due = |shifts: &mut Shifts| shifts.round != now.round || shifts.next_change() <= now.time;
        if let Some(mut shifts) = self.shifts.take_if(is_due) {
            shifts.awaited = false;
            shifts.advance(now, |time, capacity| {
                self.capacity = capacity;
                self.record_capacity(Instant { time, ..now });
            });
            self.shifts = Some(shifts);
        }
    }

    /// Makes the next change of shift an event, if some shift has room for `units`.
    pub(super) fn await_shift(&mut self, units: u32) {
        let helps = self.shifts.as_ref().is_some_and(|shifts| self.shortfall(units, shifts.peak()) == 0);
        if let Some(shifts) = &mut self.shifts {
            shifts.awaited |= helps;
        }
    }

    fn some_shift_evicts(&self, shifts: &Shifts) -> bool {
        !self.works_overtime && self.in_use > self.unowned && self.shortfall(0, shifts.trough()) > 0
    }

    fn some_shift_serves(&mut self, queue: &Queue<Demand>, peak: u32) -> bool {
        let fits = |units| self.shortfall(units, peak) == 0;
        if self.discipline.overtaking && queue.iter(Lane::Take).any(|(_, waiter)| fits(waiter.ask.terms.units)) {
            return true;
        }
        queue.first(Lane::Take).is_some_and(|first| self.victims_for(queue, first, peak).is_some())
    }

    /// Puts the next change of shift on the calendar if the schedule will start or evict somebody, and else takes it off.
    pub(super) fn set_shift_alarm(&mut self, queue: &Queue<Demand>) {
        let Some(mut shifts) = self.shifts.take() else { return };
        let matters = shifts.awaited || self.some_shift_evicts(&shifts) || self.some_shift_serves(queue, shifts.peak());
        let wanted = matters.then(|| shifts.next_change().max(self.books.now.time)).filter(|time| time.is_finite());
        if wanted != shifts.alarm.map(|(_, time)| time) {
            engine::with(|kernel| {
                drop(shifts.alarm.take().map(|(event, _)| kernel.cancel_action(event)));
                shifts.alarm = wanted.map(|time| {
                    let change = Arc::new(ShiftChange(self.station.clone()));
                    (kernel.schedule_action(change, Spot::Time(time, Tie::First)), time)
                });
            });
        }
        self.shifts = Some(shifts);
    }

    /// A guard can outlast a reset, and the new round's shifts may have to evict it.
    pub(super) fn shift_alarm_for_next_round(&self) -> Option<Arc<dyn Action>> {
        let matters = self.some_shift_evicts(self.shifts.as_ref()?);
        matters.then(|| Arc::new(ShiftChange(self.station.clone())) as _)
    }
}
