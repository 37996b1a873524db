//! What J-Sim asks of the simulation as a whole.

use crate::engine;
use crate::error::SimResult;
use crate::process::Sealed;
use crate::simulation::{Simulation, terminate};

/// J-Sim's `shutdown`, on a [`Simulation`]. Its `step` is [`Simulation::step`].
pub trait JSimSimulationControl: Sealed {
    /// Terminates every process, in order of creation, and makes this the current simulation of its thread.
    ///
    /// Their destructors have run when this returns. The clock, the queues and their statistics stay as they were, to
    /// be read. Dropping the simulation ends its processes too, so a model need not call this.
    ///
    /// # Errors
    /// The first failure of a process as it ends; the others are terminated all the same. `Misuse` inside `with`.
    ///
    /// # Panics
    /// As [`Simulation::enter`].
    fn shutdown(&self) -> SimResult;
}

impl JSimSimulationControl for Simulation {
    #[track_caller]
    fn shutdown(&self) -> SimResult {
        self.enter();
        let mut outcome = Ok(());
        for process in engine::with(|kernel| kernel.processes()) {
            outcome = outcome.and(terminate(process));
        }
        outcome
    }
}

/// The number of processes that have not ended, whether or not they have ever been activated.
///
/// # Panics
/// If there is no simulation on this thread.
#[doc(alias = "getNumberOfProcesses")]
#[track_caller]
pub fn get_number_of_processes() -> usize {
    engine::with(|kernel| kernel.processes().len())
}
