//! Waiting for a variable to reach a level.

use super::{Variable, finite, integrator};
use crate::error::SimResult;
use crate::kernel::{ObjectKind, Tie, WaitId};
use crate::wait::{Key, Lane, PendingRequest, Queue, Rule, Station, Wait};
use std::fmt;

#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub(super) enum Goal {
    AtLeast,
    AtMost,
    /// To come back to the level. It turns into one of the others as soon as the variable is on one side.
    Return,
}

#[derive(Clone, Copy, Debug)]
pub(super) struct Watch {
    pub(super) level: f64,
    pub(super) goal: Goal,
}

/// The variable as its waiters last saw it.
#[derive(Default)]
pub(super) struct Watchers {
    value: f64,
    /// It has left this value and come back since then.
    returned: bool,
}

impl Rule for Watchers {
    type Request = Watch;
    const KIND: ObjectKind = ObjectKind::Variable;

    /// Each goes first, so waking them from the back lets them run in the order in which they came.
    fn serve(&mut self, queue: &mut Queue<Watch>) {
        let keys: Vec<Key> = queue.iter(Lane::Take).map(|(key, _)| key).collect();
        for key in keys.into_iter().rev() {
            let Watch { level, goal } = &mut queue[key].request;
            let reached = match *goal {
                Goal::AtLeast => self.value >= *level,
                Goal::AtMost => self.value <= *level,
                Goal::Return if self.value == *level => self.returned,
                Goal::Return => {
                    *goal = if self.value < *level { Goal::AtLeast } else { Goal::AtMost };
                    false
                }
            };
            if reached {
                let _ = queue.grant(key, Tie::First);
            }
        }
        self.returned = false;
    }

    /// This is the one place in which a variable hears of a reset while the clock still shows the old time.
    fn reset(&mut self, _queue: &mut Queue<Watch>) -> bool {
        integrator::stop_all();
        true
    }
}

impl Variable {
    /// Wakes those whose level it has reached.
    pub(super) fn wake(&self, returned: bool) {
        let value = self.value();
        self.0.watchers.update(|watchers, _| *watchers = Watchers { value, returned });
    }

    pub(super) fn watches(&self) -> Vec<Watch> {
        self.0.watchers.read(|_, queue| queue.iter(Lane::Take).map(|(_, waiter)| waiter.request).collect())
    }
}

/// The moment at which a [`Variable`] reaches a level, as something to [`Wait`] for, also under
/// [`timeout`](crate::timeout) and in [`first_of`](crate::first_of).
///
/// The waiter wakes at the crossing, which is found within the step, and sees exactly the level. It runs ahead of all
/// else that is due then. A level that is reached and left again within one step can be missed.
#[must_use = "nothing happens until this is waited for"]
pub struct Threshold<'a> {
    variable: &'a Variable,
    level: f64,
    pending: PendingRequest<Watchers, &'a Station<Watchers>>,
}

impl<'a> Threshold<'a> {
    pub(super) fn new(variable: &'a Variable, level: f64, goal: Goal) -> Threshold<'a> {
        Threshold { variable, level, pending: PendingRequest::new(&variable.0.watchers, Watch { level, goal }) }
    }
}

impl Wait for Threshold<'_> {
    type Output = ();

    fn enlist(&mut self, wait: WaitId) -> SimResult {
        finite("a threshold", self.level)?;
        crate::engine::with(|kernel| kernel.owns(self.variable.0.sim))?;
        self.variable.wake(false);
        self.pending.enlist(wait)
    }

    fn collect(&mut self) -> Option<()> {
        self.pending.collect().map(drop)
    }
}

impl fmt::Debug for Threshold<'_> {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.debug_struct("Threshold").field("variable", &self.variable.name()).field("level", &self.level).finish()
    }
}
