use baton_sim::prelude::*;

use crate::support::on_every_engine;
use crate::{assert_close, panic_of};

#[test]
fn the_last_span_counts_without_a_closing_update() {
    on_every_engine(|sim| {
        let length = Accumulate::new();
        let probe = length.clone();
        spawn(move || {
            hold(2.0)?;
            probe.update(3.0);
            passivate()
        });
        sim.run_until(10.0)?;
        assert_eq!((length.average(), length.sum(), length.min(), length.max()), (Some(2.4), 24.0, 0.0, 3.0));
        assert_eq!((length.init_time(), length.last_time(), length.last_value()), (0.0, 2.0, 3.0));
        Ok(())
    });
}

#[test]
fn neither_splitting_a_span_nor_an_offset_changes_the_variance() -> SimResult {
    for (pieces, offset) in [(1, 0.0), (7, 0.0), (1000, 0.0), (1000, 1e9)] {
        let sim = Simulation::new();
        let level = Accumulate::new();
        level.update(offset);
        for piece in 1..=pieces {
            sim.run_until(9.0 * f64::from(piece) / f64::from(pieces))?;
            level.refresh();
        }
        level.update(offset + 10.0);
        sim.run_until(10.0)?;
        assert_close(level.average().unwrap(), offset + 1.0, 1e-14);
        assert_close(level.variance().unwrap(), 9.0, 1e-12);
    }
    Ok(())
}

#[test]
fn reading_changes_nothing() -> SimResult {
    let sim = Simulation::new();
    let (watched, alone) = (Accumulate::new(), Accumulate::new());
    for step in 1..200 {
        sim.run_until(f64::from(step) * 0.1)?;
        assert!(watched.average().is_some());
        if step % 7 == 0 {
            watched.update(f64::from(step).sqrt());
            alone.update(f64::from(step).sqrt());
        }
    }
    assert_eq!((watched.sum(), watched.variance()), (alone.sum(), alone.variance()));
    Ok(())
}

#[test]
fn a_value_held_for_no_time_is_an_extreme_but_the_initial_zero_is_not() -> SimResult {
    let sim = Simulation::new();
    sim.run_until(5.0)?;
    let level = Accumulate::new();
    assert_eq!((level.average(), level.variance(), level.max()), (None, None, 0.0));
    [-3.0, -9.0, -5.0].into_iter().for_each(|value| level.update(value));
    sim.run_until(6.0)?;
    assert_eq!((level.min(), level.max(), level.average(), level.init_time()), (-9.0, -3.0, Some(-5.0), 5.0));
    level.init_with(2.0);
    assert_eq!((level.min(), level.max(), level.sum(), level.init_time()), (2.0, 2.0, 0.0, 6.0));
    level.init();
    assert_eq!(level.last_value(), 0.0);
    Ok(())
}

#[test]
fn a_reset_restarts_levels_and_leaves_tallies() {
    on_every_engine(|sim| {
        let (level, timed, tally) = (Accumulate::new(), TimeVariance::new(), Tally::new());
        tally.add(1.0);
        for (time, value) in [(1.0, 9.0), (3.0, 4.0)] {
            sim.run_until(time)?;
            level.update(value);
            timed.set_value(value)?;
        }
        sim.reset()?;
        assert_eq!((level.average(), level.max(), level.last_time()), (None, 4.0, 0.0));
        // Past the old time, so that only the round can tell that there was a reset.
        sim.run_until(10.0)?;
        level.update(0.0);
        timed.set_value(0.0)?;
        sim.run_until(20.0)?;
        assert_eq!((level.average(), level.max(), timed.time_average()), (Some(2.0), 4.0, 2.0));
        assert_eq!((tally.number_obs(), timed.number_of_samples()), (1, 3));
        Ok(())
    });
}

#[test]
fn time_without_collecting_is_left_out() -> SimResult {
    let sim = Simulation::new();
    let level = Accumulate::new();
    level.update(1.0);
    sim.run_until(1.0)?;
    level.set_collecting(false);
    level.update(100.0);
    sim.run_until(5.0)?;
    level.update(3.0);
    level.set_collecting(true);
    sim.run_until(6.0)?;
    assert_eq!((level.average(), level.max()), (Some(2.0), 3.0));
    Ok(())
}

#[test]
fn it_can_be_made_before_its_simulation_and_read_after_on_any_thread() -> SimResult {
    let level = Accumulate::new().named("stock");
    let sim = Simulation::new();
    sim.run_until(1.0)?;
    level.update(4.0);
    sim.run_until(4.0)?;
    assert_eq!(statistics()?.get("stock", "mean"), Some(3.0));
    drop(sim);
    let copy = level.duplicate();
    assert_eq!(std::thread::spawn(move || (level.average(), copy.sum())).join().unwrap(), (Some(3.0), 12.0));
    Ok(())
}

#[test]
fn bad_values_and_foreign_clocks_are_refused() {
    let _sim = Simulation::new();
    let (level, timed) = (Accumulate::new(), TimeVariance::new());
    level.update(1.0);
    assert!(panic_of(|| level.update(f64::NAN)).contains("NaN"));
    assert!(panic_of(|| level.init_with(f64::INFINITY)).contains("inf"));
    let _other = Simulation::new();
    assert!(panic_of(|| level.update(2.0)).contains("another simulation"));
    assert!(timed.set_value(2.0).unwrap_err().to_string().contains("another simulation"));
    assert_eq!((level.last_value(), timed.number_of_samples()), (1.0, 0));
}
