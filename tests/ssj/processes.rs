//! SSJ's processes and executive, where the recordings are silent.

use crate::refusal;
use crate::support::{Log, on_every_engine};
use baton_sim::resource::Semaphore;
use baton_sim::ssj::prelude::*;

struct Sleeper(Log);

impl SimProcess for Sleeper {
    fn actions(&self) -> SimResult {
        let slept = delay(5.0);
        self.0.add(format!("{slept:?}"));
        slept
    }
}

#[test]
fn a_process_goes_through_the_five_states() {
    let states = on_every_engine(|sim| {
        let seen = Shared::new(Vec::new());
        let look = {
            let seen = seen.clone();
            move |process: ProcessId| seen.with(|seen| seen.push(process.get_state().to_string()))
        };
        let sleeper = Process::new(Sleeper(Log::default())).process_id();
        look(sleeper);
        sleeper.schedule(1.0)?;
        look(sleeper);
        sleeper.cancel()?;
        look(sleeper);
        assert!(
            refusal(sleeper.schedule(1.0)).contains("needs a process that is initial, but Sleeper #1 is suspended")
        );
        sleeper.resume()?;
        spawn(move || {
            look(current_process().unwrap());
            sleeper.kill()?;
            look(sleeper);
            Ok(())
        });
        sim.start()?;
        Ok(seen.get())
    });
    assert_eq!(states, ["initial", "delayed", "suspended", "executing", "dead"]);
}

#[test]
fn resumed_processes_run_last_resumed_first() {
    let lines = on_every_engine(|sim| {
        let log = Log::default();
        let [early, late] = ["early", "late"].map(|name| {
            let log = log.clone();
            spawn(move || suspend().and_then(|()| delay(1.0)).map(|()| log.add(name)))
        });
        sim.start()?;
        late.resume()?;
        early.resume()?;
        sim.start()?;
        Ok(log.lines())
    });
    assert_eq!(lines, ["1 early", "1 late"]);
}

#[test]
fn in_an_event_no_process_is_current_or_executing() {
    on_every_engine(|sim| {
        let last = spawn(|| delay(2.0));
        schedule(1.0, move || {
            assert_eq!((current_process(), last.get_state(), last.get_delay()?), (None, ProcessState::Delayed, 1.0));
            Ok(())
        })?;
        sim.start()
    });
}

#[test]
fn a_process_that_kills_itself_or_all_stops_there() {
    let lines = on_every_engine(|sim| {
        let log = Log::default();
        let (suicide, killer, event) = (log.clone(), log.clone(), log.clone());
        spawn(move || current_process().unwrap().kill().map(|()| suicide.add("ran on")));
        spawn(move || delay(1.0).and_then(|()| kill_all()).map(|()| killer.add("ran on")));
        Process::new(Sleeper(log.clone())).schedule(0.0)?;
        let initial = Process::new(Sleeper(log.clone()));
        schedule(2.0, move || {
            event.add(initial.get_state());
            Ok(())
        })?;
        sim.start()?;
        Ok(log.lines())
    });
    assert_eq!(lines, ["1 Err(the process was terminated)", "2 dead"]);
}

#[test]
fn init_kills_where_a_reset_restarts_and_spares_the_initial() {
    let lines = on_every_engine(|sim| {
        let log = Log::default();
        let [started, scheduled, initial] = [(); 3].map(|()| Process::new(Sleeper(log.clone())));
        started.schedule(0.0)?;
        scheduled.schedule(3.0)?;
        let event = schedule(4.0, stop)?;
        sim.run_until(2.0)?;
        sim.init()?;
        assert_eq!((started.is_alive(), scheduled.is_alive(), event.time()), (false, false, None));
        assert!(refusal(sim.start()).contains("nothing is scheduled"));
        initial.schedule(1.0)?;
        sim.start()?;
        Ok(log.lines())
    });
    assert_eq!(lines, ["2 Err(the process was terminated)", "6 Ok(())"]);
}

#[test]
fn misuse_is_refused_and_changes_nothing() {
    on_every_engine(|sim| {
        let gate = Semaphore::new(0);
        let waiter = spawn(move || gate.acquire());
        let sleeper = Process::new(Sleeper(Log::default()));
        assert!(refusal(sleeper.schedule(f64::NAN)).contains("NaN"));
        sleeper.schedule(0.0)?;
        let tester = spawn(move || {
            assert!(refusal(current_process().unwrap().resume()).contains("it is executing"));
            assert!(refusal(waiter.resume()).contains("only `interrupt_with` or a `timeout`"));
            assert!(refusal(Shared::new(()).with(|()| kill_all())).contains("inside `with`"));
            refusal(sleeper.reschedule(-1.0));
            refusal(delay(f64::NAN));
            delay(1.0)?;
            assert_eq!((sleeper.get_delay()?, waiter.get_state()), (4.0, ProcessState::Suspended));
            Ok(())
        });
        sim.start()?;
        assert!(refusal(tester.kill()).contains("dead already"));
        Ok(())
    });
}

#[test]
fn subclasses_share_a_list() {
    let lines = on_every_engine(|sim| {
        let log = Log::default();
        let all: Vec<Process<Box<dyn SimProcess>>> = vec![Process::new(Box::new(Sleeper(log.clone())))];
        all[0].schedule_next()?;
        sim.start()?;
        Ok(log.lines())
    });
    assert_eq!(lines, ["5 Ok(())"]);
}
