//! Every way out, in which the baton is lent out of turn.

use crate::explore::{Log, explore};
use baton_under_loom::prelude::*;
use std::panic::resume_unwind;

struct Local(Log);

impl Drop for Local {
    fn drop(&mut self) {
        self.0.add("local dropped");
    }
}

#[test]
fn main_terminates_a_suspended_process() {
    explore(
        |sim, log| {
            let victim = log.spawn("victim", |_| hold(5.0));
            sim.run_until(1.0)?;
            victim.terminate()?;
            log.add("main");
            assert_eq!(sim.run()?, Stop::Finished);
            Ok(())
        },
        &["1 victim terminated", "1 main"],
    );
}

#[test]
fn a_process_terminates_a_suspended_process() {
    explore(
        |sim, log| {
            let victim = log.spawn("victim", |_| hold(5.0));
            log.spawn("killer", move |_| victim.terminate());
            sim.run().map(drop)
        },
        &["0 victim terminated", "0 killer ok"],
    );
}

#[test]
fn a_victim_terminates_its_killer() {
    explore(
        |sim, log| {
            let killer = Shared::new(None::<ProcessId>);
            let known = killer.clone();
            let victim = log.spawn("victim", move |_| {
                let held = hold(5.0);
                known.get().expect("it was set before the run").terminate()?;
                held
            });
            killer.set(Some(log.spawn("killer", move |_| victim.terminate())));
            sim.run().map(drop)
        },
        &["0 victim terminated", "0 killer terminated"],
    );
}

#[test]
fn main_resets_with_suspended_processes() {
    explore(
        |sim, log| {
            log.spawn("a", |_| hold(5.0));
            log.spawn("b", |_| passivate());
            sim.run_until(1.0)?;
            sim.reset()?;
            log.add("main");
            Ok(())
        },
        &["1 a restart", "1 b restart", "0 main"],
    );
}

#[test]
fn a_process_resets_and_another_starts_from_the_top() {
    struct Worker(Log);

    impl SimulationProcess for Worker {
        fn run(&self) -> SimResult {
            self.0.add("top");
            hold(5.0)
        }
    }

    explore(
        |sim, log| {
            let worker = Process::new(Worker(log.clone()));
            worker.activate()?;
            log.spawn("controller", move |_| {
                hold(1.0)?;
                reset()?;
                worker.activate_at(2.0)
            });
            sim.run().map(drop)
        },
        &["0 top", "0 controller ok", "2 top"],
    );
}

#[test]
fn a_panic_in_a_body_hands_the_baton_back() {
    explore(
        |sim, log| {
            log.spawn("bystander", |_| hold(5.0));
            // Unlike `panic!`, this prints nothing in each of the interleavings.
            log.spawn("culprit", |_| hold(1.0).map(|()| resume_unwind(Box::new("broken"))));
            log.add(sim.run().expect_err("a process panics"));
            Ok(())
        },
        &["1 culprit panicked at time 1: broken", "1 bystander terminated"],
    );
}

#[test]
fn a_drop_in_mid_run_ends_suspended_and_unstarted_processes() {
    explore(
        |sim, log| {
            log.spawn("holding", |_| hold(5.0));
            log.spawn("passive", |_| passivate());
            sim.run_until(1.0)?;
            let local = Local(log.clone());
            log.spawn("unstarted", move |_| {
                drop(local);
                Ok(())
            });
            Ok(())
        },
        &["1 holding terminated", "1 passive terminated", "1 local dropped"],
    );
}

#[test]
fn a_drop_ends_idle_threads_too() {
    explore(
        |sim, log| {
            log.spawn("suspended", |_| passivate());
            log.spawn("finished", |_| Ok(()));
            sim.run().map(drop)
        },
        &["0 finished ok", "0 suspended terminated"],
    );
}

#[test]
fn a_body_that_swallows_its_termination_is_unwound() {
    explore(
        |sim, log| {
            let stubborn = log.spawn("stubborn", |_| {
                loop {
                    let _ = hold(5.0);
                }
            });
            sim.run_until(1.0)?;
            stubborn.terminate()?;
            log.spawn("next", |_| Ok(()));
            sim.run().map(drop)
        },
        &["1 next ok"],
    );
}
