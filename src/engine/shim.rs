//! The primitives of the hand-off: the real ones, or loom's when `loom-tests` compiles this source.

#[cfg(not(baton_loom))]
mod real {
    pub(crate) use parking_lot::{Condvar, Mutex, MutexGuard};
    pub(crate) use std::sync::atomic::AtomicBool;
    pub(crate) use std::thread;

    pub(crate) fn lock<T>(mutex: &Mutex<T>) -> MutexGuard<'_, T> {
        mutex.lock()
    }

    pub(crate) fn wait<'a, T>(condvar: &Condvar, mut guard: MutexGuard<'a, T>) -> MutexGuard<'a, T> {
        condvar.wait(&mut guard);
        guard
    }

    macro_rules! local {
        ($(#[$doc:meta])* static $name:ident: $type:ty = $value:expr;) => {
            std::thread_local!($(#[$doc])* static $name: $type = const { $value });
        };
    }
    pub(crate) use local;
}

#[cfg(baton_loom)]
mod real {
    pub(crate) use loom::sync::{Condvar, Mutex, MutexGuard, atomic::AtomicBool};
    pub(crate) use loom::thread;

    pub(crate) fn lock<T>(mutex: &Mutex<T>) -> MutexGuard<'_, T> {
        mutex.lock().expect("nothing panics under this lock")
    }

    pub(crate) fn wait<'a, T>(condvar: &Condvar, guard: MutexGuard<'a, T>) -> MutexGuard<'a, T> {
        condvar.wait(guard).expect("nothing panics under this lock")
    }

    macro_rules! local {
        ($(#[$doc:meta])* static $name:ident: $type:ty = $value:expr;) => {
            loom::thread_local!($(#[$doc])* static $name: $type = $value);
        };
    }
    pub(crate) use local;
}

pub(super) use real::{AtomicBool, Condvar, Mutex, local, lock, thread, wait};
