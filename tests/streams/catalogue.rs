//! Every kind of stream, with its mean and variance by the textbook formulas.

use std::f64::consts::{E, PI};

use baton_sim::jsim::*;
use baton_sim::prelude::*;
use baton_sim::ssj::*;
use baton_sim::streams::*;

pub(crate) struct Entry {
    pub(crate) name: &'static str,
    pub(crate) make: fn() -> SimResult<Box<dyn RandomStream + Send + Sync>>,
    pub(crate) mean: f64,
    pub(crate) variance: f64,
}

macro_rules! entries {
    ($($stream:expr => $mean:expr, $variance:expr;)*) => {
        vec![$(
            Entry { name: stringify!($stream), make: || Ok(Box::new($stream)), mean: $mean, variance: $variance }
        ),*]
    };
}

/// A stream as a user would write it.
struct FromFn<F>(F);

impl<F: Fn() -> f64> RandomStream for FromFn<F> {
    fn get_number(&self) -> f64 {
        self.0()
    }
}

fn from_fn<T>(state: T, next: fn(&T) -> f64) -> impl RandomStream {
    FromFn(move || next(&state))
}

/// The streams that follow the simulation's generator.
pub(crate) fn native() -> Vec<Entry> {
    entries! {
        RandomSource::new()? => 0.5, 1.0 / 12.0;
        UniformStream::new(-2.0, 4.0)? => 1.0, 3.0;
        ExponentialStream::new(8.0)? => 8.0, 64.0;
        ExponentialStream::new(8.0)?.with_select(2).with_seeds(11, 12) => 8.0, 64.0;
        ErlangStream::new(10.0, 5.0)? => 10.0, 25.0;
        ErlangStream::new(7.0, 2.0)? => 7.0, 49.0 / 12.0;
        ErlangStream::new(1e4, 1.0)? => 1e4, 1.0;
        HyperExponentialStream::new(2.0, 3.0)? => 2.0, 9.0;
        NormalStream::new(10.0, 2.0)? => 10.0, 4.0;
        TriangularStream::new(0.0, 6.0, 3.0)? => 3.0, 1.5;
        from_fn(Draw::new(0.3)?, |draw| draw.get_boolean().into()) => 0.3, 0.21;
        LogNormalStream::new(10.0, 4.0)? => 10.0, 16.0;
        LogNormalStream::from_log(1.0, 0.5)? => E.powf(1.125), (E.powf(0.25) - 1.0) * E.powf(2.25);
        GammaStream::new(2.5, 2.0)? => 5.0, 10.0;
        GammaStream::new(0.4, 2.0)? => 0.8, 1.6;
        WeibullStream::new(2.0, 3.0)? => 1.5 * PI.sqrt(), 9.0 * (1.0 - PI / 4.0);
        BetaStream::new(2.0, 0.5)? => 0.8, 1.0 / (6.25 * 3.5);
        BetaStream::new(0.01, 0.03)? => 0.25, 0.1875 / 1.04;
        PertStream::new(1.0, 7.0, 2.5)? => 3.0, 2.0 * 4.0 / 7.0;
        PoissonStream::new(0.7)? => 0.7, 0.7;
        PoissonStream::new(900.5)? => 900.5, 900.5;
        PoissonStream::new(1e12)? => 1e12, 1e12;
        BinomialStream::new(10, 0.95)? => 9.5, 0.475;
        BinomialStream::new(10_000_000, 0.2)? => 2e6, 1.6e6;
        GeometricStream::new(0.25)? => 3.0, 12.0;
        ChoiceStream::new([(1, 1.0), (2, 0.0), (5, 3.0)])? => 4.0, 3.0;
        EmpiricalStream::new([4.0, 1.0, 7.0])? => 4.0, 6.0;
        EmpiricalStream::interpolated([4.0, 1.0, 7.0])? => 4.0, 3.0;
        DistributionStream::new(rand_distr::Gumbel::new(0.0, 1.0).unwrap())? => 0.577_215_664_9, PI * PI / 6.0;
        ArrivalStream::with_rates([(1.0, 0.5), (2.0, 0.5)])? => 2.0, 4.0;
    }
}

/// The streams that bring a generator of their own.
pub(crate) fn ported() -> Vec<Entry> {
    entries! {
        MRG32k3a::new()? => 0.5, 1.0 / 12.0;
        { MRG32k3a::set_package_seed([1, 2, 3, 4, 5, 6])?; MRG32k3a::new()? } => 0.5, 1.0 / 12.0;
        { let stream = MRG32k3a::new()?; stream.set_seed([9; 6])?; stream } => 0.5, 1.0 / 12.0;
        ErlangConvolutionGen::new(MRG32k3a::new()?, 3, 2.0)? => 1.5, 0.75;
        UniformIntGen::new(MRG32k3a::new()?, -3, 2)? => -0.5, 35.0 / 12.0;
        JavaRandom::new()? => 0.5, 1.0 / 12.0;
        from_fn(JavaRandom::new()?.with_seed(1), |random| random.next_int(6).into()) => 2.5, 35.0 / 12.0;
        from_fn(JavaRandom::new()?.with_seed(1), JavaRandom::next_gaussian) => 0.0, 1.0;
        JSimExponentialStream::new(0.5)?.with_seed(3) => 2.0, 4.0;
        JSimUniformStream::new(2.0, 5.0)?.with_seed(3) => 3.5, 0.75;
        JSimGaussianStream::new(10.0, 2.0)? => 10.0, 4.0;
        JSimDrawStream::new(0.3)? => 0.3, 0.21;
        FromFn(|| neg_exp(-0.5)) => 2.0, 4.0;
        FromFn(|| uniform(5.0, 2.0)) => 3.5, 0.75;
        FromFn(|| gauss(10.0, 2.0)) => 10.0, 4.0;
        FromFn(|| f64::from(draw(0.3))) => 0.3, 0.21;
        FromFn(random) => 0.5, 1.0 / 12.0;
        ExponentialGen::new(MRG32k3a::new()?, 2.0)? => 0.5, 0.25;
        ParetoGen::new(MRG32k3a::new()?, 9.0, 8.0)? => 9.0, 9.0 / 7.0;
        GammaGen::new(MRG32k3a::new()?, 2.5, 0.5)? => 5.0, 10.0;
        from_fn(JavaRandom::new()?, |random| random.next_float().into()) => 0.5, 1.0 / 12.0;
        from_fn(JavaRandom::new()?, |random| random.next_long() as f64 / (1u64 << 63) as f64) => 0.0, 1.0 / 3.0;
    }
}

/// Each stream under each generator that bears on it.
pub(crate) fn all() -> impl Iterator<Item = (Generator, Entry)> {
    let with = |generator, entries: Vec<Entry>| entries.into_iter().map(move |entry| (generator, entry));
    let natives = crate::GENERATORS.into_iter().flat_map(move |generator| with(generator, native()));
    natives.chain(with(Generator::Independent, ported()))
}
