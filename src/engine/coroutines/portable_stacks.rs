//! Coroutine stacks for any system: a guarded mapping for each.

use corosensei::stack::DefaultStack;
use std::io;

pub(in crate::engine) struct Stacks {
    size: usize,
}

impl Stacks {
    pub(in crate::engine) fn new(size: usize) -> Stacks {
        Stacks { size }
    }

    #[cfg_attr(not(unix), allow(clippy::useless_conversion, reason = "only Unix wraps the stack"))]
    pub(super) fn take(&mut self) -> io::Result<Stack> {
        DefaultStack::new(self.size).map(Stack::from)
    }
}

#[cfg(not(unix))]
pub(super) type Stack = DefaultStack;
#[cfg(unix)]
pub(super) use watched::Stack;

#[cfg(unix)]
mod watched {
    use crate::engine::os::Watch;
    use corosensei::stack::{DefaultStack, Stack as _, StackPointer};

    pub(in crate::engine) struct Stack {
        _watch: Watch,
        inner: DefaultStack,
    }

    impl From<DefaultStack> for Stack {
        fn from(inner: DefaultStack) -> Stack {
            Stack { _watch: Watch::new(inner.limit().get()..inner.base().get()), inner }
        }
    }

    // SAFETY: these are the bounds of a `DefaultStack` that this value owns.
    unsafe impl corosensei::stack::Stack for Stack {
        fn base(&self) -> StackPointer {
            self.inner.base()
        }

        fn limit(&self) -> StackPointer {
            self.inner.limit()
        }
    }
}
