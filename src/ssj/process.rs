//! SSJ's `SimProcess`.

use crate::engine;
use crate::error::SimResult;
use crate::kernel::{Kernel, ProcessId, RunState, Tie, When};
use crate::process::{ProcessBody, ProcessHandle, Seal, hold, name_of, passivate, query};
use crate::simulation::terminate;
use crate::wait::withdraw;
use std::{fmt, sync::Arc};

/// The body of a process: SSJ's `extends SimProcess`. [`Process::new`](crate::Process::new) makes the process, and
/// [`SimProcessControl`] has its verbs.
#[doc(alias = "AbstractSimProcess")]
pub trait SimProcess: Send + Sync + 'static {
    /// The life of the process. Returning ends it.
    ///
    /// # Errors
    /// `Terminated` ends it too. Any other error stops the run.
    fn actions(&self) -> SimResult;
}

/// So that subclasses of one base can share a list, as `Process<Box<dyn Base>>`.
impl<T: SimProcess + ?Sized> SimProcess for Box<T> {
    fn actions(&self) -> SimResult {
        T::actions(self)
    }
}

impl<T: SimProcess + ?Sized> SimProcess for Arc<T> {
    fn actions(&self) -> SimResult {
        T::actions(self)
    }
}

/// Marks the bodies that implement [`SimProcess`].
#[derive(Debug)]
pub struct Ssj;

impl<T: SimProcess> ProcessBody<Ssj> for T {
    fn live(&self, _: Seal) -> SimResult {
        self.actions()
    }
}

/// The five states of a process.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash)]
#[non_exhaustive]
pub enum ProcessState {
    /// It has not been scheduled yet.
    Initial,
    /// It has control.
    Executing,
    /// It is on the event list.
    Delayed,
    /// It waits for something else than time.
    Suspended,
    /// It has ended or been killed.
    Dead,
}

impl fmt::Display for ProcessState {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.pad(match self {
            ProcessState::Initial => "initial",
            ProcessState::Executing => "executing",
            ProcessState::Delayed => "delayed",
            ProcessState::Suspended => "suspended",
            ProcessState::Dead => "dead",
        })
    }
}

/// SSJ's verbs, on every handle to a process, whatever vocabulary its body is written in.
///
/// # Errors
/// `Misuse`, with nothing changed, for a process in another state than the verb asks for, for a delay that is negative
/// or not finite, and for a handle from another simulation.
///
/// # Panics
/// The queries that return no `SimResult` panic for a handle from another simulation that still exists.
pub trait SimProcessControl: ProcessHandle {
    /// Starts an initial process after `delay`, behind all that is due then.
    #[track_caller]
    fn schedule(&self, delay: f64) -> SimResult {
        place(self, "schedule", ProcessState::Initial, When::Delay(delay, Tie::Last))
    }

    /// Starts an initial process now, ahead of all that is due.
    #[doc(alias = "scheduleNext")]
    #[track_caller]
    fn schedule_next(&self) -> SimResult {
        place(self, "schedule_next", ProcessState::Initial, When::Delay(0.0, Tie::First))
    }

    /// Moves a delayed process to `delay` from now, behind all that is due then.
    #[track_caller]
    fn reschedule(&self, delay: f64) -> SimResult {
        place(self, "reschedule", ProcessState::Delayed, When::Delay(delay, Tie::Last))
    }

    /// Makes a delayed process suspended. On the caller, this is [`suspend`].
    #[track_caller]
    fn suspend(&self) -> SimResult {
        if current_process() == Some(self.process_id()) { passivate() } else { take_off(self, "suspend") }
    }

    /// Makes a suspended, delayed or initial process due now, ahead of all that is due. The caller keeps running.
    ///
    /// A process that waits for one of SSJ's resources, bins or conditions leaves the queue, and its call returns
    /// `false`. One in any other wait that ignores activation is refused: interrupt it instead.
    #[track_caller]
    fn resume(&self) -> SimResult {
        let id = self.process_id();
        let was_waiting = engine::call(|kernel| {
            kernel.owns(id.sim)?;
            if !kernel.movable(id) {
                let why = match state(kernel, id) {
                    ProcessState::Suspended => "in a wait that only `interrupt_with` or a `timeout` can end".to_owned(),
                    other => other.to_string(),
                };
                return Err(kernel.misuse(format_args!("{} cannot be resumed: it is {why}", name_of(kernel, self))));
            }
            let was_waiting = kernel.wait_style(id).is_some();
            kernel.close_wait(id);
            kernel.place_now(id, Tie::First);
            Ok(was_waiting)
        })?;
        if was_waiting {
            withdraw(id);
        }
        Ok(())
    }

    /// Makes a delayed process suspended. Java's result is always `true`, so there is none.
    #[track_caller]
    fn cancel(&self) -> SimResult {
        take_off(self, "cancel")
    }

    /// Ends a live process. Its blocking call returns [`Terminated`](crate::SimError::Terminated), and when this
    /// returns it has left its queues and given back its units. On the caller itself, this returns that error.
    #[track_caller]
    fn kill(&self) -> SimResult {
        let id = self.process_id();
        engine::call(|kernel| {
            kernel.owns(id.sim)?;
            kernel.state(id).ok_or_else(|| kernel.misuse(format_args!("{} is dead already", name_of(kernel, self))))
        })?;
        terminate(id)
    }

    /// Whether it has neither ended nor been killed.
    #[doc(alias = "isAlive")]
    #[track_caller]
    fn is_alive(&self) -> bool {
        self.get_state() != ProcessState::Dead
    }

    /// Its state.
    #[doc(alias = "getState")]
    #[track_caller]
    fn get_state(&self) -> ProcessState {
        let id = self.process_id();
        query(id, |kernel| state(kernel, id)).unwrap_or(ProcessState::Dead)
    }

    /// The time until a delayed process is due.
    #[doc(alias = "getDelay")]
    #[track_caller]
    fn get_delay(&self) -> SimResult<f64> {
        let id = self.process_id();
        engine::call(|kernel| {
            require(kernel, self, "get_delay", ProcessState::Delayed)?;
            Ok(kernel.due(id).expect("a delayed process is on the calendar") - kernel.now())
        })
    }
}

impl<P: ProcessHandle + ?Sized> SimProcessControl for P {}

/// The round in which a process was taken off the calendar before it had started. The kernel does not tell it from an
/// initial one, but SSJ does.
#[derive(Default)]
struct TakenOff(Option<u64>);

pub(super) fn state(kernel: &Kernel, id: ProcessId) -> ProcessState {
    let taken_off = || kernel.attached::<TakenOff>(id).is_some_and(|mark| mark.0 == Some(kernel.clock().round()));
    match kernel.state(id) {
        None => ProcessState::Dead,
        Some(RunState::Running) => ProcessState::Executing,
        Some(_) if kernel.due(id).is_some() => ProcessState::Delayed,
        Some(RunState::Unstarted) if !taken_off() => ProcessState::Initial,
        Some(_) => ProcessState::Suspended,
    }
}

fn require(kernel: &Kernel, process: &(impl ProcessHandle + ?Sized), verb: &str, wanted: ProcessState) -> SimResult {
    let id = process.process_id();
    kernel.owns(id.sim)?;
    match state(kernel, id) {
        found if found == wanted => Ok(()),
        found => {
            let name = name_of(kernel, process);
            Err(kernel.misuse(format_args!("`{verb}` needs a process that is {wanted}, but {name} is {found}")))
        }
    }
}

#[track_caller]
fn place(process: &(impl ProcessHandle + ?Sized), verb: &str, wanted: ProcessState, when: When) -> SimResult {
    let id = process.process_id();
    engine::call(|kernel| {
        require(kernel, process, verb, wanted)?;
        kernel.place(id, kernel.position(Some(id), when)?);
        Ok(())
    })
}

#[track_caller]
fn take_off(process: &(impl ProcessHandle + ?Sized), verb: &str) -> SimResult {
    let id = process.process_id();
    engine::call(|kernel| {
        require(kernel, process, verb, ProcessState::Delayed)?;
        kernel.unschedule(id);
        let round = kernel.clock().round();
        if kernel.state(id) == Some(RunState::Unstarted)
            && let Some(mark) = kernel.attachment::<TakenOff>(id)
        {
            mark.0 = Some(round);
        }
        Ok(())
    })
}

/// Suspends the caller for `delay`. It goes behind all that is due then, also when `delay` is 0.
///
/// # Errors
/// As [`hold`].
#[inline(always)]
#[track_caller]
pub fn delay(delay: f64) -> SimResult {
    hold(delay)
}

/// Suspends the caller until it is [resumed](SimProcessControl::resume).
///
/// # Errors
/// As [`passivate`].
#[inline(always)]
#[track_caller]
pub fn suspend() -> SimResult {
    passivate()
}

/// The process that is executing: Java's `this` in `actions`. In an event and in the main program there is none.
#[doc(alias = "currentProcess")]
pub fn current_process() -> Option<ProcessId> {
    engine::peek(|kernel| kernel.current()).flatten()
}
