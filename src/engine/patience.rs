//! Where a simulation's threads run, and how long one watches for the baton before it sleeps.
//!
//! Waking a thread on another core is most of the cost of a switch. A few processes avoid it by staying awake: each
//! watches for its turn, yielding its core to whoever can use it. Many processes avoid it by sleeping on the scheduler's
//! own core, since only one of them runs at a time anyway.
//!
//! When other work wants the cores, one yield can cost a whole time slice. That is noticed, and for a growing period
//! nobody watches.

use parking_lot::Mutex;
use std::sync::LazyLock;
use std::sync::atomic::{AtomicU64, AtomicUsize, Ordering::Relaxed};
use std::time::{Duration, Instant};

/// With more workers than this, most of them would watch in vain.
const FEW: usize = 4;
/// The lender is always next, so it watches for as long as a sleeping worker can take to wake and do a little.
const LENDER: Duration = Duration::from_micros(50);
const WORKER: Duration = Duration::from_micros(20);
/// A watch that takes this long was pushed aside by other work.
const STALL: Duration = Duration::from_micros(500);
/// The period without watching is the stall times a factor, which grows up to this while stalls keep coming.
const LARGEST_FACTOR: u32 = 256;
const LONGEST_PERIOD: Duration = Duration::from_secs(1);

/// What is known of the machine, for all simulations. It changes no result.
struct Machine {
    cores: usize,
    runs: AtomicUsize,
    epoch: Instant,
    /// In microseconds from the epoch. Nobody watches until then.
    crowded_until: AtomicU64,
    factor: Mutex<u32>,
}

static MACHINE: LazyLock<Machine> =
    LazyLock::new(|| Machine::new(std::thread::available_parallelism().map_or(1, usize::from)));

impl Machine {
    fn new(cores: usize) -> Machine {
        let (runs, crowded_until) = (AtomicUsize::new(0), AtomicU64::new(0));
        Machine { cores, runs, epoch: Instant::now(), crowded_until, factor: Mutex::new(1) }
    }

    fn crowded_until(&self) -> Duration {
        Duration::from_micros(self.crowded_until.load(Relaxed))
    }

    fn plan(&self, workers: usize, now: Duration) -> Plan {
        let (none, lender) = (Patience::NONE, Patience(LENDER));
        if now < self.crowded_until() {
            Plan { together: true, lender: none, worker: none }
        } else if workers <= FEW && self.cores >= 2 * self.runs.load(Relaxed).max(1) {
            Plan { together: false, lender, worker: Patience(WORKER) }
        } else {
            Plan { together: true, lender, worker: none }
        }
    }

    #[cold]
    fn stalled(&self, stall: Duration, now: Duration) {
        let (mut factor, until) = (self.factor.lock(), self.crowded_until());
        if now < until {
            // Another thread has reported the same spell.
            return;
        }
        *factor = if now < until + 4 * stall { (4 * *factor).min(LARGEST_FACTOR) } else { (*factor / 4).max(1) };
        self.crowded_until.store((now + (stall * *factor).min(LONGEST_PERIOD)).as_micros() as u64, Relaxed);
    }
}

/// Counts a run that is under way, since each one needs cores.
pub(crate) struct Running(());

impl Running {
    pub(crate) fn new() -> Running {
        MACHINE.runs.fetch_add(1, Relaxed);
        Running(())
    }
}

impl Drop for Running {
    fn drop(&mut self) {
        MACHINE.runs.fetch_sub(1, Relaxed);
    }
}

/// How to make the next hand-off.
#[derive(Clone, Copy, Debug, PartialEq)]
pub(super) struct Plan {
    /// The worker should be woken on the lender's core.
    pub(super) together: bool,
    pub(super) lender: Patience,
    pub(super) worker: Patience,
}

impl Plan {
    /// For a simulation with this many threads.
    pub(super) fn for_workers(workers: usize) -> Plan {
        match cfg!(baton_loom) {
            true => Plan { together: false, lender: Patience::NONE, worker: Patience::NONE },
            false => MACHINE.plan(workers, MACHINE.epoch.elapsed()),
        }
    }
}

#[derive(Clone, Copy, Debug, PartialEq)]
pub(super) struct Patience(Duration);

impl Patience {
    pub(super) const NONE: Patience = Patience(Duration::ZERO);

    pub(super) fn watch(self, arrived: impl Fn() -> bool) {
        if self == Patience::NONE {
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
    fn workers_watch_only_when_they_are_few_and_have_a_spare_core() {
        let watches = |cores, runs, workers| {
            let machine = Machine::new(cores);
            machine.runs.store(runs, Relaxed);
            machine.plan(workers, SLICE).worker != Patience::NONE
        };
        assert!(watches(2, 1, FEW) && watches(4, 2, 2));
        assert!(!watches(2, 1, FEW + 1) && !watches(1, 1, 2) && !watches(2, 2, 2));
    }

    #[test]
    fn under_lasting_load_little_time_is_lost_and_afterwards_watching_resumes() {
        let machine = Machine::new(2);
        let (mut now, mut lost) = (Duration::from_secs(1), Duration::ZERO);
        while now < Duration::from_secs(11) {
            if machine.plan(2, now).lender != Patience::NONE {
                (now, lost) = (now + SLICE, lost + SLICE);
                machine.stalled(SLICE, now);
            }
            now += Duration::from_millis(1);
        }
        assert!(lost < Duration::from_millis(100), "{lost:?} of ten seconds");
        assert!(!machine.plan(2, now + LONGEST_PERIOD).together);
    }
}
