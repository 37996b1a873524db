//! Finding the moment within a step at which a threshold is reached.

use super::method::{Equation, Integration, Scheme};
use super::threshold::{Goal, Watch};
use crate::sort::sort_by;

/// What is known of the variables at `since`, seen at the time `now`, which is later only in a stepwise scheme.
pub(super) struct Search<'a> {
    scheme: Scheme,
    equations: &'a [Equation],
    since: f64,
    now: f64,
    tests: Vec<Test>,
}

struct Test {
    variable: usize,
    level: f64,
    /// 1 if the variable must rise to the level, and −1 if it must fall.
    direction: f64,
    /// Its waiter has not yet seen the variable leave the level, so only passing it counts.
    returns: bool,
}

impl Test {
    fn met(&self, values: &[f64]) -> bool {
        let beyond = (values[self.variable] - self.level) * self.direction;
        beyond > 0.0 || (beyond == 0.0 && !self.returns)
    }
}

/// How far the variables can go before somebody must be woken.
pub(super) struct Reach {
    pub(super) time: f64,
    pub(super) values: Vec<f64>,
    /// It is short of the time asked for, or a threshold is reached just then.
    pub(super) cut: bool,
    /// The variables that are back at a level on which a waiter began.
    pub(super) returned: Vec<usize>,
}

fn all_finite(values: &[f64]) -> bool {
    values.iter().all(|value| value.is_finite())
}

impl<'a> Search<'a> {
    pub(super) fn new(scheme: Scheme, equations: &'a [Equation], since: f64, now: f64) -> Search<'a> {
        let mut tests = Vec::new();
        for (variable, equation) in equations.iter().enumerate() {
            for Watch { level, goal } in equation.variable.watches() {
                let towards = match goal {
                    Goal::AtLeast => 1.0,
                    Goal::AtMost => -1.0,
                    Goal::Return if equation.variable.value() == level => -equation.slope(since),
                    Goal::Return => level - equation.variable.value(),
                };
                let direction = if towards == 0.0 { f64::NAN } else { towards.signum() };
                tests.push(Test { variable, level, direction, returns: goal == Goal::Return });
            }
        }
        Search { scheme, equations, since, now, tests }
    }

    pub(super) fn watches(&self) -> usize {
        self.tests.len()
    }

    fn values_at(&self, time: f64) -> Vec<f64> {
        self.scheme.try_out(self.equations, self.since, time - self.since)
    }

    /// A step past a threshold may leave the equation's domain, as under the square root of an empty tank.
    fn too_far(&self, values: &[f64]) -> bool {
        !all_finite(values) || self.tests.iter().any(|test| test.met(values))
    }

    /// Goes to `target`, or to the first crossing before it. The values may not be finite.
    pub(super) fn reach(&self, target: f64) -> Reach {
        let (mut time, mut values) = (target, self.values_at(target));
        if self.tests.is_empty() || !self.too_far(&values) {
            return Reach { time, values, cut: false, returned: Vec::new() };
        }
        if self.since < self.now && self.too_far(&self.values_at(self.now)) {
            // The waiter came between two steps, after the crossing.
            return Reach { time: self.now, values: self.values_at(self.now), cut: true, returned: Vec::new() };
        }
        let mut before = self.now;
        loop {
            let middle = before + (time - before) / 2.0;
            if middle <= before || middle >= time || time - before <= self.scheme.step * f64::EPSILON {
                break;
            }
            match self.values_at(middle) {
                there if self.too_far(&there) => (time, values) = (middle, there),
                _ => before = middle,
            }
        }
        if !all_finite(&values) {
            if before > self.now {
                return Reach { time: before, values: self.values_at(before), cut: true, returned: Vec::new() };
            }
            // Less than the clock can show is left, and Euler's method takes no slope beyond the edge.
            let euler = Scheme { method: Integration::Euler, ..self.scheme };
            values = euler.try_out(self.equations, self.since, time - self.since);
        }
        self.land(time, values)
    }

    /// Puts each variable that has just passed a level exactly on it.
    fn land(&self, time: f64, mut values: Vec<f64>) -> Reach {
        let mut met: Vec<&Test> = self.tests.iter().filter(|test| test.met(&values)).collect();
        sort_by(&mut met, |a, b| (a.level * a.direction).total_cmp(&(b.level * b.direction)));
        for test in &met {
            if values[test.variable].is_finite() {
                values[test.variable] = test.level;
            }
        }
        let returned = met.iter().filter(|test| test.returns).map(|test| test.variable).collect();
        Reach { time, values, cut: true, returned }
    }
}
