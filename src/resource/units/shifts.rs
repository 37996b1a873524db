//! A capacity that follows a repeating schedule.
//!
//! A change of shift is an event only when it would start or evict somebody. Otherwise it is entered in the statistics when
//! the resource is next looked at. So a schedule never keeps a finished or deadlocked model running. Observers hear
//! of each change at its own time all the same, from a timetable that the kernel keeps.

use super::shift_plan::{Cursor, Plan, ShiftTimetable};
use super::state::{ResourceState, UnitsRequest, event_name};
use crate::engine;
use crate::error::SimResult;
use crate::kernel::{Action, Clock, Position, ProcessId, Tie, rounding};
use crate::resource::Gauge;
use crate::stats::Timestamp;
use crate::wait::{Lane, Queue, Station};
use std::sync::{Arc, Weak};

pub(super) struct Shifts {
    plan: Arc<Plan>,
    round: u64,
    next: Cursor,
    /// The event that is pending, and its time.
    alarm: Option<(ProcessId, f64)>,
    /// Somebody who is in no queue, a C activity, has asked in this shift for units that another shift would have.
    awaited: bool,
    /// The next shift, the capacity and the units that are down, as the observers' timetable was last given them.
    published: Option<(Cursor, u32, u64)>,
}

impl Shifts {
    #[track_caller]
    pub(super) fn new(shifts: Vec<(f64, u32)>) -> SimResult<Shifts> {
        let plan = Arc::new(Plan::new(shifts)?);
        Ok(Shifts { plan, round: 0, next: Cursor::default(), alarm: None, awaited: false, published: None })
    }

    /// Joins the schedule at the present time, and returns the capacity.
    pub(super) fn begin(&mut self, clock: &Clock) -> u32 {
        let mut capacity = 0;
        self.advance(Timestamp::of(clock), &mut |_, later| capacity = later);
        capacity
    }

    pub(super) fn peak(&self) -> u32 {
        self.plan.peak
    }

    pub(super) fn unpublish(&mut self) {
        self.published = None;
    }

    /// Whether the next shift has begun. One that is only a rounding error away has.
    #[inline]
    fn is_due(&self, now: f64) -> bool {
        self.plan.time(self.next) <= now + rounding(now)
    }

    /// Gives `enter` the time and the capacity of each change up to `now`.
    fn advance(&mut self, now: Timestamp, enter: &mut dyn FnMut(f64, u32)) {
        if self.round != now.round {
            (self.round, self.next, self.alarm) = (now.round, Cursor::default(), None);
        }
        // The bound matters only at times so large that a period no longer moves the clock.
        for _ in 0..4 * self.plan.shifts.len() {
            if !self.is_due(now.time) {
                return;
            }
            let time = self.plan.time(self.next);
            let whole_periods = ((now.time - time) / self.plan.period).floor() - 1.0;
            if self.next.index == 0 && whole_periods >= 2.0 {
                // Averages over time cannot tell many periods from one that is stretched to their length.
                self.plan.shifts.iter().for_each(|&(start, capacity)| enter(time + start * whole_periods, capacity));
                self.next.periods += whole_periods;
            } else {
                enter(time, self.plan.pass(&mut self.next));
            }
        }
    }
}

struct ShiftChange(Weak<Station<ResourceState>>);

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

impl ResourceState {
    /// Enters the changes of shift that have passed.
    #[inline]
    pub(super) fn follow_shifts(&mut self) {
        let now = self.stats.now;
        if self.shifts.as_ref().is_some_and(|shifts| shifts.round != now.round || shifts.is_due(now.time)) {
            self.enter_shifts();
        }
    }

    fn enter_shifts(&mut self) {
        let Some(mut shifts) = self.shifts.take() else { return };
        let (now, is_published, mut begins_round) =
            (self.stats.now, shifts.published.is_some(), shifts.round != self.stats.now.round);
        shifts.awaited = false;
        shifts.advance(now, &mut |time, capacity| {
            let when = Timestamp { time: time.min(now.time), ..now };
            self.capacity = capacity;
            self.record_capacity(when);
            for gauge in [Gauge::Capacity, Gauge::Down] {
                if begins_round {
                    self.stats.restart_gauge(when, gauge);
                }
                if is_published && time <= now.time {
                    self.stats.mark_told(gauge);
                }
            }
            begins_round = false;
        });
        self.shifts = Some(shifts);
    }

    /// Keeps the observers' timetable up to date.
    pub(super) fn publish_shifts(&mut self) {
        let Some(shifts) = self.shifts.as_mut().filter(|_| self.numbering.is_some()) else { return };
        let (next, capacity, down) = (shifts.next, self.capacity, self.down);
        if shifts.published != Some((next, capacity, down))
            && let Some(station) = self.station.upgrade()
            && let Some(name) = station.label.alias()
        {
            let (id, plan) = (station.label.id(), shifts.plan.clone());
            station.publish(Box::new(ShiftTimetable { id, name, plan, next, capacity, down }));
            shifts.published = Some((next, capacity, down));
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
        !self.works_overtime && self.in_use > self.unowned && self.shortfall(0, shifts.plan.trough) > 0
    }

    fn some_shift_serves(&mut self, queue: &Queue<UnitsRequest>, peak: u32) -> bool {
        let spare = u64::from(peak).saturating_sub(self.down + self.in_use);
        if self.discipline.overtaking
            && spare as f64 >= self.discipline.least(Lane::Take)
            && queue.iter(Lane::Take).any(|(_, waiter)| u64::from(waiter.request.options.units) <= spare)
        {
            return true;
        }
        queue.first(Lane::Take).is_some_and(|first| self.can_make_room(queue, first, peak))
    }

    /// Puts the next change of shift on the calendar if the schedule will start or evict somebody, and else takes it off.
    pub(super) fn set_shift_alarm(&mut self, queue: &Queue<UnitsRequest>) {
        let Some(mut shifts) = self.shifts.take() else { return };
        let evicts = self.some_shift_evicts(&shifts);
        if let Some(station) = evicts.then(|| self.station.upgrade()).flatten() {
            station.mark_to_reset();
        }
        let matters = shifts.awaited || evicts || self.some_shift_serves(queue, shifts.peak());
        let wanted =
            matters.then(|| shifts.plan.time(shifts.next).max(self.stats.now.time)).filter(|time| time.is_finite());
        if wanted != shifts.alarm.map(|(_, time)| time) {
            engine::with(|kernel| {
                drop(shifts.alarm.take().map(|(event, _)| kernel.cancel_action(event)));
                shifts.alarm = wanted.map(|time| {
                    let change = Arc::new(ShiftChange(self.station.clone()));
                    let event = kernel.schedule_action(change, Position::Time(time, Tie::First));
                    kernel.allow_rounding(event, time);
                    (event, time)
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
