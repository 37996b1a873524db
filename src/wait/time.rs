//! Time as a limit on waits, and as something to wait for among others.

use super::Wait;
use crate::engine;
use crate::error::{SimError, SimResult};
use crate::kernel::{Action, Kernel, ProcessId, Tie, Timeout, WaitId, When};
use std::sync::Arc;
use std::sync::atomic::{AtomicBool, Ordering::Relaxed};

/// An event of the library's own, cancelled on drop.
#[derive(Debug)]
struct Timer(ProcessId);

impl Timer {
    fn set(kernel: &mut Kernel, when: When, action: Arc<dyn Action>) -> SimResult<Timer> {
        let position = kernel.position(None, when)?;
        Ok(Timer(kernel.schedule_action(action, position)))
    }
}

impl Drop for Timer {
    fn drop(&mut self) {
        engine::peek_at(self.0.sim, |kernel| kernel.cancel_action(self.0));
    }
}

/// Closes a `timeout` on every way out, a panic too.
struct TimeoutScope(Option<Timeout>);

impl TimeoutScope {
    /// Whether it is this `timeout` that turns a `TimedOut` into `None`.
    #[inline]
    fn close(&mut self) -> bool {
        let Some(timeout) = self.0.take() else { return false };
        engine::peek_at(timeout.process.sim, |kernel| kernel.close_timeout(timeout)) == Some(true)
    }
}

impl Drop for TimeoutScope {
    #[inline]
    fn drop(&mut self) {
        self.close();
    }
}

/// Runs `waits`, and gives up with `None` if that takes longer than `limit`.
///
/// It works around any blocking call, and around a block of several. When the time runs out, the call that the process
/// is in returns [`TimedOut`](SimError::TimedOut), which `?` passes up to here. By then the process has left its
/// queues, and guards have given their units back: there is nothing to clean up. Timeouts can be nested.
///
/// A `hold` that ends at the very instant of the limit still succeeds. So does a wait, if what grants it at that instant
/// was scheduled before the timeout began. An infinite limit never runs out.
///
/// ```
/// use baton_sim::prelude::*;
///
/// let sim = Simulation::new();
/// let counter = Semaphore::new(0);
/// spawn(move || {
///     assert_eq!(timeout(5.0, || counter.acquire())?, None);
///     assert_eq!(current_time(), 5.0);
///     Ok(())
/// });
/// sim.run()?;
/// # SimResult::Ok(())
/// ```
///
/// # Errors
/// Any other error of `waits`; `Misuse` outside a process, and if `limit` is negative or NaN.
#[track_caller]
pub fn timeout<T>(limit: f64, waits: impl FnOnce() -> SimResult<T>) -> SimResult<Option<T>> {
    engine::may_block()?;
    if limit == f64::INFINITY {
        return waits().map(Some);
    }
    let mut scope = engine::call(|kernel| {
        if limit < 0.0 || limit.is_nan() {
            return Err(kernel.misuse(format_args!("the limit of a timeout must be 0 or more, but is {limit:?}")));
        }
        Ok(TimeoutScope(Some(kernel.open_timeout(kernel.time_after(limit)?))))
    })?;
    match (waits(), scope.close()) {
        (Err(SimError::TimedOut), true) => Ok(None),
        (result, _) => result.map(Some),
    }
}

/// A time to wait for in [`first_of`](crate::first_of) or [`all_of`](crate::all_of): see [`after`] and [`at`].
#[derive(Debug)]
#[must_use = "nothing happens until this is waited for"]
pub struct Alarm {
    when: When,
    set: Option<(Timer, Arc<AlarmEvent>)>,
}

#[derive(Debug)]
struct AlarmEvent {
    wait: WaitId,
    claimed: AtomicBool,
}

impl Action for AlarmEvent {
    fn occur(self: Arc<Self>) -> SimResult {
        let claimed = engine::with(|kernel| !kernel.yield_to_delayed_tie() && kernel.claim(self.wait, Tie::First));
        self.claimed.store(claimed, Relaxed);
        Ok(())
    }

    fn name(&self) -> String {
        "alarm".to_owned()
    }

    fn owner(&self) -> Option<ProcessId> {
        Some(self.wait.process)
    }
}

/// The moment `delay` after the wait begins, which never comes if that is infinite.
///
/// Waiting for it fails with `Misuse` if `delay` is negative or NaN.
pub fn after(delay: f64) -> Alarm {
    Alarm { when: When::Delay(delay, Tie::Last), set: None }
}

/// The moment at which the clock shows `time`, which never comes if that is infinite.
///
/// Waiting for it fails with `Misuse` if `time` is in the past or NaN.
pub fn at(time: f64) -> Alarm {
    Alarm { when: When::At(time, Tie::Last), set: None }
}

impl Wait for Alarm {
    type Output = ();

    fn enlist(&mut self, wait: WaitId) -> SimResult {
        if matches!(self.when, When::Delay(f64::INFINITY, _) | When::At(f64::INFINITY, _)) {
            return Ok(());
        }
        engine::with(|kernel| {
            kernel.mark_timed(wait);
            if let When::At(time, _) = &mut self.when {
                *time = kernel.not_past_by_rounding(*time);
            }
        });
        let event = Arc::new(AlarmEvent { wait, claimed: AtomicBool::new(false) });
        self.set = Some((engine::with(|kernel| Timer::set(kernel, self.when, event.clone()))?, event));
        Ok(())
    }

    fn collect(&mut self) -> Option<()> {
        // Losing to a time is giving up.
        self.set.as_ref()?.1.claimed.load(Relaxed).then(|| engine::with(|kernel| kernel.set_served(None)))
    }
}
