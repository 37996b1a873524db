//! Refusal of bad parameters, in one wording for all streams.

use std::fmt;

use crate::engine::misuse;
use crate::error::SimResult;

/// By how much, relatively, a computed parameter may miss a limit: 1 − 0.9 − 0.1 is below 0.
pub(super) const ROUNDING: f64 = 1e-12;

/// Checks the parameters of the stream or function that it names.
#[derive(Clone, Copy)]
pub(super) struct ParameterCheck(pub(super) &'static str);

impl ParameterCheck {
    #[track_caller]
    pub(super) fn that(self, holds: bool, fault: fmt::Arguments<'_>) -> SimResult {
        if holds { Ok(()) } else { Err(misuse(format_args!("{}: {fault}", self.0))) }
    }

    #[track_caller]
    pub(super) fn finite(self, name: &str, value: f64) -> SimResult {
        self.that(value.is_finite(), format_args!("{name} must be finite, not {value:?}"))
    }

    #[track_caller]
    pub(super) fn positive(self, name: &str, value: f64) -> SimResult {
        self.that(value > 0.0 && value.is_finite(), format_args!("{name} must be positive and finite, not {value:?}"))
    }

    #[track_caller]
    pub(super) fn not_negative(self, name: &str, value: f64) -> SimResult {
        self.that(
            value >= 0.0 && value.is_finite(),
            format_args!("{name} must be finite and at least 0, not {value:?}"),
        )
    }

    #[track_caller]
    pub(super) fn at_most(self, name: &str, value: f64, limit: f64) -> SimResult {
        self.that(value <= limit, format_args!("{name} must be at most {limit:e}, not {value:?}"))
    }

    /// `p`, without any rounding that takes it past 0 or 1.
    #[track_caller]
    pub(super) fn probability(self, p: f64) -> SimResult<f64> {
        let holds = (-ROUNDING..=1.0 + ROUNDING).contains(&p);
        self.that(holds, format_args!("the probability must be from 0 to 1, not {p:?}"))?;
        Ok(p.clamp(0.0, 1.0))
    }

    /// `weight`, without any rounding that takes it below 0: the last of some shares is often 1 less the others.
    #[track_caller]
    pub(super) fn weight(self, weight: f64, total_before: f64) -> SimResult<f64> {
        if !(-ROUNDING * total_before..0.0).contains(&weight) {
            self.not_negative("a weight", weight)?;
        }
        Ok(weight.max(0.0))
    }

    /// The mean and standard deviation of numbers that are never negative.
    #[track_caller]
    pub(super) fn mean_and_sd(self, mean: f64, sd: f64) -> SimResult {
        self.not_negative("the mean", mean)?;
        self.not_negative("the standard deviation", sd)?;
        self.that(
            mean > 0.0 || sd == 0.0,
            format_args!("with a mean of 0, the standard deviation must be 0, not {sd:?}"),
        )
    }

    #[track_caller]
    pub(super) fn bounds(self, lo: f64, hi: f64) -> SimResult {
        self.that((hi - lo).is_finite(), format_args!("the range from {lo:?} to {hi:?} must be finite"))?;
        self.that(lo <= hi, format_args!("the lower bound {lo:?} is above the upper bound {hi:?}"))
    }

    /// `mode`, without any rounding that takes it past a bound.
    #[track_caller]
    pub(super) fn bounds_and_mode(self, lo: f64, hi: f64, mode: f64) -> SimResult<f64> {
        self.bounds(lo, hi)?;
        let inside = mode.clamp(lo, hi);
        self.that(
            (mode - inside).abs() <= ROUNDING * lo.abs().max(hi.abs()),
            format_args!("the mode {mode:?} is outside the range from {lo:?} to {hi:?} (the order is lo, hi, mode)"),
        )?;
        Ok(inside)
    }
}
