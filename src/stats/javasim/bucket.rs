//! JavaSim's `Bucket`.

use std::fmt;
use std::sync::Arc;

use parking_lot::Mutex;

/// A value with a count and a link to the next bucket. JavaSim's `Bucket`.
///
/// [`PrecisionHistogram::first_bucket`](super::PrecisionHistogram::first_bucket) gives a histogram's buckets in this
/// form. A clone is another handle to the same bucket.
#[derive(Clone)]
pub struct Bucket(Arc<Cell>);

struct Cell {
    name: f64,
    size: Mutex<u64>,
    next: Mutex<Option<Bucket>>,
}

impl Bucket {
    /// A bucket with one entry.
    #[must_use]
    pub fn new(name: f64) -> Self {
        Self::with_size(name, 1)
    }

    /// A bucket with `size` entries.
    #[must_use]
    pub fn with_size(name: f64, size: u64) -> Self {
        Self(Arc::new(Cell { name, size: Mutex::new(size), next: Mutex::new(None) }))
    }

    /// The value that it stands for.
    #[must_use]
    pub fn name(&self) -> f64 {
        self.0.name
    }

    /// The number of entries.
    #[must_use]
    pub fn size(&self) -> u64 {
        *self.0.size.lock()
    }

    /// Sets the number of entries.
    pub fn set_size(&self, size: u64) {
        *self.0.size.lock() = size;
    }

    /// Adds `entries` to the size.
    #[doc(alias = "incrementSize")]
    pub fn increment_size(&self, entries: u64) {
        let mut size = self.0.size.lock();
        *size = size.saturating_add(entries);
    }

    /// Whether its name is `value`.
    #[must_use]
    pub fn equals(&self, value: f64) -> bool {
        self.name() == value
    }

    /// Whether its name is below `value`.
    #[doc(alias = "lessThan")]
    #[must_use]
    pub fn less_than(&self, value: f64) -> bool {
        self.name() < value
    }

    /// Whether its name is at most `value`.
    #[doc(alias = "lessThanOrEqual")]
    #[must_use]
    pub fn less_than_or_equal(&self, value: f64) -> bool {
        self.name() <= value
    }

    /// Whether its name is above `value`.
    #[doc(alias = "greaterThan")]
    #[must_use]
    pub fn greater_than(&self, value: f64) -> bool {
        self.name() > value
    }

    /// Whether its name is at least `value`.
    #[doc(alias = "greaterThanOrEqual")]
    #[must_use]
    pub fn greater_than_or_equal(&self, value: f64) -> bool {
        self.name() >= value
    }

    /// The next bucket.
    #[must_use]
    pub fn cdr(&self) -> Option<Bucket> {
        self.0.next.lock().clone()
    }

    /// Sets the next bucket. Buckets linked in a ring are never freed.
    #[doc(alias = "setCdr")]
    pub fn set_cdr(&self, next: Option<Bucket>) {
        *self.0.next.lock() = next;
    }
}

impl Drop for Cell {
    fn drop(&mut self) {
        // A loop, because a long chain would overflow the stack.
        let mut next = self.next.get_mut().take();
        while let Some(mut cell) = next.and_then(|bucket| Arc::into_inner(bucket.0)) {
            next = cell.next.get_mut().take();
        }
    }
}

impl fmt::Debug for Bucket {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.debug_struct("Bucket").field("name", &self.name()).field("size", &self.size()).finish_non_exhaustive()
    }
}
