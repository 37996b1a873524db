use baton_sim::prelude::*;
use baton_sim::resource::{Head, Link};

use crate::support::on_every_engine;

#[test]
fn the_end_of_the_warm_up_restarts_everything_and_keeps_levels() {
    on_every_engine(|sim| {
        let (level, timed, tally, queue) = (Accumulate::new(), TimeVariance::new(), Tally::new(), Head::new());
        let histogram = SimpleHistogram::with_count(0.0, 2.0, 2)?;
        level.update(9.0);
        level.update(4.0);
        timed.set_value(4.0)?;
        tally.add(1.0);
        histogram.set_value(1.0)?;
        Link::new(()).in_to(&queue);
        spawn(|| hold(100.0).and_then(|()| end_warm_up()));
        sim.run_until(110.0)?;
        level.update(0.0);
        timed.set_value(0.0)?;
        queue.clear();
        sim.run_until(120.0)?;
        assert_eq!((level.average(), level.max(), level.init_time()), (Some(2.0), 4.0, 100.0));
        assert_eq!((timed.time_average(), timed.number_of_samples()), (2.0, 1));
        assert_eq!((tally.number_obs(), histogram.buckets()), (0, vec![(0.0, 0), (1.0, 0)]));
        assert_eq!((queue.mean_length(), queue.mean_stay()), (Some(0.5), Some(110.0)));
        Ok(())
    });
}

#[test]
fn the_snapshot_lists_named_things_in_order_of_creation_and_outlives_their_handles() -> SimResult {
    let sim = Simulation::new();
    let wait = Tally::new();
    let queue = Head::new().named("queue");
    Tally::new().add(1.0);
    Quantile::new(0.5)?.named("median").set_value(7.0)?;
    wait.named("wait").add(1234567.89);
    sim.run_until(2.0)?;
    (0..3).for_each(|job| Link::new(job).in_to(&queue));
    drop(queue);
    sim.run_until(10.0)?;
    let snapshot = statistics()?;
    let expected = "\
Statistics at time 10
name    measure   count     mean  std dev      min      max  now
wait                  1  1234568      n/a  1234568  1234568
queue   length               2.4      1.2        0        3    3
        stay          0      n/a      n/a      n/a      n/a
median                1        7      n/a        7        7
        quantile               7";
    assert_eq!(snapshot.to_string(), expected);
    let figures: Vec<_> = snapshot.figures().collect();
    assert_eq!(figures.len(), 21);
    assert_eq!(figures[2], ("wait", "std_dev", None));
    assert_eq!(figures[5], ("queue", "length.mean", Some(2.4)));
    assert_eq!(snapshot.summaries()[2].buckets(), [(7.0, 1)]);
    Ok(())
}

#[test]
fn things_with_one_name_stay_distinguishable() -> SimResult {
    let _sim = Simulation::new();
    for (name, value) in [("a", 1.0), ("a", 2.0), ("a #2", 3.0), ("a", 4.0), ("a #2", 5.0)] {
        Tally::new().named("renamed").named(name).add(value);
    }
    let snapshot = statistics()?;
    let names: Vec<_> = snapshot.summaries().iter().map(|summary| summary.name()).collect();
    assert_eq!(names, ["a", "a #3", "a #2", "a #4", "a #2 #2"]);
    assert_eq!(snapshot.get("a #2", "mean"), Some(3.0));
    Ok(())
}

#[test]
fn simulations_do_not_share_statistics() -> SimResult {
    assert!(statistics().is_err() && end_warm_up().is_err());
    let first = Simulation::new();
    let tally = Tally::new();
    tally.add(1.0);
    let second = Simulation::new();
    tally.set_name("late");
    end_warm_up()?;
    assert!(statistics()?.summaries().is_empty());
    drop(second);
    first.run()?;
    assert_eq!(statistics()?.get("late", "count"), Some(1.0));
    Ok(())
}

#[test]
fn a_name_cannot_break_the_table() {
    let tally = Tally::new().named("a\nb\u{1b}[2J");
    tally.add(-2.5e-7);
    assert_eq!(tally.to_string().lines().nth(1), Some(r"a\nb\u{1b}[2J      1  -2.5e-7      n/a  -2.5e-7  -2.5e-7"));
}

#[test]
fn a_required_figure_tells_a_slip_from_a_lack_of_data() -> SimResult {
    let _sim = Simulation::new();
    Tally::new().named("wait").add(3.0);
    let figures = statistics()?;
    assert_eq!(figures.require("wait", "mean")?, 3.0);
    for (owner, figure, hint) in
        [("wiat", "mean", "[\"wait\"]"), ("wait", "average", "\"mean\""), ("wait", "std_dev", "too little data")]
    {
        let error = figures.require(owner, figure).unwrap_err().to_string();
        assert!(error.contains(hint), "{error}");
    }
    Ok(())
}

#[test]
fn what_has_no_name_goes_by_its_kind() {
    let names =
        [Tally::new().name(), Accumulate::new().name(), Histogram::new(2).name(), Mean::new().named("m").name()];
    assert_eq!(names, ["tally", "accumulate", "histogram", "m"]);
}
