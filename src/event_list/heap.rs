//! The default event list.

use std::cmp::Reverse;
use std::collections::BinaryHeap;
use std::mem;

use super::{Entry, EventList};

/// The default event list: a heap in an array. Every operation takes amortised O(log n) time.
#[derive(Debug)]
pub struct Heap {
    /// The last entry inserted, or `NEVER`. It waits here so that an insert and the next pop share one sift.
    newest: Entry,
    /// The other entries, and those in `removed`. Its top is never a removed one.
    stored: BinaryHeap<Reverse<Entry>>,
    /// Each of these cancels one equal entry of `stored`.
    removed: BinaryHeap<Reverse<Entry>>,
}

impl Heap {
    /// An empty list.
    pub fn new() -> Heap {
        Heap { newest: Entry::NEVER, stored: BinaryHeap::new(), removed: BinaryHeap::new() }
    }

    /// The time of the first entry, or infinity.
    #[inline]
    pub(crate) fn first_time(&self) -> f64 {
        self.newest.min(self.top()).time()
    }

    #[inline]
    fn top(&self) -> Entry {
        self.stored.peek().map_or(Entry::NEVER, |top| top.0)
    }

    #[inline]
    fn drop_removed_tops(&mut self) {
        while self.removed.peek().is_some_and(|removed| removed.0 == self.top()) {
            self.removed.pop();
            self.stored.pop();
        }
    }
}

impl Default for Heap {
    fn default() -> Heap {
        Heap::new()
    }
}

impl EventList for Heap {
    #[inline]
    fn insert(&mut self, entry: Entry) {
        let older = mem::replace(&mut self.newest, entry);
        if older != Entry::NEVER {
            self.stored.push(Reverse(older));
        }
    }

    fn remove(&mut self, entry: Entry) {
        if entry == self.newest {
            self.newest = Entry::NEVER;
            return;
        }
        self.removed.push(Reverse(entry));
        self.drop_removed_tops();
        if 2 * self.removed.len() > self.stored.len() {
            let live = self.entries();
            self.clear();
            self.stored.extend(live.into_iter().map(Reverse));
        }
    }

    #[inline]
    fn first(&mut self) -> Option<Entry> {
        self.first_time().is_finite().then(|| self.newest.min(self.top()))
    }

    #[inline]
    fn pop_first(&mut self) -> Option<Entry> {
        let (newest, top) = (mem::replace(&mut self.newest, Entry::NEVER), self.top());
        if newest <= top {
            return (newest != Entry::NEVER).then_some(newest);
        }
        if newest == Entry::NEVER {
            self.stored.pop();
        } else {
            *self.stored.peek_mut()? = Reverse(newest);
        }
        self.drop_removed_tops();
        Some(top)
    }

    fn entries(&self) -> Vec<Entry> {
        let mut entries: Vec<Entry> = self.stored.iter().map(|entry| entry.0).collect();
        entries.extend((self.newest != Entry::NEVER).then_some(self.newest));
        entries.sort_unstable();
        let mut removed = self.removed.clone().into_sorted_vec();
        entries.retain(|entry| removed.pop_if(|removed| removed.0 == *entry).is_none());
        entries
    }

    fn clear(&mut self) {
        self.newest = Entry::NEVER;
        self.stored.clear();
        self.removed.clear();
    }
}
