//! The harness, and the log that also proves that the baton orders memory.

use baton_under_loom::prelude::*;
use loom::sync::atomic::AtomicUsize;
use std::sync::atomic::{self, Ordering::Relaxed};
use std::{cell::Cell, fmt::Display, sync::Arc};

/// The thread that loom starts on has too small a stack, so the model gets another. Of loom's five threads, that
/// leaves three for processes.
const STACK: usize = 64 << 10;

type Model = fn(&Simulation, &Log) -> SimResult;

/// [`explore_within`] two preemptions. A third multiplies the work by up to thirty.
pub fn explore(model: Model, expected: &'static [&'static str]) {
    explore_within(2, model, expected);
}

/// Checks that `model` logs exactly `expected` in every interleaving, up to the end of the simulation's drop.
///
/// loom itself fails on a thread that sleeps for ever.
pub fn explore_within(preemptions: usize, model: Model, expected: &'static [&'static str]) {
    let mut builder = loom::model::Builder::new();
    builder.preemption_bound.get_or_insert(preemptions);
    let explored = Arc::new(atomic::AtomicUsize::new(0));
    let counter = Arc::clone(&explored);
    builder.check(move || {
        counter.fetch_add(1, Relaxed);
        let main = loom::thread::Builder::new().stack_size(STACK).spawn(move || {
            let log = Log::default();
            let sim = Simulation::builder().engine(Engine::Threads).stack_size(STACK).build();
            model(&sim, &log).expect("the model runs");
            drop(sim);
            assert_eq!(log.lines.get(), expected);
            assert_eq!(Arc::strong_count(&log.threads), 1, "a thread has outlived the simulation");
        });
        main.expect("a thread").join().expect("the model passes");
    });
    let explored = explored.load(Relaxed);
    println!("{}: {explored} interleavings", std::thread::current().name().unwrap_or("test"));
    assert!(explored > 1, "loom saw no threads, so the shim is not in use");
}

loom::thread_local! {
    static TOKEN: Cell<Option<Arc<()>>> = Cell::new(None);
}

#[derive(Clone, Default)]
pub struct Log {
    lines: Shared<Vec<String>>,
    /// Relaxed, so loom lets a thread read an old count unless the hand-off has ordered it after the last writer. Its
    /// accesses are also points at which loom can preempt model code.
    count: Arc<AtomicUsize>,
    /// Each thread that has run a process keeps a clone until it exits.
    threads: Arc<()>,
}

impl Log {
    pub fn add(&self, what: impl Display) {
        let count = self.count.load(Relaxed);
        let line = format!("{} {what}", current_time());
        self.lines.with(|lines| {
            assert_eq!(count, lines.len(), "a thread missed what the baton's last holder wrote");
            lines.push(line);
        });
        self.count.store(count + 1, Relaxed);
    }

    /// Spawns a process that logs how its body ended.
    pub fn spawn(&self, name: &'static str, body: impl FnOnce(&Log) -> SimResult + Send + 'static) -> ProcessId {
        let log = self.clone();
        let process = spawn(move || {
            TOKEN.with(|token| token.set(Some(Arc::clone(&log.threads))));
            let result = body(&log);
            let outcome = match &result {
                Ok(()) => "ok",
                Err(SimError::Terminated) => "terminated",
                Err(SimError::Restart) => "restart",
                Err(SimError::Interrupted(_)) => "interrupted",
                Err(_) => return result,
            };
            log.add(format_args!("{name} {outcome}"));
            result.or_else(|error| if matches!(error, SimError::Interrupted(_)) { Ok(()) } else { Err(error) })
        });
        process.named(name)
    }
}
