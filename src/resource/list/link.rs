//! SIMSET's `Link`.

use std::fmt;
use std::hash::{Hash, Hasher};
use std::sync::{Arc, Weak};

use parking_lot::Mutex;

use super::head::ListState;
use super::{Head, InsertAt, KIND, StatList};
use crate::error::or_panic;
use crate::stats::{Timestamp, register};

/// A member of at most one [`Head`], carrying the model's data. JavaSim's `Link`.
///
/// Where Java has `class Job extends Link`, use a `Link<Job>`: it derefs to the `Job`, whose changing fields are
/// [`Shared`](crate::Shared). A clone is another handle to the same link, and handles compare by identity.
///
/// A link leaves its list before any move, and every move takes constant time.
pub struct Link<T>(Arc<Node<T>>);

struct Node<T> {
    /// While this is locked, the link stays where it is. Two are locked in order of address.
    owner: Mutex<Owner<T>>,
    data: T,
}

/// The list that a link is in, if that still exists, and its key there.
struct Owner<T> {
    ring: Weak<ListState<T>>,
    key: u32,
}

impl<T> Owner<T> {
    fn head(&self) -> Option<Head<T>> {
        self.ring.upgrade().map(Head)
    }

    /// Takes the link out. The list comes back so that the caller can unlock first: were this its last handle, the
    /// destructors of its links' data would run.
    fn vacate(&mut self) -> Option<Arc<ListState<T>>> {
        let ring = std::mem::take(&mut self.ring).upgrade()?;
        // The caller holds a handle to the link, so this drops no data.
        ring.list.lock().remove(ring.membership.now(), self.key);
        ring.show_length();
        Some(ring)
    }

    fn occupy(&mut self, link: &Link<T>, head: &Head<T>, place: InsertAt, now: Timestamp) {
        self.key = head.0.list.lock().insert(now, place, link.clone());
        head.0.show_length();
        self.ring = Arc::downgrade(&head.0);
    }
}

impl<T: Send + Sync + 'static> Link<T> {
    /// A link that is in no list.
    pub fn new(data: T) -> Self {
        Self(Arc::new(Node { owner: Mutex::new(Owner { ring: Weak::new(), key: 0 }), data }))
    }

    /// The next link in its list.
    #[must_use]
    pub fn suc(&self) -> Option<Self> {
        self.read(|list, key, _| list.next(key).map(|key| list[key].clone()))?
    }

    /// The previous link in its list.
    #[must_use]
    pub fn pred(&self) -> Option<Self> {
        self.read(|list, key, _| list.prev(key).map(|key| list[key].clone()))?
    }

    /// Whether it is in a list.
    #[doc(alias = "inList")]
    #[must_use]
    pub fn in_list(&self) -> bool {
        self.0.owner.lock().ring.strong_count() > 0
    }

    /// The list that it is in.
    #[must_use]
    pub fn head(&self) -> Option<Head<T>> {
        self.0.owner.lock().head()
    }

    /// The simulated time at which it joined the list that it is in.
    #[must_use]
    pub fn enter_time(&self) -> Option<f64> {
        self.read(|list, key, now| list.enter_time(now, key))
    }

    /// Leaves its list, if it is in one.
    pub fn out(&self) {
        let left = self.0.owner.lock().vacate();
        drop(left);
    }

    /// Moves to the back of `head`.
    #[doc(alias = "inTo", alias = "into")]
    #[track_caller]
    pub fn in_to(&self, head: &Head<T>) {
        head.add_last(self);
    }

    /// Moves to the front of `head`: Java's `follow` with a head.
    #[track_caller]
    pub fn follow_head(&self, head: &Head<T>) {
        head.add_first(self);
    }

    /// Moves to just before `other`. If that is in no list, or is this link, this link ends up in none.
    #[track_caller]
    pub fn precede(&self, other: &Self) {
        self.move_beside(other, InsertAt::Before);
    }

    /// Moves to just after `other`. If that is in no list, or is this link, this link ends up in none.
    #[track_caller]
    pub fn follow(&self, other: &Self) {
        self.move_beside(other, InsertAt::After);
    }

    #[track_caller]
    pub(super) fn enter(&self, head: &Head<T>, place: InsertAt) {
        let now = time_of_entry(head);
        let mut owner = self.0.owner.lock();
        let _left = owner.vacate();
        owner.occupy(self, head, place, now);
        drop(owner);
    }

    #[track_caller]
    fn move_beside(&self, other: &Self, side: fn(u32) -> InsertAt) {
        if self == other {
            return self.out();
        }
        // A refusal must come before any change, and with no lock held.
        if let Some(head) = other.head() {
            time_of_entry(&head);
        }
        let (mut owner, anchor) = if Arc::as_ptr(&self.0) < Arc::as_ptr(&other.0) {
            (self.0.owner.lock(), other.0.owner.lock())
        } else {
            let anchor = other.0.owner.lock();
            (self.0.owner.lock(), anchor)
        };
        let (_left, head) = (owner.vacate(), anchor.head());
        if let Some(head) = &head {
            owner.occupy(self, head, side(anchor.key), head.0.membership.now());
        }
        drop((owner, anchor));
    }

    fn read<R>(&self, look: impl FnOnce(&StatList<Self>, u32, Timestamp) -> R) -> Option<R> {
        let owner = self.0.owner.lock();
        let head = owner.head()?;
        let seen = head.read(|list, now| look(list, owner.key, now));
        drop(owner);
        Some(seen)
    }
}

#[track_caller]
fn time_of_entry<T: Send + Sync + 'static>(head: &Head<T>) -> Timestamp {
    register(&head.0);
    or_panic(head.0.membership.time_of_change(KIND))
}

impl<T> std::ops::Deref for Link<T> {
    type Target = T;

    fn deref(&self) -> &T {
        &self.0.data
    }
}

impl<T> Clone for Link<T> {
    fn clone(&self) -> Self {
        Self(self.0.clone())
    }
}

impl<T> PartialEq for Link<T> {
    fn eq(&self, other: &Self) -> bool {
        Arc::ptr_eq(&self.0, &other.0)
    }
}

impl<T> Eq for Link<T> {}

impl<T> Hash for Link<T> {
    fn hash<H: Hasher>(&self, state: &mut H) {
        Arc::as_ptr(&self.0).hash(state);
    }
}

impl<T: fmt::Debug> fmt::Debug for Link<T> {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.debug_tuple("Link").field(&self.0.data).finish()
    }
}
