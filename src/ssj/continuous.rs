//! SSJ's `Continuous`.

use crate::error::SimResult;
use crate::event::{Integration, Scheme, Variable, select};
use crate::kernel::short_type_name;
use std::{fmt, ops::Deref, sync::Arc};

/// The equation of a continuous variable: SSJ's `extends Continuous`.
pub trait ContinuousVariable: Send + Sync + 'static {
    /// The rate of change at `time`, where the variable has `value`. It may read other variables, and must change
    /// nothing.
    fn derivative(&self, time: f64, value: f64) -> f64;

    /// Runs after each step, as part of its event.
    ///
    /// # Errors
    /// Any error stops the run.
    #[doc(alias = "afterEachStep")]
    fn after_each_step(&self, this: &Variable) -> SimResult {
        let _ = this;
        Ok(())
    }
}

/// So that subclasses of one base can share a list, as `Continuous<Box<dyn Base>>`.
impl<T: ContinuousVariable + ?Sized> ContinuousVariable for Box<T> {
    fn derivative(&self, time: f64, value: f64) -> f64 {
        T::derivative(self, time, value)
    }

    fn after_each_step(&self, this: &Variable) -> SimResult {
        T::after_each_step(self, this)
    }
}

impl<T: ContinuousVariable + ?Sized> ContinuousVariable for Arc<T> {
    fn derivative(&self, time: f64, value: f64) -> f64 {
        T::derivative(self, time, value)
    }

    fn after_each_step(&self, this: &Variable) -> SimResult {
        T::after_each_step(self, this)
    }
}

/// A handle to a continuous variable with an equation of type `T`, to which it derefs.
///
/// ```
/// use baton_sim::ssj::prelude::*;
///
/// struct Savings {
///     rate: f64,
/// }
///
/// impl ContinuousVariable for Savings {
///     fn derivative(&self, _time: f64, value: f64) -> f64 {
///         self.rate * value
///     }
/// }
///
/// let sim = Simulation::new();
/// select_euler(1.0)?;
/// let savings = Continuous::new(Savings { rate: 0.5 });
/// savings.start_integ_with(100.0)?;
/// schedule(2.5, stop)?;
/// sim.start()?;
/// assert_eq!(savings.value(), 225.0);
/// # SimResult::Ok(())
/// ```
pub struct Continuous<T> {
    variable: Variable,
    body: Arc<T>,
}

impl<T: ContinuousVariable> Continuous<T> {
    /// A variable of value 0, not yet integrated.
    ///
    /// # Panics
    /// If there is no simulation on this thread.
    #[track_caller]
    pub fn new(body: T) -> Continuous<T> {
        let (variable, body) = (Variable::new(0.0).named(short_type_name(std::any::type_name::<T>())), Arc::new(body));
        let observer = Arc::clone(&body);
        variable.after_each_step(move |this| observer.after_each_step(this));
        Continuous { variable, body }
    }

    /// Gives it a name for errors and traces, in place of its type's.
    #[doc(alias = "toString")]
    #[must_use]
    pub fn named(self, name: impl Into<String>) -> Continuous<T> {
        Continuous { variable: self.variable.named(name), body: self.body }
    }

    /// Sets its value.
    ///
    /// # Errors
    /// As [`Variable::set`].
    #[track_caller]
    pub fn init(&self, value: f64) -> SimResult {
        self.variable.set(value)
    }

    /// Its value, which under SSJ's methods is that of the last step.
    pub fn value(&self) -> f64 {
        self.variable.value()
    }

    /// Starts integrating it. If no other variable is being integrated, the first step is one step from now.
    ///
    /// # Errors
    /// As [`Variable::start`].
    #[doc(alias = "startInteg")]
    #[track_caller]
    pub fn start_integ(&self) -> SimResult {
        let body = Arc::clone(&self.body);
        self.variable.start(move |time, value| body.derivative(time, value))
    }

    /// [`init`](Self::init), then [`start_integ`](Self::start_integ): SSJ's `startInteg(value)`.
    ///
    /// # Errors
    /// As those two.
    #[track_caller]
    pub fn start_integ_with(&self, value: f64) -> SimResult {
        self.variable.may_start()?;
        self.init(value)?;
        self.start_integ()
    }

    /// Stops integrating it. It keeps its value.
    ///
    /// # Errors
    /// As [`Variable::stop`].
    #[doc(alias = "stopInteg")]
    #[track_caller]
    pub fn stop_integ(&self) -> SimResult {
        self.variable.stop()
    }

    /// The library's variable behind it, for waiting until it crosses a threshold. A crossing splits its step in two.
    pub fn variable(&self) -> &Variable {
        &self.variable
    }
}

impl<T> Deref for Continuous<T> {
    type Target = T;

    fn deref(&self) -> &T {
        &self.body
    }
}

impl<T> Clone for Continuous<T> {
    fn clone(&self) -> Continuous<T> {
        Continuous { variable: self.variable.clone(), body: Arc::clone(&self.body) }
    }
}

impl<T> fmt::Debug for Continuous<T> {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.debug_tuple("Continuous").field(&self.variable).finish()
    }
}

/// Integrates all variables by Euler's method. As in SSJ, each step is an event, and values change only then.
///
/// # Errors
/// `Misuse` unless `step` is positive and finite, and while variables are being integrated by one of the library's
/// methods.
#[doc(alias = "selectEuler")]
#[track_caller]
pub fn select_euler(step: f64) -> SimResult {
    select(Scheme { method: Integration::Euler, step, stepwise: true })
}

/// [`select_euler`] for SSJ's Runge-Kutta method of order 2, whose last stage differs from the textbook's.
///
/// # Errors
/// As [`select_euler`].
#[doc(alias = "selectRungeKutta2")]
#[track_caller]
pub fn select_runge_kutta2(step: f64) -> SimResult {
    select(Scheme { method: Integration::RungeKutta2, step, stepwise: true })
}

/// [`select_euler`] for SSJ's Runge-Kutta method of order 4. Its last stage lets the slopes of coupled variables see
/// some final values, which gives SSJ's digits but is less exact than
/// [`set_integration`](crate::event::set_integration).
///
/// # Errors
/// As [`select_euler`].
#[doc(alias = "selectRungeKutta4")]
#[track_caller]
pub fn select_runge_kutta4(step: f64) -> SimResult {
    select(Scheme { method: Integration::RungeKutta4, step, stepwise: true })
}
