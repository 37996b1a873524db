//! Stands in for `coroutines.rs` where `corosensei` has no port. No value of these types is ever made.

use std::{convert::Infallible, io};

pub(super) const DEFAULT_STACK: usize = super::threads::DEFAULT_STACK;

pub(super) enum Stacks {}

impl Stacks {
    pub(super) fn new(_stack_size: usize) -> Stacks {
        unreachable!("without coroutines, every simulation runs on threads")
    }
}

pub(super) enum Coroutine {}

impl Coroutine {
    pub(super) fn new(stacks: &mut Stacks, _run_process: impl Fn()) -> io::Result<Coroutine> {
        match *stacks {}
    }

    pub(super) fn yielder(&self) -> Yielder {
        match *self {}
    }

    pub(super) fn resume(&mut self) {
        match *self {}
    }
}

#[derive(Clone, Copy)]
pub(super) struct Yielder(Infallible);

impl Yielder {
    pub(super) fn suspend(self) {
        match self.0 {}
    }
}
