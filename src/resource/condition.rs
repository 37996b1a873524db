//! A value that processes wait on.

use super::facility::{Facility, HasStats, facility_methods};
use super::queue_stats::QueueStats;
use crate::error::SimResult;
use crate::kernel::{Call, Measure, ObjectKind, Tie, WaitId};
use crate::stats::{ObserverId, Observers, Summary};
use crate::wait::{Deferred, Key, Lane, PendingRequest, Placement, Queue, Rule, Station, Wait, Waiter};
use std::{fmt, sync::Arc};

pub(crate) struct ConditionRequest<T> {
    passes: Box<dyn Fn(T) -> bool + Send>,
    /// The value that passed.
    grant: Option<T>,
}

pub(crate) struct ConditionState<T> {
    value: T,
    /// It has been set since the waiters last tested it.
    changed: bool,
    /// Where the woken go among those due now.
    wake: Tie,
    stats: QueueStats,
}

impl<T: Clone> ConditionState<T> {
    fn test(&mut self, queue: &mut Queue<ConditionRequest<T>>, key: Key) {
        if (queue[key].request.passes)(self.value.clone()) {
            queue[key].request.grant = self.stats.grant(queue, key, self.wake).then(|| self.value.clone());
        }
    }
}

impl<T: Clone + Send + 'static> Rule for ConditionState<T> {
    type Request = ConditionRequest<T>;
    const KIND: ObjectKind = ObjectKind::Condition;

    fn begin_change(&mut self, _queue: &mut Queue<Self::Request>) {
        self.stats.begin_change();
    }

    fn place(&mut self, _test: &mut ConditionRequest<T>) -> SimResult<Placement> {
        self.stats.open_request(Lane::Take);
        Ok(Placement::default())
    }

    fn serve(&mut self, queue: &mut Queue<ConditionRequest<T>>) {
        if std::mem::take(&mut self.changed) && self.stats.is_live() {
            let mut keys: Vec<_> = queue.iter(Lane::Take).map(|(key, _)| key).collect();
            // They run in order of arrival either way.
            if self.wake == Tie::First {
                keys.reverse();
            }
            keys.into_iter().for_each(|key| self.test(queue, key));
        }
    }

    fn admit(&mut self, queue: &mut Queue<ConditionRequest<T>>, newcomer: Key) -> SimResult {
        self.test(queue, newcomer);
        Ok(())
    }

    fn deliver(&mut self, waiter: &mut Waiter<ConditionRequest<T>>) {
        self.stats.served(Lane::Take, waiter.waited());
    }

    fn leave(&mut self, waiter: &mut Waiter<ConditionRequest<T>>, granted: bool) {
        self.stats.record_departure(Lane::Take, waiter, granted);
    }

    fn deferred(&mut self) -> Option<Deferred> {
        self.stats.deferred()
    }

    fn finish_change(&mut self, queue: &Queue<ConditionRequest<T>>, show: impl FnMut(Measure, f64)) {
        self.stats.finish_change(queue, show);
    }
}

impl<T: Clone + Send + 'static> HasStats for ConditionState<T> {
    fn stats(&mut self) -> &mut QueueStats {
        self.stats.read_clock();
        &mut self.stats
    }

    fn summary(&self) -> Summary {
        self.stats.list_lane(Summary::new(Self::KIND.word()), Lane::Take)
    }
}

/// A value that processes wait on: a flag, a count, an enum, or an `Option` of some news. Each test, waiter and
/// observer gets a clone of it.
///
/// Setting it wakes every waiter whose test it passes, in order of arrival, even if it has changed again by the time
/// that they run. So `set(true)` and `set(false)` in a row are a signal to those who wait at that moment. A reset
/// empties the queue and leaves the value alone.
///
/// ```
/// use baton_sim::prelude::*;
///
/// let sim = Simulation::new();
/// let (open, aboard) = (Condition::new(false), Condition::new(0));
/// for _ in 0..3 {
///     let (open, aboard) = (open.clone(), aboard.clone());
///     spawn(move || {
///         open.wait()?;
///         aboard.update(|passengers| passengers + 1)
///     });
/// }
/// let ferry = spawn_joinable(move || aboard.wait_until(|passengers| passengers >= 3));
/// sim.run_until(5.0)?;
/// open.set(true)?;
/// sim.run()?;
/// assert_eq!(ferry.join()?, Some(3));
/// # SimResult::Ok(())
/// ```
///
/// Its [`summary`](Self::summary) has the level `queue_length`, the tallies `wait` and `gave_up_after`, and the counts
/// `served`, `served_elsewhere`, `gave_up` and `still_waiting`.
#[derive(Clone)]
#[doc(alias = "State", alias = "Gate", alias = "Signal")]
pub struct Condition<T: Clone + Send + 'static = bool>(
    pub(crate) Arc<Facility<ConditionState<T>>>,
    pub(crate) Arc<Observers<T>>,
);

impl<T: Clone + Send + 'static> Condition<T> {
    /// A condition with this value.
    ///
    /// # Panics
    /// If there is no simulation on this thread.
    #[track_caller]
    pub fn new(value: T) -> Condition<T> {
        Condition(
            Facility::new(ConditionState { value, changed: false, wake: Tie::Last, stats: QueueStats::new() }),
            Arc::default(),
        )
    }

    /// The value.
    #[doc(alias = "state")]
    #[track_caller]
    pub fn value(&self) -> T {
        self.0.station.read(|state, _| state.value.clone())
    }

    /// Sets the value, wakes those who wait for it, and then tells the observers.
    ///
    /// # Errors
    /// `Misuse` if it belongs to another simulation.
    #[track_caller]
    pub fn set(&self, value: T) -> SimResult {
        let new = value.clone();
        // The old value's destructor runs after the lock is released.
        drop(self.0.station.call(|state, _| {
            self.0.station.label.emit_call(Call::Set);
            state.changed = true;
            Ok(std::mem::replace(&mut state.value, new))
        })?);
        self.1.tell(value);
        Ok(())
    }

    /// [`set`](Self::set)s it to a function of its value.
    ///
    /// # Errors
    /// As [`set`](Self::set).
    #[track_caller]
    pub fn update(&self, change: impl FnOnce(T) -> T) -> SimResult {
        self.set(change(self.value()))
    }

    /// A value that passes `test`, as something to [`Wait`] for. The test runs at once and at every `set`, and must not
    /// use this condition.
    pub fn until(&self, test: impl Fn(T) -> bool + Send + 'static) -> Until<'_, T> {
        Until(PendingRequest::new(&self.0.station, ConditionRequest { passes: Box::new(test), grant: None }))
    }

    /// Suspends the caller [`until`](Self::until) the value passes `test`, and returns the value that did.
    ///
    /// # Errors
    /// As [`Wait::wait`].
    #[track_caller]
    pub fn wait_until(&self, test: impl Fn(T) -> bool + Send + 'static) -> SimResult<T> {
        self.until(test).wait()
    }

    /// Calls `observer` with the value after every `set`, changed or not.
    #[doc(alias = "addObserver")]
    pub fn add_observer(&self, observer: impl Fn(T) + Send + Sync + 'static) -> ObserverId {
        self.1.add(observer)
    }

    /// Removes an observer, and says whether it was there.
    #[doc(alias = "deleteObserver")]
    pub fn remove_observer(&self, observer: &ObserverId) -> bool {
        self.1.remove(observer)
    }

    facility_methods!();
}

impl Condition {
    /// Its being true, as something to [`Wait`] for.
    pub fn until_true(&self) -> Until<'_, bool> {
        self.until(|value| value)
    }

    /// Suspends the caller until it is true.
    ///
    /// # Errors
    /// As [`Wait::wait`].
    #[doc(alias = "waitFor")]
    #[inline]
    #[track_caller]
    pub fn wait(&self) -> SimResult {
        self.until_true().wait().map(drop)
    }

    /// The woken run before all else that is due, as in SSJ.
    pub(crate) fn waking_first(self) -> Condition {
        self.0.station.configure(|state| state.wake = Tie::First);
        self
    }

    /// SSJ's `init`: forgets the waiters without telling them, sets the value, and tells the observers.
    #[track_caller]
    pub(crate) fn init(&self, value: bool) -> SimResult {
        self.0.init(|state| state.value = value)?;
        self.1.tell(value);
        Ok(())
    }
}

impl<T: Clone + Send + fmt::Debug + 'static> fmt::Debug for Condition<T> {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.debug_struct("Condition")
            .field("name", &self.name())
            .field("value", &self.value())
            .field("waiting", &self.number_waiting())
            .finish()
    }
}

/// A value of a [`Condition`] that passes a test, as something to [`Wait`] for.
#[must_use = "nothing happens until this is waited for"]
pub struct Until<'a, T: Clone + Send + 'static>(PendingRequest<ConditionState<T>, &'a Station<ConditionState<T>>>);

impl<T: Clone + Send + 'static> Wait for Until<'_, T> {
    type Output = T;

    fn enlist(&mut self, wait: WaitId) -> SimResult {
        self.0.enlist(wait)
    }

    fn collect(&mut self) -> Option<T> {
        self.0.collect()?.grant
    }
}

impl<T: Clone + Send + 'static> fmt::Debug for Until<'_, T> {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.debug_tuple("Until").field(&self.0.station().name()).finish()
    }
}
