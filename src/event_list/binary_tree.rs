//! A binary search tree that is never rebalanced.

use super::tree::Tree;
use super::{Entry, EventList};

/// A binary search tree that is never rebalanced: SSJ's `BinaryTree`.
///
/// An operation takes O(log n) time when entries come in random order. Sorted entries, and so ties, turn the tree into
/// a list, and an operation then takes O(n) time.
#[derive(Debug, Default)]
pub struct BinaryTree {
    tree: Tree,
}

impl BinaryTree {
    /// An empty list.
    #[must_use]
    pub fn new() -> BinaryTree {
        BinaryTree::default()
    }
}

impl EventList for BinaryTree {
    fn insert(&mut self, entry: Entry) {
        self.tree.insert(entry);
    }

    fn remove(&mut self, entry: Entry) {
        if let Some(node) = self.tree.find(entry) {
            self.tree.remove(node);
        }
    }

    fn first(&mut self) -> Option<Entry> {
        self.tree.first().map(|node| self.tree[node].entry)
    }

    fn pop_first(&mut self) -> Option<Entry> {
        let node = self.tree.first()?;
        let entry = self.tree[node].entry;
        self.tree.remove(node);
        Some(entry)
    }

    fn entries(&self) -> Vec<Entry> {
        self.tree.entries()
    }

    fn clear(&mut self) {
        *self = BinaryTree::new();
    }
}
