//! The one list with statistics, as plain data.

use crate::kernel::{Chain, Measure};
use crate::stats::{Level, Sample, Summary, Timestamp};

/// What errors and statistics call a list.
pub(super) const KIND: &str = "list";

/// Where an item enters a list. A key must be that of an item in it.
#[derive(Clone, Copy, Debug)]
pub(crate) enum InsertAt {
    First,
    Last,
    Before(u32),
    After(u32),
}

/// A doubly linked list that records its length over time and the stay of each item that leaves.
///
/// An item's key is valid until it leaves. Items are handed back, never dropped, so that the owner can unlock first.
pub(crate) struct StatList<T> {
    items: Chain<(T, Timestamp)>,
    pub(crate) length: Level,
    pub(crate) stay: Sample,
}

impl<T> StatList<T> {
    pub(crate) fn new(now: Timestamp) -> Self {
        Self { items: Chain::default(), length: Level::new(now, 0.0), stay: Sample::default() }
    }

    pub(crate) fn insert(&mut self, now: Timestamp, place: InsertAt, item: T) -> u32 {
        let key = match place {
            InsertAt::First => self.items.push_front((item, now)),
            InsertAt::Last => self.items.push_back((item, now)),
            InsertAt::Before(other) => self.items.insert_before(other, (item, now)),
            InsertAt::After(other) => self.items.insert_after(other, (item, now)),
        };
        self.length.set(now, self.len() as f64);
        key
    }

    /// Takes an item out, and gives it with its stay.
    pub(crate) fn remove(&mut self, now: Timestamp, key: u32) -> (T, f64) {
        let (item, entered) = self.items.remove(key);
        let stay = now.since(entered);
        self.stay.add(stay);
        self.length.set(now, self.len() as f64);
        (item, stay)
    }

    pub(crate) fn len(&self) -> usize {
        self.items.len()
    }

    pub(crate) fn first(&self) -> Option<u32> {
        self.items.first()
    }

    pub(crate) fn last(&self) -> Option<u32> {
        self.items.last()
    }

    pub(crate) fn next(&self, key: u32) -> Option<u32> {
        self.items.next(key)
    }

    pub(crate) fn prev(&self, key: u32) -> Option<u32> {
        self.items.prev(key)
    }

    pub(crate) fn keys(&self) -> impl Iterator<Item = u32> {
        std::iter::successors(self.first(), |&key| self.next(key))
    }

    pub(crate) fn keys_backwards(&self) -> impl Iterator<Item = u32> {
        std::iter::successors(self.last(), |&key| self.prev(key))
    }

    /// The key of the item at `index`, found from the nearer end.
    pub(crate) fn key_at(&self, index: usize) -> Option<u32> {
        let from_back = self.len().checked_sub(index)?.checked_sub(1)?;
        if index <= from_back { self.keys().nth(index) } else { self.keys_backwards().nth(from_back) }
    }

    pub(crate) fn iter(&self) -> impl Iterator<Item = &T> {
        self.keys().map(|key| &self[key])
    }

    /// When an item came in. One that came before a reset counts as there from time 0.
    pub(crate) fn enter_time(&self, now: Timestamp, key: u32) -> f64 {
        now.time_of(self.items[key].1)
    }

    /// The mean stay of those that left and those still here, the latter with their stay so far.
    pub(crate) fn mean_stay_of_all(&self, now: Timestamp) -> Option<f64> {
        let mut stays = *self.stay;
        self.keys().for_each(|key| stays.add(now.since(self.items[key].1)));
        stays.mean()
    }

    /// Restarts the statistics from the present length. Items keep their times of entry.
    pub(crate) fn restart(&mut self, now: Timestamp) {
        self.length.restart(now);
        self.stay.restart();
    }

    pub(crate) fn set_collecting(&mut self, now: Timestamp, collecting: bool) {
        self.length.set_collecting(now, collecting);
        self.stay.set_collecting(collecting);
    }

    pub(crate) fn summary(&self, now: Timestamp) -> Summary {
        Summary::new(KIND).level(Measure::Length, &self.length, now).tally(Measure::Stay, &self.stay)
    }
}

impl<T> std::ops::Index<u32> for StatList<T> {
    type Output = T;

    fn index(&self, key: u32) -> &T {
        &self.items[key].0
    }
}

impl<T> std::ops::IndexMut<u32> for StatList<T> {
    fn index_mut(&mut self, key: u32) -> &mut T {
        &mut self.items[key].0
    }
}
