//! The usual case of asking a resource for units, receiving them and giving them back.
//!
//! It is the case of a resource that evicts nobody and has no shifts, with all its units in working order. Each function
//! does just what the general code in `state.rs` would do then: see `wait/quick.rs`.

use super::holdings::{Holding, HoldingId};
use super::request::Options;
use super::state::{ResourceState, UnitsRequest};
use crate::kernel::{Kernel, ProcessId};
use crate::resource::{Gauge, Timing};
use crate::stats::Timestamp;
use crate::wait::{Lane, Queue, Quick};

impl ResourceState {
    pub(super) fn is_fit_for_quick_changes(&self) -> bool {
        self.stats.is_live()
            && self.shifts.is_none()
            && !self.preemptive
            && !self.discipline.overtaking
            && !self.paused
            && self.down == 0
            && self.in_use <= self.capacity.into()
            && self.returning.is_empty()
            && self.notice_pending.is_empty()
            && self.numbering.is_none()
            && self.keeping.is_none()
            && self.offers.is_none()
            && !self.holdings.has_index()
    }

    #[inline(always)]
    fn free_units(&self) -> u32 {
        self.capacity - self.in_use as u32
    }

    #[inline(always)]
    pub(super) fn acquire_quickly(
        &mut self,
        kernel: &Kernel,
        queue: &Queue<UnitsRequest>,
        options: Options,
    ) -> Option<Quick<(HoldingId, f64), UnitsRequest>> {
        let waiting = queue.len(Lane::Take);
        if !(self.allows_quick_changes && self.stats.begin_quick_change(kernel)) {
            return None;
        }
        if options.units > self.free_units() {
            if waiting >= self.queue_limit || options.units > self.capacity {
                return None;
            }
            self.stats.open_request(Lane::Take);
            self.stats.set_quickly(Gauge::Queue, waiting + 1);
            return Some(Quick::Queued(
                UnitsRequest { options, resumes: None, grant: None },
                self.discipline.place(Lane::Take, options.priority),
            ));
        }
        if waiting > 0 || options.units == 0 {
            return None;
        }
        let (holder, now) = (kernel.actor(), self.stats.now);
        let holding = Holding { holder, options, requested: now, granted: now, queued: false, delivered: true };
        let id = self.holdings.insert_unindexed(holding);
        self.in_use += u64::from(options.units);
        self.stats.set_quickly(Gauge::InUse, self.in_use as usize);
        self.stats.add_quickly(Timing::Wait, 0.0);
        Some(Quick::Served((id, 0.0)))
    }

    #[inline(always)]
    pub(super) fn collect_quickly(&mut self, kernel: &Kernel, request: &UnitsRequest) -> Option<(HoldingId, f64)> {
        let is_usual = self.allows_quick_changes && self.stats.begin_quick_change(kernel);
        let (id, waited) = request.grant.filter(|_| is_usual)?;
        self.holdings.get_mut(id)?.delivered = true;
        self.stats.close_request(Lane::Take);
        self.stats.add_quickly(Timing::Wait, waited);
        self.stats.judge(waited);
        Some((id, waited))
    }

    #[inline(always)]
    pub(super) fn release_quickly(
        &mut self,
        kernel: &mut Kernel,
        queue: &mut Queue<UnitsRequest>,
        id: HoldingId,
        holder: Option<ProcessId>,
    ) -> Option<()> {
        let (waiting, in_use) = (queue.len(Lane::Take), self.in_use);
        let is_usual = self.allows_quick_changes && self.stats.begin_quick_change(kernel) && kernel.actor() == holder;
        if !is_usual || (waiting > 0 && kernel.time_of_delayed_tie().is_some()) {
            return None;
        }
        let (holding, now) = (self.holdings.get(id)?, self.stats.now);
        let earlier = holding.options.earlier;
        self.in_use -= u64::from(holding.options.units);
        self.stats.add_quickly(Timing::Service, earlier.served + now.since(holding.granted));
        self.stats.add_quickly(Timing::Sojourn, earlier.served + earlier.waited + now.since(holding.requested));
        self.holdings.remove_unindexed(id);
        while let Some(key) =
            queue.first(Lane::Take).filter(|&key| queue[key].request.options.units <= self.free_units())
        {
            if queue.grant_in(kernel, key, self.discipline.wake) {
                let waiter = &mut queue[key];
                let (holder, options) = (Some(waiter.process()), waiter.request.options);
                let requested = Timestamp { time: waiter.since, ..now };
                let holding = Holding { holder, options, requested, granted: now, queued: true, delivered: false };
                waiter.request.grant = Some((self.holdings.insert_unindexed(holding), waiter.waited()));
                self.in_use += u64::from(options.units);
            }
        }
        if self.in_use != in_use {
            self.stats.set_quickly(Gauge::InUse, self.in_use as usize);
        }
        if queue.len(Lane::Take) != waiting {
            self.stats.set_quickly(Gauge::Queue, queue.len(Lane::Take));
        }
        Some(())
    }
}
