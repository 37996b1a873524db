//! A state of each class in version 1 of our format. The files follow the table in `docs/statistics.md`, were not
//! written by the library, and must never change.
//!
//! Each holds the values 1, 1 and 4, given at the times 2, 3 and 6 and saved at time 10.

use std::fs;
use std::path::PathBuf;

use baton_sim::prelude::*;

fn fixture(name: &str) -> PathBuf {
    PathBuf::from(format!("{}/tests/data/stats/version-1/{name}.state", env!("CARGO_MANIFEST_DIR")))
}

const POLICIES: [(&str, MergePolicy); 4] = [
    ("histogram-accumulate", MergePolicy::Accumulate),
    ("histogram-mean", MergePolicy::Mean),
    ("histogram-max", MergePolicy::Max),
    ("histogram-min", MergePolicy::Min),
];

#[test]
fn every_class_reads_its_file() -> SimResult {
    let sim = Simulation::new();
    sim.run_until(10.0)?;
    let (mean, variance, timed) = (Mean::new(), Variance::new(), TimeVariance::new());
    let (precise, median) = (PrecisionHistogram::new(), Quantile::new(0.5)?);
    let simple = SimpleHistogram::with_count(-1.0, 1.0, 9)?;
    let objects: [(&str, &Mean); 6] = [
        ("mean", &mean),
        ("variance", &variance),
        ("time-variance", &timed),
        ("precision-histogram", &precise),
        ("precision-histogram", &median),
        ("simple-histogram", &simple),
    ];
    for (name, object) in objects {
        object.restore_state(fixture(name))?;
        let figures = (object.number_of_samples(), object.sum(), object.min(), object.max());
        assert_eq!(figures, (3, 6.0, Some(1.0), Some(4.0)), "{name}");
    }
    assert_eq!([variance.variance(), timed.variance(), precise.variance(), simple.variance()], [3.0; 4]);
    assert_eq!((precise.buckets(), median.get_value()), (vec![(1.0, 2), (4.0, 1)], Some(1.0)));
    assert_eq!((simple.buckets(), simple.width()), (vec![(0.0, 2), (2.0, 1), (4.0, 0)], 2.0));
    assert_eq!(timed.time_average(), (4.0 * 1.0 + 4.0 * 4.0) / 8.0);
    sim.run_until(18.0)?;
    assert_eq!(timed.time_average(), (4.0 * 1.0 + 12.0 * 4.0) / 16.0);
    timed.restore_state(fixture("time-variance-empty"))?;
    assert_eq!((timed.number_of_samples(), timed.time_average()), (0, 0.0));
    Ok(())
}

#[test]
fn a_histogram_takes_its_size_and_policy_from_its_file() -> SimResult {
    // The fifth value merges (1, 4) and (5, 7).
    let merged = [[(4.0, 3), (7.0, 2)], [(2.0, 3), (6.0, 2)], [(4.0, 1), (7.0, 1)], [(1.0, 2), (5.0, 1)]];
    for ((name, _), [low, high]) in POLICIES.into_iter().zip(merged) {
        let histogram = Histogram::new(2);
        histogram.restore_state(fixture(name))?;
        assert_eq!((histogram.mean(), histogram.variance()), (2.0, 3.0));
        [5.0, 7.0, 9.0].into_iter().try_for_each(|value| histogram.set_value(value))?;
        assert_eq!(histogram.buckets(), [low, high, (9.0, 1)], "{name}");
    }
    Ok(())
}

#[test]
fn every_class_writes_its_file() -> SimResult {
    let sim = Simulation::new();
    let (mean, variance, timed) = (Mean::new(), Variance::new(), TimeVariance::new());
    let (precise, simple) = (PrecisionHistogram::new(), SimpleHistogram::with_count(0.0, 6.0, 3)?);
    let histograms = POLICIES.map(|(name, policy)| (name, Histogram::with_policy(4, policy)));
    let mut objects: Vec<(&str, &Mean)> = vec![
        ("mean", &mean),
        ("variance", &variance),
        ("time-variance", &timed),
        ("precision-histogram", &precise),
        ("simple-histogram", &simple),
    ];
    objects.extend(histograms.iter().map(|(name, histogram)| (*name, histogram as &Mean)));
    for (time, value) in [(2.0, 1.0), (3.0, 1.0), (6.0, 4.0)] {
        sim.run_until(time)?;
        objects.iter().try_for_each(|(_, object)| object.set_value(value))?;
    }
    sim.run_until(10.0)?;
    let empty = TimeVariance::new();
    objects.push(("time-variance-empty", &empty));
    for (name, object) in objects {
        let mut saved = Vec::new();
        object.save_state_to(&mut saved)?;
        assert_eq!(saved, fs::read(fixture(name))?, "{name}");
    }
    Ok(())
}

#[test]
fn a_later_version_is_refused() -> SimResult {
    let mut state = fs::read(fixture("mean"))?;
    state[8] = 2;
    assert!(Mean::new().restore_state_from(state.as_slice()).unwrap_err().to_string().contains("version 2"));
    Ok(())
}
