//! How a resource serves its queue.

use super::Preempted;
use super::availability::Usage;
use super::backdating::History;
use super::failures::FailureIsDue;
use super::holdings::{Holding, HoldingId, Holdings, Returning};
use super::joint::Offers;
use super::keeping::Keeping;
use super::numbering::Numbering;
use super::request::Options;
use super::shifts::Shifts;
use super::wear::Wear;
use crate::engine;
use crate::error::{SimError, SimResult};
use crate::kernel::{Action, Details, GuardHistory, Measure, ObjectKind, Position, ProcessId, Step, Tie, WaitId};
use crate::ordered_map::OrderedMap;
use crate::resource::discipline::{Discipline, Supply};
use crate::resource::queue_stats::QueueStats;
use crate::resource::{Gauge, Timing};
use crate::stats::Timestamp;
use crate::wait::{Deferred, Key, Lane, Placement, Queue, Rule, Station, Waiter};
use std::collections::HashSet;
use std::sync::{Arc, Weak};

/// A request in the queue.
pub(crate) struct UnitsRequest {
    pub(super) options: Options,
    /// The holding that it lost, if it is evicted work.
    pub(super) resumes: Option<HoldingId>,
    /// What it was granted, and how long it had waited.
    pub(super) grant: Option<(HoldingId, f64)>,
}

pub(crate) struct ResourceState {
    pub(super) station: Weak<Station<ResourceState>>,
    pub(super) capacity: u32,
    /// The most that the capacity will ever be, if that is known.
    pub(super) most_units: Option<u32>,
    /// The units of all outages together, which may be more than there are.
    pub(super) down: u64,
    pub(super) in_use: u64,
    /// The part of `in_use` that has no holding.
    pub(super) unowned: u64,
    pub(super) holdings: Holdings,
    pub(super) numbering: Option<Box<Numbering>>,
    pub(super) keeping: Option<Box<Keeping>>,
    pub(super) wear: Option<Box<Wear>>,
    /// As of the last change, if it has either of those.
    pub(super) usage: Option<Box<Usage>>,
    /// There are none until a joint request or a pool names it.
    pub(super) offers: Option<Box<Offers>>,
    /// Holdings that have lost their units, and whose holders are to be told after their turn at this instant.
    pub(super) notice_pending: OrderedMap<HoldingId, (Holding, Preempted)>,
    pub(super) returning: Returning,
    /// Units have come back a rounding error too early, so nobody is served until a `ServeAgain` occurs.
    pub(super) paused: bool,
    /// What the request that is now joining has behind it, if it is backdated.
    pub(super) newcomer_history: Option<History>,
    /// Backdated waiters have yet to be put in their places. Serving is `paused` until then.
    pub(super) is_unsorted: bool,
    pub(super) guards: GuardHistory,
    /// Those whom the present change has told of an eviction, and who have yet to leave their queues.
    pub(super) interrupted: Vec<ProcessId>,
    pub(super) discipline: Discipline,
    pub(super) preemptive: bool,
    /// Holders finish when the capacity drops. It is false on a preemptive resource.
    pub(super) works_overtime: bool,
    pub(super) queue_limit: usize,
    pub(super) shifts: Option<Shifts>,
    /// The events that begin each round: they start the breakdowns.
    pub(super) starters: Vec<Arc<dyn Action>>,
    pub(super) stats: QueueStats,
    /// The last change that was not quick has left it [`fit for quick ones`](Self::is_fit_for_quick_changes).
    pub(super) allows_quick_changes: bool,
}

/// Such as "repair of press".
pub(super) fn event_name(what: &str, station: &Weak<Station<ResourceState>>) -> String {
    format!("{what} {}", name_of(station))
}

fn name_of(station: &Weak<Station<ResourceState>>) -> String {
    station.upgrade().map(|station| station.name()).unwrap_or_default()
}

impl ResourceState {
    #[track_caller]
    pub(super) fn new(capacity: u32) -> ResourceState {
        let mut stats = QueueStats::new();
        stats.start(Gauge::Capacity, capacity.into());
        stats.start(Gauge::OnDuty, capacity.into());
        ResourceState {
            station: Weak::new(),
            capacity,
            most_units: (capacity > 0).then_some(capacity),
            down: 0,
            in_use: 0,
            unowned: 0,
            holdings: Holdings::default(),
            numbering: None,
            keeping: None,
            wear: None,
            usage: None,
            offers: None,
            notice_pending: OrderedMap::new(),
            returning: Returning::default(),
            paused: false,
            newcomer_history: None,
            is_unsorted: false,
            guards: GuardHistory::Kept,
            interrupted: Vec::new(),
            discipline: Discipline::new(),
            preemptive: false,
            works_overtime: true,
            queue_limit: usize::MAX,
            shifts: None,
            starters: Vec::new(),
            stats,
            allows_quick_changes: false,
        }
    }

    pub(super) fn name(&self) -> String {
        name_of(&self.station)
    }

    #[inline]
    pub(super) fn add_holding(&mut self, holding: Holding) -> HoldingId {
        let units = holding.options.units;
        self.in_use += u64::from(units);
        let id = self.holdings.insert(holding);
        if let Some(numbering) = &mut self.numbering {
            numbering.assign(id, units);
        }
        if self.is_reviewed() {
            self.review(id);
        }
        self.count_holdings();
        id
    }

    #[inline]
    fn count_holdings(&mut self) {
        if self.stats.has_probes() {
            self.stats.set(Gauge::Holdings, self.holdings.len() as f64);
        }
    }

    /// A holding that still has its units, or whose holder has yet to be told otherwise.
    #[inline]
    pub(super) fn holding_mut(&mut self, id: HoldingId) -> Option<&mut Holding> {
        self.holdings.get_mut(id).or_else(|| self.notice_pending.get_mut(id).map(|(holding, _)| holding))
    }

    /// Changes the holder or the units of such a holding, and says whether it still has its units.
    pub(super) fn change_holding(&mut self, id: HoldingId, change: &dyn Fn(&mut Holding)) -> bool {
        if let Some((holding, _)) = self.notice_pending.get_mut(id) {
            change(holding);
        }
        self.holdings.change(id, change)
    }

    /// `None` if its units have been taken back already.
    #[inline]
    pub(super) fn remove_holding(&mut self, id: HoldingId) -> Option<Holding> {
        let holding = self.holdings.remove(id)?;
        self.in_use -= u64::from(holding.options.units);
        if let Some(shifts) = &mut self.shifts {
            shifts.note_release(self.stats.now.time_of(holding.granted), holding.options.units);
        }
        if let Some(numbering) = &mut self.numbering {
            numbering.free(id);
        }
        if self.is_reviewed() {
            self.review(id);
        }
        self.count_holdings();
        Some(holding)
    }

    #[inline]
    pub(super) fn end_visit(&mut self, holding: &Holding) {
        let (now, earlier) = (self.stats.now, holding.options.earlier);
        self.stats.add(Timing::Service, earlier.served + now.since(holding.granted));
        self.stats.add(Timing::Sojourn, earlier.served + earlier.waited + now.since(holding.requested));
    }

    /// Gives back up to `units` of a holding, and says how many that were. `None` if it is no more.
    #[inline]
    pub(super) fn release(&mut self, id: HoldingId, units: u32) -> Option<u32> {
        if self.keeping.is_some() && self.release_displaced(id) {
            return Some(0);
        }
        if self.holding_mut(id).is_some_and(|holding| holding.options.units > units) {
            let has_units = self.change_holding(id, &|holding| holding.options.units -= units);
            if has_units {
                self.note_use(id, None);
                self.in_use -= u64::from(units);
                if let (Some(shifts), Some(holding)) = (&mut self.shifts, self.holdings.get(id)) {
                    shifts.note_release(self.stats.now.time_of(holding.granted), units);
                }
            }
            self.emit_partial_release(id, units);
            if has_units {
                self.review(id);
            }
            return Some(units);
        }
        let holding = self.remove_holding(id).or_else(|| self.forget_evicted(id))?;
        if self.wear.is_some() && !holding.options.keeps {
            self.count_job(id);
        }
        self.emit(Step::Released, id, Some(&holding));
        self.end_visit(&holding);
        Some(holding.options.units)
    }

    /// Whether a request of priority 0 would be granted at once, without eviction.
    pub(super) fn has_free(&mut self, queue: &mut Queue<UnitsRequest>, units: u32) -> bool {
        // The line may be out of date: waits can have been closed, and guards dropped elsewhere.
        self.serve(queue);
        self.is_next(queue, Lane::Take, units.into()) && !self.must_let_evicted_return(0) && !self.forbids_passing()
    }

    /// Counts a request that does not go through the queue as served, if it can be.
    pub(super) fn serves_at_once(&mut self, queue: &mut Queue<UnitsRequest>, units: u32) -> bool {
        let served = self.has_free(queue, units);
        if served {
            self.stats.served_at_once(Lane::Take);
        }
        served
    }

    pub(super) fn take_at_once(
        &mut self,
        queue: &mut Queue<UnitsRequest>,
        holder: Option<ProcessId>,
    ) -> Option<HoldingId> {
        let (options, now) = (Options::default(), self.stats.now);
        let holding = Holding { holder, options, requested: now, granted: now, queued: false, delivered: true };
        let id = self.serves_at_once(queue, options.units).then(|| self.add_holding(holding))?;
        self.emit(Step::Served, id, None);
        Some(id)
    }

    /// The processes that hold units, of the holdings that pass `test`, in the order in which they got them.
    pub(super) fn holders_in_order(&self, test: impl Fn(HoldingId) -> bool) -> Vec<ProcessId> {
        let mut seen = HashSet::new();
        let held = self.holdings.in_order_of_grant().into_iter();
        let held = held.filter(|&(id, holding)| test(id) && !(holding.options.keeps && holding.options.units == 0));
        held.filter_map(|(_, holding)| holding.holder).filter(|&holder| seen.insert(holder)).collect()
    }
}

impl Supply for ResourceState {
    #[inline]
    fn discipline(&mut self) -> &mut Discipline {
        &mut self.discipline
    }

    #[inline]
    fn size(request: &UnitsRequest) -> f64 {
        request.options.units.into()
    }

    #[inline]
    fn spare(&self, _lane: Lane) -> f64 {
        self.spare_at(self.capacity) as i64 as f64
    }

    #[inline]
    fn grant(&mut self, queue: &mut Queue<UnitsRequest>, key: Key) {
        if self.stats.grant(queue, key, self.discipline.wake) {
            self.hand_over(&mut queue[key]);
        }
    }
}

impl ResourceState {
    /// Sets the units aside for a waiter that has been granted.
    #[inline]
    pub(super) fn hand_over(&mut self, waiter: &mut Waiter<UnitsRequest>) {
        let granted = self.stats.now;
        let (holder, requested) = (Some(waiter.process()), Timestamp { time: waiter.since, ..granted });
        let holding = Holding {
            holder,
            options: waiter.request.options,
            requested,
            granted,
            queued: waiter.has_queued,
            delivered: false,
        };
        waiter.request.grant = Some((self.add_holding(holding), waiter.waited()));
    }
}

impl Rule for ResourceState {
    type Request = UnitsRequest;
    const KIND: ObjectKind = ObjectKind::Resource;

    #[inline]
    fn begin_change(&mut self, _queue: &mut Queue<Self::Request>) {
        self.stats.begin_change();
        self.follow_shifts();
    }

    #[inline]
    fn place(&mut self, request: &mut UnitsRequest) -> SimResult<Placement> {
        let Options { units, priority, .. } = request.options;
        if let Some(most_units) = self.most_units.filter(|&most_units| units > most_units) {
            let name = self.name();
            let cause = format!(
                "{name} never has more than {most_units} units, so a request for {units} cannot be met; \
                 if its capacity will grow, make it with `may_grow`"
            );
            return Err(engine::with(|kernel| kernel.misuse(cause)));
        }
        if let Some(lost) = request.resumes {
            self.returning.remove(lost);
        } else {
            self.stats.open_request(Lane::Take);
        }
        let is_joint = self.offers.as_ref().is_some_and(|offers| offers.has_newcomer());
        let place = self.discipline.place(if is_joint { Lane::Put } else { Lane::Take }, priority);
        Ok(Placement { ahead: place.ahead || request.options.is_resumed(), ..place })
    }

    #[inline]
    fn serve(&mut self, queue: &mut Queue<UnitsRequest>) {
        if self.stats.is_live() {
            if self.shifts.is_some() {
                self.start_breaks();
            }
            if self.wear.is_some() {
                self.begin_failures();
            }
            if !self.works_overtime || !self.returning.is_empty() || self.offers.is_some() {
                self.serve_with_evictions(queue);
            } else if !self.paused {
                self.serve_in_order(queue, Lane::Take);
            }
            if !self.paused && !self.forbids_passing() {
                self.serve_out_of_order(queue, Lane::Take);
            }
            if self.is_reviewed() {
                self.resume_paused();
                self.plan_failures();
            }
        }
    }

    fn admit(&mut self, queue: &mut Queue<UnitsRequest>, newcomer: Key) -> SimResult {
        if let Some(history) = self.newcomer_history {
            self.admit_backdated(queue, newcomer, history);
            return Ok(());
        }
        if self.offers.is_none() || !self.admit_part(queue, newcomer) {
            match self.forbids_passing() {
                true => self.discipline.note_waiter(Lane::Take, Self::size(&queue[newcomer].request)),
                false => self.try_to_overtake(queue, Lane::Take, newcomer),
            }
        }
        if self.wear.is_some() && self.stats.is_live() {
            self.plan_failures();
        }
        let must_wait = queue.is_queued(newcomer) && !queue[newcomer].request.options.is_resumed();
        if must_wait && queue.len(Lane::Take) + queue.len(Lane::Put) > self.queue_limit {
            self.stats.close_request(Lane::Take);
            self.stats.balk();
            return Err(SimError::Balked);
        }
        Ok(())
    }

    #[inline]
    fn deliver(&mut self, waiter: &mut Waiter<UnitsRequest>) {
        let (id, waited) = waiter.request.grant.expect("only a grant is delivered");
        if waiter.request.options.is_resumed() {
            self.stats.add(Timing::Preempted, waited);
        } else {
            self.stats.served(Lane::Take, waited);
        }
        if let Some(holding) = self.holding_mut(id) {
            holding.delivered = true;
        }
    }

    fn leave(&mut self, waiter: &mut Waiter<UnitsRequest>, granted: bool) {
        if let Some((id, _)) = waiter.request.grant {
            self.remove_holding(id);
            self.forget_evicted(id);
            self.numbering.iter_mut().for_each(|numbering| numbering.forget(id));
        }
        // Evicted work has been counted as served.
        if !waiter.request.options.is_resumed() {
            self.stats.record_departure(Lane::Take, waiter, granted);
        }
    }

    fn describe<'a>(&'a self, request: &'a UnitsRequest, details: &mut Details<'a>) {
        (details.amount, details.is_resumed) = (request.options.units.into(), request.options.is_resumed());
        (details.priority, details.is_put) = (request.options.priority, false);
        if let Some(((id, _), numbering)) = request.grant.zip(self.numbering.as_ref()) {
            (details.holding, details.units) = (Some(id.serial()), numbering.of(id));
        }
    }

    #[inline]
    fn deferred(&mut self) -> Option<Deferred> {
        let telling = self.stats.deferred();
        let next = if self.offers.is_some() { self.offer(telling) } else { telling };
        if self.interrupted.is_empty() { next } else { Some(self.withdraw_victims(next)) }
    }

    #[inline]
    fn finish_change(&mut self, queue: &Queue<UnitsRequest>, show: impl FnMut(Measure, f64)) {
        self.allows_quick_changes = self.is_fit_for_quick_changes();
        if self.stats.is_closed() {
            return;
        }
        if self.offers.is_none() || !self.note_change_for_offers(queue) {
            self.record_levels();
        }
        self.stats.finish_change_with(queue.len(Lane::Take) + queue.len(Lane::Put), 0, show);
        if self.shifts.is_some() && self.stats.is_live() {
            self.set_shift_alarm(queue);
            self.publish_shifts();
        }
    }

    /// Whoever repairs a unit counts too. If time alone may bring units back, the waiters depend on nobody.
    fn holders(&self) -> Vec<ProcessId> {
        let waits_for_time = (self.shifts.is_some() || self.down > 0) && !self.waits_outside_queue().is_empty();
        let repairers = self.wear.as_ref().map_or(Some(Vec::new()), |wear| wear.repairers());
        let Some(repairers) = repairers.filter(|_| !waits_for_time) else { return Vec::new() };
        [self.holders_in_order(|id| !self.is_paused(id)), repairers].concat()
    }

    fn waits_outside_queue(&self) -> Vec<(WaitId, f64)> {
        self.keeping.as_ref().map(|keeping| keeping.waits()).unwrap_or_default()
    }

    fn guards(&self) -> GuardHistory {
        self.guards
    }

    fn reset(&mut self, _queue: &mut Queue<UnitsRequest>) -> bool {
        self.in_use -= std::mem::take(&mut self.unowned);
        (self.paused, self.is_unsorted) = (false, false);
        self.offers.iter_mut().for_each(|offers| offers.reset());
        // The calendar has been emptied, and the clock is about to show 0.
        let mut starters: Vec<_> = self.starters.iter().cloned().chain(self.shift_alarm_for_next_round()).collect();
        if self.wear.is_some() {
            self.renew_units();
            starters.push(Arc::new(FailureIsDue(self.station.clone(), None)));
        }
        for starter in &starters {
            engine::with(|kernel| kernel.schedule_action(starter.clone(), Position::Time(0.0, Tie::Last)));
        }
        !starters.is_empty()
    }
}
