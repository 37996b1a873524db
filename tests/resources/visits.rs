//! `use_for` on a guard: work that begins with any kind of wait, and goes on after evictions.

use crate::scene::*;
use baton_sim::resource::Guard;

fn work(me: &Actor, guard: Guard, duration: f64) -> SimResult {
    let visit = guard.use_for(duration)?;
    me.say(format_args!("done: served {} waited {}", visit.served(), visit.waited()));
    Ok(())
}

#[test]
fn a_timeout_on_the_first_wait_leaves_the_work_unlimited_and_one_visit() {
    let log = play(|scene| {
        let doctor = prop(Resource::new(1).preemptive());
        scene.at(0.0, "H", move |_| doctor.use_for(2.0).map(drop));
        scene.at(0.0, "P", move |me| {
            let guard = timeout(3.0, || doctor.acquire())?.unwrap();
            hold(1.0)?;
            work(me, guard, 9.0)
        });
        scene.at(1.0, "Q", move |me| me.visit(doctor.request(), 1.0));
        scene.at(5.0, "U", move |_| doctor.request().priority(-1).use_for(4.0).map(drop));
        scene.finish()?;
        let figures = [("served", 4.0), ("service.count", 4.0), ("service.max", 10.0), ("preempted.max", 4.0)];
        assert_figures(&doctor.summary(), &figures);
        assert_figures(&doctor.summary(), &[("sojourn.mean", (2.0 + 16.0 + 16.0 + 4.0) / 4.0)]);
        Ok(())
    });
    assert_eq!(log, ["16 P done: served 10 waited 6", "16 Q in"]);
}

#[test]
fn it_keeps_the_terms_of_the_request() {
    let log = play(|scene| {
        let cranes = prop(Resource::new(2).preemptive());
        scene.at(0.0, "P", move |me| work(me, cranes.request().units(2).restarting().wait()?, 10.0));
        scene.at(4.0, "U", move |_| cranes.request().priority(-1).use_for(3.0).map(drop));
        scene.finish()
    });
    assert_eq!(log, ["17 P done: served 14 waited 3"]);
}

#[test]
fn units_that_are_evicted_at_the_instant_of_the_call_are_asked_for_again() {
    for side in SIDES {
        let log = play(move |scene| {
            let lathe = prop(Resource::new(1).preemptive());
            scene.tied(2.0, side, move || lathe.request().priority(-1).use_for(3.0).map(drop));
            scene.at(0.0, "P", move |me| {
                let guard = lathe.acquire()?;
                hold(2.0)?;
                work(me, guard, 4.0)
            });
            scene.at(1.0, "Q", move |me| me.visit(lathe.request(), 1.0));
            scene.finish()?;
            assert_figures(&lathe.summary(), &[("service.count", 3.0), ("evicted", 1.0)]);
            Ok(())
        });
        assert_eq!(log, ["9 P done: served 6 waited 3", "9 Q in"], "{side:?}");
    }
}

#[test]
fn whoever_uses_a_guard_becomes_its_holder() {
    let log = play(|scene| {
        let bed = prop(Resource::new(1).preemptive());
        let guard = bed.try_acquire()?.unwrap();
        scene.at(0.0, "P", move |me| work(me, guard, 4.0));
        scene.at(1.0, "U", move |_| bed.request().priority(-1).use_for(2.0).map(drop));
        scene.finish()
    });
    assert_eq!(log, ["6 P done: served 4 waited 2"]);
}

#[test]
fn a_lost_guard_a_bad_duration_and_a_caller_that_is_no_process_are_refused() {
    play(|scene| {
        let bed = prop(Resource::new(1).named("bed"));
        assert!(refusal(bed.try_acquire()?.unwrap().use_for(1.0)).starts_with("only a process can block"));
        scene.at(0.0, "P", move |_| {
            assert!(refusal(bed.acquire()?.use_for(-1.0)).contains("-1"));
            let guard = bed.acquire()?;
            assert!(hold(9.0).is_err());
            assert!(refusal(guard.use_for(1.0)).contains("evicted from bed"));
            Ok(())
        });
        scene.at(1.0, "fault", move |_| bed.break_down().map(drop));
        scene.finish()?;
        assert_eq!(bed.available(), 1);
        Ok(())
    });
}

#[test]
fn work_that_begins_during_a_reset_counts_from_the_start_of_the_next_round() {
    for (evicted, expected) in [(true, "6 P done: served 14 waited 2"), (false, "1 P done: served 11 waited 0")] {
        let log = play(move |scene| {
            let lathe = prop(Resource::new(1).preemptive());
            let worker = scene.at(0.0, "P", move |me| {
                let guard = lathe.acquire()?;
                assert!(matches!(passivate(), Err(SimError::Restart)));
                work(me, guard, 4.0)
            });
            scene.sim.run_until(10.0)?;
            scene.sim.reset()?;
            scene.at(1.0, "Q", move |_| match evicted {
                true => lathe.request().priority(-1).use_for(2.0).map(drop),
                false => worker.activate(),
            });
            scene.finish()
        });
        assert_eq!(log, [expected]);
    }
}
