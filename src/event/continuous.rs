//! Continuous variables.

mod crossing;
mod integrator;
mod method;
mod threshold;

pub(crate) use integrator::select;
pub use integrator::set_integration;
pub use method::Integration;
pub(crate) use method::Scheme;
pub use threshold::Threshold;

use crate::engine;
use crate::error::{SimResult, or_panic};
use crate::kernel::{Clock, SimId};
use crate::wait::Station;
use parking_lot::Mutex;
use std::fmt;
use std::sync::Arc;
use std::sync::atomic::{AtomicBool, Ordering::Relaxed};
use threshold::{Goal, Watchers};

/// A quantity that follows a differential equation, such as the level of a tank.
///
/// All the variables of a simulation are integrated together, by the method of [`set_integration`]. A step also ends
/// wherever a process or an event is due, so the value is up to date whenever the model looks, and a change to the
/// equation holds from the moment at which it is made. A clone is another handle to the same variable.
///
/// ```
/// use baton_sim::prelude::*;
///
/// let sim = Simulation::new();
/// set_integration(Integration::RungeKutta4, 0.01)?;
/// let tea = Variable::new(90.0).named("tea");
/// tea.start(|_time, heat| -0.1 * (heat - 20.0))?;
/// spawn(move || tea.falls_to(55.0).wait());
/// sim.run()?;
/// assert!((current_time() - 10.0 * f64::ln(2.0)).abs() < 1e-9);
/// # SimResult::Ok(())
/// ```
///
/// # Errors
/// The methods that return a `SimResult` give `Misuse` inside a derivative and for a variable of another simulation.
#[derive(Clone)]
#[doc(alias = "Continuous")]
pub struct Variable(Arc<Inner>);

type AfterStep = Arc<dyn Fn(&Variable) -> SimResult + Send + Sync>;

struct Inner {
    sim: SimId,
    clock: Clock,
    track: Mutex<Track>,
    integrating: AtomicBool,
    after_step: Mutex<Option<AfterStep>>,
    watchers: Arc<Station<Watchers>>,
}

#[derive(Clone, Copy)]
struct Track {
    value: f64,
    /// A time and the value then. A step is worked out before the clock moves, and shows once the clock is there.
    ahead: Option<(f64, f64)>,
}

impl Variable {
    /// A variable that keeps `value` until it is [started](Self::start).
    ///
    /// # Panics
    /// If `value` is not finite, or there is no simulation on this thread.
    #[track_caller]
    #[must_use]
    #[inline]
    pub fn new(value: f64) -> Variable {
        let (sim, clock) = engine::with(|kernel| (kernel.id, kernel.clock().clone()));
        or_panic(finite("a variable", value));
        Variable(Arc::new(Inner {
            sim,
            clock,
            track: Mutex::new(Track { value, ahead: None }),
            integrating: AtomicBool::new(false),
            after_step: Mutex::new(None),
            watchers: Station::new(Watchers::default()),
        }))
    }

    /// Gives it a name for errors and traces.
    #[must_use]
    pub fn named(self, name: impl Into<String>) -> Variable {
        self.0.watchers.label.set_name(name.into());
        self
    }

    /// Its name.
    #[must_use]
    pub fn name(&self) -> String {
        self.0.watchers.name()
    }

    /// The present value. Inside a derivative, it is the value at the stage that is being worked out, which is how
    /// equations are coupled.
    #[doc(alias = "get")]
    #[must_use]
    pub fn value(&self) -> f64 {
        match *self.0.track.lock() {
            Track { ahead: Some((time, value)), .. } if time <= self.0.clock.now() => value,
            Track { value, .. } => value,
        }
    }

    /// Makes it jump to `value`, which must be finite. Those whose threshold it reaches are woken.
    #[doc(alias = "init")]
    #[track_caller]
    pub fn set(&self, value: f64) -> SimResult {
        self.may_change()?;
        finite(&self.name(), value)?;
        // A waiter that began on its threshold must first learn to which side the variable has gone.
        self.wake(false);
        self.store(value);
        self.wake(false);
        Ok(())
    }

    /// Starts integrating it. `derivative` gets a time and the value at that time, and gives the rate of change.
    ///
    /// It is called several times for each step, so it must change nothing. It may read other variables and shared
    /// values; for the time it must use its argument, not the clock. The simulation keeps it until [`stop`](Self::stop)
    /// or a reset.
    ///
    /// # Errors
    /// Also before [`set_integration`], and if it is being integrated already. The run fails if the value ceases to be
    /// finite.
    #[doc(alias = "startInteg")]
    #[track_caller]
    pub fn start(&self, derivative: impl Fn(f64, f64) -> f64 + Send + Sync + 'static) -> SimResult {
        self.may_start()?;
        integrator::start(method::Equation { variable: self.clone(), derivative: Arc::new(derivative) });
        Ok(())
    }

    /// Stops integrating it, if it is being integrated. It keeps its value.
    #[doc(alias = "stopInteg")]
    #[track_caller]
    pub fn stop(&self) -> SimResult {
        self.may_change()?;
        integrator::stop(self);
        Ok(())
    }

    /// Whether it has been started, and neither stopped nor reset since.
    #[must_use]
    pub fn is_integrating(&self) -> bool {
        self.0.integrating.load(Relaxed)
    }

    /// Calls `observer`, as an event, at the end of each whole step while the variable is integrated. It replaces any
    /// earlier one.
    #[doc(alias = "afterEachStep")]
    pub fn after_each_step(&self, observer: impl Fn(&Variable) -> SimResult + Send + Sync + 'static) {
        let earlier = self.0.after_step.lock().replace(Arc::new(observer));
        drop(earlier);
    }

    /// The moment at which it is at or above `level`, which may be now.
    pub fn rises_to(&self, level: f64) -> Threshold<'_> {
        Threshold::new(self, level, Goal::AtLeast)
    }

    /// The moment at which it is at or below `level`, which may be now.
    pub fn falls_to(&self, level: f64) -> Threshold<'_> {
        Threshold::new(self, level, Goal::AtMost)
    }

    /// The next moment at which it comes to `level`, from either side. If it is there now, it must leave first, as a
    /// ball does after a bounce.
    pub fn crosses(&self, level: f64) -> Threshold<'_> {
        Threshold::new(self, level, Goal::Return)
    }

    #[track_caller]
    fn may_change(&self) -> SimResult {
        engine::call(|kernel| kernel.owns(self.0.sim).and_then(|()| integrator::refuse_in_derivative(kernel)))
    }

    #[track_caller]
    pub(crate) fn may_start(&self) -> SimResult {
        self.may_change()?;
        if self.is_integrating() {
            return Err(engine::misuse(format_args!("{} is being integrated already", self.name())));
        }
        engine::call(integrator::require_method)
    }

    fn store(&self, value: f64) {
        *self.0.track.lock() = Track { value, ahead: None };
    }

    /// Makes the present value the stored one, and forgets any other.
    fn finish_change(&self) {
        self.store(self.value());
    }

    fn store_ahead(&self, time: f64, value: f64) {
        self.0.track.lock().ahead = Some((time, value));
    }

    fn is_observed(&self) -> bool {
        self.0.after_step.lock().is_some()
    }

    fn tell_observer(&self) -> SimResult {
        let observer = self.0.after_step.lock().clone().filter(|_| self.is_integrating());
        observer.map_or(Ok(()), |observer| observer(self))
    }
}

#[track_caller]
fn finite(what: &str, value: f64) -> SimResult {
    match value.is_finite() {
        true => Ok(()),
        false => Err(engine::misuse(format_args!("{what} must be finite, but would be {value:?}"))),
    }
}

impl fmt::Debug for Variable {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.debug_struct("Variable").field("name", &self.name()).field("value", &self.value()).finish()
    }
}
