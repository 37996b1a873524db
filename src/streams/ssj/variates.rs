//! SSJ's variate generators, with its parameters. All but the convolution invert one uniform.

use super::MRG32k3a;
use crate::error::SimResult;
use crate::streams::RandomStream;
use crate::streams::check::ParameterCheck;
use crate::streams::counts::{Count, Geometric};
use crate::streams::elementary::{ln_1p, root};
use crate::streams::sampler::{Beta, Gamma, LogNormal, Normal, Quantile, Triangular, Uniform, Weibull};

/// Any generator of variates: SSJ's `RandomVariateGen`, as the type of a field or to write one of your own.
///
/// ```
/// use baton_sim::ssj::prelude::*;
///
/// let _sim = Simulation::new();
/// let stream = MRG32k3a::new()?;
/// let service: Box<dyn RandomVariateGen> = Box::new(UniformGen::new(&stream, 30.0, 60.0)?);
/// assert!(service.next_double() >= 30.0);
/// # Ok::<(), SimError>(())
/// ```
pub trait RandomVariateGen: Send + Sync {
    /// Draws the next variate.
    #[doc(alias = "nextDouble")]
    fn next_double(&self) -> f64;
}

/// What a generator of variates can draw from: an [`MRG32k3a`], by value or by reference. The trait is sealed.
#[diagnostic::on_unimplemented(note = "pass an `MRG32k3a` or a reference to one; `MRG32k3a::new()` needs a `?`")]
pub trait UniformSource: sealed::Sealed {}

impl UniformSource for MRG32k3a {}
impl<S: UniformSource> UniformSource for &S {}

mod sealed {
    use super::MRG32k3a;

    pub trait Sealed {
        fn handle(&self) -> MRG32k3a;
    }

    impl Sealed for MRG32k3a {
        fn handle(&self) -> MRG32k3a {
            self.clone()
        }
    }

    impl<S: Sealed> Sealed for &S {
        fn handle(&self) -> MRG32k3a {
            S::handle(self)
        }
    }
}

/// Defines generators: each makes its law from its parameters, or refuses them.
macro_rules! generators {
    ($($(#[$doc:meta])* $name:ident($($parameter:ident: $type:ty),*) -> $sampler:ty = |$check:ident| $make:expr;)*) => {$(
        $(#[$doc])*
        #[derive(Clone, Debug)]
        pub struct $name {
            stream: MRG32k3a,
            sampler: $sampler,
        }

        impl $name {
            /// A generator on a stream, given by value or by reference, which others may share.
            ///
            /// Making one draws nothing, so it also stands for SSJ's static `nextDouble(stream, …)`.
            ///
            /// # Errors
            ///
            /// A parameter is not finite, or outside the range that the type gives for it.
            #[track_caller]
            pub fn new(stream: impl UniformSource, $($parameter: $type),*) -> SimResult<Self> {
                let $check = ParameterCheck(stringify!($name));
                Ok(Self { sampler: $make, stream: stream.handle() })
            }

            /// Draws the next variate.
            #[doc(alias = "nextDouble")]
            #[inline]
            pub fn next_double(&self) -> f64 {
                self.sampler.variate(&self.stream)
            }

            /// The stream that it draws from.
            #[doc(alias = "getStream")]
            #[must_use]
            pub fn get_stream(&self) -> &MRG32k3a {
                &self.stream
            }
        }

        impl RandomVariateGen for $name {
            #[inline]
            fn next_double(&self) -> f64 {
                Self::next_double(self)
            }
        }

        impl RandomStream for $name {
            #[inline]
            fn get_number(&self) -> f64 {
                self.next_double()
            }
        }
    )*};
}

generators! {
    /// Exponential variates of **rate** `lambda` > 0.
    ExponentialGen(lambda: f64) -> Exponential = |check| Exponential::new(check, lambda)?;

    /// Sums of `k` ≥ 1 exponential variates of rate `lambda` > 0, from `k` uniforms.
    ErlangConvolutionGen(k: u32, lambda: f64) -> Convolution = |check| {
        check.positive("k", k.into())?;
        Convolution { k, phase: Exponential::new(check, lambda)? }
    };

    /// Sums of `k` ≥ 1 exponential phases of rate `lambda` > 0, from one uniform.
    ErlangGen(k: u32, lambda: f64) -> Gamma = |check| {
        check.positive("k", k.into())?;
        Gamma { shape: k.into(), scale: scale(check, lambda)? }
    };

    /// Gamma variates of shape `alpha` > 0 and **rate** `lambda` > 0.
    GammaGen(alpha: f64, lambda: f64) -> Gamma = |check| {
        check.positive("alpha", alpha)?;
        Gamma { shape: alpha, scale: scale(check, lambda)? }
    };

    /// Weibull variates of shape `alpha` > 0 and scale 1 / `lambda` > 0, moved up by `delta`.
    WeibullGen(alpha: f64, lambda: f64, delta: f64) -> Weibull = |check| {
        check.positive("alpha", alpha)?;
        check.finite("delta", delta)?;
        Weibull { shape: alpha, scale: scale(check, lambda)?, location: delta }
    };

    /// Uniform variates from `a` to `b` ≥ `a`.
    UniformGen(a: f64, b: f64) -> Uniform = |check| Uniform::new(check, a, b)?;

    /// Triangular variates from `a` to `b`, with the mode `m` between them.
    TriangularGen(a: f64, b: f64, m: f64) -> Triangular = |check| Triangular::new(check, a, b, m)?;

    /// Normal variates of mean `mu` and standard deviation `sigma` ≥ 0.
    NormalGen(mu: f64, sigma: f64) -> Normal = |check| Normal::new(check, mu, sigma)?;

    /// Variates whose **logarithm** is normal, of mean `mu` and standard deviation `sigma` ≥ 0.
    LognormalGen(mu: f64, sigma: f64) -> LogNormal = |check| LogNormal(Normal::new(check, mu, sigma)?);

    /// Beta variates from 0 to 1, with shapes `alpha` and `beta` above 0 and up to 10⁸.
    BetaGen(alpha: f64, beta: f64) -> Beta = |check| Beta::new(check, alpha, beta, 0.0, 1.0)?;

    /// Pareto variates of shape `alpha` > 0, from `beta` > 0 upwards.
    ParetoGen(alpha: f64, beta: f64) -> Pareto = |check| {
        check.positive("alpha", alpha)?;
        check.positive("beta", beta)?;
        Pareto { alpha, beta }
    };

    /// Poisson counts of mean `lambda`, from 0 to 10¹⁵.
    PoissonGen(lambda: f64) -> Count = |check| Count::poisson(check, lambda)?;

    /// The successes among `n` trials of probability `p`.
    BinomialGen(n: u32, p: f64) -> Count = |check| Count::binomial(check, n.into(), p)?;

    /// 1 with probability `p`, and otherwise 0.
    BernoulliGen(p: f64) -> Count = |check| Count::binomial(check, 1, p)?;

    /// The failures before the first success, among trials of probability `p` ≥ 10⁻¹⁵.
    GeometricGen(p: f64) -> Geometric = |check| Geometric::new(check, p)?;

    /// Whole numbers from `i` to `j` ≥ `i`, both included.
    UniformIntGen(i: i32, j: i32) -> Die = |check| check.bounds(i.into(), j.into()).map(|()| Die { i, j })?;
}

macro_rules! next_int {
    ($($name:ident),*) => {$(
        impl $name {
            /// Draws the next variate, as an integer. One that is too large gives `i32::MAX`.
            #[doc(alias = "nextInt")]
            pub fn next_int(&self) -> i32 {
                self.next_double() as i32
            }
        }
    )*};
}

next_int!(PoissonGen, BinomialGen, BernoulliGen, GeometricGen, UniformIntGen);

#[track_caller]
fn scale(check: ParameterCheck, lambda: f64) -> SimResult<f64> {
    check.positive("lambda", lambda).map(|()| 1.0 / lambda)
}

trait Variate {
    fn variate(&self, stream: &MRG32k3a) -> f64;
}

impl<Q: Quantile> Variate for Q {
    #[inline]
    fn variate(&self, stream: &MRG32k3a) -> f64 {
        self.quantile(stream.next_double())
    }
}

#[derive(Clone, Copy, Debug)]
struct Exponential {
    rate: f64,
}

impl Exponential {
    #[track_caller]
    fn new(check: ParameterCheck, rate: f64) -> SimResult<Self> {
        check.positive("lambda", rate).map(|()| Self { rate })
    }
}

impl Quantile for Exponential {
    #[inline]
    fn quantile(&self, u: f64) -> f64 {
        -ln_1p(-u) / self.rate
    }
}

#[derive(Clone, Copy, Debug)]
struct Convolution {
    k: u32,
    phase: Exponential,
}

impl Variate for Convolution {
    fn variate(&self, stream: &MRG32k3a) -> f64 {
        (0..self.k).map(|_| self.phase.variate(stream)).sum()
    }
}

#[derive(Clone, Copy, Debug)]
struct Pareto {
    alpha: f64,
    beta: f64,
}

impl Quantile for Pareto {
    fn quantile(&self, u: f64) -> f64 {
        self.beta / root(1.0 - u, self.alpha)
    }
}

#[derive(Clone, Copy, Debug)]
struct Die {
    i: i32,
    j: i32,
}

impl Variate for Die {
    fn variate(&self, stream: &MRG32k3a) -> f64 {
        stream.next_int(self.i, self.j).into()
    }
}
