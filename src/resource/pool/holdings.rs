//! The granted requests of a resource.

use super::request::Terms;
use crate::kernel::ProcessId;
use crate::stats::Instant;
use std::collections::BTreeMap;

/// Slots are reused, so a guard whose units were taken from it is told apart by the serial.
#[derive(Clone, Copy, Debug, PartialEq, Eq, PartialOrd, Ord)]
pub(super) struct HoldingId {
    slot: u32,
    /// Counts the grants.
    serial: u64,
}

#[derive(Debug)]
pub(super) struct Holding {
    pub(super) holder: Option<ProcessId>,
    /// Its `units` are those still held.
    pub(super) terms: Terms,
    pub(super) requested: Instant,
    pub(super) granted: Instant,
    /// The holder has run since the grant, and has its guard.
    pub(super) delivered: bool,
}

#[derive(Default)]
pub(super) struct Holdings {
    slots: Vec<Option<(u64, Holding)>>,
    vacant: Vec<u32>,
    granted: u64,
    /// The slots by priority and serial. Only resources that have had to look for a victim pay for it.
    by_urgency: Option<BTreeMap<(i32, u64), u32>>,
}

impl Holdings {
    #[inline]
    pub(super) fn len(&self) -> usize {
        self.slots.len() - self.vacant.len()
    }

    #[inline]
    pub(super) fn insert(&mut self, holding: Holding) -> HoldingId {
        self.granted += 1;
        let slot = self.vacant.pop().unwrap_or_else(|| {
            self.slots.push(None);
            self.slots.len() as u32 - 1
        });
        if let Some(index) = &mut self.by_urgency {
            index.insert((holding.terms.priority, self.granted), slot);
        }
        self.slots[slot as usize] = Some((self.granted, holding));
        HoldingId { slot, serial: self.granted }
    }

    #[inline]
    pub(super) fn get(&self, id: HoldingId) -> Option<&Holding> {
        self.slots[id.slot as usize].as_ref().filter(|(serial, _)| *serial == id.serial).map(|(_, holding)| holding)
    }

    /// The priority must be left alone.
    #[inline]
    pub(super) fn get_mut(&mut self, id: HoldingId) -> Option<&mut Holding> {
        self.slots[id.slot as usize].as_mut().filter(|(serial, _)| *serial == id.serial).map(|(_, holding)| holding)
    }

    #[inline]
    pub(super) fn remove(&mut self, id: HoldingId) -> Option<Holding> {
        let (_, holding) = self.slots[id.slot as usize].take_if(|(serial, _)| *serial == id.serial)?;
        self.vacant.push(id.slot);
        if let Some(index) = &mut self.by_urgency {
            index.remove(&(holding.terms.priority, id.serial));
        }
        Some(holding)
    }

    /// Changes the priority of all that `holder` has, and says whether there was any.
    pub(super) fn reprioritise(&mut self, holder: ProcessId, priority: i32) -> bool {
        let mut found = false;
        for (serial, holding) in self.slots.iter_mut().flatten().filter(|(_, it)| it.holder == Some(holder)) {
            let old = std::mem::replace(&mut holding.terms.priority, priority);
            if let Some(index) = &mut self.by_urgency
                && let Some(slot) = index.remove(&(old, *serial))
            {
                index.insert((priority, *serial), slot);
            }
            found = true;
        }
        found
    }

    pub(super) fn in_order_of_grant(&self) -> Vec<(HoldingId, &Holding)> {
        let held = self.slots.iter().zip(0..).filter_map(|(entry, slot)| Some((slot, entry.as_ref()?)));
        let mut held: Vec<_> = held.map(|(slot, (serial, it))| (HoldingId { slot, serial: *serial }, it)).collect();
        held.sort_unstable_by_key(|(id, _)| id.serial);
        held
    }

    /// The least urgent first, and among equals the last to be granted.
    pub(super) fn in_order_of_eviction(&mut self) -> impl Iterator<Item = (HoldingId, &Holding)> {
        if self.by_urgency.is_none() {
            let held = self.in_order_of_grant().into_iter();
            self.by_urgency = Some(held.map(|(id, it)| ((it.terms.priority, id.serial), id.slot)).collect());
        }
        let ids = self.by_urgency.iter().flatten().rev().map(|(&(_, serial), &slot)| HoldingId { slot, serial });
        ids.filter_map(|id| Some((id, self.get(id)?)))
    }
}
