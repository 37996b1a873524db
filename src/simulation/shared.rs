//! A value that several processes change.

use super::Exclusive;
use std::hash::{Hash, Hasher};
use std::{fmt, sync::Arc};

/// A value that processes share and change: what a mutable field is in Java.
///
/// Clones are handles to the same value, and `==` asks whether two handles are, as it does of Java's references. It
/// belongs to no simulation, so it can be read from any thread, also after the simulation has gone. There are no guards,
/// so no borrow can last across a [`hold`](crate::hold).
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

    /// Lends the value to `f`. Blocking, `terminate`, `reset` and `run` are errors in there. To move a value out, pass
    /// `Option::take` or `std::mem::take`.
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

impl<T> PartialEq for Shared<T> {
    fn eq(&self, other: &Shared<T>) -> bool {
        Arc::ptr_eq(&self.0, &other.0)
    }
}

impl<T> Eq for Shared<T> {}

impl<T> Hash for Shared<T> {
    fn hash<H: Hasher>(&self, state: &mut H) {
        Arc::as_ptr(&self.0).hash(state);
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
