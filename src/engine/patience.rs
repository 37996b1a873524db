//! How long a thread watches for the baton before it sleeps.

use std::sync::LazyLock;
use std::sync::atomic::{AtomicUsize, Ordering::Relaxed};
use std::time::{Duration, Instant};

static CORES: LazyLock<usize> = LazyLock::new(|| std::thread::available_parallelism().map_or(1, usize::from));
static RUNS: AtomicUsize = AtomicUsize::new(0);

/// Counts a run that is under way, since each one needs a core.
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

#[derive(Clone, Copy, Debug)]
pub(super) enum Patience {
    None,
    Spin,
}

impl Patience {
    pub(super) fn of_lender() -> Patience {
        if 2 * RUNS.load(Relaxed) <= *CORES { Patience::Spin } else { Patience::None }
    }

    pub(super) fn watch(self, arrived: impl Fn() -> bool) {
        if cfg!(baton_loom) || matches!(self, Patience::None) {
            return;
        }
        let start = Instant::now();
        while !arrived() && start.elapsed() < Duration::from_micros(20) {
            std::hint::spin_loop();
        }
    }
}
