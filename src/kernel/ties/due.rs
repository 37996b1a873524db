//! The entries of the present instant, and which of them may run next.
//!
//! An entry stands for its whole group. Entries that have run or been moved are not taken out at once, but when they
//! are met. So a random choice costs no more in a tie of a million than in one of two.

use crate::event_list::Entry;
use crate::kernel::calendar::Calendar;
use crate::kernel::{Body, Kernel};
use smallvec::SmallVec;
use std::collections::{HashMap, VecDeque};

/// Room for so many is made at once.
const USUAL_TIE: usize = 16;

/// A set of entries that keep their order among themselves.
#[derive(Clone, Copy, PartialEq, Eq, Hash)]
enum Sequence {
    /// Those that this station has woken.
    Woken(u32),
    /// The timeouts and alarms of the process in this row. The process waits for those that rank before it.
    Timers(u32),
}

#[derive(Default)]
pub(super) struct Due {
    /// Whether `entries` and `sequences` are being kept. Most instants never need them.
    is_gathered: bool,
    /// All that are not prior, in any order.
    entries: Vec<Entry>,
    /// For each row, the one of `entries` that is its own, so that none is there twice.
    kept: Vec<Entry>,
    /// Each is sorted.
    sequences: HashMap<Sequence, VecDeque<Entry>>,
    /// The ranks, sorted, of those that have put themselves behind all that was due.
    yields: Vec<u64>,
    /// For a row that a station has woken from outside its queue: its entry then, the round, and the station.
    woken: HashMap<u32, (Entry, u64, u32)>,
    /// The rank of the last entry that ran and was not prior, and the first of those that are left of its group.
    group: Option<(u64, Option<Entry>)>,
    choices: Vec<Entry>,
}

impl Due {
    pub(super) fn clear(&mut self) {
        (self.is_gathered, self.group) = (false, None);
        while !self.entries.is_empty() {
            self.forget(self.entries.len() - 1);
        }
        self.yields.clear();
        if !self.sequences.is_empty() {
            self.sequences = HashMap::new();
        }
    }

    pub(super) fn len(&self) -> usize {
        self.entries.len()
    }

    /// Takes note of a listed entry of this instant. It may be told of one twice.
    pub(super) fn add(&mut self, kernel: &Kernel, entry: Entry) {
        match &mut self.group {
            Some((rank, rest)) if *rank == entry.rank() => *rest = Some(entry),
            _ if self.is_gathered => self.keep(kernel, entry),
            _ => {}
        }
    }

    /// Begins to keep the entries, unless it has already.
    pub(super) fn gather(&mut self, kernel: &mut Kernel) {
        if std::mem::replace(&mut self.is_gathered, true) {
            return;
        }
        let mut found = std::mem::take(&mut self.choices);
        found.clear();
        found.reserve(USUAL_TIE);
        self.entries.reserve(USUAL_TIE);
        kernel.calendar.visit_until(kernel.now, &mut |entry| found.push(entry));
        found.sort_unstable();
        for &entry in &found {
            self.keep(kernel, entry);
        }
        self.choices = found;
    }

    fn keep(&mut self, kernel: &Kernel, entry: Entry) {
        if Calendar::is_prior(entry) {
            return;
        }
        if self.kept.len() <= entry.slot() as usize {
            self.kept.resize(kernel.table.rows.places().len(), Entry::NEVER);
        }
        if std::mem::replace(&mut self.kept[entry.slot() as usize], entry) != entry {
            self.entries.push(entry);
        }
        for slot in kernel.calendar.group(entry) {
            for sequence in self.sequences_of(kernel, slot) {
                if sequence != Sequence::Timers(slot) {
                    let members = self.sequences.entry(sequence).or_default();
                    if let Err(place) = members.binary_search(&entry) {
                        members.insert(place, entry);
                    }
                }
            }
        }
    }

    fn forget(&mut self, index: usize) {
        let entry = self.entries.swap_remove(index);
        let kept = &mut self.kept[entry.slot() as usize];
        if *kept == entry {
            *kept = Entry::NEVER;
        }
    }

    fn sequences_of(&self, kernel: &Kernel, slot: u32) -> SmallVec<[Sequence; 3]> {
        let mut sequences = SmallVec::new();
        sequences.push(Sequence::Timers(kernel.owner_of(slot).map_or(slot, |owner| owner.slot)));
        for place in kernel.table.rows[slot].wait.places_if_over() {
            sequences.push(Sequence::Woken(place.station));
        }
        if let Some(&(entry, round, station)) = self.woken.get(&slot)
            && (entry, round) == (kernel.calendar.entry_of(slot), kernel.clock.round())
        {
            sequences.push(Sequence::Woken(station));
        }
        sequences
    }

    pub(super) fn note_yield(&mut self, entry: Entry) {
        self.yields.insert(self.yields.partition_point(|&rank| rank < entry.rank()), entry.rank());
    }

    pub(super) fn note_woken(&mut self, entry: Entry, station: u32, round: u64) {
        self.woken.insert(entry.slot(), (entry, round, station));
    }

    /// Notes the entry that is about to run, so that the rest of its group follows it.
    pub(super) fn begin_group(&mut self, entry: Entry) {
        self.group = Some((entry.rank(), None));
    }

    /// The next of a group that has begun. `first` has been taken off the calendar.
    pub(super) fn rest_of_group(&self, kernel: &Kernel, first: Entry) -> Option<Entry> {
        let (rank, rest) = self.group?;
        if first.rank() == rank { Some(first) } else { rest.filter(|&rest| kernel.calendar.is_listed(rest)) }
    }

    /// An entry that must run before this one, if there is any. `first` is the first of all.
    fn one_before(&mut self, kernel: &Kernel, entry: Entry, first: Entry) -> Option<Entry> {
        if entry == first {
            return None;
        }
        let goes_last = matches!(&kernel.table.rows[entry.slot()].body, Body::Action(action) if action.goes_last());
        if goes_last || self.yields.binary_search(&entry.rank()).is_ok() {
            return Some(first);
        }
        if self.sequences.is_empty() {
            return None;
        }
        for slot in kernel.calendar.group(entry) {
            for sequence in self.sequences_of(kernel, slot) {
                let Some(members) = self.sequences.get_mut(&sequence) else { continue };
                while members.front().is_some_and(|&front| !kernel.calendar.is_listed(front)) {
                    members.pop_front();
                }
                if let Some(&front) = members.front().filter(|&&front| front < entry) {
                    return Some(front);
                }
            }
        }
        None
    }

    /// The choices, in order.
    pub(super) fn all_that_may_run(&mut self, kernel: &Kernel, first: Entry) -> &[Entry] {
        self.choices.clear();
        for index in (0..self.entries.len()).rev() {
            let entry = self.entries[index];
            if !kernel.calendar.is_listed(entry) {
                self.forget(index);
            } else if self.one_before(kernel, entry, first).is_none() {
                self.choices.push(entry);
            }
        }
        self.choices.sort_unstable();
        self.choices.dedup();
        &self.choices
    }

    /// Draws any entry that is due, and if that has to wait, gives the one that it waits for.
    pub(super) fn any_that_may_run(&mut self, kernel: &Kernel, first: Entry, draw: &mut dyn FnMut() -> u64) -> Entry {
        let mut entry = loop {
            let index = (draw() % self.entries.len() as u64) as usize;
            match self.entries[index] {
                entry if kernel.calendar.is_listed(entry) => break entry,
                _ => self.forget(index),
            }
        };
        while let Some(earlier) = self.one_before(kernel, entry, first) {
            entry = earlier;
        }
        entry
    }
}
