//! A value that several processes change.

use crate::engine::{self, Pin};
use spin::mutex::{SpinMutex, SpinMutexGuard};
use std::sync::atomic::{AtomicUsize, Ordering::Relaxed};
use std::{fmt, sync::Arc, time::Duration};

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
        let mut value = self.value.try_lock().or_else(|| self.contend())?;
        self.holder.store(engine::thread_token(), Relaxed);
        let (_holding, _pin) = (Holding(&self.holder), Pin::new());
        Some(f(&mut value))
    }

    #[cold]
    fn contend(&self) -> Option<SpinMutexGuard<'_, T>> {
        if self.holder.load(Relaxed) == engine::thread_token() {
            return None;
        }
        (0u64..).find_map(|attempt| {
            match attempt {
                0..16 => std::thread::yield_now(),
                _ => std::thread::sleep(Duration::from_micros(attempt.min(1000))),
            }
            self.value.try_lock()
        })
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

/// A value that processes share and change: what a mutable field is in Java.
///
/// Clones are handles to the same value. It belongs to no simulation, so it can be read from any thread, also after the
/// simulation has gone. There are no guards, so no borrow can last across a [`hold`](crate::hold).
///
/// ```
/// use baton_sim::prelude::*;
///
/// let sim = Simulation::new();
/// let served = Shared::new(0);
/// let counter = served.clone();
/// spawn(move || loop {
///     hold(1.0)?;
///     counter.with(|count| *count += 1);
/// });
/// sim.run_until(3.0)?;
/// assert_eq!(served.get(), 3);
/// # SimResult::Ok(())
/// ```
#[derive(Default)]
pub struct Shared<T>(Arc<Exclusive<T>>);

impl<T> Shared<T> {
    /// Shares a value.
    pub fn new(value: T) -> Shared<T> {
        Shared(Arc::new(Exclusive::new(value)))
    }

    /// A clone of the value.
    ///
    /// # Panics
    /// Inside a `with` on the same value.
    #[must_use = "this is a clone: to change the value, use `with`"]
    #[inline]
    #[track_caller]
    pub fn get(&self) -> T
    where
        T: Clone,
    {
        self.with(|value| value.clone())
    }

    /// Replaces the value.
    ///
    /// # Panics
    /// Inside a `with` on the same value.
    #[inline]
    #[track_caller]
    pub fn set(&self, value: T) {
        // The old value's destructor runs after the lock is released.
        drop(self.with(|old| std::mem::replace(old, value)));
    }

    /// Lends the value to `f`. Blocking, `terminate`, `reset` and `run` are errors in there.
    ///
    /// # Panics
    /// Inside a `with` on the same value.
    #[inline]
    #[track_caller]
    pub fn with<R>(&self, f: impl FnOnce(&mut T) -> R) -> R {
        self.0.with(f)
    }
}

impl<T> Clone for Shared<T> {
    fn clone(&self) -> Shared<T> {
        Shared(Arc::clone(&self.0))
    }
}

impl<T> From<T> for Shared<T> {
    fn from(value: T) -> Shared<T> {
        Shared::new(value)
    }
}

impl<T: fmt::Debug> fmt::Debug for Shared<T> {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        let written = self.0.try_with(|value| f.debug_tuple("Shared").field(value).finish());
        written.unwrap_or_else(|| f.write_str("Shared(<in use>)"))
    }
}
