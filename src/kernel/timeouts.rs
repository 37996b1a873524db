//! The `timeout`s that a process is in, and the events at which they run out. None of it allocates.

use super::{Body, Kernel, Phase, Position, ProcessId, RunState, Signal, Tie};

#[derive(Clone, Copy)]
pub(super) struct Timeouts {
    /// How many it is in.
    depth: u32,
    /// The depth of the outermost that has run out, from 0, or `u32::MAX`. Those inside that one no longer matter.
    run_out: u32,
}

impl Timeouts {
    pub(super) const NONE: Timeouts = Timeouts { depth: 0, run_out: u32::MAX };

    pub(super) fn is_in_one(self) -> bool {
        self.depth > 0
    }

    pub(super) fn one_has_run_out(self) -> bool {
        self.run_out != u32::MAX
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

    /// Closes the innermost `timeout` of a process, and says whether it is the outermost that has run out.
    #[inline]
    pub(crate) fn close_timeout(&mut self, timeout: Timeout) -> bool {
        // Its body has nothing to drop.
        std::mem::forget(self.cancel_action(timeout.event));
        let row = self.row(timeout.process.slot);
        if !row.terminated {
            row.refusals = 0;
        }
        row.timeouts.depth -= 1;
        let has_run_out = row.timeouts.run_out == row.timeouts.depth;
        if has_run_out {
            row.timeouts.run_out = u32::MAX;
        }
        has_run_out
    }

    /// Marks the `timeout` whose event has control as run out, and returns its process if that must be resumed for it.
    pub(crate) fn expire(&mut self) -> Option<ProcessId> {
        let event = self.actor()?;
        let Body::Timeout { slot, serial, depth } = self.row(event.slot).body else { return None };
        let who = ProcessId { sim: self.id, slot, serial };
        if self.yield_to_earlier_tie() || self.state(who) != Some(RunState::Suspended) || self.phase != Phase::Normal {
            return None;
        }
        self.mark_signalled(who);
        let timeouts = &mut self.row(slot).timeouts;
        timeouts.run_out = timeouts.run_out.min(depth);
        if self.round_to_now(who) {
            // A tie goes to what the process waited for, and it cancels this event as it leaves the `timeout`. But
            // somebody may yet put it off.
            self.place_now(event, Tie::Last);
            return None;
        }
        self.signal(who, Signal::TimedOut);
        Some(who)
    }
}
