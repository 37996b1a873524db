//! Where a simulation's threads run, and how long one spins for the baton before it sleeps.
//!
//! Waking a thread on another core is most of the cost of a switch. A few processes avoid it by staying awake: each
//! spins for its turn, yielding its core to whoever can use it. Many processes avoid it by sleeping on the scheduler's
//! own core, since only one of them runs at a time anyway.
//!
//! When other work wants the cores, one yield can cost a whole time slice. That is noticed, and for a growing period
//! nobody spins.

use parking_lot::Mutex;
use std::cell::Cell;
use std::sync::LazyLock;
use std::sync::atomic::{AtomicU64, AtomicUsize, Ordering::Relaxed};
use std::time::{Duration, Instant};

/// With more workers than this, most of them would spin in vain.
const FEW: usize = 4;
/// The lender is always next, so it spins for as long as a sleeping worker can take to wake and do a little.
const LENDER: Duration = Duration::from_micros(50);
const WORKER: Duration = Duration::from_micros(20);
/// A spin that takes this long was pushed aside by other work.
const STALL: Duration = Duration::from_micros(500);
/// The period without spinning is the stall times a factor, which grows up to this while stalls keep coming.
const LARGEST_FACTOR: u32 = 256;
const LONGEST_PERIOD: Duration = Duration::from_secs(1);

/// This many hand-offs take some seconds.
const MANY_HAND_OFFS: u64 = 1_000_000;
/// Hand-offs that come at least this often are a large part of the time.
const FREQUENT: Duration = Duration::from_micros(30);
/// Each thread reports its hand-offs in batches of this many, so that threads do not compete for the count.
const BATCH: u64 = 1024;

/// What is known of the machine, for all simulations. It changes no result.
struct Machine {
    cores: usize,
    runs: AtomicUsize,
    /// When the first run on threads began.
    epoch: Instant,
    /// In microseconds from the epoch. Nobody spins until then.
    busy_until: AtomicU64,
    factor: Mutex<u32>,
}

static MACHINE: LazyLock<Machine> =
    LazyLock::new(|| Machine::new(std::thread::available_parallelism().map_or(1, usize::from)));

impl Machine {
    fn new(cores: usize) -> Machine {
        let (runs, busy_until) = (AtomicUsize::new(0), AtomicU64::new(0));
        Machine { cores, runs, epoch: Instant::now(), busy_until, factor: Mutex::new(1) }
    }

    fn busy_until(&self) -> Duration {
        Duration::from_micros(self.busy_until.load(Relaxed))
    }

    fn plan(&self, workers: usize, now: Duration) -> Plan {
        let (none, lender) = (Spin::NONE, Spin(LENDER));
        if now < self.busy_until() {
            Plan { same_core: true, lender: none, worker: none }
        } else if workers <= FEW && self.cores >= 2 * self.runs.load(Relaxed).max(1) {
            Plan { same_core: false, lender, worker: Spin(WORKER) }
        } else {
            Plan { same_core: true, lender, worker: none }
        }
    }

    fn is_mostly_switching(&self, hand_offs: u64, runs: usize, now: Duration) -> bool {
        let core_seconds = now.as_secs_f64() * runs.min(self.cores) as f64;
        hand_offs >= MANY_HAND_OFFS && hand_offs as f64 * FREQUENT.as_secs_f64() >= core_seconds
    }

    #[cold]
    fn stalled(&self, stall: Duration, now: Duration) {
        let (mut factor, until) = (self.factor.lock(), self.busy_until());
        if now < until {
            // Another thread has reported the same stall.
            return;
        }
        *factor = if now < until + 4 * stall { (4 * *factor).min(LARGEST_FACTOR) } else { (*factor / 4).max(1) };
        self.busy_until.store((now + (stall * *factor).min(LONGEST_PERIOD)).as_micros() as u64, Relaxed);
    }
}

static HAND_OFFS: AtomicU64 = AtomicU64::new(0);

pub(super) fn count_hand_off() {
    thread_local!(static MINE: Cell<u64> = const { Cell::new(0) });
    MINE.set(MINE.get() + 1);
    if MINE.get().is_multiple_of(BATCH) {
        HAND_OFFS.fetch_add(BATCH, Relaxed);
    }
}

/// About how often the program has handed a baton to a thread.
pub(crate) fn hand_offs() -> u64 {
    HAND_OFFS.load(Relaxed)
}

/// Whether the program, with this many runs at once, has been switching threads for seconds, and doing little else.
pub(crate) fn coroutines_would_help(runs: usize) -> bool {
    cfg!(baton_coroutines) && MACHINE.is_mostly_switching(hand_offs(), runs, MACHINE.epoch.elapsed())
}

/// Counts a run on threads that is under way, since each one needs cores.
pub(crate) struct ActiveRun(());

impl ActiveRun {
    pub(crate) fn new() -> ActiveRun {
        MACHINE.runs.fetch_add(1, Relaxed);
        ActiveRun(())
    }
}

impl Drop for ActiveRun {
    fn drop(&mut self) {
        MACHINE.runs.fetch_sub(1, Relaxed);
    }
}

/// How to make the next hand-off.
#[derive(Clone, Copy, Debug, PartialEq)]
pub(super) struct Plan {
    /// The worker should be woken on the lender's core.
    pub(super) same_core: bool,
    pub(super) lender: Spin,
    pub(super) worker: Spin,
}

impl Plan {
    /// For a simulation with this many threads.
    pub(super) fn for_workers(workers: usize) -> Plan {
        match cfg!(baton_loom) {
            true => Plan { same_core: false, lender: Spin::NONE, worker: Spin::NONE },
            false => MACHINE.plan(workers, MACHINE.epoch.elapsed()),
        }
    }
}

/// How long a thread polls for the baton, yielding its core each time, before it sleeps.
#[derive(Clone, Copy, Debug, PartialEq)]
pub(super) struct Spin(Duration);

impl Spin {
    pub(super) const NONE: Spin = Spin(Duration::ZERO);

    pub(super) fn until(self, arrived: impl Fn() -> bool) {
        if self == Spin::NONE {
            return;
        }
        let (start, mut waited) = (Instant::now(), Duration::ZERO);
        while waited < self.0 && !arrived() {
            std::thread::yield_now();
            waited = start.elapsed();
        }
        if waited > STALL {
            MACHINE.stalled(waited, MACHINE.epoch.elapsed());
        }
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    const SLICE: Duration = Duration::from_millis(4);

    #[test]
    fn workers_spin_only_when_they_are_few_and_have_a_spare_core() {
        let spins = |cores, runs, workers| {
            let machine = Machine::new(cores);
            machine.runs.store(runs, Relaxed);
            machine.plan(workers, SLICE).worker != Spin::NONE
        };
        assert!(spins(2, 1, FEW) && spins(4, 2, 2));
        assert!(!spins(2, 1, FEW + 1) && !spins(1, 1, 2) && !spins(2, 2, 2));
    }

    #[test]
    fn coroutines_are_advised_only_after_seconds_that_went_into_switching() {
        let advised = |hand_offs, runs, seconds| {
            Machine::new(8).is_mostly_switching(hand_offs, runs, Duration::from_secs(seconds))
        };
        // 5 µs for each hand-off, on one core and on eight.
        assert!(advised(2_000_000, 1, 10) && advised(16_000_000, 8, 10) && advised(16_000_000, 100, 10));
        // A short study, and models that compute for 100 µs between hand-offs.
        assert!(!advised(200_000, 1, 1) && !advised(2_000_000, 1, 200) && !advised(2_000_000, 8, 25));
    }

    #[test]
    fn under_lasting_load_little_time_is_lost_and_afterwards_spinning_resumes() {
        let machine = Machine::new(2);
        let (mut now, mut lost) = (Duration::from_secs(1), Duration::ZERO);
        while now < Duration::from_secs(11) {
            if machine.plan(2, now).lender != Spin::NONE {
                (now, lost) = (now + SLICE, lost + SLICE);
                machine.stalled(SLICE, now);
            }
            now += Duration::from_millis(1);
        }
        assert!(lost < Duration::from_millis(100), "{lost:?} of ten seconds");
        assert!(!machine.plan(2, now + LONGEST_PERIOD).same_core);
    }
}
