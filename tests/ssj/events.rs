//! The library's events. The order of the scheduling verbs at ties is in the conformance tests.

use crate::refusal;
use crate::support::{Log, on_every_engine};
use baton_sim::event::{cancel_first, first_pending, pending};
use baton_sim::event_list::{BinaryTree, DoublyLinked, EventList, Henriksen, RedBlackTree, SplayTree};
use baton_sim::prelude::*;

struct Bell(&'static str);
struct Horn;

impl SimulationEvent for Bell {
    fn actions(&self, this: &Event) -> SimResult {
        assert_eq!(this.downcast::<Bell>().map(|bell| bell.0), Some(self.0));
        assert!(this.downcast::<Horn>().is_none() && !this.is_pending());
        Ok(())
    }
}

impl SimulationEvent for Horn {
    fn actions(&self, _: &Event) -> SimResult {
        hold(1.0)
    }
}

fn lines() -> Vec<String> {
    pending().iter().map(ToString::to_string).collect()
}

#[test]
fn an_event_runs_on_the_scheduler_thread_between_processes() {
    let lines = on_every_engine(|sim| {
        let (log, scheduler) = (Log::default(), std::thread::current().id());
        let (early, middle, late) = (log.clone(), log.clone(), log.clone());
        spawn(move || hold(1.0).map(|()| early.add("early")));
        sim.step()?;
        schedule(1.0, move || {
            middle.add(format!("event: {} {}", std::thread::current().id() == scheduler, current().is_err()));
            Ok(())
        })?;
        spawn(move || hold(1.0).map(|()| late.add("late")));
        sim.run()?;
        Ok(log.lines())
    });
    assert_eq!(lines, ["1 early", "1 event: true true", "1 late"]);
}

#[test]
fn a_refused_verb_changes_nothing() -> SimResult {
    let sim = Simulation::new();
    sim.run_until(1.0)?;
    let (set, unset) = (Event::new(Bell("a")).named("set"), Event::new(Bell("b")).named("unset"));
    set.schedule(2.0)?;
    for bad in [-1.0, f64::NAN, f64::INFINITY] {
        for result in [unset.schedule(bad), unset.schedule_at(bad), set.reschedule(bad), set.set_time(bad)] {
            assert!(refusal(result).contains(&format!("{bad:?} (at time 1, tests")));
        }
        refusal(schedule(bad, || Ok(())));
    }
    refusal(schedule_at(0.5, || Ok(())));
    assert!(refusal(set.schedule_next()).contains("set is pending already, for time 3"));
    assert!(refusal(unset.reschedule(1.0)).contains("unset is not pending"));
    assert!(refusal(unset.schedule_before(&unset)).contains("unset is not pending"));
    assert_eq!(lines(), ["3 : set"]);
    Ok(())
}

#[test]
fn set_time_schedules_or_moves() -> SimResult {
    let sim = Simulation::new();
    let bell = Event::new(Bell("a"));
    bell.set_time(4.0)?;
    bell.set_time(2.0)?;
    assert_eq!(lines(), ["2 : Bell"]);
    sim.run()?;
    assert_eq!((current_time(), bell.time(), bell.cancel()?), (2.0, None, false));
    Ok(())
}

#[test]
fn a_stale_handle_never_touches_the_event_that_took_its_row() -> SimResult {
    let sim = Simulation::new();
    let (never, old) = (Event::new(Horn), schedule(1.0, || Ok(()))?);
    sim.run()?;
    assert!(!never.cancel()?);
    let new = schedule(1.0, || Ok(()))?;
    assert_eq!((old.cancel()?, never.cancel()?, new.time()), (false, false, Some(2.0)));
    assert!(refusal(old.schedule(1.0)).contains("can occur only once"));
    assert!(new.cancel()?);
    new.schedule(3.0)?;
    assert_eq!(new.time(), Some(4.0));
    Ok(())
}

#[test]
fn cancelling_by_type_takes_the_first_of_that_type() -> SimResult {
    let _sim = Simulation::new();
    Event::new(Horn).schedule(1.0)?;
    Event::new(Bell("late")).schedule(3.0)?;
    Event::new(Bell("early")).schedule(2.0)?;
    assert!(cancel_first::<Bell>()?);
    assert_eq!(first_pending::<Bell>().map(|bell| bell.0), Some("late"));
    assert_eq!((cancel_first::<Bell>()?, cancel_first::<Bell>()?), (true, false));
    assert_eq!(lines(), ["1 : Horn"]);
    Ok(())
}

#[test]
fn every_event_list_can_be_walked() -> SimResult {
    let new = Simulation::builder;
    let lists = [
        new(),
        new().event_list(DoublyLinked::new()),
        new().event_list(SplayTree::new()),
        new().event_list(BinaryTree::new()),
        new().event_list(Henriksen::new()),
        new().event_list(RedBlackTree::new()),
        new().event_list(Box::new(SplayTree::new()) as Box<dyn EventList>),
    ];
    for builder in lists {
        let sim = builder.build();
        let waiter = spawn(|| timeout(5.0, || hold(7.0)).map(drop)).named("waiter");
        sim.step()?;
        let (bell, horn) = (Event::new(Bell("a")), Event::new(Horn));
        bell.schedule(5.0)?;
        horn.schedule_before(&bell)?;
        assert_eq!(lines(), ["5 : timeout of waiter", "5 : Horn", "5 : Bell", "7 : waiter"]);
        let found: Vec<_> = pending().iter().map(|entry| (entry.process(), entry.event().cloned())).collect();
        let expected = [(None, None), (None, Some(horn.untyped())), (None, Some(bell.untyped())), (Some(waiter), None)];
        assert_eq!(found, expected);
    }
    Ok(())
}

#[test]
fn an_event_that_blocks_or_panics_fails_the_run_by_name() {
    let [blocked, panicked] = on_every_engine(|sim| {
        Event::new(Horn).schedule(1.0)?;
        let mut first = true;
        let flaky = Event::from_fn(move |_| if std::mem::take(&mut first) { panic!("boom") } else { Ok(()) });
        flaky.schedule(2.0)?;
        let failures = [(); 2].map(|()| sim.run().unwrap_err().to_string());
        flaky.schedule(1.0)?;
        assert_eq!(sim.run()?, Stop::Finished);
        Ok(failures)
    });
    assert!(blocked.starts_with("Horn failed at time 1: only a process can block"), "{blocked}");
    assert!(panicked.starts_with("event of events.rs:") && panicked.ends_with("panicked at time 2: boom"));
}

#[test]
fn a_reset_cancels_events_and_the_end_drops_them() -> SimResult {
    let (sim, owned) = (Simulation::new(), std::sync::Arc::new(()));
    let bell = Event::new(Bell("a"));
    bell.schedule(1.0)?;
    sim.reset()?;
    assert_eq!(bell.time(), None);
    bell.schedule(2.0)?;
    let captured = owned.clone();
    Event::from_fn(move |this| this.schedule(std::sync::Arc::strong_count(&captured) as f64)).schedule(1.0)?;
    drop(sim);
    assert_eq!((bell.time(), bell.0, std::sync::Arc::strong_count(&owned)), (None, "a", 1));
    assert!(refusal(schedule(1.0, || Ok(()))).contains("no simulation"));
    let _other = Simulation::new();
    assert!(refusal(bell.schedule(1.0)).contains("another simulation"));
    Ok(())
}

#[test]
fn an_event_can_take_back_or_reset_away_its_own_next_occurrence() -> SimResult {
    let (sim, mut turn) = (Simulation::new(), 0);
    let fickle = Event::from_fn(move |this| {
        turn += 1;
        this.schedule(1.0)?;
        match turn {
            1 => assert!(this.cancel()? && !this.cancel()?),
            2 => reset()?,
            _ => return this.reschedule(5.0),
        }
        schedule(0.0, || Ok(()))?.named("other");
        assert_eq!((this.time(), lines().len()), (None, 1));
        this.schedule(2.0)
    });
    fickle.named("fickle").schedule(0.0)?;
    sim.run_until(3.0)?;
    assert_eq!(lines(), ["7 : fickle"]);
    Ok(())
}

#[test]
fn an_event_that_keeps_rescheduling_itself_now_is_a_livelock() -> SimResult {
    let sim = Simulation::builder().instant_limit(100).build();
    Event::from_fn(Event::schedule_next).named("spinner").schedule(3.0)?;
    assert!(matches!(sim.run(), Err(SimError::Livelock(fault)) if fault.cause().contains("spinner")));
    Ok(())
}

#[test]
fn a_boxed_or_shared_body_is_an_event() {
    struct Knock(Log);

    impl SimulationEvent for Knock {
        fn actions(&self, this: &Event) -> SimResult {
            self.0.add(this.name());
            Ok(())
        }
    }

    on_every_engine(|sim| {
        let log = Log::default();
        let boxed: Box<dyn SimulationEvent> = Box::new(Knock(log.clone()));
        let shared = std::sync::Arc::new(Knock(log.clone()));
        Event::new(boxed).named("boxed").schedule(1.0)?;
        Event::new(shared.clone()).named("front").schedule(2.0)?;
        Event::new(shared).named("back").schedule(3.0)?;
        sim.run()?;
        assert_eq!(log.lines(), ["1 boxed", "2 front", "3 back"]);
        Ok(())
    });
}
