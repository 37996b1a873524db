//! A wake-up that has been sent but not yet seen, against an ending at the same instant.

use crate::explore::{Log, explore};
use baton_under_loom::prelude::*;

fn two_at_a_semaphore(log: &Log) -> (Semaphore, ProcessId) {
    let semaphore = Semaphore::new(0);
    let [first, _] = ["first", "second"].map(|name| {
        let semaphore = semaphore.clone();
        log.spawn(name, move |_| semaphore.acquire())
    });
    (semaphore, first)
}

fn two_in_a_trigger_queue(log: &Log) -> (TriggerQueue, ProcessId) {
    let queue = TriggerQueue::new();
    let [first, _] = ["first", "second"].map(|name| {
        let queue = queue.clone();
        log.spawn(name, move |_| wait_for_trigger(&queue))
    });
    (queue, first)
}

#[test]
fn a_released_unit_is_passed_on_by_a_terminated_waiter() {
    explore(
        |sim, log| {
            let (semaphore, first) = two_at_a_semaphore(log);
            let theirs = semaphore.clone();
            log.spawn("actor", move |_| theirs.release().and_then(|()| first.terminate()));
            assert_eq!(sim.run()?, Stop::Finished);
            assert_eq!((semaphore.available(), semaphore.number_waiting()), (0, 0));
            Ok(())
        },
        &["0 first terminated", "0 actor ok", "0 second ok"],
    );
}

#[test]
fn a_released_unit_outlives_a_reset() {
    explore(
        |sim, log| {
            let (semaphore, _) = two_at_a_semaphore(log);
            let theirs = semaphore.clone();
            log.spawn("actor", move |_| theirs.release().and_then(|()| reset()));
            assert_eq!(sim.run()?, Stop::Finished);
            assert_eq!((semaphore.available(), semaphore.number_waiting()), (1, 0));
            Ok(())
        },
        &["0 first restart", "0 second restart", "0 actor ok"],
    );
}

#[test]
fn a_terminated_member_uses_up_no_trigger() {
    explore(
        |sim, log| {
            let (queue, first) = two_in_a_trigger_queue(log);
            log.spawn("actor", move |_| first.terminate().and_then(|()| queue.trigger_first()));
            assert_eq!(sim.run()?, Stop::Finished);
            Ok(())
        },
        &["0 first terminated", "0 actor ok", "0 second ok"],
    );
}

#[test]
fn termination_overtakes_a_trigger() {
    explore(
        |sim, log| {
            let (queue, first) = two_in_a_trigger_queue(log);
            log.spawn("actor", move |_| queue.trigger_all().and_then(|()| first.terminate()));
            assert_eq!(sim.run()?, Stop::Finished);
            Ok(())
        },
        &["0 first terminated", "0 actor ok", "0 second ok"],
    );
}

#[test]
fn a_reset_overtakes_a_trigger() {
    explore(
        |sim, log| {
            let (queue, _) = two_in_a_trigger_queue(log);
            let theirs = queue.clone();
            log.spawn("actor", move |_| theirs.trigger_first().and_then(|()| reset()));
            assert_eq!(sim.run()?, Stop::Finished);
            assert!(queue.is_empty());
            Ok(())
        },
        &["0 first restart", "0 second restart", "0 actor ok"],
    );
}

#[test]
fn termination_overtakes_an_interrupt() {
    explore(
        |sim, log| {
            let waiter = log.spawn("waiter", |_| timed_wait(5.0));
            log.spawn("actor", move |_| interrupt(&waiter, false).and_then(|()| waiter.terminate()));
            sim.run().map(drop)
        },
        &["0 waiter terminated", "0 actor ok"],
    );
}

#[test]
fn an_immediate_interrupt_overtakes_termination() {
    explore(
        |sim, log| {
            let waiter = log.spawn("waiter", |_| timed_wait(5.0));
            log.spawn("actor", move |_| interrupt(&waiter, true).and_then(|()| waiter.terminate()));
            sim.run().map(drop)
        },
        &["0 waiter interrupted", "0 actor ok"],
    );
}

#[test]
fn a_reset_discards_an_interrupt() {
    explore(
        |sim, log| {
            let waiter = log.spawn("waiter", |log| {
                log.add(timed_wait(5.0).expect_err("it is reset"));
                passivate()
            });
            log.spawn("actor", move |_| {
                interrupt(&waiter, false)?;
                reset()?;
                waiter.activate_at(2.0)
            });
            sim.run().map(drop)
        },
        &["0 the simulation was reset", "0 actor ok", "2 waiter ok"],
    );
}
