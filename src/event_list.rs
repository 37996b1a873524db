//! Event lists: the priority queues that keep what is due in order.

mod entry;

pub use entry::Entry;
