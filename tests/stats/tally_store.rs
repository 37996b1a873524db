use baton_sim::prelude::*;

use crate::panic_of;

#[test]
fn each_percentile_of_a_hundred_values_is_one_of_them() {
    // 37 and 101 have no common factor, so this is 1 to 100 in a mixed order.
    let values: Vec<f64> = (1..=100).map(|i| f64::from(37 * i % 101)).collect();
    let store: TallyStore = values.iter().copied().collect();
    for value in (1..=100).map(f64::from) {
        assert_eq!(store.quantile(value / 100.0), Some(value));
        assert_eq!(store.quantile((value - 0.9) / 100.0), Some(value));
        assert_eq!(store.share_up_to(value), Some(value / 100.0));
    }
    assert_eq!((store.quantile(0.0), store.share_up_to(0.5)), (Some(1.0), Some(0.0)));
    assert_eq!(store.values(), values);
}

#[test]
fn it_keeps_just_what_its_tally_counts() -> SimResult {
    let _sim = Simulation::new();
    let store = TallyStore::new();
    let tally: Tally = (*store).clone();
    tally.add(1.0);
    let copy = store.duplicate();
    store.set_collecting(false);
    store.add(2.0);
    store.set_collecting(true);
    store.add(3.0);
    assert_eq!((store.values(), store.sum(), copy.values()), (vec![1.0, 3.0], 4.0, vec![1.0]));
    store.init();
    assert_eq!((store.quantile(0.5), store.share_up_to(9.0), copy.quantile(0.5)), (None, None, Some(1.0)));
    end_warm_up()?;
    assert!(copy.values().is_empty());
    Ok(())
}

#[test]
fn a_named_one_lists_its_percentiles() -> SimResult {
    let _sim = Simulation::new();
    let mut store = TallyStore::new().named("wait");
    let percentiles = || statistics().map(|all| ["p50", "p90", "p95"].map(|figure| all.get("wait", figure)));
    assert_eq!(percentiles()?, [None; 3]);
    store.extend((1..=20).rev().map(f64::from));
    assert_eq!(percentiles()?, [10.0, 18.0, 19.0].map(Some));
    Ok(())
}

#[test]
fn bad_shares_and_limits_are_refused() {
    let store = TallyStore::new();
    for share in [-0.1, 90.0, f64::NAN] {
        assert!(panic_of(|| store.quantile(share)).contains("from 0 to 1"));
    }
    assert!(panic_of(|| store.share_up_to(f64::NAN)).contains("NaN"));
}
