//! A figure with its interval.
//!
//! Observations within a replication are correlated, so only the scatter between replications says how sure a pooled figure
//! is. Its standard error is the jackknife's: that of the figures which leave out one replication each. A mean gets
//! Student's interval from this. A share gets it on the logit scale, so that it stays between 0 and 1 and leans away
//! from the nearer end. A quantile gets Woodruff's: the interval for the share of observations up to it, read back
//! through the pooled histogram.

use std::fmt;

use super::histogram::Histogram;
use crate::stats::{ConfidenceInterval, Moments, Number};

/// A figure of a study, with a confidence interval that need not be symmetric. Needs the feature `analysis`.
///
/// It prints as `12.4 [11.9, 13.1]`, to the digits that the interval supports.
#[derive(Clone, Copy, Debug, PartialEq)]
pub struct Estimate {
    value: f64,
    interval: Option<(f64, f64)>,
    replications: usize,
    is_share: bool,
}

impl Estimate {
    /// The figure itself.
    #[must_use]
    pub fn value(&self) -> f64 {
        self.value
    }

    /// The low and the high end, at the study's confidence. `None` if fewer than two replications had anything to
    /// measure, or for a quantile if too few observations lie beyond it.
    #[must_use]
    pub fn interval(&self) -> Option<(f64, f64)> {
        self.interval
    }

    /// Whether it has an interval and `value` lies inside, the ends included.
    #[must_use]
    pub fn contains(&self, value: f64) -> bool {
        self.interval.is_some_and(|(low, high)| (low..=high).contains(&value))
    }

    /// How many replications had anything to measure. An antithetic pair counts as one.
    #[must_use]
    pub fn replications(&self) -> usize {
        self.replications
    }

    /// Whether it is a share of 0 or 1.
    pub(in crate::experiment) fn is_unvaried_share(&self) -> bool {
        self.is_share && (self.value == 0.0 || self.value == 1.0)
    }

    /// The mean of the replications' own values.
    pub(super) fn of_mean(values: &Moments, confidence: f64, range: (f64, f64)) -> Option<Estimate> {
        let interval = ConfidenceInterval::student(values, confidence).map(|found| (found.low(), found.high()));
        Some(
            Estimate { value: values.mean()?, interval, replications: values.count() as usize, is_share: false }
                .within(range),
        )
    }

    fn within(self, (least, most): (f64, f64)) -> Estimate {
        let interval = self.interval.map(|(low, high)| (low.max(least), high.min(most)));
        Estimate { value: self.value.clamp(least, most), interval, ..self }
    }
}

impl fmt::Display for Estimate {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        let Some((low, high)) = self.interval else { return write!(f, "{} [n/a]", Number(Some(self.value))) };
        let half_width = (high - low) / 2.0;
        let [value, low, high] = [self.value, low, high].map(|figure| {
            if (1e-7..1e12).contains(&half_width) && self.value.abs() < 1e15 {
                format!("{figure:.*}", (1.0 - half_width.log10().floor()).max(0.0) as usize)
            } else {
                Number(Some(figure)).to_string()
            }
        });
        if low == high { f.write_str(&value) } else { write!(f, "{value} [{low}, {high}]") }
    }
}

/// A ratio of two sums over the replications, and how far it moves as each of them is left out.
pub(super) struct Jackknife {
    ratio: f64,
    denominator: f64,
    moves: Moments,
}

impl Jackknife {
    /// From the sums. `None` if they have no ratio.
    pub(super) fn new((numerator, denominator): (f64, f64)) -> Option<Jackknife> {
        let ratio = Some(numerator / denominator).filter(|ratio| ratio.is_finite())?;
        Some(Jackknife { ratio, denominator, moves: Moments::new() })
    }

    /// Takes the part that one replication has in the sums.
    pub(super) fn add(&mut self, (numerator, denominator): (f64, f64)) {
        if denominator > 0.0 {
            let step = (numerator - self.ratio * denominator) / (self.denominator - denominator);
            self.moves.add(if step.is_finite() { step } else { 0.0 });
        }
    }

    /// The half-width of Student's interval.
    fn radius(&self, confidence: f64) -> Option<f64> {
        Some(ConfidenceInterval::student(&self.moves, confidence)?.half_width() * (self.moves.weight() - 1.0))
    }

    fn estimate(&self, value: f64, interval: Option<(f64, f64)>) -> Estimate {
        Estimate { value, interval, replications: self.moves.count() as usize, is_share: false }
    }

    pub(super) fn mean(&self, confidence: f64, range: (f64, f64)) -> Estimate {
        let interval = self.radius(confidence).map(|radius| (self.ratio - radius, self.ratio + radius));
        self.estimate(self.ratio, interval).within(range)
    }

    pub(super) fn share(&self, confidence: f64) -> Estimate {
        // What has never happened may come in clusters of any size, so each replication counts as one trial.
        let never = libm::pow((1.0 - confidence) / 2.0, 1.0 / self.moves.weight());
        let interval = self.radius(confidence).map(|radius| match self.ratio {
            ..=0.0 => (0.0, 1.0 - never),
            1.0.. => (never, 1.0),
            share => around_share(share, radius),
        });
        Estimate { is_share: true, ..self.estimate(self.ratio, interval) }
    }

    /// For the ratio of the observations up to the quantile to all of them, which are in `histogram`.
    pub(super) fn quantile(&self, confidence: f64, share: f64, histogram: &Histogram) -> Option<Estimate> {
        let value = histogram.quantile(share)?;
        let interval = self.radius(confidence).and_then(|radius| {
            // With nothing above the quantile there is no scatter to see, but the least that chance gives still holds.
            let by_chance = crate::stats::student_t_quantile(0.5 + confidence / 2.0, self.moves.weight() - 1.0)
                * (share * (1.0 - share) / self.denominator).sqrt();
            let (low, high) = around_share(share, if self.ratio < 1.0 { radius } else { by_chance });
            if low.min(1.0 - high) * self.denominator < 0.5 {
                return None;
            }
            let [low, high] = [low, high].map(|share| histogram.smooth_quantile(share));
            let (least, most) = (histogram.quantile(0.0)?, histogram.quantile(1.0)?);
            Some((low?.clamp(least, value), high?.clamp(value, most)))
        });
        Some(self.estimate(value, interval))
    }
}

/// The interval that is symmetric on the logit scale, and has this half-width if it is narrow.
fn around_share(share: f64, radius: f64) -> (f64, f64) {
    let (odds_against, factor) = ((1.0 - share) / share, libm::exp(radius / (share * (1.0 - share))));
    (1.0 / (1.0 + odds_against * factor), 1.0 / (1.0 + odds_against / factor))
}
