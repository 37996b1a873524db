//! Statistics of separate observations.

use std::sync::Arc;

use super::probe::{Probe, probe_methods};
use super::tally_store::with_percentiles;
use super::{Collector, ConfidenceInterval, Membership, Moments, Number, Summary, Timestamp, register};
use crate::error::or_panic;
use crate::kernel::Measure;

const KIND: &str = "tally";

/// The core of a tally: moments that can be told to stop collecting.
#[derive(Clone, Copy, Debug, Default)]
pub(crate) struct Sample {
    moments: Moments,
    paused: bool,
}

impl Sample {
    #[inline]
    pub(crate) fn add(&mut self, value: f64) {
        if !self.paused {
            self.moments.add(value);
        }
    }

    pub(crate) fn restart(&mut self) {
        self.moments = Moments::new();
    }

    pub(crate) fn set_collecting(&mut self, collecting: bool) {
        self.paused = !collecting;
    }
}

impl std::ops::Deref for Sample {
    type Target = Moments;

    fn deref(&self) -> &Moments {
        &self.moments
    }
}

/// Statistics of separate observations, such as waiting times. SSJ's `Tally`.
///
/// A clone is another handle to the same tally. It needs no simulation, and can be read from any thread. A figure that
/// takes more observations than there are is `None`. For quantiles, use a [`TallyStore`](super::TallyStore).
///
/// ```
/// use baton_sim::prelude::*;
///
/// let wait = Tally::new().named("wait");
/// for minutes in [2.0, 4.0, 9.0] {
///     wait.add(minutes);
/// }
/// assert_eq!((wait.average(), wait.variance()), (Some(5.0), Some(13.0)));
/// let interval = wait.confidence_interval_student(0.95).unwrap();
/// assert_eq!(format!("{interval:.2}"), "5.00 ± 8.96 (95%)");
/// ```
///
/// The model must say what the mean of nothing is to be:
///
/// ```
/// let wait: f64 = baton_sim::stats::Tally::new().average().unwrap_or(0.0);
/// ```
///
/// ```compile_fail,E0308
/// let wait: f64 = baton_sim::stats::Tally::new().average();
/// ```
#[derive(Clone)]
pub struct Tally(pub(super) Arc<Probe<Sample>>);

probe_methods!(Tally);

impl Tally {
    /// A tally with no observations.
    #[must_use]
    pub fn new() -> Self {
        Self::holding(Sample::default(), None)
    }

    pub(super) fn holding(sample: Sample, kept: Option<Vec<f64>>) -> Self {
        let probe = Probe::keeping(sample, kept);
        register(&probe);
        Self(probe)
    }

    /// A live handle to a sample inside `owner`; `lend` locks the owner and calls its argument once.
    ///
    /// The handle keeps `owner` alive, so `owner` must not store it. It is for `owner` to tell the `observers`.
    pub(crate) fn view<O: Collector>(
        owner: &Arc<O>,
        observers: Arc<super::Observers<f64>>,
        lend: impl Fn(&O, &mut dyn FnMut(&mut Sample)) + Send + Sync + 'static,
    ) -> Self {
        Self(Probe::lent(owner, observers, lend))
    }

    /// Records an observation.
    ///
    /// # Panics
    /// If `value` is NaN or infinite. Nothing is recorded then.
    #[inline]
    #[track_caller]
    pub fn add(&self, value: f64) {
        or_panic(self.0.membership.check_value(KIND, value));
        register(&self.0);
        self.0.with(|sample| {
            sample.add(value);
            if let Some(kept) = self.0.kept.as_ref().filter(|_| !sample.paused) {
                kept.lock().push(value);
            }
        });
        if self.0.membership.is_watched() && self.is_collecting() {
            self.0.membership.emit_observation(value);
        }
        self.notify_observers(value);
    }

    /// Forgets all observations.
    pub fn init(&self) {
        self.0.forget();
        self.0.membership.emit_clearing();
    }

    /// Stops or resumes recording. Observers hear of every value either way.
    #[doc(alias = "setCollecting")]
    pub fn set_collecting(&self, on: bool) {
        self.0.with(|sample| sample.set_collecting(on));
    }

    /// Whether new observations are recorded.
    #[doc(alias = "isCollecting")]
    #[must_use]
    pub fn is_collecting(&self) -> bool {
        !self.sample().paused
    }

    /// A separate, unnamed tally that starts with this one's observations: Java's `clone`.
    #[must_use]
    pub fn duplicate(&self) -> Self {
        let (sample, kept) = self.0.with(|sample| (*sample, self.0.kept.as_ref().map(|kept| kept.lock().clone())));
        Self::holding(sample, kept)
    }

    fn sample(&self) -> Sample {
        self.0.with(|sample| *sample)
    }

    /// The number of observations.
    #[doc(alias = "numberObs", alias = "count")]
    #[must_use]
    pub fn number_obs(&self) -> u64 {
        self.sample().count()
    }

    /// The sum of the observations.
    #[must_use]
    pub fn sum(&self) -> f64 {
        self.sample().sum()
    }

    /// The smallest observation.
    #[must_use]
    pub fn min(&self) -> Option<f64> {
        self.sample().min()
    }

    /// The largest observation.
    #[must_use]
    pub fn max(&self) -> Option<f64> {
        self.sample().max()
    }

    /// The mean of the observations.
    #[doc(alias = "mean")]
    #[must_use]
    pub fn average(&self) -> Option<f64> {
        self.sample().mean()
    }

    /// The sample variance, Σ(x − mean)² / (n − 1), from two observations on.
    #[must_use]
    pub fn variance(&self) -> Option<f64> {
        self.sample().sample_variance()
    }

    /// The square root of the [`variance`](Self::variance).
    #[doc(alias = "standardDeviation", alias = "std_dev")]
    #[must_use]
    pub fn standard_deviation(&self) -> Option<f64> {
        self.sample().sample_deviation()
    }

    /// The interval mean ± t·s/√n, from two observations on.
    ///
    /// It takes the observations to be independent. Successive waits in one queue are not, and their interval is far
    /// too narrow: tally one mean for each replication instead.
    ///
    /// # Panics
    /// Unless 0 < `level` < 1.
    #[doc(alias = "confidenceIntervalStudent")]
    #[must_use]
    #[track_caller]
    pub fn confidence_interval_student(&self, level: f64) -> Option<ConfidenceInterval> {
        ConfidenceInterval::student(&self.sample(), level)
    }

    /// As [`confidence_interval_student`](Self::confidence_interval_student), with the normal quantile in place of t.
    ///
    /// # Panics
    /// Unless 0 < `level` < 1.
    #[doc(alias = "confidenceIntervalNormal")]
    #[must_use]
    #[track_caller]
    pub fn confidence_interval_normal(&self, level: f64) -> Option<ConfidenceInterval> {
        ConfidenceInterval::normal(&self.sample(), level)
    }

    /// The chi-square interval for the variance of normal observations, from two on.
    ///
    /// # Panics
    /// Unless 0 < `level` < 1.
    #[doc(alias = "confidenceIntervalVarianceChi2")]
    #[must_use]
    #[track_caller]
    pub fn confidence_interval_variance_chi2(&self, level: f64) -> Option<ConfidenceInterval> {
        ConfidenceInterval::for_variance(&self.sample(), level)
    }

    /// Student's interval as a line of text.
    ///
    /// # Panics
    /// Unless 0 < `level` < 1.
    #[doc(alias = "formatCIStudent")]
    #[must_use]
    #[track_caller]
    pub fn format_ci_student(&self, level: f64) -> String {
        interval_line(level, "mean (Student)", self.confidence_interval_student(level))
    }

    /// The normal interval as a line of text.
    ///
    /// # Panics
    /// Unless 0 < `level` < 1.
    #[doc(alias = "formatCINormal")]
    #[must_use]
    #[track_caller]
    pub fn format_ci_normal(&self, level: f64) -> String {
        interval_line(level, "mean (normal)", self.confidence_interval_normal(level))
    }

    /// The interval for the variance as a line of text.
    ///
    /// # Panics
    /// Unless 0 < `level` < 1.
    #[doc(alias = "formatCIVarianceChi2")]
    #[must_use]
    #[track_caller]
    pub fn format_ci_variance_chi2(&self, level: f64) -> String {
        interval_line(level, "variance (chi-square)", self.confidence_interval_variance_chi2(level))
    }

    /// The [`report`](Self::report), followed by Student's interval.
    ///
    /// # Panics
    /// Unless 0 < `level` < 1.
    #[doc(alias = "reportAndCIStudent", alias = "setConfidenceIntervalStudent", alias = "setConfidenceLevel")]
    #[must_use]
    #[track_caller]
    pub fn report_and_ci_student(&self, level: f64) -> String {
        self.report() + &self.format_ci_student(level)
    }
}

fn interval_line(level: f64, subject: &str, interval: Option<ConfidenceInterval>) -> String {
    let range = interval.map_or_else(
        || "n/a, with fewer than two observations".to_owned(),
        |interval| format!("{} to {}", Number(Some(interval.low())), Number(Some(interval.high()))),
    );
    format!("{}% confidence interval for the {subject}: {range}\n", Number(Some(100.0 * level)))
}

impl Extend<f64> for Tally {
    fn extend<I: IntoIterator<Item = f64>>(&mut self, values: I) {
        values.into_iter().for_each(|value| self.add(value));
    }
}

impl FromIterator<f64> for Tally {
    fn from_iter<I: IntoIterator<Item = f64>>(values: I) -> Self {
        let mut tally = Self::new();
        tally.extend(values);
        tally
    }
}

impl Probe<Sample> {
    fn forget(&self) {
        self.with(|sample| {
            sample.restart();
            if let Some(kept) = &self.kept {
                kept.lock().clear();
            }
        });
    }
}

impl Collector for Probe<Sample> {
    fn membership(&self) -> &Membership {
        &self.membership
    }

    fn restart(&self, _now: Timestamp) {
        self.forget();
    }

    fn summary(&self, _now: Timestamp) -> Summary {
        let summary = Summary::new(KIND).tally(Measure::Value, &self.with(|sample| *sample));
        match &self.kept {
            Some(kept) => with_percentiles(summary, &kept.lock()),
            None => summary,
        }
    }
}
