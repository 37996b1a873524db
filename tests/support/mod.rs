//! What the test binaries share: the watchdog, the loop over engines, and a log.
#![allow(dead_code, reason = "each test binary uses a part")]

use baton_sim::prelude::*;
use std::{fmt::Debug, panic::resume_unwind, sync::mpsc, thread, time::Duration};

pub(crate) const ENGINES: [Engine; 2] = [Engine::Threads, Engine::Coroutines];

/// Far longer than any test takes, also on a busy machine.
const PATIENCE: Duration = Duration::from_secs(240);

/// Runs `test` on a thread of its own, and fails instead of hanging.
#[track_caller]
pub(crate) fn watchdog<T: Send + 'static>(test: impl FnOnce() -> T + Send + 'static) -> T {
    let (alive, ended) = mpsc::channel::<()>();
    let name = thread::current().name().unwrap_or("test").to_owned();
    let worker = thread::Builder::new().name(name).spawn(move || {
        let _alive = alive;
        test()
    });
    let worker = worker.expect("a thread for the test");
    assert_ne!(ended.recv_timeout(PATIENCE), Err(mpsc::RecvTimeoutError::Timeout), "the test hangs");
    worker.join().unwrap_or_else(|panic| resume_unwind(panic))
}

/// Runs `test` once for each engine, under the watchdog. The engines must give the same result, which is returned.
#[track_caller]
pub(crate) fn for_each_engine<T>(test: impl Fn(Engine) -> SimResult<T> + Clone + Send + 'static) -> T
where
    T: PartialEq + Debug + Send + 'static,
{
    let [first, second] = ENGINES.map(|engine| {
        let test = test.clone();
        println!("on {engine}");
        watchdog(move || test(engine))
    });
    let (first, second) = (first.expect("on threads"), second.expect("on coroutines"));
    assert_eq!(first, second, "the engines differ");
    first
}

/// [`for_each_engine`], with a new simulation for each.
#[track_caller]
pub(crate) fn on_every_engine<T>(test: impl Fn(&Simulation) -> SimResult<T> + Clone + Send + 'static) -> T
where
    T: PartialEq + Debug + Send + 'static,
{
    for_each_engine(move |engine| test(&Simulation::builder().engine(engine).build()))
}

/// What happened when, as lines such as `2.5 served`.
#[derive(Clone, Debug, Default)]
pub(crate) struct Log(Shared<Vec<String>>);

impl Log {
    pub(crate) fn add(&self, what: impl std::fmt::Display) {
        let line = format!("{} {what}", current_time());
        self.0.with(|lines| lines.push(line));
    }

    pub(crate) fn lines(&self) -> Vec<String> {
        self.0.get()
    }
}
