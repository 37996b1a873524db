//! Notices that the scheduler thread is ending, after which no coroutine of it may be resumed.
//!
//! A body can block inside `LocalKey::with`. If its simulation is kept in another thread-local, that one's destructor
//! would resume it, perhaps after the value that it borrows has been destroyed. Rust has no call that says whether a
//! thread is ending, so two signs stand in for one:
//!
//! - A thread-local of ours has been destroyed. Thread-locals go in the reverse order of their first use, so this comes
//!   in time for a simulation that is kept in one that is older than the thread's first coroutine.
//! - On Unix, the thread has lost its signal stack, which the standard library takes away before any destructor runs.
//!
//! The second sign takes a system call, which costs as much as three entries of a run. `os/callers.rs` spares a loop of
//! `step` all but its first few.

use super::os;
use std::cell::Cell;

#[derive(Clone, Copy, PartialEq)]
enum Stage {
    NoCoroutineYet,
    Alive { had_signal_stack: bool },
    Ending,
}

struct Sentinel;

impl Drop for Sentinel {
    fn drop(&mut self) {
        STAGE.set(Stage::Ending);
    }
}

thread_local! {
    static STAGE: Cell<Stage> = const { Cell::new(Stage::NoCoroutineYet) };
    static SENTINEL: Sentinel = const { Sentinel };
}

/// Called for each new coroutine.
pub(super) fn watch() {
    if STAGE.get() == Stage::NoCoroutineYet {
        STAGE.set(Stage::Alive { had_signal_stack: os::has_signal_stack() });
        SENTINEL.with(|_| ());
    }
}

/// Costs a system call, unless `checked` shows that it was made from the same place before.
#[inline]
pub(super) fn has_begun(checked: &mut os::CheckedCallers) -> bool {
    match STAGE.get() {
        Stage::NoCoroutineYet => false,
        Stage::Alive { had_signal_stack } => had_signal_stack && !checked.check(os::has_signal_stack),
        Stage::Ending => true,
    }
}
