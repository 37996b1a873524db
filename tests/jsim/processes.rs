//! States, refusals, and where we part from J-Sim on purpose.

use crate::refusal;
use crate::support::{Log, for_each_engine, on_every_engine};
use JSimProcessState::*;
use baton_sim::jsim::prelude::*;

struct Idler;

impl JSimProcess for Idler {
    fn life(&self) -> SimResult {
        passivate()
    }
}

#[test]
fn a_refusal_names_the_process_its_state_the_caller_the_time_and_the_line() {
    on_every_engine(|sim| {
        let guard = JSimSemaphore::new(0);
        let waiter = spawn(move || guard.p()).named("waiter");
        spawn(move || {
            hold(2.0)?;
            let (error, line) = (waiter.activate_now().unwrap_err(), line!());
            let cause = "waiter cannot be activated: it is blocked on semaphore, not passive";
            assert_eq!(error.to_string(), format!("{cause} (in boss, at time 2, {}:{line})", file!()));
            assert_eq!(refusal(current()?.cancel()), "boss cannot be cancelled: it is active, not scheduled");
            Ok(())
        })
        .named("boss");
        sim.run()
    });
}

#[test]
fn only_the_passive_are_activated_and_only_the_scheduled_cancelled() {
    on_every_engine(|sim| {
        let guard = JSimSemaphore::new(0);
        let passive = spawn(passivate);
        let cases = [
            (spawn(|| Ok(())), Terminated),
            (spawn(move || guard.p()), BlockedOnSemaphore),
            (
                spawn(|| JSimMessageBox::new().send_message_with_blocking(JSimMessage::indirect(()))),
                BlockedOnMessageSend,
            ),
            (spawn(|| receive_message_with_blocking(None).map(drop)), BlockedOnMessageReceive),
            (spawn(move || ending(&passive).wait()), Blocked),
        ];
        let holder = spawn(|| hold(5.0));
        sim.run_until(1.0)?;
        for (process, state) in cases {
            assert!(refusal(process.activate(2.0)).contains(&format!("it is {state},")));
            assert!(refusal(process.cancel()).contains(&format!("it is {state},")));
            assert_eq!(
                (process.get_process_state(), process.is_idle(), process.get_schedule_time()),
                (state, false, None)
            );
        }
        assert!(refusal(holder.activate_now()).contains("it is scheduled,"));
        assert!(refusal(passive.cancel()).contains("it is passive,"));
        for time in [0.5, f64::NAN, f64::INFINITY] {
            assert!(refusal(passive.activate(time)).contains("finite and not in the past"));
        }
        assert_eq!((holder.get_schedule_time(), passive.get_process_state()), (Some(5.0), Passive));
        Ok(())
    });
}

#[test]
fn a_woken_waiter_that_is_cancelled_keeps_its_unit_until_it_is_activated() {
    let lines = on_every_engine(|sim| {
        let (log, guard) = (Log::default(), JSimSemaphore::new(0));
        let (its_log, its_guard) = (log.clone(), guard.clone());
        let waiter = spawn(move || its_guard.p().map(|()| its_log.add("through")));
        sim.run_until(1.0)?;
        guard.v()?;
        waiter.cancel()?;
        assert_eq!((waiter.is_idle(), guard.get_counter(), guard.get_number_of_waiting_processes()), (true, 0, 0));
        waiter.activate(4.0)?;
        sim.run()?;
        Ok(log.lines())
    });
    assert_eq!(lines, ["4 through"]);
}

#[test]
fn stepping_goes_on_after_it_was_false() {
    on_every_engine(|sim| {
        let idler = Process::new(Idler);
        assert!(!sim.step()?);
        idler.activate(3.0)?;
        assert_eq!((sim.step()?, sim.step()?, current_time()), (true, false, 3.0));
        Ok(())
    });
}

#[test]
fn a_failing_body_fails_the_step() {
    on_every_engine(|sim| {
        spawn(|| JSimLink::new(()).out()).named("clumsy");
        let Err(SimError::Failed(failure)) = sim.step() else { panic!("the step should fail") };
        assert_eq!(failure.process(), "clumsy");
        Ok(())
    });
}

#[test]
fn shutdown_reports_a_failure_and_ends_the_others_all_the_same() {
    on_every_engine(|sim| {
        spawn(|| passivate().map_err(|_| SimError::model("not yet"))).named("stubborn");
        let other = spawn(|| hold(9.0));
        sim.run_until(1.0)?;
        assert!(refusal(Shared::new(()).with(|()| sim.shutdown())).contains("inside `with`"));
        assert_eq!(get_number_of_processes(), 2);
        assert_eq!(sim.shutdown().unwrap_err().to_string(), "stubborn failed at time 1: not yet");
        assert_eq!(other.get_process_state(), Terminated);
        sim.shutdown()
    });
}

#[test]
fn shutdown_touches_only_its_own_simulation_and_foreign_handles_are_refused() {
    for_each_engine(|engine| {
        let build = || (Simulation::builder().engine(engine).build(), Process::new(Idler));
        let ((first, ours), (second, theirs)) = (build(), build());
        first.shutdown()?;
        assert_eq!(ours.get_process_state(), Terminated);
        for refused in [theirs.activate_now(), theirs.cancel(), theirs.get_message_box().map(drop)] {
            assert!(refusal(refused).contains("another simulation"));
        }
        second.enter();
        assert_eq!(theirs.get_process_state(), Passive);
        drop(second);
        assert_eq!(theirs.get_process_state(), Terminated);
        Ok(())
    });
}

#[test]
fn a_report_can_name_its_processes_after_shutdown() {
    on_every_engine(|sim| {
        let constructed = Process::construct(|this| {
            this.named("second");
            Ok(Idler)
        })?;
        let cast = Process::named("third", Idler).process_id().downcast().expect("an idler");
        let processes = [Process::named("first", Idler), constructed, cast, Process::new(Idler)];
        sim.shutdown()?;
        assert_eq!(processes.each_ref().map(|process| process.get_name()), ["first", "second", "third", "Idler #4"]);
        Ok(())
    });
}

#[test]
fn processes_are_numbered_from_zero() {
    on_every_engine(|_| {
        assert_eq!([(); 3].map(|()| Process::new(Idler).get_process_number()), [0, 1, 2]);
        Ok(())
    });
}

#[test]
fn a_life_starts_again_after_a_reset() {
    struct Greeter(Log);

    impl JSimProcess for Greeter {
        fn life(&self) -> SimResult {
            self.0.add("hello");
            hold(10.0)
        }
    }

    let lines = on_every_engine(|sim| {
        let greeter = Process::new(Greeter(Log::default()));
        for start in [2.0, 1.0] {
            greeter.activate(start)?;
            sim.step()?;
            sim.reset()?;
        }
        Ok(greeter.0.lines())
    });
    assert_eq!(lines, ["2 hello", "1 hello"]);
}
