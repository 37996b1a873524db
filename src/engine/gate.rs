//! The hand-off between two threads.

use super::patience::Patience;
use super::shim::{AtomicBool, Condvar, Mutex, lock, wait};
use std::sync::atomic::Ordering::Relaxed;

/// Carries one parcel at a time, in one direction, to one receiver.
pub(super) struct Gate<T> {
    parcel: Mutex<Option<T>>,
    arrived: Condvar,
    /// Lets the receiver watch without the lock. Only a hint: the parcel itself always passes through the mutex.
    hint: AtomicBool,
}

impl<T> Gate<T> {
    pub(super) fn new() -> Gate<T> {
        Gate { parcel: Mutex::new(None), arrived: Condvar::new(), hint: AtomicBool::new(false) }
    }

    pub(super) fn send(&self, parcel: T) {
        *lock(&self.parcel) = Some(parcel);
        self.hint.store(true, Relaxed);
        self.arrived.notify_one();
    }

    /// Watches for the parcel as long as `patience` lasts, then sleeps until it comes.
    pub(super) fn receive(&self, patience: Patience) -> T {
        patience.watch(|| self.hint.load(Relaxed));
        let mut slot = lock(&self.parcel);
        loop {
            if let Some(parcel) = slot.take() {
                self.hint.store(false, Relaxed);
                return parcel;
            }
            slot = wait(&self.arrived, slot);
        }
    }
}
