//! SIMSET's `Head`.

use std::fmt;
use std::sync::Arc;

use parking_lot::Mutex;

use super::{InsertAt, KIND, Link, StatList};
use crate::error::SimResult;
use crate::kernel::Measure;
use crate::stats::{Collector, Membership, Summary, Timestamp, register, set_name};

/// A list of [`Link`]s, as in Simula's SIMSET. JavaSim's `Head`.
///
/// It keeps statistics of its length and of how long links stay. A clone is another handle to the same list, and
/// handles compare by identity. A list owns its links and not the other way round: when its last handle goes, they are
/// out. So a link whose *data* holds a handle to its own list keeps both alive; [`Link::head`] needs no such field.
///
/// A head needs no simulation. Made without one, it joins the first in which it gains a link, as of time 0. To add a
/// link under another simulation after that is a panic.
///
/// ```
/// use baton_sim::prelude::*;
///
/// struct Job { size: f64 }
///
/// let (waiting, done) = (Head::new(), Head::new());
/// Link::new(Job { size: 2.0 }).in_to(&waiting);
/// Link::new(Job { size: 5.0 }).in_to(&waiting);
///
/// let job = waiting.first().unwrap();
/// job.in_to(&done); // a link leaves its list before it joins another
/// assert_eq!((job.size, waiting.cardinal(), done.cardinal()), (2.0, 1, 1));
/// ```
pub struct Head<T>(pub(super) Arc<ListState<T>>);

pub(super) struct ListState<T> {
    pub(super) membership: Membership,
    /// Locked after a link's own lock, never before, and never while model code runs.
    pub(super) list: Mutex<StatList<Link<T>>>,
}

impl<T> ListState<T> {
    pub(super) fn show_length(&self) {
        if self.membership.is_watched() {
            let length = self.list.lock().len();
            self.membership.emit_level(Measure::Length, length as f64);
        }
    }
}

impl<T: Send + Sync + 'static> Head<T> {
    /// An empty list.
    #[must_use]
    pub fn new() -> Self {
        let list = Mutex::new(StatList::new(Timestamp::default()));
        let ring = Arc::new(ListState { membership: Membership::default(), list });
        register(&ring);
        ring.restart(ring.membership.now());
        Self(ring)
    }

    /// Gives it a name, under which [`statistics`](crate::stats::statistics) lists it.
    #[must_use]
    pub fn named(self, name: impl Into<String>) -> Self {
        set_name(&self.0, name.into());
        self
    }

    /// Its name, or else its kind: `list`.
    #[must_use]
    pub fn name(&self) -> String {
        self.given_name().unwrap_or_else(|| KIND.to_owned())
    }

    pub(crate) fn given_name(&self) -> Option<String> {
        self.0.membership.name()
    }

    /// The first link, which stays in the list.
    #[must_use]
    pub fn first(&self) -> Option<Link<T>> {
        self.read(|list, _| list.first().map(|key| list[key].clone()))
    }

    /// The last link, which stays in the list.
    #[must_use]
    pub fn last(&self) -> Option<Link<T>> {
        self.read(|list, _| list.last().map(|key| list[key].clone()))
    }

    /// Moves `link` to the front, out of any list that it was in.
    #[doc(alias = "addFirst")]
    #[track_caller]
    pub fn add_first(&self, link: &Link<T>) {
        link.enter(self, InsertAt::First);
    }

    /// Moves `link` to the back, out of any list that it was in.
    #[doc(alias = "addLast")]
    #[track_caller]
    pub fn add_last(&self, link: &Link<T>) {
        link.enter(self, InsertAt::Last);
    }

    /// Takes the first link out and gives it.
    pub fn remove_first(&self) -> Option<Link<T>> {
        self.first().inspect(Link::out)
    }

    /// The number of links.
    #[doc(alias = "len")]
    #[must_use]
    pub fn cardinal(&self) -> usize {
        self.0.list.lock().len()
    }

    /// Whether there are no links.
    #[doc(alias = "is_empty")]
    #[must_use]
    pub fn empty(&self) -> bool {
        self.cardinal() == 0
    }

    /// Takes every link out.
    pub fn clear(&self) {
        self.iter().for_each(|link| link.out());
    }

    /// The links that are in the list now, first to last. The list may change during the loop.
    pub fn iter(&self) -> std::vec::IntoIter<Link<T>> {
        self.read(|list, _| list.iter().cloned().collect::<Vec<_>>()).into_iter()
    }

    /// The length averaged over time since the list was made or the warm-up ended; `None` over no time.
    #[must_use]
    pub fn mean_length(&self) -> Option<f64> {
        self.read(|list, now| list.length.until(now).mean())
    }

    /// The mean stay of the links that have left, if any has. A move within the list counts as leaving.
    #[must_use]
    pub fn mean_stay(&self) -> Option<f64> {
        self.read(|list, _| list.stay.mean())
    }

    /// As [`mean_stay`](Self::mean_stay), also counting the links that are still here, with their stay so far.
    #[must_use]
    pub fn mean_stay_of_all(&self) -> Option<f64> {
        self.read(StatList::mean_stay_of_all)
    }

    /// All its figures: `length.mean`, `stay.max` and so on.
    #[must_use]
    pub fn summary(&self) -> Summary {
        self.0.report()
    }

    /// Refuses, with an error, what adding a link would refuse with a panic.
    #[track_caller]
    pub(crate) fn admit(&self) -> SimResult {
        self.0.membership.time_of_change(KIND).map(drop)
    }

    /// Looks at the list under its lock, so `look` must run no model code.
    pub(super) fn read<R>(&self, look: impl FnOnce(&StatList<Link<T>>, Timestamp) -> R) -> R {
        look(&self.0.list.lock(), self.0.membership.now())
    }
}

impl<T: Send + Sync + 'static> Default for Head<T> {
    fn default() -> Self {
        Self::new()
    }
}

impl<T: Send + Sync + 'static> IntoIterator for &Head<T> {
    type Item = Link<T>;
    type IntoIter = std::vec::IntoIter<Link<T>>;

    fn into_iter(self) -> Self::IntoIter {
        self.iter()
    }
}

impl<T> Clone for Head<T> {
    fn clone(&self) -> Self {
        Self(self.0.clone())
    }
}

impl<T> PartialEq for Head<T> {
    fn eq(&self, other: &Self) -> bool {
        Arc::ptr_eq(&self.0, &other.0)
    }
}

impl<T> Eq for Head<T> {}

impl<T> fmt::Debug for Head<T> {
    // The links are left out, since their data may lead back here.
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        let cardinal = self.0.list.lock().len();
        f.debug_struct("Head").field("name", &self.0.membership.name()).field("cardinal", &cardinal).finish()
    }
}

impl<T: Send + Sync + 'static> Collector for ListState<T> {
    fn membership(&self) -> &Membership {
        &self.membership
    }

    fn restart(&self, now: Timestamp) {
        self.list.lock().restart(now);
    }

    fn summary(&self, now: Timestamp) -> Summary {
        self.list.lock().summary(now)
    }
}
