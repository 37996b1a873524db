//! Holding units of a resource.

use super::Preempted;
use super::holdings::HoldingId;
use super::state::{ResourceState, event_name};
use crate::engine;
use crate::error::{SimError, SimResult};
use crate::kernel::{Action, GuardHistory, Position, ProcessId, Step, Tie};
use crate::process::current;
use crate::resource::Gauge;
use crate::wait::Station;
use std::fmt;
use std::sync::{Arc, Weak};

/// Units of a [`Resource`](super::Resource). They go back when this is dropped: on return, on `?`, on termination, on a
/// panic.
///
/// Bind it to a name, such as `_clerk`: `let _ = …` drops it at once. It can be handed to another process, which should
/// then [`adopt`](Self::adopt) it.
///
/// Dropped on another thread or inside another simulation, it frees its units at once. Waiters get them when the
/// resource is next used, when its simulation is next entered or run, or when the present run finds nothing more to do.
/// To choose the moment, drop it through [`Controller::send`](crate::Controller::send). Dropped after its simulation,
/// it does nothing. The units of one that is never dropped stay in use, also through a reset.
///
/// ```
/// # #![deny(unused_must_use)]
/// # use baton_sim::prelude::*;
/// fn customer(clerks: &Resource) -> SimResult {
///     let _clerk = clerks.acquire()?;
///     hold(2.0)
/// }
/// ```
///
/// A guard that is not kept draws a warning:
///
/// ```compile_fail
/// # #![deny(unused_must_use)]
/// # use baton_sim::prelude::*;
/// fn customer(clerks: &Resource) -> SimResult {
///     clerks.acquire()?;
///     hold(2.0)
/// }
/// ```
#[must_use = "the units go back as soon as this is dropped: keep it in a variable, such as `_unit`"]
pub struct Guard {
    pub(super) station: Arc<Station<ResourceState>>,
    pub(crate) holding: HoldingId,
    pub(super) holder: Option<ProcessId>,
}

impl Guard {
    #[inline]
    pub(super) fn new(station: &Arc<Station<ResourceState>>, holding: HoldingId, holder: Option<ProcessId>) -> Guard {
        Guard { station: station.clone(), holding, holder }
    }

    /// Whether it has come from this resource.
    pub fn is_of(&self, resource: &super::Resource) -> bool {
        Arc::ptr_eq(&self.station, &resource.0.station)
    }

    pub(super) fn was_lost_by(&self, eviction: &Preempted) -> bool {
        eviction.lost == (Arc::as_ptr(&self.station).addr(), self.holding)
    }

    #[cold]
    #[track_caller]
    pub(super) fn was_evicted(&self) -> SimError {
        let name = self.station.name();
        engine::misuse(format_args!("the guard has been evicted from {name}, and has no units to use"))
    }

    /// The number of units that it holds: 0 after an eviction.
    pub fn units(&self) -> u32 {
        self.station.read(|state, _| state.holdings.get(self.holding).map_or(0, |holding| holding.options.units))
    }

    /// The units that its holder may give back, which includes those of an eviction that it has yet to be told of.
    pub(crate) fn returnable(&self) -> Option<u32> {
        self.station.configure(|state| state.holding_mut(self.holding).map(|holding| holding.options.units))
    }

    /// Gives the units back, as dropping it does. They cannot go back twice:
    ///
    /// ```
    /// # fn leave(clerk: baton_sim::resource::Guard) {
    /// clerk.release();
    /// # }
    /// ```
    ///
    /// ```compile_fail,E0382
    /// # fn leave(clerk: baton_sim::resource::Guard) {
    /// clerk.release();
    /// clerk.release();
    /// # }
    /// ```
    pub fn release(self) {}

    /// Gives some of the units back, and keeps the rest.
    ///
    /// # Errors
    /// `Misuse` if it holds fewer, or belongs to another simulation.
    #[track_caller]
    pub fn release_units(&mut self, units: u32) -> SimResult {
        let held = self.returnable().unwrap_or(0);
        if units > held {
            let name = self.station.name();
            return Err(engine::misuse(format_args!("cannot release {units} of {name}: the guard has {held}")));
        }
        self.station.call(|state, _| {
            if units > 0 {
                state.release(self.holding, units);
            }
            Ok(())
        })
    }

    /// Makes the caller the holder: the one who is told of an eviction, and is named when a run is stuck. Until then
    /// that is the process that got the units, wherever the guard is.
    ///
    /// # Errors
    /// `Misuse` outside a process, or if it belongs to another simulation.
    #[track_caller]
    pub fn adopt(&mut self) -> SimResult {
        let holder = Some(current()?);
        self.station.call(|state, _| {
            state.change_holding(self.holding, &|holding| holding.holder = holder);
            state.emit(Step::Adopted, self.holding, None);
            Ok(())
        })?;
        self.holder = holder;
        Ok(())
    }

    /// An eviction that the holder has yet to hear of would otherwise end some later wait that has nothing to do with
    /// it. A holder that is not running has been woken for it already, so there it must stand.
    #[cold]
    pub(super) fn forget_eviction(&self) {
        engine::peek(|kernel| {
            let holder = self.holder.filter(|&holder| kernel.current() == Some(holder))?;
            Some(kernel.retract(holder, |interrupt| interrupt.cause().is_some_and(|cause| self.was_lost_by(cause))))
        });
    }
}

impl Drop for Guard {
    #[inline]
    fn drop(&mut self) {
        let released = self.station.quickly(
            #[inline(always)]
            |kernel, state, queue| state.release_quickly(kernel, queue, self.holding, self.holder),
        );
        if released.is_none() {
            self.release_slowly();
        }
    }
}

impl Guard {
    #[inline(never)]
    fn release_slowly(&self) {
        let released = self.station.give_back(|state| {
            state.look_at_release(self.holder);
            state.release(self.holding, u32::MAX).is_some()
        });
        if !released {
            self.forget_eviction();
        }
    }
}

impl ResourceState {
    /// Notes a guard that has changed hands. And if rounding has put this release before something that was scheduled
    /// earlier, which may be a drop in capacity, the next waiter does not begin until that has happened.
    #[inline]
    fn look_at_release(&mut self, holder: Option<ProcessId>) {
        let may_pause = self.stats.is_live() && self.stats.value(Gauge::Queue) > 0.0;
        let (releaser, tie) =
            engine::peek(|kernel| (kernel.current(), may_pause.then(|| kernel.time_of_delayed_tie()).flatten()))
                .unwrap_or_default();
        if releaser != holder && !self.stats.is_closed() {
            self.guards = GuardHistory::HandedOn;
        }
        // SSJ's resources keep its order.
        if let Some(time) = tie.filter(|_| !self.paused && self.discipline.wake == Tie::Last) {
            self.pause_until(time);
        }
    }

    #[cold]
    fn pause_until(&mut self, time: f64) {
        self.paused = true;
        self.station.upgrade().inspect(|station| station.mark_to_reset());
        let event = Arc::new(ServeAgain(self.station.clone()));
        engine::with(|kernel| kernel.schedule_action(event, Position::Time(time, Tie::Last)));
    }
}

struct ServeAgain(Weak<Station<ResourceState>>);

impl Action for ServeAgain {
    fn occur(self: Arc<Self>) -> SimResult {
        if let Some(station) = self.0.upgrade() {
            station.update(|state, _| state.paused = false);
        }
        Ok(())
    }

    #[cfg(feature = "analysis")]
    fn goes_last(&self) -> bool {
        true
    }

    fn name(&self) -> String {
        event_name("start of work at", &self.0)
    }
}

impl fmt::Debug for Guard {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.debug_struct("Guard").field("resource", &self.station.name()).field("units", &self.units()).finish()
    }
}
