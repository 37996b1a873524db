//! SSJ's rules for `setStatCollecting` and `initStat`.

use crate::engine;
use crate::error::SimResult;
use std::sync::atomic::{AtomicBool, Ordering::Relaxed};

/// Whether the model has asked for statistics.
#[derive(Default)]
pub(crate) struct Switch(AtomicBool);

impl Switch {
    pub(crate) fn set(&self, on: bool) {
        self.0.store(on, Relaxed);
    }

    /// Refuses to be turned on twice, which would lose what has been collected.
    #[track_caller]
    pub(crate) fn turn(&self, on: bool, name: impl FnOnce() -> String) -> SimResult {
        if self.0.swap(on, Relaxed) && on {
            let name = name();
            return Err(engine::misuse(format_args!("{name} is collecting already; `init_stat` restarts its probes")));
        }
        Ok(())
    }

    #[track_caller]
    pub(crate) fn require(&self, name: impl FnOnce() -> String) -> SimResult {
        if self.0.load(Relaxed) {
            return Ok(());
        }
        Err(engine::misuse(format_args!("{} needs `set_stat_collecting(true)` before `init_stat`", name())))
    }
}
