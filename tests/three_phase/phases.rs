//! The order of the phases, and C activities.

use crate::support::{Log, for_each_engine, on_every_engine};
use crate::{give, models::trace_of, say, take};
use baton_sim::three_phase::*;
use baton_sim::{event::schedule, prelude::*};

/// A C activity that starts once for each unit of `work`.
fn worker(log: &Log, what: &'static str, work: &Shared<u32>) -> CActivity {
    let (log, work) = (log.clone(), work.clone());
    c_activity(move || Ok(take(&work).then(|| log.add(what)).is_some()))
}

#[test]
fn the_c_phase_waits_for_all_that_is_due_at_the_instant() {
    let lines = on_every_engine(|sim| {
        let (log, work) = (Log::default(), Shared::new(0));
        worker(&log, "C", &work);
        let (first, again) = (say(&log, "B 1"), say(&log, "B with no delay"));
        let give_work = move |entity: &Entity<()>| {
            work.set(1);
            first(entity).and(entity.commit(0.0, again))
        };
        Entity::new(()).commit(2.0, give_work)?;
        Entity::new(()).commit(2.0, say(&log, "B 2"))?;
        Entity::new(()).commit(3.0, say(&log, "later"))?;
        assert_eq!(sim.run()?, Stop::Finished);
        Ok(log.lines())
    });
    assert_eq!(lines, ["2 B 1", "2 B 2", "2 B with no delay", "2 C", "3 later"]);
}

#[test]
fn lower_priorities_go_first_and_equal_ones_in_order_of_adding() {
    let lines = on_every_engine(|sim| {
        let log = Log::default();
        for (name, priority) in [("a", 1), ("b", -1), ("c", 1), ("d", -1), ("e", 0)] {
            worker(&log, name, &Shared::new(1)).priority(priority);
        }
        sim.run()?;
        Ok(log.lines())
    });
    assert_eq!(lines, ["0 b", "0 d", "0 e", "0 a", "0 c"]);
}

#[test]
fn after_each_start_the_most_urgent_activity_is_tried_again() {
    let (lines, starts) = on_every_engine(|sim| {
        let (log, urgent_work, routine_work) = (Log::default(), Shared::new(2), Shared::new(2));
        let urgent = worker(&log, "urgent", &urgent_work);
        let routine_log = log.clone();
        c_activity(move || {
            let starts = take(&routine_work);
            if starts {
                routine_log.add("routine");
                urgent_work.set(1);
            }
            Ok(starts)
        });
        sim.run()?;
        Ok((log.lines(), urgent.starts()))
    });
    assert_eq!(lines, ["0 urgent", "0 urgent", "0 routine", "0 urgent", "0 routine", "0 urgent"]);
    assert_eq!(starts, 4);
}

#[test]
fn a_commitment_with_no_delay_waits_for_the_end_of_the_c_phase() {
    let lines = on_every_engine(|sim| {
        let (log, work) = (Log::default(), Shared::new(2));
        let inner = log.clone();
        c_activity(move || {
            let starts = take(&work);
            if starts {
                inner.add("C");
                Entity::new(()).commit(0.0, say(&inner, "B"))?;
            }
            Ok(starts)
        });
        sim.run()?;
        Ok(log.lines())
    });
    assert_eq!(lines, ["0 C", "0 C", "0 B", "0 B"]);
}

#[test]
fn changes_by_processes_events_and_the_main_program_are_all_seen() {
    let lines = on_every_engine(|sim| {
        let (log, work) = (Log::default(), Shared::new(0));
        let (from_process, from_event, process_log) = (work.clone(), work.clone(), log.clone());
        spawn(move || {
            hold(1.0)?;
            worker(&process_log, "C", &from_process);
            from_process.set(1);
            hold(1.0)?;
            from_process.set(1);
            hold(10.0)
        });
        schedule(3.0, move || give(&from_event))?;
        sim.run_until(3.0)?;
        assert_eq!(log.lines().len(), 3, "a run ends with its C phase");
        sim.run_until(4.0)?;
        work.set(1);
        sim.run_until(4.0)?;
        Ok(log.lines())
    });
    assert_eq!(lines, ["1 C", "2 C", "3 C", "4 C"]);
}

#[test]
fn a_c_activity_can_wake_a_process_and_add_another_activity() {
    let lines = on_every_engine(|sim| {
        let (log, work) = (Log::default(), Shared::new(0));
        let (sleeper_log, inner, given) = (log.clone(), log.clone(), work.clone());
        let sleeper = spawn(move || passivate().map(|()| sleeper_log.add("woken")));
        c_activity(move || {
            let starts = take(&work);
            if starts {
                sleeper.activate()?;
                worker(&inner, "added", &Shared::new(1));
            }
            Ok(starts)
        });
        schedule(5.0, move || give(&given))?;
        sim.run()?;
        Ok(log.lines())
    });
    assert_eq!(lines, ["5 added", "5 woken"]);
}

#[test]
fn an_activity_that_always_starts_is_named_by_the_limit() {
    let (message, starts) = for_each_engine(|engine| {
        let sim = Simulation::builder().engine(engine).instant_limit(1000).build();
        c_activity(|| Ok(false)).named("innocent");
        let eager = c_activity(|| Ok(current_time() == 3.0)).named("eager");
        Entity::new(()).commit(3.0, |_| Ok(()))?;
        let Err(SimError::Livelock(fault)) = sim.run() else { panic!("the run must hit the limit") };
        assert_eq!(fault.time(), Some(3.0));
        Ok((fault.cause().to_owned(), eager.starts()))
    });
    assert!(message.contains("the last of them in C eager;"), "{message}");
    assert_eq!(starts, 1000, "with the B activity, that is one too many");
}

#[test]
fn a_finite_burst_of_starts_passes() {
    on_every_engine(|sim| {
        let work = Shared::new(10_000);
        let burst = c_activity(move || Ok(take(&work)));
        sim.run()?;
        assert_eq!(burst.starts(), 10_000);
        Ok(())
    });
}

#[test]
fn a_failing_c_activity_is_named_and_the_next_run_completes_the_phase() {
    fn misbehave() -> SimResult<bool> {
        sim_static! { static TURN: u32 = 0; }
        match TURN.with(|turn| std::mem::replace(turn, *turn + 1)) {
            0 => Err(SimError::model("no paper")),
            1 => panic!("jammed"),
            2 => hold(1.0).map(|()| true),
            _ => Ok(false),
        }
    }
    on_every_engine(|sim| {
        sim.run_until(4.0)?;
        let log = Log::default();
        c_activity(misbehave);
        worker(&log, "second", &Shared::new(1));
        assert_eq!(sim.run().unwrap_err().to_string(), "C misbehave failed at time 4: no paper");
        assert_eq!(sim.run().unwrap_err().to_string(), "C misbehave panicked at time 4: jammed");
        assert!(sim.run().unwrap_err().to_string().contains("only a process can block"));
        assert!(log.lines().is_empty());
        sim.run()?;
        assert_eq!(log.lines(), ["4 second"]);
        Ok(())
    });
}

#[test]
fn a_c_activity_can_resume_the_main_program() {
    on_every_engine(|sim| {
        let work = Shared::new(2);
        let activity = c_activity(move || Ok(take(&work).then(main_resume).is_some()));
        for starts in [1, 2] {
            assert_eq!((sim.run()?, activity.starts()), (Stop::MainResumed, starts));
        }
        assert_eq!(sim.run()?, Stop::Finished);
        Ok(())
    });
}

#[test]
fn a_step_is_one_entry_after_the_c_phase_that_is_due() {
    on_every_engine(|sim| {
        let (log, work) = (Log::default(), Shared::new(0));
        worker(&log, "C", &work);
        Entity::new(()).commit(1.0, move |_| give(&work))?;
        Entity::new(()).commit(1.0, say(&log, "same instant"))?;
        Entity::new(()).commit(2.0, say(&log, "later"))?;
        assert!(sim.step()? && sim.step()?);
        assert_eq!(log.lines(), ["1 same instant"]);
        assert!(sim.step()? && !sim.step()?);
        assert_eq!(log.lines(), ["1 same instant", "1 C", "2 later"]);
        Ok(())
    });
}

#[test]
fn the_trace_goes_by_phase() {
    struct Kettle;
    impl Kettle {
        fn fill(_: &Entity<Kettle>) -> SimResult {
            FULL.set(true);
            Ok(())
        }
        fn whistle(_: &Entity<Kettle>) -> SimResult {
            Ok(())
        }
    }
    sim_static! { static FULL: bool = false; }
    let trace = for_each_engine(|engine| {
        trace_of(Simulation::builder().engine(engine), |sim| {
            let kettle = Entity::new(Kettle);
            kettle.commit(1.5, Kettle::fill)?;
            let boil = move || Ok(FULL.with(std::mem::take) && kettle.commit(0.0, Kettle::whistle).is_ok());
            c_activity(boil).named("boil");
            sim.run().map(drop)
        })
    });
    let words =
        |line: &str| line.split_whitespace().filter(|word| !word.contains(".rs:")).collect::<Vec<_>>().join(" ");
    let expected = [
        "0 main schedules B fill of Kettle #1 at 1.5",
        "1.5 A phase moves the clock",
        "1.5 B fill of Kettle #1 runs",
        "1.5 C boil schedules B whistle of Kettle #1 at 1.5",
        "1.5 C boil has started",
        "1.5 A phase leaves the clock",
        "1.5 B whistle of Kettle #1 runs",
    ];
    assert_eq!(trace.lines().map(words).collect::<Vec<_>>(), expected);
}

#[test]
fn a_c_activity_is_named_after_its_function_or_its_number() {
    fn dock() -> SimResult<bool> {
        Ok(false)
    }
    let _sim = Simulation::new();
    let activities = [c_activity(dock), c_activity(|| Ok(false)), c_activity(dock).named("moor")];
    assert_eq!(activities.map(|activity| activity.name()), ["C dock", "C activity #2", "C moor"]);
}
