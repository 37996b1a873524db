//! A tally that keeps its observations, for quantiles.

use super::subclass::extends;
use super::{Measure, Sample, Summary, Tally};
use crate::engine::misuse;

/// The quantiles that a summary lists.
const PERCENTILES: [(Measure, f64); 3] = [(Measure::P50, 0.5), (Measure::P90, 0.9), (Measure::P95, 0.95)];

/// A [`Tally`] that also keeps its observations, at 8 bytes each, and so knows their quantiles. SSJ's `TallyStore`.
///
/// It derefs to its tally, whose [`add`](Tally::add) feeds it. With a name, it adds the figures `p50`, `p90` and `p95`
/// to the [`statistics`](super::statistics). Each query of its own takes time in proportion to the observations.
///
/// ```
/// use baton_sim::prelude::*;
///
/// let wait = TallyStore::new().named("wait");
/// for minutes in [12.0, 3.0, 75.0, 30.0] {
///     wait.add(minutes);
/// }
/// assert_eq!((wait.average(), wait.quantile(0.5)), (Some(30.0), Some(12.0)));
/// assert_eq!(wait.share_up_to(60.0), Some(0.75));
/// ```
#[derive(Clone, Debug)]
pub struct TallyStore(Tally);

extends!(TallyStore, Tally);

impl TallyStore {
    /// A tally with no observations.
    #[must_use]
    pub fn new() -> Self {
        Self(Tally::holding(Sample::default(), Some(Vec::new())))
    }

    /// A separate, unnamed tally that starts with this one's observations: Java's `clone`.
    #[must_use]
    pub fn duplicate(&self) -> Self {
        Self(self.0.duplicate())
    }

    /// A copy of the observations, in the order in which they were made.
    #[doc(alias = "getArray")]
    #[must_use]
    pub fn values(&self) -> Vec<f64> {
        self.read(<[f64]>::to_vec)
    }

    /// The smallest observation at or below which at least a `share` of them lie, if there are any.
    ///
    /// # Panics
    /// Unless 0 ≤ `share` ≤ 1.
    #[doc(alias = "percentile", alias = "median")]
    #[must_use]
    #[track_caller]
    pub fn quantile(&self, share: f64) -> Option<f64> {
        if !(0.0..=1.0).contains(&share) {
            panic!("{}", misuse(format!("a quantile needs a share from 0 to 1, such as 0.9, not {share}")));
        }
        quantile(&mut self.values(), share)
    }

    /// The share of the observations that are at most `limit`, if there are any: a service level, say.
    ///
    /// # Panics
    /// If `limit` is NaN.
    #[must_use]
    #[track_caller]
    pub fn share_up_to(&self, limit: f64) -> Option<f64> {
        if limit.is_nan() {
            panic!("{}", misuse("the limit of a share must be a number, not NaN"));
        }
        let (within, all) = self.read(|values| (values.iter().filter(|&&value| value <= limit).count(), values.len()));
        (all > 0).then(|| within as f64 / all as f64)
    }

    fn read<R>(&self, action: impl FnOnce(&[f64]) -> R) -> R {
        action(&self.0.0.kept.as_ref().expect("a store keeps its observations").lock())
    }
}

impl Default for TallyStore {
    fn default() -> Self {
        Self::new()
    }
}

impl Extend<f64> for TallyStore {
    fn extend<I: IntoIterator<Item = f64>>(&mut self, values: I) {
        self.0.extend(values);
    }
}

impl FromIterator<f64> for TallyStore {
    fn from_iter<I: IntoIterator<Item = f64>>(values: I) -> Self {
        let mut store = Self::new();
        store.extend(values);
        store
    }
}

pub(super) fn with_percentiles(summary: Summary, values: &[f64]) -> Summary {
    let mut values = values.to_vec();
    PERCENTILES.into_iter().fold(summary, |summary, (name, share)| summary.average(name, quantile(&mut values, share)))
}

/// It reorders the values.
fn quantile(values: &mut [f64], share: f64) -> Option<f64> {
    // Shares are compared, not ranks, since 0.07 × 100 is rounded to more than 7.
    let rank = (1..=values.len()).find(|&rank| rank as f64 / values.len() as f64 >= share)?;
    Some(*values.select_nth_unstable_by(rank - 1, f64::total_cmp).1)
}
