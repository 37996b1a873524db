//! Event lists: the priority queues that keep what is due in order.
//!
//! [`Heap`] is the default and the one to use. The others are the five that SSJ offers. All give the same results.
//!
//! | List | Insert | Pop | Remove |
//! |---|---|---|---|
//! | [`Heap`], [`SplayTree`] | O(log n) amortised | O(log n) amortised | O(log n) amortised |
//! | [`RedBlackTree`] | O(log n) | O(log n) | O(log n) |
//! | [`Henriksen`] | O(√n) amortised | O(1) | O(n) |
//! | [`BinaryTree`] | O(n) | O(n) | O(n) |
//! | [`DoublyLinked`] | O(n) | O(1) | O(n) |
//!
//! These are the worst cases. Implement [`EventList`] to bring your own.

mod binary_tree;
mod doubly_linked;
mod entry;
mod heap;
mod henriksen;
mod red_black_tree;
mod splay_tree;
#[cfg(all(test, not(baton_loom)))]
mod tests;
mod tree;

pub use binary_tree::BinaryTree;
pub use doubly_linked::DoublyLinked;
pub use entry::Entry;
pub use heap::Heap;
pub use henriksen::Henriksen;
pub use red_black_tree::RedBlackTree;
pub use splay_tree::SplayTree;

/// A priority queue of [`Entry`] values, least first.
///
/// The simulation settles ties, and placement before or after another entry, when it makes an entry. A list only has
/// to sort, so the choice of list changes a model's speed and never its results. No two entries of a list are equal.
///
/// A list is called in the middle of the simulation's own work, so it must not call the library, and must not panic.
///
/// # Example
///
/// ```
/// use baton_sim::event_list::{Entry, EventList};
/// use std::collections::BTreeSet;
///
/// struct BTree(BTreeSet<Entry>);
///
/// impl EventList for BTree {
///     fn insert(&mut self, entry: Entry) { self.0.insert(entry); }
///     fn remove(&mut self, entry: Entry) { self.0.remove(&entry); }
///     fn first(&mut self) -> Option<Entry> { self.0.first().copied() }
///     fn pop_first(&mut self) -> Option<Entry> { self.0.pop_first() }
///     fn entries(&self) -> Vec<Entry> { self.0.iter().copied().collect() }
///     fn clear(&mut self) { self.0.clear() }
/// }
///
/// let _sim = baton_sim::Simulation::builder().event_list(BTree(BTreeSet::new())).build();
/// ```
pub trait EventList: Send + 'static {
    /// Adds an entry that is not in the list. It may be one that was removed earlier.
    #[doc(alias = "add", alias = "addFirst", alias = "addBefore", alias = "addAfter")]
    fn insert(&mut self, entry: Entry);

    /// Takes out an entry. The simulation calls this only for an entry that is in the list; the library's lists
    /// ignore any other.
    fn remove(&mut self, entry: Entry);

    /// The least entry, or `None` if the list is empty. The list may reorganise itself to find it.
    #[doc(alias = "getFirst", alias = "isEmpty")]
    fn first(&mut self) -> Option<Entry>;

    /// Takes out the least entry, or returns `None` if the list is empty.
    #[doc(alias = "removeFirst")]
    fn pop_first(&mut self) -> Option<Entry>;

    /// All entries, least first.
    fn entries(&self) -> Vec<Entry>;

    /// Takes out every entry.
    fn clear(&mut self);
}

/// For a list that is chosen while the program runs.
impl<L: EventList + ?Sized> EventList for Box<L> {
    fn insert(&mut self, entry: Entry) {
        L::insert(self, entry);
    }

    fn remove(&mut self, entry: Entry) {
        L::remove(self, entry);
    }

    fn first(&mut self) -> Option<Entry> {
        L::first(self)
    }

    fn pop_first(&mut self) -> Option<Entry> {
        L::pop_first(self)
    }

    fn entries(&self) -> Vec<Entry> {
        L::entries(self)
    }

    fn clear(&mut self) {
        L::clear(self);
    }
}

/// A node of a linked list or a tree: its index in a slab.
type Id = u32;

/// The sentinel, which stands where a link has no node to point at.
const NIL: Id = 0;

fn with_sentinel<N>(sentinel: N) -> crate::slab::Slab<N> {
    let mut nodes = crate::slab::Slab::default();
    nodes.insert(sentinel);
    nodes
}
