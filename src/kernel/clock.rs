//! The clock as statistics see it: from any thread, and after the simulation has gone.

use std::sync::Arc;
use std::sync::atomic::{AtomicU64, Ordering::Relaxed};

#[derive(Clone, Debug, Default)]
pub(crate) struct Clock(Arc<Reading>);

#[derive(Debug, Default)]
struct Reading {
    time: AtomicU64,
    round: AtomicU64,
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

    #[inline]
    pub(super) fn show(&self, time: f64) {
        self.0.time.store(time.to_bits(), Relaxed);
    }

    pub(super) fn next_round(&self) {
        self.0.round.fetch_add(1, Relaxed);
    }
}
