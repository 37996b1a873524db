//! JavaSim's streams. Under its generators each uses its uniforms as JavaSim does, and so gives its values.

use super::RandomSource;
use super::check::{ParameterCheck, ROUNDING};
use super::elementary::ln;
use super::handle::{name_methods, stream};
use super::sampler::{Gamma, Normal, Sampler, Triangular, Uniform};
use crate::error::SimResult;

stream! {
    /// Numbers spread evenly over a range.
    UniformStream(Uniform);

    /// A stream from `lo` to `hi`.
    ///
    /// # Errors
    ///
    /// A bound is not finite, or `lo` is above `hi`.
    fn new(lo: f64, hi: f64) = |check| Uniform::new(check, lo, hi)?;
}

stream! {
    /// Exponentially distributed numbers: the gaps between arrivals that come at random.
    ///
    /// ```
    /// use baton_sim::prelude::*;
    ///
    /// let _sim = Simulation::builder().generator(Generator::JavaSim).build();
    /// // new ExponentialStream(8, 1, 12345, 67890)
    /// let gap = ExponentialStream::new(8.0)?.with_select(1).with_seeds(12345, 67890);
    /// assert_eq!(format!("{:.6}", gap.get_number()), "13.920947");
    /// # Ok::<(), SimError>(())
    /// ```
    ExponentialStream(Exponential);

    /// A stream with this mean, which is 1 / rate. With a mean of 0, every number is 0.
    ///
    /// # Errors
    ///
    /// The mean is negative or not finite.
    fn new(mean: f64) = |check| {
        let advice = "for arrivals whose rate may be 0, use `ArrivalStream::with_rates`";
        check.that(mean != f64::INFINITY, format_args!("the mean must be finite and at least 0, not inf; {advice}"))?;
        check.not_negative("the mean", mean)?;
        Exponential { mean }
    };
}

#[derive(Clone, Copy, Debug)]
struct Exponential {
    mean: f64,
}

impl Sampler for Exponential {
    #[inline]
    fn sample(&self, source: &RandomSource) -> f64 {
        self.mean * source.exponential()
    }
}

stream! {
    /// Sums of k exponential phases, which vary less than one exponential does.
    ErlangStream(Erlang);

    /// A stream with this mean and k = ⌊(`mean` / `sd`)²⌋ phases, so the standard deviation may be above `sd`.
    ///
    /// A k that misses a whole number only by the rounding of five digits is that number: `new(10.0, 5.7736)` has three
    /// phases. Under JavaSim's generators it is rounded down all the same, as in Java. If `sd` is 0, every number is
    /// `mean`.
    ///
    /// # Errors
    ///
    /// A parameter is negative or not finite, or `sd` is above `mean`.
    fn new(mean: f64, sd: f64) = |check| Erlang::new(check, mean, sd)?;

    /// A stream with this mean and exactly this many phases, under every generator. Its standard deviation is
    /// `mean` / √`phases`. [`GammaStream`](super::GammaStream) also takes a number that is not whole.
    ///
    /// # Errors
    ///
    /// The mean is negative or not finite, or there are no phases.
    fn with_phases(mean: f64, phases: u32) = |check| {
        check.not_negative("the mean", mean)?;
        check.that(phases > 0, format_args!("there must be at least one phase"))?;
        Erlang { mean, phases: phases.into(), java_phases: phases.into() }
    };
}

#[derive(Clone, Copy, Debug)]
struct Erlang {
    mean: f64,
    /// Infinite for a constant.
    phases: f64,
    java_phases: f64,
}

impl Erlang {
    #[track_caller]
    fn new(check: ParameterCheck, mean: f64, sd: f64) -> SimResult<Self> {
        check.mean_and_sd(mean, sd)?;
        if sd == 0.0 {
            return Ok(Self { mean, phases: f64::INFINITY, java_phases: f64::INFINITY });
        }
        let exact = (mean / sd) * (mean / sd);
        check.finite("the number of phases", exact)?;
        // Five digits of each parameter put the square within 2 in 10,000.
        let meant_whole = exact.ceil() - exact <= (2e-4 * exact).min(0.05);
        let phases = if meant_whole { exact.ceil() } else { exact.floor() };
        check.that(phases >= 1.0, format_args!("the standard deviation {sd:?} is above the mean {mean:?}"))?;
        Ok(Self { mean, phases, java_phases: exact.floor().max(1.0) })
    }
}

impl Sampler for Erlang {
    fn sample(&self, source: &RandomSource) -> f64 {
        let phases = if source.follows_javasim() { self.java_phases } else { self.phases };
        if phases.is_infinite() {
            return self.mean;
        }
        let scale = self.mean / phases;
        // A uniform for each phase is fastest for a few. JavaSim has no digits to follow for very many: it gives ∞.
        if phases > if source.follows_javasim() { 1e6 } else { 8.0 } {
            return Gamma { shape: phases, scale }.sample(source);
        }
        let (mut product, mut logarithm) = (1.0, 0.0);
        for _ in 0..phases as u32 {
            if product < 1e-280 {
                logarithm += ln(product);
                product = 1.0;
            }
            product *= source.uniform();
        }
        -scale * (logarithm + source.log(product))
    }
}

stream! {
    /// A mixture of two exponential distributions, which varies more than one does.
    HyperExponentialStream(HyperExponential);

    /// A stream with this mean and standard deviation.
    ///
    /// # Errors
    ///
    /// A parameter is negative or not finite, or `sd` is below `mean` or over 10⁷ times it.
    fn new(mean: f64, sd: f64) = |check| HyperExponential::new(check, mean, sd)?;
}

#[derive(Clone, Copy, Debug)]
struct HyperExponential {
    mean: f64,
    /// The probability of the longer phase.
    p: f64,
}

impl HyperExponential {
    #[track_caller]
    fn new(check: ParameterCheck, mean: f64, sd: f64) -> SimResult<Self> {
        check.mean_and_sd(mean, sd)?;
        let reaches_mean = sd >= mean * (1.0 - ROUNDING);
        check.that(reaches_mean, format_args!("the standard deviation {sd:?} is below the mean {mean:?}"))?;
        if sd <= mean {
            return Ok(Self { mean, p: 0.5 });
        }
        check.at_most("the standard deviation over the mean", sd / mean, 1e7)?;
        let c = (sd / mean) * (sd / mean);
        Ok(Self { mean, p: 0.5 * (1.0 - ((c - 1.0) / (c + 1.0)).sqrt()) })
    }
}

impl Sampler for HyperExponential {
    fn sample(&self, source: &RandomSource) -> f64 {
        let share = if source.uniform() > self.p { 1.0 - self.p } else { self.p };
        0.5 * (self.mean / share) * source.exponential()
    }
}

stream! {
    /// Normally distributed numbers. They can be negative, which a delay cannot.
    NormalStream(Normal);

    /// A stream with this mean and standard deviation.
    ///
    /// # Errors
    ///
    /// A parameter is not finite, or `sd` is negative.
    fn new(mean: f64, sd: f64) = |check| Normal::new(check, mean, sd)?;
}

stream! {
    /// Numbers whose density rises in a straight line to a most likely value, and falls again.
    TriangularStream(Triangular);

    /// A stream from `lo` to `hi` that peaks at `mode`. The mode comes last, as in JavaSim.
    ///
    /// # Errors
    ///
    /// A parameter is not finite, or `lo` ≤ `mode` ≤ `hi` does not hold.
    fn new(lo: f64, hi: f64, mode: f64) = |check| Triangular::new(check, lo, hi, mode)?;
}

/// Answers that are true with a given probability.
///
/// **JavaSim's `Draw` is inverted**: against its manual, it is true with probability 1 − p. To follow a Java run, keep
/// p and write `!draw.get_boolean()`.
#[derive(Clone, Debug)]
pub struct Draw {
    source: RandomSource,
    probability: f64,
}

impl Draw {
    /// A stream that is true with this probability.
    ///
    /// # Errors
    ///
    /// The probability is not from 0 to 1, or the thread has no simulation.
    #[track_caller]
    pub fn new(probability: f64) -> SimResult<Self> {
        let probability = ParameterCheck("Draw").probability(probability)?;
        Ok(Self { source: RandomSource::new()?, probability })
    }

    /// Draws the next answer.
    #[doc(alias = "getBoolean")]
    #[inline]
    pub fn get_boolean(&self) -> bool {
        self.source.uniform() < self.probability
    }

    name_methods!();
}

/// What JavaSim's streams inherit from its `RandomStream`.
macro_rules! inherited_methods {
    ($($name:ident),*) => {$(
        impl $name {
            /// JavaSim's `StreamSelect`. See [`RandomSource::with_select`].
            #[must_use]
            pub fn with_select(self, select: i32) -> Self {
                Self { source: self.source.with_select(select), ..self }
            }

            /// JavaSim's `MGSeed` and `LCGSeed`. See [`RandomSource::with_seeds`].
            #[must_use]
            pub fn with_seeds(self, mg_seed: i64, lcg_seed: i64) -> Self {
                Self { source: self.source.with_seeds(mg_seed, lcg_seed), ..self }
            }

            /// JavaSim's chi-square measure of the generator. See [`RandomSource::error`].
            pub fn error(&self) -> f64 {
                self.source.error()
            }
        }
    )*};
}

inherited_methods!(
    UniformStream,
    ExponentialStream,
    ErlangStream,
    HyperExponentialStream,
    NormalStream,
    TriangularStream,
    Draw
);
