//! How a container serves its two queues.

use crate::engine;
use crate::error::SimResult;
use crate::kernel::{Details, Measure, ObjectKind};
use crate::resource::Gauge;
use crate::resource::discipline::{Discipline, Supply};
use crate::resource::facility::HasStats;
use crate::resource::queue_stats::QueueStats;
use crate::stats::Summary;
use crate::streams::exact_sum;
use crate::wait::{Deferred, Key, Lane, Placement, Queue, Rule, Waiter};

pub(crate) struct TransferRequest {
    pub(super) lane: Lane,
    pub(super) amount: f64,
    pub(super) priority: i32,
    /// It has been granted, and counts as contents until it is delivered.
    pub(super) joint: bool,
    /// Once it is granted: the container's `generation` then.
    pub(super) grant: Option<u64>,
}

/// A granted flow is only promised. The other lane sees it once it has been delivered, so it can always be called off.
pub(crate) struct ContainerState {
    pub(super) capacity: f64,
    /// What is there and promised to nobody.
    pub(super) level: f64,
    /// What rounding has left out of `level`. Without it, the errors of many small flows would add up.
    residue: f64,
    /// The promises of each lane.
    promised: [Total; 2],
    /// The promises to takers who wait for several things.
    set_aside: Total,
    /// Counts the times that it was emptied by `init`, which voids all promises.
    generation: u64,
    pub(super) discipline: Discipline,
    /// As in SSJ, the level's extremes include a put that is taken at once.
    pub(super) records_peaks: bool,
    pub(super) stats: QueueStats,
}

/// A sum of amounts that is exactly 0 when the last has gone.
#[derive(Clone, Copy, Default)]
struct Total {
    sum: f64,
    number: usize,
}

impl Total {
    fn add(&mut self, amount: f64) {
        (self.sum, self.number) = (self.sum + amount, self.number + 1);
    }

    fn remove(&mut self, amount: f64) {
        self.number -= 1;
        self.sum = if self.number == 0 { 0.0 } else { self.sum - amount };
    }
}

/// Rounding must not block: 0.3 less 0.1 twice is a little under 0.1. Whole numbers are still told apart at any size.
pub(super) fn less_rounding(amount: f64) -> f64 {
    amount - (amount * 1e-9).min(1e-3)
}

impl ContainerState {
    #[track_caller]
    pub(super) fn new() -> ContainerState {
        ContainerState {
            capacity: f64::INFINITY,
            level: 0.0,
            residue: 0.0,
            promised: Default::default(),
            set_aside: Total::default(),
            generation: 0,
            discipline: Discipline::new(),
            records_peaks: false,
            stats: QueueStats::new(),
        }
    }

    pub(super) fn empty(&mut self) {
        (self.level, self.residue, self.promised, self.set_aside) = Default::default();
        self.generation += 1;
    }

    pub(super) fn check(&self, amount: f64) -> Result<(), String> {
        if !(amount >= 0.0 && amount.is_finite()) {
            Err(format!("an amount must be finite and not negative, but is {amount:?}"))
        } else if less_rounding(amount) > self.capacity {
            Err(format!("an amount of {amount} is more than the container's capacity of {}", self.capacity))
        } else {
            Ok(())
        }
    }

    pub(super) fn shift_level(&mut self, by: f64) {
        let (sum, lost) = exact_sum(self.level, by);
        // Taking the level that the model has read leaves exactly nothing, and likewise for filling up.
        let is_at_a_bound = sum <= 0.0 || sum >= self.capacity;
        let (level, residue) = if is_at_a_bound { (sum, 0.0) } else { exact_sum(sum, self.residue + lost) };
        (self.level, self.residue) = (level.clamp(0.0, self.capacity.min(f64::MAX)), residue);
        if self.records_peaks {
            self.stats.set(Gauge::Contents, self.level);
        }
    }

    /// Closes the promise to a flow, and says whether it still stood.
    fn close_promise(&mut self, request: &TransferRequest) -> bool {
        let stands = request.grant == Some(self.generation);
        if stands {
            self.promised[request.lane as usize].remove(request.amount);
            if request.joint {
                self.set_aside.remove(request.amount);
            }
        }
        stands
    }
}

impl Supply for ContainerState {
    fn discipline(&mut self) -> &mut Discipline {
        &mut self.discipline
    }

    fn size(request: &TransferRequest) -> f64 {
        less_rounding(request.amount)
    }

    fn spare(&self, lane: Lane) -> f64 {
        match lane {
            Lane::Take => self.level,
            Lane::Put => {
                // When a large container is nearly full, the level's last digit can be more than a billionth of a flow.
                let last_digit = (self.capacity * f64::EPSILON).min(1e-3);
                (self.capacity - self.level - self.promised[0].sum - self.promised[1].sum).max(0.0) + last_digit
            }
        }
    }

    fn grant(&mut self, queue: &mut Queue<TransferRequest>, key: Key) {
        if !self.stats.grant(queue, key, self.discipline.wake) {
            return;
        }
        let joint = queue[key].request.lane == Lane::Take && queue[key].is_joint();
        let request = &mut queue[key].request;
        (request.joint, request.grant) = (joint, Some(self.generation));
        self.promised[request.lane as usize].add(request.amount);
        if joint {
            self.set_aside.add(request.amount);
        }
        if request.lane == Lane::Take {
            self.shift_level(-request.amount);
        }
    }
}

impl Rule for ContainerState {
    type Request = TransferRequest;
    const KIND: ObjectKind = ObjectKind::Container;
    const FILLS_UP: bool = true;

    fn begin_change(&mut self, _queue: &mut Queue<Self::Request>) {
        self.stats.begin_change();
    }

    fn place(&mut self, request: &mut TransferRequest) -> SimResult<Placement> {
        self.check(request.amount).map_err(|cause| engine::with(|kernel| kernel.misuse(cause)))?;
        self.stats.open_request(request.lane);
        Ok(self.discipline.place(request.lane, request.priority))
    }

    fn serve(&mut self, queue: &mut Queue<TransferRequest>) {
        if self.stats.is_live() {
            for lane in [Lane::Take, Lane::Put] {
                self.serve_in_order(queue, lane);
                self.serve_out_of_order(queue, lane);
            }
        }
    }

    fn admit(&mut self, queue: &mut Queue<TransferRequest>, newcomer: Key) -> SimResult {
        self.try_to_overtake(queue, queue[newcomer].request.lane, newcomer);
        Ok(())
    }

    fn deliver(&mut self, waiter: &mut Waiter<TransferRequest>) {
        let request = &waiter.request;
        self.stats.served(request.lane, waiter.waited());
        if self.close_promise(request) && request.lane == Lane::Put {
            self.shift_level(request.amount);
        }
    }

    fn leave(&mut self, waiter: &mut Waiter<TransferRequest>, granted: bool) {
        self.stats.record_departure(waiter.request.lane, waiter, granted);
        if self.close_promise(&waiter.request) && waiter.request.lane == Lane::Take {
            self.shift_level(waiter.request.amount);
        }
    }

    fn describe(&self, request: &TransferRequest, details: &mut Details<'_>) {
        details.amount = request.amount;
    }

    fn deferred(&mut self) -> Option<Deferred> {
        self.stats.deferred()
    }

    fn finish_change(&mut self, queue: &Queue<TransferRequest>, show: impl FnMut(Measure, f64)) {
        self.stats.set_contents(self.level, self.set_aside.sum);
        self.stats.finish_change(queue, show);
    }
}

impl HasStats for ContainerState {
    fn stats(&mut self) -> &mut QueueStats {
        self.stats.read_clock();
        &mut self.stats
    }

    fn summary(&self) -> Summary {
        self.stats.list_stock(Self::KIND.word(), self.capacity.is_finite())
    }

    fn units(request: &TransferRequest) -> u64 {
        request.amount as u64
    }
}
