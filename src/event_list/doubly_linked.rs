//! A sorted, doubly linked list.

use std::iter;

use super::{Entry, EventList};
use super::{Id, NIL};
use crate::slab::Slab;

/// A sorted, doubly linked list: SSJ's `DoublyLinked`.
///
/// Popping takes constant time, as does adding an entry that goes first or last. Any other insertion or removal
/// searches from the back, in O(n) time.
#[derive(Debug)]
pub struct DoublyLinked {
    /// A ring. The sentinel closes it, and holds `Entry::NEVER`.
    nodes: Slab<Node>,
}

#[derive(Debug)]
struct Node {
    entry: Entry,
    previous: Id,
    next: Id,
}

impl DoublyLinked {
    /// An empty list.
    #[must_use]
    pub fn new() -> DoublyLinked {
        DoublyLinked { nodes: super::with_sentinel(Node { entry: Entry::NEVER, previous: NIL, next: NIL }) }
    }

    fn head(&self) -> Id {
        self.nodes[NIL].next
    }

    /// Walks back from `start` through the nodes before it that are not less than `entry`.
    pub(super) fn walk_back(&self, start: Id, entry: Entry) -> impl Iterator<Item = (Entry, Id)> {
        iter::successors(self.before(start), |&(_, node)| self.before(node)).take_while(move |&(at, _)| at >= entry)
    }

    /// The node before `node` and its entry, unless `node` is the head.
    pub(super) fn before(&self, node: Id) -> Option<(Entry, Id)> {
        let previous = self.nodes[node].previous;
        (previous != NIL).then(|| (self.nodes[previous].entry, previous))
    }

    pub(super) fn holds(&self, node: Id, entry: Entry) -> bool {
        self.nodes[node].entry == entry
    }

    pub(super) fn link_before(&mut self, next: Id, entry: Entry) {
        let previous = self.nodes[next].previous;
        let node = self.nodes.insert(Node { entry, previous, next });
        self.nodes[previous].next = node;
        self.nodes[next].previous = node;
    }

    pub(super) fn unlink(&mut self, node: Id) {
        let Node { previous, next, .. } = self.nodes[node];
        self.nodes[previous].next = next;
        self.nodes[next].previous = previous;
        self.nodes.free(node);
    }

    /// The first node that is not less than `entry`, or the sentinel.
    fn search(&self, entry: Entry) -> Id {
        if entry <= self.nodes[self.head()].entry {
            return self.head();
        }
        self.walk_back(NIL, entry).last().map_or(NIL, |(_, node)| node)
    }
}

impl Default for DoublyLinked {
    fn default() -> DoublyLinked {
        DoublyLinked::new()
    }
}

impl EventList for DoublyLinked {
    fn insert(&mut self, entry: Entry) {
        self.link_before(self.search(entry), entry);
    }

    fn remove(&mut self, entry: Entry) {
        let node = self.search(entry);
        if self.holds(node, entry) {
            self.unlink(node);
        }
    }

    fn first(&mut self) -> Option<Entry> {
        (self.head() != NIL).then(|| self.nodes[self.head()].entry)
    }

    fn pop_first(&mut self) -> Option<Entry> {
        self.first().inspect(|_| self.unlink(self.head()))
    }

    fn entries(&self) -> Vec<Entry> {
        iter::successors(Some(self.head()), |&node| Some(self.nodes[node].next))
            .take_while(|&node| node != NIL)
            .map(|node| self.nodes[node].entry)
            .collect()
    }

    fn clear(&mut self) {
        *self = DoublyLinked::new();
    }
}
