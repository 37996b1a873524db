//! J-Sim's heads and links: SIMSET's, with an error wherever those would quietly move a link or do nothing.

use crate::engine;
use crate::error::{SimError, SimResult};
use crate::kernel::ProcessId;
use crate::process::{current, passivate};
use crate::resource::{Head, Link};
use std::hash::{Hash, Hasher};
use std::{fmt, ops::Deref};

/// A queue of [`JSimLink`]s with data of type `T`, which keeps statistics.
///
/// It is a face of a [`Head`], and converts to and from one. A clone is another handle to the same queue, and handles
/// compare by identity. It can be read after its simulation has gone.
///
/// ```
/// use baton_sim::jsim::prelude::*;
///
/// let sim = Simulation::new();
/// let queue = JSimHead::new().named("queue");
/// let job = JSimLink::new("job");
/// job.in_to(&queue)?;
/// assert!(job.in_to(&queue).is_err()); // it is in a queue already
/// sim.run_until(3.0)?;
/// job.out()?;
/// sim.run_until(4.0)?;
/// assert_eq!((queue.get_lw(), queue.get_tw()), (0.75, 3.0));
/// # SimResult::Ok(())
/// ```
pub struct JSimHead<T>(Head<T>);

impl<T: Send + Sync + 'static> JSimHead<T> {
    /// An empty queue, whose statistics start now.
    #[must_use]
    pub fn new() -> Self {
        Self(Head::new())
    }

    /// Gives it a name for errors, under which [`statistics`](crate::stats::statistics) also lists it.
    #[must_use]
    pub fn named(self, name: impl Into<String>) -> Self {
        Self(self.0.named(name))
    }

    /// Its name, or else its kind: `list`.
    #[doc(alias = "getHeadName")]
    #[must_use]
    pub fn get_head_name(&self) -> String {
        self.0.name()
    }

    /// Whether there are no links.
    #[doc(alias = "is_empty")]
    #[must_use]
    pub fn empty(&self) -> bool {
        self.0.empty()
    }

    /// The number of links.
    #[doc(alias = "len")]
    #[must_use]
    pub fn cardinal(&self) -> usize {
        self.0.cardinal()
    }

    /// The first link, which stays in the queue.
    #[doc(alias = "getFirstData")]
    #[must_use]
    pub fn first(&self) -> Option<JSimLink<T>> {
        self.0.first().map(JSimLink)
    }

    /// The last link, which stays in the queue.
    #[doc(alias = "getLastData")]
    #[must_use]
    pub fn last(&self) -> Option<JSimLink<T>> {
        self.0.last().map(JSimLink)
    }

    /// Takes every link out. Their stays count in [`get_tw`](Self::get_tw).
    pub fn clear(&self) {
        self.0.clear();
    }

    /// The links that are in the queue now, first to last. The queue may change during the loop.
    pub fn iter(&self) -> std::vec::IntoIter<JSimLink<T>> {
        self.0.iter().map(JSimLink).collect::<Vec<_>>().into_iter()
    }

    /// The length, averaged over the time since the queue was made or the warm-up ended. Over no time it is NaN.
    #[doc(alias = "getLw")]
    #[must_use]
    pub fn get_lw(&self) -> f64 {
        self.0.mean_length().unwrap_or(f64::NAN)
    }

    /// The mean stay of the links that have left. It is NaN until one has.
    #[doc(alias = "getTw")]
    #[must_use]
    pub fn get_tw(&self) -> f64 {
        self.0.mean_stay().unwrap_or(f64::NAN)
    }

    /// As [`get_tw`](Self::get_tw), also counting the links that are still here, with their stay so far.
    #[doc(alias = "getTwForAllLinks")]
    #[must_use]
    pub fn get_tw_for_all_links(&self) -> f64 {
        self.0.mean_stay_of_all().unwrap_or(f64::NAN)
    }
}

/// A member of at most one [`JSimHead`], carrying the model's data, to which it derefs.
///
/// It stands both for `new JSimLink(data)` and for a subclass with fields; those that change are
/// [`Shared`](crate::Shared). It is a face of a [`Link`], and converts to and from one. A clone is another handle to
/// the same link, and handles compare by identity.
pub struct JSimLink<T>(Link<T>);

impl<T: Send + Sync + 'static> JSimLink<T> {
    /// A link that is in no queue.
    pub fn new(data: T) -> Self {
        Self(Link::new(data))
    }

    /// Joins the back of `queue`. This is Java's `into`, a name that Rust has taken.
    ///
    /// # Errors
    /// `Misuse` if it is in a queue, or if `queue` belongs to another simulation.
    #[doc(alias = "into")]
    #[track_caller]
    pub fn in_to(&self, queue: &JSimHead<T>) -> SimResult {
        self.may_enter(&queue.0)?;
        self.0.in_to(&queue.0);
        Ok(())
    }

    /// Joins the queue of `other`, just behind it.
    ///
    /// # Errors
    /// As [`in_to`](Self::in_to), and if `other` is in no queue.
    #[track_caller]
    pub fn follow(&self, other: &Self) -> SimResult {
        self.may_enter(&other.queue_or("nothing can follow a link that is in no queue")?)?;
        self.0.follow(&other.0);
        Ok(())
    }

    /// Joins the queue of `other`, just ahead of it.
    ///
    /// # Errors
    /// As [`in_to`](Self::in_to), and if `other` is in no queue.
    #[track_caller]
    pub fn precede(&self, other: &Self) -> SimResult {
        self.may_enter(&other.queue_or("nothing can precede a link that is in no queue")?)?;
        self.0.precede(&other.0);
        Ok(())
    }

    /// Leaves its queue.
    ///
    /// # Errors
    /// `Misuse` if it is in none.
    #[track_caller]
    pub fn out(&self) -> SimResult {
        self.queue_or("a link that is in no queue cannot be taken out")?;
        self.0.out();
        Ok(())
    }

    /// The link behind it.
    ///
    /// # Errors
    /// `Misuse` if it is in no queue.
    #[doc(alias = "getNext")]
    #[track_caller]
    pub fn get_next(&self) -> SimResult<Option<Self>> {
        self.queue_or("a link that is in no queue has no next one")?;
        Ok(self.0.suc().map(Self))
    }

    /// The link ahead of it.
    ///
    /// # Errors
    /// `Misuse` if it is in no queue.
    #[doc(alias = "getPrevious")]
    #[track_caller]
    pub fn get_previous(&self) -> SimResult<Option<Self>> {
        self.queue_or("a link that is in no queue has no previous one")?;
        Ok(self.0.pred().map(Self))
    }

    /// The queue that it is in.
    #[doc(alias = "getQueue")]
    #[must_use]
    pub fn get_queue(&self) -> Option<JSimHead<T>> {
        self.0.head().map(JSimHead)
    }

    /// When it joined the queue that it is in. In none, this is 0.
    #[doc(alias = "getEnterTime")]
    #[must_use]
    pub fn get_enter_time(&self) -> f64 {
        self.0.enter_time().unwrap_or(0.0)
    }

    /// Its data, with no need of a cast.
    #[doc(alias = "getData")]
    #[must_use]
    pub fn get_data(&self) -> &T {
        &self.0
    }

    #[track_caller]
    fn queue_or(&self, refusal: &str) -> SimResult<Head<T>> {
        match self.0.head() {
            Some(head) => Ok(head),
            None => Err(engine::misuse(refusal)),
        }
    }

    #[track_caller]
    fn may_enter(&self, head: &Head<T>) -> SimResult {
        let Some(present) = self.0.head() else { return head.admit() };
        let present = present.given_name().map_or_else(|| "a queue".to_owned(), |name| format!("the queue {name:?}"));
        Err(engine::misuse(format_args!("the link is in {present} already: call `out` on it first")))
    }
}

/// Appends a new link to `queue`, with the caller as its data, and passivates.
///
/// Activation does not remove that link, nor does removal activate. The queue is a `JSimHead<ProcessId>`, or has data
/// that can be made from a [`ProcessId`].
///
/// # Errors
/// As [`passivate`], and `Misuse` if `queue` belongs to another simulation. After a timeout, an interrupt or a reset
/// the link has left `queue`. A terminated process's stays, so that a shutdown changes no statistics.
#[track_caller]
pub fn wait<T: From<ProcessId> + Send + Sync + 'static>(queue: &JSimHead<T>) -> SimResult {
    engine::may_block()?;
    let link = JSimLink::new(T::from(current()?));
    link.in_to(queue)?;
    passivate().inspect_err(|error| {
        if !matches!(error, SimError::Terminated) && link.get_queue().as_ref() == Some(queue) {
            link.0.out();
        }
    })
}

impl<T: Send + Sync + 'static> Default for JSimHead<T> {
    fn default() -> Self {
        Self::new()
    }
}

impl<T: Send + Sync + 'static> IntoIterator for &JSimHead<T> {
    type Item = JSimLink<T>;
    type IntoIter = std::vec::IntoIter<JSimLink<T>>;

    fn into_iter(self) -> Self::IntoIter {
        self.iter()
    }
}

impl<T> Deref for JSimLink<T> {
    type Target = T;

    fn deref(&self) -> &T {
        &self.0
    }
}

impl<T> Hash for JSimLink<T> {
    fn hash<H: Hasher>(&self, state: &mut H) {
        self.0.hash(state);
    }
}

impl<T> fmt::Debug for JSimHead<T> {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        self.0.fmt(f)
    }
}

impl<T: fmt::Debug> fmt::Debug for JSimLink<T> {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        self.0.fmt(f)
    }
}

/// What `derive` would give only for a `T` that has it too, and the conversions.
macro_rules! face {
    ($($face:ident of $inner:ident),*) => {$(
        impl<T> Clone for $face<T> {
            fn clone(&self) -> Self {
                Self(self.0.clone())
            }
        }

        impl<T> PartialEq for $face<T> {
            fn eq(&self, other: &Self) -> bool {
                self.0 == other.0
            }
        }

        impl<T> Eq for $face<T> {}

        impl<T> From<$inner<T>> for $face<T> {
            fn from(inner: $inner<T>) -> Self {
                Self(inner)
            }
        }

        impl<T> From<$face<T>> for $inner<T> {
            fn from(face: $face<T>) -> Self {
                face.0
            }
        }
    )*};
}

face!(JSimHead of Head, JSimLink of Link);
