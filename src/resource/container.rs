//! An amount that processes add to and take from.

mod state;

use super::Gauge;
use super::discipline::Supply;
use super::facility::{Facility, facility_methods};
use crate::engine;
use crate::error::SimResult;
use crate::kernel::{Call, Step, WaitId};
use crate::stats::Accumulate;
use crate::wait::{Lane, PendingRequest, Station, Wait, count_immediate_wait};
use state::{ContainerState, TransferRequest, less_rounding};
use std::{fmt, sync::Arc};

/// An amount of something uniform, such as fuel, cash or tokens, that processes put in and take out.
///
/// Takers wait until there is enough, and putters until there is room, each strictly in turn. A shortfall of a
/// billionth of the amount counts as rounding, and the rounding of many flows does not add up. A reset empties the
/// queues and leaves the level alone.
///
/// ```
/// use baton_sim::prelude::*;
///
/// let sim = Simulation::new();
/// let tank = Container::bounded(100.0)?.holding(10.0)?.named("tank");
/// let pump = tank.clone();
/// spawn(move || pump.take(40.0));
/// sim.run_until(5.0)?;
/// tank.put(90.0)?;
/// assert_eq!(tank.level(), 60.0);
/// # SimResult::Ok(())
/// ```
///
/// Its [`summary`](Self::summary) has the levels `contents` and `queue_length`, the tallies `wait` and
/// `gave_up_after`, and the counts `served`, `served_elsewhere`, `gave_up` and `still_waiting`. A bounded one adds
/// `capacity`, `utilisation`, and the figures of its putters, which begin with `put_`.
#[derive(Clone)]
#[doc(alias = "Bin", alias = "Tank", alias = "Level")]
pub struct Container(pub(crate) Arc<Facility<ContainerState>>);

impl Container {
    /// An empty container with room for any amount.
    ///
    /// # Panics
    /// If there is no simulation on this thread.
    #[track_caller]
    pub fn new() -> Container {
        Container(Facility::new(ContainerState::new()))
    }

    /// An empty container with room for `capacity`.
    ///
    /// # Errors
    /// `Misuse` unless `capacity` is positive and finite, or if there is no simulation on this thread.
    #[track_caller]
    pub fn bounded(capacity: f64) -> SimResult<Container> {
        engine::call(|kernel| match capacity > 0.0 && capacity.is_finite() {
            true => Ok(()),
            false => Err(kernel.misuse(format_args!("a capacity must be positive and finite, but is {capacity:?}"))),
        })?;
        Ok(Container::new().configure(|state| {
            state.capacity = capacity;
            state.stats.start(Gauge::Capacity, capacity);
        }))
    }

    /// Adds the `amount` that it starts with, which the statistics do not count as a put.
    ///
    /// # Errors
    /// `Misuse` if `amount` is negative, not finite, or more than there is room for.
    #[track_caller]
    pub fn holding(self, amount: f64) -> SimResult<Container> {
        let checked = self.0.station.read(|state, _| state.check(amount).and(state.check(state.level + amount)));
        if let Err(cause) = checked {
            return Err(engine::misuse(cause));
        }
        Ok(self.configure(|state| {
            state.shift_level(amount);
            state.stats.start(Gauge::Contents, state.level);
        }))
    }

    fn configure(self, set: impl FnOnce(&mut ContainerState)) -> Container {
        self.0.station.update(|state, _| set(state));
        self
    }

    /// Serves any request that fits, even if a larger one is ahead of it. Large requests may then starve.
    #[must_use]
    pub fn overtaking(self) -> Container {
        self.configure(|state| state.discipline.overtaking = true)
    }

    /// Serves the latest arrival first, within each priority.
    #[must_use]
    pub fn lifo(self) -> Container {
        self.configure(|state| state.discipline.lifo = true)
    }

    /// Takes `amount` out, all at once, after waiting for it if need be.
    ///
    /// # Errors
    /// As [`Transfer`].
    #[doc(alias = "get")]
    #[track_caller]
    pub fn take(&self, amount: f64) -> SimResult {
        self.withdrawal(amount).wait()
    }

    /// Puts `amount` in, all at once, after waiting for room if need be. While there is room, events and the main
    /// program can call this too.
    ///
    /// # Errors
    /// As [`Transfer`].
    #[track_caller]
    pub fn put(&self, amount: f64) -> SimResult {
        count_immediate_wait()?;
        if self.try_put(amount)? { Ok(()) } else { self.deposit(amount).wait() }
    }

    /// A [`take`](Self::take), as something to [`Wait`] for.
    pub fn withdrawal(&self, amount: f64) -> Transfer<'_> {
        self.transfer(Lane::Take, amount)
    }

    /// A [`put`](Self::put), as something to [`Wait`] for.
    pub fn deposit(&self, amount: f64) -> Transfer<'_> {
        self.transfer(Lane::Put, amount)
    }

    fn transfer(&self, lane: Lane, amount: f64) -> Transfer<'_> {
        Transfer(PendingRequest::new(
            &self.0.station,
            TransferRequest { lane, amount, priority: 0, joint: false, grant: None },
        ))
    }

    /// Takes `amount` out if that needs no waiting, and says whether it did.
    ///
    /// # Errors
    /// `Misuse` for an amount that [`Transfer`] refuses, or if it belongs to another simulation.
    #[track_caller]
    pub fn try_take(&self, amount: f64) -> SimResult<bool> {
        self.try_transfer(Call::Take, Lane::Take, amount)
    }

    /// Puts `amount` in if that needs no waiting, and says whether it did.
    ///
    /// # Errors
    /// As [`try_take`](Self::try_take).
    #[track_caller]
    pub fn try_put(&self, amount: f64) -> SimResult<bool> {
        self.try_transfer(Call::Put, Lane::Put, amount)
    }

    #[track_caller]
    fn try_transfer(&self, call: Call, lane: Lane, amount: f64) -> SimResult<bool> {
        self.0.station.call(|state, queue| {
            state.check(amount).map_err(|cause| engine::with(|kernel| kernel.misuse(cause)))?;
            let done = state.is_next(queue, lane, less_rounding(amount));
            if done {
                let label = &self.0.station.label;
                label.emit_call(call);
                label.emit_at_once(Step::Served, |request| {
                    (request.is_put, request.amount) = (lane == Lane::Put, amount)
                });
                state.stats.served_at_once(lane);
                state.shift_level(if lane == Lane::Take { -amount } else { amount });
            }
            Ok(done)
        })
    }

    /// The amount in it, apart from what has been set aside for takers. That takes up room until they have it.
    pub fn level(&self) -> f64 {
        self.0.stats(|stats| stats.available())
    }

    /// The most that it can hold: infinity unless it is [`bounded`](Self::bounded).
    pub fn capacity(&self) -> f64 {
        self.0.station.read(|state, _| state.capacity)
    }

    /// The level over time, with what [`all_of`](crate::all_of) has set aside. The handle stays up to date.
    pub fn contents(&self) -> Accumulate {
        self.0.gauge(Gauge::Contents)
    }

    facility_methods!();
}

/// What SSJ's `Bin` needs.
impl Container {
    /// Whatever fits overtakes, grants run first and so in reverse, and the level's probe sees a put before them.
    pub(crate) fn waking_first(self) -> Container {
        self.configure(|state| {
            state.discipline.wake_first();
            state.records_peaks = true;
        })
    }

    /// Where newcomers go from now on. Nobody is moved.
    pub(crate) fn set_lifo(&self, lifo: bool) {
        self.0.station.configure(|state| state.discipline.lifo = lifo);
    }

    /// SSJ's `init`: empties it, forgets the takers, and tells none of them.
    #[track_caller]
    pub(crate) fn init(&self) -> SimResult {
        self.0.init(ContainerState::empty)
    }
}

impl Default for Container {
    #[track_caller]
    fn default() -> Container {
        Container::new()
    }
}

impl fmt::Debug for Container {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.debug_struct("Container")
            .field("name", &self.name())
            .field("level", &self.level())
            .field("capacity", &self.capacity())
            .field("waiting", &self.number_waiting())
            .finish()
    }
}

/// An amount going into or out of a [`Container`], as something to [`Wait`] for. If the wait fails, nothing has moved.
///
/// # Errors
/// Waiting for it fails as [`Wait::wait`] does, and with `Misuse` if the amount is negative, not finite, or more than
/// the capacity.
#[must_use = "nothing happens until this is waited for"]
pub struct Transfer<'a>(PendingRequest<ContainerState, &'a Station<ContainerState>>);

impl Transfer<'_> {
    /// Sets the priority, which is 0 otherwise. Lower numbers are more urgent.
    pub fn priority(mut self, priority: i32) -> Self {
        self.0.request().into_iter().for_each(|request| request.priority = priority);
        self
    }
}

impl Wait for Transfer<'_> {
    type Output = ();

    fn enlist(&mut self, wait: WaitId) -> SimResult {
        self.0.enlist(wait)
    }

    fn collect(&mut self) -> Option<()> {
        self.0.collect().map(drop)
    }
}

impl fmt::Debug for Transfer<'_> {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.debug_tuple("Transfer").field(&self.0.station().name()).finish()
    }
}
