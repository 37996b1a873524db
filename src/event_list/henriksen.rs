//! Henriksen's indexed list.

use super::{DoublyLinked, Entry, EventList};
use super::{Id, NIL};

/// A search that has passed this many nodes pulls a signpost to where it is.
const PULL_EVERY: usize = 4;

/// Henriksen's algorithm, a linked list with an index that adapts to the searches: SSJ's `Henriksen`.
///
/// A binary search of the index finds where to start a short walk along the list. Popping takes constant time.
/// Inserting takes about O(log n) time in practice, and amortised O(√n) at worst. Removing may also close a gap in
/// the index, in O(n) time.
#[derive(Debug)]
pub struct Henriksen {
    list: DoublyLinked,
    /// Some of the list's nodes, strictly latest first, so that the index grows and shrinks at the list's head.
    /// The first is always the sentinel.
    pub(super) signposts: Vec<(Entry, Id)>,
}

impl Henriksen {
    /// An empty list.
    #[must_use]
    pub fn new() -> Henriksen {
        Henriksen { list: DoublyLinked::new(), signposts: vec![(Entry::NEVER, NIL)] }
    }

    /// The first node that is not less than `entry`, and the nearest signpost at or after that node.
    fn search(&mut self, entry: Entry) -> (Id, usize) {
        let mut post = self.signposts.partition_point(|&(at, _)| at >= entry) - 1;
        let mut found = self.signposts[post].1;
        for (steps, (at, node)) in (1..).zip(self.list.walk_back(found, entry)) {
            found = node;
            if steps % PULL_EVERY == 0 {
                post += 1;
                match self.signposts.get_mut(post) {
                    Some(signpost) => *signpost = (at, node),
                    None => self.signposts.push((at, node)),
                }
            }
        }
        (found, post)
    }

    /// Takes a signpost off its node: to the node before, or out of the index if that one has its own.
    fn retreat(&mut self, post: usize) {
        match self.list.before(self.signposts[post].1) {
            Some(before) if self.signposts.get(post + 1) != Some(&before) => self.signposts[post] = before,
            _ => _ = self.signposts.remove(post),
        }
    }
}

impl Default for Henriksen {
    fn default() -> Henriksen {
        Henriksen::new()
    }
}

impl EventList for Henriksen {
    fn insert(&mut self, entry: Entry) {
        let (next, _) = self.search(entry);
        self.list.link_before(next, entry);
    }

    fn remove(&mut self, entry: Entry) {
        let (node, post) = self.search(entry);
        if !self.list.holds(node, entry) {
            return;
        }
        if self.signposts[post].1 == node {
            self.retreat(post);
        }
        self.list.unlink(node);
    }

    fn first(&mut self) -> Option<Entry> {
        self.list.first()
    }

    fn pop_first(&mut self) -> Option<Entry> {
        let first = self.list.pop_first()?;
        self.signposts.pop_if(|&mut (at, _)| at == first);
        Some(first)
    }

    fn entries(&self) -> Vec<Entry> {
        self.list.entries()
    }

    fn clear(&mut self) {
        *self = Henriksen::new();
    }
}
