//! The functions that turn uniforms into variates, from the arithmetic that IEEE 754 defines to the bit.
//!
//! The last bit of std's differs between platforms, and that of `libm` may change in any of its releases. These keep
//! the promise that a seed gives the same values for ever, so not even the order of their operations may change.
//!
//! Against mpmath, `ln`, `ln_1p` and `exp` were off by at most 0.86 of the last place, subnormal numbers included.

use std::f64::consts::{LN_2, LOG2_E, SQRT_2};

/// ln 2 in two parts, of which the first is short enough to be multiplied by an exponent exactly.
const LN_2_HIGH: f64 = f64::from_bits(LN_2.to_bits() >> 12 << 12);
const LN_2_LOW: f64 = (LN_2 - LN_2_HIGH) + LN_2_REST;
/// What `LN_2` lacks of ln 2.
pub(super) const LN_2_REST: f64 = 2.3190468138462996e-17;

/// The natural logarithm.
#[inline]
pub(super) fn ln(x: f64) -> f64 {
    ln_plus(x, 0.0)
}

/// ln(1 + x), also for an x that is lost beside 1.
#[inline]
pub(super) fn ln_1p(x: f64) -> f64 {
    let (rounded, lost) = exact_sum(1.0, x);
    ln_plus(rounded, lost / rounded)
}

/// ln x + `little`, rounded once.
#[inline]
fn ln_plus(x: f64, little: f64) -> f64 {
    if !(x > 0.0 && x.is_finite()) {
        // The root is NaN and infinite just where the logarithm is.
        return if x == 0.0 { f64::NEG_INFINITY } else { x.sqrt() };
    }
    // With s = f / (2 + f), ln(1 + f) = 2s + 2s³/3 + 2s⁵/5 + …, and 2s = f − (1 − s) f²/2, whose first term is exact.
    const TERMS: [f64; 10] = {
        let (mut terms, mut n) = ([0.0; 10], 0);
        while n < terms.len() {
            terms[n] = 2.0 / (2 * n + 3) as f64;
            n += 1;
        }
        terms
    };
    let (m, exponent) = near_one(x);
    let f = m - 1.0;
    let (s, half_square) = (f / (2.0 + f), 0.5 * f * f);
    let small = s * (half_square + s * s * polynomial(&TERMS, s * s)) + (exponent * LN_2_LOW + little);
    exponent * LN_2_HIGH + (f - (half_square - small))
}

/// The exponential function.
pub(super) fn exp(x: f64) -> f64 {
    // 1/2!, 1/3!, …
    const TERMS: [f64; 12] = {
        let (mut terms, mut n, mut factorial) = ([0.0; 12], 0, 1.0);
        while n < terms.len() {
            factorial *= (n + 2) as f64;
            terms[n] = 1.0 / factorial;
            n += 1;
        }
        terms
    };
    // Beyond these bounds the result is 0 or infinite anyway.
    let x = x.clamp(-750.0, 750.0);
    let doublings = (x * LOG2_E + 0.5_f64.copysign(x)) as i32;
    let (high, low) = (x - f64::from(doublings) * LN_2_HIGH, f64::from(doublings) * LN_2_LOW);
    let rest = high - low;
    let near_one = 1.0 + (high + (rest * rest * polynomial(&TERMS, rest) - low));
    // In two steps, since the whole power need not be a normal number.
    near_one * power_of_two(doublings / 2) * power_of_two(doublings - doublings / 2)
}

/// x to the power of 1 / `degree`. It loses as many bits as the result's logarithm has before the point.
pub(super) fn root(x: f64, degree: f64) -> f64 {
    exp(ln(x) / degree)
}

/// ln Γ(x) for x > 0, to about 10⁻¹⁴ or to 15 digits, whichever is coarser.
pub(super) fn ln_gamma(mut x: f64) -> f64 {
    /// Of Stirling's series: B₂ₙ / (2n (2n − 1)).
    const TERMS: [f64; 8] = [
        1.0 / 12.0,
        -1.0 / 360.0,
        1.0 / 1260.0,
        -1.0 / 1680.0,
        1.0 / 1188.0,
        -691.0 / 360_360.0,
        1.0 / 156.0,
        -3617.0 / 122_400.0,
    ];
    const HALF_LN_TWO_PI: f64 = 0.918_938_533_204_672_8;
    let mut product = 1.0;
    while x < 8.0 {
        product *= x;
        x += 1.0;
    }
    (x - 0.5) * (ln(x) - 1.0) - ln(product) + (HALF_LN_TWO_PI - 0.5 + polynomial(&TERMS, 1.0 / (x * x)) / x)
}

/// `a + b` as it is rounded, and what the rounding took (Knuth).
#[inline]
pub(crate) fn exact_sum(a: f64, b: f64) -> (f64, f64) {
    let rounded = a + b;
    let share_of_b = rounded - a;
    (rounded, (a - (rounded - share_of_b)) + (b - share_of_b))
}

/// The m from √½ to below √2, and the whole e, for which a positive and finite x is m × 2ᵉ.
#[inline]
pub(super) fn near_one(x: f64) -> (f64, f64) {
    let (x, scaled) = if x < f64::MIN_POSITIVE { (x * power_of_two(64), 64) } else { (x, 0) };
    let bits = x.to_bits().cast_signed();
    let exponent = (bits - (SQRT_2 / 2.0).to_bits().cast_signed()) >> 52;
    (f64::from_bits((bits - (exponent << 52)).cast_unsigned()), (exponent - scaled) as f64)
}

#[inline]
fn power_of_two(exponent: i32) -> f64 {
    f64::from_bits(((1023 + exponent) as u64) << 52)
}

/// The terms start with the constant, and are taken in pairs so that the processor can overlap the work.
#[inline]
fn polynomial<const N: usize>(terms: &[f64; N], x: f64) -> f64 {
    let pairs = terms.as_chunks().0.iter().rev().map(|[even, odd]| even + odd * x);
    pairs.reduce(|sum, pair| sum * (x * x) + pair).unwrap_or(0.0)
}

#[cfg(test)]
mod tests {
    use super::*;

    /// Numbers of every size, and many around 1.
    fn positive() -> impl Iterator<Item = f64> {
        let scales = std::iter::successors(Some(1e-320), |x: &f64| Some(x * 1.013).filter(|x| x.is_finite()));
        let beside_one = (1..53).flat_map(|n| [1.0 - power_of_two(-n), 1.0 + power_of_two(-n)]);
        scales.chain(beside_one).chain((1..50_000).map(|n| f64::from(n) / 9973.0))
    }

    #[test]
    fn logarithms_and_the_exponential_are_within_a_bit_of_libm() {
        let agree = |ours: f64, theirs: f64| {
            ours.to_bits().abs_diff(theirs.to_bits()) <= 1 || ours == theirs || (ours.is_nan() && theirs.is_nan())
        };
        for x in positive().chain([0.0, 1.0, f64::MAX, f64::INFINITY, f64::NAN]).flat_map(|x| [x, -x]) {
            assert!(agree(ln(x), libm::log(x)), "ln {x:e}");
            assert!(agree(ln_1p(x), libm::log1p(x)), "ln_1p {x:e}");
            assert!(agree(exp(x), libm::exp(x)), "exp {x:e}");
            assert!(agree(exp(x * 150.0), libm::exp(x * 150.0)), "exp of 150 times {x:e}");
        }
    }

    #[test]
    fn roots_and_the_gamma_function_have_the_digits_that_they_promise() {
        for x in positive().filter(|&x| x < 1e300) {
            let expected = libm::lgamma(x);
            assert!((ln_gamma(x) - expected).abs() <= 1e-14_f64.max(1e-15 * expected), "ln_gamma {x:e}");
            let error = (root(x, 2.0) / x.sqrt() - 1.0).abs();
            assert!(error <= (2.0 + ln(x).abs()) * f64::EPSILON, "root {x:e}");
        }
        assert_eq!([root(0.0, 3.0), root(1.0, 1e-300), root(0.5, 1e-300)], [0.0, 1.0, 0.0]);
    }
}
