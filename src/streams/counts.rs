//! Distributions of whole numbers, and their streams. All work by inversion.

use super::RandomStream;
use super::check::ParameterCheck;
use super::elementary::ln_1p;
use super::handle::stream;
use super::sampler::Quantile;
use super::special::{nearly_normal_quantile, normal_quantile};
use crate::error::SimResult;

/// Counts are worked out as `f64`, in which whole numbers of this size still have neighbours.
const LARGEST: f64 = 1e15;

/// Above this variance a walk from the mode is slow, and the expansion misplaces under one draw in 10⁷, by 1.
const NEARLY_NORMAL: f64 = 1e5;

/// A binomial distribution, or the Poisson distribution that is its limit.
#[derive(Clone, Copy, Debug)]
pub(super) struct Count {
    mean: f64,
    /// 0 for Poisson.
    p: f64,
    /// Infinite for Poisson.
    trials: f64,
    mode: f64,
    at_mode: f64,
    below_mode: f64,
}

impl Count {
    #[track_caller]
    pub(super) fn poisson(check: ParameterCheck, mean: f64) -> SimResult<Self> {
        check.not_negative("the mean", mean)?;
        check.at_most("the mean", mean, LARGEST)?;
        Ok(Self::new(mean, 0.0, f64::INFINITY))
    }

    #[track_caller]
    pub(super) fn binomial(check: ParameterCheck, trials: u64, p: f64) -> SimResult<Self> {
        check.at_most("the number of trials", trials as f64, LARGEST)?;
        let p = check.probability(p)?;
        Ok(Self::new(trials as f64 * p, p, trials as f64))
    }

    fn new(mean: f64, p: f64, trials: f64) -> Self {
        let mode = (mean + p).floor().min(trials);
        let mut sampler = Self { mean, p, trials, mode, at_mode: 1.0, below_mode: 0.0 };
        if sampler.variance() <= NEARLY_NORMAL {
            // Adding up the probabilities relative to the mode's needs no factorial, and cannot underflow.
            let below: f64 = sampler.downwards().map(|(_, weight)| weight).sum();
            let above: f64 = sampler.upwards().map(|(_, weight)| weight).sum();
            sampler.at_mode = 1.0 / (below + 1.0 + above);
            sampler.below_mode = below * sampler.at_mode;
        }
        sampler
    }

    fn variance(&self) -> f64 {
        self.mean * (1.0 - self.p)
    }

    /// P(k + 1) / P(k).
    fn ratio(&self, k: f64) -> f64 {
        let rise = if self.trials.is_finite() { (self.trials - k) * self.p / (1.0 - self.p) } else { self.mean };
        rise / (k + 1.0)
    }

    /// The values above the mode with their probabilities, until these are negligible.
    fn upwards(&self) -> impl Iterator<Item = (f64, f64)> {
        self.walk(|k, weight| (k < self.trials).then(|| (k + 1.0, weight * self.ratio(k))))
    }

    fn downwards(&self) -> impl Iterator<Item = (f64, f64)> {
        self.walk(|k, weight| (k > 0.0).then(|| (k - 1.0, weight / self.ratio(k - 1.0))))
    }

    fn walk(&self, step: impl Fn(f64, f64) -> Option<(f64, f64)>) -> impl Iterator<Item = (f64, f64)> {
        let mut at = (self.mode, self.at_mode);
        std::iter::from_fn(move || {
            at = step(at.0, at.1).filter(|&(_, weight)| weight > 1e-20)?;
            Some(at)
        })
    }

    /// The value of `steps` at which their probabilities have added up to `distance`.
    fn reach(&self, mut distance: f64, steps: impl Iterator<Item = (f64, f64)>) -> f64 {
        let mut value = self.mode;
        for (k, weight) in steps {
            value = k;
            distance -= weight;
            if distance <= 0.0 {
                break;
            }
        }
        value
    }
}

impl Quantile for Count {
    fn quantile(&self, u: f64) -> f64 {
        let variance = self.variance();
        if variance > NEARLY_NORMAL {
            let (sd, z) = (variance.sqrt(), normal_quantile(u));
            let (skewness, kurtosis) = ((1.0 - 2.0 * self.p) / sd, (1.0 - 6.0 * self.p * (1.0 - self.p)) / variance);
            // The last term takes out the variance that rounding adds.
            return (self.mean + sd * nearly_normal_quantile(skewness, kurtosis, z) - z / (24.0 * sd)).round();
        }
        match u - self.below_mode {
            beyond if beyond <= 0.0 => self.reach(-beyond, self.downwards()),
            beyond if beyond > self.at_mode => self.reach(beyond - self.at_mode, self.upwards()),
            _ => self.mode,
        }
    }
}

#[derive(Clone, Copy, Debug)]
pub(super) struct Geometric {
    ln_failure: f64,
}

impl Geometric {
    #[track_caller]
    pub(super) fn new(check: ParameterCheck, p: f64) -> SimResult<Self> {
        let p = check.probability(p)?;
        check.that(p >= 1.0 / LARGEST, format_args!("the probability must be at least 1e-15, not {p:?}"))?;
        Ok(Self { ln_failure: ln_1p(-p) })
    }
}

impl Quantile for Geometric {
    fn quantile(&self, u: f64) -> f64 {
        (ln_1p(-u) / self.ln_failure).floor()
    }
}

stream! {
    /// Poisson-distributed counts: how many random arrivals fall in a span.
    PoissonStream(Count);

    /// A stream with this mean.
    ///
    /// # Errors
    ///
    /// The mean is not from 0 to 10¹⁵.
    fn new(mean: f64) = |check| Count::poisson(check, mean)?;
}

stream! {
    /// Binomially distributed counts: how many of some trials succeed.
    BinomialStream(Count);

    /// A stream for `trials` trials that each succeed with probability `p`.
    ///
    /// # Errors
    ///
    /// `p` is not from 0 to 1, or there are over 10¹⁵ trials.
    fn new(trials: u64, p: f64) = |check| Count::binomial(check, trials, p)?;
}

stream! {
    /// Geometrically distributed counts: how many trials fail before one succeeds. The least is 0.
    GeometricStream(Geometric);

    /// A stream for trials that each succeed with probability `p`. Its mean is (1 − `p`) / `p`.
    ///
    /// # Errors
    ///
    /// `p` is not from 10⁻¹⁵ to 1.
    fn new(p: f64) = |check| Geometric::new(check, p)?;
}

macro_rules! get_count {
    ($($name:ident),*) => {$(
        impl $name {
            /// Draws the next number, as an integer.
            pub fn get_count(&self) -> u64 {
                self.get_number() as u64
            }
        }
    )*};
}

get_count!(PoissonStream, BinomialStream, GeometricStream);
