//! The scheduler: takes the next entry off the event list, and hands its process the baton or runs its event.

use super::stuck;
use crate::engine;
use crate::error::{SimResult, Waiting};
use crate::kernel::{Action, Kernel, Next};
use std::{fmt, sync::Arc};

/// Why a run returned.
#[derive(Clone, Debug, PartialEq)]
#[non_exhaustive]
pub enum Stop {
    /// Nothing is left to run, and nobody waits for anything.
    Finished,
    /// Nothing is left to run, but these processes still wait. That may be as it should, like a server at an empty
    /// inbox; processes that wait for one another in a cycle are an error instead.
    Stuck(Vec<Waiting>),
    /// `run_until` has reached its time, and more is due later.
    TimeReached,
    /// The model called [`main_resume`].
    MainResumed,
    /// A [`Controller`](crate::Controller) stopped the run.
    Stopped,
}

impl fmt::Display for Stop {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        match self {
            Stop::Finished => f.write_str("nothing is left to run"),
            Stop::Stuck(waiting) => {
                f.write_str("nothing is left to run, but")?;
                waiting.iter().try_for_each(|waiting| write!(f, "\n  {waiting}"))
            }
            Stop::TimeReached => f.write_str("the end of the run was reached"),
            Stop::MainResumed => f.write_str("the model resumed the main program"),
            Stop::Stopped => f.write_str("the run was stopped from outside"),
        }
    }
}

/// Code that the scheduler thread runs before each entry, and before it finds that there is none. It may take its
/// time. While there is a hook, every process hands the baton back at every blocking call.
pub(crate) trait Hook: Send + Sync {
    /// `until` is the time at which the run ends, if it has one.
    fn before_entry(&self, until: Option<f64>) -> SimResult<Flow>;

    fn run_begins(&self) {}

    /// Tells the first hook that all have let the run go on.
    fn run_proceeds(&self, _until: Option<f64>) -> SimResult {
        Ok(())
    }

    /// A hook that can hold the run up comes after those that complete an instant.
    fn comes_last(&self) -> bool {
        false
    }
}

#[derive(Debug)]
pub(crate) enum Flow {
    Proceed,
    /// Proceed, in the middle of something that the hooks that come last must not interrupt.
    Hurry,
    /// The hook has run model code, so everything is looked at anew.
    Again,
    Stop(Stop),
}

#[derive(Default)]
struct Hooks(Vec<Arc<dyn Hook>>);

pub(crate) fn add_hook(kernel: &mut Kernel, hook: Arc<dyn Hook>) {
    let Hooks(hooks) = kernel.extension();
    hooks.push(hook);
    hooks.sort_by_key(|hook| hook.comes_last());
    kernel.call_scheduler();
}

/// Adds the hook that comes before all others: the three-phase executive.
pub(crate) fn add_first_hook(kernel: &mut Kernel, hook: Arc<dyn Hook>) {
    kernel.extension::<Hooks>().0.insert(0, hook);
    kernel.call_scheduler();
}

pub(super) fn run(until: Option<f64>) -> SimResult<Stop> {
    let _running = engine::Running::new();
    let horizon = until.unwrap_or(f64::MAX);
    begin(horizon);
    loop {
        if engine::with(|kernel| kernel.attention)
            && let Some(stop) = attend(until)?
        {
            return Ok(stop);
        }
        if !run_entry(horizon)? {
            return conclude(until);
        }
    }
}

pub(super) fn step() -> SimResult<bool> {
    let _running = engine::Running::new();
    begin(f64::NEG_INFINITY);
    let stepped = attend(None)?.is_none() && run_entry(f64::MAX)?;
    engine::with(Kernel::take_failure).map_or(Ok(stepped), Err)
}

fn begin(skip_until: f64) {
    engine::begin_run();
    let hooks = engine::with(|kernel| {
        kernel.begin_run(skip_until);
        kernel.extension::<Hooks>().0.clone()
    });
    hooks.iter().for_each(|hook| hook.run_begins());
}

/// False if nothing is due by `horizon`.
#[inline(always)]
fn run_entry(horizon: f64) -> SimResult<bool> {
    match engine::with(
        #[inline(always)]
        |kernel| kernel.next(horizon),
    ) {
        Next::Process(slot) => engine::resume(slot),
        Next::Action(slot, action) => occur(slot, action),
        Next::Nothing => return Ok(false),
        Next::Livelock => return Err(engine::with(Kernel::livelock)),
    }
    Ok(true)
}

#[inline(never)]
fn occur(slot: u32, action: Arc<dyn Action>) {
    let sim = engine::with(|kernel| {
        kernel.enter_action(slot);
        kernel.id
    });
    if let Err(cause) = engine::guarded(sim, || action.occur()) {
        engine::record_failure(sim, cause);
    }
    let event = engine::with(Kernel::leave_action);
    engine::discard(sim, event);
}

/// Sees to failures, requests to stop and hooks. `Some` ends the run.
#[inline(never)]
fn attend(until: Option<f64>) -> SimResult<Option<Stop>> {
    let (mut index, mut hurry, mut first) = (0, false, None::<Arc<dyn Hook>>);
    loop {
        let hook = engine::with(|kernel| {
            if let Some(failure) = kernel.take_failure() {
                return Err(Err(failure));
            }
            if kernel.main_resumed {
                return Err(Ok(Some(Stop::MainResumed)));
            }
            let Some(hook) = kernel.extension::<Hooks>().0.get(index).cloned() else {
                kernel.attention = index > 0;
                return Err(Ok(None));
            };
            kernel.call_scheduler();
            Ok(hook)
        });
        match hook {
            Err(Ok(None)) => return first.map_or(Ok(()), |hook| hook.run_proceeds(until)).map(|()| None),
            Err(verdict) => return verdict,
            Ok(hook) if hurry && hook.comes_last() => index += 1,
            Ok(hook) => {
                let flow = hook.before_entry(until)?;
                if index == 0 {
                    first = Some(hook);
                }
                match flow {
                    Flow::Proceed => index += 1,
                    Flow::Hurry => (index, hurry) = (index + 1, true),
                    Flow::Again => (index, hurry) = (0, false),
                    Flow::Stop(stop) => return Ok(Some(stop)),
                }
            }
        }
    }
}

#[inline(never)]
fn conclude(until: Option<f64>) -> SimResult<Stop> {
    let more_is_due = engine::with(|kernel| kernel.next_time().is_finite());
    let stop = if more_is_due { Ok(Stop::TimeReached) } else { stuck::explain() };
    if let Some(time) = until {
        engine::with(|kernel| kernel.pass_time(time));
    }
    stop
}

/// Makes the run return [`Stop::MainResumed`] once the caller suspends or ends. Outside a run it does nothing.
///
/// # Panics
/// If there is no simulation on this thread.
#[doc(alias = "mainResume", alias = "stop")]
#[track_caller]
pub fn main_resume() {
    engine::with(|kernel| {
        kernel.main_resumed = true;
        kernel.call_scheduler();
    });
}

/// The event list as text: a line with the time and the name of each entry, in the order in which they will run.
///
/// ```
/// # use baton_sim::prelude::*;
/// let _sim = Simulation::new();
/// spawn(|| Ok(())).named("late").reactivate_at(2.5)?;
/// spawn(|| Ok(())).named("early");
/// assert_eq!(print_queue(), "0 : early\n2.5 : late\n");
/// # SimResult::Ok(())
/// ```
///
/// # Panics
/// If there is no simulation on this thread.
#[doc(alias = "printQueue")]
#[must_use = "this returns the text: print it with `print!`"]
#[track_caller]
pub fn print_queue() -> String {
    engine::with(|kernel| {
        let line = |id| Some(format!("{} : {}\n", kernel.due(id)?, kernel.name(id)));
        kernel.scheduled().into_iter().filter_map(line).collect()
    })
}
