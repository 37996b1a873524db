//! Which units each holding has, and what observers hear of them. Only a resource that is observed keeps track.

use super::holdings::{Holding, HoldingId};
use super::state::ResourceState;
use crate::kernel::{Details, Step};
use crate::ordered_map::OrderedMap;
use crate::wait::at_once;
use std::ops::Range;

/// Units in ascending order, as runs of consecutive numbers, so that a million cost no more than one.
type Units = Vec<Range<u32>>;

pub(super) struct Numbering {
    /// The start and the end of each run of free units.
    free: OrderedMap<u32, u32>,
    /// A holding stays here until observers have heard of its end, which can be after its units have gone to another.
    held: OrderedMap<HoldingId, Units>,
}

impl Default for Numbering {
    fn default() -> Numbering {
        let mut free = OrderedMap::new();
        free.insert(1, u32::MAX);
        Numbering { free, held: OrderedMap::new() }
    }
}

impl Numbering {
    pub(super) fn of(&self, id: HoldingId) -> &[Range<u32>] {
        self.held.get(id).map_or(&[], Vec::as_slice)
    }

    /// Gives a holding the lowest `count` that are free.
    #[cold]
    pub(super) fn assign(&mut self, id: HoldingId, mut count: u32) {
        let mut taken = Units::new();
        while count > 0
            && let Some((start, &end)) = self.free.first()
        {
            self.free.remove(start);
            let cut = start + count.min(end - start);
            if cut < end {
                self.free.insert(cut, end);
            }
            count -= cut - start;
            taken.push(start..cut);
        }
        self.held.insert(id, taken);
    }

    /// Lets others have a holding's units.
    #[cold]
    pub(super) fn free(&mut self, id: HoldingId) {
        self.give_back(self.of(id).to_vec());
    }

    pub(super) fn forget(&mut self, id: HoldingId) {
        self.held.remove(id);
    }

    fn give_back(&mut self, units: Units) {
        for run in units {
            let end = self.free.remove(run.end).unwrap_or(run.end);
            match self.free.before(run.start) {
                Some((start, &until)) if until == run.start => self.free.insert(start, end),
                _ => self.free.insert(run.start, end),
            }
        }
    }
}

impl ResourceState {
    /// Tells observers of a step of a holding. After `Released` and `Evicted` it has no units.
    #[inline]
    pub(super) fn emit(&mut self, step: Step, id: HoldingId, holding: Option<&Holding>) {
        if self.numbering.is_some() {
            self.emit_whole(step, id, holding);
        }
    }

    #[cold]
    fn emit_whole(&mut self, step: Step, id: HoldingId, holding: Option<&Holding>) {
        if let Some((holding, numbering)) = holding.or(self.holdings.get(id)).zip(self.numbering.as_ref()) {
            self.emit_units(step, holding, holding.options.units, numbering.of(id), false);
        }
        if let (Step::Released | Step::Evicted, Some(numbering)) = (step, &mut self.numbering) {
            numbering.forget(id);
        }
    }

    /// Tells observers that a holding has given back its highest `count`.
    #[cold]
    pub(super) fn emit_partial_release(&mut self, id: HoldingId, count: u32) {
        let Some(numbering) = &mut self.numbering else { return };
        let released = numbering.held.get_mut(id).map(|units| split_off(units, count)).unwrap_or_default();
        if self.holdings.get(id).is_some() {
            numbering.give_back(released.clone());
        }
        if let Some(holding) = self.holdings.get(id).or(self.notice_pending.get(id).map(|(holding, _)| holding)) {
            self.emit_units(Step::Released, holding, count, &released, true);
        }
    }

    fn emit_units(&self, step: Step, holding: &Holding, count: u32, units: &[Range<u32>], is_partial: bool) {
        let (now, Some(station)) = (self.stats.now, self.station.upgrade()) else { return };
        let (asked, granted) = (now.time_of(holding.requested), Some(now.time_of(holding.granted)));
        let (process, queued, is_resumed) = (holding.holder, holding.queued, holding.options.is_resumed());
        let details = Details { process, asked, granted, queued, is_resumed, ..at_once() };
        let details =
            Details { priority: holding.options.priority, amount: count.into(), is_partial, units, ..details };
        station.label.emit_step(step, details);
    }
}

/// Takes the highest `count` out of `units`.
fn split_off(units: &mut Units, mut count: u32) -> Units {
    let mut highest = Units::new();
    while count > 0
        && let Some(run) = units.pop()
    {
        let cut = run.end - count.min(run.end - run.start);
        if cut > run.start {
            units.push(run.start..cut);
        }
        count -= run.end - cut;
        highest.insert(0, cut..run.end);
    }
    highest
}
