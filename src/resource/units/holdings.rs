//! The granted requests of a resource.

use super::request::Options;
use crate::kernel::ProcessId;
use crate::ordered_map::{OrderedMap, Ranked};
use crate::slab::Slab;
use crate::sort::sort_by;
use crate::stats::Timestamp;

/// Slots are reused, so a guard whose units were taken from it is told apart by the serial.
#[derive(Clone, Copy, Debug, PartialEq, Eq, PartialOrd, Ord)]
pub(crate) struct HoldingId {
    slot: u32,
    /// Counts the grants.
    serial: u64,
}

impl HoldingId {
    pub(super) fn serial(self) -> u64 {
        self.serial
    }
}

impl Ranked for HoldingId {
    const BITS: u32 = <(u32, u64)>::BITS;

    fn rank(self) -> u128 {
        (self.slot, self.serial).rank()
    }
}

#[derive(Debug)]
pub(super) struct Holding {
    pub(super) holder: Option<ProcessId>,
    /// Its `units` are those still held.
    pub(super) options: Options,
    pub(super) requested: Timestamp,
    pub(super) granted: Timestamp,
    /// It was not granted at once.
    pub(super) queued: bool,
    /// The holder has run since the grant, and has its guard.
    pub(super) delivered: bool,
}

#[derive(Default)]
pub(super) struct Holdings {
    slots: Slab<Option<(u64, Holding)>>,
    granted: u64,
    /// Only resources that have had to look for a victim, or for a holder's holdings, pay for it.
    index: Option<Index>,
}

#[derive(Default)]
struct Index {
    /// The slots by priority and serial.
    by_urgency: OrderedMap<(i32, u64), u32>,
    /// By the holder's serial and the slot.
    by_holder: OrderedMap<(u64, u32), (ProcessId, HoldingId)>,
    units_by_priority: OrderedMap<i32, u64>,
    /// The priority that was last asked about, and the units of those who are less urgent.
    less_urgent: (i32, u64),
}

impl Index {
    fn add(&mut self, id: HoldingId, holding: &Holding) {
        let (priority, units) = (holding.options.priority, u64::from(holding.options.units));
        self.by_urgency.insert((priority, id.serial), id.slot);
        if let Some(holder) = holding.holder {
            self.by_holder.insert((holder.serial, id.slot), (holder, id));
        }
        *self.units_by_priority.get_or_insert(priority, 0) += units;
        self.less_urgent.1 += if priority > self.less_urgent.0 { units } else { 0 };
    }

    fn remove(&mut self, id: HoldingId, holding: &Holding) {
        let (priority, units) = (holding.options.priority, u64::from(holding.options.units));
        self.by_urgency.remove((priority, id.serial));
        if let Some(holder) = holding.holder {
            self.by_holder.remove((holder.serial, id.slot));
        }
        let left = self.units_by_priority.get_or_insert(priority, 0);
        *left -= units;
        if *left == 0 {
            self.units_by_priority.remove(priority);
        }
        self.less_urgent.1 -= if priority > self.less_urgent.0 { units } else { 0 };
    }

    /// It takes time for each priority between this one and the last that was asked about.
    fn units_less_urgent_than(&mut self, priority: i32) -> u64 {
        let (last, units) = self.less_urgent;
        let (low, high, mut between) = (last.min(priority), last.max(priority), 0);
        for (theirs, units) in self.units_by_priority.range(low..=high) {
            between += if theirs > low { *units } else { 0 };
        }
        self.less_urgent = (priority, if priority < last { units + between } else { units - between });
        self.less_urgent.1
    }
}

impl Holdings {
    #[inline]
    pub(super) fn len(&self) -> usize {
        self.slots.len()
    }

    #[inline]
    pub(super) fn is_unused(&self) -> bool {
        self.granted == 0
    }

    pub(super) fn has_index(&self) -> bool {
        self.index.is_some()
    }

    #[inline]
    pub(super) fn insert(&mut self, holding: Holding) -> HoldingId {
        let id = self.insert_unindexed(holding);
        if let Some((index, (_, holding))) = self.index.as_mut().zip(self.slots[id.slot].as_ref()) {
            index.add(id, holding);
        }
        id
    }

    #[inline(always)]
    pub(super) fn insert_unindexed(&mut self, holding: Holding) -> HoldingId {
        self.granted += 1;
        let slot = self.slots.allocate(|| None);
        self.slots[slot] = Some((self.granted, holding));
        HoldingId { slot, serial: self.granted }
    }

    /// The holding must exist.
    #[inline(always)]
    pub(super) fn remove_unindexed(&mut self, id: HoldingId) {
        self.slots[id.slot] = None;
        self.slots.free(id.slot);
    }

    #[inline(always)]
    pub(super) fn get(&self, id: HoldingId) -> Option<&Holding> {
        self.slots[id.slot].as_ref().filter(|(serial, _)| *serial == id.serial).map(|(_, holding)| holding)
    }

    /// The holder, the priority and the units must be left alone: [`change`](Self::change) is for those.
    #[inline(always)]
    pub(super) fn get_mut(&mut self, id: HoldingId) -> Option<&mut Holding> {
        self.slots[id.slot].as_mut().filter(|(serial, _)| *serial == id.serial).map(|(_, holding)| holding)
    }

    /// False if there is no such holding.
    pub(super) fn change(&mut self, id: HoldingId, change: &dyn Fn(&mut Holding)) -> bool {
        let Some((_, holding)) = self.slots[id.slot].as_mut().filter(|(serial, _)| *serial == id.serial) else {
            return false;
        };
        self.index.iter_mut().for_each(|index| index.remove(id, holding));
        change(holding);
        self.index.iter_mut().for_each(|index| index.add(id, holding));
        true
    }

    #[inline]
    pub(super) fn remove(&mut self, id: HoldingId) -> Option<Holding> {
        let (_, holding) = self.slots[id.slot].take_if(|(serial, _)| *serial == id.serial)?;
        self.slots.free(id.slot);
        if let Some(index) = &mut self.index {
            index.remove(id, &holding);
        }
        Some(holding)
    }

    fn index(&mut self) -> &mut Index {
        if self.index.is_none() {
            let mut index = Index::default();
            for (id, holding) in self.in_order_of_grant() {
                index.add(id, holding);
            }
            self.index = Some(index);
        }
        self.index.get_or_insert_default()
    }

    fn of_holder(&mut self, holder: ProcessId) -> Vec<HoldingId> {
        let mut held = Vec::new();
        for (_, &(theirs, id)) in self.index().by_holder.range((holder.serial, 0)..=(holder.serial, u32::MAX)) {
            if theirs == holder {
                held.push(id);
            }
        }
        held
    }

    /// Changes the priority of all that `holder` has, and says whether there was any.
    pub(super) fn reprioritise(&mut self, holder: ProcessId, priority: i32) -> bool {
        let held = self.of_holder(holder);
        for &id in &held {
            self.change(id, &|holding| holding.options.priority = priority);
        }
        !held.is_empty()
    }

    /// Whether a request could evict this many units: those of others who are less urgent.
    pub(super) fn can_free(&mut self, needed: u64, priority: i32, asker: ProcessId) -> bool {
        // The first few victims settle most requests, however many priorities there are.
        let mut freed = 0;
        self.make_index();
        for (_, holding) in self.in_order_of_eviction().take(8) {
            if freed >= needed || holding.options.priority <= priority {
                return freed >= needed;
            }
            freed += if holding.holder == Some(asker) { 0 } else { u64::from(holding.options.units) };
        }
        let mut units = self.index().units_less_urgent_than(priority);
        if units >= needed {
            for id in self.of_holder(asker) {
                units -= self
                    .get(id)
                    .filter(|own| own.options.priority > priority)
                    .map_or(0, |own| own.options.units.into());
            }
        }
        units >= needed
    }

    pub(super) fn in_order_of_grant(&self) -> Vec<(HoldingId, &Holding)> {
        let held = self.slots.places().iter().zip(0..).filter_map(|(entry, slot)| Some((slot, entry.as_ref()?)));
        let mut held: Vec<_> = held.map(|(slot, (serial, it))| (HoldingId { slot, serial: *serial }, it)).collect();
        sort_by(&mut held, |a, b| a.0.serial.cmp(&b.0.serial));
        held
    }

    pub(super) fn make_index(&mut self) {
        self.index();
    }

    /// The least urgent first, and among equals the last to be granted. It needs [`make_index`](Self::make_index).
    pub(super) fn in_order_of_eviction(&self) -> impl Iterator<Item = (HoldingId, &Holding)> {
        let by_urgency = &self.index.as_ref().expect("the caller has made it").by_urgency;
        by_urgency.iter().rev().filter_map(|((_, serial), &slot)| {
            let id = HoldingId { slot, serial };
            Some((id, self.get(id)?))
        })
    }
}

/// Evicted work that has yet to get back into the queue, with its priority. It keeps its turn meanwhile.
#[derive(Default)]
pub(super) struct Returning {
    priorities: OrderedMap<HoldingId, i32>,
    by_urgency: OrderedMap<(i32, HoldingId), ()>,
}

impl Returning {
    #[inline]
    pub(super) fn is_empty(&self) -> bool {
        self.priorities.is_empty()
    }

    pub(super) fn insert(&mut self, id: HoldingId, priority: i32) {
        self.remove(id);
        self.priorities.insert(id, priority);
        self.by_urgency.insert((priority, id), ());
    }

    pub(super) fn remove(&mut self, id: HoldingId) {
        if let Some(priority) = self.priorities.remove(id) {
            self.by_urgency.remove((priority, id));
        }
    }

    pub(super) fn most_urgent(&self) -> Option<i32> {
        self.by_urgency.first().map(|((priority, _), ())| priority)
    }

    /// Whether some of it is at least this urgent.
    pub(super) fn goes_before(&self, priority: i32) -> bool {
        self.most_urgent().is_some_and(|theirs| theirs <= priority)
    }
}
