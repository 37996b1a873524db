//! JavaSim's verbs.

use super::{ProcessHandle, name_of, passivate};
use crate::engine;
use crate::error::SimResult;
use crate::kernel::{Kernel, ProcessId, RunState, Tie, When};
use crate::simulation;

/// JavaSim's verbs, on every handle to a process.
///
/// A process is *scheduled* while it runs or is on the event list. The `activate` forms schedule one that is not, and
/// otherwise do nothing. The `reactivate` forms also move one that is, and suspend it if it is the caller. Neither
/// does anything to a process that has ended, or that waits for a semaphore, a resource or a store. Whoever activates
/// another keeps running.
///
/// # Errors
/// `Misuse`, with nothing changed, for a time in the past or not finite, for a place beside a process that is not on
/// the event list, and for a handle from another simulation. A verb that suspends the caller can return what
/// [`hold`](crate::hold) can.
///
/// # Panics
/// The queries that return no `SimResult` panic for a handle from another simulation that still exists.
pub trait ProcessControl: ProcessHandle {
    /// Schedules it now, ahead of all that is due.
    #[doc(alias = "Activate", alias = "resumeProcess")]
    #[inline]
    #[track_caller]
    fn activate(&self) -> SimResult {
        activate(self.process_id(), When::Delay(0.0, Tie::First))
    }

    /// Schedules it at `time`, behind all that is due then.
    #[doc(alias = "activateAt")]
    #[track_caller]
    fn activate_at(&self, time: f64) -> SimResult {
        activate(self.process_id(), When::At(time, Tie::Last))
    }

    /// Schedules it at `time`, ahead of all that is due then: `activateAt(time, true)`.
    #[track_caller]
    fn activate_at_prior(&self, time: f64) -> SimResult {
        activate(self.process_id(), When::At(time, Tie::First))
    }

    /// Schedules it after `delay`, behind all that is due then.
    #[doc(alias = "activateDelay")]
    #[track_caller]
    fn activate_delay(&self, delay: f64) -> SimResult {
        activate(self.process_id(), When::Delay(delay, Tie::Last))
    }

    /// Schedules it after `delay`, ahead of all that is due then: `activateDelay(delay, true)`.
    #[track_caller]
    fn activate_delay_prior(&self, delay: f64) -> SimResult {
        activate(self.process_id(), When::Delay(delay, Tie::First))
    }

    /// Schedules it just before `other`, at the same time.
    #[doc(alias = "activateBefore")]
    #[track_caller]
    fn activate_before(&self, other: &impl ProcessHandle) -> SimResult {
        activate(self.process_id(), When::Before(other.process_id()))
    }

    /// Schedules it just after `other`, at the same time.
    #[doc(alias = "activateAfter")]
    #[track_caller]
    fn activate_after(&self, other: &impl ProcessHandle) -> SimResult {
        activate(self.process_id(), When::After(other.process_id()))
    }

    /// [`activate`](Self::activate), also if it is scheduled.
    #[doc(alias = "ReActivate")]
    #[track_caller]
    fn reactivate(&self) -> SimResult {
        reactivate(self.process_id(), When::Delay(0.0, Tie::First))
    }

    /// [`activate_at`](Self::activate_at), also if it is scheduled.
    #[doc(alias = "reactivateAt")]
    #[track_caller]
    fn reactivate_at(&self, time: f64) -> SimResult {
        reactivate(self.process_id(), When::At(time, Tie::Last))
    }

    /// [`activate_at_prior`](Self::activate_at_prior), also if it is scheduled.
    #[track_caller]
    fn reactivate_at_prior(&self, time: f64) -> SimResult {
        reactivate(self.process_id(), When::At(time, Tie::First))
    }

    /// [`activate_delay`](Self::activate_delay), also if it is scheduled.
    #[doc(alias = "reactivateDelay")]
    #[track_caller]
    fn reactivate_delay(&self, delay: f64) -> SimResult {
        reactivate(self.process_id(), When::Delay(delay, Tie::Last))
    }

    /// [`activate_delay_prior`](Self::activate_delay_prior), also if it is scheduled.
    #[track_caller]
    fn reactivate_delay_prior(&self, delay: f64) -> SimResult {
        reactivate(self.process_id(), When::Delay(delay, Tie::First))
    }

    /// [`activate_before`](Self::activate_before), also if it is scheduled.
    #[doc(alias = "reactivateBefore")]
    #[track_caller]
    fn reactivate_before(&self, other: &impl ProcessHandle) -> SimResult {
        reactivate(self.process_id(), When::Before(other.process_id()))
    }

    /// [`activate_after`](Self::activate_after), also if it is scheduled.
    #[doc(alias = "reactivateAfter")]
    #[track_caller]
    fn reactivate_after(&self, other: &impl ProcessHandle) -> SimResult {
        reactivate(self.process_id(), When::After(other.process_id()))
    }

    /// Takes it off the event list; activated again, it returns from its `hold`. It ends no wait. On the caller, this
    /// is [`passivate`].
    #[doc(alias = "Cancel")]
    #[track_caller]
    fn cancel(&self) -> SimResult {
        let id = self.process_id();
        let is_caller = engine::call(|kernel| {
            kernel.owns(id.sim)?;
            kernel.unschedule(id);
            Ok(kernel.current() == Some(id))
        })?;
        if is_caller { passivate() } else { Ok(()) }
    }

    /// Ends it for good. Its blocking call returns [`Terminated`](crate::SimError::Terminated), and its destructors
    /// have run when this returns.
    ///
    /// On the caller itself, this returns that error, so with `?` nothing after it runs, unlike in Java. A process that
    /// is itself inside `terminate` or `reset` is only marked, and that call returns the error. Inside `with`, this is
    /// refused.
    #[track_caller]
    fn terminate(&self) -> SimResult {
        simulation::terminate(self.process_id())
    }

    /// Whether it is neither running nor on the event list.
    #[must_use]
    #[track_caller]
    fn idle(&self) -> bool {
        self.evtime().is_none()
    }

    /// The same as [`idle`](Self::idle), as in JavaSim.
    #[must_use = "this only asks: `cancel` makes a process passive"]
    #[track_caller]
    fn passivated(&self) -> bool {
        self.idle()
    }

    /// Whether it has ended or been terminated.
    #[must_use = "this only asks: `terminate` ends a process"]
    #[track_caller]
    fn terminated(&self) -> bool {
        let id = self.process_id();
        query(id, |kernel| kernel.state(id)).flatten().is_none()
    }

    /// The time for which it is scheduled, which is now if it is running. `None` is Java's `NEVER`.
    #[doc(alias = "NEVER")]
    #[must_use]
    #[track_caller]
    fn evtime(&self) -> Option<f64> {
        let id = self.process_id();
        query(id, |kernel| evtime(kernel, id)).flatten()
    }

    /// Moves it to `time`, behind all that is due then. It must be on the event list.
    #[doc(alias = "setEvtime")]
    #[track_caller]
    fn set_evtime(&self, time: f64) -> SimResult {
        let id = self.process_id();
        engine::call(|kernel| {
            kernel.owns(id.sim)?;
            if kernel.due(id).is_none() {
                return Err(kernel.misuse(format_args!("{} is not on the event list", name_of(kernel, self))));
            }
            kernel.place(id, kernel.position(Some(id), When::At(time, Tie::Last))?);
            Ok(())
        })
    }

    /// The process that follows it on the event list, or the first one if it is running. It must not be idle.
    #[doc(alias = "nextEv")]
    #[track_caller]
    fn next_ev(&self) -> SimResult<Option<ProcessId>> {
        let id = self.process_id();
        engine::call(|kernel| {
            kernel.owns(id.sim)?;
            match evtime(kernel, id) {
                Some(_) => Ok(kernel.process_after(id)),
                None => Err(kernel.misuse(format_args!("{} is idle, so nothing follows it", name_of(kernel, self)))),
            }
        })
    }
}

impl<P: ProcessHandle + ?Sized> ProcessControl for P {}

fn evtime(kernel: &Kernel, id: ProcessId) -> Option<f64> {
    if kernel.state(id)? == RunState::Running { Some(kernel.now()) } else { kernel.due(id) }
}

#[inline]
#[track_caller]
fn activate(id: ProcessId, when: When) -> SimResult {
    engine::call(|kernel| {
        kernel.owns(id.sim)?;
        if kernel.due(id).is_none() && kernel.movable(id) {
            kernel.place(id, kernel.position(Some(id), when)?);
            return Ok(());
        }
        refuse_nonsense(kernel, id, when)
    })
}

/// As in JavaSim, a verb that does nothing to a live process does not look at the clock or the event list. But a place
/// that could never be right is still refused.
fn refuse_nonsense(kernel: &Kernel, id: ProcessId, when: When) -> SimResult {
    match when {
        _ if kernel.state(id).is_none() => Ok(()),
        When::At(time, _) | When::Delay(time, _) if time.is_finite() => Ok(()),
        When::At(..) | When::Delay(..) => kernel.position(None, when).map(drop),
        When::Before(other) | When::After(other) => kernel.owns(other.sim),
    }
}

#[track_caller]
fn reactivate(id: ProcessId, when: When) -> SimResult {
    let is_caller = engine::call(|kernel| {
        kernel.owns(id.sim)?;
        if kernel.movable(id) {
            kernel.place(id, kernel.position(Some(id), when)?);
        } else if kernel.current() == Some(id) {
            return Ok(true);
        } else {
            refuse_nonsense(kernel, id, when)?;
        }
        Ok(false)
    })?;
    if is_caller { engine::block(|kernel| kernel.sleep(when)) } else { Ok(()) }
}

/// Asks the kernel about a process. `None` if its simulation has gone; a panic if that is alive but not current.
#[inline]
#[track_caller]
pub(crate) fn query<R>(id: ProcessId, f: impl FnOnce(&mut Kernel) -> R) -> Option<R> {
    let answer = engine::peek(|kernel| (kernel.id == id.sim).then(|| f(kernel))).flatten();
    if answer.is_none() && engine::is_alive(id.sim) {
        panic!("{}", engine::misuse("this handle belongs to another simulation, which is not current on this thread"));
    }
    answer
}
