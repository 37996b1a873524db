//! SSJ's `Sim` and `Simulator`, and the static methods of `SimProcess` that act on all processes.

use super::process::{ProcessState, state};
use crate::engine;
use crate::error::{SimError, SimResult};
use crate::kernel::{Kernel, ProcessId};
use crate::simulation::{self, Simulation, Stop};

/// SSJ's executive, on a [`Simulation`]. `Sim.time()` is [`current_time`](crate::current_time), and `Sim.stop()` is
/// [`stop`].
#[doc(alias = "Sim", alias = "ProcessSimulator")]
pub trait SimulatorControl: crate::process::Sealed {
    /// Prepares another run: kills the processes, empties the event list and puts the clock back to 0. It stands for
    /// both `Sim.init` and `SimProcess.init`. A new simulation does not need it.
    ///
    /// A process that has never been scheduled is spared. The rest is as in a [`reset`](crate::reset): streams run on,
    /// tallies are left alone, and averages over time start again.
    ///
    /// # Errors
    /// As [`Simulation::reset`].
    fn init(&self) -> SimResult;

    /// Runs until [`stop`] is called or nothing is left to run.
    ///
    /// # Errors
    /// As [`Simulation::run`], and `Misuse` if nothing is scheduled.
    fn start(&self) -> SimResult<Stop>;
}

impl SimulatorControl for Simulation {
    #[track_caller]
    fn init(&self) -> SimResult {
        self.try_enter("init")?;
        let killed = kill(|kernel, id| state(kernel, id) != ProcessState::Initial);
        let reset = self.reset();
        killed.and(reset)
    }

    #[track_caller]
    fn start(&self) -> SimResult<Stop> {
        self.try_enter("start")?;
        engine::call(|kernel| match kernel.next_time().is_finite() {
            true => Ok(()),
            false => Err(kernel.misuse("nothing is scheduled: schedule an event or a process after `init`")),
        })?;
        self.run()
    }
}

/// Ends the run once the caller suspends or ends. `schedule(horizon, stop)` is SSJ's usual `EndOfSim` event.
///
/// # Errors
/// `Misuse` if there is no simulation on this thread.
#[track_caller]
pub fn stop() -> SimResult {
    engine::call(|_| Ok(()))?;
    simulation::main_resume();
    Ok(())
}

/// Kills every process, in order of creation. Events go on.
///
/// # Errors
/// [`Terminated`](SimError::Terminated) in a process, which is killed last; `Misuse` inside `with`.
#[doc(alias = "killAll")]
#[track_caller]
pub fn kill_all() -> SimResult {
    kill(|_, _| true)
}

#[track_caller]
fn kill(chosen: fn(&Kernel, ProcessId) -> bool) -> SimResult {
    simulation::refuse_inside_with("kill")?;
    let victims = engine::call(|kernel| {
        let mut victims = kernel.processes();
        victims.retain(|&id| chosen(kernel, id));
        if let Some(caller) = victims.iter().position(|&id| kernel.current() == Some(id)) {
            let caller = victims.remove(caller);
            victims.push(caller);
        }
        // Otherwise the units of each victim would be granted to the next, and count in the statistics.
        victims.iter().for_each(|&id| kernel.close_wait(id));
        Ok(victims)
    })?;
    let mut first_error: Option<SimError> = None;
    for victim in victims {
        first_error = first_error.or(simulation::terminate(victim).err());
    }
    first_error.map_or(Ok(()), Err)
}
