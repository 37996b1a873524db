//! Taking units away from their holders.

use super::holdings::{Holding, HoldingId};
use super::state::{ResourceState, UnitsRequest, event_name};
use crate::engine;
use crate::error::{Interrupt, SimError, SimResult};
use crate::kernel::{Action, Position, ProcessId, Step};
use crate::resource::discipline::Supply;
use crate::wait::{self, Deferred, Key, Lane, Queue, Station};
use std::fmt;
use std::sync::{Arc, Weak};

/// The cause of the interrupt that tells a holder that its units have been taken from it.
///
/// It ends the blocking call that the holder is in, or else its next one. A `hold` that ends at that very instant
/// still succeeds, and a holder that drops its guard before it blocks again never hears of the eviction.
/// `use_for` handles it, [on a request](super::Request::use_for) and [on a guard](super::Guard::use_for). Otherwise,
/// look for it like this:
///
/// ```
/// use baton_sim::prelude::*;
///
/// let sim = Simulation::new();
/// let bed = Resource::new(1).preemptive().named("bed");
/// let ward = bed.clone();
/// spawn(move || {
///     let _bed = ward.acquire()?;
///     match hold(10.0) {
///         Err(error) if Preempted::of(&error).is_some() => println!("sent home at {}", current_time()),
///         other => other?,
///     }
///     Ok(())
/// });
/// sim.run_until(4.0)?;
/// spawn(move || bed.request().priority(-1).use_for(3.0).map(drop));
/// sim.run()?;
/// assert_eq!(current_time(), 7.0);
/// # SimResult::Ok(())
/// ```
#[derive(Clone)]
pub struct Preempted {
    resource: String,
    by: Option<ProcessId>,
    held_for: f64,
    /// The priority that the holding had by then.
    pub(super) priority: i32,
    /// The address of the resource's station, which the guard keeps alive, and the holding there.
    pub(super) lost: (usize, HoldingId),
}

impl Preempted {
    /// The eviction that `error` tells of, if it is one.
    pub fn of(error: &SimError) -> Option<&Preempted> {
        match error {
            SimError::Interrupted(interrupt) => interrupt.cause(),
            _ => None,
        }
    }

    /// The name of the resource.
    pub fn resource(&self) -> &str {
        &self.resource
    }

    /// The process that got the units. `None` if they broke down, or the capacity dropped.
    pub fn by(&self) -> Option<ProcessId> {
        self.by
    }

    /// How long the units had been held.
    pub fn held_for(&self) -> f64 {
        self.held_for
    }
}

/// It ends the message of a run that failed because a holder passed this up.
impl fmt::Debug for Preempted {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        write!(f, "evicted from {} after holding it for {}", self.resource, self.held_for)
    }
}

type Notices = Vec<(Holding, Preempted)>;

impl ResourceState {
    /// Serves the line from the front. If it may, it evicts down to the capacity, and then for each request that can
    /// make room.
    pub(super) fn serve_with_evictions(&mut self, queue: &mut Queue<UnitsRequest>) {
        if !self.works_overtime {
            self.evict_excess(u64::MAX);
        }
        loop {
            if self.keeping.is_some() {
                self.return_displaced(queue);
            }
            if self.offers.is_some() && self.holds_queue_back(queue) {
                return;
            }
            let Some(first) = queue.first(Lane::Take) else { return };
            if self.paused || self.must_let_evicted_return(queue[first].request.options.priority) {
                return;
            }
            let mut notices = Notices::new();
            if queue.is_open(first) && Self::size(&queue[first].request) > self.spare(Lane::Take) {
                if !self.can_make_room(queue, first, self.capacity) {
                    return;
                }
                let (needed, asker) =
                    (self.shortfall(queue[first].request.options.units, self.capacity), queue[first].process());
                let victims = self.choose(needed, Some(asker));
                notices = self.evict(victims, Some(asker));
            }
            self.grant(queue, first);
            self.send(notices);
        }
    }

    /// Whether a request of this priority would be behind evicted work, once that has run and queued again.
    pub(super) fn must_let_evicted_return(&self, priority: i32) -> bool {
        !self.discipline.overtaking && self.returning.goes_before(priority)
    }

    /// Forgets an evicted holding that is not wanted back, and returns it if its holder had yet to be told.
    #[cold]
    pub(super) fn forget_evicted(&mut self, id: HoldingId) -> Option<Holding> {
        self.returning.remove(id);
        Some(self.notice_pending.remove(id)?.0)
    }

    /// Evicts from `most` of the units that are in use and not there, or more if a holding is larger.
    pub(super) fn evict_excess(&mut self, most: u64) {
        let excess = self.excess(self.capacity).min(most);
        if excess > 0 {
            let victims = self.choose(excess, None);
            self.evict_and_tell(victims);
        }
    }

    /// Evicts holdings whose units cannot work.
    pub(super) fn evict_and_tell(&mut self, victims: Vec<HoldingId>) {
        let notices = self.evict(victims, None);
        self.send(notices);
    }

    /// Whether a waiter would fit at this capacity, after evicting whom it may.
    pub(super) fn can_make_room(&mut self, queue: &Queue<UnitsRequest>, key: Key, capacity: u32) -> bool {
        let options = queue[key].request.options;
        let needed = self.shortfall(options.units, capacity);
        let may_evict = self.preemptive && options.preempts && needed <= self.in_use;
        if needed == 0 || !may_evict {
            return needed == 0;
        }
        let asker = queue[key].process();
        self.holdings.can_free(needed, options.priority, asker)
            && (self.keeping.is_none() || self.can_free_beside_kept(needed, options.priority, asker))
    }

    /// Some kept holdings would free nothing, so the others must do.
    #[cold]
    fn can_free_beside_kept(&mut self, needed: u64, priority: i32, asker: ProcessId) -> bool {
        let victims = self.choose(needed, Some(asker));
        let victims = victims.iter().filter_map(|&id| self.holdings.get(id)).map(|holding| holding.options);
        victims.filter(|theirs| theirs.priority > priority).map(|theirs| u64::from(theirs.units)).sum::<u64>() >= needed
    }

    /// The holdings that go to free `needed` units, the most deserving first. None of them is the `asker`'s.
    pub(super) fn choose(&mut self, needed: u64, asker: Option<ProcessId>) -> Vec<HoldingId> {
        let (mut chosen, mut freed) = (Vec::new(), 0);
        self.holdings.make_index();
        for (id, holding) in self.holdings.in_order_of_eviction() {
            if freed >= needed {
                break;
            }
            if (asker.is_none() || holding.holder != asker) && !self.is_no_victim(id, holding, asker) {
                freed += u64::from(holding.options.units);
                chosen.push((id, u64::from(holding.options.units)));
            }
        }
        // A large holding late in the order may have made earlier ones unnecessary.
        let victims = chosen.into_iter().rev().filter_map(|(id, units)| {
            let spared = freed - units >= needed;
            freed -= if spared { units } else { 0 };
            (!spared).then_some(id)
        });
        victims.collect()
    }

    /// Takes the units away, and returns the notices that are to be sent now.
    fn evict(&mut self, victims: Vec<HoldingId>, by: Option<ProcessId>) -> Notices {
        let mut notices = Notices::new();
        for id in victims {
            if self.holdings.get(id).is_some_and(|holding| holding.options.keeps) {
                self.evict_kept(id, by);
                continue;
            }
            let holding = self.remove_holding(id).expect("a victim holds units");
            let notice = self.notice_of(id, &holding, by);
            if holding.options.resumes_after_eviction {
                self.returning.insert(id, notice.priority);
            }
            if self.stats.is_live() && self.postpone_notice(id, &holding) {
                self.notice_pending.insert(id, (holding, notice));
            } else {
                notices.push((holding, notice));
            }
        }
        notices
    }

    pub(super) fn notice_of(&self, id: HoldingId, holding: &Holding, by: Option<ProcessId>) -> Preempted {
        let (held_for, priority) = (self.stats.now.since(holding.granted), holding.options.priority);
        Preempted { resource: self.name(), by, held_for, priority, lost: (self.station.as_ptr().addr(), id) }
    }

    /// A tie goes to what the holder waited for: if its `hold` ends at this instant, but for rounding, or it has yet to
    /// receive these units, it is told just after its turn, and not at all if it lets go of them then.
    pub(super) fn postpone_notice(&self, id: HoldingId, holding: &Holding) -> bool {
        let Some(holder) = holding.holder else { return false };
        let has_other_wait = holding.delivered && !engine::with(|kernel| kernel.places(holder)).is_empty();
        engine::with(|kernel| {
            let is_due = !has_other_wait && kernel.is_due_now_or_pull_forward(holder);
            let notice = || Arc::new(LateNotice(self.station.clone(), id));
            let position = Position::Beside { other: holder.slot, before: false };
            is_due.then(|| kernel.schedule_action(notice(), position)).is_some()
        })
    }

    /// Each victim runs ahead of the one told before it, and rejoins at the front: so the most deserving ends up first.
    fn send(&mut self, notices: Notices) {
        for (holding, notice) in notices {
            self.stats.count(|counts| &mut counts.evicted);
            self.emit(Step::Evicted, notice.lost.1, Some(&holding));
            if holding.delivered && !holding.options.resumes_after_eviction {
                self.end_visit(&holding);
            }
            let Some(victim) = holding.holder.filter(|_| self.stats.is_live()) else { continue };
            engine::with(|kernel| {
                if kernel.state(victim).is_some() {
                    kernel.interrupt(victim, Interrupt::because(notice));
                    // The caller may be half way through joining several queues, and keeps its places until it is told.
                    self.interrupted.extend((kernel.current() != Some(victim)).then_some(victim));
                }
            });
        }
    }

    /// Takes the victims out of the queues that they were in, and then does `next`. That runs other things' observers
    /// and filters, which may read this resource, so it is left until this is unlocked.
    #[cold]
    pub(super) fn withdraw_victims(&mut self, next: Option<Deferred>) -> Deferred {
        let victims = std::mem::take(&mut self.interrupted);
        Box::new(move || {
            victims.into_iter().for_each(wait::withdraw);
            next.into_iter().for_each(|deferred| deferred());
        })
    }
}

struct LateNotice(Weak<Station<ResourceState>>, HoldingId);

impl Action for LateNotice {
    fn occur(self: Arc<Self>) -> SimResult {
        if let Some(station) = self.0.upgrade() {
            station.update(|state, _| {
                let notices = state.notice_pending.remove(self.1).into_iter().collect();
                state.send(notices);
                state.give_notice_of_pause(self.1);
            });
        }
        Ok(())
    }

    fn name(&self) -> String {
        event_name("eviction from", &self.0)
    }
}
