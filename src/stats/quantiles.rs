//! Quantiles of the Student, normal and chi-square distributions.
//!
//! The logarithm of each of these variables has a log-concave density. So the logarithm of the mass on either side of
//! x is concave in ln x, and Newton's method on it converges from any start, with no overflow far out in a tail.

use std::f64::consts::{FRAC_1_SQRT_2, FRAC_2_PI, PI};

use libm::{erf, erfc, exp, expm1, lgamma, log, log1p};

use crate::engine::misuse;
use crate::streams::{beta_fraction, gamma_fraction, gamma_series};

/// From here on, four terms in 1/df are more exact than the incomplete beta function.
const NEARLY_NORMAL: f64 = 1e5;

/// The value below which Student's t distribution has `probability`; 0 and 1 give the infinities.
///
/// The degrees of freedom need not be whole, and infinity gives the normal distribution.
///
/// ```
/// let t = baton_sim::stats::student_t_quantile(0.975, 9.0);
/// assert_eq!(format!("{t:.4}"), "2.2622");
/// ```
///
/// # Panics
/// If `probability` is outside 0 to 1, or there is less than one degree of freedom.
#[must_use]
#[track_caller]
pub fn student_t_quantile(probability: f64, degrees_of_freedom: f64) -> f64 {
    if !((0.0..=1.0).contains(&probability) && degrees_of_freedom >= 1.0) {
        let given = format_args!("{probability} and {degrees_of_freedom}");
        panic!("{}", misuse(format!("a t quantile needs a probability and at least 1 degree of freedom, not {given}")));
    }
    let tails = 2.0 * probability.min(1.0 - probability);
    student_radius(1.0 - tails, tails, degrees_of_freedom).copysign(probability - 0.5)
}

/// The t with mass `inside` between −t and t. Both masses are given, since the smaller has the more exact digits.
pub(super) fn student_radius(inside: f64, outside: f64, df: f64) -> f64 {
    let z = normal_radius(inside, outside);
    if z == 0.0 || z.is_infinite() {
        return z;
    }
    if df > NEARLY_NORMAL {
        // Abramowitz and Stegun, 26.7.5.
        let q = z * z;
        let g1 = (q + 1.0) / 4.0;
        let g2 = ((5.0 * q + 16.0) * q + 3.0) / 96.0;
        let g3 = (((3.0 * q + 19.0) * q + 17.0) * q - 15.0) / 384.0;
        let g4 = ((((79.0 * q + 776.0) * q + 1482.0) * q - 1920.0) * q - 945.0) / 92160.0;
        return z * (1.0 + (g1 + (g2 + (g3 + g4 / df) / df) / df) / df);
    }
    let a = df / 2.0;
    let ln_beta = 0.5 * log(PI) - ln_gamma_half_step(a);
    solve(z, inside, outside, |ln_t| {
        // x = df / (df + t²) and y = 1 − x.
        let ln_ratio = 2.0 * ln_t - log(df);
        let (ln_x, ln_y) = (-ln_one_plus_exp(ln_ratio), -ln_one_plus_exp(-ln_ratio));
        let slope = log(2.0) + a * ln_x + 0.5 * ln_y - ln_beta;
        if exp(ln_y) > 1.5 / (a + 2.5) {
            let above = slope - log(beta_fraction(a, 0.5, exp(ln_x)) * df);
            Split { below: ln_rest(above), above, slope }
        } else {
            let below = slope - log(beta_fraction(0.5, a, exp(ln_y)));
            Split { below, above: ln_rest(below), slope }
        }
    })
}

/// The z with mass `inside` between −z and z.
pub(super) fn normal_radius(inside: f64, outside: f64) -> f64 {
    if inside <= 0.0 || outside <= 0.0 {
        return if inside <= 0.0 { 0.0 } else { f64::INFINITY };
    }
    // Further out, erfc underflows at the start.
    let outside = outside.max(1e-320);
    let start = if inside < outside { inside } else { (-2.0 * log(outside)).sqrt() };
    solve(start, inside, outside, |ln_z| {
        let x = exp(ln_z) * FRAC_1_SQRT_2;
        Split { below: log(erf(x)), above: log(erfc(x)), slope: 0.5 * log(FRAC_2_PI) + ln_z - x * x }
    })
}

/// The chi-square value with the given positive masses on its two sides.
pub(super) fn chi_square(below: f64, above: f64, df: f64) -> f64 {
    let a = df / 2.0;
    2.0 * solve(a, below, above, |ln_x| {
        let x = exp(ln_x);
        let slope = a * ln_x - x - lgamma(a);
        if x < a + 1.0 {
            let below = slope + log(gamma_series(a, x) / a);
            Split { below, above: ln_rest(below), slope }
        } else {
            let above = slope - log(gamma_fraction(a, x));
            Split { below: ln_rest(above), above, slope }
        }
    })
}

/// The logarithms of the masses on both sides of x, and of the lower one's derivative by ln x.
struct Split {
    below: f64,
    above: f64,
    slope: f64,
}

fn solve(start: f64, below: f64, above: f64, split_at: impl Fn(f64) -> Split) -> f64 {
    let mut ln_x = log(start);
    for _ in 0..200 {
        let at = split_at(ln_x);
        let step = if below < above {
            (log(below) - at.below) * exp(at.below - at.slope)
        } else {
            (at.above - log(above)) * exp(at.above - at.slope)
        };
        // A long step could overshoot to where a light tail has no digits left.
        ln_x += step.clamp(-20.0, 4.0);
        if step.abs() < 1e-11 {
            break;
        }
    }
    exp(ln_x)
}

/// ln Γ(a + ½) − ln Γ(a), without the cancellation of that difference for large a.
fn ln_gamma_half_step(a: f64) -> f64 {
    if a < 30.0 {
        return lgamma(a + 0.5) - lgamma(a);
    }
    let r = 1.0 / (a * a);
    0.5 * log(a) - (1.0 / 8.0 - (1.0 / 192.0 - (1.0 / 640.0 - 17.0 / 14336.0 * r) * r) * r) / a
}

fn ln_one_plus_exp(x: f64) -> f64 {
    x.max(0.0) + log1p(exp(-x.abs()))
}

/// ln(1 − p) from ln p.
fn ln_rest(ln_p: f64) -> f64 {
    log(-expm1(ln_p))
}
