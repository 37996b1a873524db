//! Making fibers, on either engine, and reusing them.
//!
//! A process gets a fiber when it first runs, not when it is spawned, and gives it back when its body returns. The one
//! that was given back last is taken first, since its stack is still in the cache. So a model needs only as many fibers
//! as it has started processes at one time.
//!
//! `B` is the baton. The pool is a part of it, and its workers pass it around, but neither looks inside.

use super::coroutines::{self, Coroutine, Stacks};
use super::threads::{self, Link, Worker};
use super::{Settings, thread_end};
use std::{io, sync::Arc};

/// A stack that runs one process after another.
pub(super) enum Fiber<B> {
    Thread(Box<Worker<B>>),
    Coroutine(Coroutine),
}

/// Beyond this many, an idle fiber is given back to the system.
const MOST_IDLE: usize = 256;
/// The same for the coroutines of a replication, whose successor will want as many again.
const MOST_IDLE_IN_A_STUDY: usize = 4096;
const SMALLEST_STACK: usize = 16 << 10;
const LARGEST_STACK: usize = 1 << 30;

pub(crate) fn check_stack_size(bytes: usize) -> Result<(), String> {
    match bytes {
        SMALLEST_STACK..=LARGEST_STACK => Ok(()),
        _ => Err(format!("`stack_size` must be from {SMALLEST_STACK} to {LARGEST_STACK} bytes, but is {bytes}")),
    }
}

#[expect(clippy::vec_box, reason = "each turn moves a fiber, so it is one word")]
pub(super) struct Pool<B> {
    idle: Vec<Box<Fiber<B>>>,
    /// Idle fibers from an earlier simulation, which this one has not used yet.
    spare: Vec<Box<Fiber<B>>>,
    /// The number of fibers that are idle or have a process. The spare ones do not count.
    size: usize,
    /// The largest size of this pool, and of those that it took over from.
    peak: usize,
    most_idle: usize,
    /// Where coroutines get their stacks. `None` on the thread engine.
    stacks: Option<Stacks>,
    stack_size: usize,
    share_core: bool,
    for_replication: bool,
}

impl<B: Send + 'static> Pool<B> {
    /// Takes over the fibers of an `earlier` pool if they are of the right kind, and frees them if not.
    pub(super) fn new(on_coroutines: bool, settings: Settings, for_replication: bool, earlier: Option<Self>) -> Self {
        let usual = if on_coroutines { coroutines::DEFAULT_STACK } else { threads::DEFAULT_STACK };
        let stack_size = settings.stack_size.unwrap_or(usual);
        let (idle, spare, peak, stacks) = match earlier {
            Some(pool) if pool.has_coroutines() == on_coroutines && pool.stack_size == stack_size => {
                (pool.idle, pool.spare, pool.peak, pool.stacks)
            }
            _ => (Vec::new(), Vec::new(), 0, on_coroutines.then(|| Stacks::new(stack_size))),
        };
        let most_idle = if on_coroutines && for_replication { MOST_IDLE_IN_A_STUDY } else { MOST_IDLE };
        let share_core = settings.share_core;
        Pool { idle, spare, size: 0, peak, most_idle, stacks, stack_size, share_core, for_replication }
    }

    /// What is worth keeping for the thread's next simulation. Anything else is freed, and its threads are joined.
    pub(super) fn into_spare(mut self) -> Option<Self> {
        let keep = match &self.stacks {
            // One idle coroutine can keep the stacks of all the others mapped, so it is the peak that counts.
            Some(_) => self.peak.saturating_mul(self.stack_size) <= 2 * self.most_idle * coroutines::DEFAULT_STACK,
            None => self.for_replication,
        };
        self.spare.append(&mut self.idle);
        keep.then_some(self)
    }

    #[inline]
    pub(super) fn take_idle(&mut self) -> Option<Box<Fiber<B>>> {
        self.idle.pop()
    }

    /// A fiber more, when none is idle. A new thread runs `worker_main`; a new coroutine calls `run_process` for each
    /// process that it is given.
    pub(super) fn grow(
        &mut self,
        worker_main: fn(Arc<Link<B>>),
        run_process: impl Fn() + 'static,
    ) -> io::Result<Box<Fiber<B>>> {
        let fiber = match (self.spare.pop(), &mut self.stacks) {
            (Some(fiber), _) => fiber,
            (None, Some(stacks)) => {
                thread_end::watch();
                Box::new(Fiber::Coroutine(Coroutine::new(stacks, run_process)?))
            }
            (None, None) => Box::new(Fiber::Thread(Box::new(Worker::new(self.stack_size, worker_main)?))),
        };
        self.size += 1;
        self.peak = self.peak.max(self.size);
        Ok(fiber)
    }

    /// Takes back the fiber of a process that has ended.
    #[inline]
    pub(super) fn put_back(&mut self, fiber: Box<Fiber<B>>) {
        if self.idle.len() < self.most_idle { self.idle.push(fiber) } else { self.free(fiber) }
    }

    #[cold]
    fn free(&mut self, fiber: Box<Fiber<B>>) {
        self.size -= 1;
        drop(fiber);
    }

    /// Writes off the fiber of a process that was abandoned.
    pub(super) fn leak(&mut self, fiber: Box<Fiber<B>>) {
        self.size -= 1;
        std::mem::forget(fiber);
    }

    pub(super) fn size(&self) -> usize {
        self.size
    }

    /// The number of fibers that have a process.
    #[inline]
    pub(super) fn in_use(&self) -> usize {
        self.size - self.idle.len()
    }

    pub(super) fn spare_fibers(&self) -> usize {
        self.spare.len()
    }

    #[inline]
    pub(super) fn has_coroutines(&self) -> bool {
        self.stacks.is_some()
    }

    pub(super) fn may_share_core(&self) -> bool {
        self.share_core
    }

    pub(super) fn is_for_replication(&self) -> bool {
        self.for_replication
    }
}
