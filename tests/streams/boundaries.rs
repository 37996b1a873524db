//! Parameters at the zero end of a sweep, and those that miss a limit or a whole number only by rounding.

use baton_sim::prelude::*;
use baton_sim::streams::{BinomialStream, GammaStream, PertStream, WeibullStream};

use crate::support::on_every_engine;
use crate::{assert_close, draws};

/// The first values of the first stream of a new simulation.
fn first<S: RandomStream>(generator: Generator, make: impl Fn() -> SimResult<S>) -> SimResult<Vec<f64>> {
    let _sim = Simulation::builder().generator(generator).build();
    Ok(draws(&make()?, 3))
}

#[test]
fn a_count_of_phases_that_is_meant_to_be_whole_is_whole() -> SimResult {
    for mean in [10.0, 0.37, 100.0 / 3.0] {
        for phases in 1..=200 {
            let expected = first(Generator::Independent, || ErlangStream::with_phases(mean, phases))?;
            let sd = mean / f64::from(phases).sqrt();
            for sd in [sd, format!("{sd:.4e}").parse().unwrap()] {
                assert_eq!(first(Generator::Independent, || ErlangStream::new(mean, sd))?, expected, "{mean} {sd}");
            }
        }
    }
    Ok(())
}

#[test]
fn three_phases_are_three_exponentials_and_java_still_rounds_down() -> SimResult {
    for generator in crate::GENERATORS {
        let uniforms = first(generator, RandomSource::new)?;
        let of = |k: usize| uniforms[..k].iter().map(|u| -10.0 / k as f64 * u.ln()).sum::<f64>();
        let by_sd = |sd: f64| first(generator, || ErlangStream::new(10.0, sd)).map(|values| values[0]);
        let meant = if generator == Generator::Independent { 3 } else { 2 };
        assert_close(by_sd(10.0 / 3f64.sqrt())?, of(meant), 1e-9, "a computed deviation");
        assert_close(by_sd(5.8)?, of(2), 1e-9, "2.97 phases");
        assert_close(first(generator, || ErlangStream::with_phases(10.0, 3))?[0], of(3), 1e-9, "given phases");
    }
    Ok(())
}

#[test]
fn a_mean_or_a_deviation_of_zero_gives_a_constant() -> SimResult {
    for generator in crate::GENERATORS {
        let _sim = Simulation::builder().generator(generator).build();
        let zeros: [&dyn RandomStream; 7] = [
            &ExponentialStream::new(0.0)?,
            &ErlangStream::new(0.0, 0.0)?,
            &ErlangStream::with_phases(0.0, 20)?,
            &HyperExponentialStream::new(0.0, 0.0)?,
            &LogNormalStream::new(0.0, 0.0)?,
            &GammaStream::new(2.0, 0.0)?,
            &WeibullStream::new(2.0, 0.0)?,
        ];
        assert_eq!(zeros.map(|stream| draws(stream, 5)), [[0.0; 5]; 7]);
        assert_eq!(draws(&ErlangStream::new(4.0, 0.0)?, 5), [4.0; 5]);
    }
    Ok(())
}

#[test]
fn a_parameter_that_is_past_its_limit_by_rounding_is_on_it() -> SimResult {
    let (below_0, above_1, above_point_3) = (1.0 - 0.9 - 0.1, 1f64.next_up(), 0.1 + 0.2);
    let _sim = Simulation::new();
    assert_eq!([Draw::new(below_0)?.get_boolean(), Draw::new(above_1)?.get_boolean()], [false, true]);
    assert_eq!([BinomialStream::new(9, below_0)?.get_count(), BinomialStream::new(9, above_1)?.get_count()], [0, 9]);
    assert!(!draws(&ChoiceStream::new([(1.0, 0.9), (2.0, 0.1), (3.0, below_0)])?, 100).contains(&3.0));
    let values = |x: f64| -> SimResult<_> {
        Ok([
            first(Generator::Independent, || TriangularStream::new(0.0, 0.3, x))?,
            first(Generator::Independent, || PertStream::new(0.0, 0.3, x))?,
            first(Generator::Independent, || ErlangStream::new(0.3, x))?,
            first(Generator::Independent, || HyperExponentialStream::new(above_point_3, 0.6 - x))?,
        ])
    };
    assert_eq!(values(above_point_3)?, values(0.3)?);
    Ok(())
}

#[test]
fn rates_that_are_all_zero_mean_no_arrivals() {
    on_every_engine(|sim| {
        let streams = [
            ArrivalStream::with_rates([(8.0, 0.0), (16.0, 0.0)])?,
            ArrivalStream::with_rates([(1.0, 0.0), (0.0, 1.0)])?,
            ArrivalStream::with_rates([(f64::INFINITY, 0.0)])?,
            ArrivalStream::with_rates_once([(8.0, 0.0)])?,
            ArrivalStream::with_rates_once([(0.0, 5.0)])?,
        ];
        let came = Shared::new(Vec::new());
        for arrivals in streams {
            assert_eq!((arrivals.next_time(), arrivals.get_number()), (None, f64::INFINITY));
            let came = came.clone();
            spawn(move || arrivals.wait().map(|answer| came.with(|came| came.push(answer))));
        }
        sim.run()?;
        assert_eq!((came.get(), current_time()), (vec![false; 5], 0.0));
        Ok(())
    });
}

#[test]
fn the_last_rate_may_last_for_ever() -> SimResult {
    let sim = Simulation::builder().generator(Generator::JavaSimPerStream).build();
    let arrivals = ArrivalStream::with_rates([(2.0, 0.5), (3.0, 0.0), (f64::INFINITY, 4.0)])?;
    let twin = ExponentialStream::new(1.0)?;
    for (now, so_far) in [(0.0, 0.0), (1.9, 0.95), (3.0, 1.0), (5.0, 1.0), (105.0, 401.0)] {
        sim.run_until(now)?;
        for _ in 0..5 {
            let expected = so_far + twin.get_number();
            let time = if expected < 1.0 { expected / 0.5 } else { 5.0 + (expected - 1.0) / 4.0 };
            assert_close(arrivals.get_number(), time - now, 1e-9, "gap");
        }
    }
    Ok(())
}

#[test]
fn histograms_and_quantiles_forgive_rounding() -> SimResult {
    for tenths in 1..=100 {
        for count in 1..=20 {
            let (width, max) = (f64::from(tenths) / 10.0, f64::from(tenths * count) / 10.0);
            assert_eq!(
                SimpleHistogram::with_width(0.0, max, width)?.number_of_buckets(),
                count as usize,
                "{max} {width}"
            );
        }
    }
    assert_eq!(SimpleHistogram::with_width(0.0, 2.100_001, 0.3)?.number_of_buckets(), 8);

    let waits = SimpleHistogram::with_count(0.0, 0.6, 2)?;
    for wait in [1.0 - 0.9 - 0.1, 0.1 + 0.2, 100.4 - 100.1, 0.300_000_01, 3.0 * 0.2] {
        waits.set_value(wait)?;
    }
    assert_eq!(waits.buckets(), [(0.0, 3), (0.3, 2)]);
    assert!(waits.set_value(0.600_000_01).is_err());

    for percent in (1..=100).map(f64::from) {
        let quantile = Quantile::new(percent / 100.0)?;
        (1..=100).try_for_each(|value| quantile.set_value(f64::from(value)))?;
        assert_eq!(quantile.get_value(), Some(percent));
    }
    Ok(())
}
