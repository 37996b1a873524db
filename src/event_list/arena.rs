//! Storage for the nodes of the linked lists and trees.

use std::ops::{Index, IndexMut};

/// A node's place in its arena.
pub(super) type Id = u32;

/// The sentinel, which stands where a link has no node to point at.
pub(super) const NIL: Id = 0;

/// Nodes in one vector, linked by index. Freed places are reused, and dropping it follows no links.
#[derive(Debug)]
pub(super) struct Arena<N> {
    nodes: Vec<N>,
    free: Vec<Id>,
}

impl<N> Arena<N> {
    pub(super) fn new(sentinel: N) -> Arena<N> {
        Arena { nodes: vec![sentinel], free: Vec::new() }
    }

    pub(super) fn add(&mut self, node: N) -> Id {
        if let Some(id) = self.free.pop() {
            self[id] = node;
            return id;
        }
        self.nodes.push(node);
        Id::try_from(self.nodes.len() - 1).expect("a simulation has fewer entries than a list has ids")
    }

    /// The node can still be read until the next `add`.
    pub(super) fn free(&mut self, id: Id) {
        self.free.push(id);
    }
}

impl<N> Index<Id> for Arena<N> {
    type Output = N;

    fn index(&self, id: Id) -> &N {
        &self.nodes[id as usize]
    }
}

impl<N> IndexMut<Id> for Arena<N> {
    fn index_mut(&mut self, id: Id) -> &mut N {
        &mut self.nodes[id as usize]
    }
}
