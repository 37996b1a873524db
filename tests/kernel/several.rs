//! Several simulations: side by side, one inside another, and on threads of their own.

use crate::probes::logs;
use crate::random_programs::{Drive, play};
use crate::support::{ENGINES, for_each_engine, watchdog};
use baton_sim::prelude::*;
use std::{sync::Barrier, thread};

sim_static!(static MARK: u32 = 0);

fn marked(engine: Engine, mark: u32) -> Simulation {
    let sim = Simulation::builder().engine(engine).build();
    MARK.set(mark);
    spawn(move || (0..).try_for_each(|_: u64| hold(1.0).map(|()| assert_eq!(MARK.get(), mark))));
    sim
}

#[test]
fn the_current_one_is_the_last_made_run_or_entered() {
    for_each_engine(|engine| {
        let [first, second] = [1, 2].map(|mark| marked(engine, mark));
        assert_eq!(MARK.get(), 2);
        first.run_until(3.0)?;
        assert_eq!((MARK.get(), current_time()), (1, 3.0));
        second.enter();
        assert_eq!((MARK.get(), current_time()), (2, 0.0));
        second.run_until(5.0)?;
        first.reset()?;
        assert_eq!((MARK.get(), current_time()), (1, 0.0));
        second.step()?;
        assert_eq!((MARK.get(), current_time()), (2, 6.0));
        Ok(())
    });
}

#[test]
fn dropping_one_leaves_the_current_one_or_falls_back_to_the_one_before() {
    for_each_engine(|engine| {
        let [first, second, third, fourth] = [1, 2, 3, 4].map(|mark| marked(engine, mark));
        second.run_until(1.0)?;
        first.run_until(1.0)?;
        third.enter();
        drop(second);
        assert_eq!(MARK.get(), 3);
        drop(third);
        assert_eq!(MARK.get(), 1);
        drop(first);
        assert_eq!((MARK.get(), fourth.run_until(2.0)?), (4, Stop::TimeReached));
        Ok(())
    });
}

#[test]
fn a_process_runs_a_simulation_of_its_own_on_either_engine() {
    for inner in ENGINES {
        logs(
            move |sim, log| {
                log.spawn("planner", move |log| {
                    hold(2.0)?;
                    let (me, trial) = (current()?, marked(inner, 7));
                    log.spawn("inner", move |log| log.note("outer handle", me.terminate()).or_else(|_| passivate()));
                    trial.run_until(50.0)?;
                    assert!(hold(1.0).is_err(), "it is no process of the current simulation");
                    drop(trial);
                    assert_eq!((current()?, MARK.get()), (me, 0));
                    hold(1.0)
                });
                sim.run().map(drop)
            },
            &["0 outer handle misuse", "50 inner terminated", "3 planner ok"],
        );
    }
}

#[test]
fn a_panic_with_an_inner_simulation_alive_fails_the_outer_process() {
    for inner in ENGINES {
        logs(
            move |sim, log| {
                log.spawn("planner", move |log| {
                    hold(2.0)?;
                    let trial = marked(inner, 7);
                    log.spawn("inner", |_| passivate());
                    trial.run_until(5.0)?;
                    panic!("boom")
                });
                log.add(sim.run().expect_err("it panics"));
                Ok(())
            },
            &["5 inner terminated", "2 planner panicked at time 2: boom"],
        );
    }
}

#[test]
fn eight_at_once_give_the_traces_that_each_gives_alone_also_while_they_reset() {
    for engine in ENGINES {
        watchdog(move || {
            let trace = move |seed| play(Simulation::builder().engine(engine), seed, Drive::Run);
            let alone: Vec<_> = (0..8).map(trace).collect();
            assert!(alone.iter().flatten().any(|line| line.ends_with("Reset ok")));
            let start = &Barrier::new(8);
            thread::scope(|scope| {
                for (seed, alone) in (0..).zip(&alone) {
                    scope.spawn(move || {
                        start.wait();
                        (0..4).for_each(|_| assert_eq!(&trace(seed), alone));
                    });
                }
            });
        });
    }
}

#[test]
fn a_timeout_is_closed_in_its_own_simulation_though_another_is_current() {
    for_each_engine(|engine| {
        let sim = Simulation::builder().engine(engine).build();
        spawn(move || {
            let inner = timeout(5.0, || Ok(Simulation::builder().engine(engine).build()))?;
            drop(inner);
            hold(10.0)
        });
        assert_eq!((sim.run()?, current_time()), (Stop::Finished, 10.0));
        Ok(())
    });
}
