//! Times that differ only by rounding: 20 × 0.4 is a little over 8, and 10 × 0.1 a little under 1.

use crate::scene::*;
use crate::support::on_every_engine;

/// The end, to six decimals, and the evictions of `count` jobs on one worker: in a queue, or one process after another.
fn finish(count: usize, duration: f64, worker: fn() -> SimResult<Resource>) -> (f64, f64) {
    let [queued, looped] = [(count, 1), (1, count)].map(|(processes, each)| {
        on_every_engine(move |sim| {
            let (worker, end) = (prop(worker()?), Shared::new(0.0));
            for _ in 0..processes {
                let end = end.clone();
                spawn(move || (0..each).try_for_each(|_| worker.use_for(duration).map(|_| end.set(current_time()))));
            }
            sim.run_until(100_000.0)?;
            Ok(((end.get() * 1e6).round() / 1e6, worker.summary().get("evicted").unwrap()))
        })
    });
    assert_eq!(queued, looped);
    queued
}

fn daily(hours: f64) -> SimResult<Resource> {
    Resource::with_shifts([(hours, 1), (24.0 - hours, 0)])
}

/// A worker who is away from 1 to 24, by the doing of a process.
fn away_at_one(leave: fn(&Resource) -> SimResult) -> SimResult<Resource> {
    let worker = prop(Resource::new(1));
    spawn(move || hold(1.0).and_then(|()| leave(worker)));
    Ok(worker.clone())
}

fn send_home(worker: &Resource) -> SimResult {
    worker.set_capacity(0)?;
    hold(23.0)?;
    worker.set_capacity(1)
}

fn break_down(worker: &Resource) -> SimResult {
    let _broken = worker.break_down()?;
    hold(23.0)
}

#[test]
fn work_that_fills_its_shifts_ends_with_the_last() {
    assert_eq!(finish(1, 39.0, || Ok(daily(7.8)?.without_overtime())), (103.8, 4.0));
    assert_eq!(finish(20, 0.4, || Ok(daily(8.0)?.without_overtime())), (8.0, 0.0));
    assert_eq!(finish(1, 7800.0, || Ok(daily(7.8)?.without_overtime())), (23_983.8, 999.0));
}

#[test]
fn a_hold_keeps_its_time_where_work_that_is_gone_would_have_ended() {
    let end = on_every_engine(|sim| {
        let (worker, end) = (Resource::new(1), Shared::new(0.0));
        let gone = spawn(move || worker.use_for(0.1 + 0.2).map(drop));
        sim.run_until(0.0)?;
        gone.terminate()?;
        let noted = end.clone();
        spawn(move || hold(0.1 + 0.2).map(|()| noted.set(current_time())));
        spawn(|| hold(0.3));
        sim.run()?;
        Ok(end.get())
    });
    assert_eq!(end, 0.1 + 0.2);
}

#[test]
fn work_that_is_really_longer_than_its_shift_goes_on_in_the_next() {
    assert_eq!(finish(1, 8.000_001, || Ok(daily(8.0)?.without_overtime())), (24.000_001, 1.0));
}

#[test]
fn no_work_begins_a_rounding_error_before_the_capacity_drops() {
    assert_eq!(finish(11, 0.1, || daily(1.0)), (24.1, 0.0));
    assert_eq!(finish(11, 0.1, || Ok(daily(1.0)?.without_overtime())), (24.1, 0.0));
    assert_eq!(finish(11, 0.1, || away_at_one(send_home)), (24.1, 0.0));
    assert_eq!(finish(11, 0.1, || away_at_one(break_down)), (24.1, 0.0));
}

#[test]
fn work_is_not_evicted_for_a_rounding_error() {
    // Nine ninths are a little over 1.
    assert_eq!(finish(9, 1.0 / 9.0, || away_at_one(break_down)), (1.0, 0.0));
    let urgent = || {
        let worker = prop(Resource::new(1).preemptive());
        spawn(move || hold(8.0).and_then(|()| worker.request().priority(-1).use_for(16.0).map(drop)));
        Ok(worker.clone())
    };
    assert_eq!(finish(20, 0.4, urgent), (8.0, 0.0));
}

#[test]
fn the_same_holds_for_guards() {
    for (count, duration, end) in [(11, 0.1, 24.1), (9, 1.0 / 9.0, 1.0)] {
        for leave in [send_home, break_down] {
            play(move |scene| {
                let (worker, last) = (prop(away_at_one(leave)?), prop(Shared::new(0.0)));
                for _ in 0..count {
                    spawn(move || worker.acquire().and_then(|_unit| hold(duration)).map(|()| last.set(current_time())));
                }
                scene.finish()?;
                assert!((last.get() - end).abs() < 1e-9, "{}", last.get());
                Ok(())
            });
        }
    }
}

#[test]
fn a_timeout_does_not_run_out_by_rounding() {
    play(|scene| {
        spawn(|| timeout(0.3, || hold(0.1).and_then(|()| hold(0.2))).map(|done| assert!(done.is_some())));
        // The holder's end was scheduled first, so it wins the tie, although 0.1 + 0.2 is a little over 0.3.
        let desk = prop(Resource::new(2));
        for _ in 0..2 {
            spawn(move || desk.acquire().and_then(|_unit| hold(0.1 + 0.2)));
        }
        spawn(move || timeout(0.3, || desk.acquire()).map(|unit| assert!(unit.is_some())));
        spawn(move || first_of((desk.request(), after(0.3))).map(|(unit, _)| assert!(unit.is_some())));
        scene.finish()
    });
}

#[test]
fn work_that_has_let_an_earlier_tie_go_first_can_still_hold_until_its_own_end() {
    play(|scene| {
        spawn(|| hold(0.1 + 0.2));
        spawn(|| Resource::new(1).use_for(0.3).and_then(|_| hold_until(0.3)).and_then(|()| at(0.3).wait()));
        scene.finish()
    });
}

#[test]
fn work_that_fills_the_time_between_ticks_skips_none() {
    play(|scene| {
        spawn(|| {
            let mut ticks = Ticks::every(0.3)?;
            (0..100).try_for_each(|_| hold(0.1).and_then(|()| hold(0.2)).and_then(|()| ticks.wait()))
        });
        scene.finish()?;
        assert!((current_time() - 30.0).abs() < 1e-9, "{}", current_time());
        Ok(())
    });
}

#[test]
fn an_urgent_arrival_does_not_pass_the_queue_by_rounding() {
    let log = play(|scene| {
        // The first job's end was scheduled before the arrival, so the second begins, although 0.1 + 0.2 is over 0.3.
        let desk = prop(Resource::new(1));
        scene.at(0.1, "first", |_| desk.use_for(0.2).map(drop));
        scene.at(0.1, "second", |me| desk.use_for(1.0).map(|_| me.say("done")));
        scene.at(0.2, "urgent", |me| {
            hold_until(0.3)?;
            assert_eq!(current_time(), 0.3);
            desk.request().priority(-1).use_for(1.0).map(|_| me.say("done"))
        });
        scene.finish()
    });
    assert_eq!(log, ["1.3 second done", "2.3 urgent done"]);
}

#[test]
fn work_is_not_moved_past_the_end_of_a_run() {
    play(|scene| {
        spawn(|| hold(0.1 + 0.2));
        let job = spawn_joinable(|| Resource::new(1).use_for(0.3));
        scene.sim.run_until(0.3)?;
        assert_eq!((current_time(), job.terminated()), (0.3, true));
        Ok(())
    });
}
