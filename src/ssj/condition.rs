//! SSJ's `Condition`.

use super::RecordList;
use super::waiting::unless_resumed;
use crate::error::SimResult;
use crate::resource;
use crate::stats::ObserverId;
use std::fmt;

/// The library's [`Condition`](resource::Condition) of a `bool`, with SSJ's words and SSJ's order of waking.
///
/// A clone is another handle to the same condition, and [`as_ref`](AsRef::as_ref) gives the library's.
///
/// ```
/// use baton_sim::ssj::prelude::*;
///
/// let sim = Simulation::new();
/// let green = Condition::new(false).named("green");
/// let light = green.clone();
/// let car = spawn(move || green.wait_for().map(drop));
/// schedule(30.0, move || light.set(true))?;
/// sim.start()?;
/// assert!(!car.is_alive() && current_time() == 30.0);
/// # SimResult::Ok(())
/// ```
///
/// # Errors
/// Every method that returns a `SimResult` gives `Misuse` for a condition of another simulation.
#[derive(Clone)]
pub struct Condition {
    flag: resource::Condition,
    waiting: RecordList,
}

impl Condition {
    /// A condition with this value, which does not broadcast.
    ///
    /// # Panics
    /// If there is no simulation on this thread.
    #[inline]
    #[track_caller]
    pub fn new(value: bool) -> Condition {
        let flag = resource::Condition::new(value).waking_first();
        flag.1.set_broadcasting(false);
        let waiting = RecordList::of_waiters(&flag.0);
        Condition { flag, waiting }
    }

    /// Gives it a name for errors, traces and reports.
    #[must_use]
    pub fn named(self, name: impl Into<String>) -> Condition {
        Condition { flag: self.flag.named(name), waiting: self.waiting }
    }

    /// Its name.
    #[doc(alias = "getName")]
    pub fn name(&self) -> String {
        self.flag.name()
    }

    /// Its value.
    pub fn state(&self) -> bool {
        self.flag.value()
    }

    /// Sets the value. If that is true, all waiters run next, in order of arrival, even if it is false again by then.
    #[track_caller]
    pub fn set(&self, value: bool) -> SimResult {
        self.flag.set(value)
    }

    /// Empties the wait list, restarts its probes and sets the value. The processes stay in their states.
    #[track_caller]
    pub fn init(&self, value: bool) -> SimResult {
        self.flag.init(value)
    }

    /// Suspends the caller until it is true, unless it is already.
    ///
    /// Returns `false` if the caller is [resumed](super::SimProcessControl::resume) first.
    ///
    /// # Errors
    /// As [`Wait::wait`](crate::Wait::wait).
    #[doc(alias = "waitFor")]
    #[inline]
    #[track_caller]
    pub fn wait_for(&self) -> SimResult<bool> {
        Ok(unless_resumed(self.flag.until_true())?.is_some())
    }

    /// The processes that wait.
    #[doc(alias = "waitList")]
    pub fn wait_list(&self) -> &RecordList {
        &self.waiting
    }

    /// Starts or stops telling the observers the value at every `set` and `init`, changed or not.
    #[doc(alias = "setBroadcasting")]
    pub fn set_broadcasting(&self, on: bool) {
        self.flag.1.set_broadcasting(on);
    }

    /// Adds an observer, which hears nothing until [`set_broadcasting`](Self::set_broadcasting).
    #[doc(alias = "addObserver")]
    pub fn add_observer(&self, observer: impl Fn(bool) + Send + Sync + 'static) -> ObserverId {
        self.flag.add_observer(observer)
    }

    /// Removes an observer, and says whether it was there.
    #[doc(alias = "deleteObserver")]
    #[inline]
    pub fn remove_observer(&self, observer: &ObserverId) -> bool {
        self.flag.remove_observer(observer)
    }
}

impl AsRef<resource::Condition> for Condition {
    fn as_ref(&self) -> &resource::Condition {
        &self.flag
    }
}

impl fmt::Debug for Condition {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        self.flag.fmt(f)
    }
}
