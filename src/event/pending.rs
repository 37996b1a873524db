//! Walking the event list.

use super::{Event, SimulationEvent};
use crate::engine;
use crate::error::SimResult;
use crate::kernel::{Kernel, ProcessId};
use std::fmt;

/// An entry of the event list, as [`pending`] found it: a process, an event, or a timer of the library's own, such as
/// that of a [`timeout`](crate::timeout).
#[derive(Clone, Debug)]
pub struct Pending {
    time: f64,
    name: String,
    process: Option<ProcessId>,
    event: Option<Event>,
}

impl Pending {
    /// The time at which it is due.
    #[must_use]
    pub fn time(&self) -> f64 {
        self.time
    }

    /// Its name, as in errors and traces.
    #[must_use]
    pub fn name(&self) -> &str {
        &self.name
    }

    /// The process, if it is one.
    #[must_use]
    pub fn process(&self) -> Option<ProcessId> {
        self.process
    }

    /// The event, if it is one.
    #[must_use]
    pub fn event(&self) -> Option<&Event> {
        self.event.as_ref()
    }
}

impl fmt::Display for Pending {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        write!(f, "{} : {}", self.time, self.name)
    }
}

/// All that is on the event list, in the order in which it will run. This is a copy, so a loop over it may cancel and
/// schedule.
///
/// ```
/// use baton_sim::{event::pending, prelude::*};
///
/// let _sim = Simulation::new();
/// schedule(2.5, || Ok(()))?.named("closing");
/// spawn(|| Ok(())).named("porter");
/// let lines: Vec<_> = pending().iter().map(|entry| entry.to_string()).collect();
/// assert_eq!(lines, ["0 : porter", "2.5 : closing"]);
/// # SimResult::Ok(())
/// ```
///
/// # Panics
/// If there is no simulation on this thread.
#[doc(alias = "getEventList", alias = "listIterator")]
#[must_use]
#[track_caller]
pub fn pending() -> Vec<Pending> {
    engine::with(|kernel| {
        let entry = |id: ProcessId| {
            let (process, event) = ((!id.is_event()).then_some(id), Event::in_row(kernel, id));
            Some(Pending { time: kernel.due(id)?, name: kernel.name(id), process, event })
        };
        kernel.scheduled().into_iter().filter_map(entry).collect()
    })
}

/// The pending event of type `T` that will occur first. Finding it sorts the whole event list.
///
/// # Panics
/// If there is no simulation on this thread.
#[doc(alias = "getFirstOfClass")]
#[must_use]
#[track_caller]
pub fn first_pending<T: SimulationEvent>() -> Option<Event<T>> {
    engine::with(|kernel| first_in(kernel))
}

/// Cancels the [`first_pending`] event of type `T`, and says whether there was one. SSJ's `Event.cancel(type)`.
///
/// # Errors
/// `Misuse` if there is no simulation on this thread.
#[track_caller]
pub fn cancel_first<T: SimulationEvent>() -> SimResult<bool> {
    match engine::call(|kernel| Ok(first_in::<T>(kernel)))? {
        Some(event) => event.cancel(),
        None => Ok(false),
    }
}

/// The kernel keeps a handle to each event, so none of the model's is dropped here.
fn first_in<T: SimulationEvent>(kernel: &Kernel) -> Option<Event<T>> {
    kernel.scheduled().into_iter().find_map(|id| Event::in_row(kernel, id)?.downcast())
}
