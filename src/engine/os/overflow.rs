//! Says why the program dies when a coroutine runs into its guard page, as the standard library does for a thread.
//!
//! This is for Unix. On Windows the standard library's own handler knows the stack of a coroutine.
#![allow(unsafe_code)]

use crate::ordered_map::OrderedMap;
use libc::{c_int, sigaction, siginfo_t};
use std::mem::{ManuallyDrop, MaybeUninit};
use std::{cell::RefCell, ffi::c_void, ops::Range, ptr, sync::OnceLock};

const MESSAGE: &str = "\nbaton-sim: a process has overflowed its stack. Look for endless recursion or large local \
                       variables, or raise `stack_size` in the builder.\n";

/// A guard page gives the first on Linux, and the second on macOS.
const SIGNALS: [c_int; 2] = [libc::SIGSEGV, libc::SIGBUS];

thread_local! {
    /// The start and the end of each watched range. Without a destructor, so that a signal handler can read it.
    static WATCHED: ManuallyDrop<RefCell<OrderedMap<usize, usize>>> =
        const { ManuallyDrop::new(RefCell::new(OrderedMap::new())) };
}

/// What handled the signals before.
static PREVIOUS: OnceLock<[sigaction; 2]> = OnceLock::new();

/// While it lives, a fault of this thread in a range of stacks, where only the guard pages can fault, is an overflow.
pub(in crate::engine) struct Watch(usize);

impl Watch {
    pub(in crate::engine) fn new(stacks: Range<usize>) -> Watch {
        PREVIOUS.get_or_init(|| SIGNALS.map(install));
        WATCHED.with(|watched| watched.borrow_mut().insert(stacks.start, stacks.end));
        Watch(stacks.start)
    }
}

impl Drop for Watch {
    fn drop(&mut self) {
        WATCHED.with(|watched| {
            let mut watched = watched.borrow_mut();
            watched.remove(self.0);
            if watched.is_empty() {
                // An empty map keeps its memory, which nothing would free.
                *watched = OrderedMap::new();
            }
        });
    }
}

/// Whether this thread has a stack for signal handlers, as the standard library gives each of its own.
pub(in crate::engine) fn has_signal_stack() -> bool {
    // SAFETY: all zeros is a valid `stack_t`. With no new stack given, the call only writes to the old.
    unsafe {
        let mut old = MaybeUninit::<libc::stack_t>::zeroed().assume_init();
        libc::sigaltstack(ptr::null(), &raw mut old) == 0 && old.ss_flags & libc::SS_DISABLE == 0
    }
}

fn install(signal: c_int) -> sigaction {
    // SAFETY: all zeros is a valid `sigaction`, the pointers are to live ones, and the handler has the signature that
    // `SA_SIGINFO` asks for. It runs on the signal stack that the standard library gives each thread.
    unsafe {
        let [mut ours, mut previous] = [MaybeUninit::<sigaction>::zeroed().assume_init(); 2];
        ours.sa_sigaction = on_fault as *const () as usize;
        ours.sa_flags = libc::SA_SIGINFO | libc::SA_ONSTACK;
        sigaction(signal, &raw const ours, &raw mut previous);
        previous
    }
}

type Handler = extern "C" fn(c_int, *mut siginfo_t, *mut c_void);

extern "C" fn on_fault(signal: c_int, info: *mut siginfo_t, context: *mut c_void) {
    // SAFETY: the system passes a valid `siginfo_t`, which has an address for these signals.
    let address = unsafe { (*info).si_addr() } as usize;
    let covers = |watched: &OrderedMap<usize, usize>| {
        watched.range(0..=address).next_back().is_some_and(|(_, &end)| address < end)
    };
    if WATCHED.with(|watched| watched.try_borrow().is_ok_and(|watched| covers(&watched))) {
        // SAFETY: the pointer and the length are those of a string, and a signal handler may call `write`.
        unsafe { libc::write(libc::STDERR_FILENO, MESSAGE.as_ptr().cast(), MESSAGE.len()) };
        std::process::abort();
    }
    let previous = PREVIOUS.get().map(|previous| &previous[usize::from(signal == SIGNALS[1])]);
    match previous.filter(|previous| previous.sa_sigaction > libc::SIG_IGN) {
        // SAFETY: it was installed as a handler with the signature that its flags say.
        Some(previous) => unsafe {
            let handler = ptr::with_exposed_provenance::<()>(previous.sa_sigaction);
            match previous.sa_flags & libc::SA_SIGINFO {
                0 => std::mem::transmute::<*const (), extern "C" fn(c_int)>(handler)(signal),
                _ => std::mem::transmute::<*const (), Handler>(handler)(signal, info, context),
            }
        },
        // SAFETY: the call takes no pointers. The access then faults again, and ends the program as usual.
        None => _ = unsafe { libc::signal(signal, libc::SIG_DFL) },
    }
}
