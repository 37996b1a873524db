//! The binary search tree under the plain, splay and red-black trees. Nothing here recurses.

use std::ops::{Index, IndexMut};

use super::Entry;
use super::{Id, NIL};
use crate::slab::Slab;

/// An index into `Node::children`.
pub(super) type Side = usize;
pub(super) const LEFT: Side = 0;
pub(super) const RIGHT: Side = 1;

pub(super) fn opposite(side: Side) -> Side {
    side ^ 1
}

#[derive(Debug)]
pub(super) struct Node {
    pub(super) entry: Entry,
    pub(super) parent: Id,
    pub(super) children: [Id; 2],
    /// Only the red-black tree reads this. It fits in the padding.
    pub(super) red: bool,
}

/// The root is the sentinel's left child, so that it is no special case.
///
/// The sentinel also stands for every missing child. It is black, and its `parent` is scratch space.
#[derive(Debug)]
pub(super) struct Tree(Slab<Node>);

/// The place that a node has left.
pub(super) struct Gap {
    pub(super) parent: Id,
    pub(super) side: Side,
    pub(super) was_red: bool,
}

impl Tree {
    pub(super) fn root(&self) -> Id {
        self[NIL].children[LEFT]
    }

    /// Which child of its parent a node is.
    pub(super) fn side(&self, node: Id) -> Side {
        Side::from(self[self[node].parent].children[RIGHT] == node)
    }

    pub(super) fn first(&self) -> Option<Id> {
        (self.root() != NIL).then(|| self.leftmost(self.root()))
    }

    pub(super) fn find(&self, entry: Entry) -> Option<Id> {
        let mut node = self.root();
        while node != NIL && self[node].entry != entry {
            node = self[node].children[Side::from(entry > self[node].entry)];
        }
        (node != NIL).then_some(node)
    }

    /// Adds a red leaf.
    pub(super) fn insert(&mut self, entry: Entry) -> Id {
        let (mut parent, mut side) = (NIL, LEFT);
        while self[parent].children[side] != NIL {
            parent = self[parent].children[side];
            side = Side::from(entry > self[parent].entry);
        }
        let leaf = self.0.insert(Node { entry, parent, children: [NIL; 2], red: true });
        self[parent].children[side] = leaf;
        leaf
    }

    /// Takes out a node's entry. A node with two children stays, with its successor's entry, and the successor goes.
    pub(super) fn remove(&mut self, mut node: Id) -> Gap {
        if !self[node].children.contains(&NIL) {
            let successor = self.leftmost(self[node].children[RIGHT]);
            self[node].entry = self[successor].entry;
            node = successor;
        }
        let Node { parent, children: [left, right], red, .. } = self[node];
        let side = self.side(node);
        self.attach(parent, side, if left == NIL { right } else { left });
        self.0.free(node);
        Gap { parent, side, was_red: red }
    }

    /// Lifts a node above its parent, keeping the order.
    pub(super) fn rotate_up(&mut self, node: Id) {
        let (parent, side) = (self[node].parent, self.side(node));
        self.attach(self[parent].parent, self.side(parent), node);
        self.attach(parent, side, self[node].children[opposite(side)]);
        self.attach(node, opposite(side), parent);
    }

    pub(super) fn entries(&self) -> Vec<Entry> {
        std::iter::successors(self.first(), |&node| self.successor(node)).map(|node| self[node].entry).collect()
    }

    fn attach(&mut self, parent: Id, side: Side, child: Id) {
        self[parent].children[side] = child;
        self[child].parent = parent;
    }

    fn leftmost(&self, mut node: Id) -> Id {
        while self[node].children[LEFT] != NIL {
            node = self[node].children[LEFT];
        }
        node
    }

    fn successor(&self, mut node: Id) -> Option<Id> {
        if self[node].children[RIGHT] != NIL {
            return Some(self.leftmost(self[node].children[RIGHT]));
        }
        while self.side(node) == RIGHT {
            node = self[node].parent;
        }
        Some(self[node].parent).filter(|&parent| parent != NIL)
    }
}

impl Default for Tree {
    fn default() -> Tree {
        Tree(super::with_sentinel(Node { entry: Entry::NEVER, parent: NIL, children: [NIL; 2], red: false }))
    }
}

impl Index<Id> for Tree {
    type Output = Node;

    fn index(&self, id: Id) -> &Node {
        &self.0[id]
    }
}

impl IndexMut<Id> for Tree {
    fn index_mut(&mut self, id: Id) -> &mut Node {
        &mut self.0[id]
    }
}
