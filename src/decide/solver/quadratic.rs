//! Quadratic models of the outputs around a centre, and the step that is best by them.

/// With more whole variables than this, all are rounded at once instead of each being tried both ways.
const MOST_BRANCHED: usize = 8;
/// A violation below this share of a constraint's change over the box is rounding.
const NEGLIGIBLE: f64 = 1e-3;

/// A function of the step from the centre, which is measured in radii.
#[derive(Clone, Debug)]
pub(super) struct Quadratic {
    pub(super) level: f64,
    pub(super) gradient: Vec<f64>,
    pub(super) hessian: Vec<Vec<f64>>,
}

impl Quadratic {
    pub(super) fn flat(size: usize) -> Quadratic {
        Quadratic { level: 0.0, gradient: vec![0.0; size], hessian: vec![vec![0.0; size]; size] }
    }

    pub(super) fn slope(&self, step: &[f64], axis: usize) -> f64 {
        self.gradient[axis] + dot(&self.hessian[axis], step)
    }

    pub(super) fn value(&self, step: &[f64]) -> f64 {
        let mut value = self.level;
        for (axis, length) in step.iter().enumerate() {
            value += length * self.gradient[axis].midpoint(self.slope(step, axis));
        }
        value
    }

    /// About how much it changes within one radius.
    pub(super) fn size(&self) -> f64 {
        let mut sum = 0.0;
        for (axis, gradient) in self.gradient.iter().enumerate() {
            sum = libm::hypot(sum, gradient.abs() + self.hessian[axis][axis].abs() / 2.0);
        }
        if sum > 0.0 { sum } else { 1.0 }
    }

    fn normalised(&self) -> Quadratic {
        let (size, mut scaled) = (self.size(), self.clone());
        scaled.level /= size;
        for value in scaled.gradient.iter_mut().chain(scaled.hessian.iter_mut().flatten()) {
            *value /= size;
        }
        scaled
    }
}

pub(super) fn dot(a: &[f64], b: &[f64]) -> f64 {
    a.iter().zip(b).map(|(a, b)| a * b).sum()
}

/// How far a step may go along one axis.
#[derive(Clone, Copy, Debug)]
pub(super) struct Bounds {
    pub(super) low: f64,
    pub(super) high: f64,
    /// For a whole variable, the length of a step of 1.
    pub(super) unit: Option<f64>,
}

pub(super) struct Optimum {
    pub(super) step: Vec<f64>,
    /// For each model, its weight in the Lagrangian: 1 for the aim, and 0 for a constraint that does not bind.
    pub(super) weights: Vec<f64>,
    /// The violation of the constraints and the aim, in that order of importance.
    rank: (f64, f64),
}

/// The step that minimises the first model while the others are at most 0, or else comes nearest to that.
pub(super) fn minimise(models: &[Quadratic], bounds: &[Bounds]) -> Optimum {
    let scaled: Vec<Quadratic> = models.iter().map(Quadratic::normalised).collect();
    let (mut bounds, mut best) = (bounds.to_vec(), relaxed(&scaled, bounds, vec![0.0; bounds.len()]));
    let mut weights = best.weights.clone();
    let whole = bounds.iter().filter(|bounds| bounds.unit.is_some()).count();
    for axis in 0..bounds.len() {
        let Bounds { low, high, unit: Some(unit) } = bounds[axis] else { continue };
        let fixed = |units: f64| (units * unit).clamp(low, high);
        let (units, mut choice) = (best.step[axis] / unit, None::<Optimum>);
        if whole > MOST_BRANCHED || (units - units.round()).abs() < 1e-9 {
            best.step[axis] = fixed(units.round());
        } else {
            for length in [units.floor(), units.ceil()].map(fixed) {
                (bounds[axis].low, bounds[axis].high) = (length, length);
                let found = relaxed(&scaled, &bounds, best.step.clone());
                choice = choice.filter(|other| other.rank <= found.rank).or(Some(found));
            }
        }
        best = choice.unwrap_or(best);
        (bounds[axis].low, bounds[axis].high) = (best.step[axis], best.step[axis]);
    }
    if whole > MOST_BRANCHED {
        best = relaxed(&scaled, &bounds, best.step);
    }
    for (weight, model) in weights.iter_mut().zip(models) {
        *weight *= models[0].size() / model.size();
    }
    Optimum { weights, ..best }
}

/// As [`minimise`], with every variable real: an augmented Lagrangian, minimised along one axis at a time.
fn relaxed(models: &[Quadratic], bounds: &[Bounds], mut step: Vec<f64>) -> Optimum {
    for (length, bounds) in step.iter_mut().zip(bounds) {
        *length = length.clamp(bounds.low, bounds.high);
    }
    let mut values: Vec<f64> = models.iter().map(|model| model.value(&step)).collect();
    let (mut weights, mut penalty, mut slopes) = (vec![0.0; models.len()], 2.0, vec![0.0; models.len()]);
    weights[0] = 1.0;
    for _ in 0..if models.len() == 1 { 3 } else { 12 } {
        for _ in 0..25 {
            let mut longest = 0.0;
            for (axis, bounds) in bounds.iter().enumerate().filter(|(_, bounds)| bounds.low < bounds.high) {
                for (slope, model) in slopes.iter_mut().zip(models) {
                    *slope = model.slope(&step, axis);
                }
                let moved = |index: usize, by: f64| {
                    values[index] + by * (slopes[index] + by * models[index].hessian[axis][axis] / 2.0)
                };
                let pull = |index: usize, by: f64| (weights[index] + penalty * moved(index, by)).max(0.0);
                let merit = |by: f64| {
                    moved(0, by)
                        + (1..models.len()).map(|index| pull(index, by) * pull(index, by)).sum::<f64>()
                            / (2.0 * penalty)
                };
                let (mut slope, mut curvature) = (slopes[0], models[0].hessian[axis][axis]);
                for index in (1..models.len()).filter(|&index| pull(index, 0.0) > 0.0) {
                    slope += pull(index, 0.0) * slopes[index];
                    curvature += pull(index, 0.0) * models[index].hessian[axis][axis];
                    curvature += penalty * slopes[index] * slopes[index];
                }
                let newton = (-slope / curvature.max(1e-12)).clamp(bounds.low - step[axis], bounds.high - step[axis]);
                let before = merit(0.0);
                let Some(by) = (0..12).map(|halved| newton / f64::from(1 << halved)).find(|&by| merit(by) < before)
                else {
                    continue;
                };
                for (index, model) in models.iter().enumerate() {
                    values[index] += by * (slopes[index] + by * model.hessian[axis][axis] / 2.0);
                }
                step[axis] += by;
                longest = by.abs().max(longest);
            }
            if longest < 1e-4 {
                break;
            }
        }
        let mut change = 0.0;
        for (weight, value) in weights.iter_mut().zip(&values).skip(1) {
            let next = (*weight + penalty * value).max(0.0);
            (change, *weight) = (f64::max(change, (next - *weight).abs() / penalty), next);
        }
        if models.len() > 1 && change < NEGLIGIBLE / 10.0 {
            break;
        }
        penalty *= 1.6;
    }
    let violation = values[1..].iter().filter(|&&value| value > NEGLIGIBLE).sum::<f64>() + 0.0;
    Optimum { step, weights, rank: (violation, values[0]) }
}
