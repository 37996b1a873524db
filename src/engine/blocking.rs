//! What every blocking call does around its switch.
//!
//! 1. `may_block` refuses a caller that is no process or is inside a `with`, and returns any interrupt, timeout or
//!    termination that the process has not been told of.
//! 2. The kernel notes what the process waits for. If it is due next itself, it keeps the baton and goes on.
//! 3. `suspend` switches, and afterwards turns an interrupt, a timeout, a reset or a termination into the call's error.
//!
//! Nearly always there is nothing to refuse or tell. The kernel keeps one flag for that, so steps 1 and 3 each test it
//! inline, and leave the rest to a function that is not.

use super::baton::{TurnOutcome, allow_blocking, blocking_is_forbidden, borrow, call, with};
use super::{life, switch};
use crate::error::{FailureCause, SimError, SimResult, one_line, warn};
use crate::kernel::{Blocking, Kernel, Refusal, Tie, When};
use std::thread::panicking;

/// `hold`, with its common case inlined into the model.
#[inline(always)]
#[track_caller]
pub(crate) fn hold(delay: f64) -> SimResult {
    let blocking = match hold_quickly(delay) {
        Some(blocking) => blocking,
        None => prepare(|kernel| kernel.sleep(When::Delay(delay, Tie::Last)))?,
    };
    if blocking == Blocking::Suspend { suspend() } else { Ok(()) }
}

#[inline]
fn hold_quickly(delay: f64) -> Option<Blocking> {
    if blocking_is_forbidden() || panicking() {
        return None;
    }
    borrow().get()?.kernel.hold_quickly(delay)
}

/// A blocking call: `begin` says what the running process waits for, if it may block at all.
#[inline(always)]
#[track_caller]
pub(crate) fn block(begin: impl FnOnce(&mut Kernel) -> SimResult<Blocking>) -> SimResult {
    if prepare(begin)? == Blocking::Suspend { suspend() } else { Ok(()) }
}

#[inline(never)]
#[track_caller]
fn prepare(begin: impl FnOnce(&mut Kernel) -> SimResult<Blocking>) -> SimResult<Blocking> {
    may_block()?;
    call(begin)
}

/// Refuses a caller that is no process or must not block, and delivers what it has yet to be told.
#[inline]
#[track_caller]
pub(crate) fn may_block() -> SimResult {
    let on_fast_path = borrow().get().is_some_and(|baton| baton.kernel.on_fast_path());
    if on_fast_path && !blocking_is_forbidden() && !panicking() { Ok(()) } else { may_block_slowly() }
}

#[inline(never)]
#[track_caller]
fn may_block_slowly() -> SimResult {
    let lender_unwinding = borrow().get().is_some_and(|baton| baton.lender_unwinding);
    let verdict = call(|kernel| {
        if blocking_is_forbidden() && kernel.current().is_none_or(|caller| kernel.state(caller).is_some()) {
            return Err(kernel.misuse("nothing can block inside `with`: take the value out, then block"));
        }
        // A panic belongs to a thread, so a coroutine must not switch while one unwinds it. Threads follow suit.
        Ok(kernel.may_block(panicking() && !lender_unwinding))
    })?;
    match verdict {
        Ok(()) => Ok(()),
        Err(Refusal::Error(error)) => Err(error),
        Err(Refusal::Unwind) if cfg!(panic = "unwind") && !panicking() => {
            std::panic::resume_unwind(Box::new(life::ForcedUnwind))
        }
        Err(Refusal::Unwind) => Err(SimError::Terminated),
        Err(Refusal::Abandon) => abandon(),
    }
}

/// Hands the baton back, and returns when the process is resumed.
#[inline(always)]
pub(crate) fn suspend() -> SimResult {
    switch::suspend();
    if with(|kernel| kernel.on_fast_path()) { Ok(()) } else { resumed() }
}

#[inline(never)]
fn resumed() -> SimResult {
    with(Kernel::resumed)
}

/// Ends the running process without unwinding it. Its stack is leaked.
#[cold]
fn abandon() -> ! {
    let (me, name, time, terminated) = with(|kernel| {
        let me = kernel.current().expect("only a process is abandoned");
        (me, one_line(&kernel.name(me)), kernel.now(), kernel.state(me).is_none())
    });
    assert!(!borrow().held().stackless, "a destructor of {name} keeps blocking after it was terminated");
    warn(format_args!("{name} keeps blocking after it was terminated, and is abandoned at time {time}"));
    allow_blocking();
    if !terminated {
        life::record_failure(
            me.sim,
            FailureCause::Panic("a destructor kept blocking while the panic unwound it".to_owned()),
        );
    }
    life::finish(me.sim, false);
    borrow().held().outcome = TurnOutcome::Abandoned;
    switch::suspend();
    unreachable!("an abandoned process is never resumed")
}
