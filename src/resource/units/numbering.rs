//! Which units each holding has, and what observers hear of them. Only a resource that is observed or
//! [`numbered`](Resource::numbered) keeps track.
//!
//! A guard answers only for a numbered one. Which units are free depends on all earlier grants, so keeping track cannot
//! begin at the first question, and a model must not work only while it is watched.

use super::holdings::{Holding, HoldingId};
use super::state::ResourceState;
use super::{Guard, Resource};
use crate::engine;
use crate::error::SimResult;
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
    /// The names of the first units, which may be none, if the model has asked for numbers.
    names: Option<Vec<String>>,
    /// The units that have failed. They are not free, whether they are held or not.
    withheld: OrderedMap<u32, ()>,
}

impl Default for Numbering {
    fn default() -> Numbering {
        let mut free = OrderedMap::new();
        free.insert(1, u32::MAX);
        Numbering { free, held: OrderedMap::new(), names: None, withheld: OrderedMap::new() }
    }
}

impl Resource {
    /// Tells its units apart, so that a guard knows [which it holds](Guard::unit_number). They are numbered from 1, and
    /// a request gets the lowest that are free. Observers hear the same numbers.
    ///
    /// ```
    /// # use baton_sim::prelude::*;
    /// # let _sim = Simulation::new();
    /// let bays = Resource::new(3).numbered();
    /// let (first, second) = (bays.try_acquire()?.unwrap(), bays.try_acquire()?.unwrap());
    /// drop(first);
    /// assert_eq!((second.unit_number()?, bays.try_acquire()?.unwrap().unit_number()?), (2, 1));
    /// # SimResult::Ok(())
    /// ```
    ///
    /// # Panics
    /// If it has granted units already.
    #[inline]
    #[must_use]
    #[track_caller]
    pub fn numbered(self) -> Resource {
        let can_number = self.0.station.update(|state, _| {
            let is_in_time = state.holdings.is_unused() || state.is_numbered();
            if is_in_time {
                state.numbering.get_or_insert_default().names.get_or_insert_default();
            }
            is_in_time
        });
        assert!(can_number, "the units of {} must be numbered before any is granted", self.name());
        self
    }

    /// As [`numbered`](Self::numbered), with names for units 1, 2 and so on. Any further unit is known by its number.
    ///
    /// # Panics
    /// If it has granted units already.
    #[must_use]
    #[track_caller]
    pub fn with_unit_names(self, names: impl IntoIterator<Item: Into<String>>) -> Resource {
        let names = Some(names.into_iter().map(Into::into).collect());
        self.numbered().configure(|state| state.numbering.get_or_insert_default().names = names)
    }

    /// The name of the unit with this number, or else the number as text.
    #[inline]
    pub fn unit_name(&self, number: u32) -> String {
        self.0.station.read(|state, _| state.unit_name(number))
    }
}

impl Guard {
    /// The number of its unit, from 1. If it has several, the lowest.
    ///
    /// # Errors
    /// `Misuse` if the resource is not [`numbered`](Resource::numbered), or the guard has no unit, as after an eviction.
    #[inline]
    #[track_caller]
    pub fn unit_number(&self) -> SimResult<u32> {
        match self.runs()?.first() {
            Some(run) => Ok(run.start),
            None => Err(engine::misuse(format_args!("the guard has no unit of {}", self.station.name()))),
        }
    }

    /// The numbers of all its units, in ascending order.
    ///
    /// # Errors
    /// `Misuse` if the resource is not [`numbered`](Resource::numbered).
    #[inline]
    #[track_caller]
    pub fn unit_numbers(&self) -> SimResult<Vec<u32>> {
        Ok(self.runs()?.into_iter().flatten().collect())
    }

    /// The [name](Resource::with_unit_names) of the unit that [`unit_number`](Self::unit_number) gives.
    ///
    /// # Errors
    /// As `unit_number`.
    #[inline]
    #[track_caller]
    pub fn unit_name(&self) -> SimResult<String> {
        let number = self.unit_number()?;
        Ok(self.station.read(|state, _| state.unit_name(number)))
    }

    #[inline]
    #[track_caller]
    fn runs(&self) -> SimResult<Units> {
        let runs = self.station.read(|state, _| {
            state
                .numbering
                .as_ref()
                .filter(|_| state.is_numbered())
                .map(|numbering| numbering.of(self.holding).to_vec())
        });
        let Some(runs) = runs else {
            let name = self.station.name();
            return Err(engine::misuse(format_args!(
                "{name} does not tell its units apart; make it with `numbered` or `with_unit_names`"
            )));
        };
        Ok(runs)
    }
}

impl Numbering {
    pub(super) fn names(&self) -> &[String] {
        self.names.as_deref().unwrap_or_default()
    }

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

    /// Lets no request have a unit until it is [restored](Self::restore).
    pub(super) fn withhold(&mut self, number: u32) {
        self.withheld.insert(number, ());
        if let Some((start, &end)) = self.free.before(number + 1).filter(|&(_, &end)| end > number) {
            self.free.remove(start);
            for run in [start..number, number + 1..end].into_iter().filter(|run| !run.is_empty()) {
                self.free.insert(run.start, run.end);
            }
        }
    }

    pub(super) fn restore(&mut self, number: u32, is_free: bool) {
        self.withheld.remove(number);
        self.give_back(is_free.then_some(number..number + 1).into_iter().collect());
    }

    fn give_back(&mut self, units: Units) {
        for run in units {
            let end = self.free.remove(run.end).unwrap_or(run.end);
            match self.free.before(run.start) {
                Some((start, &until)) if until == run.start => self.free.insert(start, end),
                _ => self.free.insert(run.start, end),
            }
            if !self.withheld.is_empty() {
                let failed: Vec<_> = self.withheld.range(run.start..=run.end - 1).map(|(number, ())| number).collect();
                failed.into_iter().for_each(|number| self.withhold(number));
            }
        }
    }
}

impl ResourceState {
    #[inline]
    fn is_numbered(&self) -> bool {
        self.numbering.as_ref().is_some_and(|numbering| numbering.names.is_some())
    }

    #[inline]
    fn unit_name(&self, number: u32) -> String {
        let name = self.numbering.as_ref().and_then(|numbering| numbering.names().get(number.checked_sub(1)? as usize));
        name.cloned().unwrap_or_else(|| number.to_string())
    }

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
            self.emit_units(step, (id, holding), holding.options.units, numbering.of(id), false);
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
            self.emit_units(Step::Released, (id, holding), count, &released, true);
        }
    }

    fn emit_units(
        &self,
        step: Step,
        (id, holding): (HoldingId, &Holding),
        count: u32,
        units: &[Range<u32>],
        is_partial: bool,
    ) {
        let (now, Some(station)) = (self.stats.now, self.station.upgrade().filter(|it| it.label.is_observed())) else {
            return;
        };
        let (asked, granted) = (now.time_of(holding.requested), Some(now.time_of(holding.granted)));
        let (process, queued, is_resumed) = (holding.holder, holding.queued, holding.options.is_resumed());
        let details = Details { process, asked, granted, queued, is_resumed, holding: Some(id.serial()), ..at_once() };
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
