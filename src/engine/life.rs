//! One life of a process, from the top of its body to the last of its destructors.

use super::baton::{enter, held, with};
use super::fibers::{Parting, out_of_turn};
use crate::error::{FailureCause, SimError, SimResult, message_of};
use crate::kernel::{Body, ProcessId, SimId};
use std::any::Any;
use std::panic::{AssertUnwindSafe, catch_unwind};

/// The payload with which a body that swallows `Terminated` is unwound.
pub(super) struct ForcedUnwind;

/// Runs the body of the process that has just been given a fiber.
#[inline(always)]
pub(super) fn live() {
    let (sim, body) = with(|kernel| (kernel.id, kernel.start()));
    let outcome = guarded(
        sim,
        #[inline(always)]
        || match body {
            Body::Closure(closure) => closure(),
            other => run_object(other),
        },
    );
    if !(outcome.is_ok() && with(|kernel| kernel.end_quickly())) {
        conclude(sim, outcome);
    }
    held(|baton| baton.fibers.parting = Parting::Ended);
}

#[inline(never)]
fn run_object(body: Body) -> SimResult {
    match body {
        Body::Typed(object) => (object.class.live)(&*object.value),
        _ => Err(SimError::bare_misuse("it became due before its constructor had returned")),
    }
}

#[inline(never)]
fn conclude(sim: SimId, outcome: Result<(), FailureCause>) {
    let restarts = match outcome {
        Ok(()) | Err(FailureCause::Error(SimError::Terminated)) => false,
        Err(FailureCause::Error(SimError::Restart)) => with(|kernel| kernel.can_restart()),
        Err(cause) => {
            record_failure(sim, cause);
            false
        }
    };
    finish(sim, restarts);
}

/// Ends a process that has not started. Its destructors run on the caller's stack, but as the process.
pub(crate) fn bury(who: ProcessId) {
    out_of_turn(true, || {
        with(|kernel| kernel.enter(who.slot));
        finish(who.sim, false);
    });
}

/// Drops what the running process still owns, and takes control away from it.
#[inline]
pub(super) fn finish(sim: SimId, restarts: bool) {
    while let Some(remains) = with(|kernel| kernel.remains(restarts)) {
        discard(sim, remains);
    }
    with(|kernel| kernel.end(restarts));
}

/// Runs model code and catches its panic. The code may have made another simulation current, so `sim` is entered again.
#[inline(always)]
pub(crate) fn guarded(sim: SimId, model: impl FnOnce() -> SimResult) -> Result<(), FailureCause> {
    let outcome = match catch_unwind(AssertUnwindSafe(model)) {
        Ok(result) => result.map_err(FailureCause::Error),
        Err(payload) => Err(cause_of_panic(payload)),
    };
    enter(sim);
    outcome
}

#[cold]
fn cause_of_panic(payload: Box<dyn Any + Send>) -> FailureCause {
    if payload.is::<ForcedUnwind>() {
        FailureCause::Error(SimError::Terminated)
    } else {
        FailureCause::Panic(message_of(payload))
    }
}

/// Drops values of the model's. A panic in their destructors is a failure of whoever has control.
#[inline]
pub(crate) fn discard<T>(sim: SimId, values: T) {
    let dropped = guarded(sim, || {
        drop(values);
        Ok(())
    });
    if let Err(cause @ FailureCause::Panic(_)) = dropped {
        record_failure(sim, cause);
    }
}

/// Makes the run return the failure of whoever has control, unless there was an earlier one.
#[cold]
pub(crate) fn record_failure(sim: SimId, cause: FailureCause) {
    if let Some(later) = with(|kernel| kernel.fail(cause)) {
        discard(sim, later);
    }
}
