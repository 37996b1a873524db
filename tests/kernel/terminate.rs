//! `terminate`, and bodies that do not take it well.

use crate::child;
use crate::probes::{BLOCKING_CALLS, assert_mentions, consume, logs, on_drop, word};
use crate::support::on_every_engine;
use baton_sim::prelude::*;
use std::panic::catch_unwind;

#[test]
fn every_blocking_call_returns_terminated_and_destructors_have_run_on_return() {
    for call in BLOCKING_CALLS {
        logs(
            move |sim, log| {
                let [first, second] = ["first", "second"].map(|name| {
                    log.spawn(name, move |log| {
                        let _local = log.local("local");
                        call()
                    })
                });
                sim.run_until(1.0)?;
                log.note("main", first.terminate())?;
                log.spawn("killer", move |_| second.terminate());
                assert_eq!(sim.run()?, Stop::Finished);
                assert!(first.terminated() && second.terminated() && second.idle());
                assert_eq!(current_time(), 1.0);
                Ok(())
            },
            &[
                "1 local dropped",
                "1 first terminated",
                "1 main ok",
                "1 local dropped",
                "1 second terminated",
                "1 killer ok",
            ],
        );
    }
}

#[test]
fn blocking_in_a_destructor_gives_terminated() {
    for call in BLOCKING_CALLS {
        logs(
            move |sim, log| {
                let victim = log.spawn("victim", move |log| {
                    let _guard = on_drop(|| drop(log.note("destructor", call())));
                    passivate()
                });
                sim.run()?;
                victim.terminate()
            },
            &["0 destructor terminated", "0 victim terminated"],
        );
    }
}

#[test]
fn a_process_that_has_not_started_never_runs_and_drops_what_it_captured() {
    logs(
        |sim, log| {
            let theirs = log.clone();
            let guard = on_drop(move || drop(theirs.note("destructor", hold(1.0))));
            let victim = log.spawn("victim", move |_| consume(guard));
            log.note("main", victim.terminate())?;
            assert!(!sim.step()?);
            Ok(())
        },
        &["0 destructor terminated", "0 main ok"],
    );
}

#[test]
fn terminating_oneself_returns_the_error() {
    logs(
        |sim, log| {
            let process = log.spawn("a", |log| {
                current()?.terminate()?;
                log.add("went on");
                Ok(())
            });
            assert_eq!(sim.run()?, Stop::Finished);
            process.terminate()
        },
        &["0 a terminated"],
    );
}

#[test]
fn a_victim_inside_terminate_is_only_marked() {
    logs(
        |sim, log| {
            let killer = Shared::new(None::<ProcessId>);
            let known = killer.clone();
            let victim = log.spawn("victim", move |log| {
                let waited = passivate();
                let killer = known.get().expect("set before the run");
                log.note("revenge", killer.terminate())?;
                assert!(killer.terminated());
                waited
            });
            killer.set(Some(log.spawn("killer", move |_| victim.terminate())));
            sim.run().map(drop)
        },
        &["0 revenge ok", "0 victim terminated", "0 killer terminated"],
    );
}

#[test]
fn destructors_can_terminate_down_a_long_chain() {
    on_every_engine(|sim| {
        let first = spawn(passivate);
        let last = (0..200).fold(first, |next, _| {
            spawn(move || {
                let _guard = on_drop(|| next.terminate().expect("the next one ends"));
                passivate()
            })
        });
        sim.run()?;
        last.terminate()?;
        assert!(first.terminated());
        Ok(())
    });
}

#[test]
fn a_victim_can_wake_others_as_it_ends_and_the_caller_keeps_control() {
    logs(
        |sim, log| {
            let heir = log.spawn("heir", |_| passivate());
            let victim = log.spawn("victim", move |_| {
                let _guard = on_drop(|| heir.activate().expect("it is passive"));
                passivate()
            });
            log.spawn("mourner", move |_| wait_for(&victim));
            log.spawn("killer", move |log| {
                log.note("terminate", victim.terminate())?;
                hold(1.0)
            });
            sim.run().map(drop)
        },
        &["0 victim terminated", "0 terminate ok", "0 mourner ok", "0 heir ok", "1 killer ok"],
    );
}

#[test]
fn a_swallowed_termination_comes_again_and_then_unwinds_the_body() {
    for call in BLOCKING_CALLS {
        logs(
            move |sim, log| {
                let seen = Shared::new(Vec::new());
                let theirs = seen.clone();
                let victim = log.spawn("victim", move |log| {
                    let _local = log.local("local");
                    loop {
                        let result = call();
                        theirs.with(|seen| seen.push(word(&result)));
                    }
                });
                sim.run_until(1.0)?;
                log.note("main", victim.terminate())?;
                let seen = seen.get();
                assert!((2..100).contains(&seen.len()) && seen.iter().all(|&word| word == "terminated"), "{seen:?}");
                assert_eq!(sim.run()?, Stop::Finished);
                Ok(())
            },
            &["1 local dropped", "1 main ok"],
        );
    }
}

#[test]
fn a_body_that_terminates_itself_and_loops_on_is_unwound() {
    logs(
        |sim, log| {
            log.spawn("a", |log| {
                let _local = log.local("local");
                let _ = current()?.terminate();
                loop {
                    let _ = hold(1.0);
                }
            });
            sim.run().map(drop)
        },
        &["0 local dropped"],
    );
}

fn swallow_for_ever() {
    loop {
        let _ = hold(1.0);
    }
}

/// Runs in a child, since it leaks threads and reports on the standard error.
fn assert_abandoned(body: fn() -> SimResult) {
    if !child::is_child() {
        let report = child::run(None, &[]);
        assert_eq!(report.matches("abandoned").count(), 4, "twice on each engine: {report}");
        return assert_mentions(&report, &["stubborn", "at time 0.5", "obstinate", "at time 2.5"]);
    }
    logs(
        move |sim, log| {
            let [stubborn, _] = ["stubborn", "obstinate"].map(|name| {
                log.spawn(name, move |log| {
                    let _local = log.local("a leaked local");
                    body()
                })
            });
            log.spawn("mourner", move |_| wait_for(&stubborn));
            sim.run_until(0.5)?;
            stubborn.terminate()?;
            assert!(stubborn.terminated());
            log.spawn("later", |_| hold(1.0));
            sim.run_until(2.5).map(drop)
        },
        &["0.5 mourner ok", "1.5 later ok"],
    );
}

#[test]
fn a_body_that_catches_the_forced_unwind_is_abandoned() {
    assert_abandoned(|| {
        loop {
            let _ = catch_unwind(swallow_for_ever);
        }
    });
}

#[test]
fn a_destructor_that_keeps_blocking_during_the_forced_unwind_is_abandoned() {
    assert_abandoned(|| {
        let _guard = on_drop(swallow_for_ever);
        swallow_for_ever();
        Ok(())
    });
}
