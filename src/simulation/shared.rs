//! A value that several processes change.

use crate::engine::{self, Pin};
use parking_lot::ReentrantMutex;
use std::{cell::RefCell, fmt, sync::Arc};

/// A lock that refuses what would otherwise hang: taking it twice, and blocking while it is held.
#[derive(Default)]
pub(crate) struct Exclusive<T>(ReentrantMutex<RefCell<T>>);

impl<T> Exclusive<T> {
    pub(crate) fn new(value: T) -> Exclusive<T> {
        Exclusive(ReentrantMutex::new(RefCell::new(value)))
    }

    /// `None` if this thread is using the value already.
    #[inline]
    pub(crate) fn try_with<R>(&self, f: impl FnOnce(&mut T) -> R) -> Option<R> {
        let lock = self.0.lock();
        let mut value = lock.try_borrow_mut().ok()?;
        let _pin = Pin::new();
        Some(f(&mut value))
    }

    #[inline]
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
