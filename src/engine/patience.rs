//! How long a thread watches for the baton before it sleeps.
//!
//! Waking a sleeping core is most of the cost of a switch, so a thread that has handed the baton over first watches for
//! a while, yielding its core to whoever can use it. When other work wants the cores, one yield can cost a whole time
//! slice. That is noticed, and the simulation's threads then go straight to sleep for a growing period.

use std::sync::LazyLock;
use std::sync::atomic::{AtomicUsize, Ordering::Relaxed};
use std::time::{Duration, Instant};

static CORES: LazyLock<usize> = LazyLock::new(|| std::thread::available_parallelism().map_or(1, usize::from));
static RUNS: AtomicUsize = AtomicUsize::new(0);

/// The lender is always next, so it watches for as long as a sleeping worker can take to wake and do a little.
const LENDER: Duration = Duration::from_micros(50);
/// Among a few processes, this one is soon next.
const ONE_OF_FEW: Duration = Duration::from_micros(20);
/// Among many, it only keeps its core awake until its successor has been woken.
const ONE_OF_MANY: Duration = Duration::from_micros(4);

/// A watch that overruns by this much was pushed aside by other work.
const STALL: Duration = Duration::from_micros(500);
/// The period without watching is the stall times a factor, which doubles up to this while stalls keep coming.
const LARGEST_FACTOR: u32 = 128;

/// Counts a run that is under way, since each one needs cores.
pub(crate) struct Running(());

impl Running {
    pub(crate) fn new() -> Running {
        RUNS.fetch_add(1, Relaxed);
        Running(())
    }
}

impl Drop for Running {
    fn drop(&mut self) {
        RUNS.fetch_sub(1, Relaxed);
    }
}

/// What a simulation has learnt about the load on the machine.
#[derive(Default)]
pub(super) struct Load {
    /// Nobody watches until then.
    crowded_until: Option<Instant>,
    factor: u32,
}

impl Load {
    fn unless_crowded(&self, patience: Duration) -> Patience {
        let crowded = cfg!(baton_loom) || self.crowded_until.is_some_and(|until| Instant::now() < until);
        if crowded { Patience::NONE } else { Patience(patience) }
    }

    /// Also on one core, where yielding to the worker is cheaper than sleeping and being woken.
    pub(super) fn of_lender(&self) -> Patience {
        self.unless_crowded(LENDER)
    }

    /// A worker watches only while there is a second core for every run.
    pub(super) fn of_worker(&self, processes: usize) -> Patience {
        match CORES.checked_div(RUNS.load(Relaxed)) {
            Some(cores @ 2..) => self.unless_crowded(if processes <= cores + 1 { ONE_OF_FEW } else { ONE_OF_MANY }),
            _ => Patience::NONE,
        }
    }

    pub(super) fn learn(&mut self, Stall(stall): Stall) {
        let Some((stall, ended)) = stall else { return };
        match self.crowded_until {
            // Another thread has reported the same spell.
            Some(until) if ended < until => return,
            Some(until) if ended < until + 4 * stall => self.factor = (2 * self.factor).min(LARGEST_FACTOR),
            _ => self.factor = (self.factor / 2).max(1),
        }
        self.crowded_until = Some(ended + (stall * self.factor).min(Duration::from_secs(1)));
    }
}

#[derive(Clone, Copy)]
pub(super) struct Patience(Duration);

/// How long a watch was held up, and when that ended.
pub(super) struct Stall(Option<(Duration, Instant)>);

impl Patience {
    pub(super) const NONE: Patience = Patience(Duration::ZERO);

    pub(super) fn watch(self, arrived: impl Fn() -> bool) -> Stall {
        if self.0.is_zero() {
            return Stall(None);
        }
        let (start, mut waited) = (Instant::now(), Duration::ZERO);
        while waited < self.0 && !arrived() {
            std::thread::yield_now();
            waited = start.elapsed();
        }
        Stall((waited > STALL).then(|| (waited, start + waited)))
    }
}
