//! The limit on what can happen without the clock moving.

use super::{Kernel, ProcessId, Tie};
use crate::error::SimError;
use crate::sort::sort_by;

/// Counts the entries run at the present instant.
pub(super) struct LivelockDetector {
    pub(super) count: u64,
    /// Past this count the scheduler takes a closer look.
    pub(super) watch_from: u64,
    chosen_limit: Option<u64>,
    limit: u64,
    suspects: Vec<String>,
}

/// The default limit is this, or ten entries for each row of the table if that is more.
const USUAL_LIMIT: u64 = 1_000_000;
/// The last entries before the limit supply the names for the error.
const WATCHED: u64 = 64;

impl LivelockDetector {
    pub(super) fn new(chosen_limit: Option<u64>) -> LivelockDetector {
        let limit = chosen_limit.unwrap_or(USUAL_LIMIT);
        LivelockDetector {
            count: 0,
            watch_from: limit.saturating_sub(WATCHED),
            chosen_limit,
            limit,
            suspects: Vec::new(),
        }
    }
}

impl Kernel {
    #[cold]
    pub(super) fn first_is_one_too_many(&mut self) -> bool {
        let name = self.calendar.first().map(|slot| self.name(self.id_at(slot)));
        self.one_too_many(|| name.unwrap_or_default())
    }

    /// Counts an activity that is not on the calendar towards the limit, and says whether it is over it.
    pub(crate) fn count_activity(&mut self, name: impl FnOnce() -> String) -> bool {
        self.livelock.count += 1;
        self.livelock.count > self.livelock.watch_from && self.one_too_many(name)
    }

    /// Counts a wait that was over at once, since a loop of those never hands the baton back. Near the limit, the caller
    /// is made due next and must suspend, so that the scheduler does the counting.
    #[inline]
    pub(crate) fn count_immediate_wait(&mut self, caller: ProcessId) -> bool {
        let near_the_limit = self.livelock.count >= self.livelock.watch_from;
        if near_the_limit {
            self.place_now(caller, Tie::First);
        } else {
            self.livelock.count += 1;
        }
        near_the_limit
    }

    /// Whether [`count_immediate_wait`](Self::count_immediate_wait) would only count.
    #[inline(always)]
    pub(crate) fn is_far_from_livelock(&self) -> bool {
        self.livelock.count < self.livelock.watch_from
    }

    #[inline(always)]
    pub(crate) fn count_quick_wait(&mut self) {
        self.livelock.count += 1;
    }

    fn one_too_many(&mut self, name: impl FnOnce() -> String) -> bool {
        let livelock = &mut self.livelock;
        if livelock.count == livelock.watch_from + 1 {
            livelock.limit = livelock.chosen_limit.unwrap_or(USUAL_LIMIT.max(10 * self.table.rows.len() as u64));
            livelock.suspects.clear();
        }
        if livelock.count + WATCHED > livelock.limit {
            let name = name();
            if !livelock.suspects.contains(&name) {
                livelock.suspects.push(name);
            }
        }
        livelock.count > livelock.limit
    }

    /// The error for too much activity at one instant. A run that goes on gets a new allowance.
    #[cold]
    pub(crate) fn livelock(&mut self) -> SimError {
        self.livelock.count = 0;
        let mut names = std::mem::take(&mut self.livelock.suspects);
        sort_by(&mut names, Ord::cmp);
        if names.len() > 8 {
            names.splice(8.., ["others".to_owned()]);
        }
        let (limit, names) = (self.livelock.limit, names.join(", "));
        let cause = format_args!(
            "more than {limit} things happened without the clock moving, the last of them in {names}; \
             if that is meant, raise `instant_limit` in the builder"
        );
        SimError::Livelock(self.fault(cause, None))
    }
}
