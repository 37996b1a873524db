//! Capacity that changes: by a call, by shifts, by breakdowns.

use crate::scene::*;

struct Always(f64);

impl RandomStream for Always {
    fn get_number(&self) -> f64 {
        self.0
    }
}

#[test]
fn holders_finish_after_a_drop_in_capacity_and_waiters_start_at_a_rise() {
    for schedule in [false, true] {
        let log = play(move |scene| {
            let shifts = [(4.0, 3), (8.0, 0), (99.0, 2)];
            let pool = prop(if schedule { Resource::with_shifts(shifts)? } else { Resource::new(3) });
            for name in ["A", "B", "C", "D", "E"] {
                scene.at(0.0, name, move |me| me.visit(pool.request(), 10.0));
            }
            if !schedule {
                scene.at(4.0, "boss", move |_| pool.set_capacity(0));
                scene.at(12.0, "boss", move |_| pool.set_capacity(2));
            }
            scene.sim.run_until(5.0)?;
            assert_eq!((pool.capacity(), pool.in_use(), pool.available()), (0, 3, 0));
            scene.finish()?;
            let figures = [("service.min", 10.0), ("utilisation", 1.0), ("capacity.mean", 32.0 / 22.0)];
            assert_figures(&pool.summary(), &figures);
            Ok(())
        });
        assert_eq!(log[3..], ["12 D in", "12 E in"]);
    }
}

#[test]
fn on_a_preemptive_resource_work_stops_with_the_shift_and_goes_on_with_the_next() {
    let log = play(|scene| {
        let lathe = prop(Resource::with_shifts([(8.0, 1), (16.0, 0)])?.preemptive());
        scene.at(6.0, "A", move |me| me.work(lathe.request(), 12.0));
        scene.at(7.0, "B", move |me| me.work(lathe.request(), 6.0));
        scene.finish()?;
        assert_eq!(current_time(), 56.0);
        Ok(())
    });
    assert_eq!(log, ["50 A done: served 12 waited 32", "56 B done: served 6 waited 43"]);
}

#[test]
fn a_shift_is_in_force_from_its_first_instant_whatever_else_is_due() {
    for side in SIDES {
        let log = play(move |scene| {
            let desk = prop(Resource::with_shifts([(5.0, 1), (5.0, 0)])?);
            let held = desk.try_acquire()?;
            scene.tied(5.0, side, move || {
                drop(held);
                Ok(())
            });
            scene.at(1.0, "W", move |me| timeout(9.0, || desk.acquire()).map(|unit| me.say(unit.is_some())));
            scene.tied(15.0, side, move || {
                assert!(desk.try_acquire()?.is_none());
                Ok(())
            });
            scene.tied(20.0, side, move || {
                assert!(desk.try_acquire()?.is_some());
                Ok(())
            });
            scene.finish()
        });
        assert_eq!(log, ["10 W true"]);
    }
}

#[test]
fn shifts_hide_neither_the_end_of_a_run_nor_a_deadlock() {
    play(|scene| {
        let desk = prop(Resource::with_shifts([(5.0, 1), (5.0, 0)])?.named("desk"));
        scene.at(6.0, "P", move |_| timeout(1.0, || desk.acquire()).map(drop));
        scene.finish()?;
        assert_eq!(current_time(), 7.0);
        scene.at(8.0, "Q", move |_| desk.acquire().and_then(|_first| desk.acquire()).map(drop));
        let error = scene.sim.run().unwrap_err().to_string();
        assert_eq!(error, "deadlock at time 10:\n  Q waits for desk, held by Q, since time 10");
        Ok(())
    });
}

#[test]
fn shifts_that_pass_unused_are_in_the_statistics_however_many_they_are() {
    for days in [0.0, 1.0, 2.0, 3.0, 4.0, 5.0, 1e12] {
        play(move |scene| {
            let desk = Resource::with_shifts([(6.0, 0), (12.0, 4), (6.0, 2)])?;
            scene.sim.run_until(24.0 * days + 7.0)?;
            let mean = (60.0 * days + 4.0) / (24.0 * days + 7.0);
            assert_figures(&desk.summary(), &[("capacity.mean", mean), ("capacity.now", 4.0), ("capacity.min", 0.0)]);
            scene.sim.run_until(1e300)?;
            assert!(desk.capacity() <= 4);
            Ok(())
        });
    }
}

#[test]
fn changes_of_shift_do_not_drift() {
    let log = play(|scene| {
        let desk = prop(Resource::with_shifts([(0.05, 1), (0.05, 0)])?);
        scene.at(99.97, "P", move |me| me.visit(desk.request(), 0.0));
        scene.finish()
    });
    assert_eq!(log, ["100 P in"]);
}

#[test]
fn a_capacity_set_by_hand_lasts_until_the_next_shift_and_a_reset_begins_the_first() {
    play(|scene| {
        scene.sim.run_until(12.0)?;
        let desk = Resource::with_shifts([(10.0, 1), (10.0, 2), (10.0, 3)])?;
        assert_figures(&desk.summary(), &[("capacity.min", 2.0)]);
        desk.set_capacity(9)?;
        assert_eq!(scene.sim.run_until(19.0).map(|_| desk.capacity())?, 9);
        assert_eq!(scene.sim.run_until(20.0).map(|_| desk.capacity())?, 3);
        scene.sim.reset()?;
        scene.sim.run_until(15.0)?;
        assert_figures(&desk.summary(), &[("capacity.now", 2.0), ("capacity.mean", 20.0 / 15.0)]);
        Ok(())
    });
}

#[test]
fn the_last_shift_may_last_for_ever() {
    let log = play(|scene| {
        let desk = prop(Resource::with_shifts([(4.0, 0), (6.0, 1), (4.0, 0), (f64::INFINITY, 1)])?);
        for _ in 0..2 {
            for _ in 0..3 {
                scene.at(0.0, "A", move |me| desk.use_for(6.0).map(|_| me.say("done")));
            }
            scene.finish()?;
            scene.sim.run_until(100.0)?;
            assert_figures(&desk.summary(), &[("capacity.mean", 0.92)]);
            scene.sim.reset()?;
        }
        let closed = prop(Resource::with_shifts([(1.0, 1), (f64::INFINITY, 0)])?.without_overtime());
        scene.at(0.0, "B", move |_| closed.use_for(2.0).map(drop));
        assert!(matches!(scene.sim.run()?, Stop::Stuck(_)));
        Ok(())
    });
    assert_eq!(log, ["10 A done", "20 A done", "26 A done"].repeat(2));
}

#[test]
fn a_bad_schedule_is_refused() {
    play(|_| {
        assert!(refusal(Resource::with_shifts([])).contains("at least one shift"));
        for duration in [0.0, -1.0, f64::NAN, f64::INFINITY] {
            let cause = refusal(Resource::with_shifts([(1.0, 1), (duration, 2), (1.0, 1)]));
            assert!(cause.ends_with(&format!("shift 2 lasts {duration:?}")));
        }
        Ok(())
    });
    assert!(refusal(Resource::with_shifts([(1.0, 1)])).contains("no simulation"));
}

#[test]
fn a_breakdown_takes_idle_units_first_and_outages_may_overlap() {
    let log = play(|scene| {
        let pool = prop(Resource::new(3));
        scene.at(0.0, "A", move |me| me.work(pool.request().priority(1), 10.0));
        scene.at(0.0, "B", move |me| me.work(pool.request(), 10.0));
        for (time, units, duration) in [(1.0, 1, 6.0), (2.0, 1, 3.0), (3.0, 9, 1.0)] {
            scene.at(time, "fault", move |_| pool.break_down_units(units).and_then(|_outage| hold(duration)));
        }
        scene.finish()?;
        assert_figures(&pool.summary(), &[("down.max", 3.0), ("down.mean", 10.0 / 13.0), ("evicted", 2.0)]);
        Ok(())
    });
    assert_eq!(log, ["11 B done: served 10 waited 1", "13 A done: served 10 waited 3"]);
}

#[test]
fn recurring_breakdowns_start_afresh_in_every_round() {
    let log = play(|scene| {
        let press = prop(Resource::new(1).with_breakdowns(Always(4.0), Always(2.0))?);
        for _ in 0..2 {
            scene.at(0.0, "P", move |me| me.work(press.request(), 10.0));
            scene.sim.run_until(17.0)?;
            assert_figures(&press.summary(), &[("down.now", 1.0), ("down.mean", 5.0 / 17.0)]);
            scene.sim.reset()?;
            assert_eq!(press.available(), 1);
        }
        Ok(())
    });
    assert_eq!(log, ["14 P done: served 10 waited 4"; 2]);
}

#[test]
fn a_bad_time_between_breakdowns_fails_the_run() {
    play(|scene| {
        let _press = Resource::new(1).named("press").with_breakdowns(Always(4.0), Always(-2.0))?;
        let error = scene.sim.run().unwrap_err().to_string();
        assert!(error.starts_with("breakdown of press failed at time 4: a delay must be"), "{error}");
        Ok(())
    });
}

#[test]
fn without_overtime_a_shift_evicts_and_a_priority_does_not() {
    let log = play(|scene| {
        let desk = prop(Resource::with_shifts([(4.0, 1), (2.0, 0)])?.without_overtime());
        scene.at(0.0, "A", move |me| me.work(desk.request(), 5.0));
        scene.at(1.0, "U", move |me| me.work(desk.request().priority(-1), 1.0));
        scene.finish()?;
        assert_figures(&desk.summary(), &[("evicted", 1.0), ("overtime", 0.0)]);
        Ok(())
    });
    assert_eq!(log, ["7 U done: served 1 waited 5", "8 A done: served 5 waited 3"]);
}

#[test]
fn overtime_is_the_mean_number_of_units_in_use_beyond_the_capacity() {
    play(|scene| {
        let desks = prop(Resource::with_shifts([(4.0, 3), (6.0, 1)])?);
        for duration in [5.0, 7.0, 9.0] {
            scene.at(0.0, "A", move |me| me.work(desks.request(), duration));
        }
        scene.sim.run_until(10.0)?;
        // Two too many from 4 to 5, and one from 5 to 7.
        assert_figures(&desks.summary(), &[("overtime", 0.4)]);
        Ok(())
    });
}
