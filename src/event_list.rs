//! Event lists: the priority queues that keep what is due in order.

mod entry;
mod heap;

pub use entry::Entry;
pub use heap::Heap;

/// A priority queue of [`Entry`] values, least first.
///
/// The simulation settles ties, and placement before or after another entry, when it makes an entry. A list only has
/// to sort, so the choice of list changes a model's speed and never its results. No two entries of a list are equal.
pub trait EventList: Send + 'static {
    /// Adds an entry that is not in the list. It may be one that was removed earlier.
    #[doc(alias = "add", alias = "addFirst", alias = "addBefore", alias = "addAfter")]
    fn insert(&mut self, entry: Entry);

    /// Takes out an entry. The simulation calls this only for an entry that is in the list.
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
