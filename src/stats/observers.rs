//! Closures that are told of each new value.

use std::fmt;
use std::sync::Arc;
use std::sync::atomic::AtomicBool;
use std::sync::atomic::Ordering::Relaxed;

use parking_lot::Mutex;

type Observer<T> = (ObserverId, Arc<dyn Fn(T) + Send + Sync>);

/// Identifies an observer, so that it can be removed. Dropping this leaves the observer in place.
#[derive(Clone)]
pub struct ObserverId(Arc<()>);

impl fmt::Debug for ObserverId {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.debug_struct("ObserverId").finish_non_exhaustive()
    }
}

/// Observers, in the order they came. They are called, and dropped, with no lock held, so they may do anything.
pub(crate) struct Observers<T> {
    list: Mutex<Arc<Vec<Observer<T>>>>,
    /// Spares the lock where nobody has ever listened.
    used: AtomicBool,
    broadcasting: AtomicBool,
}

impl<T> Default for Observers<T> {
    fn default() -> Self {
        Self { list: Mutex::default(), used: AtomicBool::new(false), broadcasting: AtomicBool::new(true) }
    }
}

impl<T: Clone> Observers<T> {
    pub(crate) fn add(&self, observer: impl Fn(T) + Send + Sync + 'static) -> ObserverId {
        let id = ObserverId(Arc::new(()));
        Arc::make_mut(&mut self.list.lock()).push((id.clone(), Arc::new(observer)));
        self.used.store(true, Relaxed);
        id
    }

    pub(crate) fn remove(&self, id: &ObserverId) -> bool {
        let mut list = self.list.lock();
        let index = list.iter().position(|(other, _)| Arc::ptr_eq(&other.0, &id.0));
        let removed = index.map(|index| Arc::make_mut(&mut list).remove(index));
        drop(list);
        removed.is_some()
    }

    pub(crate) fn clear(&self) {
        let removed = std::mem::take(&mut *self.list.lock());
        drop(removed);
    }

    pub(crate) fn set_broadcasting(&self, on: bool) {
        self.broadcasting.store(on, Relaxed);
    }

    pub(crate) fn is_broadcasting(&self) -> bool {
        self.broadcasting.load(Relaxed)
    }

    /// False if nobody would hear.
    #[inline]
    pub(crate) fn may_hear(&self) -> bool {
        self.used.load(Relaxed) && self.is_broadcasting()
    }

    #[inline]
    pub(crate) fn tell(&self, value: T) {
        if self.may_hear() {
            self.tell_all(value);
        }
    }

    fn tell_all(&self, value: T) {
        let list = self.list.lock().clone();
        list.iter().for_each(|(_, observer)| observer(value.clone()));
    }
}
