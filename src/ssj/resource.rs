//! SSJ's `Resource`.

use super::RecordList;
use super::waiting::unless_resumed;
use crate::engine;
use crate::error::SimResult;
use crate::resource::{self, Gauge, Switch, Timing};
use crate::stats::{Accumulate, Tally};
use std::{fmt, sync::Arc};

/// The library's [`Resource`](resource::Resource), with SSJ's words and SSJ's rules.
///
/// Whatever fits overtakes, and the requests that one release satisfies run before all else that is due, in reverse
/// order of grant. Units belong to the process that requested them, and go back when it ends. A clone is another handle
/// to the same resource; [`as_ref`](AsRef::as_ref) gives the library's, for priorities, guards and breakdowns.
///
/// ```
/// use baton_sim::ssj::prelude::*;
///
/// let sim = Simulation::new();
/// let cranes = Resource::new(3).named("cranes");
/// for needed in [2, 2, 1] {
///     let cranes = cranes.clone();
///     spawn(move || {
///         cranes.request(needed)?;
///         delay(4.0)?;
///         cranes.release(needed)
///     });
/// }
/// sim.start()?;
/// assert_eq!(cranes.wait_list().stat_sojourn().sum(), 4.0); // only the second has to wait
/// # SimResult::Ok(())
/// ```
///
/// # Errors
/// Every method that changes the queue or the units gives `Misuse` for a resource of another simulation.
#[derive(Clone)]
pub struct Resource(Arc<Inner>);

struct Inner {
    pool: resource::Resource,
    waiting: RecordList,
    served: RecordList,
    collecting: Switch,
}

impl Resource {
    /// A resource of `capacity` units, whose policy is FIFO.
    ///
    /// # Panics
    /// If there is no simulation on this thread.
    #[inline]
    #[track_caller]
    pub fn new(capacity: u32) -> Resource {
        let pool = resource::Resource::new(capacity).waking_first();
        let (waiting, holders) = (RecordList::of_waiters(&pool.0), pool.clone());
        let served = RecordList::new(pool.0.gauge(Gauge::Holdings), pool.0.timing(Timing::Service), move || {
            (format!("the service list of {}", holders.name()), holders.service_list())
        });
        Resource(Arc::new(Inner { pool, waiting, served, collecting: Switch::default() }))
    }

    /// Gives it a name for errors, traces and reports.
    #[must_use]
    pub fn named(self, name: impl Into<String>) -> Resource {
        drop(self.0.pool.clone().named(name));
        self
    }

    /// Its name.
    #[doc(alias = "getName")]
    pub fn name(&self) -> String {
        self.0.pool.name()
    }

    /// Takes `units`, after waiting for them if need be, also if they are more than the capacity.
    ///
    /// Returns `false`, with no units, if the caller is [resumed](super::SimProcessControl::resume) while it waits.
    ///
    /// # Errors
    /// As [`Wait::wait`](crate::Wait::wait).
    #[inline]
    #[track_caller]
    pub fn request(&self, units: u32) -> SimResult<bool> {
        match unless_resumed(self.0.pool.request().units(units))? {
            Some(guard) => super::kept::keep(guard).map(|()| true),
            None => Ok(false),
        }
    }

    /// Gives back `units` of the caller's, from its oldest request first. The caller keeps running.
    ///
    /// # Errors
    /// `Misuse`, with nothing released, if the caller holds fewer or is no process.
    #[track_caller]
    pub fn release(&self, units: u32) -> SimResult {
        super::kept::release(&self.0.pool, units)
    }

    /// The number of units.
    #[doc(alias = "getCapacity")]
    pub fn get_capacity(&self) -> u32 {
        self.0.pool.capacity()
    }

    /// The number of free units.
    #[doc(alias = "getAvailable")]
    pub fn get_available(&self) -> u32 {
        self.0.pool.available()
    }

    /// Adds units, or takes free ones away.
    ///
    /// # Errors
    /// `Misuse` if fewer are free.
    #[doc(alias = "changeCapacity")]
    #[track_caller]
    pub fn change_capacity(&self, difference: i32) -> SimResult {
        self.resize(i64::from(self.get_capacity()) + i64::from(difference))
    }

    /// [`change_capacity`](Self::change_capacity) by whatever leads to `capacity`.
    ///
    /// # Errors
    /// As that.
    #[doc(alias = "setCapacity")]
    #[track_caller]
    pub fn set_capacity(&self, capacity: u32) -> SimResult {
        self.resize(capacity.into())
    }

    #[track_caller]
    fn resize(&self, capacity: i64) -> SimResult {
        let (old, free) = (self.get_capacity(), self.get_available());
        match u32::try_from(capacity) {
            Ok(capacity) if old.saturating_sub(capacity) <= free => self.0.pool.set_capacity(capacity),
            _ => Err(engine::misuse(format_args!(
                "the capacity of {} cannot go from {old} to {capacity}, with {free} units free",
                self.name()
            ))),
        }
    }

    /// Newcomers that must wait join the back from now on. Nobody is moved.
    #[doc(alias = "setPolicyFIFO")]
    pub fn set_policy_fifo(&self) {
        self.0.pool.set_lifo(false);
    }

    /// Newcomers that must wait join the front from now on. Nobody is moved.
    #[doc(alias = "setPolicyLIFO")]
    pub fn set_policy_lifo(&self) {
        self.0.pool.set_lifo(true);
    }

    /// Empties both lists, frees all units and restarts the probes. The processes stay in their states.
    #[track_caller]
    pub fn init(&self) -> SimResult {
        self.0.pool.init()
    }

    /// The requests that wait.
    #[doc(alias = "waitList")]
    pub fn wait_list(&self) -> &RecordList {
        &self.0.waiting
    }

    /// The requests that hold units, in order of grant.
    #[doc(alias = "servList")]
    pub fn serv_list(&self) -> &RecordList {
        &self.0.served
    }

    /// Restarts all probes, or stops them where they are. Unlike SSJ's, they collect without being asked.
    ///
    /// # Errors
    /// `Misuse` if it is switched on twice in a row, which would lose what has been collected.
    #[doc(alias = "setStatCollecting")]
    #[track_caller]
    pub fn set_stat_collecting(&self, on: bool) -> SimResult {
        self.0.collecting.turn(on, || self.name())?;
        self.0.waiting.follow_owner(on);
        self.0.served.follow_owner(on);
        self.0.pool.0.set_collecting(on);
        if on { self.init_stat() } else { Ok(()) }
    }

    /// Restarts all probes from their present levels. Requests keep their times.
    ///
    /// # Errors
    /// As in SSJ, `Misuse` unless [`set_stat_collecting`](Self::set_stat_collecting) has switched them on.
    #[doc(alias = "initStat")]
    #[track_caller]
    pub fn init_stat(&self) -> SimResult {
        self.0.collecting.require(|| self.name()).map(|()| self.0.pool.0.restart_statistics())
    }

    /// The live probe of the capacity over time.
    #[doc(alias = "statOnCapacity")]
    #[inline]
    pub fn stat_on_capacity(&self) -> Accumulate {
        self.0.pool.0.gauge(Gauge::Capacity)
    }

    /// The live probe of the number of units in use over time.
    #[doc(alias = "statOnUtil")]
    #[inline]
    pub fn stat_on_util(&self) -> Accumulate {
        self.0.pool.usage()
    }

    /// The live probe of the times from a request until the last of its units is released.
    #[doc(alias = "statOnSojourn")]
    #[inline]
    pub fn stat_on_sojourn(&self) -> Tally {
        self.0.pool.sojourn_time()
    }

    /// All its figures as a table: capacity, units in use, utilisation, queue length, wait, service and sojourn.
    #[must_use]
    pub fn report(&self) -> String {
        format!("{}\n", self.0.pool.summary())
    }
}

impl AsRef<resource::Resource> for Resource {
    fn as_ref(&self) -> &resource::Resource {
        &self.0.pool
    }
}

impl fmt::Debug for Resource {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        self.0.pool.fmt(f)
    }
}
