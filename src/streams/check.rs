//! Refusal of bad parameters, in one wording for all streams.

use std::fmt;

use crate::engine::misuse;
use crate::error::SimResult;

/// Checks the parameters of the stream or function that it names.
#[derive(Clone, Copy)]
pub(super) struct Check(pub(super) &'static str);

impl Check {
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

    #[track_caller]
    pub(super) fn probability(self, p: f64) -> SimResult {
        self.that((0.0..=1.0).contains(&p), format_args!("the probability must be from 0 to 1, not {p:?}"))
    }

    #[track_caller]
    pub(super) fn bounds(self, lo: f64, hi: f64) -> SimResult {
        self.that((hi - lo).is_finite(), format_args!("the range from {lo:?} to {hi:?} must be finite"))?;
        self.that(lo <= hi, format_args!("the lower bound {lo:?} is above the upper bound {hi:?}"))
    }

    #[track_caller]
    pub(super) fn bounds_and_mode(self, lo: f64, hi: f64, mode: f64) -> SimResult {
        self.bounds(lo, hi)?;
        self.that(
            (lo..=hi).contains(&mode),
            format_args!("the mode {mode:?} is outside the range from {lo:?} to {hi:?} (the order is lo, hi, mode)"),
        )
    }
}
