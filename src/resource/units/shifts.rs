//! A capacity that follows a schedule: shifts that repeat, or a rota.
//!
//! A change of shift is an event only when it would start or evict somebody. Otherwise it is entered in the statistics when
//! the resource is next looked at. So a schedule never keeps a finished or deadlocked model running. Observers hear
//! of each change at its own time all the same, from a timetable that the kernel keeps.

use super::Resource;
use super::availability::Usage;
use super::shift_plan::{Change, Load, Schedule, ShiftTimetable, has_come};
use super::state::{ResourceState, UnitsRequest, event_name};
use crate::engine;
use crate::error::SimResult;
use crate::kernel::{Action, Position, ProcessId, Tie};
use crate::resource::Gauge;
use crate::stats::Timestamp;
use crate::wait::{Lane, Queue, Station};
use std::sync::{Arc, Weak};

pub(super) struct Shifts {
    schedule: Box<dyn Schedule>,
    /// Its breaks evict.
    interrupts: bool,
    /// A copy of the schedule's, for the test at the start of each change.
    next_time: f64,
    round: u64,
    /// Counts the changes to the schedule.
    version: u64,
    /// The event that is pending, and its time.
    alarm: Option<(ProcessId, f64)>,
    /// The present change to the resource is that event.
    is_ringing: bool,
    /// The time of the last change that was not.
    last_used: f64,
    /// Somebody who is in no queue, a C activity, has asked in this shift for units that another shift would have.
    awaited: bool,
    /// The units whose holders a break has yet to evict.
    to_evict: u64,
    /// The version, the capacity, the usage and the load, as the observers' timetable was last given them.
    published: Option<(u64, u32, Usage, Load)>,
}

impl Shifts {
    pub(super) fn unpublish(&mut self) {
        self.published = None;
    }

    /// Gives `enter` each change up to `now`, with its time.
    fn advance(&mut self, now: Timestamp, load: Load, enter: &mut dyn FnMut(f64, Change)) {
        if self.round != now.round {
            (self.round, self.alarm, self.last_used) = (now.round, None, 0.0);
            self.schedule.rewind();
        }
        self.schedule.advance(now.time, load, enter);
        self.note_change();
    }

    fn note_change(&mut self) {
        (self.next_time, self.version) = (self.schedule.next_time(), self.version + 1);
    }

    /// Hears that `units` which were granted at `granted` have come back.
    #[cold]
    pub(super) fn note_release(&mut self, granted: f64, units: u32) {
        if self.schedule.breaks().is_some_and(|breaks| breaks.note_release(granted, units)) {
            self.note_change();
        }
    }
}

impl Resource {
    /// A resource that joins a schedule at the present time.
    #[track_caller]
    pub(crate) fn on_schedule(mut schedule: Box<dyn Schedule>) -> SimResult<Resource> {
        let (mut capacity, peak) = (0, schedule.peak());
        let mut shifts = Shifts {
            interrupts: schedule.breaks().is_some_and(|breaks| breaks.interrupt()),
            schedule,
            next_time: 0.0,
            round: 0,
            version: 0,
            alarm: None,
            is_ringing: false,
            last_used: 0.0,
            awaited: false,
            to_evict: 0,
            published: None,
        };
        let now = Timestamp::of(&crate::simulation::clock()?);
        shifts.advance(now, Load::default(), &mut |_, change| capacity = change.capacity);
        Ok(Resource::new(capacity).configure(|state| (state.most_units, state.shifts) = (Some(peak), Some(shifts))))
    }
}

struct ShiftChange(Weak<Station<ResourceState>>);

impl Action for ShiftChange {
    fn occur(self: Arc<Self>) -> SimResult {
        if let Some(station) = self.0.upgrade() {
            // Any change begins by entering the shifts that have passed, and ends by setting the next alarm.
            station.update(|state, _| state.shifts.iter_mut().for_each(|shifts| shifts.is_ringing = true));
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
        if self.shifts.as_ref().is_some_and(|shifts| shifts.round != now.round || has_come(shifts.next_time, now.time))
        {
            self.enter_shifts();
        }
    }

    fn enter_shifts(&mut self) {
        let Some(mut shifts) = self.shifts.take() else { return };
        let (now, is_published, mut begins_round) =
            (self.stats.now, shifts.published.is_some(), shifts.round != self.stats.now.round);
        shifts.awaited = false;
        let mut to_evict = 0;
        shifts.advance(now, self.load(), &mut |time, Change { capacity, interrupted }| {
            to_evict += self.excess(capacity).min(interrupted.into());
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
            if is_published && time <= now.time && self.usage.is_some() {
                self.stats.mark_told(Gauge::InUse);
            }
            begins_round = false;
        });
        shifts.to_evict += to_evict;
        let is_awaited = shifts.alarm.is_some();
        self.shifts = Some(shifts);
        if self.offers.is_some() {
            self.note_new_shift(is_awaited);
        }
    }

    /// No capacity to come is greater, unless the model sets one.
    pub(super) fn peak(&self) -> u32 {
        self.shifts.as_ref().map_or(0, |shifts| shifts.schedule.peak()).max(self.capacity)
    }

    fn load(&self) -> Load {
        Load { held: self.in_use - self.unowned, unavailable: self.occupied() + self.down_at(self.capacity) }
    }

    pub(super) fn is_in_interrupting_break(&mut self) -> bool {
        let shifts = self.shifts.as_mut().filter(|shifts| shifts.interrupts);
        shifts.and_then(|shifts| shifts.schedule.breaks()).is_some_and(|breaks| breaks.is_anybody_away())
    }

    /// Sends units on the breaks that are due, before anybody is served.
    #[cold]
    pub(super) fn start_breaks(&mut self) {
        let (now, load) = (self.stats.now.time, self.load());
        let Some(shifts) = &mut self.shifts else { return };
        let Some(breaks) = shifts.schedule.breaks() else { return };
        if let Some(capacity) = breaks.start_overdue(now, self.capacity, load) {
            self.capacity = capacity;
            shifts.note_change();
        }
        let to_evict = std::mem::take(&mut shifts.to_evict);
        self.evict_excess(to_evict);
    }

    /// Keeps the observers' timetable up to date.
    pub(super) fn publish_shifts(&mut self) {
        let Some(station) = self.numbering.as_ref().and_then(|_| self.station.upgrade()) else { return };
        if !station.label.is_observed() {
            return;
        }
        let (load, mut usage) = (self.load(), Usage::default());
        self.note_usage(&mut usage);
        let Some(shifts) = &mut self.shifts else { return };
        let load = if shifts.schedule.breaks().is_some() { load } else { Load::default() };
        let (capacity, usage) = (self.capacity, usage.for_timetable());
        let published = Some((shifts.version, capacity, usage.clone(), load));
        if shifts.published != published
            && let Some(name) = station.label.alias()
        {
            let (id, schedule) = (station.label.id(), shifts.schedule.boxed());
            station.publish(Box::new(ShiftTimetable { id, name, schedule, load, capacity, usage }));
            shifts.published = published;
        }
    }

    /// Makes the next change of shift an event, if some shift has room for `units`.
    pub(super) fn await_shift(&mut self, units: u32) {
        let helps = self.shifts.as_ref().is_some_and(|shifts| self.shortfall(units, shifts.schedule.peak()) == 0);
        if let Some(shifts) = &mut self.shifts {
            shifts.awaited |= helps;
        }
    }

    fn some_shift_evicts(&self, shifts: &Shifts) -> bool {
        (!self.works_overtime || shifts.interrupts)
            && self.running() > self.unowned
            && self.excess(shifts.schedule.trough()) > 0
    }

    fn some_shift_serves(&mut self, queue: &Queue<UnitsRequest>, peak: u32) -> bool {
        if let Some(serves) = self.keeping.as_ref().and_then(|_| self.could_serve_kept(queue, peak)) {
            return serves;
        }
        if self.offers.is_some() && self.is_reserved_for_joint(queue) {
            return false;
        }
        let spare = self.spare_at(peak);
        if self.discipline.overtaking
            && !self.forbids_passing()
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
        let is_awaited = shifts.awaited || self.offers.as_ref().is_some_and(|offers| offers.is_awaited());
        let matters = is_awaited || evicts || self.some_shift_serves(queue, shifts.schedule.peak());
        let (now, mut last_chance) = (self.stats.now.time, f64::INFINITY);
        if !std::mem::take(&mut shifts.is_ringing) {
            shifts.last_used = now;
        } else if let Some(breaks) = shifts.schedule.breaks() {
            last_chance = breaks.all_seen_by(shifts.last_used);
        }
        let wanted = (matters && now < last_chance).then(|| shifts.next_time.max(now)).filter(|time| time.is_finite());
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
