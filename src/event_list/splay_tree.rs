//! Sleator and Tarjan's self-adjusting tree.

use super::tree::Tree;
use super::{Entry, EventList};
use super::{Id, NIL};

/// A search tree that moves each node it visits to the root: SSJ's `SplayTree`, which is the default there.
///
/// Every operation takes amortised O(log n) time.
#[derive(Debug, Default)]
pub struct SplayTree {
    pub(super) tree: Tree,
}

impl SplayTree {
    /// An empty list.
    #[must_use]
    pub fn new() -> SplayTree {
        SplayTree::default()
    }

    /// Moves a node to the root, which about halves the depth of the nodes on its way.
    fn splay(&mut self, node: Id) {
        let tree = &mut self.tree;
        while node != tree.root() {
            let parent = tree[node].parent;
            if parent != tree.root() {
                let in_line = tree.side(node) == tree.side(parent);
                tree.rotate_up(if in_line { parent } else { node });
            }
            tree.rotate_up(node);
        }
    }

    fn take(&mut self, node: Id) -> Entry {
        let entry = self.tree[node].entry;
        let gap = self.tree.remove(node);
        if gap.parent != NIL {
            self.splay(gap.parent);
        }
        entry
    }
}

impl EventList for SplayTree {
    fn insert(&mut self, entry: Entry) {
        let leaf = self.tree.insert(entry);
        self.splay(leaf);
    }

    fn remove(&mut self, entry: Entry) {
        if let Some(node) = self.tree.find(entry) {
            self.take(node);
        }
    }

    fn first(&mut self) -> Option<Entry> {
        let node = self.tree.first()?;
        self.splay(node);
        Some(self.tree[node].entry)
    }

    fn pop_first(&mut self) -> Option<Entry> {
        self.tree.first().map(|node| self.take(node))
    }

    fn entries(&self) -> Vec<Entry> {
        self.tree.entries()
    }

    fn clear(&mut self) {
        *self = SplayTree::new();
    }
}
