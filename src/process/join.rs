//! Waiting for a process to end, and for what it returns.

use super::{ProcessHandle, Sealed, spawn};
use crate::engine;
use crate::error::SimResult;
use crate::kernel::{Kernel, ObjectKind, ProcessId, Tie, WaitId};
use crate::simulation::Shared;
use crate::wait::{Lane, PendingRequest, Queue, Rule, Station, Wait};
use std::{fmt, sync::Arc};

struct End {
    process: ProcessId,
    reached: bool,
}

impl Rule for End {
    /// Where the waiter goes among all that is due.
    type Request = Tie;
    const KIND: ObjectKind = ObjectKind::ProcessEnd;

    /// Waiters run in the order in which they came, so those that go first are woken from the back.
    fn serve(&mut self, queue: &mut Queue<Tie>) {
        if self.reached {
            let waiters = queue.iter(Lane::Take).map(|(key, waiter)| (key, waiter.request));
            let (first, last): (Vec<_>, Vec<_>) = waiters.partition(|&(_, tie)| tie == Tie::First);
            for (key, tie) in first.into_iter().rev().chain(last) {
                let _ = queue.grant(key, tie);
            }
        }
    }

    fn holders(&self) -> Vec<ProcessId> {
        vec![self.process]
    }
}

/// Kept with a process that somebody waits for, and dropped when it ends.
#[derive(Default)]
struct Watchers(Option<Arc<Station<End>>>);

impl Drop for Watchers {
    fn drop(&mut self) {
        if let Some(station) = &self.0 {
            station.update(|end, _| end.reached = true);
        }
    }
}

/// The end of a process, as something to [`Wait`] for: see [`ending`].
#[must_use = "nothing happens until this is waited for"]
pub struct Ending {
    process: ProcessId,
    pending: Option<PendingRequest<End, Arc<Station<End>>>>,
    had_ended: bool,
    tie: Tie,
}

/// The end of `process`, for [`first_of`](crate::first_of) and [`all_of`](crate::all_of). Its waiters go behind all
/// that is due.
pub fn ending(process: &impl ProcessHandle) -> Ending {
    Ending::new(process.process_id(), Tie::Last)
}

impl Ending {
    pub(super) fn new(process: ProcessId, tie: Tie) -> Ending {
        Ending { process, pending: None, had_ended: false, tie }
    }
}

pub(super) fn may_await_end(kernel: &Kernel, process: ProcessId) -> SimResult {
    kernel.owns(process.sim)?;
    if kernel.current() == Some(process) { Err(kernel.misuse("a process cannot wait for its own end")) } else { Ok(()) }
}

impl Wait for Ending {
    type Output = ();

    fn enlist(&mut self, wait: WaitId) -> SimResult {
        let process = self.process;
        let watched = engine::with(|kernel| {
            may_await_end(kernel, process)?;
            self.had_ended = kernel.state(process).is_none() && kernel.claim(wait, Tie::First);
            SimResult::Ok(kernel.lifelong_attachment::<Watchers>(process).and_then(|watchers| watchers.0.clone()))
        })?;
        if self.had_ended {
            return Ok(());
        }
        let station = watched.unwrap_or_else(|| {
            let station = Station::new(End { process, reached: false });
            station.label.set_name(format!("the end of {}", process.name()));
            engine::with(|kernel| {
                kernel.lifelong_attachment::<Watchers>(process).map(|watchers| watchers.0.replace(station.clone()))
            });
            station
        });
        self.pending.insert(PendingRequest::new(station, self.tie)).enlist(wait)
    }

    fn collect(&mut self) -> Option<()> {
        if self.had_ended { Some(()) } else { self.pending.as_mut()?.collect().map(drop) }
    }
}

impl fmt::Debug for Ending {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.debug_tuple("Ending").field(&self.process).finish()
    }
}

/// A handle to a process that returns a value: see [`spawn_joinable`]. Dropping it leaves the process running.
pub struct JoinHandle<T> {
    id: ProcessId,
    value: Shared<Option<T>>,
    name: Option<Arc<str>>,
}

/// [`spawn`] for a closure that returns a value.
///
/// ```
/// use baton_sim::prelude::*;
///
/// let sim = Simulation::new();
/// spawn(|| {
///     let test = spawn_joinable(|| hold(2.0).map(|()| "negative"));
///     assert_eq!(test.join()?, Some("negative"));
///     Ok(())
/// });
/// sim.run()?;
/// # SimResult::Ok(())
/// ```
///
/// # Panics
/// If there is no simulation on this thread.
#[track_caller]
pub fn spawn_joinable<T: Send + 'static>(body: impl FnOnce() -> SimResult<T> + Send + 'static) -> JoinHandle<T> {
    let value = Shared::new(None);
    let result = value.clone();
    JoinHandle { id: spawn(move || body().map(|value| result.set(Some(value)))), value, name: None }
}

impl<T> JoinHandle<T> {
    /// Gives the process a name for errors and traces.
    #[track_caller]
    pub fn named(self, name: impl Into<String>) -> JoinHandle<T> {
        let name = name.into();
        JoinHandle { name: Some(name.as_str().into()), id: self.id.named(name), ..self }
    }

    /// Takes the value, after waiting for the process to end if need be. `None` if it was terminated instead, or the
    /// value has been taken. Once it has ended, the main program can call this too.
    ///
    /// The caller goes on behind all that is due. An error of the process stops the run, as any does: to hand one to
    /// the caller instead, return `Ok(Err(error))`.
    ///
    /// # Errors
    /// As [`Wait::wait`].
    #[track_caller]
    pub fn join(&self) -> SimResult<Option<T>> {
        let id = self.id;
        let must_wait = |kernel: &mut Kernel| kernel.current().is_some() || kernel.state(id).is_some();
        match engine::peek(|kernel| (kernel.id == id.sim).then(|| must_wait(kernel))).flatten() {
            Some(true) => ending(self).wait()?,
            None if engine::is_alive(id.sim) => engine::call(|kernel| kernel.owns(id.sim))?,
            Some(false) | None => {}
        }
        Ok(self.value.with(Option::take))
    }
}

impl<T> Sealed for JoinHandle<T> {
    fn kept_name(&self) -> Option<String> {
        self.name.as_deref().map(str::to_owned)
    }
}

impl<T> ProcessHandle for JoinHandle<T> {
    fn process_id(&self) -> ProcessId {
        self.id
    }
}

impl<T> fmt::Debug for JoinHandle<T> {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.debug_tuple("JoinHandle").field(&self.id).finish()
    }
}
