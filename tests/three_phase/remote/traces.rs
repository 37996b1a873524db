//! A model runs on a server as it does on its own.

use super::server;
use crate::desk::study;
use crate::models::{restless_workshop, trace_of};
use crate::pausing::{pause_holds_the_run_between_phases, stop_waits_for_the_phases};
use crate::support::{for_each_engine, watchdog};
use crate::{give, take};
use baton_sim::three_phase::*;
use baton_sim::{event::schedule, event_list::SplayTree, prelude::*};

/// The trace of `model`, which must be the same on a server.
#[track_caller]
fn same_trace(seed: u64, model: fn(&Simulation) -> SimResult) -> String {
    for_each_engine(move |engine| {
        let (server, builder) = (server(), || Simulation::builder().engine(engine).seed(seed));
        let local = trace_of(builder(), model)?;
        assert_eq!(trace_of(builder().remote(server.address()), model)?, local, "with seed {seed}");
        Ok(local)
    })
}

#[test]
fn activities_processes_and_events_give_the_same_trace_through_steps_and_resets() {
    let traces: String = (0..12).map(|seed| same_trace(seed, restless_workshop)).collect();
    for deed in ["has started", "leaves the clock", "cancels", "resets", "holds until", "passivates"] {
        assert!(traces.contains(deed), "the model never {deed}");
    }
}

#[test]
fn processes_alone_give_the_same_trace_and_so_does_a_late_first_entity() {
    let trace = same_trace(0, |sim| {
        spawn(|| hold(1.0).and_then(|()| Entity::new(()).commit(1.0, |_| Ok(()))));
        spawn(|| hold(1.0));
        sim.run().map(drop)
    });
    assert_eq!(trace.matches("A phase").count(), 1);
}

#[test]
fn a_c_phase_that_fails_or_resets_gives_the_same_trace() {
    let trace = same_trace(0, |sim| {
        let mut turn = 0;
        c_activity(move || {
            turn += u32::from(current_time() == 2.0);
            match (current_time(), turn) {
                (2.0, 1) => Err(SimError::model("once")),
                (2.0, 2) => reset().and_then(|()| schedule(0.5, || Ok(()))).map(|_| true),
                _ => Ok(false),
            }
        });
        schedule(2.0, || Ok(()))?;
        schedule(3.0, || Ok(()))?;
        assert!(matches!(sim.run(), Err(SimError::Failed(_))));
        assert_eq!((sim.run()?, current_time()), (Stop::Finished, 0.5));
        Ok(())
    });
    assert!(trace.contains("resets"));
}

#[test]
fn a_continuous_variable_gives_the_same_trace() {
    let trace = same_trace(0, |sim| {
        set_integration(Integration::RungeKutta4, 0.3)?;
        let (tank, is_full) = (Variable::new(0.0), Shared::new(0));
        tank.start(|_, _| 1.0)?;
        let seen = is_full.clone();
        spawn(move || tank.rises_to(2.0).wait().and_then(|()| give(&is_full)));
        c_activity(move || Ok(take(&seen) && Entity::new(()).commit(1.0, |_| Ok(())).is_ok()));
        sim.run_until(1.0)?;
        sim.run_until(4.0).map(drop)
    });
    assert_eq!(trace.matches("has started").count(), 1);
}

#[test]
fn times_at_the_ends_of_the_range_travel_exactly() {
    same_trace(0, |sim| {
        for time in [5e-324, f64::MIN_POSITIVE, 0.1 + 0.2, 1e16, 1e16 + 2.0, f64::MAX] {
            Entity::new(time)
                .commit_at(time, |due| (**due == current_time()).then_some(()).ok_or(SimError::model("late")))?;
        }
        assert_eq!((sim.run()?, current_time()), (Stop::Finished, f64::MAX));
        Ok(())
    });
}

#[test]
fn stops_pauses_and_input_come_between_phases() {
    for_each_engine(|engine| {
        let server = server();
        let remote = || Simulation::builder().engine(engine).remote(server.address()).build();
        stop_waits_for_the_phases(&remote())?;
        pause_holds_the_run_between_phases(&remote())
    });
}

#[test]
fn a_study_gives_the_same_figures() {
    let server = server();
    let address = server.address();
    let waits = |study: Study| watchdog(move || study.run()?.interval("calls.stay.mean")).unwrap();
    assert_eq!(waits(study().configure(move |builder| builder.remote(address))), waits(study()));
}

#[test]
fn the_limit_on_one_instant_holds() {
    for_each_engine(|engine| {
        let server = server();
        let sim = Simulation::builder().engine(engine).instant_limit(100).remote(server.address()).build();
        c_activity(|| Ok(true)).named("eager");
        assert!(sim.run().unwrap_err().to_string().contains("C eager"));
        Ok(())
    });
}

#[test]
fn the_server_takes_the_place_of_a_chosen_event_list() {
    for_each_engine(|engine| {
        let server = server();
        let sim =
            Simulation::builder().engine(engine).remote(server.address()).event_list(SplayTree::default()).build();
        spawn(|| hold(2.0));
        assert_eq!((sim.run()?, current_time(), server.clients()), (Stop::Finished, 2.0, 1));
        Ok(())
    });
}
