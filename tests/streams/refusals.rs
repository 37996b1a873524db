//! Bad parameters are refused by name, and leave no trace.

use baton_sim::jsim::*;
use baton_sim::prelude::*;
use baton_sim::ssj::*;
use baton_sim::streams::*;

macro_rules! refused {
    ($($call:expr => $cause:expr,)*) => {$(
        let message = $call.expect_err(stringify!($call)).to_string();
        assert!(message.contains($cause), "{message}");
        assert!(message.contains("refusals.rs"), "{message}");
    )*};
}

fn make_bad_streams() {
    for x in [f64::NAN, f64::INFINITY, -1.0] {
        refused! {
            ExponentialStream::new(x) => &format!("ExponentialStream: the mean must be finite and at least 0, not {x:?}"),
            UniformStream::new(0.0, x) => "UniformStream",
            ErlangStream::new(x, 1.0) => "the mean",
            ErlangStream::new(1.0, x) => "the standard deviation",
            HyperExponentialStream::new(x, 1.0) => "the mean",
            HyperExponentialStream::new(1.0, x) => "the standard deviation",
            NormalStream::new(0.0, x) => "the standard deviation",
            TriangularStream::new(0.0, 1.0, x) => "the mode",
            Draw::new(x) => "the probability",
            LogNormalStream::new(x, 1.0) => "the mean",
            LogNormalStream::from_log(0.0, x) => "the standard deviation",
            GammaStream::new(x, 1.0) => "the shape",
            WeibullStream::new(1.0, x) => "the scale",
            BetaStream::new(1.0, x) => "beta must",
            PertStream::new(0.0, 1.0, x) => "the mode",
            PoissonStream::new(x) => "the mean",
            BinomialStream::new(5, x) => "the probability",
            GeometricStream::new(x) => "the probability",
            ChoiceStream::new([("a", 2.0), ("b", x)]) => "a weight",
            ArrivalStream::with_rates([(1.0, x)]) => "a rate",
            ArrivalStream::with_rates([(x, 1.0), (1.0, 1.0)]) => "a duration",
            ArrivalStream::at_times([1.0, x]) => "time",
            JSimExponentialStream::new(x) => "the rate",
            JSimGaussianStream::new(0.0, x) => "sigma",
            JSimDrawStream::new(x) => "the probability",
        }
    }
    refused! {
        ExponentialStream::new(1.0 / 0.0) => "use `ArrivalStream::with_rates`",
        LogNormalStream::new(0.0, 1.0) => "with a mean of 0",
        ErlangStream::new(1.0, 1.001) => "above the mean",
        ErlangStream::with_phases(1.0, 0) => "at least one phase",
        HyperExponentialStream::new(1.0, 0.999) => "below the mean",
        Draw::new(1.000_001) => "from 0 to 1",
        UniformStream::new(-f64::MAX, f64::MAX) => "must be finite",
        ErlangStream::new(1e300, 1e-300) => "phases",
        HyperExponentialStream::new(1.0, 1e9) => "at most",
        TriangularStream::new(1.0, 2.0, 5.0) => "the order is lo, hi, mode",
        GeometricStream::new(0.0) => "at least",
        BinomialStream::new(u64::MAX, 0.5) => "trials",
        ChoiceStream::new([("a", 0.0)]) => "above 0",
        ChoiceStream::new([("a", f64::MAX), ("b", f64::MAX)]) => "the sum",
        EmpiricalStream::new([]) => "at least one",
        EmpiricalStream::new([1.0, f64::NAN]) => "observation number 2",
        ArrivalStream::with_rates([(0.0, 1.0)]) => "above 0",
        JSimUniformStream::new(1.0, 1.0) => "must differ",
        JSimUserObjectStream::<u8>::new([]) => "above 0",
    }
}

#[test]
fn a_refused_stream_changes_nothing() -> SimResult {
    for generator in crate::GENERATORS {
        let next_values = |before: fn()| -> SimResult<_> {
            let _sim = Simulation::builder().generator(generator).build();
            before();
            Ok((RandomSource::new()?.uniform(), JavaRandom::new()?.next_double()))
        };
        assert_eq!(next_values(make_bad_streams)?, next_values(|| ())?);
    }
    Ok(())
}

#[test]
fn variate_generators_check_their_parameters() -> SimResult {
    let _sim = Simulation::new();
    let stream = &MRG32k3a::new()?;
    refused! {
        ExponentialGen::new(stream, 0.0) => "ExponentialGen: lambda",
        ErlangConvolutionGen::new(stream, 0, 1.0) => "k must",
        WeibullGen::new(stream, 1.0, 1.0, f64::NAN) => "delta",
        UniformIntGen::new(stream, 2, 1) => "lower bound",
    }
    Ok(())
}

#[test]
fn a_stream_needs_a_simulation() {
    refused! {
        ExponentialStream::new(1.0) => "no simulation",
        MRG32k3a::new() => "no simulation",
        JavaRandom::new() => "no simulation",
        ArrivalStream::at_times([1.0]) => "no simulation",
        rewind_streams() => "no simulation",
    }
}
