//! Quantile functions that have no closed form, and the incomplete gamma and beta functions under them.
//!
//! `stats/quantiles.rs` shares those functions but has a solver of its own, which works in logarithms to reach far
//! tails. The two stop at different last digits, and seeded values depend on this one's, so neither replaces the other.

use super::elementary::{exp, ln, ln_1p, ln_gamma};

/// The coefficients of a numerator and a denominator, highest power first.
type Ratio = [[f64; 8]; 2];

// Wichura (1988), "Algorithm AS 241: the percentage points of the normal distribution".
const CENTRE: Ratio = [
    [
        2509.0809287301227,
        33430.57558358813,
        67265.7709270087,
        45921.95393154987,
        13731.69376550946,
        1971.5909503065513,
        133.14166789178438,
        3.3871328727963665,
    ],
    [
        5226.495278852854,
        28729.085735721943,
        39307.89580009271,
        21213.794301586597,
        5394.196021424751,
        687.1870074920579,
        42.31333070160091,
        1.0,
    ],
];
const TAIL: Ratio = [
    [
        0.0007745450142783414,
        0.022723844989269184,
        0.2417807251774506,
        1.2704582524523684,
        3.6478483247632045,
        5.769497221460691,
        4.630337846156546,
        1.4234371107496835,
    ],
    [
        1.0507500716444169e-09,
        0.0005475938084995345,
        0.015198666563616457,
        0.14810397642748008,
        0.6897673349851,
        1.6763848301838038,
        2.053191626637759,
        1.0,
    ],
];
const FAR_TAIL: Ratio = [
    [
        2.0103343992922881e-07,
        2.7115555687434876e-05,
        0.0012426609473880784,
        0.026532189526576124,
        0.29656057182850487,
        1.7848265399172913,
        5.463784911164114,
        6.657904643501103,
    ],
    [
        2.0442631033899397e-15,
        1.421511758316446e-07,
        1.8463183175100548e-05,
        0.0007868691311456133,
        0.014875361290850615,
        0.1369298809227358,
        0.599832206555888,
        1.0,
    ],
];

/// The standard normal variate below which `u` of the probability lies, to about 16 digits.
pub(super) fn normal_quantile(u: f64) -> f64 {
    let evaluate = |ratio: &Ratio, x: f64| {
        let polynomial = |coefficients: &[f64; 8]| coefficients.iter().fold(0.0, |sum, c| sum * x + c);
        polynomial(&ratio[0]) / polynomial(&ratio[1])
    };
    let offset = u - 0.5;
    if offset.abs() <= 0.425 {
        return offset * evaluate(&CENTRE, 0.180625 - offset * offset);
    }
    let depth = (-ln(u.min(1.0 - u))).sqrt();
    if depth <= 5.0 { evaluate(&TAIL, depth - 1.6) } else { evaluate(&FAR_TAIL, depth - 5.0) }.copysign(offset)
}

/// A quantile of a nearly normal distribution of mean 0 and variance 1, by the expansion of Cornish and Fisher.
pub(super) fn nearly_normal_quantile(skewness: f64, excess_kurtosis: f64, z: f64) -> f64 {
    let cube = z * z * z;
    z + skewness * (z * z - 1.0) / 6.0 + excess_kurtosis * (cube - 3.0 * z) / 24.0
        - skewness * skewness * (2.0 * cube - 5.0 * z) / 36.0
}

/// A quantile of the gamma distribution of scale 1.
pub(super) fn gamma_quantile(shape: f64, u: f64) -> f64 {
    let sd = shape.sqrt();
    let guess = shape + sd * nearly_normal_quantile(2.0 / sd, 6.0 / shape, normal_quantile(u));
    if shape > 1e6 {
        // Here the expansion is off by about 1e-12 of the value, and the series below would be slow.
        return guess;
    }
    let ln_area = ln_gamma(shape);
    invert(u, if shape > 1.0 && guess > 0.0 { guess } else { shape }, f64::MAX, |x| {
        let front = exp(shape * ln(x) - x - ln_area);
        if x < shape + 1.0 {
            Point::with_lower(front * gamma_series(shape, x) / shape, front / x)
        } else {
            Point::with_upper(front / gamma_fraction(shape, x), front / x)
        }
    })
}

/// A quantile of the beta distribution on [0, 1].
pub(super) fn beta_quantile(a: f64, b: f64, u: f64) -> f64 {
    let fraction = |a: f64, b: f64, x: f64| a * beta_fraction(a, b, x);
    let ln_beta = ln_gamma(a) + ln_gamma(b) - ln_gamma(a + b);
    invert(u, a / (a + b), 1.0, |x| {
        let front = exp(a * ln(x) + b * ln_1p(-x) - ln_beta);
        let density = front / (x * (1.0 - x));
        if x < (a + 1.0) / (a + b + 2.0) {
            Point::with_lower(front / fraction(a, b, x), density)
        } else {
            Point::with_upper(front / fraction(b, a, 1.0 - x), density)
        }
    })
}

/// A distribution at one point: the probabilities below and above it, and its density.
struct Point {
    lower: f64,
    upper: f64,
    density: f64,
}

impl Point {
    fn with_lower(lower: f64, density: f64) -> Self {
        Self { lower, upper: 1.0 - lower, density }
    }

    fn with_upper(upper: f64, density: f64) -> Self {
        Self { lower: 1.0 - upper, upper, density }
    }
}

/// The `u` quantile of a distribution on [0, `limit`].
///
/// Newton's method works on the logarithm of the smaller tail, which is nearly straight. Where it strays or stalls,
/// the bracket is halved by its bit patterns, which ends within 64 steps.
fn invert(u: f64, guess: f64, limit: f64, at: impl Fn(f64) -> Point) -> f64 {
    const NEWTON_STEPS: u32 = 30;
    let (mut low, mut high, mut x) = (0.0f64, limit, guess);
    for step in 0.. {
        if !(low < x && x < high && step < NEWTON_STEPS) {
            x = f64::from_bits(low.to_bits().midpoint(high.to_bits()));
            if x == low {
                break;
            }
        }
        let Point { lower, upper, density } = at(x);
        let (too_low, miss, next) = if u <= 0.5 {
            let miss = ln(lower / u);
            (lower < u, miss, x * exp(-miss * lower / (x * density)))
        } else {
            let miss = ln(upper / (1.0 - u));
            (upper > 1.0 - u, miss, x + miss * upper / density)
        };
        (low, high) = if too_low { (x, high) } else { (low, x) };
        if miss.abs() < 1e-8 {
            return next.max(low).min(high);
        }
        x = next;
    }
    if low == 0.0 { low } else { high }
}

/// The gamma distribution's mass below `x` is xᵃ e⁻ˣ / Γ(a + 1) times this. It converges fast for x < a + 1.
pub(crate) fn gamma_series(a: f64, x: f64) -> f64 {
    let (mut term, mut sum, mut divisor) = (1.0, 1.0, a);
    while term > sum * f64::EPSILON {
        divisor += 1.0;
        term *= x / divisor;
        sum += term;
    }
    sum
}

/// The gamma distribution's mass above `x` is xᵃ e⁻ˣ / Γ(a) over this. It converges fast for x ≥ a + 1.
pub(crate) fn gamma_fraction(a: f64, x: f64) -> f64 {
    continued_fraction(x + 1.0 - a, |n| (n * (a - n), x + 2.0 * n + 1.0 - a))
}

/// The beta distribution's mass below `x` is xᵃ (1 − x)ᵇ / (a B(a, b)) over this.
pub(crate) fn beta_fraction(a: f64, b: f64, x: f64) -> f64 {
    continued_fraction(1.0, |n| {
        let m = (n / 2.0).floor();
        let numerator = if n == 2.0 * m { m * (b - m) } else { -(a + m) * (a + b + m) };
        (numerator * x / ((a + (n - 1.0)) * (a + n)), 1.0)
    })
}

/// `first` + a₁/(b₁ + a₂/(b₂ + …)), where `term(n)` is (aₙ, bₙ), by Lentz's method.
fn continued_fraction(first: f64, term: impl Fn(f64) -> (f64, f64)) -> f64 {
    let nonzero = |x: f64| if x == 0.0 { 1e-300 } else { x };
    let (mut value, mut c, mut d) = (first, first, 0.0);
    // The terms needed grow as the square root of a shape, so the largest shapes allowed stay far below this bound.
    for n in 1..100_000 {
        let (a, b) = term(f64::from(n));
        d = 1.0 / nonzero(b + a * d);
        c = nonzero(b + a / c);
        value *= c * d;
        // An even term of the beta function's fraction can be negligible long before the odd ones are.
        if n % 2 == 1 && (c * d - 1.0).abs() < 4.0 * f64::EPSILON {
            break;
        }
    }
    value
}
