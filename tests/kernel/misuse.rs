//! Each kind of misuse names its cause, the process, the time and the line, and changes nothing.

use crate::probes::{BLOCKING_CALLS, assert_mentions, assert_panics, assert_refused, logs, word};
use crate::support::{Log, for_each_engine, on_every_engine, watchdog};
use baton_sim::prelude::*;

sim_static!(static NUMBER: u32 = 1);

/// Runs `misuse` in a process at time 3. The process that it is given is due at 9, and nothing may disturb either.
fn at_time_3(misuse: fn(ProcessId) -> SimResult) {
    logs(
        move |sim, log| {
            let other = log.spawn("other", |_| timed_wait(9.0));
            log.spawn("clumsy", move |_| {
                hold(3.0)?;
                misuse(other)?;
                assert_eq!((current_time(), print_queue().as_str()), (3.0, "9 : other\n"));
                assert!(other.is_waiting() && !current()?.is_waiting());
                hold(1.0)
            });
            assert_eq!(sim.run()?, Stop::Finished);
            Ok(())
        },
        &["4 clumsy ok", "9 other ok"],
    );
}

#[test]
fn blocking_outside_a_process() {
    on_every_engine(|sim| {
        let waiter = spawn(|| timed_wait(9.0));
        sim.run_until(3.0)?;
        let (semaphore, queue) = (Semaphore::new(1), TriggerQueue::new());
        assert_refused(hold(1.0), "only a process can block");
        assert_refused(semaphore.acquire(), "only a process can block");
        assert_refused(wait_for_trigger(&queue), "only a process can block");
        assert_refused(wait_for_reactivating(&waiter), "only a process can block");
        assert_refused(interrupt(&waiter, true), "only a process can block");
        assert_refused(current(), "no process is running");
        assert!(BLOCKING_CALLS.iter().all(|call| word(&call()) == "misuse"));
        assert_eq!((semaphore.available(), queue.len(), print_queue().as_str()), (1, 0, "9 : process #1\n"));
        Ok(())
    });
}

#[test]
fn blocking_terminate_and_reset_inside_with() {
    at_time_3(|other| {
        let attempts = |_: &mut u32| {
            assert_refused(hold(1.0), "inside `with`");
            assert_refused(Semaphore::new(1).acquire(), "inside `with`");
            assert_refused(wait_for_reactivating(&other), "inside `with`");
            assert_refused(interrupt(&other, true), "inside `with`");
            assert_refused(other.terminate(), "`terminate` cannot be called inside `with`");
            assert_refused(current()?.terminate(), "`terminate` cannot be called inside `with`");
            assert_refused(reset(), "`reset` cannot be called inside `with`");
            assert!(BLOCKING_CALLS.iter().all(|call| word(&call()) == "misuse"));
            SimResult::Ok(())
        };
        Shared::new(0).with(attempts)?;
        NUMBER.with(attempts)
    });
}

#[test]
fn running_inside_with() {
    on_every_engine(|sim| {
        let process = spawn(|| Ok(()));
        let attempts = |_: &mut u32| {
            assert_refused(sim.run(), "`run` cannot be called inside `with`");
            assert_refused(sim.run_until(1.0), "`run_until` cannot be called inside `with`");
            assert_refused(sim.step(), "`step` cannot be called inside `with`");
            assert_refused(sim.reset(), "`reset` cannot be called inside `with`");
        };
        Shared::new(0).with(attempts);
        NUMBER.with(attempts);
        assert!(!process.terminated() && sim.step()?);
        Ok(())
    });
}

#[test]
fn a_nested_with_on_one_value() {
    at_time_3(|_| {
        let (shared, message) = (Shared::new(1), ["already in use", "in clumsy", "at time 3"]);
        assert_panics(|| shared.with(|_| shared.with(|_| ())), &message);
        assert_panics(|| shared.with(|_| shared.clone().get()), &message);
        assert_panics(|| shared.with(|_| shared.set(2)), &message);
        assert_panics(|| NUMBER.with(|_| NUMBER.with(|_| ())), &message);
        assert_panics(|| NUMBER.with(|_| NUMBER.get()), &["NUMBER"]);
        assert_panics(|| NUMBER.with(|_| NUMBER.set(2)), &message);
        assert_eq!(shared.with(|_| format!("{shared:?}")), "Shared(<in use>)");
        assert_eq!(shared.with(|one| *one + NUMBER.get()), 2);
        Ok(())
    });
}

#[test]
fn an_initialiser_that_fails_blocks_or_needs_itself() {
    sim_static! {
        static BAD: ExponentialStream = ExponentialStream::new(-1.0)?;
        static BLOCKS: () = hold(1.0)?;
        static CIRCULAR: u32 = CIRCULAR.get();
    }
    at_time_3(|_| {
        assert_panics(|| BAD.with(|_| ()), &["initialiser of BAD", "-1"]);
        assert_panics(|| BLOCKS.get(), &["initialiser of BLOCKS", "in clumsy", "at time 3"]);
        assert!(std::panic::catch_unwind(|| CIRCULAR.get()).is_err());
        CIRCULAR.set(4);
        assert_eq!(CIRCULAR.get(), 4);
        Ok(())
    });
}

#[test]
fn a_bad_delay_is_refused_by_its_value() {
    at_time_3(|other| {
        let passive = Log::default().process("passive", |_| Ok(()));
        for delay in [f64::NAN, f64::INFINITY, f64::NEG_INFINITY, -1.0, -f64::MIN_POSITIVE] {
            let value = &format!("{delay:?}");
            assert_refused(hold(delay), value);
            assert_refused(timed_wait(delay), value);
            if delay != f64::INFINITY {
                assert_refused(timeout(delay, passivate), value);
            }
            assert_refused(passive.activate_delay(delay), value);
            assert_refused(passive.activate_delay_prior(delay), value);
            assert_refused(other.reactivate_delay(delay), value);
            assert_refused(other.reactivate_delay_prior(delay), value);
            assert_refused(current()?.reactivate_delay(delay), value);
        }
        Ok(())
    });
}

#[test]
fn a_bad_time_is_refused_by_its_value() {
    at_time_3(|other| {
        let passive = Log::default().process("passive", |_| Ok(()));
        for time in [f64::NAN, f64::INFINITY, -1.0, 3f64.next_down()] {
            let value = &format!("{time:?}");
            assert_refused(hold_until(time), value);
            assert_refused(passive.activate_at(time), value);
            assert_refused(passive.activate_at_prior(time), value);
            assert_refused(other.reactivate_at(time), value);
            assert_refused(other.reactivate_at_prior(time), value);
            assert_refused(other.set_evtime(time), value);
            assert_refused(current()?.reactivate_at(time), value);
        }
        Ok(())
    });
}

#[test]
fn a_time_that_is_not_finite_is_refused_also_where_the_verb_would_do_nothing() {
    at_time_3(|other| {
        assert_refused(other.activate_delay(f64::NAN), "NaN");
        assert_refused(other.activate_at(f64::INFINITY), "inf");
        assert_refused(current()?.activate_at(f64::NAN), "NaN");
        // As in JavaSim, a time in the past is not looked at.
        other.activate_at(1.0)
    });
}

#[test]
fn a_delay_that_overflows_the_clock() {
    on_every_engine(|sim| {
        spawn(|| hold(f64::MAX).map(|()| assert_refused(hold(f64::MAX), "finite")));
        assert_eq!((sim.run()?, current_time()), (Stop::Finished, f64::MAX));
        Ok(())
    });
}

#[test]
fn a_run_until_a_bad_time() {
    on_every_engine(|sim| {
        spawn(|| hold(9.0));
        sim.run_until(3.0)?;
        assert_refused(sim.run_until(2.0), "2.0");
        assert_refused(sim.run_until(f64::NAN), "NaN");
        assert_refused(sim.run_until(f64::INFINITY), "inf");
        assert_eq!((current_time(), sim.run()?, current_time()), (3.0, Stop::Finished, 9.0));
        Ok(())
    });
}

#[test]
fn a_verb_on_a_process_in_the_wrong_state() {
    at_time_3(|other| {
        let (me, passive) = (current()?, Log::default().process("passive", |_| Ok(())));
        assert_refused(other.reactivate_before(&passive), "beside passive");
        assert_refused(other.reactivate_after(&me), "beside clumsy");
        assert_refused(other.reactivate_after(&other), "beside itself");
        assert_refused(me.reactivate_after(&passive), "beside passive");
        assert_refused(passive.set_evtime(5.0), "passive is not on the event list");
        assert_refused(passive.next_ev(), "passive is idle");
        assert_refused(interrupt(&passive, true), "passive cannot be interrupted");
        assert_refused(me.interrupt_with(()), "is the caller");
        assert_refused(wait_for(&me), "its own end");
        passive.terminate()?;
        assert_refused(interrupt(&passive, false), "has ended");
        assert_refused(passive.interrupt_with(()), "has ended");
        Ok(())
    });
}

#[test]
fn a_handle_from_another_simulation() {
    const FOREIGN: &str = "another simulation";
    for_each_engine(|engine| {
        let first = Simulation::builder().engine(engine).build();
        let (stranger, semaphore, queue) = (spawn(|| hold(5.0)), Semaphore::new(1), TriggerQueue::new());
        let result = spawn_joinable(|| Ok(1));
        let second = Simulation::builder().engine(engine).build();
        assert_refused(result.join(), FOREIGN);
        let (units, passive) = (semaphore.clone(), Log::default().process("passive", |_| Ok(())));
        spawn(move || {
            hold(3.0)?;
            assert_refused(stranger.activate(), FOREIGN);
            assert_refused(stranger.reactivate_at(4.0), FOREIGN);
            assert_refused(stranger.cancel(), FOREIGN);
            assert_refused(stranger.terminate(), FOREIGN);
            assert_refused(stranger.set_evtime(4.0), FOREIGN);
            assert_refused(stranger.next_ev(), FOREIGN);
            assert_refused(stranger.trigger(), FOREIGN);
            assert_refused(stranger.interrupt_with(()), FOREIGN);
            assert_refused(interrupt(&stranger, false), FOREIGN);
            assert_refused(wait_for(&stranger), FOREIGN);
            assert_refused(result.join(), FOREIGN);
            assert_refused(passive.activate_before(&stranger), FOREIGN);
            assert_refused(current()?.activate_after(&stranger), FOREIGN);
            assert_refused(semaphore.acquire(), FOREIGN);
            assert_refused(semaphore.try_acquire(), FOREIGN);
            assert_refused(semaphore.release(), FOREIGN);
            assert_refused(wait_for_trigger(&queue), FOREIGN);
            assert_refused(queue.trigger_all(), FOREIGN);
            assert_refused(queue.insert(&passive), FOREIGN);
            assert_refused(TriggerQueue::new().insert(&stranger), FOREIGN);
            assert_panics(|| stranger.idle(), &[FOREIGN, "at time 3"]);
            assert_panics(|| stranger.passivated(), &[FOREIGN]);
            assert_panics(|| stranger.terminated(), &[FOREIGN]);
            assert_panics(|| stranger.evtime(), &[FOREIGN]);
            assert_panics(|| stranger.is_waiting(), &[FOREIGN]);
            assert_panics(|| stranger.named("x"), &[FOREIGN]);
            assert_panics(|| stranger.downcast::<u8>(), &[FOREIGN]);
            Ok(())
        });
        assert_eq!((second.run()?, current_time()), (Stop::Finished, 3.0));
        assert_eq!((first.run()?, current_time(), units.available()), (Stop::Finished, 5.0, 1));
        Ok(())
    });
}

#[test]
fn no_simulation_on_the_thread() {
    const NONE: &[&str] = &["no simulation on this thread", "Simulation::new()"];
    watchdog(|| {
        let sim = Simulation::new();
        let (process, semaphore) = (spawn(|| Ok(())), Semaphore::new(1));
        drop(sim);
        let calls = [hold(1.0), passivate(), timed_wait(1.0), reset(), current().map(drop), wait_for(&process)];
        let verbs = [process.activate(), process.terminate(), semaphore.acquire(), semaphore.release()];
        for result in calls.into_iter().chain(verbs) {
            assert_eq!(word(&result), "misuse");
            assert_mentions(&format!("{result:?}"), NONE);
        }
        assert_panics(|| _ = current_time(), NONE);
        assert_panics(|| _ = is_reset(), NONE);
        assert_panics(|| _ = print_queue(), NONE);
        assert_panics(|| (main_resume(),), NONE);
        assert_panics(|| spawn(|| Ok(())), NONE);
        assert_panics(|| spawn_joinable(|| Ok(())), NONE);
        assert_panics(|| Semaphore::new(1), NONE);
        assert_panics(|| (TriggerQueue::new(),), NONE);
        assert_panics(|| NUMBER.get(), NONE);
        assert_panics(|| NUMBER.set(2), NONE);
    });
}

#[test]
fn a_thread_that_a_process_starts_has_no_simulation() {
    at_time_3(|other| {
        let results = std::thread::spawn(move || [hold(1.0), other.terminate()]).join().expect("it returns");
        results.iter().for_each(|result| assert_mentions(&format!("{result:?}"), &["no simulation on this thread"]));
        Ok(())
    });
}
