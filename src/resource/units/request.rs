//! Asking a resource for units.

use super::holdings::HoldingId;
use super::state::{ResourceState, UnitsRequest};
use super::visit::work;
use super::{Guard, Resource, Visit};
use crate::engine;
use crate::error::SimResult;
use crate::kernel::WaitId;
use crate::wait::{PendingRequest, Station, Wait};
use std::{fmt, sync::Arc};

/// What a request asks for.
#[derive(Clone, Copy, Debug)]
pub(super) struct Options {
    pub(super) units: u32,
    pub(super) priority: i32,
    pub(super) preempts: bool,
    pub(super) restarts: bool,
    /// It keeps its units through evictions: see `keeping.rs`.
    pub(super) keeps: bool,
    /// It is part of a `use_for`, so an eviction does not end its visit.
    pub(super) resumes_after_eviction: bool,
    /// The part of that visit before the last eviction.
    pub(super) earlier: Visit,
}

impl Default for Options {
    #[inline]
    fn default() -> Options {
        let earlier = Visit { waited: 0.0, served: 0.0, evictions: 0 };
        Options {
            units: 1,
            priority: 0,
            preempts: true,
            restarts: false,
            keeps: false,
            resumes_after_eviction: false,
            earlier,
        }
    }
}

impl Options {
    #[inline]
    pub(super) fn is_resumed(&self) -> bool {
        self.earlier.evictions > 0
    }
}

/// Units of a [`Resource`], as something to [`Wait`] for. They come all at once, in a [`Guard`].
///
/// ```
/// # use baton_sim::prelude::*;
/// # let sim = Simulation::new();
/// let (cranes, berths) = (Resource::new(3), Resource::new(1));
/// spawn(move || {
///     let (_cranes, _berth) = all_of((cranes.request().units(2).priority(-1), berths.request()))?;
///     hold(4.0)
/// });
/// # sim.run()?;
/// # SimResult::Ok(())
/// ```
///
/// # Errors
/// Waiting for it fails as [`Wait::wait`] does; with [`Balked`](crate::SimError::Balked) if the queue is at its
/// [limit](Resource::queue_limit); and with `Misuse` if the resource can never have so many units.
#[must_use = "nothing happens until this is waited for"]
pub struct Request<'a> {
    pub(super) resource: &'a Resource,
    pub(super) options: Options,
    pending: Option<PendingRequest<ResourceState, &'a Station<ResourceState>>>,
}

impl<'a> Request<'a> {
    #[inline]
    pub(super) fn new(resource: &'a Resource) -> Request<'a> {
        Request { resource, options: Options::default(), pending: None }
    }

    /// Asks for this many units instead of one.
    #[inline]
    pub fn units(mut self, units: u32) -> Self {
        self.options.units = units;
        self
    }

    /// Sets the priority, which is 0 otherwise. Lower numbers are more urgent.
    #[inline]
    pub fn priority(mut self, priority: i32) -> Self {
        self.options.priority = priority;
        self
    }

    /// On a [`preemptive`](Resource::preemptive) resource, takes its place in the queue and evicts nobody.
    pub fn without_preempting(mut self) -> Self {
        self.options.preempts = false;
        self
    }

    /// Makes [`use_for`](Self::use_for) and [`Guard::work`] start their work over after an eviction.
    pub fn restarting(mut self) -> Self {
        self.options.restarts = true;
        self
    }

    /// Waits for the units, holds them for `duration`, and gives them back.
    ///
    /// After an eviction it queues again, ahead of the others of its priority, and does the work that is left, or all
    /// of it if [`restarting`](Self::restarting). Work that is complete at the instant of an eviction is not evicted.
    ///
    /// A [`timeout`](crate::timeout) around this limits the work too. To limit only the wait, see [`Guard::use_for`].
    ///
    /// ```
    /// # use baton_sim::prelude::*;
    /// let sim = Simulation::new();
    /// let lathe = Resource::new(1).preemptive();
    /// let rush = lathe.clone();
    /// let job = spawn_joinable(move || lathe.use_for(10.0));
    /// sim.run_until(4.0)?;
    /// spawn_joinable(move || rush.request().priority(-1).use_for(3.0));
    /// sim.run()?;
    /// assert_eq!((current_time(), job.join()?.map(|visit| visit.waited())), (13.0, Some(3.0)));
    /// # SimResult::Ok(())
    /// ```
    ///
    /// # Errors
    /// As [`Request`] and [`hold`](crate::hold). The caller then holds none of these units, and has left the queue.
    #[inline]
    #[track_caller]
    pub fn use_for(self, duration: f64) -> SimResult<Visit> {
        engine::call(|kernel| kernel.time_after(duration))?;
        let (station, mut options) =
            (&self.resource.0.station, Options { resumes_after_eviction: true, ..self.options });
        let (guard, waited) = acquire(station, options)?;
        if options.keeps {
            return guard.use_kept(duration);
        }
        options.earlier.waited = waited;
        work(station, guard, options, duration)
    }
}

#[inline]
fn pending<'a>(
    station: &'a Station<ResourceState>,
    options: Options,
    lost: Option<&Guard>,
) -> PendingRequest<ResourceState, &'a Station<ResourceState>> {
    PendingRequest::new(station, UnitsRequest { options, resumes: lost.map(|guard| guard.holding), grant: None })
}

/// Waits for units alone, and returns their guard and the time waited.
#[inline(always)]
#[track_caller]
fn acquire(station: &Arc<Station<ResourceState>>, options: Options) -> SimResult<(Guard, f64)> {
    let waited = station.wait_quickly(
        #[inline(always)]
        |kernel, state, queue| state.acquire_quickly(kernel, queue, options),
        #[inline(always)]
        |kernel, state, waiter| state.collect_quickly(kernel, &waiter.request),
        grant_of,
    );
    match waited {
        Some(grant) => Ok(receive(station, grant?)),
        // Passing `options` itself would give it an address, and the usual case could no longer keep it in registers.
        None => acquire_slowly(station, Options { ..options }, None),
    }
}

/// Work that has `lost` its guard asks again in this way too.
#[inline(never)]
#[track_caller]
pub(super) fn acquire_slowly(
    station: &Arc<Station<ResourceState>>,
    options: Options,
    lost: Option<&Guard>,
) -> SimResult<(Guard, f64)> {
    Ok(receive(station, grant_of(pending(station, options, lost).wait()?)))
}

pub(super) fn grant_of(request: UnitsRequest) -> (HoldingId, f64) {
    request.grant.expect("only a grant is collected")
}

#[inline(always)]
pub(super) fn receive(station: &Arc<Station<ResourceState>>, (holding, waited): (HoldingId, f64)) -> (Guard, f64) {
    (Guard::new(station, holding, engine::with(|kernel| kernel.current())), waited)
}

impl Wait for Request<'_> {
    type Output = Guard;
    const MAY_BALK: bool = true;

    #[inline(always)]
    #[track_caller]
    fn wait(self) -> SimResult<Guard> {
        Ok(acquire(&self.resource.0.station, self.options)?.0)
    }

    #[inline]
    fn enlist(&mut self, wait: WaitId) -> SimResult {
        self.pending.insert(pending(&self.resource.0.station, self.options, None)).enlist(wait)
    }

    #[inline]
    fn collect(&mut self) -> Option<Guard> {
        Some(receive(&self.resource.0.station, grant_of(self.pending.as_mut()?.collect()?)).0)
    }
}

impl fmt::Debug for Request<'_> {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.debug_struct("Request")
            .field("resource", &self.resource.name())
            .field("units", &self.options.units)
            .field("priority", &self.options.priority)
            .finish()
    }
}
