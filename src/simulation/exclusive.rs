//! The lock under shared values, statistics and wait queues.

use crate::engine::{self, NoBlocking};
use spin::mutex::{SpinMutex, SpinMutexGuard};
use std::sync::atomic::{AtomicUsize, Ordering::Relaxed};
use std::time::Duration;

/// A lock that refuses what would otherwise hang: taking it twice, and blocking while it is held.
///
/// The baton keeps processes from ever contending for it; only an outside thread can. So it is a spin lock that backs
/// off into sleep, whose release is a plain store: half the cost of a mutex that has to look for sleepers.
#[derive(Default)]
pub(crate) struct Exclusive<T> {
    value: SpinMutex<T>,
    /// The token of the thread that holds the lock, or 0.
    holder: AtomicUsize,
}

/// Forgets the holder, before the lock is released.
struct Holding<'a>(&'a AtomicUsize);

impl Drop for Holding<'_> {
    #[inline(always)]
    fn drop(&mut self) {
        self.0.store(0, Relaxed);
    }
}

impl<T> Exclusive<T> {
    pub(crate) fn new(value: T) -> Exclusive<T> {
        Exclusive { value: SpinMutex::new(value), holder: AtomicUsize::new(0) }
    }

    /// `None` if this thread is using the value already.
    #[inline(always)]
    pub(crate) fn try_with<R>(&self, f: impl FnOnce(&mut T) -> R) -> Option<R> {
        let mut value = match self.value.try_lock() {
            Some(value) => value,
            None => self.contend()?,
        };
        self.holder.store(engine::thread_token(), Relaxed);
        let (_holding, _no_blocking) = (Holding(&self.holder), NoBlocking::new());
        Some(f(&mut value))
    }

    /// For the library's own code, which neither blocks nor calls the model. `None` if anybody is using the value.
    #[inline(always)]
    pub(crate) fn try_lock(&self) -> Option<SpinMutexGuard<'_, T>> {
        self.value.try_lock()
    }

    #[cold]
    fn contend(&self) -> Option<SpinMutexGuard<'_, T>> {
        if self.holder.load(Relaxed) == engine::thread_token() {
            return None;
        }
        for attempt in 0.. {
            match attempt {
                0..16 => std::thread::yield_now(),
                _ => std::thread::sleep(Duration::from_micros(attempt.min(1000))),
            }
            if let Some(value) = self.value.try_lock() {
                return Some(value);
            }
        }
        None
    }

    #[inline(always)]
    #[track_caller]
    pub(crate) fn with<R>(&self, f: impl FnOnce(&mut T) -> R) -> R {
        match self.try_with(f) {
            Some(result) => result,
            None => already_in_use("this value"),
        }
    }
}

#[cold]
#[track_caller]
pub(super) fn already_in_use(what: &str) -> ! {
    panic!(
        "{}",
        engine::misuse(format_args!("{what} is already in use by an enclosing `with`: use that closure's argument"))
    )
}
