//! The logarithm that follows Java's `Math.log`.
//!
//! On x86-64 that one is almost always correctly rounded, where a fast one, such as [`ln`] or Java's
//! `StrictMath.log`, is off by a bit for one draw in fourteen. So this one works in twice the
//! precision, with plain arithmetic alone, and rounds once.

use std::ops::{Add, Mul};

use super::elementary::{LN_2_REST, exact_sum, ln, near_one};

/// The number `.0 + .1`, where `.1` is within the rounding error of `.0`.
#[derive(Clone, Copy)]
struct DoubleDouble(f64, f64);

const LN_2: DoubleDouble = DoubleDouble(std::f64::consts::LN_2, LN_2_REST);
const THIRD: DoubleDouble = DoubleDouble(1.0 / 3.0, 1.850371707708594e-17);
const FIFTH: DoubleDouble = DoubleDouble(0.2, -1.1102230246251566e-17);

fn sum(a: f64, b: f64) -> DoubleDouble {
    let (rounded, lost) = exact_sum(a, b);
    DoubleDouble(rounded, lost)
}

/// `a * b` exactly (Dekker). A fused multiply-add would be slow on targets that lack one.
fn product(a: f64, b: f64) -> DoubleDouble {
    let halves = |x: f64| {
        let spread = x * 134_217_729.0;
        let high = spread - (spread - x);
        (high, x - high)
    };
    let (rounded, (a1, a2), (b1, b2)) = (a * b, halves(a), halves(b));
    DoubleDouble(rounded, ((a1 * b1 - rounded) + a1 * b2 + a2 * b1) + a2 * b2)
}

impl Add for DoubleDouble {
    type Output = DoubleDouble;

    fn add(self, other: DoubleDouble) -> DoubleDouble {
        let DoubleDouble(high, low) = sum(self.0, other.0);
        DoubleDouble(high, low + (self.1 + other.1))
    }
}

impl Mul for DoubleDouble {
    type Output = DoubleDouble;

    fn mul(self, other: DoubleDouble) -> DoubleDouble {
        let DoubleDouble(high, low) = product(self.0, other.0);
        DoubleDouble(high, low + (self.0 * other.1 + self.1 * other.0))
    }
}

/// The natural logarithm, correctly rounded but for a few arguments in a million.
pub(super) fn java_log(x: f64) -> f64 {
    if !(x.is_normal() && x > 0.0) {
        return ln(x);
    }
    // x = m·2^exponent with m near 1, and ln m = 2s·(1 + z/3 + z²/5 + …) with s = (m − 1)/(m + 1) and z = s² < 0.03.
    let (m, exponent) = near_one(x);
    let (above, below) = (m - 1.0, sum(m, 1.0));
    let quotient = above / below.0;
    let back = DoubleDouble(quotient, 0.0) * below;
    let s = DoubleDouble(quotient, ((above - back.0) - back.1) / below.0);
    let z = s * s;

    let small_terms = (3..14).rev().fold(0.0, |rest, n| z.0 * (1.0 / f64::from(2 * n + 1) + rest));
    let half = s + s * z * (THIRD + z * (FIFTH + DoubleDouble(small_terms, 0.0)));
    let DoubleDouble(high, low) = DoubleDouble(exponent, 0.0) * LN_2 + DoubleDouble(2.0 * half.0, 2.0 * half.1);
    high + low
}

#[cfg(test)]
mod tests {
    use super::java_log;
    use std::f64::consts::{E, LN_2, LN_10};

    #[test]
    fn it_knows_the_constants_and_the_edges() {
        let known = [(1.0, 0.0), (2.0, LN_2), (0.5, -LN_2), (10.0, LN_10), (E, 1.0), (0.0, f64::NEG_INFINITY)];
        for (x, expected) in known {
            assert_eq!(java_log(x), expected, "ln {x}");
        }
        assert!(java_log(-1.0).is_nan());
    }

    #[test]
    fn it_is_within_a_bit_of_libm_at_every_scale() {
        let near_one = (1..53).flat_map(|n| [1.0 - 0.5f64.powi(n), 1.0 + 0.5f64.powi(n)]);
        let scales = std::iter::successors(Some(1e-320), |x: &f64| Some(x * 1.07).filter(|x| x.is_finite()));
        for x in near_one.chain(scales) {
            assert!(java_log(x).to_bits().abs_diff(libm::log(x).to_bits()) <= 1, "ln {x:e}");
        }
    }
}
