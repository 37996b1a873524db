//! When a simulation's variables are integrated.
//!
//! Nothing in a model changes between two entries of the calendar. So just before the clock moves, a hook works out
//! the way to the next entry, and if a step ends or a threshold is crossed on it, puts a `Pause` there. A stepwise
//! scheme has a recurring `Step` instead, and uses the hook only for thresholds.

use super::Variable;
use super::crossing::{Reach, Search};
use super::method::{Equation, Integration, Scheme};
use crate::engine::{self, NoBlocking};
use crate::error::{Failure, SimError, SimResult};
use crate::kernel::{Action, Kernel, Position, ProcessId, Tie};
use crate::simulation::{Flow, Hook, add_hook};
use std::sync::{Arc, atomic::Ordering::Relaxed};

const NAME: &str = "integration step";
/// Crossings within one step, besides one for each waiter, after which the clock would probably never get through it.
const MOST_CROSSINGS: usize = 1000;

#[derive(Default)]
struct Integrator {
    scheme: Option<Scheme>,
    hooked: bool,
    /// In order of starting.
    equations: Arc<Vec<Equation>>,
    /// The time of the stored values.
    since: f64,
    /// The time of the values that are stored ahead.
    planned: Option<f64>,
    /// Step k ends at `origin` + k × step, which does not drift.
    origin: f64,
    steps: f64,
    /// Less or more than a step of the present scheme lies between `since` and the next `Step`.
    odd_span: bool,
    step: Option<ProcessId>,
    pause: Option<ProcessId>,
    /// The crossings that this step may still have, once it has had one.
    crossings_left: Option<usize>,
    in_derivative: bool,
}

fn with<R>(f: impl FnOnce(&mut Integrator, f64) -> R) -> R {
    engine::with(|kernel| {
        let now = kernel.now();
        f(kernel.extension(), now)
    })
}

/// While it lives, variables hold the values of a stage, so nothing may change them.
pub(super) struct InDerivative {
    _no_blocking: NoBlocking,
}

impl InDerivative {
    pub(super) fn new() -> InDerivative {
        with(|integrator, _| integrator.in_derivative = true);
        InDerivative { _no_blocking: NoBlocking::new() }
    }
}

impl Drop for InDerivative {
    fn drop(&mut self) {
        engine::peek(|kernel| kernel.extension::<Integrator>().in_derivative = false);
    }
}

pub(super) fn refuse_in_derivative(kernel: &mut Kernel) -> SimResult {
    match kernel.extension::<Integrator>().in_derivative {
        true => Err(kernel.misuse("a derivative must change nothing: do this after the step, or in a process")),
        false => Ok(()),
    }
}

pub(super) fn require_method(kernel: &mut Kernel) -> SimResult {
    match kernel.extension::<Integrator>().scheme {
        Some(_) => Ok(()),
        None => Err(kernel.misuse("choose a method first, with `set_integration` or SSJ's `select_runge_kutta4`")),
    }
}

/// Chooses the method and the longest step for all the [`Variable`]s of the current simulation. It can be changed at
/// any time, and a reset leaves it alone.
///
/// Variables alone do not keep [`run`](crate::Simulation::run) going, unless somebody waits for a threshold or
/// [observes the steps](Variable::after_each_step). If that threshold is never reached, only
/// [`run_until`](crate::Simulation::run_until) returns.
///
/// # Errors
/// `Misuse` unless `step` is positive and finite, and while variables are being integrated by one of SSJ's methods.
#[track_caller]
pub fn set_integration(method: Integration, step: f64) -> SimResult {
    select(Scheme { method, step, stepwise: false })
}

#[track_caller]
pub(crate) fn select(scheme: Scheme) -> SimResult {
    engine::call(|kernel| {
        refuse_in_derivative(kernel)?;
        let (now, step) = (kernel.now(), scheme.step);
        if !(step > 0.0 && step.is_finite()) {
            return Err(kernel.misuse(format_args!("a step must be positive and finite, but is {step:?}")));
        }
        let integrator = kernel.extension::<Integrator>();
        if !integrator.equations.is_empty() && integrator.scheme.is_some_and(|old| old.stepwise != scheme.stepwise) {
            return Err(kernel.misuse("stop all variables before changing between SSJ's methods and the library's"));
        }
        (integrator.scheme, integrator.odd_span) = (Some(scheme), true);
        (integrator.origin, integrator.steps) = (now, 0.0);
        Ok(())
    })
}

pub(super) fn start(equation: Equation) {
    equation.variable.0.integrating.store(true, Relaxed);
    let hooked = with(|integrator, now| {
        if integrator.equations.is_empty() {
            (integrator.since, integrator.origin, integrator.steps) = (now, now, 0.0);
            (integrator.planned, integrator.odd_span, integrator.crossings_left) = (None, false, None);
        }
        Arc::make_mut(&mut integrator.equations).push(equation);
        std::mem::replace(&mut integrator.hooked, true)
    });
    if !hooked {
        engine::with(|kernel| add_hook(kernel, Arc::new(LookAhead)));
    }
    keep_stepping();
}

pub(super) fn stop(variable: &Variable) {
    remove(|equation| Arc::ptr_eq(&equation.variable.0, &variable.0));
}

pub(super) fn stop_all() {
    remove(|_| true);
}

fn remove(unwanted: impl Fn(&Equation) -> bool) {
    let (removed, none_left) = with(|integrator, _| {
        let equations = Arc::make_mut(&mut integrator.equations);
        let removed: Vec<Equation> = equations.extract_if(.., |equation| unwanted(equation)).collect();
        (removed, equations.is_empty())
    });
    for Equation { variable, .. } in &removed {
        variable.finish_change();
        variable.0.integrating.store(false, Relaxed);
    }
    if none_left {
        cancel(|integrator| &mut integrator.step);
        cancel(|integrator| &mut integrator.pause);
    }
}

fn cancel(timer: fn(&mut Integrator) -> &mut Option<ProcessId>) {
    let cancelled = engine::with(|kernel| timer(kernel.extension()).take().and_then(|id| kernel.cancel_action(id)));
    drop(cancelled);
}

/// Schedules the next `Step`, if there should be one and is none.
fn keep_stepping() {
    engine::with(|kernel| {
        let integrator = kernel.extension::<Integrator>();
        let wanted = integrator.step.is_none() && !integrator.equations.is_empty();
        if let Some(scheme) = integrator.scheme.filter(|scheme| scheme.stepwise && wanted)
            && let Ok(time) = kernel.time_after(scheme.step)
        {
            let step = kernel.schedule_action(Arc::new(Step), Position::Time(time, Tie::Last));
            kernel.extension::<Integrator>().step = Some(step);
        }
    });
}

struct Step;

impl Action for Step {
    fn occur(self: Arc<Self>) -> SimResult {
        let (scheme, equations, from, span) = with(|integrator, now| {
            let scheme = integrator.scheme.expect("a step has a scheme");
            let span = if std::mem::take(&mut integrator.odd_span) { now - integrator.since } else { scheme.step };
            (integrator.since, integrator.crossings_left) = (now, None);
            (scheme, Arc::clone(&integrator.equations), now - span, span)
        });
        let this = engine::with(|kernel| kernel.actor());
        let stepped = scheme.advance(&equations, from, span, |variable, value| {
            still_finite(variable, value)?;
            variable.store(value);
            variable.wake(false);
            variable.tell_observer()
        });
        with(|integrator, _| integrator.step.take_if(|step| Some(*step) == this));
        keep_stepping();
        stepped
    }

    fn name(&self) -> String {
        NAME.to_owned()
    }
}

fn still_finite(variable: &Variable, value: f64) -> SimResult {
    if value.is_finite() {
        return Ok(());
    }
    let name = variable.name();
    Err(SimError::bare_misuse(format!("{name} would become {value:?}: check its derivative, or take smaller steps")))
}

/// The end of a step, a crossing, or both.
struct Pause {
    equations: Arc<Vec<Equation>>,
    reach: Reach,
    ends_step: bool,
    watches: usize,
}

impl Action for Pause {
    fn occur(self: Arc<Self>) -> SimResult {
        let (stepwise, chatters) = with(|integrator, now| {
            let stepwise = integrator.scheme.is_some_and(|scheme| scheme.stepwise);
            if stepwise {
                (integrator.since, integrator.odd_span) = (now, true);
            }
            let left = integrator.crossings_left.unwrap_or(MOST_CROSSINGS + self.watches);
            integrator.crossings_left = left.checked_sub(1).filter(|_| !self.ends_step);
            integrator.steps += f64::from(self.ends_step);
            (stepwise, left == 0 && !self.ends_step)
        });
        for (index, Equation { variable, .. }) in self.equations.iter().enumerate().rev() {
            if stepwise {
                variable.store(self.reach.values[index]);
            }
            variable.wake(self.reach.returned.contains(&index));
        }
        if chatters {
            let cause = format_args!(
                "thresholds were crossed over {MOST_CROSSINGS} times within one step: if the model is meant to come \
                 to rest, stop its variables; otherwise take smaller steps"
            );
            return Err(SimError::Livelock(engine::with(|kernel| kernel.fault(cause, None))));
        }
        self.equations.iter().filter(|_| self.ends_step).try_for_each(|equation| equation.variable.tell_observer())
    }

    fn name(&self) -> String {
        NAME.to_owned()
    }
}

struct LookAhead;

impl Hook for LookAhead {
    fn before_entry(&self, until: Option<f64>) -> SimResult<Flow> {
        let (sim, time, idle) = engine::with(|kernel| {
            let instant_goes_on = kernel.next_time() <= kernel.now();
            (kernel.id, kernel.now(), instant_goes_on || kernel.extension::<Integrator>().equations.is_empty())
        });
        match if idle { Ok(()) } else { engine::catch_panic(sim, || look_ahead(until)) } {
            Ok(()) => Ok(Flow::Proceed),
            Err(cause) => {
                let style = engine::with(|kernel| kernel.time_style().clone());
                Err(SimError::Failed(Box::new(Failure { process: NAME.to_owned(), time, cause, style })))
            }
        }
    }
}

/// Any earlier plan that the clock has not reached is dropped: the model may have changed since.
fn look_ahead(until: Option<f64>) -> SimResult {
    cancel(|integrator| &mut integrator.pause);
    let (scheme, equations, since, now, step_end) = with(|integrator, now| {
        let scheme = integrator.scheme.expect("a variable starts only with a scheme");
        integrator.since = integrator.planned.take().filter(|&time| time <= now).unwrap_or(integrator.since);
        let step_end = integrator.origin + (integrator.steps + 1.0) * scheme.step;
        let step_end = if scheme.stepwise { f64::INFINITY } else { step_end };
        (scheme, Arc::clone(&integrator.equations), integrator.since, now, step_end)
    });
    equations.iter().for_each(|equation| equation.variable.finish_change());
    let search = Search::new(scheme, &equations, since, now);
    let next = engine::with(Kernel::next_time);
    let limit = next.min(until.unwrap_or(f64::INFINITY));
    let observed = || equations.iter().any(|equation| equation.variable.is_observed());
    let target = limit.min(step_end);
    if !(search.watches() > 0 || (!scheme.stepwise && (limit.is_finite() || observed()))) || target.is_infinite() {
        return Ok(());
    }
    if step_end <= now {
        return Err(SimError::bare_misuse(format!("a step of {:?} is too small to move the clock", scheme.step)));
    }
    let reach = search.reach(target);
    if reach.cut || !scheme.stepwise {
        equations
            .iter()
            .zip(&reach.values)
            .try_for_each(|(equation, &value)| still_finite(&equation.variable, value))?;
    }
    if !scheme.stepwise {
        let ahead = equations.iter().zip(&reach.values);
        ahead.for_each(|(equation, &value)| equation.variable.store_ahead(reach.time, value));
        with(|integrator, _| integrator.planned = Some(reach.time));
    }
    // A pause beyond the end of the run only shows that more is due. It is planned anew before it can occur.
    let time = if reach.cut { reach.time } else { step_end };
    if time <= next && time.is_finite() {
        let watches = search.watches();
        let pause = Arc::new(Pause { equations, reach, ends_step: time == step_end, watches });
        engine::with(|kernel| {
            let pause = kernel.schedule_action(pause, Position::Time(time, Tie::First));
            kernel.extension::<Integrator>().pause = Some(pause);
        });
    }
    Ok(())
}
