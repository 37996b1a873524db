//! The coroutine engine: a stack for each started process, all on the scheduler thread.
//!
//! `corosensei` does the switch: it saves a few registers and changes the stack pointer. Each coroutine is an endless
//! loop that runs one process after another, so starting a process costs one switch, and sets up no stack.
//!
//! A coroutine can suspend only through a reference that it is given at its start. Model code does not pass that along,
//! so it is kept as a raw pointer, the [`Yielder`], which is in the baton while its coroutine runs.
#![allow(unsafe_code)]

#[cfg_attr(not(baton_linux), path = "coroutines/portable_stacks.rs")]
mod stacks;

pub(super) use stacks::Stacks;

use corosensei::CoroutineResult;
use std::{io, ptr::NonNull};

/// Page tables grow with the size of a stack, even where it is never touched.
pub(super) const DEFAULT_STACK: usize = 256 << 10;

/// How much more than a page the guard below a stack of `size` bytes needs, on a processor such as `env::consts::ARCH`.
///
/// Where rustc makes a large frame touch each of its pages in turn, one page stops it. Elsewhere a frame can skip the
/// guard and land in the next stack, so the guard is wider than any frame that fits its own. It takes no memory.
fn extra_guard(processor: &str, size: usize) -> usize {
    match processor {
        "x86_64" | "x86" | "aarch64" => 0,
        _ => size.next_multiple_of(1 << 20),
    }
}

/// A coroutine that runs one process after another.
pub(super) struct Coroutine {
    inner: corosensei::Coroutine<(), Yielder, (), stacks::Stack>,
    yielder: Yielder,
}

/// How a coroutine suspends itself, from any depth of calls.
#[derive(Clone, Copy)]
pub(super) struct Yielder(NonNull<corosensei::Yielder<(), Yielder>>);

// SAFETY: both live only in the baton of a simulation on this engine, or in its thread's spare pool. Only a `Worker`
// sends a baton to another thread, and such a simulation has none. Its `Simulation` is `!Send`, so it is also dropped on
// the thread that made it.
unsafe impl Send for Coroutine {}
// SAFETY: as above.
unsafe impl Send for Yielder {}

impl Coroutine {
    pub(super) fn new(stacks: &mut Stacks, run_process: impl Fn() + 'static) -> io::Result<Coroutine> {
        let mut inner =
            corosensei::Coroutine::with_stack(stacks.take()?, move |yielder: &corosensei::Yielder<(), Yielder>, ()| {
                loop {
                    yielder.suspend(Yielder(NonNull::from(yielder)));
                    run_process();
                }
            });
        let CoroutineResult::Yield(yielder) = inner.resume(()) else { unreachable!("the loop never ends") };
        Ok(Coroutine { inner, yielder })
    }

    #[inline(always)]
    pub(super) fn yielder(&self) -> Yielder {
        self.yielder
    }

    #[inline(always)]
    pub(super) fn resume(&mut self) {
        self.inner.resume(());
    }
}

impl Drop for Coroutine {
    fn drop(&mut self) {
        // SAFETY: only an idle coroutine is dropped: a simulation ends its processes before it drops its baton, and
        // forgets the abandoned. An idle one is suspended in the loop above, where nothing on its stack needs dropping.
        unsafe { self.inner.force_reset() }
    }
}

impl Yielder {
    #[inline(always)]
    pub(super) fn suspend(self) {
        // SAFETY: the yielder lives on its coroutine's stack for as long as the coroutine. This one comes from the
        // current baton, and the kernel lets only its running process block, so this code runs on that very stack:
        // while a process runs, its simulation cannot be entered from another's process, nor dropped.
        unsafe { self.0.as_ref() }.suspend(self);
    }
}
