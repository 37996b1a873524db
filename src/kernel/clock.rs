//! The clock as statistics see it: from any thread, and after the simulation has gone.

use crate::error::TimeStyle;
use std::sync::atomic::{AtomicU64, Ordering::Relaxed};
use std::sync::{Arc, OnceLock};

#[derive(Clone, Debug, Default)]
pub(crate) struct Clock(Arc<Reading>);

#[derive(Debug, Default)]
struct Reading {
    time: AtomicU64,
    round: AtomicU64,
    style: OnceLock<TimeStyle>,
}

impl Clock {
    #[inline]
    pub(crate) fn now(&self) -> f64 {
        f64::from_bits(self.0.time.load(Relaxed))
    }

    /// The number of resets so far.
    #[inline]
    pub(crate) fn round(&self) -> u64 {
        self.0.round.load(Relaxed)
    }

    pub(crate) fn style(&self) -> &TimeStyle {
        static PLAIN: TimeStyle = TimeStyle(None);
        self.0.style.get().unwrap_or(&PLAIN)
    }

    /// Only the first call counts.
    pub(crate) fn set_style(&self, style: TimeStyle) {
        self.0.style.get_or_init(|| style);
    }

    #[inline]
    pub(super) fn show(&self, time: f64) {
        self.0.time.store(time.to_bits(), Relaxed);
    }

    pub(super) fn next_round(&self) {
        self.0.round.fetch_add(1, Relaxed);
    }
}
