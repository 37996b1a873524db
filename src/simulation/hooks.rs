//! Where the layers above join the scheduler's loop: the three-phase executive, pacing, the console.
//!
//! A run without hooks must not pay for them. So the scheduler tests one flag before each entry, the kernel's
//! `attention`, which is set by a failure, by `main_resume` and by adding a hook. `check_before_entry` clears it when
//! there is no hook. While ties are varied it stays set, except inside the scheduler's loop for that case.

use super::Stop;
use crate::engine;
use crate::error::SimResult;
use crate::kernel::Kernel;
use crate::sort::sort_by;
use std::sync::Arc;

/// Code that the scheduler thread runs before each entry, and before it finds that there is none. It may take its
/// time. While there is a hook, every process hands the baton back at every blocking call.
pub(crate) trait Hook: Send + Sync {
    /// `until` is the time at which the run ends, if it has one.
    fn before_entry(&self, until: Option<f64>) -> SimResult<Flow>;

    fn run_begins(&self) {}

    /// Tells the first hook that all have let the run go on.
    fn run_proceeds(&self, _until: Option<f64>) -> SimResult {
        Ok(())
    }

    /// A hook that can hold the run up comes after those that complete an instant.
    fn comes_last(&self) -> bool {
        false
    }
}

#[derive(Debug)]
pub(crate) enum Flow {
    Proceed,
    /// Proceed, in the middle of something that the hooks that come last must not interrupt.
    ProceedUninterrupted,
    /// The hook has run model code, so everything is looked at anew.
    Again,
    Stop(Stop),
}

/// In the order in which they run. Shared, so that the scheduler can walk them with the kernel not borrowed.
#[derive(Default)]
struct Hooks(Arc<Vec<Arc<dyn Hook>>>);

pub(crate) fn add_hook(kernel: &mut Kernel, hook: Arc<dyn Hook>) {
    let hooks = Arc::make_mut(&mut kernel.extension::<Hooks>().0);
    hooks.push(hook);
    sort_by(hooks, |a, b| a.comes_last().cmp(&b.comes_last()));
    kernel.call_scheduler();
}

/// Adds the hook that comes before all others: the three-phase executive.
pub(crate) fn add_first_hook(kernel: &mut Kernel, hook: Arc<dyn Hook>) {
    Arc::make_mut(&mut kernel.extension::<Hooks>().0).insert(0, hook);
    kernel.call_scheduler();
}

fn hooks() -> Arc<Vec<Arc<dyn Hook>>> {
    engine::with(|kernel| Arc::clone(&kernel.extension::<Hooks>().0))
}

#[cfg(feature = "analysis")]
pub(super) fn are_there(kernel: &mut Kernel) -> bool {
    !kernel.extension::<Hooks>().0.is_empty()
}

pub(super) fn run_begins() {
    for hook in hooks().iter() {
        hook.run_begins();
    }
}

/// Sees to failures, requests to stop and hooks. `Some` ends the run.
#[inline(never)]
pub(super) fn check_before_entry(until: Option<f64>) -> SimResult<Option<Stop>> {
    'again: loop {
        if let Some(stop) = stop_from_model()? {
            return Ok(Some(stop));
        }
        let (hooks, mut uninterrupted) = (hooks(), false);
        let Some(first) = hooks.first() else {
            engine::with(|kernel| {
                kernel.attention = false;
                #[cfg(feature = "analysis")]
                if kernel.varies_ties() {
                    kernel.call_scheduler();
                }
            });
            return Ok(None);
        };
        engine::with(Kernel::call_scheduler);
        for hook in hooks.iter() {
            if uninterrupted && hook.comes_last() {
                continue;
            }
            match hook.before_entry(until)? {
                Flow::Proceed => {}
                Flow::ProceedUninterrupted => uninterrupted = true,
                Flow::Again => continue 'again,
                Flow::Stop(stop) => return Ok(Some(stop)),
            }
            if let Some(stop) = stop_from_model()? {
                return Ok(Some(stop));
            }
        }
        return first.run_proceeds(until).map(|()| None);
    }
}

fn stop_from_model() -> SimResult<Option<Stop>> {
    engine::with(|kernel| kernel.take_failure().map_or(Ok(kernel.main_resumed.then_some(Stop::MainResumed)), Err))
}
