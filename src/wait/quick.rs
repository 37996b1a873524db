//! The short cut that the commonest calls take in their usual case.
//!
//! A general change borrows the kernel several times, since it may call the model's filters and observers in between, and
//! it looks again at all that could have changed. The usual case has neither need: an unobserved process asks, alone, for
//! something that has no filter. So the call borrows the kernel and locks the station once, and its rule does just what
//! is left. A rule that finds anything unusual changes nothing, and the call is made in the general way.
//!
//! Both ways give the same results, bit for bit. An observer switches the short cut off, which is how tests compare them.

use super::queue::{Key, Placement, Queue, Stage, Waiter};
use super::request::{PendingRequest, leave};
use super::station::{Rule, Station};
use super::{Wait, could_block};
use crate::engine;
use crate::error::SimResult;
use crate::kernel::{Kernel, Phase, QueuePlace, WaitId, WaitStyle};

/// What a rule has done with a request in the usual case.
pub(crate) enum Quick<T, R> {
    Served(T),
    /// It cannot be served, and has been counted as being in the queue.
    Queued(R, Placement),
}

enum Asked<T> {
    Served(T),
    Queued(Key, WaitId),
}

/// Takes a request out of its queue if the wait fails.
struct LeaveOnDrop<'a, R: Rule>(&'a Station<R>, Key, WaitId);

impl<R: Rule> Drop for LeaveOnDrop<'_, R> {
    #[inline(always)]
    fn drop(&mut self) {
        engine::peek(|kernel| kernel.end_wait(self.2));
        leave(self.0, self.1);
    }
}

impl<R: Rule> Station<R> {
    /// Lends out the state together with the kernel, if the caller is a process of this simulation on the fast path, and
    /// no reset is under way. `change` makes the whole change itself, and calls no code of the model's.
    #[inline(always)]
    pub(crate) fn quickly<T>(
        &self,
        change: impl FnOnce(&mut Kernel, &mut R, &mut Queue<R::Request>) -> Option<T>,
    ) -> Option<T> {
        engine::peek(
            #[inline(always)]
            |kernel| {
                if !(kernel.on_fast_path() && kernel.id == self.label.sim && kernel.phase == Phase::Normal) {
                    return None;
                }
                let (rule, queue) = &mut *self.state.try_lock()?;
                change(kernel, rule, queue)
            },
        )?
    }

    /// A whole wait, or `None` if the case is not the usual one.
    ///
    /// `ask` serves the request at once or says where it queues, and updates the statistics. After a wait, `deliver` counts
    /// it as served. If `deliver` finds the case unusual, the general code does that, and `output` makes the result.
    #[inline(always)]
    pub(crate) fn wait_quickly<T>(
        &self,
        ask: impl FnOnce(&Kernel, &mut R, &Queue<R::Request>) -> Option<Quick<T, R::Request>>,
        deliver: impl FnOnce(&Kernel, &mut R, &mut Waiter<R::Request>) -> Option<T>,
        output: fn(R::Request) -> T,
    ) -> Option<SimResult<T>> {
        if !could_block() {
            return None;
        }
        let asked = self.quickly(
            #[inline(always)]
            |kernel, rule, queue| {
                if !kernel.is_far_from_livelock() {
                    return None;
                }
                Some(match ask(kernel, rule, queue)? {
                    Quick::Served(result) => {
                        kernel.count_quick_wait();
                        Asked::Served(result)
                    }
                    Quick::Queued(request, placement) => {
                        let wait = kernel.begin_wait(WaitStyle::Plain, 1);
                        let key = queue.join(wait, kernel.now(), request, placement);
                        queue[key].has_queued = true;
                        kernel.add_place(wait, QueuePlace { station: self.index, key: key.0 });
                        kernel.mark_with_waiters(self.index);
                        Asked::Queued(key, wait)
                    }
                })
            },
        );
        let (key, wait) = match asked? {
            Asked::Served(result) => return Some(Ok(result)),
            Asked::Queued(key, wait) => (key, wait),
        };
        let leave_on_error = LeaveOnDrop(self, key, wait);
        if let Err(signal) = engine::suspend() {
            return Some(Err(signal));
        }
        std::mem::forget(leave_on_error);
        let delivered = self.quickly(
            #[inline(always)]
            |kernel, rule, queue| {
                let waiter = &mut queue[key];
                let result = if waiter.stage == Stage::Granted { deliver(kernel, rule, waiter) } else { None }?;
                queue.forget(key);
                kernel.end_wait(wait);
                Some(result)
            },
        );
        Some(Ok(delivered.unwrap_or_else(|| output(self.collect_slowly(key, wait)))))
    }

    #[inline(never)]
    fn collect_slowly(&self, key: Key, wait: WaitId) -> R::Request {
        engine::with(|kernel| kernel.end_wait(wait));
        PendingRequest::joined(self, key).collect().expect("a plain wait ends only with its claim")
    }
}
