//! A doubly linked list in one vector, whose keys stay valid while its items come and go.

use super::NONE;
use crate::slab::Slab;
use std::ops::{Index, IndexMut};

/// An item can be stored without being linked, which is how a served waiter keeps its key until it runs.
#[derive(Clone, Debug)]
pub(crate) struct Chain<T> {
    nodes: Slab<Node<T>>,
    first: u32,
    last: u32,
    len: usize,
}

#[derive(Clone, Debug)]
struct Node<T> {
    item: Option<T>,
    prev: u32,
    next: u32,
}

#[inline(always)]
fn some(key: u32) -> Option<u32> {
    (key != NONE).then_some(key)
}

impl<T> Default for Chain<T> {
    fn default() -> Self {
        Chain { nodes: Slab::default(), first: NONE, last: NONE, len: 0 }
    }
}

impl<T> Chain<T> {
    /// The number of linked items.
    pub(crate) fn len(&self) -> usize {
        self.len
    }

    pub(crate) fn first(&self) -> Option<u32> {
        some(self.first)
    }

    pub(crate) fn get(&self, key: u32) -> Option<&T> {
        self.nodes.places().get(key as usize)?.item.as_ref()
    }

    pub(crate) fn last(&self) -> Option<u32> {
        some(self.last)
    }

    pub(crate) fn next(&self, key: u32) -> Option<u32> {
        some(self.nodes[key].next)
    }

    pub(crate) fn prev(&self, key: u32) -> Option<u32> {
        some(self.nodes[key].prev)
    }

    /// The linked items with their keys, from first to last.
    pub(crate) fn iter(&self) -> impl Iterator<Item = (u32, &T)> {
        std::iter::successors(self.first(), |&key| self.next(key)).map(|key| (key, &self[key]))
    }

    pub(crate) fn push_front(&mut self, item: T) -> u32 {
        self.insert(None, item)
    }

    pub(crate) fn push_back(&mut self, item: T) -> u32 {
        self.insert(self.last(), item)
    }

    pub(crate) fn insert_before(&mut self, key: u32, item: T) -> u32 {
        self.insert(self.prev(key), item)
    }

    pub(crate) fn insert_after(&mut self, key: u32, item: T) -> u32 {
        self.insert(Some(key), item)
    }

    /// Takes out a linked item.
    pub(crate) fn remove(&mut self, key: u32) -> T {
        self.unlink(key);
        self.discard(key)
    }

    fn insert(&mut self, after: Option<u32>, item: T) -> u32 {
        let key = self.store_with(|| item);
        self.link(key, after);
        key
    }

    /// Keeps an item without linking it.
    #[inline(always)]
    pub(crate) fn store_with(&mut self, item: impl FnOnce() -> T) -> u32 {
        let key = self.nodes.allocate(|| Node { item: None, prev: NONE, next: NONE });
        let place = &mut self.nodes[key].item;
        // The item is made last, so that it is written straight into its place, which is empty.
        std::mem::forget(place.replace(item()));
        key
    }

    /// [`discard`](Self::discard), which drops the item in its place.
    #[inline(always)]
    pub(crate) fn forget(&mut self, key: u32) {
        self.nodes.free(key);
        self.nodes[key].item = None;
    }

    /// Takes out an item that is not linked.
    #[inline(always)]
    pub(crate) fn discard(&mut self, key: u32) -> T {
        self.nodes.free(key);
        self.nodes[key].item.take().expect("the key is in use")
    }

    /// Links a stored item behind `after`, or at the front.
    #[inline(always)]
    pub(crate) fn link(&mut self, key: u32, after: Option<u32>) {
        let prev = after.unwrap_or(NONE);
        let next = std::mem::replace(self.link_from(prev), key);
        *self.link_back_from(next) = key;
        let node = &mut self.nodes[key];
        (node.prev, node.next) = (prev, next);
        self.len += 1;
    }

    /// Unlinks an item, and keeps it.
    #[inline(always)]
    pub(crate) fn unlink(&mut self, key: u32) {
        let Node { prev, next, .. } = self.nodes[key];
        *self.link_from(prev) = next;
        *self.link_back_from(next) = prev;
        self.len -= 1;
    }

    #[inline(always)]
    fn link_from(&mut self, key: u32) -> &mut u32 {
        if key == NONE { &mut self.first } else { &mut self.nodes[key].next }
    }

    #[inline(always)]
    fn link_back_from(&mut self, key: u32) -> &mut u32 {
        if key == NONE { &mut self.last } else { &mut self.nodes[key].prev }
    }
}

impl<T> Index<u32> for Chain<T> {
    type Output = T;

    #[inline(always)]
    fn index(&self, key: u32) -> &T {
        self.nodes[key].item.as_ref().expect("the key is in use")
    }
}

impl<T> IndexMut<u32> for Chain<T> {
    #[inline(always)]
    fn index_mut(&mut self, key: u32) -> &mut T {
        self.nodes[key].item.as_mut().expect("the key is in use")
    }
}
