//! How a resource serves its queue.

use super::Preempted;
use super::holdings::{Holding, HoldingId, Holdings, Returning};
use super::numbering::Numbering;
use super::request::Terms;
use super::shifts::Shifts;
use crate::engine;
use crate::error::{SimError, SimResult};
use crate::kernel::{Action, Details, Guards, Measure, ObjectKind, ProcessId, Spot, Step, Tie};
use crate::resource::books::Books;
use crate::resource::discipline::{Discipline, Supply};
use crate::resource::facility::Measured;
use crate::resource::{Gauge, Timing};
use crate::stats::{Instant, Summary};
use crate::wait::{Errand, Key, Lane, Place, Queue, Rule, Station, Waiter};
use std::collections::{BTreeMap, HashSet};
use std::sync::{Arc, Weak};

/// A request in the queue.
pub(crate) struct Demand {
    pub(super) terms: Terms,
    /// The holding that it lost, if it is evicted work.
    pub(super) resumes: Option<HoldingId>,
    /// What it was granted, and how long it had waited.
    pub(super) grant: Option<(HoldingId, f64)>,
}

pub(crate) struct Pool {
    pub(super) station: Weak<Station<Pool>>,
    pub(super) capacity: u32,
    /// The most that the capacity will ever be, if that is known.
    pub(super) ceiling: Option<u32>,
    /// The units of all outages together, which may be more than there are.
    pub(super) down: u64,
    pub(super) in_use: u64,
    /// The part of `in_use` that has no holding.
    pub(super) unowned: u64,
    pub(super) holdings: Holdings,
    pub(super) numbering: Option<Box<Numbering>>,
    /// Holdings that have lost their units, and whose holders are to be told after their turn at this instant.
    pub(super) reprieved: BTreeMap<HoldingId, (Holding, Preempted)>,
    pub(super) returning: Returning,
    /// Units have come back a rounding error too early, so nobody is served until a `ServeAgain` occurs.
    pub(super) paused: bool,
    pub(super) guards: Guards,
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
    pub(super) books: Books,
}

/// Such as "repair of press".
pub(super) fn event_name(what: &str, station: &Weak<Station<Pool>>) -> String {
    format!("{what} {}", name_of(station))
}

fn name_of(station: &Weak<Station<Pool>>) -> String {
    station.upgrade().map(|station| station.name()).unwrap_or_default()
}

impl Pool {
    #[track_caller]
    pub(super) fn new(capacity: u32) -> Pool {
        let mut books = Books::new();
        books.start(Gauge::Capacity, capacity.into());
        books.start(Gauge::OnDuty, capacity.into());
        Pool {
            station: Weak::new(),
            capacity,
            ceiling: (capacity > 0).then_some(capacity),
            down: 0,
            in_use: 0,
            unowned: 0,
            holdings: Holdings::default(),
            numbering: None,
            reprieved: BTreeMap::new(),
            returning: Returning::default(),
            paused: false,
            guards: Guards::Kept,
            interrupted: Vec::new(),
            discipline: Discipline::new(),
            preemptive: false,
            works_overtime: true,
            queue_limit: usize::MAX,
            shifts: None,
            starters: Vec::new(),
            books,
        }
    }

    pub(super) fn name(&self) -> String {
        name_of(&self.station)
    }

    /// How many units must be freed before `units` more can be used, at this capacity.
    #[inline]
    pub(super) fn shortfall(&self, units: u32, capacity: u32) -> u64 {
        (self.in_use + u64::from(units)).saturating_sub(u64::from(capacity).saturating_sub(self.down))
    }

    #[inline]
    fn add_holding(&mut self, holding: Holding) -> HoldingId {
        let units = holding.terms.units;
        self.in_use += u64::from(units);
        let id = self.holdings.insert(holding);
        if let Some(numbering) = &mut self.numbering {
            numbering.assign(id, units);
        }
        self.books.set(Gauge::Holdings, self.holdings.len() as f64);
        id
    }

    /// A holding that still has its units, or whose holder has yet to be told otherwise.
    #[inline]
    pub(super) fn holding_mut(&mut self, id: HoldingId) -> Option<&mut Holding> {
        self.holdings.get_mut(id).or_else(|| self.reprieved.get_mut(&id).map(|(holding, _)| holding))
    }

    /// Changes the holder or the units of such a holding, and says whether it still has its units.
    pub(super) fn change_holding(&mut self, id: HoldingId, change: &dyn Fn(&mut Holding)) -> bool {
        if let Some((holding, _)) = self.reprieved.get_mut(&id) {
            change(holding);
        }
        self.holdings.change(id, change)
    }

    /// `None` if its units have been taken back already.
    #[inline]
    pub(super) fn remove_holding(&mut self, id: HoldingId) -> Option<Holding> {
        let holding = self.holdings.remove(id)?;
        self.in_use -= u64::from(holding.terms.units);
        if let Some(numbering) = &mut self.numbering {
            numbering.free(id);
        }
        self.books.set(Gauge::Holdings, self.holdings.len() as f64);
        Some(holding)
    }

    #[inline]
    pub(super) fn end_visit(&mut self, holding: &Holding) {
        let (now, earlier) = (self.books.now, holding.terms.earlier);
        self.books.add(Timing::Service, earlier.served + now.since(holding.granted));
        self.books.add(Timing::Sojourn, earlier.served + earlier.waited + now.since(holding.requested));
    }

    /// Gives back up to `units` of a holding, and says how many that were. `None` if it is no more.
    #[inline]
    pub(super) fn release(&mut self, id: HoldingId, units: u32) -> Option<u32> {
        if self.holding_mut(id).is_some_and(|holding| holding.terms.units > units) {
            if self.change_holding(id, &|holding| holding.terms.units -= units) {
                self.in_use -= u64::from(units);
            }
            self.emit_partial_release(id, units);
            return Some(units);
        }
        let holding = self.remove_holding(id).or_else(|| self.forget_evicted(id))?;
        self.emit(Step::Released, id, Some(&holding));
        self.end_visit(&holding);
        Some(holding.terms.units)
    }

    /// Whether a request of priority 0 would be granted at once, without eviction.
    pub(super) fn has_free(&mut self, queue: &mut Queue<Demand>, units: u32) -> bool {
        // The line may be out of date: waits can have been closed, and guards dropped elsewhere.
        self.serve(queue);
        self.is_next(queue, Lane::Take, units.into()) && !self.must_let_evicted_return(0)
    }

    /// Counts a request that does not go through the queue as served, if it can be.
    pub(super) fn serves_at_once(&mut self, queue: &mut Queue<Demand>, units: u32) -> bool {
        let served = self.has_free(queue, units);
        if served {
            self.books.served_at_once(Lane::Take);
        }
        served
    }

    pub(super) fn take_at_once(&mut self, queue: &mut Queue<Demand>, holder: Option<ProcessId>) -> Option<HoldingId> {
        let (terms, now) = (Terms::default(), self.books.now);
        let holding = Holding { holder, terms, requested: now, granted: now, queued: false, delivered: true };
        let id = self.serves_at_once(queue, terms.units).then(|| self.add_holding(holding))?;
        self.emit(Step::Served, id, None);
        Some(id)
    }

    /// Records a capacity that came into force `when`, with the levels that follow from it.
    #[inline]
    pub(super) fn record_capacity(&mut self, when: Instant) {
        let capacity = f64::from(self.capacity);
        self.books.set_at(when, Gauge::Capacity, capacity);
        let on_duty = capacity.max(self.books.value(Gauge::InUse));
        self.books.set_at(when, Gauge::OnDuty, on_duty);
        self.books.set_at(when, Gauge::Overtime, on_duty - capacity);
        self.books.set_at(when, Gauge::Down, capacity.min(self.down as f64));
    }
}

impl Supply for Pool {
    #[inline]
    fn discipline(&mut self) -> &mut Discipline {
        &mut self.discipline
    }

    #[inline]
    fn size(demand: &Demand) -> f64 {
        demand.terms.units.into()
    }

    #[inline]
    fn spare(&self, _lane: Lane) -> f64 {
        u64::from(self.capacity).saturating_sub(self.down + self.in_use) as f64
    }

    #[inline]
    fn grant(&mut self, queue: &mut Queue<Demand>, key: Key) {
        if !self.books.grant(queue, key, self.discipline.wake) {
            return;
        }
        let (waiter, granted) = (&mut queue[key], self.books.now);
        let (holder, requested) = (Some(waiter.process()), Instant { time: waiter.since, ..granted });
        let holding = Holding {
            holder,
            terms: waiter.ask.terms,
            requested,
            granted,
            queued: waiter.has_queued,
            delivered: false,
        };
        waiter.ask.grant = Some((self.add_holding(holding), waiter.waited()));
    }
}

impl Rule for Pool {
    type Ask = Demand;
    const KIND: ObjectKind = ObjectKind::Resource;

    #[inline]
    fn prepare(&mut self, _queue: &mut Queue<Self::Ask>) {
        self.books.open();
        self.follow_shifts();
    }

    #[inline]
    fn place(&mut self, demand: &mut Demand) -> SimResult<Place> {
        let Terms { units, priority, .. } = demand.terms;
        if let Some(ceiling) = self.ceiling.filter(|&ceiling| units > ceiling) {
            let name = self.name();
            let cause = format!(
                "{name} never has more than {ceiling} units, so a request for {units} cannot be met; \
                 if its capacity will grow, make it with `may_grow`"
            );
            return Err(engine::with(|kernel| kernel.misuse(cause)));
        }
        if let Some(lost) = demand.resumes {
            self.returning.remove(lost);
        } else {
            self.books.open_request(Lane::Take);
        }
        let place = self.discipline.place(Lane::Take, priority);
        Ok(Place { ahead: place.ahead || demand.terms.is_resumed(), ..place })
    }

    #[inline]
    fn serve(&mut self, queue: &mut Queue<Demand>) {
        if self.books.is_live() {
            if !self.works_overtime || !self.returning.is_empty() {
                self.serve_with_evictions(queue);
            } else if !self.paused {
                self.serve_in_order(queue, Lane::Take);
            }
            if !self.paused {
                self.serve_out_of_order(queue, Lane::Take);
            }
        }
    }

    fn admit(&mut self, queue: &mut Queue<Demand>, newcomer: Key) -> SimResult {
        self.try_to_overtake(queue, Lane::Take, newcomer);
        let must_wait = queue.is_queued(newcomer) && !queue[newcomer].ask.terms.is_resumed();
        if must_wait && queue.len(Lane::Take) > self.queue_limit {
            self.books.close_request(Lane::Take);
            self.books.count(|counts| &mut counts.balked);
            return Err(SimError::Balked);
        }
        Ok(())
    }

    #[inline]
    fn deliver(&mut self, waiter: &mut Waiter<Demand>) {
        let (id, waited) = waiter.ask.grant.expect("only a grant is delivered");
        if waiter.ask.terms.is_resumed() {
            self.books.add(Timing::Preempted, waited);
        } else {
            self.books.served(Lane::Take, waited);
        }
        if let Some(holding) = self.holding_mut(id) {
            holding.delivered = true;
        }
    }

    fn leave(&mut self, waiter: &mut Waiter<Demand>, granted: bool) {
        if let Some((id, _)) = waiter.ask.grant {
            self.remove_holding(id);
            self.forget_evicted(id);
            self.numbering.iter_mut().for_each(|numbering| numbering.forget(id));
        }
        // Evicted work has been counted as served.
        if !waiter.ask.terms.is_resumed() {
            self.books.left(Lane::Take, waiter, granted);
        }
    }

    fn describe<'a>(&'a self, demand: &'a Demand, details: &mut Details<'a>) {
        (details.amount, details.is_resumed) = (demand.terms.units.into(), demand.terms.is_resumed());
        if let Some(((id, _), numbering)) = demand.grant.zip(self.numbering.as_ref()) {
            details.units = numbering.of(id);
        }
    }

    #[inline]
    fn errand(&mut self) -> Option<Errand> {
        let telling = self.books.errand();
        if self.interrupted.is_empty() { telling } else { Some(self.withdraw_victims(telling)) }
    }

    #[inline]
    fn settle(&mut self, queue: &Queue<Demand>, show: impl FnMut(Measure, f64)) {
        if self.books.is_closed() {
            return;
        }
        self.books.set(Gauge::InUse, self.in_use as f64);
        self.record_capacity(self.books.now);
        self.books.settle(queue, show);
        if self.shifts.is_some() && self.books.is_live() {
            self.set_shift_alarm(queue);
            self.publish_shifts();
        }
    }

    fn holders(&self) -> Vec<ProcessId> {
        let mut seen = HashSet::new();
        let holders = self.holdings.in_order_of_grant().into_iter().filter_map(|(_, holding)| holding.holder);
        holders.filter(|&holder| seen.insert(holder)).collect()
    }

    fn guards(&self) -> Guards {
        self.guards
    }

    fn reset(&mut self, _queue: &mut Queue<Demand>) -> bool {
        self.in_use -= std::mem::take(&mut self.unowned);
        self.paused = false;
        // The calendar has been emptied, and the clock is about to show 0.
        let starters: Vec<_> = self.starters.iter().cloned().chain(self.shift_alarm_for_next_round()).collect();
        for starter in &starters {
            engine::with(|kernel| kernel.schedule_action(starter.clone(), Spot::Time(0.0, Tie::Last)));
        }
        !starters.is_empty()
    }
}

impl Measured for Pool {
    fn books(&mut self) -> &mut Books {
        self.books.look();
        self.follow_shifts();
        &mut self.books
    }

    fn summary(&self) -> Summary {
        let (books, counts) = (&self.books, self.books.counts());
        let mut summary =
            Summary::new(Self::KIND.word()).average(Measure::Utilisation, books.share(Gauge::InUse, Gauge::OnDuty));
        if self.shifts.is_some() {
            summary = summary.average(Measure::Overtime, books.mean(Gauge::Overtime));
        }
        let summary = books.list_gauges(summary, &[Gauge::Capacity, Gauge::InUse, Gauge::Down]);
        let summary = books.list_lane(summary, Lane::Take);
        let summary = summary.count(Measure::Balked, counts.balked).count(Measure::Evicted, counts.evicted);
        let timings = [
            (Measure::Preempted, Timing::Preempted),
            (Measure::Service, Timing::Service),
            (Measure::Sojourn, Timing::Sojourn),
        ];
        timings.into_iter().fold(summary, |summary, (measure, timing)| books.list_timing(summary, measure, timing))
    }

    fn renamed(&mut self) {
        self.shifts.iter_mut().for_each(Shifts::unpublish);
    }

    fn units(demand: &Demand) -> u64 {
        demand.terms.units.into()
    }
}
