//! Values in one vector, known by their index, whose places are used again.

use std::ops::{Index, IndexMut};

/// A freed place keeps its value, so that a large one can be used again without being built anew.
#[derive(Clone, Debug)]
pub(crate) struct Slab<T> {
    values: Vec<T>,
    free: Vec<u32>,
}

impl<T> Default for Slab<T> {
    fn default() -> Slab<T> {
        Slab::new()
    }
}

impl<T> Slab<T> {
    pub(crate) const fn new() -> Slab<T> {
        Slab { values: Vec::new(), free: Vec::new() }
    }

    /// A place that is not in use: the last that was freed, as it was left, or else a new one with the value `new()`.
    #[inline(always)]
    pub(crate) fn allocate(&mut self, new: impl FnOnce() -> T) -> u32 {
        match self.free.pop() {
            Some(index) => index,
            None => self.push(new()),
        }
    }

    #[inline]
    pub(crate) fn insert(&mut self, value: T) -> u32 {
        let Some(index) = self.free.pop() else { return self.push(value) };
        self[index] = value;
        index
    }

    #[cold]
    fn push(&mut self, value: T) -> u32 {
        push_growing_fast(&mut self.values, value);
        // So that freeing never has to grow.
        self.free.reserve(self.values.capacity() - self.free.len());
        u32::try_from(self.values.len() - 1).expect("fewer than 2^32 places are in use")
    }

    #[inline]
    pub(crate) fn free(&mut self, index: u32) {
        self.free.push(index);
    }

    /// The number of places in use.
    #[inline]
    pub(crate) fn len(&self) -> usize {
        self.values.len() - self.free.len()
    }

    /// Every place, in use or not.
    #[inline]
    pub(crate) fn places(&self) -> &[T] {
        &self.values
    }
}

/// Pushes, and grows a small vector eightfold where `push` would double it. A short replication builds its tables anew,
/// and each step of growth is an allocation and a copy.
pub(crate) fn push_growing_fast<T>(values: &mut Vec<T>, value: T) {
    const SMALL: usize = 32;
    if values.len() == values.capacity() && values.len() <= SMALL {
        values.reserve(7 * values.len());
    }
    values.push(value);
}

impl<T> Index<u32> for Slab<T> {
    type Output = T;

    #[inline]
    fn index(&self, index: u32) -> &T {
        &self.values[index as usize]
    }
}

impl<T> IndexMut<u32> for Slab<T> {
    #[inline]
    fn index_mut(&mut self, index: u32) -> &mut T {
        &mut self.values[index as usize]
    }
}
