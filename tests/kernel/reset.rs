//! `reset`, from the main program and from a process.

use crate::probes::{BLOCKING_CALLS, assert_refused, consume, logs, on_drop};
use crate::support::{Log, on_every_engine};
use baton_sim::prelude::*;

#[test]
fn bodies_restart_in_order_of_creation_at_the_old_time() {
    logs(
        |sim, log| {
            // The last one reuses the row of the first, and is due soonest.
            let first = spawn(|| Ok(()));
            log.spawn("a", |_| hold(30.0));
            log.spawn("b", |_| passivate());
            first.terminate()?;
            log.spawn("c", |_| {
                assert!(!is_reset());
                hold(10.0).inspect_err(|_| assert!(is_reset()))
            });
            sim.run_until(7.0)?;
            log.note("main", sim.reset())?;
            assert!(!is_reset());
            assert_eq!(sim.run()?, Stop::Finished);
            Ok(())
        },
        &["7 a restart", "7 b restart", "7 c restart", "0 main ok"],
    );
}

#[test]
fn a_body_that_passes_it_up_starts_from_the_top_when_activated() {
    for call in BLOCKING_CALLS {
        logs(
            move |sim, log| {
                let process = log.process("a", move |log| {
                    let _local = log.local("local");
                    log.add("top");
                    log.note("call", call())
                });
                process.activate()?;
                sim.run_until(3.0)?;
                sim.reset()?;
                assert!(process.passivated() && !process.terminated() && !process.is_waiting());
                assert_eq!((print_queue().as_str(), sim.waiting().len()), ("", 0));
                process.activate_at(2.0)?;
                sim.run_until(4.0).map(drop)
            },
            &["0 top", "3 call restart", "3 local dropped", "2 top", "4 call terminated", "4 local dropped"],
        );
    }
}

#[test]
fn a_spawned_closure_ends_also_if_it_had_not_started() {
    logs(
        |sim, log| {
            let started = log.spawn("started", |_| passivate());
            sim.run_until(1.0)?;
            let local = log.local("capture");
            let (due, cancelled) = (log.spawn("due", move |_| consume(local)), log.spawn("cancelled", |_| Ok(())));
            cancelled.cancel()?;
            let object = log.process("object", |_| Ok(()));
            object.activate()?;
            log.note("main", sim.reset())?;
            assert!(started.terminated() && due.terminated() && cancelled.terminated());
            assert!(object.idle() && !object.terminated());
            Ok(())
        },
        &["1 started restart", "1 capture dropped", "0 main ok"],
    );
}

#[test]
fn a_body_that_handles_it_and_blocks_again_is_passive() {
    for call in BLOCKING_CALLS {
        logs(
            move |sim, log| {
                let process = log.spawn("a", move |log| {
                    let _ = log.note("first", hold(9.0));
                    call()
                });
                sim.run_until(3.0)?;
                sim.reset()?;
                assert!(process.passivated() && !process.terminated());
                assert_eq!(sim.run()?, Stop::Finished);
                assert_eq!(current_time(), 0.0);
                sim.reset()
            },
            &["3 first restart", "0 a restart"],
        );
    }
}

/// Section 3.4.1 of JavaSim's manual: arrivals every 20, which catch the restart and go round again.
#[test]
fn the_manuals_arrivals_catch_the_restart_and_go_on_when_activated() {
    sim_static!(static QUEUE: Vec<f64> = Vec::new());

    struct Arrivals;

    impl SimulationProcess for Arrivals {
        fn run(&self) -> SimResult {
            loop {
                QUEUE.with(|queue| queue.push(current_time()));
                match hold(20.0) {
                    Err(SimError::Restart) => {}
                    held => held?,
                }
            }
        }
    }

    on_every_engine(|sim| {
        let arrivals = Process::new(Arrivals);
        arrivals.activate()?;
        sim.run_until(50.0)?;
        sim.reset()?;
        assert_eq!(QUEUE.with(std::mem::take), [0.0, 20.0, 40.0, 50.0]);
        assert!(arrivals.passivated());
        arrivals.activate()?;
        sim.run_until(50.0)?;
        assert_eq!(QUEUE.get(), [0.0, 20.0, 40.0]);
        Ok(())
    });
}

#[test]
fn what_is_scheduled_meanwhile_is_discarded() {
    logs(
        |sim, log| {
            let early = log.process("early", |_| passivate());
            early.activate()?;
            log.spawn("busybody", move |log| {
                let waited = passivate();
                early.activate_delay(1.0)?;
                log.spawn("spawned", |_| Ok(()));
                log.process("made", |log| log.note("made", Ok(()))).activate()?;
                waited
            });
            sim.run_until(5.0)?;
            sim.reset()?;
            assert_eq!((current_time(), print_queue().as_str(), sim.step()?), (0.0, "", false));
            Ok(())
        },
        &["5 busybody restart"],
    );
}

#[test]
fn what_the_cause_of_a_discarded_interrupt_schedules_is_discarded_too() {
    #[derive(Debug)]
    struct Spawns;

    impl Drop for Spawns {
        fn drop(&mut self) {
            spawn(|| Ok(()));
        }
    }

    on_every_engine(|sim| {
        let target = Log::default().process("target", |_| Ok(()));
        spawn(move || passivate().or_else(|_| target.interrupt_with(Spawns)));
        sim.run_until(5.0)?;
        sim.reset()?;
        assert_eq!(print_queue(), "");
        Ok(())
    });
}

#[test]
fn the_caller_gets_no_restart_and_goes_on_at_time_0() {
    logs(
        |sim, log| {
            log.spawn("older", |_| hold(9.0));
            log.spawn("controller", |log| {
                hold(4.0)?;
                log.note("reset", reset())?;
                assert!(!is_reset() && !current()?.idle());
                hold(1.0)
            });
            log.spawn("younger", |_| hold(9.0));
            assert_eq!(sim.run_until(6.0)?, Stop::Finished);
            assert_eq!(current_time(), 6.0);
            Ok(())
        },
        &["4 older restart", "4 younger restart", "0 reset ok", "1 controller ok"],
    );
}

#[test]
fn a_caller_that_is_terminated_meanwhile_gets_that_error_from_a_complete_reset() {
    logs(
        |sim, log| {
            let controller = log.spawn("controller", |_| hold(4.0).and_then(|()| reset()));
            log.spawn("rebel", move |_| passivate().or_else(|_| controller.terminate()));
            log.spawn("bystander", |_| hold(9.0));
            sim.run().map(drop)
        },
        &["4 rebel ok", "4 bystander restart", "0 controller terminated"],
    );
}

#[test]
fn the_terminated_stay_terminated() {
    logs(
        |sim, log| {
            let ended = log.process("ended", |log| log.note("ended", Ok(())));
            let killed = log.process("killed", |log| log.note("killed", passivate()));
            let quits = log.process("quits", |_| passivate().inspect_err(|_| drop(current().map(|me| me.terminate()))));
            let all = [ended.process_id(), killed.process_id(), quits.process_id()];
            all.iter().try_for_each(|process| process.activate_at(1.0))?;
            sim.run()?;
            killed.terminate()?;
            sim.reset()?;
            all.iter().try_for_each(|process| process.activate())?;
            assert!(all.iter().all(|process| process.terminated()) && !sim.step()?);
            Ok(())
        },
        &["1 ended ok", "1 killed terminated"],
    );
}

#[test]
fn a_reset_inside_a_reset_is_refused() {
    on_every_engine(|sim| {
        spawn(|| passivate().inspect_err(|_| assert_refused(reset(), "being reset")));
        sim.run_until(2.0)?;
        sim.reset()
    });
}

#[test]
fn queues_are_emptied_and_units_are_neither_lost_nor_made() {
    logs(
        |sim, log| {
            let (semaphore, queue) = (Semaphore::new(0), TriggerQueue::new());
            for name in ["granted", "queued"] {
                let semaphore = semaphore.clone();
                log.spawn(name, move |_| semaphore.acquire());
            }
            let theirs = queue.clone();
            log.spawn("member", move |_| wait_for_trigger(&theirs));
            let object = log.process("object", |_| passivate());
            object.activate()?;
            queue.insert(&object)?;
            log.spawn("mourner", move |_| wait_for(&object));
            sim.run_until(2.0)?;
            semaphore.release()?;
            sim.reset()?;
            assert_eq!((semaphore.available(), semaphore.number_waiting(), queue.len()), (1, 0, 0));
            assert_eq!(sim.run()?, Stop::Finished);
            Ok(())
        },
        &["2 granted restart", "2 queued restart", "2 member restart", "2 mourner restart"],
    );
}

#[test]
fn a_wait_begun_during_a_reset_joins_its_queue_once_activated() {
    logs(
        |sim, log| {
            let semaphore = Semaphore::new(0);
            let theirs = semaphore.clone();
            let process = log.spawn("a", move |_| theirs.acquire().or_else(|_| theirs.acquire()));
            sim.run_until(5.0)?;
            sim.reset()?;
            assert_eq!(semaphore.number_waiting(), 0);
            process.activate()?;
            sim.run_until(2.0)?;
            assert_eq!(semaphore.number_waiting(), 1);
            semaphore.release()?;
            sim.run().map(drop)
        },
        &["2 a ok"],
    );
}

#[test]
fn values_and_statics_are_left_alone() {
    sim_static!(static ROUNDS: u32 = 0);
    on_every_engine(|sim| {
        let shared = Shared::new(1);
        ROUNDS.set(2);
        sim.reset()?;
        assert_eq!((shared.get(), ROUNDS.get()), (1, 2));
        Ok(())
    });
}

/// Three rounds of customers at a semaphore, who announce themselves to a watcher in a trigger queue.
fn rounds(rewind: bool) -> [Vec<String>; 3] {
    on_every_engine(move |sim| {
        let (log, desk, bell) = (Log::default(), Semaphore::new(1), TriggerQueue::new());
        let (service, rung) = (ExponentialStream::new(2.0)?, bell.clone());
        let source = log.process("source", move |log| {
            let gap = UniformStream::new(0.0, 3.0)?;
            loop {
                timed_wait(gap.get_number())?;
                let (desk, bell, time) = (desk.clone(), bell.clone(), service.get_number());
                log.spawn("customer", move |_| {
                    desk.acquire()?;
                    let _unit = on_drop(|| desk.release().expect("its own simulation"));
                    hold(time)?;
                    bell.trigger_all()
                });
            }
        });
        let watcher = log.process("watcher", move |log| {
            loop {
                log.note("bell", wait_for_trigger(&rung))?;
            }
        });
        let mut ends = Vec::new();
        for _ in 0..3 {
            source.activate()?;
            watcher.activate()?;
            sim.run_until(30.0)?;
            sim.reset()?;
            if rewind {
                rewind_streams()?;
            }
            ends.push(log.lines().len());
        }
        assert!(ends[0] > 10, "a round serves customers");
        Ok([0..ends[0], ends[0]..ends[1], ends[1]..ends[2]].map(|round| log.lines()[round].to_vec()))
    })
}

#[test]
fn rewound_streams_repeat_a_round() {
    let [first, second, third] = rounds(true);
    assert_eq!((&first, &first), (&second, &third));
}

#[test]
fn streams_that_run_on_give_new_rounds() {
    let [first, second, third] = rounds(false);
    assert!(first != second && second != third && first != third);
}

#[test]
fn destructors_that_make_processes_for_ever_fail_the_reset_instead_of_hanging() {
    for offspring in [1, 2] {
        on_every_engine(move |sim| {
            crate::dropping::hydra(offspring);
            let error = sim.reset().expect_err("the model never stops").to_string();
            assert!(error.contains("destructors keep"), "{error}");
            assert_eq!((sim.run()?, current_time()), (Stop::Finished, 0.0));
            Ok(())
        });
    }
}

#[test]
fn a_destructor_of_a_discarded_event_cannot_suspend_the_process_that_resets() {
    for call in [|| hold(1.0), || Semaphore::new(0).acquire()] {
        logs(
            move |sim, log| {
                let noted = log.clone();
                let farewell = on_drop(move || drop(noted.note("destructor", call())));
                schedule(5.0, move || crate::probes::consume(farewell))?;
                log.spawn("caller", |_| hold(1.0).and_then(|()| reset()));
                sim.run().map(drop)
            },
            &["1 destructor misuse", "0 caller ok"],
        );
    }
}
