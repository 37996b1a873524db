//! One life of a process, from the top of its body to the last of its destructors.
//!
//! Model code can panic, can make another simulation current, and can run again in any destructor of a value that it
//! owns. So the library calls it, and drops its values, only through `catch_panic`, with the kernel not borrowed.

use super::baton::{TurnOutcome, borrow, with};
use super::simulations::enter;
use crate::error::{FailureCause, SimError, SimResult, message_of};
use crate::kernel::{Body, ProcessId, SimId};
use std::any::Any;
use std::panic::{AssertUnwindSafe, catch_unwind};

/// The payload with which a body that swallows `Terminated` is unwound.
pub(super) struct ForcedUnwind;

/// Runs the body of the process that has just been given a fiber.
#[inline(always)]
pub(super) fn run_process() {
    let (sim, body) = with(|kernel| (kernel.id, kernel.start()));
    let outcome = catch_panic(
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
    borrow().held().outcome = TurnOutcome::Ended;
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
pub(crate) fn end_unstarted(who: ProcessId) {
    out_of_turn(true, || {
        with(|kernel| kernel.enter(who.slot));
        finish(who.sim, false);
    });
}

/// Drops what the running process still owns, and takes control away from it.
#[inline]
pub(super) fn finish(sim: SimId, restarts: bool) {
    while let Some(take_leftovers) = with(|kernel| kernel.take_leftovers(restarts)) {
        discard(sim, take_leftovers);
    }
    with(|kernel| kernel.end(restarts));
}

/// Runs model code and catches its panic. The code may have made another simulation current, so `sim` is entered again.
#[inline(always)]
pub(crate) fn catch_panic(sim: SimId, model: impl FnOnce() -> SimResult) -> Result<(), FailureCause> {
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
    let dropped = catch_panic(sim, || {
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

/// Runs destructors that must not suspend the caller: they run as the main program would.
pub(crate) fn as_main_program(f: impl FnOnce()) {
    out_of_turn(false, f);
}

/// Sets aside whoever has control while `turn` gives it to another.
pub(super) fn out_of_turn(stackless: bool, turn: impl FnOnce()) {
    let was_panicking = std::thread::panicking();
    let (lender, yielder, was_stackless, unwinding) = {
        let mut baton = borrow();
        let baton = baton.held();
        let was_stackless = std::mem::replace(&mut baton.stackless, stackless);
        let unwinding = baton.lender_unwinding;
        baton.update_lender_unwinding();
        (baton.kernel.begin_lending(), baton.yielder, was_stackless, unwinding)
    };
    turn();
    let mut baton = borrow();
    let baton = baton.held();
    baton.kernel.end_lending(lender);
    (baton.yielder, baton.stackless) = (yielder, was_stackless);
    baton.lender_unwinding = unwinding || (baton.lender_unwinding && !was_panicking);
}
