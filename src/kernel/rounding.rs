//! Times that differ only by rounding.
//!
//! Ten holds of 0.1 end at 0.9999999999999999, and twenty of 0.4 at 8.000000000000002. The calendar takes such times as
//! they are, as the Java libraries do. But a rounding error must not decide whether work is finished before a shift
//! ends, or whether a timeout runs out. So the code that makes such a decision first calls one of these.

use super::{Kernel, NONE, ProcessId, Tie};
use crate::error::warn;
use crate::event_list::Entry;
use std::cell::Cell;

/// No difference of more than this share of the time counts as rounding.
pub(super) const ROUNDING: f64 = 1e-11;

/// The largest difference from `time` that counts as rounding. It covers a million equal steps, and never a whole unit.
#[inline]
pub(crate) fn rounding(time: f64) -> f64 {
    (time * ROUNDING).min(1e-4)
}

/// The same for the order of entries. That is looked at all the time, so it must be far rarer by chance.
#[inline]
fn rounding_of_order(time: f64) -> f64 {
    (time * ROUNDING).min(1e-9)
}

/// A delay of less than this share of the time can be off by more than 0.5% of itself.
pub(super) const FINEST_DELAY: f64 = 2e-14;

/// The delays that the clock was too coarse for. A rare one is just a small draw, so only a cluster is reported.
#[derive(Clone, Copy, Default)]
pub(super) struct CoarseDelays {
    since: f64,
    count: u32,
}

const CLUSTER: u32 = 8;

impl Kernel {
    /// `time`, or the present if `time` is past only because something waited for an [`time_of_delayed_tie`](Self::time_of_delayed_tie).
    pub(crate) fn not_past_by_rounding(&self, time: f64) -> f64 {
        if self.calendar.was_skipped_for_tie(time, self.now) { self.now } else { time }
    }

    /// Whether a process is due now. One that only rounding makes due later is moved to now.
    pub(crate) fn is_due_now_or_pull_forward(&mut self, who: ProcessId) -> bool {
        let Some(due) = self.due(who).filter(|due| due - self.now <= rounding(self.now)) else { return false };
        if due > self.now {
            self.place_now(who, Tie::Last);
        }
        true
    }

    /// If entries that were scheduled before the running one come after it only by rounding, the time of the last.
    /// With exact arithmetic they would have run first.
    #[inline(always)]
    pub(crate) fn time_of_delayed_tie(&mut self) -> Option<f64> {
        let limit = self.now + rounding_of_order(self.now);
        if self.calendar.first_time() > limit || self.running.slot() == NONE {
            return None;
        }
        self.calendar.scheduled_earlier(self.now, limit)
    }

    /// Moves the running event behind an [`time_of_delayed_tie`](Self::time_of_delayed_tie), and says whether there was one.
    pub(crate) fn yield_to_delayed_tie(&mut self) -> bool {
        let Some((time, event)) = self.time_of_delayed_tie().zip(self.actor()) else { return false };
        self.place(event, super::Position::Time(time, Tie::Last));
        true
    }

    /// Makes the entry that a row has, or is about to get, at `time` a *roundable* one: an end of work or a change of
    /// capacity. Where only rounding sets it apart from other entries, it is moved so that they tie.
    #[inline]
    pub(crate) fn allow_rounding(&mut self, who: ProcessId, time: f64) {
        let slot = who.slot as usize;
        if slot >= self.roundable.len() {
            self.roundable.resize(slot + 1, (0, f64::NAN));
        }
        self.roundable[slot] = (who.serial, time);
    }

    /// Given the first entry of an instant, which has been taken off, returns the one that is to run instead.
    #[inline]
    pub(super) fn first_but_for_rounding(&mut self, first: Entry, until: f64) -> Entry {
        let limit = until.min(self.now + rounding_of_order(self.now));
        if self.calendar.first_time() > limit { first } else { self.gather_roundable_entries(first, limit) }
    }

    /// Moves each roundable entry up to `limit` to the time of the latest other entry that was scheduled before it, or
    /// else to the earliest. The others keep their times.
    #[inline(never)]
    fn gather_roundable_entries(&mut self, first: Entry, limit: f64) -> Entry {
        let (mut all_tie, mut was_in_group) = (true, false);
        self.calendar.visit_until(limit, &mut |entry| {
            all_tie &= entry.time() == first.time();
            was_in_group |= entry.rank() == first.rank();
        });
        if all_tie || was_in_group {
            return first;
        }
        let mut near = vec![first];
        self.calendar.visit_until(limit, &mut |entry| near.push(entry));
        near.sort_unstable_by_key(|entry| entry.rank());
        let is_roundable = |kernel: &Kernel, entry: Entry| {
            kernel.roundable.get(entry.slot() as usize) == Some(&(kernel.id_at(entry.slot()).serial, entry.time()))
                && !kernel.calendar.is_in_group(entry.slot())
        };
        let fixed = near.iter().filter(|&&entry| !is_roundable(self, entry));
        let mut time = fixed.map(|entry| entry.time()).reduce(f64::min).unwrap_or(self.now);
        self.calendar.retime(first, first.time());
        for entry in near {
            if is_roundable(self, entry) {
                self.calendar.retime(entry, time);
            } else {
                time = time.max(entry.time());
            }
        }
        let first = self.calendar.pop().expect("it has just been put back");
        self.advance(first.time());
        first
    }

    /// Warns, once, when the clock has too few digits left for the model's delays.
    #[cold]
    pub(super) fn note_fine_delay(&self, delay: f64) {
        let (cell, taken): (&Cell<_>, _) = (&self.coarse_delays, (self.now + delay) - self.now);
        let CoarseDelays { since, count } = cell.get();
        if count >= CLUSTER || (taken - delay).abs() <= 0.01 * delay {
            return;
        }
        let in_cluster = (self.now - since).abs() <= self.now * 1e-9;
        cell.set(if in_cluster {
            CoarseDelays { since, count: count + 1 }
        } else {
            CoarseDelays { since: self.now, count: 1 }
        });
        if cell.get().count == CLUSTER {
            let cause = format_args!(
                "the clock has too few digits for delays this short: one of {delay} takes {taken}, so the results are \
                 wrong; count time from a later origin, or run for less long"
            );
            warn(self.fault(cause, self.model_site()));
        }
    }
}
