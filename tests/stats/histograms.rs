use baton_sim::prelude::*;
use baton_sim::stats::Bucket;

#[test]
fn values_that_are_not_finite_are_refused_by_every_class() -> SimResult {
    let simple = SimpleHistogram::with_count(0.0, 1.0, 2)?;
    let classes: [&Mean; 7] = [
        &Mean::new(),
        &Variance::new(),
        &TimeVariance::new(),
        &PrecisionHistogram::new(),
        &Histogram::new(2),
        &simple,
        &Quantile::default(),
    ];
    for object in classes {
        assert!([f64::NAN, f64::INFINITY, f64::NEG_INFINITY].iter().all(|&value| object.set_value(value).is_err()));
        assert_eq!((object.number_of_samples(), object.max()), (0, None));
    }
    Ok(())
}

#[test]
fn bad_settings_are_refused() {
    for (min, max, count) in
        [(0.0, 1.0, 0), (1.0, 1.0, 2), (f64::NAN, 1.0, 2), (0.0, 1.0, usize::MAX), (1e16, 1e16 + 4.0, 9)]
    {
        assert!(SimpleHistogram::with_count(min, max, count).is_err(), "{min} {max} {count}");
    }
    for width in [0.0, -1.0, 1e-300, f64::NAN, f64::INFINITY] {
        assert!(SimpleHistogram::with_width(0.0, 1.0, width).is_err(), "{width}");
    }
    assert!([0.0, 1.01, f64::NAN].iter().all(|&q| Quantile::new(q).is_err()));
}

#[test]
fn a_value_on_a_decimal_edge_falls_below_it() -> SimResult {
    for (from, step) in [(0, 3), (0, 1), (-21, 7), (10_000, 1)] {
        let edge = |index: i32| f64::from(from + step * index) / 10.0;
        let histogram = SimpleHistogram::with_count(edge(0), edge(50), 50)?;
        (1..=50).try_for_each(|index| histogram.set_value(edge(index)))?;
        assert_eq!(histogram.buckets(), (0..50).map(|index| (edge(index), 1)).collect::<Vec<_>>());
    }
    Ok(())
}

#[test]
fn both_zeros_share_a_bucket_and_indices_follow_changes() -> SimResult {
    let histogram = PrecisionHistogram::new();
    histogram.set_value(0.0)?;
    assert_eq!(histogram.size_by_index(0)?, 1);
    histogram.set_value(-0.0)?;
    assert_eq!(histogram.size_by_index(0)?, 2);
    histogram.reset();
    assert!(histogram.size_by_index(0).is_err());
    Ok(())
}

#[test]
fn a_histogram_prints_and_writes_its_buckets() -> SimResult {
    let histogram = SimpleHistogram::with_width(0.0, 7.5, 2.5)?.named("wait");
    [1.0, 1.0, 7.0].into_iter().try_for_each(|value| histogram.set_value(value))?;
    let expected = "\
name  count  mean  std dev  min  max
wait      3     3   3.4641    1    7

above  count
    0      2  ########################################
  2.5      0
    5      1  ####################";
    assert_eq!(histogram.to_string(), expected);
    let path = tempfile::NamedTempFile::new()?.into_temp_path();
    histogram.write(&path)?;
    assert_eq!(std::fs::read_to_string(&path)?, "0.0\t2\n2.5\t0\n5.0\t1\n");
    Ok(())
}

#[test]
fn buckets_form_a_chain_of_any_length() -> SimResult {
    let first = SimpleHistogram::with_count(0.0, 1e5, 100_000)?.first_bucket().unwrap();
    assert_eq!(std::iter::successors(Some(first.clone()), Bucket::cdr).count(), 100_000);
    let second = first.cdr().unwrap();
    second.increment_size(3);
    assert_eq!((second.name(), first.cdr().unwrap().size(), Bucket::new(2.0).size()), (1.0, 3, 1));
    assert!(second.equals(1.0) && second.less_than_or_equal(1.0) && second.greater_than_or_equal(1.0));
    assert!(second.less_than(2.0) && !second.less_than(1.0) && second.greater_than(0.0) && !second.greater_than(1.0));
    Ok(())
}
