//! Giving up on a wait.

use crate::scene::*;

type Blocker = Box<dyn Fn() -> SimResult + Send + Sync>;

/// Every sort of wait, each of which would end at 10.
pub(crate) fn waits_until_ten(scene: &Scene<'_>) -> &'static [Blocker] {
    let (desk, store, tank) = (prop(Resource::new(0)), prop(Store::new()), prop(Container::new()));
    let (full, brimming) = (prop(Store::bounded(1).unwrap()), prop(Container::bounded(1.0).unwrap()));
    full.put(()).and(brimming.put(1.0)).unwrap();
    let (gate, semaphore) = (prop(Condition::new(false)), prop(Semaphore::new(0)));
    let opener = scene.at(10.0, "opener", move |_| {
        desk.set_capacity(1).and(store.put(())).and(tank.put(1.0)).and(gate.set(true)).and(semaphore.release())?;
        full.take().and(brimming.take(1.0))
    });
    let child = spawn_joinable(|| hold_until(10.0));
    let waits: Vec<Blocker> = vec![
        Box::new(|| hold(10.0)),
        Box::new(|| at(10.0).wait()),
        Box::new(move || child.join().map(drop)),
        Box::new(move || wait_for(&opener)),
        Box::new(move || desk.acquire().map(drop)),
        Box::new(move || desk.use_for(0.0).map(drop)),
        Box::new(move || store.take()),
        Box::new(move || full.put(())),
        Box::new(move || tank.take(1.0)),
        Box::new(move || brimming.put(1.0)),
        Box::new(move || gate.wait()),
        Box::new(move || semaphore.acquire()),
        Box::new(move || first_of((desk.request(), store.item(), after(10.0))).map(drop)),
        Box::new(move || all_of((desk.request(), gate.until_true(), ending(&opener))).map(drop)),
    ];
    assert_eq!(waits.len(), SORTS_OF_WAIT);
    waits.leak()
}

pub(crate) const SORTS_OF_WAIT: usize = 14;

#[test]
fn what_a_process_gave_up_on_never_wakes_it_later() {
    for sort in 0..SORTS_OF_WAIT {
        let log = play(move |scene| {
            let wait = &waits_until_ten(scene)[sort];
            scene.at(0.0, "P", move |me| {
                me.say(format_args!("{:?}", timeout(5.0, wait)?));
                me.tell(hold(100.0)).map(drop)
            });
            scene.finish()
        });
        assert_eq!(log, ["5 P None", "105 P ok"], "wait {sort}");
    }
}

#[test]
fn a_limit_that_is_not_reached_leaves_nothing_behind() {
    for sort in 0..SORTS_OF_WAIT {
        let log = play(move |scene| {
            let wait = &waits_until_ten(scene)[sort];
            scene.at(0.0, "P", move |me| timeout(50.0, wait).map(|outcome| me.say(format_args!("{outcome:?}"))));
            scene.finish()?;
            assert_eq!(current_time(), 10.0);
            Ok(())
        });
        assert_eq!(log, ["10 P Some(())"], "wait {sort}");
    }
}

#[test]
fn a_grant_that_ties_with_a_timeout_goes_to_exactly_one_waiter() {
    let run = |side, with_alarm: bool| {
        play(move |scene| {
            let desk = prop(Resource::new(1));
            let held = desk.try_acquire()?;
            scene.tied(5.0, side, move || {
                drop(held);
                Ok(())
            });
            scene.at(0.0, "W", move |me| {
                let unit = match with_alarm {
                    true => first_of((desk.request(), after(5.0)))?.0,
                    false => timeout(5.0, || desk.acquire())?,
                };
                me.say(if unit.is_some() { "in" } else { "gave up" });
                me.tell(hold(10.0)).map(drop)
            });
            scene.at(1.0, "X", move |me| me.visit(desk.request(), 1.0));
            scene.finish()
        })
    };
    for with_alarm in [false, true] {
        assert_eq!(run(Side::Ahead, with_alarm), ["5 W in", "15 W ok", "15 X in"]);
        assert_eq!(run(Side::Behind, with_alarm), ["5 W gave up", "5 X in", "15 W ok"]);
    }
}

#[test]
fn a_timeout_around_several_waits_gives_back_what_they_got() {
    let log = play(|scene| {
        let (crane, berth) = (prop(Resource::new(1)), prop(Resource::new(0)));
        scene.at(0.0, "P", move |me| {
            let outcome = timeout(5.0, || {
                let _crane = crane.acquire()?;
                hold(2.0)?;
                berth.acquire().map(drop)
            });
            outcome.map(|outcome| me.say(format_args!("{outcome:?}")))
        });
        scene.at(1.0, "Q", move |me| me.visit(crane.request(), 1.0));
        scene.finish()
    });
    assert_eq!(log, ["5 P None", "5 Q in"]);
}

#[test]
fn of_nested_timeouts_the_one_that_ran_out_gives_up() {
    let nested = |outer, inner| {
        play(move |scene| {
            scene.at(0.0, "P", move |me| {
                me.say(format_args!("{:?}", timeout(outer, || timeout(inner, || hold(10.0)))?));
                me.tell(hold(20.0)).map(drop)
            });
            scene.finish()
        })
    };
    assert_eq!(nested(5.0, 3.0), ["3 P Some(None)", "23 P ok"]);
    assert_eq!(nested(3.0, 5.0), ["3 P None", "23 P ok"]);
    assert_eq!(nested(3.0, 3.0), ["3 P None", "23 P ok"]);
    assert_eq!(nested(10.0, 10.0), ["10 P Some(Some(()))", "30 P ok"]);
}

#[test]
fn no_patience_takes_what_is_free_and_nothing_else() {
    let log = play(|scene| {
        let desk = prop(Resource::new(1));
        for name in ["A", "B"] {
            scene.at(0.0, name, move |me| {
                let unit = timeout(0.0, || desk.acquire())?;
                me.say(unit.is_some());
                hold(1.0)
            });
        }
        scene.finish()
    });
    assert_eq!(log, ["0 A true", "0 B false"]);
}

#[test]
fn a_timeout_also_ends_work_that_waits_to_resume() {
    let log = play(|scene| {
        let lathe = prop(Resource::new(1).preemptive());
        scene.at(0.0, "L", move |me| timeout(6.0, || lathe.use_for(5.0)).map(|visit| me.say(visit.is_some())));
        scene.at(2.0, "U", move |me| me.work(lathe.request().priority(-1), 10.0));
        scene.finish()?;
        assert_figures(&lathe.summary(), &[("served", 2.0), ("evicted", 1.0), ("gave_up", 0.0), ("in_use.now", 0.0)]);
        Ok(())
    });
    assert_eq!(log, ["6 L false", "12 U done: served 10 waited 0"]);
}

#[test]
fn an_interrupt_that_ties_with_a_timeout_is_not_lost() {
    let run = |side| {
        play(move |scene| {
            let gate = prop(Condition::new(false));
            let waiter = scene.at(0.0, "P", move |me| {
                me.tell(timeout(5.0, || gate.wait()))?;
                me.tell(hold(1.0)).map(drop)
            });
            scene.tied(5.0, side, move || waiter.interrupt_with("phone"));
            scene.finish()
        })
    };
    assert_eq!(run(Side::Ahead), ["5 P phone", "6 P ok"]);
    assert_eq!(run(Side::Behind), ["5 P ok", "5 P phone"]);
}

#[test]
fn a_bad_limit_is_refused_before_anything_waits() {
    play(|scene| {
        scene.at(0.0, "P", |_| {
            for limit in [-1.0, f64::NAN, f64::NEG_INFINITY] {
                assert!(refusal(timeout(limit, || -> SimResult { unreachable!() })).contains(&format!("{limit:?}")));
            }
            Ok(())
        });
        assert!(refusal(timeout(1.0, || Ok(()))).starts_with("only a process can block"));
        scene.finish()
    });
}

#[test]
fn a_limit_that_ties_with_a_hold_still_counts_if_that_is_put_off_at_the_same_instant() {
    for cancels in [true, false] {
        let log = play(move |scene| {
            let sleeper = scene.at(0.0, "P", |me| {
                me.say(format_args!("{:?}", timeout(5.0, || hold(1.0).and_then(|()| hold(4.0)))?));
                Ok(())
            });
            // At 5 it runs after the limit, and before the second hold ends.
            scene.at(0.5, "boss", move |_| {
                hold(4.5)?;
                if cancels { sleeper.cancel() } else { sleeper.reactivate_at(50.0) }
            });
            scene.finish()
        });
        assert_eq!(log, ["5 P None"]);
    }
}

#[test]
fn an_infinite_limit_never_runs_out_and_keeps_no_run_going() {
    let log = play(|scene| {
        let desk = prop(Resource::new(0));
        scene.at(0.0, "A", move |me| timeout(f64::INFINITY, || desk.acquire()).map(|got| me.say(got.is_some())));
        scene.at(0.0, "B", move |me| {
            first_of((desk.request(), after(f64::INFINITY), at(f64::INFINITY))).map(|got| me.say(got.0.is_some()))
        });
        scene.at(0.0, "C", |me| {
            timeout(2.0, || timeout(f64::INFINITY, passivate)).map(|got| me.say(format_args!("{got:?}")))
        });
        assert!(matches!(scene.sim.run()?, Stop::Stuck(waiting) if waiting.len() == 2));
        desk.set_capacity(1)?;
        scene.finish()
    });
    assert_eq!(log, ["2 C None", "2 A true", "2 B true"]);
}
