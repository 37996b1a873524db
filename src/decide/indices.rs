//! Sobol's indices of a noisy model's mean.
//!
//! Each base point has two designs, A and B, and for each variable a third: A with that variable taken from B. The
//! estimators are Saltelli's for the first order and Jansen's for the total. Both multiply two outputs, and so would
//! count the model's noise as an effect. So every design is observed twice, and the two factors of a product always come
//! from different observations. Their noise is independent, and drops out of the mean, also where it depends on the
//! variables.

use crate::stats::{ConfidenceInterval, Moments};

/// The two observations of each design of a base point: A, B, and then one design for each variable.
pub(crate) type BasePoint = Vec<[f64; 2]>;

#[derive(Clone, Debug)]
pub(crate) struct Indices {
    /// For each variable. Empty if the mean of the output is not seen to vary.
    pub(crate) first_order: Vec<ConfidenceInterval>,
    pub(crate) total: Vec<ConfidenceInterval>,
    /// The share of noise in the variance of one observation.
    pub(crate) noise: ConfidenceInterval,
    #[cfg_attr(not(feature = "report"), expect(dead_code, reason = "only the report shows it"))]
    pub(crate) mean: f64,
}

/// `None` if the output never varies, or there are fewer than two base points.
pub(crate) fn estimate(points: &[BasePoint], confidence: f64) -> Option<Indices> {
    let all = Moments::of(points.iter().flat_map(|point| point[..2].iter().flatten().copied()));
    let (mean, deviation) = (all.mean()?, all.sample_deviation()?);
    if deviation <= 1e-12 * mean.abs() {
        return None;
    }
    let standard = |pair: [f64; 2]| pair.map(|value| (value - mean) / deviation);
    let product = |a: [f64; 2], b: [f64; 2]| f64::midpoint(a[0] * b[1], a[1] * b[0]);
    let minus = |a: [f64; 2], b: [f64; 2]| [a[0] - b[0], a[1] - b[1]];
    let (mut signal, mut noise, mut both) = (Vec::new(), Vec::new(), Vec::new());
    for point in points {
        let (a, b) = (standard(point[0]), standard(point[1]));
        let (own, scatter) = (f64::midpoint(product(a, a), product(b, b)), (a[0] - a[1], b[0] - b[1]));
        let scatter = (scatter.0 * scatter.0 + scatter.1 * scatter.1) / 4.0;
        signal.push(own);
        noise.push(scatter);
        both.push(own + scatter);
    }
    let mut indices =
        Indices { first_order: Vec::new(), total: Vec::new(), noise: ratio(&noise, &both, confidence)?, mean };
    // A share of a variance that may be 0 means nothing.
    if ConfidenceInterval::student(&Moments::of(signal.iter().copied()), confidence)?.low() <= 0.0 {
        return Some(indices);
    }
    for design in 2..points[0].len() {
        let (mut first_order, mut total) = (Vec::new(), Vec::new());
        for point in points {
            let change = minus(standard(point[design]), standard(point[0]));
            first_order.push(product(standard(point[1]), change));
            total.push(product(change, change) / 2.0);
        }
        indices.first_order.push(ratio(&first_order, &signal, confidence)?);
        indices.total.push(ratio(&total, &signal, confidence)?);
    }
    Some(indices)
}

/// The interval for a ratio of two means, by the delta method. It takes the base points for independent, so with
/// Sobol's points it is wider than it need be.
fn ratio(above: &[f64], below: &[f64], confidence: f64) -> Option<ConfidenceInterval> {
    let divisor = Moments::of(below.iter().copied()).mean().filter(|&mean| mean > 0.0)?;
    let ratio = Moments::of(above.iter().copied()).mean()? / divisor;
    let linearised = above.iter().zip(below).map(|(above, below)| ratio + (above - ratio * below) / divisor);
    ConfidenceInterval::student(&Moments::of(linearised), confidence)
}
