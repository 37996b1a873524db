//! The ways out: terminating a process, resetting a simulation and closing it.
//!
//! Each resumes its victims one at a time, out of turn, so that their own `?` unwinds them.

use crate::engine;
use crate::error::{SimError, SimResult};
use crate::kernel::{Jolt, Kernel, Life, Note, Phase, ProcessId};

/// Dropping statics can make processes, and ending processes can make statics. A model that never stops is cut off.
const CLOSING_ROUNDS: usize = 100;

#[track_caller]
pub(crate) fn refuse_inside_with(verb: &str) -> SimResult {
    match engine::pinned() {
        true => Err(engine::misuse(format_args!(
            "`{verb}` cannot be called inside `with`: other processes may need the value"
        ))),
        false => Ok(()),
    }
}

#[track_caller]
pub(crate) fn terminate(victim: ProcessId) -> SimResult {
    refuse_inside_with("terminate")?;
    let (caller, caller_lived) = engine::call(|kernel| {
        kernel.owns(victim.sim)?;
        if kernel.life(victim).is_some() {
            kernel.note(Note::Terminates(victim));
        }
        Ok(caller_and_life(kernel))
    })?;
    end(victim);
    if caller == Some(victim) { Err(SimError::Terminated) } else { aftermath(caller, caller_lived) }
}

fn caller_and_life(kernel: &Kernel) -> (Option<ProcessId>, bool) {
    let caller = kernel.current();
    (caller, caller.is_some_and(|caller| kernel.life(caller).is_some()))
}

/// A victim that has control, or has lent it, is only marked.
pub(crate) fn end(victim: ProcessId) {
    let life = engine::with(|kernel| kernel.life(victim).inspect(|_| kernel.doom(victim)));
    match life {
        Some(Life::Suspended) => engine::lend(victim),
        Some(Life::Unstarted) => engine::bury(victim),
        Some(Life::Running) | None => {}
    }
}

/// The result of a call that has resumed others: they may have terminated the caller, or failed with no run to say so.
fn aftermath(caller: Option<ProcessId>, caller_lived: bool) -> SimResult {
    engine::with(|kernel| match caller {
        Some(caller) if caller_lived && kernel.life(caller).is_none() => Err(SimError::Terminated),
        _ if kernel.busy() || kernel.phase != Phase::Normal => Ok(()),
        _ => kernel.take_failure().map_or(Ok(()), Err),
    })
}

/// Begins a new round: restarts the processes and puts the clock back to 0.
///
/// Every suspended body gets [`Restart`](SimError::Restart), one at a time, in order of creation, while the clock
/// still shows the old time.
///
/// - A body that passes it up with `?` starts from the top when it is next activated.
/// - A spawned closure cannot start again, so it ends, also if it had not started.
/// - A body that handles it and blocks again stays passive there until it is activated.
/// - The caller gets no `Restart`, and goes on at time 0. The terminated stay terminated.
///
/// Afterwards the event list and all wait queues are empty. As in Java, streams run on, so that rounds differ, and
/// [`Shared`](crate::Shared) values, statics and tallies are left alone. Averages over time start again from their
/// present level.
///
/// # Errors
/// [`Terminated`](SimError::Terminated) if the caller is terminated meanwhile. Inside `with` or another reset,
/// nothing is reset.
#[track_caller]
pub fn reset() -> SimResult {
    refuse_inside_with("reset")?;
    let (sim, (caller, caller_lived)) = engine::call(|kernel| {
        let (caller, lives) = caller_and_life(kernel);
        if caller.is_some() && !lives {
            return Err(SimError::Terminated);
        }
        if kernel.phase != Phase::Normal {
            return Err(kernel.misuse("`reset` cannot be called while the simulation is being reset or dropped"));
        }
        kernel.note(Note::Resets);
        kernel.phase = Phase::Resetting;
        Ok((kernel.id, (caller, lives)))
    })?;
    for process in engine::with(|kernel| kernel.processes()) {
        engine::discard(sim, engine::with(|kernel| kernel.retract(process, |_| true)));
        if engine::with(|kernel| kernel.life(process)) == Some(Life::Suspended) {
            engine::with(|kernel| kernel.jolt(process, Jolt::Restart));
            engine::lend(process);
        }
    }
    discard_leftovers(Kernel::is_unstarted_closure);
    for station in engine::with(|kernel| kernel.stations()) {
        station.reset();
    }
    for process in engine::with(|kernel| kernel.processes()) {
        engine::discard(sim, engine::with(|kernel| kernel.retract(process, |_| true)));
    }
    engine::with(Kernel::rewind);
    aftermath(caller, caller_lived)
}

/// Ends the processes that `unwanted` picks and empties the calendar, until their destructors have added nothing.
fn discard_leftovers(unwanted: fn(&Kernel, ProcessId) -> bool) {
    loop {
        let (sim, events, victims) = engine::with(|kernel| {
            let mut victims = kernel.processes();
            victims.retain(|&process| unwanted(kernel, process));
            (kernel.id, kernel.clear_calendar(), victims)
        });
        if events.is_empty() && victims.is_empty() {
            return;
        }
        engine::discard(sim, events);
        victims.into_iter().for_each(end);
    }
}

/// Whether a reset is under way, which is while bodies handle their [`Restart`](SimError::Restart).
///
/// # Panics
/// If there is no simulation on this thread.
#[doc(alias = "isReset", alias = "simulationReset")]
#[track_caller]
pub fn is_reset() -> bool {
    engine::with(|kernel| kernel.phase == Phase::Resetting)
}

/// Ends every process, and drops all else of the model's while the simulation is still current.
pub(super) fn close() -> SimResult {
    let (sim, started) = engine::with(|kernel| {
        let started = engine::pinned() && kernel.processes().iter().any(|&id| kernel.life(id) == Some(Life::Suspended));
        (kernel.id, started)
    });
    if started {
        refuse_inside_with("drop")?;
    }
    engine::with(Kernel::dismiss_observers).into_iter().for_each(|observer| observer.finish());
    engine::with(|kernel| kernel.phase = Phase::Closing);
    for _ in 0..CLOSING_ROUNDS {
        discard_leftovers(|_, _| true);
        let statics = engine::with(|kernel| std::mem::take(&mut kernel.statics));
        if statics.is_empty() {
            break;
        }
        statics.into_iter().for_each(|value| engine::discard(sim, value));
    }
    engine::discard(sim, engine::with(|kernel| std::mem::take(&mut kernel.extensions)));
    discard_leftovers(|_, _| true);
    if let Some(failure) = engine::with(Kernel::take_failure) {
        eprintln!("baton-sim: while the simulation was being dropped, {failure}");
    }
    Ok(())
}
