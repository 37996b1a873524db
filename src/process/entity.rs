//! JavaSim's `SimulationEntity`: waits that can be interrupted. Here every process is an entity.

use super::{Ending, ProcessHandle, hold, join::may_await_end, name_of, query};
use crate::engine;
use crate::error::{Interrupt, SimError, SimResult};
use crate::kernel::{Kernel, Phase, ProcessId, Tie, WaitStyle, When};
use crate::wait::{self, Wait, await_claims};
use std::{any::Any, fmt::Debug};

/// Interrupting and triggering a process, on every handle: JavaSim's `SimulationEntity`.
pub trait SimulationEntity: ProcessHandle {
    /// JavaSim's question: whether it is in [`timed_wait`], [`wait_for`] or
    /// [`wait_for_trigger`](crate::resource::wait_for_trigger), and has been neither woken nor marked by
    /// [`trigger`](Self::trigger). Only then does [`interrupt`] accept it. In any other queue the answer is no:
    /// [`Simulation::waiting`](crate::Simulation::waiting) lists those too.
    ///
    /// # Panics
    /// If it belongs to another simulation.
    #[doc(alias = "isWaiting")]
    #[must_use]
    #[track_caller]
    fn is_waiting(&self) -> bool {
        let id = self.process_id();
        query(id, |kernel| is_waiting(kernel, id)) == Some(true)
    }

    /// Marks a process that is in a trigger queue as triggered, so that its wait succeeds however it is woken. It stays
    /// in the queue. Any other process is left alone.
    ///
    /// # Errors
    /// `Misuse` if it belongs to another simulation.
    #[track_caller]
    fn trigger(&self) -> SimResult {
        let id = self.process_id();
        engine::call(|kernel| kernel.owns(id.sim).map(|()| kernel.mark_triggered(id)))
    }

    /// Ends whatever blocking call it is in, a plain `hold` too, with [`Interrupted`](SimError::Interrupted) and this
    /// `cause`, which may be `()`. It runs next, once the caller suspends.
    ///
    /// Each interrupt is seen once, in the order of sending: one that finds the process interrupted already, or not yet
    /// started, ends its next blocking call. Something granted to it that it has not yet taken is passed on.
    ///
    /// ```
    /// use baton_sim::prelude::*;
    ///
    /// let sim = Simulation::new();
    /// let sleeper = spawn(|| {
    ///     if let Err(SimError::Interrupted(interrupt)) = hold(8.0) {
    ///         assert_eq!(interrupt.cause(), Some(&"fire alarm"));
    ///     }
    ///     Ok(())
    /// });
    /// sim.run_until(2.0)?;
    /// sleeper.interrupt_with("fire alarm")?;
    /// sim.run()?;
    /// assert_eq!(current_time(), 2.0);
    /// # SimResult::Ok(())
    /// ```
    ///
    /// # Errors
    /// `Misuse` if it has ended, is the caller, or belongs to another simulation.
    #[track_caller]
    fn interrupt_with(&self, cause: impl Any + Debug + Send + Sync) -> SimResult {
        let id = self.process_id();
        engine::call(|kernel| {
            kernel.owns(id.sim)?;
            let state = match kernel.state(id) {
                None => "has ended",
                Some(_) if kernel.current() == Some(id) => "is the caller",
                Some(_) => return Ok(()),
            };
            Err(kernel.misuse(format_args!("{} cannot be interrupted: it {state}", name_of(kernel, self))))
        })?;
        send_interrupt(id, Interrupt::because(cause));
        Ok(())
    }
}

impl<P: ProcessHandle + ?Sized> SimulationEntity for P {}

fn is_waiting(kernel: &Kernel, id: ProcessId) -> bool {
    matches!(kernel.wait_style(id), Some(WaitStyle::Entity | WaitStyle::Trigger))
}

/// Interrupts a live process of the current simulation, and takes it out of its queues.
pub(crate) fn send_interrupt(id: ProcessId, interrupt: Interrupt) {
    engine::with(|kernel| kernel.interrupt(id, interrupt));
    wait::withdraw(id);
}

/// The error of a wait that was ended with no cause given.
pub(crate) fn interrupted() -> SimError {
    SimError::Interrupted(Interrupt::default())
}

/// JavaSim's interrupt: ends the wait of a process that [is waiting](SimulationEntity::is_waiting), with
/// [`Interrupted`](SimError::Interrupted). It runs next; if `immediate`, the caller then holds for 0 to let it.
///
/// To interrupt any blocking call, and to give a cause, use [`interrupt_with`](SimulationEntity::interrupt_with).
///
/// # Errors
/// `Misuse` if the process is not waiting. If `immediate`, also those of [`hold`].
#[track_caller]
pub fn interrupt(process: &impl ProcessHandle, immediate: bool) -> SimResult {
    let id = process.process_id();
    if immediate {
        engine::may_block()?;
    }
    engine::call(|kernel| {
        kernel.owns(id.sim)?;
        if is_waiting(kernel, id) {
            return Ok(());
        }
        let state = if kernel.state(id).is_some() {
            "is not in `timed_wait`, `wait_for` or a trigger queue; `interrupt_with` ends any blocking call"
        } else {
            "has ended"
        };
        Err(kernel.misuse(format_args!("{} cannot be interrupted: it {state}", name_of(kernel, process))))
    })?;
    send_interrupt(id, Interrupt::default());
    if immediate { hold(0.0) } else { Ok(()) }
}

/// A [`hold`] that [`interrupt`] can end.
///
/// # Errors
/// As [`hold`].
#[doc(alias = "timedWait", alias = "Wait")]
#[track_caller]
pub fn timed_wait(delay: f64) -> SimResult {
    // A reset discards the time, so this ends at the next activation, as a `hold` does.
    if engine::call(|kernel| Ok(kernel.phase == Phase::Resetting))? {
        return hold(delay);
    }
    let waited = await_claims(WaitStyle::Entity, 1, |wait| {
        engine::with(|kernel| {
            kernel.position(None, When::Delay(delay, Tie::Last)).map(|position| kernel.place(wait.process, position))
        })
    });
    waited.map(drop)
}

/// Suspends the caller until `process` has ended, and then lets it go ahead of all that is due, as JavaSim does. If it
/// has ended already, this returns at once. A new model wants [`JoinHandle::join`](crate::JoinHandle::join).
///
/// # Errors
/// [`Interrupted`](SimError::Interrupted) if the caller is interrupted or activated first; `Misuse` if `process` is the
/// caller; otherwise as [`passivate`](crate::passivate).
#[doc(alias = "waitFor")]
#[track_caller]
pub fn wait_for(process: &impl ProcessHandle) -> SimResult {
    await_end(process.process_id(), false)
}

/// [`wait_for`], after a `reactivate` of `process`: Java's `waitFor(process, true)`.
///
/// # Errors
/// As [`wait_for`].
#[track_caller]
pub fn wait_for_reactivating(process: &impl ProcessHandle) -> SimResult {
    await_end(process.process_id(), true)
}

#[track_caller]
fn await_end(id: ProcessId, reactivate: bool) -> SimResult {
    // During a reset the wait begins only at the next activation, which is too late for a refusal.
    engine::may_block()?;
    engine::call(|kernel| may_await_end(kernel, id))?;
    let mut end = Ending::new(id, Tie::First);
    await_claims(WaitStyle::Entity, 1, |wait| {
        end.enlist(wait)?;
        engine::with(|kernel| {
            if reactivate && kernel.movable(id) {
                kernel.place_now(id, Tie::First);
            }
        });
        Ok(())
    })?;
    end.collect().ok_or_else(interrupted)
}
