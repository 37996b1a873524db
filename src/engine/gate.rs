//! The hand-off between two threads.
//!
//! A receiver looks for the message under the mutex before it sleeps, and again whenever it wakes. A sender stores it
//! under the mutex and then notifies. So no wake-up is lost, and the mutex orders all that the sender wrote before.

use super::shim::{AtomicBool, Condvar, Mutex, lock, wait};
use super::spin::Spin;
use std::sync::atomic::Ordering::Relaxed;

/// Carries one message at a time, in one direction, to one receiver.
pub(super) struct Gate<T> {
    message: Mutex<Option<T>>,
    arrived: Condvar,
    /// Lets the receiver poll without the lock. Only a hint: the message itself always passes through the mutex.
    hint: AtomicBool,
}

impl<T> Gate<T> {
    pub(super) fn new() -> Gate<T> {
        Gate { message: Mutex::new(None), arrived: Condvar::new(), hint: AtomicBool::new(false) }
    }

    pub(super) fn send(&self, message: T) {
        *lock(&self.message) = Some(message);
        self.hint.store(true, Relaxed);
        self.arrived.notify_one();
    }

    /// Polls for the message as long as `spin` lasts, then sleeps until it comes.
    pub(super) fn receive(&self, spin: Spin) -> T {
        spin.until(|| self.hint.load(Relaxed));
        let mut slot = lock(&self.message);
        loop {
            if let Some(message) = slot.take() {
                self.hint.store(false, Relaxed);
                return message;
            }
            slot = wait(&self.arrived, slot);
        }
    }
}
