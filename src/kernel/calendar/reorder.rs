//! What varying the order of ties needs of the calendar. No rank is ever changed.

use super::{Calendar, MIDDLE, NONE};
use crate::event_list::Entry;

impl Calendar {
    /// Whether an entry was placed first, or beside one that was.
    pub(in crate::kernel) fn is_prior(entry: Entry) -> bool {
        entry.rank() < MIDDLE
    }

    /// The ranks of the latest entries that were placed first and last.
    pub(in crate::kernel) fn ranks(&self) -> (u64, u64) {
        (self.lowest, self.highest)
    }

    pub(in crate::kernel) fn popped(&self) -> Entry {
        self.popped
    }

    /// `Entry::NEVER` if the row is not scheduled.
    pub(in crate::kernel) fn entry_of(&self, slot: u32) -> Entry {
        self.links[slot as usize].entry
    }

    /// Whether an entry is on the event list: still scheduled, and the first of its group.
    pub(in crate::kernel) fn is_listed(&self, entry: Entry) -> bool {
        let link = &self.links[entry.slot() as usize];
        link.entry == entry && link.prev == NONE
    }

    /// The rows of a listed entry's group, in order.
    pub(in crate::kernel) fn group(&self, entry: Entry) -> impl Iterator<Item = u32> {
        let next = |slot: &u32| Some(self.links[*slot as usize].next).filter(|&next| next != NONE);
        std::iter::successors(Some(entry.slot()), next)
    }

    /// Undoes the last `pop`.
    pub(in crate::kernel) fn unpop(&mut self) {
        let entry = self.popped;
        match self.list().first().filter(|first| first.rank() == entry.rank()) {
            Some(rest_of_group) => self.insert_beside(entry.slot(), rest_of_group.slot(), true),
            None => self.retime(entry, entry.time()),
        }
    }

    /// Takes off a listed entry, as `pop` does the first.
    pub(in crate::kernel) fn take(&mut self, entry: Entry) {
        self.remove(entry.slot());
        self.popped = entry;
    }
}
