//! Guards, outages and slots that are dropped away from their simulation, or never.

use crate::scene::*;
use crate::support::{ENGINES, Log, for_each_engine};
use std::{mem, thread};

type Held = Box<dyn Send>;

/// Each kind of thing whose drop lets a waiter go on. `W` waits for it from time 0, and logs `ok` when it may.
const KINDS: [fn(&Scene<'_>) -> SimResult<Held>; 4] = [
    |scene| {
        let desk = prop(Resource::new(1));
        scene.at(0.0, "W", move |me| me.tell(desk.acquire()).map(drop));
        Ok(Box::new(desk.try_acquire()?))
    },
    |scene| {
        let press = prop(Resource::new(1));
        scene.at(0.0, "W", move |me| me.tell(press.acquire()).map(drop));
        Ok(Box::new(press.break_down()?))
    },
    |scene| {
        let rack = prop(Store::bounded(1)?);
        let slot = spawn_joinable(move || rack.room().wait());
        scene.sim.run()?;
        scene.at(0.0, "W", move |me| me.tell(rack.put(1)).map(drop));
        Ok(Box::new(slot.join()?))
    },
    |scene| {
        let gate = TriggerQueue::new();
        let waiting = gate.clone();
        scene.at(0.0, "W", move |me| me.tell(wait_for_trigger(waiting)).map(drop));
        Ok(Box::new(gate))
    },
];

/// Lets `W` wait until time 3, and then `dispose` of what it waits for.
#[track_caller]
fn assert_log_of_each_kind(expected: &[&str], dispose: fn(&Scene<'_>, Held) -> SimResult) {
    for (number, kind) in KINDS.into_iter().enumerate() {
        let log = play(move |scene| {
            let held = kind(scene)?;
            scene.sim.run_until(3.0)?;
            dispose(scene, held)
        });
        assert_eq!(log, expected, "kind {number}");
    }
}

fn drop_on_another_thread(held: impl Send + 'static) {
    thread::spawn(move || drop(held)).join().unwrap();
}

/// Runs a simulation of its own, a process of which drops `held`.
fn drop_in_another_simulation(engine: Engine, held: Held) -> SimResult {
    let other = Simulation::builder().engine(engine).build();
    spawn(move || hold(50.0).map(|()| drop(held)));
    assert_eq!((other.run()?, current_time()), (Stop::Finished, 50.0));
    Ok(())
}

#[test]
fn dropped_on_another_thread_between_runs_it_serves_the_waiter_as_the_next_run_begins() {
    assert_log_of_each_kind(&["3 W ok", "9 N ok"], |scene, held| {
        drop_on_another_thread(held);
        scene.at(9.0, "N", |me| me.tell(Ok(())).map(drop));
        scene.finish()
    });
}

#[test]
fn dropped_on_another_thread_during_a_run_it_serves_the_waiter_before_the_run_ends() {
    assert_log_of_each_kind(&["5 W ok"], |scene, held| {
        scene.at(5.0, "P", move |_| {
            drop_on_another_thread(held);
            Ok(())
        });
        scene.finish()
    });
}

#[test]
fn units_that_come_back_on_another_thread_go_to_the_waiter_before_a_try() {
    let log = play(|scene| {
        let desk = prop(Resource::new(1).overtaking());
        let held = desk.try_acquire()?;
        scene.at(0.0, "W", move |me| me.visit(desk.request(), 1.0));
        scene.at(5.0, "P", move |me| {
            drop_on_another_thread(held);
            desk.try_acquire().map(|unit| me.say(unit.is_some()))
        });
        scene.finish()
    });
    assert_eq!(log, ["5 P false", "5 W in"]);
}

#[test]
fn dropped_by_a_process_of_another_simulation_it_serves_the_waiter_on_any_pair_of_engines() {
    assert_log_of_each_kind(&["3 W ok"], |scene, held| {
        drop_in_another_simulation(ENGINES[0], held).and_then(|()| scene.finish())
    });
    assert_log_of_each_kind(&["3 W ok"], |scene, held| {
        drop_in_another_simulation(ENGINES[1], held).and_then(|()| scene.finish())
    });
}

#[test]
fn dropped_in_a_simulation_inside_a_process_it_serves_the_waiter_at_that_instant() {
    assert_log_of_each_kind(&["5 W ok", "9 P done"], |scene, held| {
        let engine = scene.sim.engine();
        scene.at(5.0, "P", move |me| {
            drop_in_another_simulation(engine, held)?;
            hold(4.0).map(|()| me.say("done"))
        });
        scene.finish()
    });
}

#[test]
fn dropped_under_other_simulations_it_leaves_alone_which_of_them_is_current() {
    assert_log_of_each_kind(&["3 W ok"], |scene, held| {
        let second = Simulation::new();
        second.run_until(20.0)?;
        let third = Simulation::new();
        drop(held);
        assert_eq!(current_time(), 0.0);
        drop(third);
        assert_eq!(current_time(), 20.0);
        scene.finish()
    });
}

#[test]
fn dropped_elsewhere_just_before_a_reset_it_leaves_the_new_round_empty() {
    assert_log_of_each_kind(&[], |scene, held| {
        drop_on_another_thread(held);
        scene.sim.reset()?;
        assert!(!scene.sim.step()?);
        Ok(())
    });
}

#[test]
fn forgotten_it_leaves_a_run_that_says_who_is_stuck() {
    assert_log_of_each_kind(&[], |scene, held| {
        mem::forget(held);
        let Stop::Stuck(waiting) = scene.sim.run()? else { panic!("somebody should be stuck") };
        assert_eq!(waiting.iter().map(|waiting| waiting.process()).collect::<Vec<_>>(), ["W"]);
        scene.sim.reset()?;
        scene.finish()
    });
}

#[test]
fn the_units_of_a_forgotten_guard_outlast_its_holder_and_a_reset_and_can_be_evicted() {
    let log = play(|scene| {
        let desk = prop(Resource::new(1).preemptive());
        scene.at(0.0, "P", move |_| desk.acquire().map(mem::forget));
        scene.finish()?;
        scene.sim.reset()?;
        assert_eq!(desk.available(), 0);
        scene.at(1.0, "W", move |me| me.visit(desk.request(), 1.0));
        scene.at(2.0, "U", move |me| me.visit(desk.request().priority(-1), 1.0));
        scene.finish()?;
        assert_eq!(desk.available(), 1);
        Ok(())
    });
    assert_eq!(log, ["2 U in", "3 W in"]);
}

#[test]
fn dropped_after_its_simulation_it_touches_neither_the_figures_nor_the_next_simulation() {
    for_each_engine(|engine| {
        let sim = Simulation::builder().engine(engine).build();
        let desk = Resource::new(2);
        let (here, there) = (desk.try_acquire()?, desk.try_acquire()?);
        desk.usage().add_observer(|_| panic!("nothing happens after the end"));
        sim.run_until(4.0)?;
        drop(sim);
        let next = Simulation::builder().engine(engine).build();
        let namesake = Resource::new(2);
        let _unit = namesake.try_acquire()?;
        drop(here);
        drop_on_another_thread(there);
        assert_eq!((desk.in_use(), desk.utilisation(), namesake.in_use()), (2, Some(1.0), 1));
        assert!(!next.step()?);
        Ok(())
    });
}

#[test]
fn another_simulation_can_drop_a_guard_but_not_use_it() {
    play(|scene| {
        let desk = Resource::new(1);
        let mut unit = desk.try_acquire()?.unwrap();
        let other = Simulation::builder().engine(scene.sim.engine()).build();
        let stranger = spawn_joinable(move || Ok([refusal(unit.adopt()), refusal(unit.release_units(1))]));
        other.run()?;
        assert!(stranger.join()?.unwrap().iter().all(|cause| cause.contains("belongs to another simulation")));
        assert_eq!(desk.available(), 1);
        Ok(())
    });
}

#[test]
fn observers_hear_of_a_drop_on_another_thread_inside_their_simulation() {
    let heard = crate::support::on_every_engine(|sim| {
        let (desk, log) = (Resource::new(1), prop(Log::default()));
        let unit = desk.try_acquire()?;
        desk.usage().add_observer(move |units| log.add(format_args!("{units} in use")));
        sim.run_until(3.0)?;
        drop_on_another_thread(unit);
        sim.run()?;
        Ok(log.lines())
    });
    assert_eq!(heard, ["3 0 in use"]);
}

#[test]
fn guards_dropped_by_a_thread_that_races_with_the_run_all_come_back() {
    for_each_engine(|engine| {
        let sim = Simulation::builder().engine(engine).build();
        let (desks, (post, guards)) = (prop(Resource::new(3)), std::sync::mpsc::channel());
        let dropper = thread::spawn(move || guards.into_iter().for_each(drop));
        let taker = spawn(move || {
            (0..500).try_for_each(|_| {
                post.send(desks.acquire()?).unwrap();
                hold(1.0)
            })
        });
        while !taker.terminated() {
            // While the other thread lags, the taker waits for units of which it is still the holder, or
            // which come back just as the run ends.
            let stop = sim.run();
            assert!(matches!(stop, Ok(Stop::Finished | Stop::Stuck(_)) | Err(SimError::Deadlock(_))), "{stop:?}");
            thread::yield_now();
        }
        dropper.join().unwrap();
        assert_eq!((sim.run()?, desks.available()), (Stop::Finished, 3));
        assert_figures(&desks.summary(), &[("served", 500.0), ("service.count", 500.0), ("gave_up", 0.0)]);
        Ok(())
    });
}
