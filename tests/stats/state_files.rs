use std::fs;

use baton_sim::prelude::*;
use rand::{RngExt, SeedableRng};
use rand_xoshiro::Xoshiro256PlusPlus;

use crate::recordings::{Object, cases};
use crate::{assert_close, from_hex};

fn saved(object: &Mean) -> Vec<u8> {
    let mut bytes = Vec::new();
    object.save_state_to(&mut bytes).unwrap();
    bytes
}

/// Calls `test` with a filled object and a state of its class, for every recorded file and our form of it.
fn with_every_state(mut test: impl FnMut(&Mean, &[u8])) {
    for case in cases() {
        if let Some(hex) = case["saved"].as_str() {
            let (object, theirs) = (Object::new(&case).unwrap(), from_hex(hex));
            object.mean().restore_state_from(theirs.as_slice()).unwrap();
            let ours = saved(object.mean());
            test(object.mean(), &theirs);
            test(object.mean(), &ours);
        }
    }
}

#[test]
fn truncated_and_oversized_states_are_refused_and_change_nothing() {
    let path = tempfile::NamedTempFile::new().unwrap().into_temp_path();
    with_every_state(|object, state| {
        object.set_value(5.0).unwrap();
        let before = saved(object);
        for length in 0..state.len() {
            assert!(object.restore_state_from(&state[..length]).unwrap_err().to_string().contains("ends before"));
        }
        fs::write(&path, [state, &[0]].concat()).unwrap();
        let error = object.restore_state(&path).unwrap_err().to_string();
        assert!(error.contains("goes on after") && error.contains(path.to_str().unwrap()), "{error}");
        assert_eq!(saved(object), before);
    });
}

#[test]
fn a_damaged_state_is_refused_or_leaves_a_working_object() {
    let mut refused = 0;
    with_every_state(|object, state| {
        for (index, byte) in (0..state.len()).flat_map(|index| [(index, 0x7f), (index, 0xff)]) {
            let (mut damaged, before) = (state.to_vec(), saved(object));
            damaged[index] = byte;
            if object.restore_state_from(damaged.as_slice()).is_ok() {
                assert!(object.min() <= object.max() && !object.to_string().contains("NaN"));
            } else {
                assert_eq!(saved(object), before);
                refused += 1;
            }
        }
    });
    assert!(refused > 0);
}

#[test]
fn inconsistent_states_are_refused_with_the_reason() {
    let case = cases().into_iter().find(|case| case["name"] == "histogram-accumulate-one-merge").unwrap();
    let state = from_hex(case["saved"].as_str().unwrap());
    // The limit is at 0, the policy at 8, the count at 12, three buckets at 20, and the moments at 68.
    let damages: [(usize, &[u8], &str); 12] = [
        (0, &1_i64.to_be_bytes(), "fewer than two"),
        (8, &4_i32.to_be_bytes(), "policy"),
        (12, &i64::MAX.to_be_bytes(), "number of buckets"),
        (12, &(-1_i64).to_be_bytes(), "negative"),
        (20, &6_f64.to_be_bytes(), "out of order"),
        (20, &0_f64.to_be_bytes(), "disagree"),
        (20, &f64::NAN.to_be_bytes(), "not finite"),
        (28, &i64::MAX.to_be_bytes(), "add up"),
        (68, &1_f64.to_be_bytes(), "variance"),
        (68, &1e6_f64.to_be_bytes(), "variance"),
        (76, &2_f64.to_be_bytes(), "extremes"),
        (108, &10_i32.to_be_bytes(), "sum over its count"),
    ];
    for (offset, bytes, reason) in damages {
        let mut damaged = state.clone();
        damaged[offset..offset + bytes.len()].copy_from_slice(bytes);
        let error = Histogram::new(4).restore_state_from(damaged.as_slice()).unwrap_err().to_string();
        assert!(error.contains(reason), "{error}");
    }
    assert!(PrecisionHistogram::new().restore_state_from(i64::MAX.to_be_bytes().as_slice()).is_err());
    let error = Variance::new().restore_state_from(saved(&Mean::new()).as_slice()).unwrap_err();
    assert!(error.to_string().contains("another class"));
}

#[test]
fn states_follow_one_another_in_a_stream_and_go_on_collecting() -> SimResult {
    let (variance, timed, mut stream) = (Variance::new(), TimeVariance::new(), Vec::new());
    let sim = Simulation::new();
    variance.set_value(1e9 + 1.0)?;
    variance.set_value(1e9 + 2.0)?;
    timed.set_value(6.0)?;
    sim.run_until(10.0)?;
    variance.save_state_to(&mut stream)?;
    timed.save_state_to(&mut stream)?;
    drop(sim);

    let sim = Simulation::new();
    let (variance, timed, mut stream) = (Variance::new(), TimeVariance::new(), stream.as_slice());
    variance.restore_state_from(&mut stream)?;
    timed.restore_state_from(&mut stream)?;
    variance.set_value(1e9 + 3.0)?;
    timed.set_value(0.0)?;
    sim.run_until(5.0)?;
    assert_close(variance.variance(), 1.0, 1e-12);
    assert_eq!((timed.time_average(), stream.len()), (4.0, 0));
    Ok(())
}

#[test]
fn honest_states_of_any_scale_pass_the_checks() -> SimResult {
    let mut rng = Xoshiro256PlusPlus::seed_from_u64(3);
    for _ in 0..500 {
        let [offset, spread] = [(); 2].map(|()| rng.random_range(-1.0..1.0) * 10_f64.powi(rng.random_range(-12..12)));
        let values: Vec<f64> = (0..rng.random_range(1..60)).map(|_| offset + spread * rng.random::<f64>()).collect();
        let classes: [&Variance; 2] = [&PrecisionHistogram::new(), &Histogram::new(5)];
        for object in classes {
            values.iter().try_for_each(|&value| object.set_value(value))?;
            let before = (object.mean(), object.variance());
            object.restore_state_from(saved(object).as_slice())?;
            assert_eq!((object.mean(), object.variance()), before);
        }
        // JavaSim's layout, with its plain sums.
        let (sum, squares): (f64, f64) = (values.iter().sum(), values.iter().map(|value| value * value).sum());
        let fields = [squares, classes[0].max().unwrap(), classes[0].min().unwrap(), sum, sum / values.len() as f64];
        let state = [fields.map(f64::to_be_bytes).as_flattened(), &(values.len() as i32).to_be_bytes()].concat();
        Variance::new().restore_state_from(state.as_slice())?;
    }
    Ok(())
}

#[test]
fn a_state_that_has_overflowed_is_not_saved() -> SimResult {
    let (mean, mut stream) = (Mean::new(), Vec::new());
    mean.set_value(f64::MAX)?;
    mean.set_value(f64::MAX)?;
    assert!(mean.save_state_to(&mut stream).is_err() && stream.is_empty());
    Ok(())
}

#[test]
fn saving_replaces_a_file_and_leaves_no_other() -> SimResult {
    let folder = tempfile::tempdir()?;
    let (path, mean) = (folder.path().join("mean"), Mean::new());
    fs::write(&path, [0; 1000])?;
    mean.set_value(2.0)?;
    mean.save_state(&path)?;
    mean.reset();
    mean.restore_state(&path)?;
    assert_eq!(mean.mean(), 2.0);
    assert!(mean.save_state(folder.path()).is_err());
    assert!(mean.save_state(folder.path().join("missing/mean")).unwrap_err().to_string().contains("missing"));
    assert_eq!(fs::read_dir(folder.path())?.count(), 1);
    Ok(())
}
