//! A counting semaphore.

use crate::error::SimResult;
use crate::kernel::{Call, ObjectKind, Step, Tie, WaitId};
use crate::wait::{Lane, PendingRequest, Placement, Queue, Quick, Rule, Station, Wait, Waiter};
use std::{fmt, sync::Arc};

struct Counter {
    free: u64,
}

impl Rule for Counter {
    type Request = ();
    const KIND: ObjectKind = ObjectKind::Semaphore;

    #[inline(always)]
    fn serve(&mut self, queue: &mut Queue<()>) {
        if self.free > 0 && queue.len(Lane::Take) > 0 {
            self.hand_out(queue);
        }
    }

    fn leave(&mut self, _waiter: &mut Waiter<()>, granted: bool) {
        self.free = self.free.saturating_add(u64::from(granted));
    }
}

impl Counter {
    fn hand_out(&mut self, queue: &mut Queue<()>) {
        while let (1.., Some(first)) = (self.free, queue.first(Lane::Take)) {
            self.free -= u64::from(queue.grant(first, Tie::Last));
        }
    }
}

/// A count of units, with a queue that is first come, first served.
///
/// As in JavaSim, units have no owner: anybody may release one, there is no ceiling, and a process that ends keeps what
/// it took. A reset empties the queue and leaves the count alone. For units that go back by themselves, and for
/// statistics, use a [`Resource`](super::Resource).
///
/// ```
/// use baton_sim::prelude::*;
///
/// let sim = Simulation::new();
/// let booth = Semaphore::new(1).named("booth");
/// for _ in 0..3 {
///     let booth = booth.clone();
///     spawn(move || {
///         booth.acquire()?;
///         hold(2.0)?;
///         booth.release()
///     });
/// }
/// sim.run()?;
/// assert_eq!(current_time(), 6.0);
/// # SimResult::Ok(())
/// ```
#[derive(Clone)]
#[doc(alias = "JSimSemaphore")]
pub struct Semaphore(Arc<Station<Counter>>);

impl Semaphore {
    /// A semaphore with this many free units.
    ///
    /// # Panics
    /// If there is no simulation on this thread.
    #[track_caller]
    pub fn new(units: u64) -> Semaphore {
        Semaphore(Station::new(Counter { free: units }))
    }

    /// Gives it a name for errors and traces.
    #[must_use]
    pub fn named(self, name: impl Into<String>) -> Semaphore {
        self.0.label.set_name(name.into());
        self
    }

    /// Its name.
    pub fn name(&self) -> String {
        self.0.name()
    }

    /// Takes a unit, after waiting for one if need be. Activation does not end this wait.
    ///
    /// # Errors
    /// As [`Wait::wait`]. The caller then has no unit.
    #[doc(alias = "get", alias = "waitForSemaphore", alias = "wait_for_semaphore")]
    #[inline(always)]
    #[track_caller]
    pub fn acquire(&self) -> SimResult {
        let waited = self.0.wait_quickly(
            #[inline(always)]
            |_, counter, queue| match (counter.free, queue.len(Lane::Take)) {
                (0, _) => Some(Quick::Queued((), Placement::default())),
                (_, 0) => {
                    counter.free -= 1;
                    Some(Quick::Served(()))
                }
                _ => None,
            },
            |_, _, _| Some(()),
            |()| (),
        );
        match waited {
            Some(result) => result,
            None => self.acquire_slowly(),
        }
    }

    #[inline(never)]
    #[track_caller]
    fn acquire_slowly(&self) -> SimResult {
        self.unit().wait()
    }

    /// A unit, as something to wait for in [`first_of`](crate::first_of) or [`all_of`](crate::all_of).
    #[inline]
    pub fn unit(&self) -> SemaphoreUnit<'_> {
        SemaphoreUnit(PendingRequest::new(&self.0, ()))
    }

    /// Takes a unit if one is free. True is Java's `DONE`, and false its `WOULD_BLOCK`.
    ///
    /// # Errors
    /// `Misuse` if it belongs to another simulation.
    #[doc(alias = "tryGet", alias = "try_get")]
    #[track_caller]
    pub fn try_acquire(&self) -> SimResult<bool> {
        self.0.call(|counter, _| {
            self.0.label.emit_call(Call::TryAcquire);
            let taken = counter.free > 0;
            if taken {
                counter.free -= 1;
                self.0.label.emit_at_once(Step::Served, |_| ());
            }
            Ok(taken)
        })
    }

    /// Hands a unit to the first waiter, which is then due behind all that is due now; with no waiter, adds one.
    ///
    /// # Errors
    /// `Misuse` if it belongs to another simulation.
    #[inline]
    #[track_caller]
    pub fn release(&self) -> SimResult {
        self.0.call(|counter, _| {
            self.0.label.emit_at_once(Step::Released, |_| ());
            counter.free = counter.free.saturating_add(1);
            Ok(())
        })
    }

    /// The number of processes in the queue.
    #[doc(alias = "numberWaiting")]
    pub fn number_waiting(&self) -> usize {
        self.0.read(|_, queue| queue.len(Lane::Take))
    }

    /// The number of free units.
    pub fn available(&self) -> u64 {
        self.0.read(|counter, _| counter.free)
    }
}

/// One unit, as in Java.
impl Default for Semaphore {
    #[track_caller]
    fn default() -> Semaphore {
        Semaphore::new(1)
    }
}

impl fmt::Debug for Semaphore {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.debug_struct("Semaphore")
            .field("name", &self.name())
            .field("available", &self.available())
            .field("waiting", &self.number_waiting())
            .finish()
    }
}

/// A unit of a [`Semaphore`], as something to [`Wait`] for.
#[must_use = "nothing happens until this is waited for"]
pub struct SemaphoreUnit<'a>(PendingRequest<Counter, &'a Station<Counter>>);

impl Wait for SemaphoreUnit<'_> {
    type Output = ();

    #[inline]
    fn enlist(&mut self, wait: WaitId) -> SimResult {
        self.0.enlist(wait)
    }

    #[inline]
    fn collect(&mut self) -> Option<()> {
        self.0.collect()
    }
}

impl fmt::Debug for SemaphoreUnit<'_> {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.debug_tuple("SemaphoreUnit").field(&self.0.station().name()).finish()
    }
}
