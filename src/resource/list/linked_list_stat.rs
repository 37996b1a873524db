//! SSJ's `LinkedListStat`.

use std::fmt;
use std::sync::{Arc, OnceLock};

use smallvec::SmallVec;

use super::{InsertAt, KIND, ListIterator, StatList};
use crate::engine::misuse;
use crate::error::{SimError, SimResult};
use crate::kernel::Measure;
use crate::resource::Switch;
use crate::simulation::Shared;
use crate::stats::{Accumulate, Collector, Membership, Summary, Tally, Timestamp, register, set_name};

/// A list of values that keeps statistics of its length and of how long they stay. SSJ's `LinkedListStat`.
///
/// A clone is another handle to the same list. Methods that read an item give a clone of it, so an item that must
/// change while it is listed is a handle, such as a [`Shared`]. Work at either end takes constant time.
///
/// An item's `Clone` and `PartialEq` run as inside [`Shared::with`]: they must
/// not block or use this list. To add an item under another simulation than the list's own is a panic.
///
/// ```
/// use baton_sim::prelude::*;
/// use baton_sim::resource::LinkedListStat;
///
/// let sim = Simulation::new();
/// let queue = LinkedListStat::new().named("queue");
/// queue.add_last("Ada");
/// sim.run_until(3.0)?;
/// assert_eq!(queue.remove_first()?, "Ada");
/// sim.run_until(4.0)?;
/// assert_eq!(queue.stat_size().average(), Some(0.75));
/// assert_eq!(queue.stat_sojourn().average(), Some(3.0));
/// # SimResult::Ok(())
/// ```
pub struct LinkedListStat<T>(Arc<Handle<T>>);

/// The probes hold the core, so they are kept beside it and not in it.
struct Handle<T> {
    core: Arc<Core<T>>,
    size: OnceLock<Accumulate>,
    sojourn: OnceLock<Tally>,
    collecting: Switch,
}

struct Core<T> {
    membership: Membership,
    state: Shared<State<T>>,
}

pub(super) struct State<T> {
    pub(super) list: StatList<T>,
    /// Counts insertions and removals, by which an iterator knows that its keys are stale.
    pub(super) changes: u64,
}

/// A change under way, with what the probes' observers will be told once the list is unlocked.
pub(super) struct Edit<'a, T> {
    pub(super) state: &'a mut State<T>,
    now: Timestamp,
    /// The new length, and the stay of the item that left.
    changes: SmallVec<[(usize, Option<f64>); 1]>,
}

impl<T> Edit<'_, T> {
    pub(super) fn insert(&mut self, place: InsertAt, item: T) {
        self.state.list.insert(self.now, place, item);
        self.note(None);
    }

    pub(super) fn remove(&mut self, key: u32) -> T {
        let (item, stay) = self.state.list.remove(self.now, key);
        self.note(Some(stay));
        item
    }

    fn note(&mut self, stay: Option<f64>) {
        self.state.changes += 1;
        self.changes.push((self.state.list.len(), stay));
    }
}

impl<T: Send + 'static> LinkedListStat<T> {
    /// An empty list. Made where there is no simulation, it joins the first in which it gains an item, as of time 0.
    #[must_use]
    pub fn new() -> Self {
        let state = State { list: StatList::new(Timestamp::default()), changes: 0 };
        let core = Arc::new(Core { membership: Membership::default(), state: Shared::new(state) });
        register(&core);
        core.restart(core.membership.now());
        Self(Arc::new(Handle { core, size: OnceLock::new(), sojourn: OnceLock::new(), collecting: Switch::default() }))
    }

    /// Gives it a name, under which [`statistics`](crate::stats::statistics) lists it.
    #[must_use]
    pub fn named(self, name: impl Into<String>) -> Self {
        set_name(&self.0.core, name.into());
        self
    }

    /// Its name, or else its kind: `list`.
    #[doc(alias = "getName")]
    #[must_use]
    pub fn name(&self) -> String {
        self.0.core.membership.name().unwrap_or_else(|| KIND.to_owned())
    }

    #[track_caller]
    pub(super) fn with<R>(&self, action: impl FnOnce(&mut State<T>) -> R) -> R {
        self.0.core.state.with(action)
    }

    #[track_caller]
    pub(super) fn edit<R>(&self, action: impl FnOnce(&mut Edit<'_, T>) -> R) -> R {
        let now = self.0.core.membership.now();
        let (result, changes) = self.with(|state| {
            let mut edit = Edit { state, now, changes: SmallVec::new() };
            (action(&mut edit), edit.changes)
        });
        for (length, stay) in changes {
            self.0.core.membership.emit_level(Measure::Length, length as f64);
            if let Some(probe) = self.0.size.get() {
                probe.notify_observers(length as f64);
            }
            if let Some((probe, stay)) = self.0.sojourn.get().zip(stay) {
                probe.notify_observers(stay);
            }
        }
        result
    }

    /// Comes before every insertion.
    #[track_caller]
    pub(super) fn admit(&self) -> SimResult {
        register(&self.0.core);
        self.0.core.membership.time_of_change(KIND).map(drop)
    }

    #[track_caller]
    pub(super) fn refusal(&self, what_is_wrong: impl fmt::Display) -> SimError {
        misuse(format!("{} {what_is_wrong}", self.0.core.membership.describe(KIND)))
    }

    /// Restarts the statistics, or stops them where they are.
    ///
    /// Unlike SSJ's, a new list collects without being asked.
    ///
    /// # Errors
    /// If it is switched on twice in a row, which would lose what has been collected.
    #[doc(alias = "setStatCollecting")]
    #[track_caller]
    pub fn set_stat_collecting(&self, on: bool) -> SimResult {
        self.0.collecting.turn(on, || self.0.core.membership.describe(KIND))?;
        let now = self.0.core.membership.now();
        self.with(|state| state.list.set_collecting(now, on));
        if on { self.init_stat() } else { Ok(()) }
    }

    /// Restarts the statistics from the present length. Items keep their times of entry.
    ///
    /// # Errors
    /// As in SSJ, unless [`set_stat_collecting`](Self::set_stat_collecting) has switched them on.
    #[doc(alias = "initStat")]
    #[track_caller]
    pub fn init_stat(&self) -> SimResult {
        self.0.collecting.require(|| self.0.core.membership.describe(KIND))?;
        self.0.core.restart(self.0.core.membership.now());
        Ok(())
    }

    /// The live probe of the length over time.
    #[doc(alias = "statSize")]
    #[must_use]
    pub fn stat_size(&self) -> Accumulate {
        let view = || {
            Accumulate::view(&self.0.core, Arc::default(), |core, visit| {
                core.state.with(|state| visit(&mut state.list.length))
            })
        };
        self.0.size.get_or_init(view).clone()
    }

    /// The live probe of the stays of the items that have left.
    #[doc(alias = "statSojourn")]
    #[must_use]
    pub fn stat_sojourn(&self) -> Tally {
        let view = || {
            Tally::view(&self.0.core, Arc::default(), |core, visit| {
                core.state.with(|state| visit(&mut state.list.stay))
            })
        };
        self.0.sojourn.get_or_init(view).clone()
    }

    /// The figures of both probes as a table.
    #[must_use]
    pub fn report(&self) -> String {
        format!("{}\n", self.0.core.report())
    }

    /// An iterator that stands before the item at `index`, moves both ways and can change the list.
    ///
    /// # Errors
    /// If `index` is above the size.
    #[doc(alias = "listIterator", alias = "getListIterator")]
    #[track_caller]
    pub fn list_iterator(&self, index: usize) -> SimResult<ListIterator<T>> {
        ListIterator::new(self, index)
    }
}

impl<T: Send + 'static> Default for LinkedListStat<T> {
    fn default() -> Self {
        Self::new()
    }
}

impl<T> Clone for LinkedListStat<T> {
    fn clone(&self) -> Self {
        Self(self.0.clone())
    }
}

impl<T> fmt::Debug for LinkedListStat<T> {
    // The items are left out, since they may lead back here.
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.debug_struct("LinkedListStat").field("name", &self.0.core.membership.name()).finish_non_exhaustive()
    }
}

impl<T: Send + 'static> Collector for Core<T> {
    fn membership(&self) -> &Membership {
        &self.membership
    }

    fn restart(&self, now: Timestamp) {
        self.state.with(|state| state.list.restart(now));
    }

    fn summary(&self, now: Timestamp) -> Summary {
        self.state.with(|state| state.list.summary(now))
    }
}
