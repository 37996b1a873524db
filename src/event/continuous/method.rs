//! One step of a Runge-Kutta method over all variables.

use super::{Variable, integrator::InDerivative};
use crate::error::SimResult;
use std::sync::Arc;

/// A method of numerical integration, for [`set_integration`](super::set_integration).
#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash)]
#[non_exhaustive]
pub enum Integration {
    /// Euler's method. Halving the step halves the error.
    Euler,
    /// Heun's method. Halving the step divides the error by 4.
    RungeKutta2,
    /// The classical Runge-Kutta method, and the usual choice. Halving the step divides the error by 16.
    RungeKutta4,
}

impl Integration {
    /// For each stage, where in the step it takes its slope and the weight of that slope. In these three methods each
    /// stage gets there along the slope of the one before.
    fn stages(self) -> &'static [(f64, f64)] {
        match self {
            Integration::Euler => &[(0.0, 1.0)],
            Integration::RungeKutta2 => &[(0.0, 0.5), (1.0, 0.5)],
            Integration::RungeKutta4 => &[(0.0, 1.0 / 6.0), (0.5, 1.0 / 3.0), (0.5, 1.0 / 3.0), (1.0, 1.0 / 6.0)],
        }
    }
}

#[derive(Clone, Copy, Debug)]
pub(crate) struct Scheme {
    pub(crate) method: Integration,
    pub(crate) step: f64,
    /// SSJ's way. Values change only when a step occurs, as an ordinary event; and a last stage that is not the first
    /// stores each value at once, so that the remaining slopes see it.
    pub(crate) stepwise: bool,
}

#[derive(Clone)]
pub(super) struct Equation {
    pub(super) variable: Variable,
    pub(super) derivative: Arc<dyn Fn(f64, f64) -> f64 + Send + Sync>,
}

impl Equation {
    pub(super) fn slope(&self, time: f64) -> f64 {
        let _in_derivative = InDerivative::new();
        (self.derivative)(time, self.variable.value())
    }
}

/// Puts variables back to their values at the start of a step, so that none is left at that of a stage.
struct Undo<'a> {
    equations: &'a [Equation],
    start: &'a [f64],
}

impl Drop for Undo<'_> {
    fn drop(&mut self) {
        self.equations.iter().zip(self.start).for_each(|(equation, &value)| equation.variable.store(value));
    }
}

fn values(equations: &[Equation]) -> Vec<f64> {
    equations.iter().map(|equation| equation.variable.value()).collect()
}

impl Scheme {
    /// Integrates from `time` over `span`, and has `finish` store each result, the last variable's first.
    pub(super) fn advance(
        self,
        equations: &[Equation],
        time: f64,
        span: f64,
        mut finish: impl FnMut(&Variable, f64) -> SimResult,
    ) -> SimResult {
        let slopes = |at: f64| equations.iter().map(|equation| equation.slope(time + span * at)).collect::<Vec<_>>();
        let (stages, start) = (self.method.stages(), values(equations));
        let mut unfinished = Undo { equations, start: &start };
        let mut sums = vec![0.0; equations.len()];
        for (&(at, weight), &(next, _)) in stages.iter().zip(&stages[1..]) {
            for (index, slope) in slopes(at).into_iter().enumerate() {
                sums[index] += slope * weight;
                equations[index].variable.store(start[index] + span * slope * next);
            }
        }
        let (at, weight) = stages[stages.len() - 1];
        let together = (!self.stepwise || stages.len() == 1).then(|| slopes(at));
        for (index, equation) in equations.iter().enumerate().rev() {
            let slope = together.as_ref().map_or_else(|| equation.slope(time + span * at), |slopes| slopes[index]);
            finish(&equation.variable, start[index] + span * (sums[index] + slope * weight))?;
            unfinished.equations = &equations[..index];
        }
        Ok(())
    }

    /// The values that such a step would give. The variables stay as they are.
    pub(super) fn try_out(self, equations: &[Equation], time: f64, span: f64) -> Vec<f64> {
        let _undo = Undo { equations, start: &values(equations) };
        let store = |variable: &Variable, value| {
            variable.store(value);
            Ok(())
        };
        self.advance(equations, time, span, store).expect("storing cannot fail");
        values(equations)
    }
}
