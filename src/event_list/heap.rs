//! The default event list.

use crate::sort::sort_by;
use std::hint::select_unpredictable;
use std::mem;

use super::{Entry, EventList};

/// A tree this small is not worth shrinking.
const FEW_LEAVES: usize = 16;

/// The default event list: a heap in the form of a tournament tree. Every operation takes amortised O(log n) time.
///
/// Entries sit in the leaves, and each node above repeats the earlier of its two children. A change replays the
/// matches from one leaf to the root. That path is known beforehand and always as long, so the processor mispredicts
/// no branch on it and fetches all its nodes at once, which it cannot do in a heap that sifts down.
#[derive(Debug)]
pub struct Heap {
    /// An entry inserted since the last pop, or `NEVER`. It waits here so that an insert and the next pop share one replay.
    newest: Entry,
    /// Node 1.
    root: Node,
    /// `matches[i]` has the children of node `i`, which are nodes `2 * i` and `2 * i + 1`. Its length is a power of
    /// two, and is both the number of leaves and the number of the first leaf.
    matches: Vec<Match>,
    /// The leaves that hold `NEVER`.
    vacant: Vec<u32>,
    /// For each slot, the leaf where its entry was last put.
    leaf_of_slot: Vec<u32>,
    /// Empty between calls. It is kept so that a list that swells and shrinks stops allocating.
    moving: Vec<Entry>,
}

#[derive(Clone, Copy, Debug)]
struct Node {
    entry: Entry,
    /// The leaf that `entry` comes from.
    leaf: u32,
}

/// Two siblings, in one cache line.
#[derive(Clone, Copy, Debug)]
#[repr(align(64))]
struct Match([Node; 2]);

const VACANT: Node = Node { entry: Entry::NEVER, leaf: 0 };

impl Heap {
    /// An empty list.
    #[must_use]
    pub fn new() -> Heap {
        let mut heap = Heap {
            newest: Entry::NEVER,
            root: VACANT,
            matches: Vec::new(),
            vacant: Vec::new(),
            leaf_of_slot: Vec::new(),
            moving: Vec::new(),
        };
        heap.clear();
        heap
    }

    /// The time of the first entry, or infinity.
    #[inline]
    pub(crate) fn first_time(&self) -> f64 {
        f64::from_bits(self.newest.time().to_bits().min(self.root.entry.time().to_bits()))
    }

    /// Shows `visit` the entries that are due by `limit`, in any order.
    pub(crate) fn visit_until(&self, limit: f64, visit: &mut dyn FnMut(Entry)) {
        if self.newest.time() <= limit {
            visit(self.newest);
        }
        self.visit_below(1, limit, visit);
    }

    fn visit_below(&self, parent: usize, limit: f64, visit: &mut dyn FnMut(Entry)) {
        for node in [2 * parent, 2 * parent + 1] {
            match self.matches[parent].0[node % 2].entry {
                entry if entry.time() > limit => {}
                entry if node >= self.matches.len() => visit(entry),
                _ => self.visit_below(node, limit, visit),
            }
        }
    }

    /// Writes a leaf and replays the matches above it.
    #[inline(always)]
    fn replay(&mut self, leaf: u32, entry: Entry) {
        let matches = self.matches.as_mut_slice();
        let (mut node, mut winner) = (leaf as usize, Node { entry, leaf });
        while node > 1 {
            let Match(siblings) = &mut matches[node / 2];
            siblings[node % 2] = winner;
            let rival = siblings[(node ^ 1) % 2];
            let beaten = rival.entry.precedes(winner.entry);
            winner.entry = select_unpredictable(beaten, rival.entry, winner.entry);
            winner.leaf = select_unpredictable(beaten, rival.leaf, winner.leaf);
            node /= 2;
        }
        self.root = winner;
    }

    #[inline(always)]
    fn occupy(&mut self, leaf: u32, entry: Entry) {
        match self.leaf_of_slot.get_mut(entry.slot() as usize) {
            Some(known) => *known = leaf,
            None => self.add_slot(entry.slot(), leaf),
        }
        self.replay(leaf, entry);
    }

    #[cold]
    fn add_slot(&mut self, slot: u32, leaf: u32) {
        // `find` checks what it reads here, so the slots beyond this one may hold anything.
        self.leaf_of_slot.resize((slot as usize + 1).next_multiple_of(128), leaf);
    }

    #[inline]
    fn store(&mut self, entry: Entry) {
        if self.vacant.is_empty() {
            self.resize(self.matches.len() * 2);
        }
        let leaf = self.vacant.pop().expect("a tree that has just doubled has room");
        self.occupy(leaf, entry);
    }

    #[inline(always)]
    fn vacate(&mut self, leaf: u32) {
        self.replay(leaf, Entry::NEVER);
        self.vacant.push(leaf);
        let leaves = self.matches.len();
        if leaves > FEW_LEAVES && leaves - self.vacant.len() < leaves / 8 {
            self.resize(leaves / 2);
        }
    }

    #[cold]
    fn resize(&mut self, leaves: usize) {
        let mut moving = mem::take(&mut self.moving);
        moving.extend(self.stored().map(|node| node.entry));
        self.empty_tree(leaves);
        moving.drain(..).for_each(|entry| self.store(entry));
        self.moving = moving;
    }

    fn empty_tree(&mut self, leaves: usize) {
        self.root = VACANT;
        self.matches.clear();
        self.matches.resize(leaves, Match([VACANT; 2]));
        self.vacant.clear();
        self.vacant.extend(leaves as u32..2 * leaves as u32);
    }

    /// The leaves that hold an entry.
    fn stored(&self) -> impl Iterator<Item = Node> {
        self.matches[self.matches.len() / 2..].iter().flat_map(|pair| pair.0).filter(|node| !node.entry.is_never())
    }

    /// Takes constant time unless a slot has several entries in the list at once.
    fn find(&self, entry: Entry) -> Option<Node> {
        let leaf = *self.leaf_of_slot.get(entry.slot() as usize)? as usize;
        let last_put = self.matches.get(leaf / 2).map(|pair| pair.0[leaf % 2]);
        last_put.filter(|node| node.entry == entry).or_else(|| self.stored().find(|node| node.entry == entry))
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
        if self.newest.is_never() {
            self.newest = entry;
        } else {
            // The earlier one is likelier to be popped next, and then never enters the tree.
            let later = if entry < self.newest { mem::replace(&mut self.newest, entry) } else { entry };
            self.store(later);
        }
    }

    fn remove(&mut self, entry: Entry) {
        if entry == self.newest {
            self.newest = Entry::NEVER;
        } else if let Some(node) = self.find(entry) {
            self.vacate(node.leaf);
        }
    }

    #[inline]
    fn first(&mut self) -> Option<Entry> {
        self.first_time().is_finite().then(|| self.newest.min(self.root.entry))
    }

    #[inline(always)]
    fn pop_first(&mut self) -> Option<Entry> {
        let (newest, root) = (mem::replace(&mut self.newest, Entry::NEVER), self.root);
        if newest <= root.entry {
            return (!newest.is_never()).then_some(newest);
        }
        if newest.is_never() {
            self.vacate(root.leaf);
        } else {
            self.occupy(root.leaf, newest);
        }
        Some(root.entry)
    }

    fn entries(&self) -> Vec<Entry> {
        let mut entries: Vec<Entry> = self.stored().map(|node| node.entry).collect();
        entries.extend((!self.newest.is_never()).then_some(self.newest));
        sort_by(&mut entries, Ord::cmp);
        entries
    }

    fn clear(&mut self) {
        self.newest = Entry::NEVER;
        self.empty_tree(2);
    }
}

#[cfg(all(test, not(baton_loom)))]
mod tests {
    use super::*;

    fn filled(size: u32) -> Heap {
        let mut heap = Heap::new();
        (0..size).for_each(|slot| heap.insert(Entry::new(f64::from(slot), 0, slot)));
        heap
    }

    #[test]
    fn the_tree_shrinks_with_the_list() {
        let mut heap = filled(5_000);
        (3..5_000).for_each(|slot| heap.remove(Entry::new(f64::from(slot), 0, slot)));
        assert_eq!(heap.entries().len(), 3);
        assert_eq!(heap.matches.len(), FEW_LEAVES);
    }

    #[test]
    fn cancelling_leaves_nothing_behind() {
        let mut heap = filled(100);
        for rank in 0..10_000 {
            let timeouts = [100, 101].map(|slot| Entry::new(1e9, rank, slot));
            timeouts.into_iter().for_each(|entry| heap.insert(entry));
            timeouts.into_iter().for_each(|entry| heap.remove(entry));
        }
        // The earliest of the hundred waits outside the tree.
        assert_eq!((heap.matches.len(), heap.vacant.len()), (128, 128 - 99));
    }

    #[test]
    fn each_slot_knows_its_leaf_after_the_tree_has_grown_and_shrunk() {
        let mut heap = filled(1_000);
        (0..950).for_each(|_| _ = heap.pop_first());
        assert_eq!(heap.stored().count(), 50);
        assert!(heap.stored().all(|node| heap.leaf_of_slot[node.entry.slot() as usize] == node.leaf));
    }
}
