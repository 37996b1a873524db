//! The `timeout`s that a process is in, and the events at which they run out. None of it allocates.

use super::{Body, Kernel, Phase, Position, ProcessId, RunState, Signal, Tie};

#[derive(Clone, Copy)]
pub(super) struct Timeouts {
    /// How many it is in.
    depth: u32,
    /// The depth of the outermost that has run out, from 0, or `u32::MAX`. Those inside that one no longer matter.
    outermost_expired: u32,
}

impl Timeouts {
    pub(super) const NONE: Timeouts = Timeouts { depth: 0, outermost_expired: u32::MAX };

    pub(super) fn is_in_one(self) -> bool {
        self.depth > 0
    }

    pub(super) fn one_has_expired(self) -> bool {
        self.outermost_expired != u32::MAX
    }
}

/// A `timeout` that has been opened.
#[derive(Clone, Copy)]
pub(crate) struct Timeout {
    pub(crate) process: ProcessId,
    event: ProcessId,
}

impl Kernel {
    /// Opens a `timeout` of the running process, which runs out at `time`.
    #[inline]
    pub(crate) fn open_timeout(&mut self, time: f64) -> Timeout {
        let process = self.id_at(self.running.slot());
        let timeouts = &mut self.row(process.slot).timeouts;
        let depth = timeouts.depth;
        timeouts.depth += 1;
        let event = self.add_row(true);
        let body = &mut self.row(event.slot).body;
        std::mem::forget(std::mem::replace(body, Body::Timeout { slot: process.slot, serial: process.serial, depth }));
        self.place(event, Position::Time(time, Tie::Last));
        Timeout { process, event }
    }

    /// Closes the innermost `timeout` of a process, and says whether a `TimedOut` ends here: whether it has run
    /// out, and none around it has.
    #[inline]
    pub(crate) fn close_timeout(&mut self, timeout: Timeout) -> bool {
        // Its body has nothing to drop.
        std::mem::forget(self.cancel_action(timeout.event));
        let row = self.row(timeout.process.slot);
        if !row.terminated {
            row.refusals = 0;
        }
        row.timeouts.depth -= 1;
        let owns_expiry = row.timeouts.outermost_expired == row.timeouts.depth;
        if owns_expiry {
            row.timeouts.outermost_expired = u32::MAX;
        }
        owns_expiry
    }

    /// Marks the `timeout` whose event has control as run out, and returns its process if that must be resumed for it.
    pub(crate) fn expire(&mut self) -> Option<ProcessId> {
        let event = self.actor()?;
        let Body::Timeout { slot, serial, depth } = self.row(event.slot).body else { return None };
        let who = ProcessId { sim: self.id, slot, serial };
        if self.yield_to_delayed_tie() || self.state(who) != Some(RunState::Suspended) || self.phase != Phase::Normal {
            return None;
        }
        self.mark_signalled(who);
        let timeouts = &mut self.row(slot).timeouts;
        timeouts.outermost_expired = timeouts.outermost_expired.min(depth);
        if self.is_due_now_or_pull_forward(who) {
            // The process has been granted already, or its hold ends now, so that call succeeds. It cancels this event as
            // it leaves the `timeout`. The event stays behind it, in case another process reschedules it for later first.
            self.place_now(event, Tie::Last);
            return None;
        }
        self.signal(who, Signal::TimedOut);
        Some(who)
    }
}
