//! Closures as events.

use super::handle::{Event, Origin, SimulationEvent};
use crate::engine;
use crate::error::SimResult;
use spin::mutex::SpinMutex;
use std::{any::Any, panic::Location};

/// These locks are never contended: only the holder of the baton takes them, and an event cannot occur inside itself.
struct Repeatable<F>(SpinMutex<F>);

impl<F: FnMut(&Event) -> SimResult + Send + 'static> SimulationEvent for Repeatable<F> {
    fn actions(&self, this: &Event) -> SimResult {
        self.0.lock()(this)
    }
}

struct Once(SpinMutex<Option<Box<dyn FnOnce() -> SimResult + Send>>>);

impl SimulationEvent for Once {
    fn actions(&self, _: &Event) -> SimResult {
        let action = self.0.lock().take();
        action.expect("an event that has run its closure cannot be scheduled")()
    }
}

/// Whether this is a closure that could run once, and has.
pub(super) fn has_run(body: &dyn Any) -> bool {
    body.downcast_ref::<Once>().is_some_and(|once| once.0.lock().is_none())
}

impl Event {
    /// An event from a closure, not yet scheduled. It gets itself as its argument, and can occur many times.
    ///
    /// ```
    /// use baton_sim::prelude::*;
    ///
    /// let sim = Simulation::new();
    /// let mut pause = 0.5;
    /// let retry = Event::from_fn(move |this| {
    ///     pause *= 2.0;
    ///     this.schedule(pause)
    /// });
    /// retry.schedule(0.0)?;
    /// sim.run_until(10.0)?;
    /// assert_eq!(retry.time(), Some(1.0 + 2.0 + 4.0 + 8.0));
    /// # SimResult::Ok(())
    /// ```
    ///
    /// # Panics
    /// If there is no simulation on this thread.
    #[must_use = "an event does nothing until it is scheduled"]
    #[track_caller]
    pub fn from_fn(actions: impl FnMut(&Event) -> SimResult + Send + 'static) -> Event {
        Event::make(Origin::Closure(Location::caller()), Box::new(Repeatable(SpinMutex::new(actions))))
    }
}

#[track_caller]
fn once(action: Box<dyn FnOnce() -> SimResult + Send>) -> SimResult<Event> {
    engine::call(|_| Ok(()))?;
    Ok(Event::make(Origin::Once(Location::caller()), Box::new(Once(SpinMutex::new(Some(action))))))
}

/// Runs `action` once, as an event, after `delay` and behind all that is due then. The handle can move or cancel it.
///
/// The closure outlives the call, so it must own what it uses:
///
/// ```
/// # use baton_sim::prelude::*;
/// # let _sim = Simulation::new();
/// let open = Shared::new(true);
/// schedule(8.0, move || Ok(open.set(false)))?;
/// # SimResult::Ok(())
/// ```
///
/// ```compile_fail,E0373
/// # use baton_sim::prelude::*;
/// # let _sim = Simulation::new();
/// let open = Shared::new(true);
/// schedule(8.0, || Ok(open.set(false)))?;
/// # SimResult::Ok(())
/// ```
///
/// # Errors
/// `Misuse` if `delay` is negative or not finite, or if there is no simulation on this thread.
#[track_caller]
pub fn schedule(delay: f64, action: impl FnOnce() -> SimResult + Send + 'static) -> SimResult<Event> {
    let event = once(Box::new(action))?;
    event.schedule(delay)?;
    Ok(event)
}

/// [`schedule`] at an absolute time.
///
/// # Errors
/// `Misuse` if `time` is in the past or not finite, or if there is no simulation on this thread.
#[track_caller]
pub fn schedule_at(time: f64, action: impl FnOnce() -> SimResult + Send + 'static) -> SimResult<Event> {
    let event = once(Box::new(action))?;
    event.schedule_at(time)?;
    Ok(event)
}
