//! Small processes and values that show what the kernel does to them.

use crate::support::Log;
use baton_sim::prelude::*;
use std::panic::{self, AssertUnwindSafe};
use std::{cell::Cell, fmt::Debug, sync::Once};

/// A result in one word.
pub(crate) fn word<T>(result: &SimResult<T>) -> &'static str {
    match result {
        Ok(_) => "ok",
        Err(SimError::Restart) => "restart",
        Err(SimError::Terminated) => "terminated",
        Err(SimError::Interrupted(_)) => "interrupted",
        Err(SimError::TimedOut) => "timed out",
        Err(SimError::Misuse(_)) => "misuse",
        Err(other) => panic!("unexpected: {other}"),
    }
}

impl Log {
    /// Logs a result as `what ok`, `what restart` and so on, and passes it on.
    pub(crate) fn note<T>(&self, what: &str, result: SimResult<T>) -> SimResult<T> {
        self.add(format_args!("{what} {}", word(&result)));
        result
    }

    /// Spawns a process that logs how its body ended. An interrupt just ends it.
    pub(crate) fn spawn(&self, name: &str, body: impl FnOnce(&Log) -> SimResult + Send + 'static) -> ProcessId {
        let (log, owned) = (self.clone(), name.to_owned());
        let process = spawn(move || match log.note(&owned, body(&log)) {
            Err(SimError::Interrupted(_)) => Ok(()),
            result => result,
        });
        process.named(name)
    }

    /// A passive process that can start again.
    pub(crate) fn process<F: Fn(&Log) -> SimResult + Send + Sync + 'static>(
        &self,
        name: &str,
        body: F,
    ) -> Process<Script<F>> {
        Process::named(name, Script(self.clone(), body))
    }

    /// A value that logs `name dropped`.
    pub(crate) fn local(&self, name: &'static str) -> impl Send + Sync + use<> {
        let log = self.clone();
        on_drop(move || log.add(format_args!("{name} dropped")))
    }
}

pub(crate) struct Script<F>(Log, F);

impl<F: Fn(&Log) -> SimResult + Send + Sync + 'static> SimulationProcess for Script<F> {
    fn run(&self) -> SimResult {
        self.1(&self.0)
    }
}

/// Checks on every engine that `model` logs `expected`, up to the end of the simulation's drop.
#[track_caller]
pub(crate) fn logs(model: impl Fn(&Simulation, &Log) -> SimResult + Clone + Send + 'static, expected: &[&str]) {
    let log = crate::support::for_each_engine(move |engine| {
        let log = Log::default();
        model(&Simulation::builder().engine(engine).build(), &log)?;
        Ok(log.lines())
    });
    assert_eq!(log, expected);
}

/// The body of a closure whose point is to own `value`.
pub(crate) fn consume<T>(_value: T) -> SimResult {
    Ok(())
}

pub(crate) struct OnDrop<F: FnOnce()>(Option<F>);

pub(crate) fn on_drop<F: FnOnce()>(action: F) -> OnDrop<F> {
    OnDrop(Some(action))
}

impl<F: FnOnce()> Drop for OnDrop<F> {
    fn drop(&mut self) {
        self.0.take().into_iter().for_each(|action| action());
    }
}

#[track_caller]
pub(crate) fn assert_mentions(text: &str, parts: &[&str]) {
    for part in parts {
        assert!(text.contains(part), "{part:?} is missing from: {text}");
    }
}

/// Checks that a call was refused for `cause`, naming the process, the time and the line that calls this.
#[track_caller]
pub(crate) fn assert_refused<T: Debug>(result: SimResult<T>, cause: &str) {
    let Err(SimError::Misuse(fault)) = result else { panic!("not refused: {result:?}") };
    let (here, process) = (panic::Location::caller(), current().ok().map(ProcessId::name));
    assert_eq!((fault.process(), fault.time()), (process.as_deref(), Some(current_time())), "{fault}");
    assert_eq!(fault.location().map(panic::Location::line), Some(here.line()));
    assert_mentions(fault.cause(), &[cause]);
    let (time, site) = (format!("at time {}", current_time()), format!("{}:{})", here.file(), here.line()));
    assert_mentions(&fault.to_string(), &[cause, &process.unwrap_or_default(), &time, &site]);
}

/// Checks that `call` panics at the line that calls this, with a message that has all of `parts`.
#[track_caller]
pub(crate) fn assert_panics<T>(call: impl FnOnce() -> T, parts: &[&str]) {
    thread_local!(static SITE: Cell<Option<(String, u32)>> = const { Cell::new(None) });
    static HOOK: Once = Once::new();
    HOOK.call_once(|| {
        let usual = panic::take_hook();
        panic::set_hook(Box::new(move |panic| {
            SITE.set(panic.location().map(|site| (site.file().to_owned(), site.line())));
            usual(panic);
        }));
    });
    let Err(payload) = panic::catch_unwind(AssertUnwindSafe(call)) else { panic!("the call did not panic") };
    let here = panic::Location::caller();
    assert_eq!(SITE.take(), Some((here.file().to_owned(), here.line())));
    assert_mentions(payload.downcast_ref::<String>().expect("a message"), parts);
}

/// Every way to block, each for longer than any test runs. They share nothing.
pub(crate) const BLOCKING_CALLS: [fn() -> SimResult; 13] = [
    || hold(1e6),
    || hold_until(1e6),
    passivate,
    || current()?.cancel(),
    || current()?.reactivate_delay(1e6),
    || timed_wait(1e6),
    || wait_for(&Log::default().process("never", |_| Ok(()))),
    || {
        let kept = TriggerQueue::new();
        wait_for_trigger(kept.clone())
    },
    || Semaphore::new(0).acquire(),
    || Ticks::every(1e6)?.wait(),
    || timeout(1e6, passivate).map(drop),
    || after(1e6).wait(),
    || first_of((Semaphore::new(0).unit(), after(1e6))).map(drop),
];
