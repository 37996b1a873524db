//! J-Sim's words for the library's semaphore.

use crate::error::SimResult;
use crate::process::Sealed;
use crate::resource::Semaphore;

/// The library's [`Semaphore`], which gets J-Sim's methods from [`JSimSemaphoreControl`].
///
/// ```
/// use baton_sim::jsim::prelude::*;
///
/// let sim = Simulation::new();
/// let guard = JSimSemaphore::new(1).named("guard");
/// for _ in 0..2 {
///     let guard = guard.clone();
///     spawn(move || {
///         guard.p()?;
///         hold(3.0)?;
///         guard.v()
///     });
/// }
/// while sim.step()? {}
/// assert_eq!((current_time(), guard.get_counter()), (6.0, 1));
/// # SimResult::Ok(())
/// ```
pub type JSimSemaphore = Semaphore;

/// The methods of a [`JSimSemaphore`].
pub trait JSimSemaphoreControl: Sealed {
    /// Takes a unit without giving up control, or else queues for one.
    ///
    /// # Errors
    /// As [`Semaphore::acquire`].
    #[doc(alias = "P")]
    fn p(&self) -> SimResult;

    /// Schedules the first waiter now and leaves the counter alone; with no waiter, adds one to it.
    ///
    /// # Errors
    /// As [`Semaphore::release`].
    #[doc(alias = "V")]
    fn v(&self) -> SimResult;

    /// The number of free units.
    #[doc(alias = "getCounter")]
    fn get_counter(&self) -> u64;

    /// The number of processes in its queue.
    #[doc(alias = "getNumberOfWaitingProcesses")]
    fn get_number_of_waiting_processes(&self) -> usize;
}

impl Sealed for Semaphore {}

impl JSimSemaphoreControl for Semaphore {
    #[inline(always)]
    #[track_caller]
    fn p(&self) -> SimResult {
        self.acquire()
    }

    #[inline]
    #[track_caller]
    fn v(&self) -> SimResult {
        self.release()
    }

    fn get_counter(&self) -> u64 {
        self.available()
    }

    fn get_number_of_waiting_processes(&self) -> usize {
        self.number_waiting()
    }
}
