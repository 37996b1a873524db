//! Units that are out of order for a while.

use super::Resource;
use super::state::{ResourceState, event_name};
use crate::engine;
use crate::error::SimResult;
use crate::kernel::{Action, Call, Tie, When};
use crate::streams::RandomStream;
use crate::wait::Station;
use parking_lot::Mutex;
use std::fmt;
use std::sync::{Arc, Weak};

/// Units of a [`Resource`] that are out of order until this is dropped: see [`Resource::break_down`].
#[must_use = "the units work again as soon as this is dropped: keep it in a variable, such as `_broken`"]
pub struct Outage {
    station: Arc<Station<ResourceState>>,
    units: u32,
    /// What the resource knows it by, if that has kept holdings.
    number: Option<u64>,
}

impl Outage {
    #[track_caller]
    fn begin(station: Arc<Station<ResourceState>>, units: u32) -> SimResult<Outage> {
        let number = station.call(|state, _| {
            station.label.emit_call(Call::BreakDown);
            state.down += u64::from(units);
            if state.keeping.is_some() {
                return Ok(state.begin_outage(units));
            }
            state.evict_excess(units.into());
            Ok(None)
        })?;
        Ok(Outage { station, units, number })
    }

    /// Puts the units back to work, as dropping it does.
    pub fn repair(self) {}
}

impl Drop for Outage {
    fn drop(&mut self) {
        self.station.give_back(|state| {
            self.station.label.emit_call(Call::Repair);
            // Shifts that are entered in the statistics after the simulation has gone must find things as they were.
            if !state.stats.is_closed() {
                state.down -= u64::from(self.units);
                self.number.into_iter().for_each(|number| state.end_outage(number));
            }
        });
    }
}

impl fmt::Debug for Outage {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.debug_tuple("Outage").field(&self.station.name()).finish()
    }
}

impl Resource {
    /// Puts all units out of order until the [`Outage`] is dropped. Their holders are evicted, whatever their priority
    /// and also if the resource is not [`preemptive`](Self::preemptive). Outages may overlap.
    ///
    /// ```
    /// # use baton_sim::prelude::*;
    /// let sim = Simulation::new();
    /// let (press, fitter) = (Resource::new(1), Resource::new(1));
    /// let machine = press.clone();
    /// spawn(move || {
    ///     hold(4.0)?;
    ///     let _broken = machine.break_down()?;
    ///     fitter.use_for(3.0).map(drop)
    /// });
    /// spawn(move || press.use_for(10.0).map(drop));
    /// sim.run()?;
    /// assert_eq!(current_time(), 13.0);
    /// # SimResult::Ok(())
    /// ```
    ///
    /// # Errors
    /// `Misuse` if it belongs to another simulation.
    #[doc(alias = "fail")]
    #[track_caller]
    pub fn break_down(&self) -> SimResult<Outage> {
        self.break_down_units(u32::MAX)
    }

    /// [`break_down`](Self::break_down) for some of the units: idle ones first, and then those of the least urgent.
    ///
    /// # Errors
    /// `Misuse` if it belongs to another simulation.
    #[track_caller]
    pub fn break_down_units(&self, units: u32) -> SimResult<Outage> {
        Outage::begin(self.0.station.clone(), units)
    }

    /// Makes the whole resource [`break_down`](Self::break_down) over and over, busy or idle: it works for a time drawn
    /// from `up`, and is then down for one from `repair`. It starts in working order, also after a reset.
    ///
    /// Like endless arrivals, this never lets the event list run empty: end the run with `run_until`. For units that fail
    /// apart, by their work, or with repairs that need people, see [`with_failures`](Self::with_failures).
    ///
    /// # Errors
    /// `Misuse` if it belongs to another simulation. A negative time from either stream fails the run.
    #[track_caller]
    pub fn with_breakdowns(
        self,
        up: impl RandomStream + Send + Sync + 'static,
        repair: impl RandomStream + Send + Sync + 'static,
    ) -> SimResult<Resource> {
        let station = Arc::downgrade(&self.0.station);
        let cycle = Arc::new(Cycle { station, up: Box::new(up), repair: Box::new(repair) });
        let start = Arc::new(Repair { cycle, outage: Mutex::new(None) });
        self.0.station.call(|state, _| {
            self.0.station.label.emit_call(Call::WithBreakdowns);
            state.starters.push(start.clone());
            Ok(())
        })?;
        self.0.station.mark_to_reset();
        schedule(start, 0.0)?;
        Ok(self)
    }
}

struct Cycle {
    station: Weak<Station<ResourceState>>,
    up: Box<dyn RandomStream + Send + Sync>,
    repair: Box<dyn RandomStream + Send + Sync>,
}

/// The event is cloned, so that a refusal drops it after the borrow.
fn schedule(event: Arc<dyn Action>, delay: f64) -> SimResult {
    engine::with(|kernel| {
        let position = kernel.position(None, When::Delay(delay, Tie::Last))?;
        let event = kernel.schedule_action(event.clone(), position);
        kernel.allow_rounding(event, kernel.now() + delay);
        Ok(())
    })
}

struct Breakdown(Arc<Cycle>);

impl Action for Breakdown {
    fn occur(self: Arc<Self>) -> SimResult {
        let Some(station) = self.0.station.upgrade() else { return Ok(()) };
        let outage = Mutex::new(Some(Outage::begin(station, u32::MAX)?));
        schedule(Arc::new(Repair { cycle: self.0.clone(), outage }), self.0.repair.get_number())
    }

    fn name(&self) -> String {
        event_name("breakdown of", &self.0.station)
    }
}

/// It owns the outage, so a reset, which drops all pending events, ends that too.
struct Repair {
    cycle: Arc<Cycle>,
    outage: Mutex<Option<Outage>>,
}

impl Action for Repair {
    fn occur(self: Arc<Self>) -> SimResult {
        let outage = self.outage.lock().take();
        drop(outage);
        schedule(Arc::new(Breakdown(self.cycle.clone())), self.cycle.up.get_number())
    }

    fn name(&self) -> String {
        event_name("repair of", &self.cycle.station)
    }
}
