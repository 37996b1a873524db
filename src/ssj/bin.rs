//! SSJ's `Bin`.

use super::RecordList;
use super::waiting::unless_resumed;
use crate::error::SimResult;
use crate::resource::{Container, Switch};
use crate::stats::Accumulate;
use std::{fmt, sync::Arc};

/// A pile of tokens: the library's [`Container`], with SSJ's words and SSJ's rules.
///
/// As at a [`Resource`](super::Resource), whatever fits overtakes, and the takers that one `put` satisfies run before
/// all else that is due, in reverse order of grant. A clone is another handle to the same bin, and
/// [`as_ref`](AsRef::as_ref) gives the container.
///
/// ```
/// use baton_sim::ssj::prelude::*;
///
/// let sim = Simulation::new();
/// let wheels = Bin::new().named("wheels");
/// let (fitter, supplier) = (wheels.clone(), wheels.clone());
/// spawn(move || fitter.take(4).map(drop));
/// schedule(2.0, move || supplier.put(5))?;
/// sim.start()?;
/// assert_eq!((current_time(), wheels.get_available()), (2.0, 1));
/// # SimResult::Ok(())
/// ```
///
/// # Errors
/// Every method that changes the queue or the tokens gives `Misuse` for a bin of another simulation.
#[derive(Clone)]
pub struct Bin(Arc<Inner>);

struct Inner {
    pile: Container,
    waiting: RecordList,
    collecting: Switch,
}

impl Bin {
    /// An empty bin, whose policy is FIFO.
    ///
    /// # Panics
    /// If there is no simulation on this thread.
    #[track_caller]
    pub fn new() -> Bin {
        let pile = Container::new().waking_first();
        let waiting = RecordList::of_waiters(&pile.0);
        Bin(Arc::new(Inner { pile, waiting, collecting: Switch::default() }))
    }

    /// Gives it a name for errors, traces and reports.
    #[must_use]
    pub fn named(self, name: impl Into<String>) -> Bin {
        drop(self.0.pile.clone().named(name));
        self
    }

    /// Its name.
    #[doc(alias = "getName")]
    pub fn name(&self) -> String {
        self.0.pile.name()
    }

    /// Takes `tokens`, after waiting for them if need be.
    ///
    /// Returns `false`, with no tokens, if the caller is [resumed](super::SimProcessControl::resume) while it waits.
    /// As in SSJ, tokens that have been granted are gone even if the caller is killed before it runs.
    ///
    /// # Errors
    /// As [`Wait::wait`](crate::Wait::wait).
    #[inline]
    #[track_caller]
    pub fn take(&self, tokens: u32) -> SimResult<bool> {
        Ok(unless_resumed(self.0.pile.withdrawal(tokens.into()))?.is_some())
    }

    /// Adds `tokens`. The caller keeps running, and may be an event or the main program.
    #[inline]
    #[track_caller]
    pub fn put(&self, tokens: u32) -> SimResult {
        self.0.pile.put(tokens.into())
    }

    /// The number of tokens, or `u32::MAX` if there are more.
    #[doc(alias = "getAvailable")]
    pub fn get_available(&self) -> u32 {
        self.0.pile.level() as u32
    }

    /// Newcomers that must wait join the back from now on. Nobody is moved.
    #[doc(alias = "setPolicyFIFO")]
    pub fn set_policy_fifo(&self) {
        self.0.pile.set_lifo(false);
    }

    /// Newcomers that must wait join the front from now on. Nobody is moved.
    #[doc(alias = "setPolicyLIFO")]
    pub fn set_policy_lifo(&self) {
        self.0.pile.set_lifo(true);
    }

    /// Empties the pile and the wait list, and restarts the probes. The processes stay in their states.
    #[track_caller]
    pub fn init(&self) -> SimResult {
        self.0.pile.init()
    }

    /// The requests that wait.
    #[doc(alias = "waitList")]
    pub fn wait_list(&self) -> &RecordList {
        &self.0.waiting
    }

    /// Restarts all probes, or stops them where they are. Unlike SSJ's, they collect without being asked.
    ///
    /// # Errors
    /// `Misuse` if it is switched on twice in a row, which would lose what has been collected.
    #[doc(alias = "setStatCollecting")]
    #[track_caller]
    pub fn set_stat_collecting(&self, on: bool) -> SimResult {
        self.0.collecting.turn(on, || self.name())?;
        self.0.waiting.follow_owner(on);
        self.0.pile.0.set_collecting(on);
        if on { self.init_stat() } else { Ok(()) }
    }

    /// Restarts all probes from their present levels. Requests keep their times.
    ///
    /// # Errors
    /// As in SSJ, `Misuse` unless [`set_stat_collecting`](Self::set_stat_collecting) has switched them on.
    #[doc(alias = "initStat")]
    #[track_caller]
    pub fn init_stat(&self) -> SimResult {
        self.0.collecting.require(|| self.name()).map(|()| self.0.pile.0.restart_statistics())
    }

    /// The live probe of the number of tokens over time. Its maximum includes tokens that were taken at once.
    #[doc(alias = "statOnAvail")]
    pub fn stat_on_avail(&self) -> Accumulate {
        self.0.pile.contents()
    }

    /// All its figures as a table: tokens, queue length and wait.
    #[must_use]
    pub fn report(&self) -> String {
        format!("{}\n", self.0.pile.summary())
    }
}

impl Default for Bin {
    #[track_caller]
    fn default() -> Bin {
        Bin::new()
    }
}

impl AsRef<Container> for Bin {
    fn as_ref(&self) -> &Container {
        &self.0.pile
    }
}

impl fmt::Debug for Bin {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        self.0.pile.fmt(f)
    }
}
