//! JavaSim's `Variance` and `TimeVariance`.

use super::Mean;
use super::state::Class;
use crate::stats::ConfidenceInterval;
use crate::stats::subclass::extends;

/// A [`Mean`] that also knows the spread of its values. JavaSim's `Variance`.
///
/// ```
/// use baton_sim::prelude::*;
///
/// let response = Variance::new();
/// for value in [2.0, 4.0, 9.0] {
///     response.set_value(value)?;
/// }
/// assert_eq!((response.mean(), response.variance()), (5.0, 13.0));
/// assert!(response.confidence(0.95).unwrap().contains(5.0));
/// # SimResult::Ok(())
/// ```
#[derive(Clone, Debug)]
pub struct Variance(pub(super) Mean);

extends!(Variance, Mean);

impl Variance {
    /// An object with no values.
    #[must_use]
    pub fn new() -> Self {
        Self(Mean::of_class(Class::Variance))
    }

    /// The sample variance, Σ(x − mean)² / (n − 1); as in JavaSim, 0 with fewer than two values.
    #[must_use]
    pub fn variance(&self) -> f64 {
        self.moments().sample_variance().unwrap_or(0.0)
    }

    /// The square root of the [`variance`](Self::variance).
    #[doc(alias = "stdDev")]
    #[must_use]
    pub fn std_dev(&self) -> f64 {
        self.moments().sample_deviation().unwrap_or(0.0)
    }

    /// Student's interval mean ± t·s/√n, from two values on. JavaSim's method of this name gives a single number,
    /// mean + (1 + level)·s, which is no confidence bound.
    ///
    /// # Panics
    /// Unless 0 < `level` < 1.
    #[must_use]
    #[track_caller]
    pub fn confidence(&self, level: f64) -> Option<ConfidenceInterval> {
        ConfidenceInterval::student(&self.moments(), level)
    }
}

impl Default for Variance {
    fn default() -> Self {
        Self::new()
    }
}

/// A [`Variance`] that also averages its values over the time they were held. JavaSim's `TimeVariance`.
///
/// Only [`time_average`](Self::time_average) is weighted by time: the inherited figures count each value once. For a
/// weighted variance, use an [`Accumulate`](crate::stats::Accumulate).
#[derive(Clone, Debug)]
pub struct TimeVariance(Variance);

extends!(TimeVariance, Variance);

impl TimeVariance {
    /// An object with no values.
    #[must_use]
    pub fn new() -> Self {
        Self(Variance(Mean::of_class(Class::TimeVariance(None))))
    }

    /// The average from the time of the first value until now; as in JavaSim, 0 over no time.
    #[doc(alias = "timeAverage")]
    #[must_use]
    pub fn time_average(&self) -> f64 {
        self.with(|state| state.time_average(self.now())).unwrap_or(0.0)
    }
}

impl Default for TimeVariance {
    fn default() -> Self {
        Self::new()
    }
}
