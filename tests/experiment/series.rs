//! Warm-up detection, batch means and Welch's plot.

use baton_sim::prelude::*;

use crate::models::{assert_close, assert_refused, read};

/// A series whose batches of five have these means.
fn batches(means: impl IntoIterator<Item = f64>) -> Series {
    means.into_iter().flat_map(|mean| [mean - 2.0, mean - 1.0, mean, mean + 1.0, mean + 2.0]).collect()
}

/// MSER-5 straight from its definition, over the first half.
fn mser5(values: &[f64]) -> usize {
    let means: Vec<f64> = values.chunks_exact(5).map(|batch| batch.iter().sum::<f64>() / 5.0).collect();
    let error = |cut: usize| {
        let (kept, count) = (&means[cut..], (means.len() - cut) as f64);
        let mean = kept.iter().sum::<f64>() / count;
        kept.iter().map(|value| (value - mean).powi(2)).sum::<f64>() / count.powi(2)
    };
    5 * (0..=means.len() / 2).min_by(|&a, &b| error(a).total_cmp(&error(b))).unwrap()
}

/// An autoregressive process with mean 0 that starts far from it.
fn settling(length: usize) -> SimResult<Vec<f64>> {
    let noise = UniformStream::new(-1.0, 1.0)?;
    Ok(std::iter::successors(Some(20.0), |x| Some(0.8 * x + noise.get_number())).take(length).collect())
}

#[test]
fn the_warm_up_is_that_of_the_definition() -> SimResult {
    let _sim = Simulation::new();
    for length in 500..540 {
        let values = settling(length)?;
        assert_eq!(Series::from_iter(values.clone()).warm_up().unwrap().observations(), mser5(&values) as u64);
    }
    Ok(())
}

#[test]
fn a_steady_series_has_no_warm_up_and_a_trend_or_a_short_one_cannot_tell() {
    assert_eq!(batches([3.0; 10]).warm_up().map(|found| (found.observations(), found.time())), Some((0, None)));
    assert_eq!(batches([3.0; 9]).warm_up(), None);
    assert_eq!(Series::new().warm_up(), None);
    let trend = batches((0..100).map(f64::from));
    assert_eq!(trend.warm_up(), None);
    assert_refused(trend.batch_means(20, 0.95), "run for longer");
}

#[test]
fn batch_means_by_hand() -> SimResult {
    // Two batches of warm-up and one that is left over; the other twelve make the means 1, 3, 1 and 3.
    let series = batches([90.0, 50.0, 2.0, 1.0, 1.0, 1.0, 3.0, 3.0, 3.0, 1.0, 1.0, 1.0, 3.0, 3.0, 3.0]);
    let found = series.batch_means(4, 0.95)?;
    assert_eq!((found.warm_up().observations(), found.batch_size()), (10, 15));
    assert_close(found.interval().centre(), 2.0);
    assert_close(found.interval().half_width(), 3.182_446_305_284_263 * (1.0_f64 / 3.0).sqrt());
    assert_close(found.correlation(), -0.75);
    assert_refused(series.batch_means(14, 0.95), "for 14 batches");
    assert_refused(series.batch_means(1, 0.95), "at least 2 batches");
    assert_refused(series.batch_means(4, 95.0), "between 0 and 1");
    Ok(())
}

#[test]
fn batch_means_cover_the_truth_in_spite_of_correlation_and_a_bad_start() -> SimResult {
    let _sim = Simulation::new();
    let mut covered = 0;
    for _ in 0..1000 {
        covered += usize::from(Series::from_iter(settling(3000)?).batch_means(20, 0.95)?.interval().contains(0.0));
    }
    assert!((910..=970).contains(&covered), "{covered}");
    Ok(())
}

#[test]
fn a_very_long_series_doubles_its_batches_and_loses_nothing() -> SimResult {
    let series: Series = (0..5_300_007).map(|index| if index < 1000 { 9.0 } else { f64::from(index % 2) }).collect();
    let found = series.batch_means(20, 0.95)?;
    assert_eq!((series.count(), found.warm_up().observations()), (5_300_007, 1000));
    assert_close(found.interval().centre(), 0.5);
    Ok(())
}

#[test]
#[should_panic(expected = "series \"wait\" was given NaN")]
fn nan_is_refused() {
    Series::new().named("wait").add(f64::NAN);
}

#[test]
fn welchs_plot_averages_the_replications() -> SimResult {
    // One observation every 2 time units: 10 for the first hundred, then 0, plus noise that cancels in a pair.
    let model = |sim: &Simulation, ()| {
        let (level, noise) = (Series::new().named("level"), UniformStream::new(-1.0, 1.0)?);
        let offset = noise.get_number();
        // Some replications pass 1,024 batches of five, so that all must be brought to batches of ten.
        for index in 1..=if offset > 0.0 { 5000 } else { 6000 } {
            sim.run_until(f64::from(2 * index))?;
            level.add(if index <= 100 { 10.0 } else { f64::from(index / 10 % 2) } + offset);
        }
        Ok(())
    };
    let folder = tempfile::tempdir()?;
    let results = Study::new(model).antithetic(true).replications(4).out(folder.path()).run()?;
    let [plot] = &results.scenario("default")?.welch()[..] else { panic!("one series has one plot") };
    assert_eq!((plot.name(), plot.replications(), plot.batch_size(), plot.means().len()), ("level", 4, 10, 500));
    assert_eq!(plot.times()[..2], [20.0, 40.0]);
    for (point, expected) in [(0, 10.0), (9, 10.0), (10, 0.1), (11, 0.9)] {
        assert_close(plot.means()[point], expected);
    }
    let smoothed = plot.smoothed(2);
    assert_eq!(smoothed.len(), 498);
    assert_close(smoothed[0], 10.0);
    assert_close(smoothed[9], (30.0 + 0.1 + 0.9) / 5.0);
    assert_eq!(plot.warm_up().map(|found| (found.observations(), found.time())), Some((100, Some(200.0))));
    assert!(results.to_string().contains("warm-up of level: 100 observations, until about time 200"));
    assert_eq!(read(&folder, "welch.csv").matches("warm-up").count(), 10);
    Ok(())
}

#[test]
fn a_series_goes_by_its_kind_until_it_is_named() {
    assert_eq!([Series::new().name(), Series::new().named("wait").name()], ["series", "wait"]);
}

/// How many of 100 runs of an M/M/1 queue get an interval from 2,000 waits, each multiplied by `sign`.
fn accepted(load: f64, sign: f64) -> SimResult<usize> {
    let _sim = Simulation::new();
    let (gap, service) = (ExponentialStream::new(1.0 / load)?, ExponentialStream::new(1.0)?);
    let next = |wait: &f64| Some(f64::max(0.0, wait + service.get_number() - gap.get_number()));
    let run = || std::iter::successors(Some(0.0), next).take(2000).map(|wait| sign * wait).collect::<Series>();
    Ok((0..100).filter(|_| run().batch_means(20, 0.95).is_ok()).count())
}

#[test]
fn an_overloaded_queue_has_no_steady_state_and_a_stable_one_has() -> SimResult {
    let counts = [accepted(1.1, 1.0)?, accepted(1.1, -1.0)?, accepted(0.8, 1.0)?];
    assert!(counts[0] <= 10 && counts[1] <= 10 && counts[2] >= 95, "{counts:?}");
    Ok(())
}

#[test]
fn huge_and_tiny_series_give_what_ordinary_ones_do() -> SimResult {
    let _sim = Simulation::new();
    let values = settling(1000)?;
    let plain = Series::from_iter(values.clone()).batch_means(20, 0.95)?;
    for scale in [1e300, 1e-300] {
        let scaled = values.iter().map(|value| value * scale).collect::<Series>().batch_means(20, 0.95)?;
        assert_eq!(scaled.warm_up(), plain.warm_up());
        assert_close(scaled.interval().half_width() / scale, plain.interval().half_width());
        assert_close(scaled.correlation(), plain.correlation());
    }
    Ok(())
}
