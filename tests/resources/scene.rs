//! Small scenarios with named actors, whose log is compared with what must happen.

use crate::support::{Log, on_every_engine};
pub(crate) use baton_sim::prelude::*;
use baton_sim::resource::{Guard, Request};
use std::fmt::Display;

/// A handle that every actor's closure can copy.
pub(crate) fn prop<T>(thing: T) -> &'static T {
    Box::leak(Box::new(thing))
}

pub(crate) struct Scene<'a> {
    pub(crate) sim: &'a Simulation,
    log: Log,
}

pub(crate) struct Actor {
    name: &'static str,
    log: Log,
}

impl Actor {
    pub(crate) fn say(&self, what: impl Display) {
        self.log.add(format_args!("{} {what}", self.name));
    }

    /// Logs how a wait ended, and passes up only what must end the process.
    pub(crate) fn tell<T>(&self, outcome: SimResult<T>) -> SimResult<Option<T>> {
        match outcome {
            Ok(value) => {
                self.say("ok");
                return Ok(Some(value));
            }
            Err(error) if Preempted::of(&error).is_some() => self.say("evicted"),
            Err(SimError::Interrupted(interrupt)) => self.say(interrupt.cause::<&str>().unwrap_or(&"interrupted")),
            Err(SimError::Balked) => self.say("balked"),
            Err(error) => return Err(error),
        }
        Ok(None)
    }

    /// Logs `in` once it has the units, and `evicted` if it loses them before `duration` is over.
    pub(crate) fn visit(&self, request: Request<'_>, duration: f64) -> SimResult {
        let _units: Guard = request.wait()?;
        self.say("in");
        hold(duration).or_else(|error| self.tell::<()>(Err(error)).map(drop))
    }

    /// Logs the end of a `use_for`.
    pub(crate) fn work(&self, request: Request<'_>, duration: f64) -> SimResult {
        let visit = request.use_for(duration)?;
        self.say(format_args!("done: served {} waited {}", visit.served(), visit.waited()));
        Ok(())
    }
}

impl Scene<'_> {
    /// An actor that begins at `time`, behind those added before it and ahead of all that the run schedules.
    pub(crate) fn at(
        &self,
        time: f64,
        name: &'static str,
        body: impl FnOnce(&Actor) -> SimResult + Send + 'static,
    ) -> ProcessId {
        let actor = Actor { name, log: self.log.clone() };
        let process = spawn(move || body(&actor)).named(name);
        process.cancel().and_then(|()| process.activate_at(time)).unwrap();
        process
    }

    /// Does something at `time`: either ahead of all else that will be due then, or behind it.
    pub(crate) fn tied(&self, time: f64, side: Side, act: impl FnOnce() -> SimResult + Send + 'static) {
        match side {
            Side::Ahead => self.at(time, "tie", move |_| act()),
            Side::Behind => self.at(time - 0.25, "tie", move |_| hold(0.25).and_then(|()| act())),
        };
    }

    /// Runs to the end, where nobody may be left waiting.
    #[track_caller]
    pub(crate) fn finish(&self) -> SimResult {
        assert_eq!(self.sim.run()?, Stop::Finished);
        Ok(())
    }
}

#[derive(Clone, Copy, Debug, PartialEq)]
pub(crate) enum Side {
    Ahead,
    Behind,
}

pub(crate) const SIDES: [Side; 2] = [Side::Ahead, Side::Behind];

/// The log of a scenario, which is the same on every engine.
#[track_caller]
pub(crate) fn play(script: impl Fn(&Scene<'_>) -> SimResult + Clone + Send + 'static) -> Vec<String> {
    on_every_engine(move |sim| {
        let scene = Scene { sim, log: Log::default() };
        script(&scene)?;
        Ok(scene.log.lines())
    })
}

/// The cause of a call that must be refused.
#[track_caller]
pub(crate) fn refusal<T>(outcome: SimResult<T>) -> String {
    match outcome {
        Err(SimError::Misuse(fault)) => fault.cause().to_owned(),
        Err(error) => panic!("not a refusal: {error}"),
        Ok(_) => panic!("not refused"),
    }
}

#[track_caller]
pub(crate) fn assert_figures(summary: &baton_sim::stats::Summary, expected: &[(&str, f64)]) {
    for &(figure, value) in expected {
        let found = summary.get(figure);
        assert!(found.is_some_and(|found| (found - value).abs() < 1e-9), "{figure} is not {value}:\n{summary}");
    }
}
