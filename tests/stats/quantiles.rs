use baton_sim::prelude::*;
use baton_sim::stats::student_t_quantile;

use crate::{assert_close, panic_of};

#[test]
fn student_quantiles_agree_with_scipy() {
    let rows: Vec<_> = include_str!("student_t.csv").lines().skip(1).collect();
    assert_eq!(rows.len(), 304);
    for row in rows {
        let numbers: Vec<f64> = row.split(',').map(|number| number.parse().unwrap()).collect();
        let ours = student_t_quantile(numbers[1], numbers[0]);
        assert!((ours / numbers[2] - 1.0).abs() < 1e-10, "{row}: we give {ours}");
    }
}

#[test]
fn the_far_tails_and_the_centre_follow_the_closed_forms() {
    for p in [1e-300, 1e-200, 1e-30, 0.25] {
        assert_close(student_t_quantile(p, 1.0), -1.0 / (std::f64::consts::PI * p).tan(), 1e-11);
    }
    for p in [1e-300, 1e-30, 0.5 - 1e-15, 0.5 + 1e-9, 1.0 - f64::EPSILON / 2.0] {
        assert_close(student_t_quantile(p, 2.0), (2.0 * p - 1.0) / (2.0 * p * (1.0 - p)).sqrt(), 1e-11);
    }
    assert_close(student_t_quantile(0.975, f64::INFINITY), 1.959963984540054, 1e-13);
    assert_eq!([0.0, 0.5, 1.0].map(|p| student_t_quantile(p, 3.0)), [f64::NEG_INFINITY, 0.0, f64::INFINITY]);
}

#[test]
fn bad_arguments_are_refused() {
    for (p, df) in [(1.5, 3.0), (-0.1, 3.0), (f64::NAN, 3.0), (0.9, 0.5), (0.9, f64::NAN)] {
        assert!(panic_of(|| student_t_quantile(p, df)).contains(&format!("{p} and {df}")));
    }
}

#[test]
fn normal_and_variance_intervals_agree_with_scipy() {
    // n, level, the upper and lower chi-square quantiles, and the normal quantile.
    let cases = [
        (2, 0.95, 5.023886187314888, 0.0009820691171752583, 1.959963984540054),
        (10, 0.95, 19.02276779864163, 2.7003894999803584, 1.959963984540054),
        (10, 0.5, 11.388751440470372, 5.898825882969972, 0.6744897501960817),
        (1000, 0.99, 1117.890452678641, 887.6211352175186, 2.5758293035489004),
        (200_000, 0.999999, 203108.03599982648, 196920.53474383792, 4.8916384756929325),
    ];
    for (n, level, upper, lower, z) in cases {
        // Alternating 1 and −1 have mean 0 and squares that add up to n.
        let tally: Tally = [1.0, -1.0].into_iter().cycle().take(n).collect();
        let interval = tally.confidence_interval_variance_chi2(level).unwrap();
        assert_close(interval.low(), n as f64 / upper, 1e-9);
        assert_close(interval.high(), n as f64 / lower, 1e-9);
        assert_close(tally.confidence_interval_normal(level).unwrap().half_width(), z / (n as f64 - 1.0).sqrt(), 1e-9);
    }
}
