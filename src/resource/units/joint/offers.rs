//! A resource's side of joint requests.

use super::Order;
use super::matcher::Matcher;
use super::needs::Horizon;
use crate::kernel::{ProcessId, Step};
use crate::ordered_map::OrderedMap;
use crate::resource::Timing;
use crate::resource::units::holdings::{Holding, HoldingId};
use crate::resource::units::request::Options;
use crate::resource::units::state::{ResourceState, UnitsRequest};
use crate::stats::Level;
use crate::wait::{Deferred, Key, Lane, Queue, Waiter};
use std::sync::Arc;

const FIRST: Order = (i32::MIN, (0, 0));
const LAST: Order = (i32::MAX, (u64::MAX, u32::MAX));

#[derive(Clone, Copy, PartialEq, Eq)]
enum Stage {
    /// It serves its own queue.
    Idle,
    /// The present change will end with an offer.
    Due,
    Offered,
}

/// What decides whether a joint request can have units.
#[derive(Clone, Copy)]
struct Supply {
    spare: u64,
    spare_in_some_shift: u64,
    /// The first of those whom nobody behind may pass.
    barrier: Order,
}

pub(crate) struct Offers {
    matcher: Arc<Matcher>,
    stage: Stage,
    /// As the joint requests last found it.
    seen: Supply,
    /// The classes of joint request that wait and could use it.
    pub(super) classes: Vec<u64>,
    /// How many of them wait for a change of shift here.
    pub(super) awaited: u32,
    has_new_shift: bool,
    /// The joint requests that may not be passed any more.
    reserved: OrderedMap<Order, ()>,
    /// While it is offered, its own waiters before this place are served all the same.
    pub(super) serves_before: Order,
    /// The request that is now joining is part of a joint one, which is met at once or not.
    newcomer: Option<bool>,
    /// The units that it has had in use. Unlike the statistics, this goes on through the end of the warm-up.
    usage: Level,
}

impl Offers {
    pub(in crate::resource::units) fn is_awaited(&self) -> bool {
        self.awaited > 0
    }

    pub(in crate::resource::units) fn has_newcomer(&self) -> bool {
        self.newcomer.is_some()
    }

    fn end(&mut self) {
        (self.stage, self.has_new_shift, self.serves_before) = (Stage::Idle, false, FIRST);
    }

    pub(in crate::resource::units) fn reset(&mut self) {
        self.end();
        self.matcher.reset();
    }
}

impl ResourceState {
    /// Whether nobody may pass the queue, as a request that overtakes or one that does not wait would.
    #[inline]
    pub(in crate::resource::units) fn forbids_passing(&self) -> bool {
        self.offers.as_ref().is_some_and(|offers| offers.stage != Stage::Idle || !offers.reserved.is_empty())
    }

    pub(super) fn begin_offers(&mut self, matcher: &Arc<Matcher>) {
        if self.offers.is_none() {
            self.stats.read_clock();
            self.offers = Some(Box::new(Offers {
                matcher: matcher.clone(),
                stage: Stage::Idle,
                seen: Supply { spare: 0, spare_in_some_shift: 0, barrier: FIRST },
                classes: Vec::new(),
                awaited: 0,
                has_new_shift: false,
                reserved: OrderedMap::new(),
                serves_before: FIRST,
                newcomer: None,
                usage: Level::new(self.stats.now, self.running() as f64),
            }));
            self.allows_quick_changes = false;
        }
    }

    /// The time for which its units have been in use in this round.
    pub(super) fn time_in_use(&mut self) -> f64 {
        self.stats.read_clock();
        self.offers.as_ref().map_or(0.0, |offers| offers.usage.until(self.stats.now).sum())
    }

    /// Evicted work, and the waiters of a queue that is last in, first out, go before joint requests of their priority.
    fn order_of(&self, waiter: &Waiter<UnitsRequest>) -> Order {
        let options = waiter.request.options;
        (options.priority, (if options.is_resumed() || self.discipline.lifo { 0 } else { waiter.arrival() }, 0))
    }

    /// The place of the first in its own queue.
    pub(super) fn first_waiter(&self, queue: &Queue<UnitsRequest>) -> Option<Order> {
        queue.first(Lane::Take).map(|first| self.order_of(&queue[first]))
    }

    fn first_reserved(&self) -> Order {
        self.offers.as_ref().and_then(|offers| offers.reserved.first()).map_or(LAST, |(order, ())| order)
    }

    fn supply(&self, queue: &Queue<UnitsRequest>) -> Supply {
        let mut barrier = if self.paused { FIRST } else { self.first_reserved() };
        if !self.discipline.overtaking {
            let returning = self.returning.most_urgent().map(|priority| (priority, (0, 0)));
            barrier = barrier.min(returning.unwrap_or(LAST)).min(self.first_waiter(queue).unwrap_or(LAST));
        }
        Supply { spare: self.spare_at(self.capacity), spare_in_some_shift: self.spare_at(self.peak()), barrier }
    }

    /// The units that a joint request could have, once those before it in this queue have had theirs.
    pub(super) fn room_for(&self, queue: &Queue<UnitsRequest>, order: Order, horizon: Horizon) -> u64 {
        let mut spare = match horizon {
            Horizon::Now => self.spare_at(self.capacity),
            Horizon::SomeShift => self.spare_at(self.peak()),
            Horizon::Ever => return self.most_units.map_or(u64::MAX, u64::from),
        };
        if spare == 0 || self.paused || self.must_let_evicted_return(order.0) || self.first_reserved() < order {
            return 0;
        }
        if self.discipline.overtaking && horizon == Horizon::SomeShift {
            return spare;
        }
        for (_, waiter) in queue.iter(Lane::Take).take_while(|(_, waiter)| self.order_of(waiter) < order) {
            match spare.checked_sub(waiter.request.options.units.into()) {
                Some(0) => return 0,
                Some(left) => spare = left,
                None if self.discipline.overtaking => {}
                None => return 0,
            }
        }
        spare
    }

    /// Whether the first in its own queue must leave the next word to joint requests. If it has more to give than they last
    /// found, that begins an offer.
    #[cold]
    pub(in crate::resource::units) fn holds_queue_back(&mut self, queue: &Queue<UnitsRequest>) -> bool {
        let (supply, first) = (self.supply(queue), self.first_waiter(queue).unwrap_or(LAST));
        let is_behind_reserved = self.first_reserved() < first;
        let Some(offers) = &mut self.offers else { return false };
        if offers.stage == Stage::Idle {
            let seen = offers.seen;
            let has_more = supply.spare > seen.spare
                || supply.spare_in_some_shift > seen.spare_in_some_shift
                || (supply.spare_in_some_shift > 0 && supply.barrier > seen.barrier);
            offers.has_new_shift &= !offers.classes.is_empty();
            if offers.has_new_shift || (has_more && !offers.classes.is_empty()) {
                offers.stage = Stage::Due;
            }
        }
        is_behind_reserved || (offers.stage != Stage::Idle && first >= offers.serves_before)
    }

    /// Whether the first in its own queue waits for a joint request, and so for no shift of its own.
    pub(in crate::resource::units) fn is_reserved_for_joint(&self, queue: &Queue<UnitsRequest>) -> bool {
        self.first_waiter(queue).is_some_and(|first| self.first_reserved() < first)
    }

    /// A shift that nobody has waited for cannot be all that a joint request lacks, and is no offer.
    #[cold]
    pub(in crate::resource::units) fn note_new_shift(&mut self, is_awaited: bool) {
        let spare = self.spare_at(self.capacity);
        if let Some(offers) = &mut self.offers {
            (offers.seen.spare, offers.has_new_shift) = (spare, offers.has_new_shift || is_awaited);
        }
    }

    /// Notes the end of a change. Says whether an offer follows at once, which may put the units to use again before the
    /// levels need show them as free.
    #[cold]
    pub(in crate::resource::units) fn note_change_for_offers(&mut self, queue: &Queue<UnitsRequest>) -> bool {
        let (now, running, supply) = (self.stats.now, self.running(), self.supply(queue));
        let Some(offers) = &mut self.offers else { return false };
        // What comes back where nobody can be served is offered with the next change.
        if self.stats.is_live() {
            offers.seen = supply;
        }
        offers.usage.set(now, running as f64);
        offers.stage == Stage::Due && !offers.has_new_shift
    }

    /// Makes the offer that is due, if one is, and then does `next`.
    #[cold]
    pub(in crate::resource::units) fn offer(&mut self, next: Option<Deferred>) -> Option<Deferred> {
        let Some(offers) = self.offers.as_mut().filter(|offers| offers.stage == Stage::Due) else { return next };
        offers.stage = Stage::Offered;
        self.station.upgrade().inspect(|station| station.mark_to_reset());
        let (matcher, station) = (offers.matcher.clone(), self.station.clone());
        let is_new_shift = std::mem::take(&mut offers.has_new_shift);
        Some(Box::new(move || {
            matcher.offer(station, is_new_shift);
            next.into_iter().for_each(|deferred| deferred());
        }))
    }

    /// Holds its queue back as if it had made an offer. False if it has nothing to give, or has made one.
    pub(super) fn join_offer(&mut self) -> bool {
        let joins = !self.is_offered() && self.spare_at(self.capacity) > 0;
        if let Some(offers) = self.offers.as_mut().filter(|_| joins) {
            offers.stage = Stage::Offered;
            self.station.upgrade().inspect(|station| station.mark_to_reset());
        }
        joins
    }

    pub(super) fn is_offered(&self) -> bool {
        self.offers.as_ref().is_some_and(|offers| offers.stage != Stage::Idle)
    }

    pub(super) fn end_offer(&mut self, queue: &Queue<UnitsRequest>) {
        let supply = self.supply(queue);
        if let Some(offers) = &mut self.offers {
            offers.seen = supply;
            offers.end();
        }
    }

    pub(super) fn set_reserved(&mut self, order: Order, is_reserved: bool) {
        match &mut self.offers {
            Some(offers) if is_reserved => offers.reserved.insert(order, ()),
            Some(offers) => _ = offers.reserved.remove(order),
            None => {}
        }
    }

    pub(super) fn expect_part(&mut self, is_met: Option<bool>) {
        self.offers.iter_mut().for_each(|offers| offers.newcomer = is_met);
    }

    /// Grants a newcomer that is part of a joint request, if that is met. False for any other newcomer.
    #[cold]
    pub(in crate::resource::units) fn admit_part(&mut self, queue: &mut Queue<UnitsRequest>, newcomer: Key) -> bool {
        let Some(is_met) = self.offers.as_ref().and_then(|offers| offers.newcomer) else { return false };
        if is_met {
            self.grant_part(queue, newcomer);
        }
        true
    }

    pub(super) fn grant_part(&mut self, queue: &mut Queue<UnitsRequest>, key: Key) {
        queue.grant_along(key);
        self.hand_over(&mut queue[key]);
    }

    /// Gives a unit to a pool's request. The wait is in the pool's statistics, so here it is served at once.
    pub(super) fn lend(&mut self, options: Options, holder: Option<ProcessId>) -> HoldingId {
        if options.keeps {
            self.keeping.get_or_insert_default();
        }
        let now = self.stats.now;
        let id = self.add_holding(Holding {
            holder,
            options,
            requested: now,
            granted: now,
            queued: false,
            delivered: false,
        });
        self.stats.add(Timing::Wait, 0.0);
        self.emit(Step::Served, id, None);
        id
    }
}
