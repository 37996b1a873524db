//! How many units are in order, held and running, at the present capacity or at another.

use super::state::ResourceState;
use crate::resource::Gauge;
use crate::stats::Timestamp;

/// All that a resource's levels depend on, apart from its capacity. A change of shift that is no event leaves it as it
/// is, so the levels can be worked out late.
#[derive(Clone, Default, PartialEq)]
pub(super) struct Usage {
    /// The units of all outages together.
    outages: u64,
    /// The numbers of the units that have failed, in ascending order.
    failed: Vec<u32>,
    running: u64,
    /// The kept units that are in order and not running.
    resting: u64,
}

impl Usage {
    /// Without resting units the shifts leave `in_use` alone, so a timetable need not be renewed as that changes.
    pub(super) fn for_timetable(self) -> Usage {
        Usage { running: if self.resting == 0 { 0 } else { self.running }, ..self }
    }

    pub(super) fn down(&self, capacity: u32) -> u64 {
        (self.outages + on_duty(&self.failed, capacity)).min(capacity.into())
    }

    /// A resting unit is in use only while the shift has it.
    pub(super) fn in_use(&self, capacity: u32) -> u64 {
        self.running + self.resting.min(u64::from(capacity).saturating_sub(self.down(capacity) + self.running))
    }
}

/// How many of the `units` a shift has. They are in ascending order.
fn on_duty(units: &[u32], capacity: u32) -> u64 {
    units.partition_point(|&number| number <= capacity) as u64
}

impl ResourceState {
    /// The units that are out of order, which may be more than there are.
    #[inline]
    pub(super) fn down_at(&self, capacity: u32) -> u64 {
        self.down + self.wear.as_ref().map_or(0, |wear| on_duty(&wear.failed, capacity))
    }

    /// The units that are not out of order.
    #[inline]
    pub(super) fn in_order(&self, capacity: u32) -> u64 {
        u64::from(capacity).saturating_sub(self.down_at(capacity))
    }

    /// The units that are held and not out of order.
    #[inline]
    pub(super) fn occupied(&self) -> u64 {
        self.in_use - self.keeping.as_ref().map_or(0, |keeping| keeping.held_down())
    }

    /// The units that are held, apart from kept ones that do no work.
    #[inline]
    pub(super) fn running(&self) -> u64 {
        self.in_use - self.keeping.as_ref().map_or(0, |keeping| keeping.still())
    }

    /// The units that a request could have.
    #[inline]
    pub(super) fn spare_at(&self, capacity: u32) -> u64 {
        self.in_order(capacity).saturating_sub(self.occupied())
    }

    /// How many units must be freed before `units` more can be used.
    #[inline]
    pub(super) fn shortfall(&self, units: u32, capacity: u32) -> u64 {
        (self.occupied() + u64::from(units)).saturating_sub(self.in_order(capacity))
    }

    /// The units that are running and not there.
    #[inline]
    pub(super) fn excess(&self, capacity: u32) -> u64 {
        self.running().saturating_sub(self.in_order(capacity))
    }

    /// Whether it has failures or kept holdings. Otherwise its levels are its plain counts.
    #[inline]
    pub(super) fn is_reviewed(&self) -> bool {
        self.keeping.is_some() || self.wear.is_some()
    }

    /// Writes the present usage over an earlier one.
    pub(super) fn note_usage(&self, usage: &mut Usage) {
        (usage.outages, usage.running, usage.resting) = (self.down, self.running(), self.occupied() - self.running());
        if let Some(wear) = &self.wear {
            usage.failed.clone_from(&wear.failed);
        }
    }

    /// Records the levels at the end of a change.
    #[inline]
    pub(super) fn record_levels(&mut self) {
        if self.is_reviewed() {
            let mut usage = self.usage.take().unwrap_or_default();
            self.note_usage(&mut usage);
            self.usage = Some(usage);
            self.record_kept();
        } else {
            self.stats.set(Gauge::InUse, self.in_use as i64 as f64);
        }
        self.record_capacity(self.stats.now);
    }

    /// Records a capacity that came into force `when`, with the levels that follow from it.
    #[inline]
    pub(super) fn record_capacity(&mut self, when: Timestamp) {
        let (capacity, mut down) = (f64::from(self.capacity), self.down);
        self.stats.set_at(when, Gauge::Capacity, capacity);
        if let Some(usage) = &self.usage {
            down = usage.down(self.capacity);
            self.stats.set_at(when, Gauge::InUse, usage.in_use(self.capacity) as f64);
        }
        let on_duty = capacity.max(self.stats.value(Gauge::InUse));
        self.stats.set_at(when, Gauge::OnDuty, on_duty);
        self.stats.set_at(when, Gauge::Overtime, on_duty - capacity);
        self.stats.set_at(when, Gauge::Down, capacity.min(down as i64 as f64));
    }
}
