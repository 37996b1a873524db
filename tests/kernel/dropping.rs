//! Dropping a simulation. That its threads go is counted in `tests/footprint`.

use crate::child;
use crate::probes::{BLOCKING_CALLS, assert_mentions, consume, logs, on_drop};
use crate::support::{Log, for_each_engine, on_every_engine};
use baton_sim::prelude::*;
use std::panic::{AssertUnwindSafe, catch_unwind};

#[test]
fn every_process_is_terminated_in_order_of_creation() {
    for call in BLOCKING_CALLS {
        logs(
            move |sim, log| {
                log.spawn("first", move |_| call());
                log.spawn("second", move |_| call());
                sim.run_until(2.0)?;
                let local = log.local("capture");
                log.spawn("unstarted", move |_| consume(local));
                Ok(())
            },
            &["2 first terminated", "2 second terminated", "2 capture dropped"],
        );
    }
}

#[test]
fn a_cycle_of_handles_keeps_no_body_running() {
    struct Partner(Shared<Option<Process<Partner>>>, Log);

    impl SimulationProcess for Partner {
        fn run(&self) -> SimResult {
            let _other = self.0.get();
            self.1.note("partner", passivate())
        }
    }

    logs(
        |sim, log| {
            let first = Process::new(Partner(Shared::new(None), log.clone()));
            let second = Process::new(Partner(Shared::new(Some(first.clone())), log.clone()));
            first.0.set(Some(second.clone()));
            first.activate()?;
            second.activate()?;
            sim.run().map(drop)
        },
        &["0 partner terminated", "0 partner terminated"],
    );
}

#[test]
fn values_and_handles_can_be_read_afterwards_from_any_thread() {
    struct Counter(Shared<u32>);

    impl SimulationProcess for Counter {
        fn run(&self) -> SimResult {
            loop {
                hold(1.0)?;
                self.0.with(|count| *count += 1);
            }
        }
    }

    for_each_engine(|engine| {
        let sim = Simulation::builder().engine(engine).build();
        let (counter, semaphore) = (Process::new(Counter(Shared::new(0))), Semaphore::new(2));
        counter.activate()?;
        sim.run_until(3.0)?;
        drop(sim);
        let read = move || (counter.0.get(), counter.terminated(), counter.evtime(), semaphore.available());
        assert_eq!(read(), (3, true, None, 2));
        assert_eq!(std::thread::spawn(read).join().expect("it reads"), (3, true, None, 2));
        Ok(())
    });
}

#[test]
fn statics_outlast_the_processes_and_go_while_the_simulation_is_current() {
    sim_static! {
        static SERVED: u32 = 0;
        static KEPT: Option<Box<dyn Send>> = None;
    }
    logs(
        |sim, log| {
            SERVED.set(3);
            KEPT.set(Some(Box::new(log.local("static"))));
            log.spawn("a", |log| passivate().inspect_err(|_| log.add(SERVED.get())));
            sim.run_until(2.0).map(drop)
        },
        &["2 3", "2 a terminated", "2 static dropped"],
    );
}

#[test]
fn a_process_made_by_a_destructor_never_runs() {
    logs(
        |sim, log| {
            log.spawn("parent", |log| {
                let local = log.local("capture");
                let _guard = on_drop(|| assert!(!log.spawn("orphan", move |_| consume(local)).terminated()));
                passivate()
            });
            sim.run().map(drop)
        },
        &["0 parent terminated", "0 capture dropped"],
    );
}

#[test]
fn a_panic_of_the_main_program_still_ends_every_process() {
    let lines = for_each_engine(|engine| {
        let log = Log::default();
        let panicked = catch_unwind(AssertUnwindSafe(|| {
            let sim = Simulation::builder().engine(engine).build();
            log.spawn("a", |log| {
                let _guard = on_drop(|| drop(log.note("destructor", hold(1.0))));
                passivate()
            });
            sim.run().expect("it runs");
            panic!("the main program fails");
        }));
        assert!(panicked.is_err());
        Ok(log.lines())
    });
    assert_eq!(lines, ["0 destructor terminated", "0 a terminated"]);
}

#[test]
fn a_failure_meanwhile_is_reported_and_the_rest_still_end() {
    if !child::is_child() {
        return assert_mentions(&child::run(None, &[]), &["being dropped, sore failed at time 2: no"]);
    }
    logs(
        |sim, log| {
            spawn(|| passivate().map_err(|_| SimError::model("no"))).named("sore");
            log.spawn("other", |_| passivate());
            sim.run_until(2.0).map(drop)
        },
        &["2 other terminated"],
    );
}

/// Spawns a process that, when it is dropped unstarted, spawns this many like itself.
pub(crate) fn hydra(offspring: usize) {
    let head = on_drop(move || (0..offspring).for_each(|_| hydra(offspring)));
    spawn(move || consume(head));
}

#[test]
fn destructors_that_make_processes_for_ever_are_cut_off() {
    for offspring in [1, 2] {
        on_every_engine(move |_| {
            hydra(offspring);
            Ok(())
        });
    }
}

#[test]
fn a_static_whose_destructor_revives_it_is_cut_off() {
    struct Phoenix;

    impl Drop for Phoenix {
        fn drop(&mut self) {
            PHOENIX.with(|_| ());
        }
    }

    sim_static!(static PHOENIX: Phoenix = Phoenix);
    on_every_engine(|_| {
        PHOENIX.with(|_| ());
        Ok(())
    });
}

#[test]
fn an_activity_that_a_destructor_adds_goes_while_the_simulation_is_current() {
    fn keep_in_an_activity(value: impl Send + Sync + 'static) {
        drop(baton_sim::three_phase::c_activity(move || consume(&value).map(|()| false)));
    }
    logs(
        |_, log| {
            let second = log.local("second");
            keep_in_an_activity(on_drop(move || keep_in_an_activity(second)));
            Ok(())
        },
        &["0 second dropped"],
    );
}
