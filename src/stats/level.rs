//! A value that changes in steps over simulated time.

use super::Moments;
use crate::kernel::Clock;

/// A reading of the clock. It knows its round, so that statistics notice a reset without being told.
#[derive(Clone, Copy, Debug, Default, PartialEq)]
pub(crate) struct Timestamp {
    pub(crate) time: f64,
    pub(crate) round: u64,
}

impl Timestamp {
    #[inline]
    pub(crate) fn of(clock: &Clock) -> Self {
        Self { time: clock.now(), round: clock.round() }
    }

    /// When `earlier` was on the present clock: what came before a reset counts as there from time 0.
    #[inline]
    pub(crate) fn time_of(self, earlier: Self) -> f64 {
        if earlier.round == self.round { earlier.time } else { 0.0 }
    }

    /// The time that has passed since `earlier`.
    #[inline]
    pub(crate) fn since(self, earlier: Self) -> f64 {
        (self.time - self.time_of(earlier)).max(0.0)
    }
}

/// A level and its moments over time. A value held for no time counts in the extremes alone.
#[derive(Clone, Copy, Debug)]
pub(crate) struct Level {
    value: f64,
    started: Timestamp,
    changed: Timestamp,
    /// Covers the time from `started` to `changed`.
    past: Moments,
    collecting: bool,
}

impl Level {
    pub(crate) fn new(now: Timestamp, value: f64) -> Self {
        let mut level = Self::unset(now);
        level.set(now, value);
        level
    }

    /// A level of 0 that counts as an extreme only if it lasts, since the first real value may follow at once.
    pub(crate) fn unset(now: Timestamp) -> Self {
        Self { value: 0.0, started: now, changed: now, past: Moments::new(), collecting: true }
    }

    /// A level that took `value` at `changed`, after covering `area` in `span`. Only its mean and integral are exact.
    pub(super) fn resumed(changed: Timestamp, value: f64, span: f64, area: f64) -> Self {
        let mut level = Self::new(changed, value);
        if span > 0.0 {
            level.past.add_weighted(area / span, span);
        }
        level
    }

    /// Changes the level to a finite value.
    #[inline]
    pub(crate) fn set(&mut self, now: Timestamp, value: f64) {
        if now.round != self.changed.round {
            self.restart(Timestamp { time: 0.0, round: now.round });
        }
        if self.collecting {
            let span = now.time - self.changed.time;
            if span > 0.0 {
                self.past.add_weighted(self.value, span);
            }
            self.past.touch(value);
        }
        self.value = value;
        self.changed = now;
    }

    /// Forgets the past and keeps the present value.
    pub(crate) fn restart(&mut self, now: Timestamp) {
        self.started = now;
        self.changed = now;
        self.past = Moments::new();
        self.past.touch(self.value);
    }

    /// Starts again as an [`unset`](Self::unset) level.
    pub(super) fn clear(&mut self, now: Timestamp) {
        *self = Self { collecting: self.collecting, ..Self::unset(now) };
    }

    /// While it is not collecting, a level follows its value and leaves that time out of its moments.
    pub(crate) fn set_collecting(&mut self, now: Timestamp, collecting: bool) {
        self.set(now, self.value);
        self.collecting = collecting;
    }

    pub(crate) fn is_collecting(&self) -> bool {
        self.collecting
    }

    pub(crate) fn value(&self) -> f64 {
        self.value
    }

    pub(crate) fn started(&self) -> Timestamp {
        self.started
    }

    pub(crate) fn changed(&self) -> Timestamp {
        self.changed
    }

    /// The moments up to `now`: their `sum` is the integral, their `weight` the time observed.
    pub(crate) fn until(mut self, now: Timestamp) -> Moments {
        self.set(now, self.value);
        self.past
    }
}
