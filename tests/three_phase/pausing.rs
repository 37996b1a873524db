//! Other threads act on a run only between phases.

use crate::models::{trace_of, workshop};
use crate::support::{Log, for_each_engine, on_every_engine};
use crate::{say, take};
use baton_sim::three_phase::*;
use baton_sim::{Controller, prelude::*};
use std::{sync::mpsc, thread};

/// At time 1, the first of two B activities gives a command, and a C activity starts twice. One more B comes at 2.
fn commanded(sim: &Simulation, command: impl FnOnce(Controller) + Send + 'static) -> SimResult<Log> {
    let (log, work, controller) = (Log::default(), Shared::new(0), sim.controller());
    let (inner, given) = (log.clone(), work.clone());
    c_activity(move || Ok(take(&work).then(|| inner.add("C")).is_some()));
    let first = move |_: &Entity<()>| {
        command(controller);
        given.set(2);
        Ok(())
    };
    Entity::new(()).commit(1.0, first)?;
    Entity::new(()).commit(1.0, say(&log, "B"))?;
    Entity::new(()).commit(2.0, say(&log, "B"))?;
    Ok(log)
}

pub(crate) fn stop_waits_for_the_phases(sim: &Simulation) -> SimResult {
    let log = commanded(sim, |controller| controller.stop())?;
    assert_eq!((sim.run()?, current_time()), (Stop::Stopped, 1.0));
    assert_eq!(log.lines(), ["1 B", "1 C", "1 C"]);
    // What the main program adds meanwhile comes before what was next.
    Entity::new(()).commit(0.5, say(&log, "added"))?;
    assert_eq!(sim.run()?, Stop::Finished);
    assert_eq!(log.lines()[3..], ["1.5 added", "2 B"]);
    Ok(())
}

pub(crate) fn pause_holds_the_run_between_phases(sim: &Simulation) -> SimResult {
    let (paused, pauser) = mpsc::channel();
    let log = commanded(sim, move |controller| {
        controller.pause();
        paused.send(controller).unwrap();
    })?;
    let seen = log.clone();
    // Input runs in a paused simulation, which shows where it stands.
    let other = thread::spawn(move || {
        let (controller, (done, input)) = (pauser.recv().unwrap(), mpsc::channel());
        controller.send(move || {
            seen.add("input");
            done.send(()).map_err(SimError::model)
        });
        input.recv().unwrap();
        controller.resume();
    });
    sim.run()?;
    other.join().unwrap();
    assert_eq!(log.lines(), ["1 B", "1 C", "1 C", "1 input", "2 B"]);
    Ok(())
}

#[test]
fn a_stop_in_mid_phase_waits_for_the_phases() {
    on_every_engine(stop_waits_for_the_phases);
}

#[test]
fn a_pause_in_mid_phase_holds_the_run_between_phases() {
    on_every_engine(pause_holds_the_run_between_phases);
}

#[test]
fn stopping_between_all_phases_leaves_the_trace_as_it_is() {
    for_each_engine(|engine| {
        let builder = || Simulation::builder().engine(engine).seed(3);
        let straight = trace_of(builder(), |sim| workshop(sim, 20.0))?;
        let mut stops = 0;
        let halting = trace_of(builder(), |sim| {
            let controller = sim.controller();
            controller.stop();
            workshop(sim, 20.0)?;
            // A step leaves the run in a B phase, which the next run must finish before it stops.
            while current_time() < 15.0 && sim.step()? {
                controller.stop();
                stops += u32::from(sim.run_until(20.0)? == Stop::Stopped);
            }
            sim.run_until(20.0).map(drop)
        })?;
        assert!(stops > 15);
        assert_eq!(straight, halting);
        Ok(straight)
    });
}
