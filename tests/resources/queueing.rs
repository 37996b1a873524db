//! Who gets a resource's units, and when.

use crate::scene::*;

#[test]
fn nobody_barges_in_between_a_release_and_the_wake_up() {
    for side in SIDES {
        let log = play(move |scene| {
            let desk = prop(Resource::new(1));
            scene.at(0.0, "H", move |me| {
                desk.use_for(5.0)?;
                assert!(desk.try_acquire()?.is_none());
                me.visit(desk.request(), 1.0)
            });
            scene.at(1.0, "W", move |me| me.visit(desk.request(), 1.0));
            let start = if side == Side::Ahead { 5.0 } else { 4.0 };
            scene.at(start, "N", move |me| {
                (start < 5.0).then(|| hold_until(5.0)).transpose()?;
                me.visit(desk.request(), 1.0)
            });
            scene.finish()?;
            assert_eq!(desk.usage().max(), 1.0);
            Ok(())
        });
        let (second, third) = if side == Side::Ahead { ("6 N in", "7 H in") } else { ("6 H in", "7 N in") };
        assert_eq!(log, ["5 W in", second, third]);
    }
}

#[test]
fn a_small_request_overtakes_only_where_that_is_asked_for() {
    let run = |rules: fn(Resource) -> Resource| {
        play(move |scene| {
            let pool = prop(rules(Resource::new(10)));
            for (time, name, units) in [(0.0, "A", 7), (1.0, "B", 7), (2.0, "C", 1)] {
                scene.at(time, name, move |me| me.visit(pool.request().units(units), 10.0));
            }
            scene.at(3.0, "T", move |me| {
                me.say(pool.try_acquire()?.is_some());
                Ok(())
            });
            scene.finish()
        })
    };
    assert_eq!(run(|pool| pool), ["0 A in", "3 T false", "10 B in", "10 C in"]);
    assert_eq!(run(Resource::overtaking), ["0 A in", "2 C in", "3 T true", "10 B in"]);
}

#[test]
fn overtaking_serves_all_that_fits_after_a_release() {
    let log = play(|scene| {
        let pool = prop(Resource::new(6).overtaking());
        let jobs = [("A", 3, 20.0), ("B", 3, 5.0), ("C", 4, 1.0), ("D", 2, 30.0), ("E", 2, 1.0), ("F", 1, 1.0)];
        for (name, units, duration) in jobs {
            scene.at(0.0, name, move |me| me.visit(pool.request().units(units), duration));
        }
        scene.finish()
    });
    assert_eq!(log, ["0 A in", "0 B in", "5 D in", "5 F in", "20 C in", "21 E in"]);
}

#[test]
fn more_cannot_be_given_back_than_is_held() {
    play(|scene| {
        let pool = prop(Resource::new(3).named("pool"));
        scene.at(0.0, "Q", move |_| {
            let mut units = pool.request().units(2).wait()?;
            assert_eq!(refusal(units.release_units(3)), "cannot release 3 of pool: the guard has 2");
            units.release_units(1)?;
            assert_eq!((units.units(), pool.available()), (1, 2));
            units.release_units(1)?;
            assert!(refusal(units.release_units(1)).ends_with("the guard has 0"));
            // Another's units may now be where these were recorded.
            let _other = pool.acquire()?;
            units.release();
            assert_eq!(pool.available(), 2);
            Ok(())
        });
        scene.finish()?;
        assert_eq!((pool.available(), pool.usage().min()), (3, 0.0));
        Ok(())
    });
}

#[test]
fn a_request_that_can_never_be_met_is_refused_at_once() {
    for schedule in [false, true] {
        let log = play(move |scene| {
            let desk = if schedule { Resource::with_shifts([(5.0, 1), (5.0, 0)])? } else { Resource::new(1) };
            let desk = prop(desk.named("desk"));
            scene.at(0.0, "P", move |_| {
                let error = desk.request().units(2).wait().unwrap_err().to_string();
                assert!(error.starts_with("desk never has more than 1 units, so a request for 2 cannot be met"));
                assert!(error.contains("(in P, at time 0, tests") && error.contains("queueing.rs"), "{error}");
                Ok(())
            });
            scene.at(0.0, "Q", move |me| me.visit(desk.request(), 1.0));
            scene.finish()
        });
        assert_eq!(log, ["0 Q in"]);
    }
}

#[test]
fn a_request_for_more_than_there_is_yet_waits_and_is_listed() {
    let log = play(|scene| {
        let desk = prop(Resource::new(1).may_grow().named("desk"));
        scene.at(1.0, "P", move |me| me.visit(desk.request().units(2), 1.0));
        assert_eq!(scene.sim.run()?.to_string(), "nothing is left to run, but\n  P waits for desk since time 1");
        desk.set_capacity(2)?;
        scene.finish()
    });
    assert_eq!(log, ["1 P in"]);
}

fn order_of_service(rules: fn(Resource) -> Resource, meanwhile: fn(&Resource, [ProcessId; 4]) -> SimResult) -> String {
    let log = play(move |scene| {
        let desk = prop(rules(Resource::new(1)));
        scene.at(0.0, "H", move |_| desk.request().priority(i32::MIN).use_for(5.0).map(drop));
        let waiters = [("A", 2), ("B", -1), ("C", 2), ("D", -1)]
            .map(|(name, priority)| scene.at(1.0, name, move |me| me.visit(desk.request().priority(priority), 1.0)));
        scene.at(2.0, "boss", move |_| meanwhile(desk, waiters));
        scene.finish()
    });
    log.iter().map(|line| line.split(' ').nth(1).unwrap()).collect()
}

#[test]
fn lower_priorities_go_first_and_equals_in_order_of_arrival() {
    assert_eq!(order_of_service(|desk| desk, |_, _| Ok(())), "BDAC");
    assert_eq!(order_of_service(Resource::preemptive, |_, _| Ok(())), "BDAC");
    assert_eq!(order_of_service(Resource::lifo, |_, _| Ok(())), "DBCA");
}

#[test]
fn a_waiter_whose_priority_changes_goes_behind_its_new_equals() {
    let plain = |desk| desk;
    assert_eq!(order_of_service(plain, |desk, [_, _, c, _]| desk.set_priority(&c, -1).map(drop)), "BDCA");
    assert_eq!(order_of_service(plain, |desk, [_, _, c, _]| desk.set_priority(&c, -2).map(drop)), "CBDA");
    assert_eq!(order_of_service(plain, |desk, [_, b, _, _]| desk.set_priority(&b, 2).map(drop)), "DACB");
    assert_eq!(order_of_service(plain, |desk, [a, ..]| desk.set_priority(&a, 2).map(drop)), "BDAC");
}

#[test]
fn a_small_request_starts_as_soon_as_it_is_moved_to_the_front() {
    let log = play(|scene| {
        let pool = prop(Resource::new(3));
        let [.., small] = [("A", 2), ("B", 2), ("C", 1)]
            .map(|(name, units)| scene.at(0.0, name, move |me| me.visit(pool.request().units(units), 10.0)));
        scene.at(3.0, "boss", move |_| pool.set_priority(&small, -1).map(drop));
        scene.finish()
    });
    assert_eq!(log, ["0 A in", "3 C in", "10 B in"]);
}

#[test]
fn a_try_succeeds_exactly_when_a_request_would_be_first_in_the_queue() {
    for (priority, lifo, succeeds) in [(1, false, true), (0, false, false), (0, true, true), (-1, true, false)] {
        play(move |scene| {
            let pool = Resource::new(1).may_grow();
            let pool = prop(if lifo { pool.lifo() } else { pool });
            scene.at(0.0, "big", move |me| me.visit(pool.request().units(2).priority(priority), 1.0));
            scene.sim.run()?;
            assert_eq!(pool.try_acquire()?.is_some(), succeeds);
            Ok(())
        });
    }
}

#[test]
fn a_full_queue_turns_newcomers_away_and_never_grows_past_its_limit() {
    let run = |limit| {
        play(move |scene| {
            let desk = prop(Resource::new(1).queue_limit(limit));
            for (time, name) in [(0.0, "A"), (1.0, "B"), (2.0, "C"), (6.0, "D")] {
                scene.at(time, name, move |me| me.tell(desk.request().priority(-time as i32).use_for(5.0)).map(drop));
            }
            scene.finish()?;
            let limit = limit as f64;
            assert_figures(&desk.summary(), &[("queue_length.max", limit), ("balked", 2.0 - limit), ("gave_up", 0.0)]);
            Ok(())
        })
    };
    assert_eq!(run(0), ["1 B balked", "2 C balked", "5 A ok", "11 D ok"]);
    assert_eq!(run(1), ["2 C balked", "5 A ok", "10 B ok", "15 D ok"]);
}

#[test]
fn bad_calls_are_refused_and_change_nothing() {
    play(|scene| {
        let desk = prop(Resource::new(1));
        assert!(refusal(desk.acquire()).starts_with("only a process can block"));
        scene.at(0.0, "P", move |_| {
            for duration in [-1.0, f64::NAN, f64::INFINITY] {
                assert!(refusal(desk.use_for(duration)).contains(&format!("{duration:?}")));
            }
            Ok(())
        });
        scene.finish()?;
        let other = Simulation::new();
        spawn(move || {
            assert!(refusal(desk.acquire()).contains("another simulation"));
            Ok(())
        });
        other.run()?;
        for outcome in [desk.set_capacity(5), desk.try_acquire().map(drop), desk.break_down().map(drop)] {
            assert!(refusal(outcome).contains("another simulation"));
        }
        assert_figures(&desk.summary(), &[("served", 0.0), ("gave_up", 0.0), ("capacity.max", 1.0)]);
        Ok(())
    });
}

#[test]
fn a_visit_that_is_cut_short_by_reactivation_reports_the_time_that_it_had() {
    let log = play(|scene| {
        let desk = prop(Resource::new(1));
        let worker = scene.at(0.0, "P", move |me| me.work(desk.request(), 10.0));
        scene.at(4.0, "boss", move |_| worker.reactivate());
        scene.finish()
    });
    assert_eq!(log, ["4 P done: served 4 waited 0"]);
}

#[test]
fn the_priority_of_a_process_of_another_simulation_is_refused() {
    play(|scene| {
        let desk = Resource::new(1);
        let _other = Simulation::new();
        let stranger = spawn(passivate);
        scene.sim.enter();
        assert!(refusal(desk.set_priority(&stranger, 1)).contains("another simulation"));
        Ok(())
    });
}
