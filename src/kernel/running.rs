//! Who has control, and whether its blocking calls may skip their checks.

use super::{Kernel, NONE, RunState};

/// A blocking call must usually find out that its caller is a process, that nobody observes it, and that it has not been
/// terminated, interrupted or timed out. The *fast path* is one flag that says all of that. Only this type sets it, and
/// any change of who has control clears it. Clearing it needlessly costs only time.
pub(super) struct Running {
    /// The row of the process or event that has control, or `NONE`.
    slot: u32,
    fast_path: bool,
}

impl Running {
    pub(super) const NOBODY: Running = Running { slot: NONE, fast_path: false };

    #[inline(always)]
    pub(super) fn slot(&self) -> u32 {
        self.slot
    }

    /// Gives control to a row, or to `NONE`, and returns the one that had it.
    #[inline(always)]
    pub(super) fn replace(&mut self, slot: u32) -> u32 {
        std::mem::replace(self, Running { slot, fast_path: false }).slot
    }

    #[inline(always)]
    pub(super) fn leave_fast_path(&mut self) {
        self.fast_path = false;
    }
}

impl Kernel {
    /// Gives control to a process.
    #[inline(always)]
    pub(crate) fn enter(&mut self, slot: u32) {
        if self.observed() {
            return self.enter_without_fast_path(slot);
        }
        let row = self.row(slot);
        row.state = RunState::Running;
        self.running = Running { slot, fast_path: !row.may_have_signal };
    }

    /// Puts the running row, which must be a process, on the fast path if it may be.
    #[inline(always)]
    pub(super) fn try_fast_path(&mut self) {
        self.running.fast_path = !self.table.rows[self.running.slot].may_have_signal && !self.observed();
    }

    #[inline(always)]
    pub(crate) fn on_fast_path(&self) -> bool {
        debug_assert!(!self.running.fast_path || self.deserves_fast_path(), "the fast path is on when it must not be");
        self.running.fast_path
    }

    fn deserves_fast_path(&self) -> bool {
        let Some(row) = self.current().and_then(|process| self.find(process)) else { return false };
        let is_interrupted = row.extra.as_ref().is_some_and(|extra| !extra.interrupts.is_empty());
        !(self.observed() || row.terminated || row.signal.is_some() || is_interrupted || row.timeouts.one_has_expired())
    }
}
