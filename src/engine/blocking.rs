//! The process's side of a switch: may it block, suspending, and what it finds when it resumes.

use super::baton::{call, held, pinned, unpin, with, with_baton};
use super::fibers::Parting;
use super::{life, threads};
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
    if pinned() || panicking() {
        return None;
    }
    with_baton(
        #[inline(always)]
        |baton| baton?.kernel.hold_quickly(delay),
    )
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
    let calm = with_baton(|baton| baton.is_some_and(|baton| baton.kernel.calm()));
    if calm && !pinned() && !panicking() { Ok(()) } else { look_closely() }
}

#[inline(never)]
#[track_caller]
fn look_closely() -> SimResult {
    let lender_unwinding = with_baton(|baton| baton.is_some_and(|baton| baton.fibers.lender_unwinding));
    let verdict = call(|kernel| {
        if pinned() && kernel.current().is_none_or(|caller| kernel.life(caller).is_some()) {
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
    switch();
    if with(|kernel| kernel.calm()) { Ok(()) } else { resumed() }
}

#[inline(always)]
fn switch() {
    match held(|baton| baton.fibers.seat) {
        Some(seat) => seat.suspend(),
        None => drop(threads::suspend()),
    }
}

#[inline(never)]
fn resumed() -> SimResult {
    with(Kernel::resumed)
}

/// Ends the running process without unwinding it. Its stack is leaked.
#[cold]
fn abandon() -> ! {
    let (me, name, time, doomed) = with(|kernel| {
        let me = kernel.current().expect("only a process is abandoned");
        (me, one_line(&kernel.name(me)), kernel.now(), kernel.life(me).is_none())
    });
    assert!(!held(|baton| baton.fibers.stackless), "a destructor of {name} keeps blocking after it was terminated");
    warn(format_args!("{name} keeps blocking after it was terminated, and is abandoned at time {time}"));
    unpin();
    if !doomed {
        life::record_failure(
            me.sim,
            FailureCause::Panic("a destructor kept blocking while the panic unwound it".to_owned()),
        );
    }
    life::finish(me.sim, false);
    held(|baton| baton.fibers.parting = Parting::Abandoned);
    switch();
    unreachable!("an abandoned process is never resumed")
}
