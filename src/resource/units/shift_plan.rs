//! The times and capacities of a resource's shifts.

use crate::engine;
use crate::error::SimResult;
use crate::kernel::{EventKind, Measure, Object, ObjectId, ObjectKind, Timetable};
use std::sync::Arc;

pub(super) struct Plan {
    /// When each shift begins within a period, and its capacity.
    pub(super) shifts: Vec<(f64, u32)>,
    /// Infinite if the last shift lasts for ever.
    pub(super) period: f64,
    pub(super) peak: u32,
    pub(super) trough: u32,
}

/// The next shift to begin.
#[derive(Clone, Copy, Default, PartialEq)]
pub(super) struct Cursor {
    /// The number of whole periods before it.
    pub(super) periods: f64,
    pub(super) index: usize,
}

impl Plan {
    /// From the duration and the capacity of each shift.
    #[track_caller]
    pub(super) fn new(mut shifts: Vec<(f64, u32)>) -> SimResult<Plan> {
        if shifts.is_empty() {
            return Err(engine::misuse("a schedule needs at least one shift"));
        }
        let (mut period, mut peak, mut trough, last) = (0.0, 0, u32::MAX, shifts.len());
        for (number, (time, capacity)) in (1..).zip(&mut shifts) {
            let duration = std::mem::replace(time, period);
            period += duration;
            (peak, trough) = (peak.max(*capacity), trough.min(*capacity));
            if !(duration > 0.0 && (period.is_finite() || number == last)) {
                return Err(engine::misuse(format_args!(
                    "a shift must last a positive time, and only the last for ever, but shift {number} lasts {duration:?}"
                )));
            }
        }
        Ok(Plan { shifts, period, peak, trough })
    }

    /// When a shift begins. It is computed afresh for each, so that it does not drift.
    #[inline]
    pub(super) fn time(&self, cursor: Cursor) -> f64 {
        let start = self.shifts[cursor.index].0;
        if cursor.periods == 0.0 { start } else { cursor.periods * self.period + start }
    }

    /// Moves past a shift, and returns its capacity.
    pub(super) fn pass(&self, cursor: &mut Cursor) -> u32 {
        let capacity = self.shifts[cursor.index].1;
        cursor.index += 1;
        if cursor.index == self.shifts.len() {
            *cursor = Cursor { periods: cursor.periods + 1.0, index: 0 };
        }
        capacity
    }
}

/// What observers are told as the shifts pass.
pub(super) struct ShiftTimetable {
    pub(super) id: ObjectId,
    pub(super) name: String,
    pub(super) plan: Arc<Plan>,
    pub(super) next: Cursor,
    pub(super) capacity: u32,
    /// The units of all outages together.
    pub(super) down: u64,
}

/// Observers hear of at most this many changes in a row, with nothing else between them. The earlier ones are left out.
const MOST_IN_A_ROW: f64 = 1e6;

impl Timetable for ShiftTimetable {
    fn next_time(&self) -> f64 {
        self.plan.time(self.next)
    }

    fn tell_next(&mut self, now: f64, tell: &mut dyn FnMut(EventKind<'_>)) {
        let (periods_behind, before) = ((now - self.next_time()) / self.plan.period, self.capacity);
        self.capacity = self.plan.pass(&mut self.next);
        if now + self.plan.period / 4.0 == now {
            // A period no longer moves the clock.
            self.next.periods = f64::INFINITY;
        } else if periods_behind > 2.0 && periods_behind * self.plan.shifts.len() as f64 > MOST_IN_A_ROW {
            self.next.periods += periods_behind.floor() - 1.0;
        }
        let object = Object { id: self.id, kind: ObjectKind::Resource, name: &self.name };
        let down = |capacity: u32| self.down.min(capacity.into()) as f64;
        if self.capacity != before {
            tell(EventKind::Level(object, Measure::Capacity, self.capacity.into()));
        }
        if down(self.capacity) != down(before) {
            tell(EventKind::Level(object, Measure::Down, down(self.capacity)));
        }
    }

    fn rewind(&mut self) {
        self.next = Cursor::default();
    }
}
