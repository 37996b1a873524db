//! The scheduler: takes the next entry off the event list, and hands its process the baton or runs its event.
//!
//! `run` and `step` share `dispatch`. In a run, a process that is itself due next keeps the baton and moves the clock,
//! so the loop does not see every entry. A step forbids that, and so do hooks and observers, which must see each one.

use super::{hooks, mailbox, stuck};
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

pub(super) fn run(until: Option<f64>) -> SimResult<Stop> {
    let _running = engine::begin_run();
    let horizon = until.unwrap_or(f64::MAX);
    begin(horizon);
    loop {
        if let Some(stop) = check(until)? {
            return Ok(stop);
        }
        let has_hooks = engine::with(|kernel| kernel.attention);
        match if has_hooks { run_attended_entries(horizon) } else { run_entries(horizon) } {
            Progress::Ran => {}
            Progress::NothingDue if mailbox::collect() => {}
            Progress::NothingDue => return conclude(until),
            Progress::Livelock => return Err(engine::with(Kernel::livelock)),
        }
    }
}

/// The hot loop. It runs entries until the scheduler has something else to see to.
#[inline(never)]
fn run_entries(horizon: f64) -> Progress {
    loop {
        let next = engine::with(
            #[inline(always)]
            |kernel| if kernel.attention { None } else { Some(kernel.next(horizon)) },
        );
        let Some(next) = next else { return Progress::Ran };
        let progress = dispatch(next);
        if progress != Progress::Ran {
            return progress;
        }
    }
}

pub(super) fn step() -> SimResult<bool> {
    let _running = engine::begin_run();
    begin(f64::NEG_INFINITY);
    let progress = if !engine::with(|kernel| kernel.attention) {
        run_entry(f64::MAX)
    } else if hooks::check_before_entry(None)?.is_none() {
        run_attended_entry(f64::MAX)
    } else {
        Progress::NothingDue
    };
    if progress == Progress::Livelock {
        return Err(engine::with(Kernel::livelock));
    }
    if engine::with(|kernel| kernel.attention)
        && let Some(failure) = engine::with(Kernel::take_failure)
    {
        return Err(failure);
    }
    Ok(progress == Progress::Ran)
}

#[inline(always)]
fn begin(skip_until: f64) {
    engine::with(|kernel| kernel.begin_run(skip_until));
    if engine::with(|kernel| kernel.attention) {
        hooks::run_begins();
    }
}

/// Sees to failures, requests to stop and hooks, if there may be any. `Some` ends the run.
#[inline(always)]
fn check(until: Option<f64>) -> SimResult<Option<Stop>> {
    if engine::with(|kernel| kernel.attention) { hooks::check_before_entry(until) } else { Ok(None) }
}

#[derive(PartialEq)]
enum Progress {
    Ran,
    NothingDue,
    Livelock,
}

/// Runs the first entry, if it is due by `horizon`.
#[inline(never)]
fn run_entry(horizon: f64) -> Progress {
    dispatch(engine::with(
        #[inline(always)]
        |kernel| kernel.next(horizon),
    ))
}

/// The same while the scheduler's attention is called for, as it always is when ties are varied.
#[inline(always)]
fn run_attended_entry(horizon: f64) -> Progress {
    #[cfg(feature = "analysis")]
    if engine::with(|kernel| kernel.varies_ties()) {
        return run_planned_entry(horizon);
    }
    run_entry(horizon)
}

/// The same in a run, which may go on to further entries if ties are all that it must attend to.
#[inline(always)]
fn run_attended_entries(horizon: f64) -> Progress {
    #[cfg(feature = "analysis")]
    if engine::with(|kernel| kernel.varies_ties() && !hooks::are_there(kernel)) {
        return run_planned_entries(horizon);
    }
    run_attended_entry(horizon)
}

#[cfg(feature = "analysis")]
#[inline(never)]
fn run_planned_entries(horizon: f64) -> Progress {
    engine::with(|kernel| kernel.attention = false);
    let mut progress = Progress::Ran;
    while progress == Progress::Ran && !engine::with(|kernel| kernel.attention) {
        progress = run_planned_entry(horizon);
    }
    engine::with(Kernel::call_scheduler);
    progress
}

#[cfg(feature = "analysis")]
#[inline(never)]
fn run_planned_entry(horizon: f64) -> Progress {
    /// A model that swallows the error this often, and steps on, is unwound by force.
    const REFUSALS: u64 = 100;
    match engine::with(|kernel| kernel.next_by_plan(horizon)) {
        Ok(next) => {
            let progress = dispatch(next);
            engine::with(Kernel::end_planned_turn);
            progress
        }
        Err(..REFUSALS) => Progress::Ran,
        Err(_) => std::panic::resume_unwind(Box::new("the run does not end, and the model ignores its errors")),
    }
}

#[inline(always)]
fn dispatch(next: Next) -> Progress {
    match next {
        Next::Process(slot) => engine::resume(slot),
        Next::Action(slot, action) => occur(slot, action),
        Next::Timeout(slot) => time_out(slot),
        Next::Nothing => return Progress::NothingDue,
        Next::Livelock => return Progress::Livelock,
    }
    Progress::Ran
}

#[inline(never)]
fn occur(slot: u32, action: Arc<dyn Action>) {
    let sim = engine::with(|kernel| {
        kernel.enter_without_fast_path(slot);
        kernel.id
    });
    if let Err(cause) = engine::catch_panic(sim, || action.occur()) {
        engine::record_failure(sim, cause);
    }
    if let Some(event) = engine::with(Kernel::leave_action) {
        engine::discard(sim, event);
    }
}

#[inline(never)]
fn time_out(slot: u32) {
    let process = engine::with(|kernel| {
        kernel.enter_without_fast_path(slot);
        kernel.expire()
    });
    if let Some(process) = process {
        engine::lend(process);
    }
    engine::with(Kernel::leave_action);
}

#[inline(never)]
fn conclude(until: Option<f64>) -> SimResult<Stop> {
    let more_is_due = engine::with(|kernel| kernel.next_time().is_finite());
    let stop = if more_is_due { Ok(Stop::TimeReached) } else { stuck::explain() };
    // The explanation asks the model's own rules, which can panic.
    engine::with(Kernel::take_failure).map_or(Ok(()), Err)?;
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
