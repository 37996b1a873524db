//! The members of `TriggerQueue` that no recording of JavaSim covers.

use crate::probes::{assert_refused, logs};
use crate::support::Log;
use baton_sim::prelude::*;

/// The member keeps no handle to the queue while it waits.
fn member(log: &Log, name: &str, queue: &TriggerQueue) -> ProcessId {
    let queue = queue.clone();
    log.spawn(name, move |_| wait_for_trigger(queue))
}

#[test]
fn inserted_members_take_their_turn_among_the_blocked() {
    logs(
        |sim, log| {
            let queue = TriggerQueue::new();
            queue.insert(&log.spawn("passive", |_| passivate()))?;
            member(log, "blocked", &queue);
            sim.run_until(1.0)?;
            queue.insert(&log.process("unstarted", |log| log.note("unstarted", Ok(()))))?;
            queue.insert(&log.spawn("holding", |_| hold(50.0)))?;
            sim.run_until(2.0)?;
            queue.trigger_first()?;
            assert_eq!(queue.len(), 3);
            sim.run_until(3.0)?;
            queue.trigger_all()?;
            assert!(queue.is_empty());
            sim.run().map(drop)
        },
        &["2 passive ok", "3 blocked ok", "3 unstarted ok", "3 holding ok"],
    );
}

#[test]
fn an_inserted_member_that_has_since_joined_another_queue_is_triggered_there() {
    logs(
        |sim, log| {
            let (first, second) = (TriggerQueue::new(), TriggerQueue::new());
            for name in ["triggered", "woken"] {
                first.insert(&member(log, name, &second))?;
            }
            sim.run_until(1.0)?;
            first.trigger_first()?;
            first.wake_first()?;
            assert_eq!((sim.run()?, second.len()), (Stop::Finished, 0));
            Ok(())
        },
        &["1 triggered ok", "1 woken interrupted"],
    );
}

#[test]
fn an_inserted_member_that_has_ended_has_left() {
    logs(
        |sim, log| {
            let queue = TriggerQueue::new();
            let [first, _, third] = ["first", "second", "third"].map(|name| {
                let process = log.spawn(name, |_| passivate());
                queue.insert(&process).expect("it is not waiting");
                process
            });
            sim.run()?;
            first.terminate()?;
            third.terminate()?;
            assert_eq!(queue.len(), 1);
            while !queue.is_empty() {
                queue.trigger_first()?;
            }
            sim.run().map(drop)
        },
        &["0 first terminated", "0 third terminated", "0 second ok"],
    );
}

#[test]
fn a_removed_member_sleeps_until_it_is_activated() {
    logs(
        |sim, log| {
            let queue = TriggerQueue::new();
            let [plain, marked, _] = ["plain", "marked", "left"].map(|name| member(log, name, &queue));
            sim.run()?;
            assert_eq!([queue.remove()?, queue.remove()?], [plain, marked]);
            queue.trigger_all()?;
            marked.trigger()?;
            marked.activate_at(1.0)?;
            plain.activate_at(2.0)?;
            sim.run().map(drop)
        },
        &["0 left ok", "1 marked ok", "2 plain interrupted"],
    );
}

#[test]
fn the_remaining_members_are_triggered_when_the_last_handle_goes() {
    logs(
        |sim, log| {
            let queue = TriggerQueue::new();
            member(log, "blocked", &queue);
            sim.run_until(1.0)?;
            queue.insert(&log.spawn("inserted", |_| passivate()))?;
            log.spawn("keeper", move |_| hold(3.0).map(|()| drop(queue)));
            assert_eq!(sim.run()?, Stop::Finished);
            Ok(())
        },
        &["4 keeper ok", "4 blocked ok", "4 inserted ok"],
    );
}

#[test]
fn an_empty_queue_and_a_waiting_or_ended_newcomer_are_refused() {
    logs(
        |sim, log| {
            let queue = TriggerQueue::new().named("gate");
            let (waiting, ended) = (log.spawn("waiting", |_| timed_wait(5.0)), spawn(|| Ok(())));
            sim.run_until(1.0)?;
            assert_refused(queue.insert(&waiting), "waiting cannot join gate: it is waiting already");
            assert_refused(queue.insert(&ended), "has ended");
            assert_refused(queue.remove(), "gate is empty");
            assert_refused(queue.trigger_first(), "gate is empty");
            assert_refused(queue.trigger_all(), "gate is empty");
            sim.run().map(drop)
        },
        &["5 waiting ok"],
    );
}
