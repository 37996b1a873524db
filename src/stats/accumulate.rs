//! Statistics of a level over simulated time.

use std::sync::Arc;

use super::probe::{Probe, probe_methods};
use super::registry::register_beside;
use super::{Collector, Level, Membership, Moments, Summary, Timestamp, register};
use crate::error::or_panic;
use crate::kernel::Measure;

/// Statistics of a level that changes in steps, such as a queue's length, weighted by time. SSJ's `Accumulate`.
///
/// Every figure covers the time up to now, and reading one changes nothing. After a reset of the simulation, the
/// statistics start again at time 0 from the present level. A clone is another handle to the same probe; it can be read
/// from any thread, also after the simulation has gone.
///
/// ```
/// use baton_sim::prelude::*;
///
/// let sim = Simulation::new();
/// let stock = Accumulate::new().named("stock");
/// sim.run_until(9.0)?;
/// stock.update(10.0);
/// sim.run_until(10.0)?;
/// assert_eq!((stock.average(), stock.variance()), (Some(1.0), Some(9.0)));
/// # SimResult::Ok(())
/// ```
#[derive(Clone)]
pub struct Accumulate(Arc<Probe<Level>>);

probe_methods!(Accumulate);

impl Accumulate {
    /// A level of 0 from now on. That 0 counts as an extreme unless an [`update`](Self::update) replaces it at once.
    ///
    /// Made where there is no simulation, it starts at time 0 of the first one that updates it.
    #[must_use]
    pub fn new() -> Self {
        let probe = Probe::own(Level::unset(Timestamp::default()));
        register(&probe);
        let now = probe.membership.now();
        probe.with(|level| *level = Level::unset(now));
        Self(probe)
    }

    /// A live handle to a level inside `owner`; `lend` locks the owner and calls its argument once.
    ///
    /// The handle keeps `owner` alive, so `owner` must not store it. It is for `owner` to tell the `observers`.
    pub(crate) fn view<O: Collector>(
        owner: &Arc<O>,
        observers: Arc<super::Observers<f64>>,
        lend: impl Fn(&O, &mut dyn FnMut(&mut Level)) + Send + Sync + 'static,
    ) -> Self {
        Self(Probe::lent(owner, observers, lend))
    }

    /// Changes the level, as of now.
    ///
    /// # Panics
    /// If `value` is NaN or infinite, or the probe belongs to another simulation than the current one.
    #[inline]
    #[track_caller]
    pub fn update(&self, value: f64) {
        let now = self.admit(value);
        self.0.with(|level| level.set(now, value));
        self.0.membership.emit_level(Measure::Value, value);
        self.notify_observers(value);
    }

    /// Updates the level to the value that it has: SSJ's `update()`. No figure needs this to be up to date.
    ///
    /// # Panics
    /// If the probe belongs to another simulation than the current one.
    #[track_caller]
    pub fn refresh(&self) {
        self.update(self.last_value());
    }

    /// Forgets the past and sets the level to 0, as [`new`](Self::new) does. To keep the level, see
    /// [`end_warm_up`](super::end_warm_up).
    ///
    /// # Panics
    /// If the probe belongs to another simulation than the current one.
    #[track_caller]
    pub fn init(&self) {
        let now = self.admit(0.0);
        self.0.with(|level| level.clear(now));
        self.0.membership.emit_level(Measure::Value, 0.0);
    }

    /// Forgets the past and starts from `value`: SSJ's `init(x)`.
    ///
    /// # Panics
    /// As [`update`](Self::update) does.
    #[track_caller]
    pub fn init_with(&self, value: f64) {
        self.admit(value);
        self.init();
        self.update(value);
    }

    #[inline]
    #[track_caller]
    fn admit(&self, value: f64) -> Timestamp {
        register(&self.0);
        or_panic(self.0.membership.check_value(KIND, value).and(self.0.timekeeper().time_of_change(KIND)))
    }

    /// Stops or resumes recording. The time between is left out of every figure; observers hear of every value.
    #[doc(alias = "setCollecting")]
    pub fn set_collecting(&self, on: bool) {
        self.0.with(|level| level.set_collecting(self.now(), on));
    }

    /// Whether time is being recorded.
    #[doc(alias = "isCollecting")]
    #[must_use]
    pub fn is_collecting(&self) -> bool {
        self.level().is_collecting()
    }

    /// A separate, unnamed probe that starts with this one's level and past: Java's `clone`.
    #[must_use]
    pub fn duplicate(&self) -> Self {
        let probe = Probe::own(self.level());
        register_beside(&probe, self.0.timekeeper());
        Self(probe)
    }

    fn now(&self) -> Timestamp {
        self.0.timekeeper().now()
    }

    fn level(&self) -> Level {
        self.0.with(|level| *level)
    }

    fn moments(&self) -> Moments {
        self.level().until(self.now())
    }

    /// The integral of the level over time.
    #[doc(alias = "integral")]
    #[must_use]
    pub fn sum(&self) -> f64 {
        self.moments().sum()
    }

    /// The lowest level, however briefly it was held.
    #[must_use]
    pub fn min(&self) -> f64 {
        self.moments().min().unwrap_or_else(|| self.last_value())
    }

    /// The highest level, however briefly it was held.
    #[must_use]
    pub fn max(&self) -> f64 {
        self.moments().max().unwrap_or_else(|| self.last_value())
    }

    /// The average over time, or `None` until some time has passed.
    #[doc(alias = "mean")]
    #[must_use]
    pub fn average(&self) -> Option<f64> {
        self.moments().mean()
    }

    /// The average over time of (level − average)², or `None` until some time has passed.
    #[must_use]
    pub fn variance(&self) -> Option<f64> {
        self.moments().weighted_variance()
    }

    /// The square root of the [`variance`](Self::variance).
    #[doc(alias = "std_dev")]
    #[must_use]
    pub fn standard_deviation(&self) -> Option<f64> {
        self.moments().weighted_deviation()
    }

    /// The time at which the statistics last started.
    #[doc(alias = "getInitTime")]
    #[must_use]
    pub fn init_time(&self) -> f64 {
        self.now().time_of(self.level().started())
    }

    /// The time of the last update, or else of the start.
    #[doc(alias = "getLastTime")]
    #[must_use]
    pub fn last_time(&self) -> f64 {
        self.now().time_of(self.level().changed())
    }

    /// The present level.
    #[doc(alias = "getLastValue")]
    #[must_use]
    pub fn last_value(&self) -> f64 {
        self.level().value()
    }
}

const KIND: &str = "accumulate";

impl Collector for Probe<Level> {
    fn membership(&self) -> &Membership {
        &self.membership
    }

    fn restart(&self, now: Timestamp) {
        self.with(|level| level.restart(now));
    }

    fn summary(&self, _now: Timestamp) -> Summary {
        Summary::new(KIND).level(Measure::Value, &self.with(|level| *level), self.timekeeper().now())
    }
}
