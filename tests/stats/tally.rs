use baton_sim::prelude::*;

use crate::{assert_close, panic_of};

#[test]
fn figures_of_tiny_samples_are_not_available() {
    let tally = Tally::new();
    assert_eq!(
        (tally.number_obs(), tally.sum(), tally.average(), tally.min(), tally.max()),
        (0, 0.0, None, None, None)
    );
    tally.add(-4.0);
    assert_eq!((tally.average(), tally.min(), tally.max()), (Some(-4.0), Some(-4.0), Some(-4.0)));
    assert_eq!((tally.variance(), tally.standard_deviation()), (None, None));
    assert_eq!(tally.confidence_interval_student(0.95), None);
    assert_eq!(tally.confidence_interval_normal(0.95), None);
    assert_eq!(tally.confidence_interval_variance_chi2(0.95), None);
    assert!(tally.format_ci_student(0.95).contains("n/a"));
}

#[test]
fn a_large_offset_costs_no_digits() {
    // A slow ramp is the hard case: each step moves the mean by less than the spacing of doubles near 1e9.
    let n = 1 << 19;
    let tally: Tally = (0..n).map(|i| 1e9 + f64::from(i) / f64::from(n)).collect();
    let n = f64::from(n);
    assert_close(tally.variance().unwrap(), (n + 1.0) / (12.0 * n), 1e-10);
    assert_eq!(tally.average(), Some(1e9 + (n - 1.0) / (2.0 * n)));
}

#[test]
fn equal_values_have_that_mean_and_no_variance() {
    for value in [0.1, -1e9 / 3.0, f64::MAX] {
        let tally: Tally = [value; 3].into_iter().collect();
        assert_eq!((tally.average(), tally.variance()), (Some(value), Some(0.0)));
    }
}

#[test]
fn bad_values_and_levels_are_refused() {
    let tally = Tally::new().named("wait");
    for value in [f64::NAN, f64::INFINITY, f64::NEG_INFINITY] {
        assert!(panic_of(|| tally.add(value)).contains(&format!("tally \"wait\" was given {value}")));
    }
    assert_eq!(tally.number_obs(), 0);
    for level in [0.0, 1.0, 95.0, f64::NAN] {
        assert!(panic_of(|| tally.confidence_interval_student(level)).contains("between 0 and 1"));
    }
}

#[test]
fn the_report_shows_the_figures_and_the_interval() {
    let tally = (1..=10).map(f64::from).collect::<Tally>().named("wait");
    let expected = "\
name  count  mean  std dev  min  max
wait     10   5.5  3.02765    1   10
95% confidence interval for the mean (Student): 3.33415 to 7.66585
";
    assert_eq!(tally.report_and_ci_student(0.95), expected);
    let interval = tally.confidence_interval_student(0.95).unwrap();
    assert_eq!(interval.to_string(), "5.5 ± 2.16585 (95%)");
    assert!(interval.contains(7.6) && !interval.contains(7.7) && !interval.contains(3.3));
}

#[test]
fn a_clone_shares_and_a_duplicate_does_not() {
    let tally: Tally = [1.0].into_iter().collect();
    let copy = tally.duplicate();
    tally.clone().add(2.0);
    assert_eq!((tally.sum(), copy.sum()), (3.0, 1.0));
    tally.set_collecting(false);
    tally.add(4.0);
    assert_eq!((tally.sum(), tally.is_collecting()), (3.0, false));
    tally.init();
    assert_eq!((tally.number_obs(), copy.number_obs()), (0, 1));
}

#[test]
fn observers_hear_in_order_and_may_use_the_probe() {
    let (tally, heard) = (Tally::new(), Shared::new(Vec::new()));
    let listen = |who: char| {
        let (probe, heard) = (tally.clone(), heard.clone());
        tally.add_observer(move |value| heard.with(|heard| heard.push((who, value, probe.number_obs()))))
    };
    let (first, _) = (listen('a'), listen('b'));
    tally.add(1.0);
    tally.set_broadcasting(false);
    tally.add(2.0);
    tally.set_broadcasting(true);
    assert!(tally.remove_observer(&first) && !tally.remove_observer(&first));
    let probe = tally.clone();
    tally.add_observer(move |_| probe.clear_observers());
    tally.add(3.0);
    tally.add(4.0);
    assert_eq!(heard.get(), [('a', 1.0, 1), ('b', 1.0, 1), ('b', 3.0, 3)]);
}

#[test]
fn huge_and_tiny_values_keep_their_deviation() -> SimResult {
    for scale in [5e307, 1e300, 1e100, 1e-100, 1e-300, 1e-310] {
        let sim = Simulation::new();
        let (tally, level, java) = (Tally::new().named("tally"), Accumulate::new(), Variance::new());
        // The mean is 0 and the squares add up to 18.
        for value in [0.0, 3.0 * scale, -3.0 * scale] {
            tally.add(value);
            level.update(value);
            java.set_value(value)?;
            sim.run_until(current_time() + 1.0)?;
        }
        let found = [tally.standard_deviation(), statistics()?.get("tally", "std_dev"), Some(java.std_dev())];
        assert!(found.iter().all(|deviation| (deviation.unwrap() / scale - 3.0).abs() < 1e-9), "{found:?}");
        assert!((level.standard_deviation().unwrap() / scale - 6.0_f64.sqrt()).abs() < 1e-9);
        let half_width = tally.confidence_interval_normal(0.95).unwrap().half_width();
        assert!((half_width / scale - 1.959_963_984_540_054 * 3.0_f64.sqrt()).abs() < 1e-9);
    }
    // Beside the last, the others are 0.
    let mixed: Tally = [1e-300, 2e-300, 1.0, 1e300].into_iter().collect();
    assert!((mixed.standard_deviation().unwrap() / 1e300 - 0.5).abs() < 1e-12);
    Ok(())
}
