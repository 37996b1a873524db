//! One life of a process, from the top of its body to the last of its destructors.
//!
//! Model code can panic, can make another simulation current, and can run again in any destructor of a value that it
//! owns. So the library calls it, and drops its values, only inside `catch_unwind`, with the kernel not borrowed.

use super::baton::{TurnOutcome, borrow, with};
use super::simulations::enter;
use crate::error::{FailureCause, SimError, SimResult, message_of};
use crate::kernel::{Kernel, ProcessId, SimId};
use std::any::Any;
use std::panic::{AssertUnwindSafe, catch_unwind};

/// The payload with which a body that swallows `Terminated` is unwound.
pub(super) struct ForcedUnwind;

/// Runs the body of the process that has just been given a fiber.
#[inline(always)]
pub(super) fn run_process() {
    let (sim, closure) = with(|kernel| (kernel.id, kernel.take_closure()));
    // The result stays in the closure unless it is an error, so that the usual end copies nothing.
    let mut error = None;
    let panic = catch_unwind(AssertUnwindSafe(
        #[inline(always)]
        || {
            let result = match closure {
                Some(closure) => closure.run(),
                None => run_object(),
            };
            if let Err(returned) = result {
                error = Some(returned);
            }
        },
    ));
    if !(panic.is_ok() && error.is_none() && end_quickly(sim)) {
        conclude(sim, error, panic.err());
    }
}

#[inline(always)]
fn end_quickly(sim: SimId) -> bool {
    let mut baton = borrow();
    let Some(baton) = baton.get().filter(|baton| baton.kernel.id == sim) else { return false };
    let ended = baton.kernel.end_quickly();
    if ended {
        baton.outcome = TurnOutcome::Ended;
    }
    ended
}

#[inline(never)]
fn run_object() -> SimResult {
    match with(Kernel::typed_body) {
        Some(object) => (object.class.live)(&*object.value),
        None => Err(SimError::bare_misuse("it became due before its constructor had returned")),
    }
}

#[inline(never)]
fn conclude(sim: SimId, error: Option<SimError>, panic: Option<Box<dyn Any + Send>>) {
    let cause = panic.map(cause_of_panic).or(error.map(FailureCause::Error));
    // The body may have made another simulation current.
    enter(sim);
    let restarts = match cause {
        None | Some(FailureCause::Error(SimError::Terminated)) => false,
        Some(FailureCause::Error(SimError::Restart)) => with(|kernel| kernel.can_restart()),
        Some(cause) => {
            record_failure(sim, cause);
            false
        }
    };
    finish(sim, restarts);
    borrow().held().outcome = TurnOutcome::Ended;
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
    with(|kernel| {
        kernel.end_role();
        kernel.end(restarts);
    });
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
