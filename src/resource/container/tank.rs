//! How a container serves its two queues.

use crate::engine;
use crate::error::SimResult;
use crate::kernel::{Details, Measure, ObjectKind};
use crate::resource::Gauge;
use crate::resource::books::Books;
use crate::resource::discipline::{Discipline, Supply};
use crate::resource::facility::Measured;
use crate::stats::Summary;
use crate::wait::{Errand, Key, Lane, Place, Queue, Rule, Waiter};

pub(crate) struct Flow {
    pub(super) lane: Lane,
    pub(super) amount: f64,
    pub(super) priority: i32,
    /// It has been granted, and counts as contents until it is delivered.
    pub(super) joint: bool,
    /// Once it is granted: in which life of the tank.
    pub(super) grant: Option<u64>,
}

/// A granted flow is only promised. The other lane sees it once it has been delivered, so it can always be called off.
pub(crate) struct Tank {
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
    life: u64,
    pub(super) discipline: Discipline,
    /// As in SSJ, the level's extremes include a put that is taken at once.
    pub(super) records_peaks: bool,
    pub(super) books: Books,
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

/// The rounded sum, and what the rounding left out.
fn exact_sum(a: f64, b: f64) -> (f64, f64) {
    let sum = a + b;
    let part_of_b = sum - a;
    (sum, (a - (sum - part_of_b)) + (b - part_of_b))
}

impl Tank {
    #[track_caller]
    pub(super) fn new() -> Tank {
        Tank {
            capacity: f64::INFINITY,
            level: 0.0,
            residue: 0.0,
            promised: Default::default(),
            set_aside: Total::default(),
            life: 0,
            discipline: Discipline::new(),
            records_peaks: false,
            books: Books::new(),
        }
    }

    pub(super) fn empty(&mut self) {
        (self.level, self.residue, self.promised, self.set_aside) = Default::default();
        self.life += 1;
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
            self.books.set(Gauge::Contents, self.level);
        }
    }

    /// Closes the promise to a flow, and says whether it still stood.
    fn redeem(&mut self, flow: &Flow) -> bool {
        let stands = flow.grant == Some(self.life);
        if stands {
            self.promised[flow.lane as usize].remove(flow.amount);
            if flow.joint {
                self.set_aside.remove(flow.amount);
            }
        }
        stands
    }
}

impl Supply for Tank {
    fn discipline(&mut self) -> &mut Discipline {
        &mut self.discipline
    }

    fn size(flow: &Flow) -> f64 {
        less_rounding(flow.amount)
    }

    fn spare(&self, lane: Lane) -> f64 {
        match lane {
            Lane::Take => self.level,
            Lane::Give => {
                // Near the brim of a large tank, the level's last digit can be more than a billionth of a flow.
                let last_digit = (self.capacity * f64::EPSILON).min(1e-3);
                (self.capacity - self.level - self.promised[0].sum - self.promised[1].sum).max(0.0) + last_digit
            }
        }
    }

    fn grant(&mut self, queue: &mut Queue<Flow>, key: Key) {
        if !self.books.grant(queue, key, self.discipline.wake) {
            return;
        }
        let joint = queue[key].ask.lane == Lane::Take && queue[key].is_joint();
        let flow = &mut queue[key].ask;
        (flow.joint, flow.grant) = (joint, Some(self.life));
        self.promised[flow.lane as usize].add(flow.amount);
        if joint {
            self.set_aside.add(flow.amount);
        }
        if flow.lane == Lane::Take {
            self.shift_level(-flow.amount);
        }
    }
}

impl Rule for Tank {
    type Ask = Flow;
    const KIND: ObjectKind = ObjectKind::Container;
    const FILLS_UP: bool = true;

    fn prepare(&mut self, _queue: &mut Queue<Self::Ask>) {
        self.books.open();
    }

    fn place(&mut self, flow: &mut Flow) -> SimResult<Place> {
        self.check(flow.amount).map_err(|cause| engine::with(|kernel| kernel.misuse(cause)))?;
        self.books.open_request(flow.lane);
        Ok(self.discipline.place(flow.lane, flow.priority))
    }

    fn serve(&mut self, queue: &mut Queue<Flow>) {
        if self.books.is_live() {
            for lane in [Lane::Take, Lane::Give] {
                self.serve_in_order(queue, lane);
                self.serve_out_of_order(queue, lane);
            }
        }
    }

    fn admit(&mut self, queue: &mut Queue<Flow>, newcomer: Key) -> SimResult {
        self.try_to_overtake(queue, queue[newcomer].ask.lane, newcomer);
        Ok(())
    }

    fn deliver(&mut self, waiter: &mut Waiter<Flow>) {
        let flow = &waiter.ask;
        self.books.served(flow.lane, waiter.waited());
        if self.redeem(flow) && flow.lane == Lane::Give {
            self.shift_level(flow.amount);
        }
    }

    fn leave(&mut self, waiter: &mut Waiter<Flow>, granted: bool) {
        self.books.left(waiter.ask.lane, waiter, granted);
        if self.redeem(&waiter.ask) && waiter.ask.lane == Lane::Take {
            self.shift_level(waiter.ask.amount);
        }
    }

    fn describe(&self, flow: &Flow, details: &mut Details<'_>) {
        details.amount = flow.amount;
    }

    fn errand(&mut self) -> Option<Errand> {
        self.books.errand()
    }

    fn settle(&mut self, queue: &Queue<Flow>, show: impl FnMut(Measure, f64)) {
        self.books.set_contents(self.level, self.set_aside.sum);
        self.books.settle(queue, show);
    }
}

impl Measured for Tank {
    fn books(&mut self) -> &mut Books {
        self.books.look();
        &mut self.books
    }

    fn summary(&self) -> Summary {
        self.books.list_stock(Self::KIND.word(), self.capacity.is_finite())
    }

    fn units(flow: &Flow) -> u64 {
        flow.amount as u64
    }
}
