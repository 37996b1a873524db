//! The baton goes out and comes back.

use crate::explore::explore_within;
use baton_under_loom::prelude::*;

/// The protocol itself gets one more than what is built on it.
const PREEMPTIONS: usize = 3;

#[test]
fn a_first_activation_starts_a_thread_and_gets_the_baton_back() {
    explore_within(
        PREEMPTIONS,
        |sim, log| {
            log.spawn("a", |_| Ok(()));
            log.add("before");
            assert_eq!(sim.run()?, Stop::Finished);
            log.add("after");
            Ok(())
        },
        &["0 before", "0 a ok", "0 after"],
    );
}

#[test]
fn two_processes_take_turns() {
    explore_within(
        PREEMPTIONS,
        |sim, log| {
            log.spawn("a", |log| {
                hold(1.0)?;
                log.add("a");
                hold(2.0)
            });
            log.spawn("b", |_| hold(2.0));
            sim.run().map(drop)
        },
        &["1 a", "2 b ok", "3 a ok"],
    );
}

#[test]
fn one_process_is_handed_the_baton_again_and_again() {
    explore_within(
        PREEMPTIONS,
        |sim, log| {
            log.spawn("a", |_| (0..3).try_for_each(|_| hold(1.0)));
            while sim.step()? {
                log.add("main");
            }
            Ok(())
        },
        &["0 main", "1 main", "2 main", "3 a ok", "3 main"],
    );
}

#[test]
fn a_passive_process_is_woken_by_another() {
    explore_within(
        PREEMPTIONS,
        |sim, log| {
            let sleeper = log.spawn("sleeper", |_| passivate());
            log.spawn("waker", move |_| {
                sleeper.activate()?;
                hold(1.0)
            });
            sim.run().map(drop)
        },
        &["0 sleeper ok", "1 waker ok"],
    );
}

#[test]
fn a_thread_is_reused_for_a_second_process() {
    explore_within(
        PREEMPTIONS,
        |sim, log| {
            let threads = Shared::new(Vec::new());
            for name in ["first", "second"] {
                let threads = threads.clone();
                log.spawn(name, move |_| {
                    threads.with(|threads| threads.push(loom::thread::current().id()));
                    Ok(())
                });
            }
            sim.run()?;
            let threads = threads.get();
            assert_eq!(threads[0], threads[1]);
            assert_ne!(threads[0], loom::thread::current().id());
            Ok(())
        },
        &["0 first ok", "0 second ok"],
    );
}
