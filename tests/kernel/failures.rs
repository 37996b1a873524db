//! A panic or an error out of a body.

use crate::probes::{logs, on_drop};
use crate::support::on_every_engine;
use baton_sim::event_list::{Entry, EventList, Heap};
use baton_sim::{Failure, prelude::*};
use std::{fmt::Debug, io, panic::panic_any};

#[track_caller]
fn failure<T: Debug>(result: SimResult<T>) -> Box<Failure> {
    let Err(SimError::Failed(failure)) = result else { panic!("no failure: {result:?}") };
    failure
}

#[test]
fn the_run_returns_the_cause_with_the_name_and_the_time() {
    type Body = fn() -> SimResult;
    let cases: [(Body, &str); 6] = [
        (|| panic!("boom"), "lathe panicked at time 7: boom"),
        (|| panic!("{} boom", current_time()), "lathe panicked at time 7: 7 boom"),
        (|| panic_any(3), "lathe panicked at time 7: the panic has no message"),
        (|| Err(SimError::model("worn out")), "lathe failed at time 7: worn out"),
        (|| Err(io::Error::other("disk full"))?, "lathe failed at time 7: disk full"),
        (|| hold(-1.0), "lathe failed at time 7: a delay must be finite and not negative, but is -1.0 (tests"),
    ];
    for (body, message) in cases {
        on_every_engine(move |sim| {
            let lathe = spawn(move || hold(7.0).and_then(|()| body())).named("lathe");
            let failure = failure(sim.run());
            assert_eq!((failure.process(), failure.time()), ("lathe", 7.0));
            assert_eq!(failure.panic_message().is_some(), message.contains("panicked"));
            assert_eq!(failure.error().is_some(), message.contains("failed"));
            // `main` prints its error with `Debug`.
            let printed = format!("{:?}", SimError::Failed(failure));
            assert!(printed.starts_with(message) && lathe.terminated(), "{printed}");
            Ok(())
        });
    }
}

#[test]
fn the_run_stops_at_once_and_can_be_read_continued_and_reset() {
    logs(
        |sim, log| {
            log.spawn("culprit", |log| {
                let _local = log.local("local");
                hold(7.0)?;
                panic!("boom")
            });
            log.spawn("same instant", |_| hold(7.0));
            log.spawn("later", |_| hold(20.0));
            failure(sim.run_until(10.0));
            assert_eq!((current_time(), print_queue().as_str()), (7.0, "7 : same instant\n20 : later\n"));
            assert_eq!(sim.run_until(10.0)?, Stop::TimeReached);
            sim.reset()?;
            log.spawn("afresh", |_| hold(1.0));
            sim.run().map(drop)
        },
        &["7 local dropped", "7 same instant ok", "10 later restart", "1 afresh ok"],
    );
}

#[test]
fn a_step_returns_the_failure_of_its_entry() {
    on_every_engine(|sim| {
        spawn(|| panic!("boom"));
        assert_eq!(failure(sim.step()).process(), "process #1");
        assert!(!sim.step()?);
        Ok(())
    });
}

#[test]
fn an_interrupt_that_nobody_handles_is_a_failure() {
    on_every_engine(|sim| {
        let sleeper = spawn(|| timed_wait(5.0)).named("sleeper");
        spawn(move || interrupt(&sleeper, false));
        assert!(matches!(failure(sim.run()).error(), Some(SimError::Interrupted(_))));
        Ok(())
    });
}

#[test]
fn blocking_while_a_panic_unwinds_gives_terminated() {
    logs(
        |sim, log| {
            log.spawn("culprit", |log| {
                let _guard = on_drop(|| drop(log.note("destructor", hold(1.0))));
                panic!("boom")
            });
            assert_eq!(failure(sim.run()).panic_message(), Some("boom"));
            Ok(())
        },
        &["0 destructor terminated"],
    );
}

#[test]
fn a_destructor_can_terminate_another_while_a_panic_unwinds() {
    logs(
        |sim, log| {
            let helper = log.spawn("helper", |_| passivate());
            log.spawn("culprit", move |log| {
                let _guard = on_drop(|| drop(log.note("terminate", helper.terminate())));
                panic!("boom")
            });
            assert_eq!(failure(sim.run()).process(), "culprit");
            Ok(())
        },
        &["0 helper terminated", "0 terminate ok"],
    );
}

#[test]
fn a_panic_in_the_destructor_of_a_body_is_its_failure() {
    struct Brittle;

    impl SimulationProcess for Brittle {
        fn run(&self) -> SimResult {
            hold(2.0)
        }
    }

    impl Drop for Brittle {
        fn drop(&mut self) {
            panic!("shattered");
        }
    }

    on_every_engine(|sim| {
        Process::named("vase", Brittle).activate()?;
        assert_eq!(failure(sim.run()).to_string(), "vase panicked at time 2: shattered");
        Ok(())
    });
}

#[test]
fn a_victims_failure_goes_to_the_run_or_else_to_the_caller() {
    logs(
        |sim, log| {
            let [first, second] =
                ["first", "second"].map(|name| spawn(|| passivate().or_else(|_| panic!())).named(name));
            sim.run()?;
            assert_eq!(failure(first.terminate()).process(), "first");
            log.spawn("killer", move |log| log.note("terminate", second.terminate()).and_then(|()| hold(1.0)));
            assert_eq!(failure(sim.run()).process(), "second");
            Ok(())
        },
        &["0 terminate ok", "0 killer terminated"],
    );
}

#[test]
fn a_reset_returns_the_first_failure_and_is_complete() {
    logs(
        |sim, log| {
            for name in ["first", "second"] {
                spawn(|| passivate().or_else(|_| panic!())).named(name);
            }
            log.spawn("third", |_| hold(9.0));
            sim.run_until(4.0)?;
            let failure = failure(sim.reset());
            assert_eq!((failure.process(), failure.time()), ("first", 4.0));
            assert_eq!((sim.run()?, current_time()), (Stop::Finished, 0.0));
            Ok(())
        },
        &["4 third restart"],
    );
}

#[test]
fn a_panic_inside_with_leaves_the_value_usable() {
    sim_static!(static COUNT: u32 = 1);
    on_every_engine(|sim| {
        let shared = Shared::new(2);
        let theirs = shared.clone();
        spawn(move || COUNT.with(|_| theirs.with(|_| panic!("boom"))));
        failure(sim.run());
        assert_eq!((COUNT.get(), shared.get()), (1, 2));
        spawn(|| hold(1.0));
        assert_eq!(sim.run()?, Stop::Finished);
        Ok(())
    });
}

/// A list that does something of its own at every insertion.
struct Meddling<F>(Heap, F);

impl<F: FnMut() + Send + 'static> EventList for Meddling<F> {
    fn insert(&mut self, entry: Entry) {
        self.1();
        self.0.insert(entry);
    }
    fn remove(&mut self, entry: Entry) {
        self.0.remove(entry);
    }
    fn first(&mut self) -> Option<Entry> {
        self.0.first()
    }
    fn pop_first(&mut self) -> Option<Entry> {
        self.0.pop_first()
    }
    fn entries(&self) -> Vec<Entry> {
        self.0.entries()
    }
    fn clear(&mut self) {
        self.0.clear();
    }
}

#[test]
fn an_event_list_cannot_uncover_the_simulation_around_its_own() {
    let message = on_every_engine(|sim| {
        spawn(|| {
            let list = Meddling(Heap::default(), || drop(Simulation::new()));
            let _inner = Simulation::builder().event_list(list).build();
            spawn(|| Ok(()));
            Ok(())
        });
        Ok(failure(sim.run()).panic_message().map(str::to_owned))
    });
    assert_eq!(message.as_deref(), Some("an event list cannot make, enter or drop a simulation"));
}
