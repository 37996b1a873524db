//! Changes that observers hear of at their own times, although they are no entries of the calendar.
//!
//! A change of shift that starts and evicts nobody is not scheduled. Scheduling it for the observers' sake would change
//! what `step` and `print_queue` do, and when a run ends. So before observers hear of anything else, they are told of
//! the changes that have passed, with the clock put back for each.

use super::{EventKind, Kernel, NONE};
use crate::ordered_map::OrderedMap;

/// The future changes of one station, if nothing else happens to it.
pub(crate) trait Timetable: Send {
    /// When the next change comes, or infinity.
    fn next_time(&self) -> f64;
    /// Tells of the next change, and moves on. `now` is the time up to which changes are being told.
    fn tell_next(&mut self, now: f64, tell: &mut dyn FnMut(EventKind<'_>));
    /// Starts again from time 0.
    fn rewind(&mut self);
}

#[derive(Default)]
pub(super) struct Timetables {
    by_station: OrderedMap<u32, Box<dyn Timetable>>,
    /// Each one's next time, and its station.
    order: OrderedMap<(f64, u32), ()>,
}

impl Timetables {
    fn insert(&mut self, station: u32, timetable: Box<dyn Timetable>) {
        if let Some(old) = self.by_station.get(station) {
            self.order.remove((old.next_time(), station));
        }
        self.order.insert((timetable.next_time(), station), ());
        self.by_station.insert(station, timetable);
    }

    pub(super) fn rewind(&mut self) {
        self.order = OrderedMap::new();
        self.by_station.change_from(0, |station, timetable| {
            timetable.rewind();
            self.order.insert((timetable.next_time(), station), ());
        });
    }
}

impl Kernel {
    /// Replaces a station's timetable.
    pub(crate) fn set_timetable(&mut self, station: u32, timetable: Box<dyn Timetable>) {
        self.tell_timetables();
        self.timetables.insert(station, timetable);
    }

    /// Tells the observers of all changes up to now.
    pub(super) fn tell_timetables(&mut self) {
        if self.timetables.order.is_empty() {
            return;
        }
        let (now, running) = (self.now, self.running.replace(NONE));
        while let Some(((time, station), ())) = self.timetables.order.first()
            && time <= now
        {
            self.timetables.order.remove((time, station));
            let Some(mut timetable) = self.timetables.by_station.remove(station) else { continue };
            self.now = time;
            timetable.tell_next(now, &mut |event| self.tell_each_observer(event));
            self.timetables.insert(station, timetable);
        }
        self.now = now;
        self.running.replace(running);
    }
}
