//! Pacing, and the handle with which another thread stops a run or feeds it input.

#[path = "../support/mod.rs"]
mod support;

use baton_sim::prelude::*;
use std::time::{Duration, Instant};
use std::{sync::mpsc, thread};
use support::{Log, for_each_engine, on_every_engine};

fn ticker(log: &Log, ticks: u32) {
    let log = log.clone();
    spawn(move || (0..ticks).try_for_each(|_| hold(1.0).map(|()| log.add("tick"))));
}

#[test]
fn another_thread_stops_an_endless_run_which_can_go_on() {
    on_every_engine(|sim| {
        let (started, has_started) = mpsc::channel();
        spawn(move || {
            started.send(()).unwrap();
            loop {
                hold(1.0)?;
            }
        });
        let controller = sim.controller();
        let stopper = thread::spawn(move || has_started.recv().map(|()| controller.stop()));
        assert_eq!(sim.run()?, Stop::Stopped);
        stopper.join().unwrap().unwrap();
        assert_eq!(sim.run_until(current_time() + 5.0)?, Stop::TimeReached);
        Ok(())
    });
}

#[test]
fn an_open_run_waits_for_input_and_takes_it_in_order() {
    let lines = on_every_engine(|sim| {
        let (log, door, controller) = (Log::default(), Semaphore::new(0), sim.controller());
        let (served, is_served) = mpsc::channel();
        let (server_log, server_door) = (log.clone(), door.clone());
        spawn(move || {
            loop {
                server_door.acquire()?;
                hold(2.0)?;
                server_log.add("served");
                served.send(()).unwrap();
            }
        });
        let open = controller.keep_open();
        let feeder = thread::spawn(move || {
            for _ in 0..3 {
                let door = door.clone();
                assert!(controller.send(move || door.release()));
                is_served.recv().unwrap();
            }
            drop(open);
        });
        assert!(matches!(sim.run()?, Stop::Stuck(waiting) if waiting.len() == 1));
        feeder.join().unwrap();
        Ok(log.lines())
    });
    assert_eq!(lines, ["2 served", "4 served", "6 served"]);
}

#[test]
fn a_pause_finishes_the_instant_and_holds_the_clock() {
    let lines = on_every_engine(|sim| {
        let (log, controller) = (Log::default(), sim.controller());
        let (paused, is_paused) = mpsc::channel();
        let pauser = controller.clone();
        spawn(move || hold(1.0).map(|()| pauser.pause()).map(|()| paused.send(()).unwrap()));
        ticker(&log, 2);
        let input_log = log.clone();
        let other = thread::spawn(move || {
            let (done, is_done) = mpsc::channel();
            is_paused.recv().unwrap();
            controller.send(move || {
                input_log.add("input");
                done.send(()).map_err(SimError::model)
            });
            is_done.recv().unwrap();
            controller.resume();
        });
        sim.run()?;
        other.join().unwrap();
        Ok(log.lines())
    });
    assert_eq!(lines, ["1 tick", "1 input", "2 tick"]);
}

#[test]
fn a_pause_ends_with_its_last_controller() {
    on_every_engine(|sim| {
        ticker(&Log::default(), 3);
        sim.controller().pause();
        assert_eq!((sim.run()?, current_time()), (Stop::Finished, 3.0));
        Ok(())
    });
}

#[test]
fn a_paced_run_is_never_ahead_of_the_wall_clock() {
    let unit = Duration::from_millis(5);
    for_each_engine(move |engine| {
        let sim = Simulation::builder().engine(engine).pace(unit).build();
        let start = Instant::now();
        spawn(move || (1..=4).try_for_each(|tick| hold(1.0).map(|()| assert!(start.elapsed() >= unit * tick))));
        sim.run_until(8.0)?;
        assert!(start.elapsed() >= unit * 8);
        Ok(())
    });
}

#[test]
fn a_slow_pace_can_be_stopped_or_lifted() {
    for_each_engine(|engine| {
        let sim = Simulation::builder().engine(engine).pace(Duration::MAX).build();
        let controller = sim.controller();
        let stopper = controller.clone();
        spawn(move || {
            stopper.stop();
            hold(1e9)
        });
        assert_eq!((sim.run()?, current_time()), (Stop::Stopped, 0.0));
        controller.set_pace(None);
        assert_eq!((sim.run()?, current_time()), (Stop::Finished, 1e9));
        Ok(())
    });
}

#[test]
fn failing_input_stops_the_run_and_late_input_is_refused() {
    for_each_engine(|engine| {
        let sim = Simulation::builder().engine(engine).build();
        let controller = sim.controller();
        controller.send(|| Err(SimError::model("bad sensor")));
        assert_eq!(sim.run().unwrap_err().to_string(), "input failed at time 0: bad sensor");
        drop(sim);
        assert!(!controller.send(|| Ok(())));
        Ok(())
    });
}
