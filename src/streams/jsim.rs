//! J-Sim's random functions and streams, with its parameters, on Java's own generator.

use std::sync::Arc;

use super::check::ParameterCheck;
use super::data::Weighted;
use super::java_log::java_log;
use super::{JavaRandom, RandomStream, random};
use crate::error::{SimResult, or_panic};

fn exponential_from(random: &JavaRandom, rate: f64) -> f64 {
    if rate == 0.0 { f64::INFINITY } else { -java_log(1.0 - random.next_double()) / rate.abs() }
}

fn uniform_from(random: &JavaRandom, lo: f64, hi: f64) -> f64 {
    let x = random.next_double();
    // Were this coin mirrored too, an antithetic run would flip x back and repeat its twin.
    let x = if random.next_unmirrored_double() < 0.5 { 1.0 - x } else { x };
    x * (hi - lo) + lo
}

fn gauss_from(random: &JavaRandom, mu: f64, sigma: f64) -> f64 {
    sigma * ((0..12).map(|_| uniform_from(random, 0.0, 1.0)).sum::<f64>() - 6.0) + mu
}

/// An exponential variate of this **rate**, not mean. The rate's sign is dropped, and 0 gives infinity.
///
/// It is −ln(1 − u) / rate. Like its siblings, it takes each u from [`JavaRandom::shared`].
///
/// # Panics
///
/// The rate is not finite, or the thread has no simulation.
#[doc(alias = "negExp")]
#[track_caller]
pub fn neg_exp(rate: f64) -> f64 {
    or_panic(ParameterCheck("neg_exp").finite("the rate", rate));
    exponential_from(&or_panic(JavaRandom::shared()), rate)
}

/// A uniform variate between `a` and `b`, given in either order.
///
/// As in J-Sim, it takes two uniforms: a u, and a coin that turns it into 1 − u if it is below 0.5.
///
/// # Panics
///
/// A bound is not finite, or the thread has no simulation.
#[track_caller]
pub fn uniform(a: f64, b: f64) -> f64 {
    let (lo, hi) = if a > b { (b, a) } else { (a, b) };
    or_panic(ParameterCheck("uniform").bounds(lo, hi));
    uniform_from(&or_panic(JavaRandom::shared()), lo, hi)
}

/// A nearly normal variate, from the sum of 12 values of [`uniform`]: it is never more than 6 `sigma` from `mu`.
///
/// # Panics
///
/// A parameter is not finite, or the thread has no simulation.
#[track_caller]
pub fn gauss(mu: f64, sigma: f64) -> f64 {
    or_panic(ParameterCheck("gauss").finite("mu", mu));
    or_panic(ParameterCheck("gauss").finite("sigma", sigma));
    gauss_from(&or_panic(JavaRandom::shared()), mu, sigma)
}

/// True with probability `p`: never if that is 0 or less, and always if it is 1 or more.
///
/// # Panics
///
/// `p` is not finite, or the thread has no simulation.
#[track_caller]
pub fn draw(p: f64) -> bool {
    or_panic(ParameterCheck("draw").finite("the probability", p));
    random() < p
}

/// The methods that a stream passes on to its field `random`.
macro_rules! random_methods {
    () => {
        /// The seed that J-Sim's constructor takes last. See [`JavaRandom::with_seed`].
        #[must_use]
        pub fn with_seed(self, seed: i64) -> Self {
            Self { random: self.random.with_seed(seed), ..self }
        }

        /// Names the stream. See [`JavaRandom::named`].
        #[must_use]
        pub fn named(self, name: impl Into<String>) -> Self {
            Self { random: self.random.named(name), ..self }
        }

        /// The name given by [`named`](Self::named), or else `stream`.
        #[must_use]
        pub fn name(&self) -> String {
            self.random.name()
        }
    };
}

/// Defines streams from the checks of their parameters and the formula for a value.
macro_rules! streams {
    ($(
        $(#[$doc:meta])*
        $name:ident($($parameter:ident),*) -> $value:ty = |$check:ident| $checks:expr, |$random:ident| $next:expr;
    )*) => {$(
        $(#[$doc])*
        #[derive(Clone, Debug)]
        pub struct $name {
            random: JavaRandom,
            $($parameter: f64),*
        }

        impl $name {
            /// A stream with a generator of its own.
            ///
            /// # Errors
            ///
            /// A parameter is not finite or outside the range that the type gives for it, or the thread has no
            /// simulation.
            #[track_caller]
            pub fn new($($parameter: f64),*) -> SimResult<Self> {
                let $check = ParameterCheck(stringify!($name));
                $checks?;
                Ok(Self { random: JavaRandom::new()?, $($parameter),* })
            }

            /// Draws the next value.
            #[doc(alias = "getNext")]
            pub fn get_next(&self) -> $value {
                let Self { random: ref $random, $($parameter),* } = *self;
                $next
            }

            random_methods!();
        }

        impl RandomStream for $name {
            fn get_number(&self) -> f64 {
                f64::from(self.get_next())
            }
        }
    )*};
}

streams! {
    /// The variates of [`neg_exp`], for a **rate** of at least 0.
    JSimExponentialStream(rate) -> f64 =
        |check| check.not_negative("the rate", rate),
        |random| exponential_from(random, rate);

    /// The variates of [`uniform`], for `a` below `b`.
    ///
    /// A seeded stream gives J-Sim's numbers. The functions and the unseeded streams, which in J-Sim differ from run to
    /// run, follow from the simulation's seed.
    ///
    /// ```
    /// use baton_sim::jsim::prelude::*;
    ///
    /// let _sim = Simulation::new();
    /// assert!(neg_exp(0.4) >= 0.0);
    /// // new JSimUniformStream(2.0, 5.0, 42)
    /// let stream = JSimUniformStream::new(2.0, 5.0)?.with_seed(42);
    /// assert_eq!(stream.get_next(), 4.182691040098604);
    /// # Ok::<(), SimError>(())
    /// ```
    JSimUniformStream(a, b) -> f64 =
        |check| { check.bounds(a, b)?; check.that(a < b, format_args!("the bounds must differ, but both are {a:?}")) },
        |random| uniform_from(random, a, b);

    /// The variates of [`gauss`], for a `sigma` of at least 0.
    JSimGaussianStream(mu, sigma) -> f64 =
        |check| { check.finite("mu", mu)?; check.not_negative("sigma", sigma) },
        |random| gauss_from(random, mu, sigma);

    /// The answers of [`draw`], for `p` from 0 to 1. As numbers, they are 1 and 0.
    JSimDrawStream(p) -> bool =
        |check| check.probability(p).map(drop),
        |random| random.next_double() < p;
}

/// Objects chosen at random by their weights.
#[derive(Debug)]
pub struct JSimUserObjectStream<T> {
    random: JavaRandom,
    objects: Arc<Weighted<T>>,
}

impl<T> JSimUserObjectStream<T> {
    /// A stream over `(object, weight)` pairs, with a generator of its own.
    ///
    /// # Errors
    ///
    /// A weight is negative or not finite, none is above 0, or the thread has no simulation.
    #[track_caller]
    pub fn new(objects: impl IntoIterator<Item = (T, f64)>) -> SimResult<Self> {
        let objects = Arc::new(Weighted::new(ParameterCheck("JSimUserObjectStream"), objects)?);
        Ok(Self { random: JavaRandom::new()?, objects })
    }

    /// Draws the next object, and gives a clone of it.
    #[doc(alias = "getNext")]
    pub fn get_next(&self) -> T
    where
        T: Clone,
    {
        self.objects.pick(self.random.next_double()).clone()
    }

    random_methods!();
}

impl<T> Clone for JSimUserObjectStream<T> {
    fn clone(&self) -> Self {
        Self { random: self.random.clone(), objects: Arc::clone(&self.objects) }
    }
}
