//! J-Sim's processes, their states and their verbs.

use super::post::Mailbox;
use super::{JSimMessageBox, own_box};
use crate::engine;
use crate::error::SimResult;
use crate::kernel::{Kernel, ObjectKind, ProcessId, RunState, Tie, When};
use crate::process::{ProcessBody, ProcessHandle, Seal, hold, name_of, query};
use crate::wait::{Lane, Rule};
use std::{fmt, sync::Arc};

/// The body of a process: Java's `extends JSimProcess`. [`Process::new`](crate::Process::new),
/// [`named`](crate::Process::named) and [`construct`](crate::Process::construct) make a passive process of it.
///
/// `life` takes `&self`, because models call methods on a process while it is suspended. Keep what changes in a
/// [`Shared`](crate::Shared).
///
/// ```
/// use baton_sim::jsim::prelude::*;
///
/// struct Clock {
///     ticks: Shared<u32>,
/// }
///
/// impl JSimProcess for Clock {
///     fn life(&self) -> SimResult {
///         loop {
///             hold(1.0)?;
///             self.ticks.with(|ticks| *ticks += 1);
///         }
///     }
/// }
///
/// let sim = Simulation::new();
/// let clock = Process::named("clock", Clock { ticks: Shared::new(0) });
/// clock.activate(5.0)?;
/// while current_time() < 8.0 && sim.step()? {}
/// assert_eq!(clock.ticks.get(), 3);
/// # SimResult::Ok(())
/// ```
pub trait JSimProcess: Send + Sync + 'static {
    /// What the process does. Returning ends it. As in J-Sim, it may be left out, and then does nothing.
    ///
    /// # Errors
    /// [`Terminated`](crate::SimError::Terminated), which is Java's `JSimProcessDeath`, ends it too, and after `Restart` it
    /// can start again. Any other error stops the run.
    #[doc(alias = "JSimProcessDeath")]
    fn life(&self) -> SimResult {
        Ok(())
    }
}

/// So that subclasses of one base can share a list, as `Process<Box<dyn Base>>`.
impl<T: JSimProcess + ?Sized> JSimProcess for Box<T> {
    fn life(&self) -> SimResult {
        T::life(self)
    }
}

impl<T: JSimProcess + ?Sized> JSimProcess for Arc<T> {
    fn life(&self) -> SimResult {
        T::life(self)
    }
}

/// Marks the bodies that implement [`JSimProcess`].
#[derive(Debug)]
pub struct JSim;

impl<T: JSimProcess> ProcessBody<JSim> for T {
    fn live(&self, _: Seal) -> SimResult {
        self.life()
    }
}

/// What a process is doing. It prints in words, such as `blocked on semaphore`.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash)]
#[non_exhaustive]
pub enum JSimProcessState {
    /// It waits to be activated, perhaps for the first time.
    #[doc(alias = "NEW")]
    Passive,
    /// It is on the event list.
    Scheduled,
    /// It is running.
    Active,
    /// It is in a semaphore's queue.
    BlockedOnSemaphore,
    /// It waits for its message to be taken.
    BlockedOnMessageSend,
    /// It waits for a message.
    BlockedOnMessageReceive,
    /// It waits for something that J-Sim does not have, such as a resource.
    Blocked,
    /// It has ended.
    Terminated,
}

impl JSimProcessState {
    #[inline]
    fn of(kernel: &Kernel, id: ProcessId) -> Self {
        match kernel.state(id) {
            None => Self::Terminated,
            Some(RunState::Running) => Self::Active,
            Some(_) if kernel.due(id).is_some() => Self::Scheduled,
            Some(_) if kernel.movable(id) => Self::Passive,
            Some(_) => match kernel.places(id).first().map(|(station, key)| (station.kind(), Lane::of(*key))) {
                Some((ObjectKind::Semaphore, _)) => Self::BlockedOnSemaphore,
                Some((Mailbox::KIND, Lane::Put)) => Self::BlockedOnMessageSend,
                Some((Mailbox::KIND, Lane::Take)) => Self::BlockedOnMessageReceive,
                _ => Self::Blocked,
            },
        }
    }
}

impl fmt::Display for JSimProcessState {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.pad(match self {
            Self::Passive => "passive",
            Self::Scheduled => "scheduled",
            Self::Active => "active",
            Self::BlockedOnSemaphore => "blocked on semaphore",
            Self::BlockedOnMessageSend => "blocked on message send",
            Self::BlockedOnMessageReceive => "blocked on message receive",
            Self::Blocked => "blocked",
            Self::Terminated => "terminated",
        })
    }
}

/// J-Sim's verbs, on every handle to a process, in whichever vocabulary its body is written.
///
/// Where JavaSim's verbs ignore a process in the wrong state, these refuse it.
///
/// # Panics
/// The queries that return no `SimResult` panic for a handle from another simulation that still exists.
pub trait JSimControl: ProcessHandle {
    /// Schedules it at the absolute `time`, behind all that is due then. The caller keeps running.
    ///
    /// # Errors
    /// `Misuse` unless it is passive and of this simulation, and `time` is finite and not in the past.
    #[inline]
    #[track_caller]
    fn activate(&self, time: f64) -> SimResult {
        activate(self, When::At(time, Tie::Last))
    }

    /// [`activate`](Self::activate) at the present time.
    ///
    /// # Errors
    /// `Misuse` unless it is passive and of this simulation.
    #[doc(alias = "activateNow")]
    #[inline]
    #[track_caller]
    fn activate_now(&self) -> SimResult {
        activate(self, When::Delay(0.0, Tie::Last))
    }

    /// Takes it off the event list, which makes it passive. Activated again, it returns from the call that it is in.
    ///
    /// # Errors
    /// `Misuse` unless it is scheduled and of this simulation.
    #[track_caller]
    fn cancel(&self) -> SimResult {
        let id = self.process_id();
        engine::call(|kernel| {
            require(kernel, self, JSimProcessState::Scheduled, "cancelled")?;
            kernel.unschedule(id);
            Ok(())
        })
    }

    /// Whether it is passive, and so can be activated. One that is blocked or has ended is not idle.
    #[doc(alias = "isIdle")]
    #[inline]
    #[track_caller]
    fn is_idle(&self) -> bool {
        self.get_process_state() == JSimProcessState::Passive
    }

    /// What it is doing.
    #[doc(alias = "getProcessState", alias = "getProcessStateAsString")]
    #[inline]
    #[track_caller]
    fn get_process_state(&self) -> JSimProcessState {
        let id = self.process_id();
        query(id, |kernel| JSimProcessState::of(kernel, id)).unwrap_or(JSimProcessState::Terminated)
    }

    /// The time for which it is scheduled. In every other state it is `None`, which is Java's `NEVER`.
    #[doc(alias = "getScheduleTime")]
    #[track_caller]
    fn get_schedule_time(&self) -> Option<f64> {
        let id = self.process_id();
        query(id, |kernel| kernel.due(id)).flatten()
    }

    /// Its name. Once it has ended, a [`Process`](crate::Process) still knows the name that it was made with, and a
    /// [`ProcessId`] only its number.
    #[doc(alias = "getName", alias = "getProcessName")]
    #[track_caller]
    fn get_name(&self) -> String {
        match self.kept_name() {
            Some(name) if self.get_process_state() == JSimProcessState::Terminated => name,
            _ => self.process_id().name(),
        }
    }

    /// How many processes its simulation had made before it.
    #[doc(alias = "getProcessNumber")]
    fn get_process_number(&self) -> u64 {
        self.process_id().serial - 1
    }

    /// Its own box, which gets the messages that are sent straight to it. The box outlasts a reset and the process.
    ///
    /// # Errors
    /// `Misuse` if it belongs to another simulation.
    #[doc(alias = "getMessageBox")]
    #[track_caller]
    fn get_message_box(&self) -> SimResult<JSimMessageBox> {
        own_box::of(self.process_id())
    }
}

impl<P: ProcessHandle + ?Sized> JSimControl for P {}

#[inline]
#[track_caller]
fn activate(process: &(impl ProcessHandle + ?Sized), when: When) -> SimResult {
    let id = process.process_id();
    engine::call(|kernel| {
        require(kernel, process, JSimProcessState::Passive, "activated")?;
        kernel.place(id, kernel.position(Some(id), when)?);
        Ok(())
    })
}

#[inline]
fn require(
    kernel: &Kernel,
    process: &(impl ProcessHandle + ?Sized),
    needed: JSimProcessState,
    done: &str,
) -> SimResult {
    let id = process.process_id();
    kernel.owns(id.sim)?;
    match JSimProcessState::of(kernel, id) {
        state if state == needed => Ok(()),
        state => {
            let name = name_of(kernel, process);
            Err(kernel.misuse(format_args!("{name} cannot be {done}: it is {state}, not {needed}")))
        }
    }
}

/// Lets all that is due now run before the caller goes on: `hold(0.0)`.
///
/// # Errors
/// As [`hold`].
#[track_caller]
pub fn reactivate() -> SimResult {
    hold(0.0)
}
