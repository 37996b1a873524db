//! Continuous distributions, apart from the streams that draw from them, so that all vocabularies share them.
//!
//! Variates use only exactly rounded operations and [`elementary`](super::elementary), never std's `ln` or `powf`.

use super::RandomSource;
use super::check::ParameterCheck;
use super::elementary::{exp, ln, ln_1p, root};
use super::special::{beta_quantile, gamma_quantile, normal_quantile};
use crate::error::SimResult;

/// A distribution with valid parameters.
pub(super) trait Sampler {
    fn sample(&self, source: &RandomSource) -> f64;
}

/// A distribution that turns one uniform into one variate, and a larger uniform into one that is no smaller.
pub(super) trait Quantile {
    /// `u` is strictly between 0 and 1.
    fn quantile(&self, u: f64) -> f64;

    /// The fastest way to a variate that the source allows.
    #[inline]
    fn draw(&self, source: &RandomSource) -> f64 {
        self.quantile(source.uniform())
    }
}

impl<Q: Quantile> Sampler for Q {
    #[inline]
    fn sample(&self, source: &RandomSource) -> f64 {
        self.draw(source)
    }
}

#[derive(Clone, Copy, Debug)]
pub(super) struct Uniform {
    lo: f64,
    hi: f64,
}

impl Uniform {
    #[track_caller]
    pub(super) fn new(check: ParameterCheck, lo: f64, hi: f64) -> SimResult<Self> {
        check.bounds(lo, hi).map(|()| Self { lo, hi })
    }
}

impl Quantile for Uniform {
    #[inline]
    fn quantile(&self, u: f64) -> f64 {
        self.lo + (self.hi - self.lo) * u
    }
}

#[derive(Clone, Copy, Debug)]
pub(super) struct Triangular {
    lo: f64,
    hi: f64,
    mode: f64,
}

impl Triangular {
    #[track_caller]
    pub(super) fn new(check: ParameterCheck, lo: f64, hi: f64, mode: f64) -> SimResult<Self> {
        let mode = check.bounds_and_mode(lo, hi, mode)?;
        check.at_most("the width of the range", hi - lo, 1e150)?;
        Ok(Self { lo, hi, mode })
    }
}

impl Quantile for Triangular {
    fn quantile(&self, u: f64) -> f64 {
        let Self { lo, hi, mode } = *self;
        if u < (mode - lo) / (hi - lo) {
            lo + (u * (hi - lo) * (mode - lo)).sqrt()
        } else {
            hi - ((1.0 - u) * (hi - lo) * (hi - mode)).sqrt()
        }
    }
}

#[derive(Clone, Copy, Debug)]
pub(super) struct Normal {
    mean: f64,
    sd: f64,
}

impl Normal {
    #[track_caller]
    pub(super) fn new(check: ParameterCheck, mean: f64, sd: f64) -> SimResult<Self> {
        check.finite("the mean", mean)?;
        check.not_negative("the standard deviation", sd)?;
        Ok(Self { mean, sd })
    }

    pub(super) fn scaled(&self, standard: f64) -> f64 {
        self.mean + standard * self.sd
    }
}

impl Quantile for Normal {
    fn quantile(&self, u: f64) -> f64 {
        self.scaled(normal_quantile(u))
    }

    fn draw(&self, source: &RandomSource) -> f64 {
        self.scaled(source.normal())
    }
}

/// Holds the distribution of the logarithm.
#[derive(Clone, Copy, Debug)]
pub(super) struct LogNormal(pub(super) Normal);

impl LogNormal {
    #[track_caller]
    pub(super) fn with_moments(check: ParameterCheck, mean: f64, sd: f64) -> SimResult<Self> {
        check.mean_and_sd(mean, sd)?;
        if mean == 0.0 {
            return Ok(Self(Normal { mean: f64::NEG_INFINITY, sd }));
        }
        check.at_most("the standard deviation over the mean", sd / mean, 1e150)?;
        let variance = ln_1p((sd / mean) * (sd / mean));
        Ok(Self(Normal::new(check, ln(mean) - variance / 2.0, variance.sqrt())?))
    }
}

impl Quantile for LogNormal {
    fn quantile(&self, u: f64) -> f64 {
        exp(self.0.quantile(u))
    }
}

#[derive(Clone, Copy, Debug)]
pub(super) struct Weibull {
    pub(super) shape: f64,
    pub(super) scale: f64,
    pub(super) location: f64,
}

impl Quantile for Weibull {
    fn quantile(&self, u: f64) -> f64 {
        root(-ln_1p(-u), self.shape) * self.scale + self.location
    }
}

#[derive(Clone, Copy, Debug)]
pub(super) struct Gamma {
    pub(super) shape: f64,
    pub(super) scale: f64,
}

impl Quantile for Gamma {
    fn quantile(&self, u: f64) -> f64 {
        gamma_quantile(self.shape, u) * self.scale
    }

    fn draw(&self, source: &RandomSource) -> f64 {
        if source.paired() { self.quantile(source.uniform()) } else { squeezed_gamma(self.shape, source) * self.scale }
    }
}

/// A gamma variate of scale 1, by the rejection method of Marsaglia and Tsang (2000).
fn squeezed_gamma(shape: f64, source: &RandomSource) -> f64 {
    if shape < 1.0 {
        return squeezed_gamma(shape + 1.0, source) * root(source.uniform(), shape);
    }
    let d = shape - 1.0 / 3.0;
    let c = 1.0 / (3.0 * d.sqrt());
    loop {
        let z = normal_quantile(source.uniform());
        let side = 1.0 + c * z;
        let (v, u, square) = (side * side * side, source.uniform(), z * z);
        if v > 0.0 && (u < 1.0 - 0.0331 * square * square || ln(u) < 0.5 * square + d * (1.0 - v + ln(v))) {
            return d * v;
        }
    }
}

/// The beta distribution, stretched over a range.
#[derive(Clone, Copy, Debug)]
pub(super) struct Beta {
    alpha: f64,
    beta: f64,
    range: Uniform,
}

impl Beta {
    #[track_caller]
    pub(super) fn new(check: ParameterCheck, alpha: f64, beta: f64, lo: f64, hi: f64) -> SimResult<Self> {
        for (name, shape) in [("alpha", alpha), ("beta", beta)] {
            check.positive(name, shape)?;
            // Beyond this the quantile loses its digits.
            check.at_most(name, shape, 1e8)?;
        }
        Ok(Self { alpha, beta, range: Uniform::new(check, lo, hi)? })
    }

    #[track_caller]
    pub(super) fn pert(check: ParameterCheck, lo: f64, hi: f64, mode: f64) -> SimResult<Self> {
        let mode = check.bounds_and_mode(lo, hi, mode)?;
        let peak = if lo < hi { (mode - lo) / (hi - lo) } else { 0.5 };
        Self::new(check, 1.0 + 4.0 * peak, 5.0 - 4.0 * peak, lo, hi)
    }

    fn stretched(&self, x: f64) -> f64 {
        self.range.quantile(x).min(self.range.hi)
    }
}

impl Quantile for Beta {
    fn quantile(&self, u: f64) -> f64 {
        self.stretched(beta_quantile(self.alpha, self.beta, u))
    }

    fn draw(&self, source: &RandomSource) -> f64 {
        // With two tiny shapes both gamma variates could be rounded to 0.
        if source.paired() || self.alpha.max(self.beta) < 0.1 {
            return self.quantile(source.uniform());
        }
        let (x, y) = (squeezed_gamma(self.alpha, source), squeezed_gamma(self.beta, source));
        self.stretched(x / (x + y))
    }
}
