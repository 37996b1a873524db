//! The clock, the order of simultaneous entries, and the ways to run.

use crate::probes::{assert_mentions, logs};
use crate::support::{Log, for_each_engine, on_every_engine};
use baton_sim::prelude::*;

#[test]
fn run_until_includes_its_time_and_leaves_the_clock_there() {
    logs(
        |sim, log| {
            for (name, time) in [("a", 9.0), ("b", 10.0), ("c", 10.0), ("d", 12.0)] {
                log.spawn(name, move |_| hold(time));
            }
            for time in [10.0, 10.0, 11.0, 20.0] {
                log.add(format_args!("{:?}", sim.run_until(time)?));
            }
            Ok(())
        },
        &[
            "9 a ok",
            "10 b ok",
            "10 c ok",
            "10 TimeReached",
            "10 TimeReached",
            "11 TimeReached",
            "12 d ok",
            "20 Finished",
        ],
    );
}

#[test]
fn a_lone_process_does_not_run_past_the_end_of_the_run() {
    logs(
        |sim, log| {
            log.spawn("a", |log| (0..9).try_for_each(|_| log.note("hold", hold(1.0)).and_then(|()| hold(0.0))));
            sim.run_until(2.0)?;
            assert_eq!((current_time(), print_queue().as_str()), (2.0, "3 : a\n"));
            Ok(())
        },
        &["1 hold ok", "2 hold ok", "2 hold terminated", "2 a terminated"],
    );
}

#[test]
fn a_step_runs_exactly_one_entry_also_of_a_lone_process() {
    logs(
        |sim, log| {
            log.spawn("a", |_| [1.0, 0.0, 2.0].into_iter().try_for_each(hold));
            while sim.step()? {
                log.add("step");
            }
            Ok(())
        },
        &["0 step", "1 step", "1 step", "3 a ok", "3 step"],
    );
}

#[test]
fn main_resume_ends_the_run_once_the_caller_suspends_or_ends() {
    logs(
        |sim, log| {
            log.spawn("controller", |log| {
                hold(2.0)?;
                main_resume();
                log.add("still running");
                hold(1.0)?;
                main_resume();
                Ok(())
            });
            log.spawn("other", |_| hold(5.0));
            main_resume();
            for _ in 0..3 {
                log.add(format_args!("{:?}", sim.run_until(9.0)?));
            }
            Ok(())
        },
        &["2 still running", "2 MainResumed", "3 controller ok", "3 MainResumed", "5 other ok", "9 Finished"],
    );
}

#[test]
fn absolute_times_and_ticks_do_not_drift() {
    on_every_engine(|sim| {
        spawn(|| {
            (0..10).try_for_each(|_| hold(0.1))?;
            assert_eq!(current_time(), 1f64.next_down());
            hold_until(1.3)?;
            assert_eq!(current_time(), 1.3);
            let mut ticks = Ticks::every(0.1)?;
            for tick in 1..=1000 {
                ticks.wait()?;
                assert_eq!(current_time(), 1.3 + f64::from(tick) * 0.1);
            }
            Ok(())
        });
        sim.run()
    });
}

#[test]
fn a_delay_too_small_for_the_clock_still_lets_the_others_run() {
    logs(
        |sim, log| {
            log.spawn("a", |_| hold(1e16).and_then(|()| hold(1.0)));
            log.spawn("b", |_| hold(1e16));
            sim.run().map(drop)
        },
        &["10000000000000000 b ok", "10000000000000000 a ok"],
    );
}

#[test]
fn minus_zero_is_zero() {
    logs(
        |sim, log| {
            log.spawn("later", |_| hold(1.0));
            log.spawn("now", |_| hold(-0.0).and_then(|()| hold_until(-0.0))).reactivate_at(-0.0)?;
            sim.run_until(-0.0)?;
            sim.run().map(drop)
        },
        &["0 now ok", "1 later ok"],
    );
}

#[test]
fn ties_go_by_placement_whatever_rows_the_processes_have() {
    logs(
        |sim, log| {
            let earlier: Vec<_> = (0..5).map(|_| spawn(|| Ok(()))).collect();
            [3, 0, 4, 1, 2].into_iter().try_for_each(|index: usize| earlier[index].terminate())?;
            let [c, a, b] = ["c", "a", "b"].map(|name| log.spawn(name, |_| Ok(())));
            [a, b, c, spawn(|| Ok(()))].iter().try_for_each(|process| process.reactivate_at(5.0))?;
            sim.run().map(drop)
        },
        &["5 a ok", "5 b ok", "5 c ok"],
    );
}

fn ping_pong(rounds: u64) -> SimResult {
    let log = Log::default();
    let ping = log.process("ping", |_| (0..).try_for_each(|_: u64| passivate()));
    let pong = log.process("pong", move |_| (0..rounds).try_for_each(|_| ping.activate().and_then(|()| hold(0.0))));
    pong.activate_at(3.0)
}

#[test]
fn endless_activity_at_one_instant_is_an_error_that_names_the_processes() {
    for_each_engine(|engine| {
        let sim = Simulation::builder().engine(engine).instant_limit(500).build();
        ping_pong(u64::MAX)?;
        for _ in 0..2 {
            let Err(SimError::Livelock(fault)) = sim.run_until(10.0) else { panic!("no livelock") };
            assert_mentions(&fault.to_string(), &["ping, pong", "at time 3", "500", "instant_limit"]);
            assert_eq!(current_time(), 3.0);
        }
        sim.reset()
    });
}

#[test]
fn a_lone_process_that_holds_for_nothing_meets_the_default_limit() {
    on_every_engine(|sim| {
        spawn(|| hold(1e16).and_then(|()| (0..).try_for_each(|_: u64| hold(1.0)))).named("spinner");
        let Err(SimError::Livelock(fault)) = sim.run() else { panic!("no livelock") };
        assert_mentions(fault.cause(), &["spinner"]);
        Ok(())
    });
}

#[test]
fn a_finite_burst_at_one_instant_passes() {
    on_every_engine(|sim| {
        ping_pong(5_000)?;
        assert_eq!(sim.run_until(10.0)?, Stop::Finished);
        Ok(())
    });
}

#[test]
fn the_limit_is_for_each_instant_and_exact() {
    for (limit, passes) in [(5, true), (4, false)] {
        for_each_engine(move |engine| {
            let sim = Simulation::builder().engine(engine).instant_limit(limit).build();
            spawn(|| (0..100).try_for_each(|_| [1.0, 0.0, 0.0, 0.0, 0.0].into_iter().try_for_each(hold)));
            assert_eq!(sim.run().is_ok(), passes);
            Ok(())
        });
    }
}

#[test]
fn runs_that_each_finish_do_not_add_up_to_the_limit() {
    for_each_engine(|engine| {
        let sim = Simulation::builder().engine(engine).instant_limit(5).build();
        for _ in 0..20 {
            spawn(|| hold(0.0));
            assert_eq!(sim.run()?, Stop::Finished);
        }
        Ok(())
    });
}

#[test]
fn delays_that_the_clock_is_too_coarse_for_get_one_warning() {
    if !crate::child::is_child() {
        let warnings = crate::child::run(None, &[]);
        assert_eq!(warnings.lines().count(), 4, "{warnings}");
        assert_eq!(warnings.matches("one of 0.05 takes 0, so the results are wrong").count(), 2, "{warnings}");
        assert_eq!(warnings.matches("one of 0.1 takes 0.125,").count(), 2, "{warnings}");
        return assert!(warnings.contains("in slow, at time 1000000000000000"), "{warnings}");
    }
    // Whole delays are exact there, and at the time of a calendar, in seconds, a millisecond is fine.
    for (start, delay) in [(1e15, 0.05), (1e15, 0.1), (1e15, 1.0), (2e9, 1e-3)] {
        on_every_engine(move |sim| {
            sim.run_until(start)?;
            spawn(move || (0..100).try_for_each(|_| hold(delay))).named("slow");
            sim.run()
        });
    }
}
