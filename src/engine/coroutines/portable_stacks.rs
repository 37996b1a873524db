//! Coroutine stacks for any system: a guarded mapping for each.

use std::io;

pub(super) type Stack = corosensei::stack::DefaultStack;

pub(in crate::engine) struct Stacks {
    size: usize,
}

impl Stacks {
    pub(in crate::engine) fn new(size: usize) -> Stacks {
        Stacks { size }
    }

    pub(super) fn take(&mut self) -> io::Result<Stack> {
        Stack::new(self.size)
    }
}
