//! Handles, names and queries that no recording of JavaSim covers.

use crate::probes::{assert_refused, logs, word};
use crate::support::on_every_engine;
use baton_sim::prelude::*;
use std::collections::HashSet;

struct Machine(u32);
struct Job;

impl SimulationProcess for Machine {
    fn run(&self) -> SimResult {
        hold(2.0)
    }
}

impl SimulationProcess for Job {
    fn run(&self) -> SimResult {
        Ok(())
    }
}

#[test]
fn set_evtime_moves_a_process_behind_its_new_peers() {
    logs(
        |sim, log| {
            let [a, b, c] =
                [("a", 1.0), ("b", 5.0), ("c", 9.0)].map(|(name, time)| log.spawn(name, move |_| hold(time)));
            sim.run_until(0.0)?;
            a.set_evtime(5.0)?;
            c.set_evtime(2.0)?;
            assert_eq!([a, b, c].map(|process| process.evtime()), [Some(5.0), Some(5.0), Some(2.0)]);
            assert_eq!([c.next_ev()?, b.next_ev()?, a.next_ev()?], [Some(b), Some(a), None]);
            sim.run().map(drop)
        },
        &["2 c ok", "5 b ok", "5 a ok"],
    );
}

#[test]
fn print_queue_shows_the_event_list_by_name_without_the_running_and_the_passive() {
    on_every_engine(|sim| {
        assert_eq!(print_queue(), "");
        let (machine, named, _passive) =
            (Process::new(Machine(1)), Process::named("lathe", Machine(2)), Process::new(Job));
        machine.activate_at(2.5)?;
        named.activate_before(&machine)?;
        let printed = spawn_joinable(|| Ok(print_queue()));
        spawn(|| Ok(()));
        sim.run()?;
        assert_eq!(printed.join()?.as_deref(), Some("0 : process #5\n2.5 : lathe\n2.5 : Machine #1\n"));
        Ok(())
    });
}

#[test]
fn an_id_casts_back_to_its_own_type_while_the_process_lives() {
    on_every_engine(|sim| {
        let machine = Process::new(Machine(7));
        let id = ProcessId::from(&machine);
        machine.activate()?;
        sim.run_until(1.0)?;
        assert_eq!(id.downcast::<Machine>().map(|same| (same.0, same == machine)), Some((7, true)));
        assert!(id.downcast::<Job>().is_none() && spawn(|| Ok(())).downcast::<Job>().is_none());
        sim.run()?;
        assert!(id.downcast::<Machine>().is_none() && machine.0 == 7);
        Ok(())
    });
}

#[test]
fn a_stale_id_never_touches_the_process_that_took_its_row() {
    on_every_engine(|sim| {
        let stale = Process::new(Machine(1)).process_id();
        stale.terminate()?;
        let heir = Process::new(Machine(2));
        heir.activate_at(4.0)?;
        assert!(stale.terminated() && stale.idle() && stale.evtime().is_none() && !stale.is_waiting());
        assert!(stale.downcast::<Machine>().is_none());
        assert_eq!(HashSet::from([stale, stale, heir.process_id()]).len(), 2);
        let verbs =
            [stale.activate(), stale.activate_at(f64::NAN), stale.reactivate_at(1.0), stale.reactivate_before(&heir)];
        verbs.into_iter().chain([stale.cancel(), stale.terminate(), stale.trigger()]).collect::<SimResult>()?;
        assert_eq!((heir.evtime(), sim.run()?, current_time()), (Some(4.0), Stop::Finished, 6.0));
        Ok(())
    });
}

#[test]
fn a_constructor_that_fails_leaves_no_process() {
    on_every_engine(|sim| {
        let published = Shared::new(None);
        let made = Process::<Job>::construct(|this| {
            published.set(Some(this));
            this.activate()?;
            this.reactivate_at(-1.0).map(|()| Job)
        });
        assert_eq!(word(&made), "misuse");
        assert!(published.get().is_some_and(|this| this.terminated()) && !sim.step()?);
        Ok(())
    });
}

#[test]
fn a_constructor_may_terminate_this() {
    on_every_engine(|sim| {
        let machine = Process::construct(|this| this.terminate().map(|()| Machine(3)))?;
        machine.activate()?;
        assert!(machine.terminated() && machine.0 == 3 && !sim.step()?);
        Ok(())
    });
}

#[test]
fn a_process_that_becomes_due_inside_its_constructor_fails_by_name() {
    on_every_engine(|sim| {
        spawn(|| {
            Process::construct(|this| this.named("hasty").activate().and_then(|()| hold(1.0)).map(|()| Job)).map(drop)
        });
        let error = sim.run().expect_err("it has no body yet").to_string();
        assert_eq!(error, "hasty failed at time 0: it became due before its constructor had returned");
        sim.run()
    });
}

#[test]
fn a_join_gives_the_value_once_or_nothing_if_the_process_was_terminated() {
    for engine in crate::support::ENGINES {
        crate::support::watchdog(move || {
            let sim = Simulation::builder().engine(engine).build();
            let [done, killed, late] = [2.0, 9.0, 3.0].map(|time| spawn_joinable(move || hold(time).map(|()| time)));
            assert_refused(done.join(), "only a process can block");
            spawn(move || {
                assert_eq!((done.join()?, done.join()?, current_time()), (Some(2.0), None, 2.0));
                killed.terminate()?;
                assert_eq!(killed.join()?, None);
                Ok(())
            });
            sim.run()?;
            drop(sim);
            assert_eq!(late.join()?, Some(3.0));
            SimResult::Ok(())
        })
        .expect("the model runs");
    }
}

#[test]
fn interrupts_are_seen_once_each_in_order_and_leave_no_stale_wake_up() {
    logs(
        |sim, log| {
            let sleeper = log.spawn("sleeper", |log| {
                while let Err(SimError::Interrupted(interrupt)) = hold(5.0) {
                    log.add(interrupt.cause::<&str>().expect("a text"));
                }
                Ok(())
            });
            sim.run_until(2.0)?;
            sleeper.interrupt_with("fire")?;
            sleeper.interrupt_with("flood")?;
            sim.run().map(drop)
        },
        &["2 fire", "2 flood", "7 sleeper ok"],
    );
}

#[test]
fn ids_are_ordered_by_creation_also_where_a_row_is_used_again() {
    crate::support::on_every_engine(|_| {
        let [first, second] = [spawn(passivate), spawn(passivate)];
        first.terminate()?;
        let third = spawn(passivate);
        assert!(first < second && second < third);
        Ok(())
    });
}

#[test]
fn shared_values_are_equal_only_to_their_own_clones() {
    let (one, twin) = (Shared::new(1), Shared::new(1));
    assert!(one == one.clone() && one != twin);
    let hash = std::hash::RandomState::new();
    assert_eq!(std::hash::BuildHasher::hash_one(&hash, one.clone()), std::hash::BuildHasher::hash_one(&hash, &one));
}

#[test]
fn a_joiner_goes_behind_all_that_is_due_and_javasims_waiter_ahead() {
    logs(
        |sim, log| {
            let child = std::sync::Arc::new(spawn_joinable(|| hold(1.0)));
            log.spawn("bystander", |_| hold(1.0));
            for (joiner, waiter) in [("joiner a", "waiter a"), ("joiner b", "waiter b")] {
                let (id, child) = (child.process_id(), child.clone());
                log.spawn(joiner, move |_| child.join().map(drop));
                log.spawn(waiter, move |_| wait_for(&id));
            }
            sim.run().map(drop)
        },
        &["1 waiter a ok", "1 waiter b ok", "1 bystander ok", "1 joiner a ok", "1 joiner b ok"],
    );
}
