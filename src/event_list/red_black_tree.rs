//! A red-black tree.

use super::tree::{Gap, Tree, opposite};
use super::{Entry, EventList};
use super::{Id, NIL};

/// A balanced search tree: SSJ's `RedblackTree`.
///
/// Every single operation takes O(log n) time.
#[derive(Debug, Default)]
#[doc(alias = "RedblackTree")]
pub struct RedBlackTree {
    /// The root is black, no red node has a red child, and all paths down from a node pass as many black nodes.
    pub(super) tree: Tree,
}

impl RedBlackTree {
    /// An empty list.
    #[must_use]
    pub fn new() -> RedBlackTree {
        RedBlackTree::default()
    }

    /// Restores the rules when `node` is red and its parent may be too.
    fn mend_double_red(&mut self, mut node: Id) {
        let tree = &mut self.tree;
        while tree[tree[node].parent].red {
            let mut parent = tree[node].parent;
            let grandparent = tree[parent].parent;
            let uncle = tree[grandparent].children[opposite(tree.side(parent))];
            tree[grandparent].red = true;
            if !tree[uncle].red {
                if tree.side(node) != tree.side(parent) {
                    tree.rotate_up(node);
                    parent = node;
                }
                tree.rotate_up(parent);
                tree[parent].red = false;
                break;
            }
            tree[parent].red = false;
            tree[uncle].red = false;
            node = grandparent;
        }
        let root = tree.root();
        tree[root].red = false;
    }

    /// Restores the rules when the paths through one side of `parent` are a black node short.
    fn mend_missing_black(&mut self, Gap { mut parent, mut side, .. }: Gap) {
        let tree = &mut self.tree;
        while parent != NIL && !tree[tree[parent].children[side]].red {
            let sibling = tree[parent].children[opposite(side)];
            let (near, far) = (tree[sibling].children[side], tree[sibling].children[opposite(side)]);
            if tree[sibling].red {
                // Go round again with a black sibling.
                tree.rotate_up(sibling);
                tree[sibling].red = false;
                tree[parent].red = true;
            } else if tree[far].red {
                tree.rotate_up(sibling);
                tree[sibling].red = tree[parent].red;
                tree[parent].red = false;
                tree[far].red = false;
                return;
            } else if tree[near].red {
                // Go round again with a red far nephew.
                tree.rotate_up(near);
                tree[near].red = false;
                tree[sibling].red = true;
            } else {
                // Shorten the other side too, which leaves the parent short.
                tree[sibling].red = true;
                (parent, side) = (tree[parent].parent, tree.side(parent));
            }
        }
        let short = tree[parent].children[side];
        tree[short].red = false;
    }

    fn take(&mut self, node: Id) -> Entry {
        let entry = self.tree[node].entry;
        let gap = self.tree.remove(node);
        if !gap.was_red {
            self.mend_missing_black(gap);
        }
        entry
    }
}

impl EventList for RedBlackTree {
    fn insert(&mut self, entry: Entry) {
        let leaf = self.tree.insert(entry);
        self.mend_double_red(leaf);
    }

    fn remove(&mut self, entry: Entry) {
        if let Some(node) = self.tree.find(entry) {
            self.take(node);
        }
    }

    fn first(&mut self) -> Option<Entry> {
        self.tree.first().map(|node| self.tree[node].entry)
    }

    fn pop_first(&mut self) -> Option<Entry> {
        self.tree.first().map(|node| self.take(node))
    }

    fn entries(&self) -> Vec<Entry> {
        self.tree.entries()
    }

    fn clear(&mut self) {
        *self = RedBlackTree::new();
    }
}
