//! The calls with which a process suspends itself.

use crate::engine;
use crate::error::SimResult;
use crate::kernel::{ProcessId, Tie, When, rounding};

/// Suspends the caller for `delay`. It goes behind all that is due at the same time, also when `delay` is 0.
///
/// # Errors
/// Any of the signals of [`SimError`](crate::SimError); `Misuse` outside a process, inside `with`, and if `delay` is
/// negative or not finite.
#[doc(alias = "Hold")]
#[inline(always)]
#[track_caller]
pub fn hold(delay: f64) -> SimResult {
    engine::hold(delay)
}

/// Suspends the caller until the clock shows exactly `time`.
///
/// # Errors
/// As [`hold`], with `time` in the past for a negative delay.
#[track_caller]
pub fn hold_until(time: f64) -> SimResult {
    engine::block(|kernel| kernel.sleep(When::At(kernel.not_past_by_rounding(time), Tie::Last)))
}

/// Suspends the caller until another activates it.
///
/// # Errors
/// Any of the signals of [`SimError`](crate::SimError); `Misuse` outside a process and inside `with`.
#[doc(alias = "Passivate", alias = "suspendProcess")]
#[inline(always)]
#[track_caller]
pub fn passivate() -> SimResult {
    engine::block(|kernel| Ok(kernel.passivate()))
}

/// The process that is running.
///
/// # Errors
/// `Misuse` outside a process.
#[track_caller]
pub fn current() -> SimResult<ProcessId> {
    engine::call(|kernel| kernel.current().ok_or_else(|| kernel.misuse("no process is running")))
}

/// A regular beat that does not drift: tick k is at exactly start + k × period, which repeated holds would miss.
///
/// ```
/// use baton_sim::prelude::*;
///
/// let sim = Simulation::new();
/// spawn(|| {
///     let mut ticks = Ticks::every(0.1)?;
///     (0..10).try_for_each(|_| ticks.wait())
/// });
/// sim.run()?;
/// assert_eq!(current_time(), 1.0); // ten holds of 0.1 end at 0.9999999999999999
/// # SimResult::Ok(())
/// ```
#[derive(Clone, Debug)]
#[must_use = "no time passes until `wait` is called"]
pub struct Ticks {
    start: f64,
    period: f64,
    passed: f64,
}

impl Ticks {
    /// Ticks from now on, the first after one `period`.
    ///
    /// # Errors
    /// `Misuse` unless `period` is positive and finite, or if there is no simulation on this thread.
    #[track_caller]
    pub fn every(period: f64) -> SimResult<Ticks> {
        engine::call(|kernel| match period > 0.0 && period.is_finite() {
            true => Ok(Ticks { start: kernel.now(), period, passed: 0.0 }),
            false => Err(kernel.misuse(format_args!("a period must be positive and finite, but is {period:?}"))),
        })
    }

    /// Suspends the caller until the next tick. Those that passed while it was busy are skipped.
    ///
    /// # Errors
    /// As [`hold`]. The tick is then still to come.
    #[track_caller]
    pub fn wait(&mut self) -> SimResult {
        let now = engine::call(|kernel| Ok(kernel.now()))?;
        let time = |tick: f64| self.start + tick * self.period;
        let mut tick = (self.passed + 1.0).max(((now - self.start) / self.period).floor());
        if time(tick) < now - rounding(now) {
            tick += 1.0;
        }
        hold_until(time(tick).max(now))?;
        self.passed = tick;
        Ok(())
    }
}
