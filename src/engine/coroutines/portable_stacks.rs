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

    pub(super) fn take(&mut self) -> io::Result<Stack> {
        let extra = super::extra_guard(std::env::consts::ARCH, self.size);
        let stack = DefaultStack::new(self.size + extra)?;
        #[cfg(unix)]
        let stack = Stack::new(stack, extra)?;
        Ok(stack)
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

    impl Stack {
        /// Widens the guard page of an unused stack by `extra` bytes.
        pub(super) fn new(inner: DefaultStack, extra: usize) -> std::io::Result<Stack> {
            let range = inner.limit().get()..inner.base().get();
            // SAFETY: the range is the stack's own mapping, which holds nothing yet and is longer than this. The length
            // is rounded up to whole pages, so the last byte stands for the page that the guard had already.
            if extra > 0 && unsafe { libc::mprotect(range.start as *mut _, extra + 1, libc::PROT_NONE) } != 0 {
                return Err(std::io::Error::last_os_error());
            }
            Ok(Stack { _watch: Watch::new(range), inner })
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
