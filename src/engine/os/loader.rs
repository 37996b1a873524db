//! Notices that Windows is destroying this thread's thread-locals. It does so under the loader's lock, where no thread
//! can start or end, and at the end of the program only after it has killed all other threads.
#![allow(unsafe_code)]

use std::ffi::c_void;
use std::sync::atomic::{AtomicU32, Ordering::Relaxed};

const PROCESS_DETACH: u32 = 0;
const THREAD_DETACH: u32 = 3;
const NO_THREAD: u32 = 0;

/// The lock admits one thread at a time. A thread-local would not do: with MinGW, it is itself destroyed.
static ENDING: AtomicU32 = AtomicU32::new(NO_THREAD);

type Callback = extern "system" fn(*mut c_void, u32, *mut c_void);

// SAFETY: these sections hold pointers to functions of this type, which the loader calls in the order of the sections'
// names. The standard library runs the destructors from `.CRT$XLB`.
#[used]
#[unsafe(link_section = ".CRT$XLAB")]
static BEFORE_DESTRUCTORS: Callback = before_destructors;
#[used]
#[unsafe(link_section = ".CRT$XLY")]
static AFTER_DESTRUCTORS: Callback = after_destructors;

// SAFETY: it takes no arguments, and cannot fail.
#[link(name = "kernel32")]
unsafe extern "system" {
    safe fn GetCurrentThreadId() -> u32;
}

extern "system" fn before_destructors(_module: *mut c_void, reason: u32, _reserved: *mut c_void) {
    if matches!(reason, PROCESS_DETACH | THREAD_DETACH) {
        ENDING.store(GetCurrentThreadId(), Relaxed);
    }
}

extern "system" fn after_destructors(_module: *mut c_void, _reason: u32, _reserved: *mut c_void) {
    ENDING.store(NO_THREAD, Relaxed);
}

pub(in crate::engine) fn holds_loader_lock() -> bool {
    let ending = ENDING.load(Relaxed);
    ending != NO_THREAD && ending == GetCurrentThreadId()
}
