//! Confidence intervals.

use std::cell::Cell;
use std::fmt;

use super::quantiles::{chi_square, normal_radius, student_radius};
use super::{Moments, Number};
use crate::engine::misuse;

/// A range that holds the true value with a given confidence, if the observations are independent.
///
/// It prints as `5.5 ± 2.16585 (95%)`; a precision, as in `{:.2}`, sets the decimals.
#[derive(Clone, Copy, Debug, PartialEq)]
pub struct ConfidenceInterval {
    centre: f64,
    half_width: f64,
    level: f64,
}

impl ConfidenceInterval {
    /// Student's interval for the mean, from two observations on. Like its siblings, it panics at a bad level.
    #[track_caller]
    pub(crate) fn student(sample: &Moments, level: f64) -> Option<Self> {
        thread_local! {
            /// The last level, degrees of freedom and quantile. A study asks for the same for each of its outputs.
            static LAST: Cell<(f64, f64, f64)> = const { Cell::new((0.0, 0.0, 0.0)) };
        }
        Self::for_mean(sample, level, |df| match LAST.get() {
            (known_level, known_df, quantile) if (known_level, known_df) == (level, df) => quantile,
            _ => {
                let quantile = student_radius(level, 1.0 - level, df);
                LAST.set((level, df, quantile));
                quantile
            }
        })
    }

    #[track_caller]
    pub(crate) fn normal(sample: &Moments, level: f64) -> Option<Self> {
        Self::for_mean(sample, level, |_| normal_radius(level, 1.0 - level))
    }

    #[track_caller]
    pub(crate) fn for_variance(sample: &Moments, level: f64) -> Option<Self> {
        check_level(level);
        let df = sample.weight() - 1.0;
        let scatter = sample.sample_variance()? * df;
        let tail = (1.0 - level) / 2.0;
        let (low, high) = (scatter / chi_square(1.0 - tail, tail, df), scatter / chi_square(tail, 1.0 - tail, df));
        Some(Self {
            centre: low.midpoint(high),
            half_width: if high.is_finite() { (high - low) / 2.0 } else { high },
            level,
        })
    }

    #[track_caller]
    fn for_mean(sample: &Moments, level: f64, quantile: impl FnOnce(f64) -> f64) -> Option<Self> {
        check_level(level);
        let error = sample.standard_error()?;
        Some(Self { centre: sample.mean()?, half_width: quantile(sample.weight() - 1.0) * error, level })
    }

    /// The middle of the interval. For an interval around a mean, that is the mean.
    #[doc(alias = "center", alias = "mean")]
    #[must_use]
    pub fn centre(&self) -> f64 {
        self.centre
    }

    /// Half the width.
    #[doc(alias = "radius")]
    #[must_use]
    pub fn half_width(&self) -> f64 {
        self.half_width
    }

    /// The lower end.
    #[must_use]
    pub fn low(&self) -> f64 {
        self.centre - self.half_width
    }

    /// The upper end.
    #[must_use]
    pub fn high(&self) -> f64 {
        self.centre + self.half_width
    }

    /// The confidence, such as 0.95.
    #[must_use]
    pub fn level(&self) -> f64 {
        self.level
    }

    /// Whether `value` lies inside, the ends included.
    #[must_use]
    pub fn contains(&self, value: f64) -> bool {
        (self.low()..=self.high()).contains(&value)
    }
}

impl fmt::Display for ConfidenceInterval {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        match f.precision() {
            Some(decimals) => write!(f, "{:.decimals$} ± {:.decimals$}", self.centre, self.half_width)?,
            None => write!(f, "{} ± {}", Number(Some(self.centre)), Number(Some(self.half_width)))?,
        }
        write!(f, " ({}%)", Number(Some(100.0 * self.level)))
    }
}

#[track_caller]
fn check_level(level: f64) {
    if !(level > 0.0 && level < 1.0) {
        panic!("{}", misuse(format!("a confidence level lies between 0 and 1, such as 0.95, and {level} does not")));
    }
}
