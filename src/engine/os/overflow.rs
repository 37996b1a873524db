//! Says why the program dies when a coroutine runs into its guard page, as the standard library does for a thread.
#![allow(unsafe_code)]

use std::mem::{ManuallyDrop, MaybeUninit};
use std::{cell::RefCell, ffi::c_void, ops::Range, ptr, sync::OnceLock};

const MESSAGE: &str = "\nbaton-sim: a process has overflowed its stack. Look for endless recursion or large local \
                       variables, or raise `stack_size` in the builder.\n";

thread_local! {
    /// The slabs of this thread. Without a destructor, so that a signal handler can read it.
    static SLABS: ManuallyDrop<RefCell<Vec<Range<usize>>>> = const { ManuallyDrop::new(RefCell::new(Vec::new())) };
}

/// What handled the signal before.
static PREVIOUS: OnceLock<libc::sigaction> = OnceLock::new();

pub(super) fn watch(slab: Range<usize>) {
    PREVIOUS.get_or_init(install);
    SLABS.with(|slabs| slabs.borrow_mut().push(slab));
}

pub(super) fn forget(slab: &Range<usize>) {
    SLABS.with(|slabs| {
        let mut slabs = slabs.borrow_mut();
        slabs.retain(|other| other != slab);
        if slabs.is_empty() {
            slabs.shrink_to_fit();
        }
    });
}

fn install() -> libc::sigaction {
    // SAFETY: all zeros is a valid `sigaction`, the pointers are to live ones, and the handler has the signature that
    // `SA_SIGINFO` asks for. It runs on the signal stack that the standard library gives each thread.
    unsafe {
        let [mut ours, mut previous] = [MaybeUninit::<libc::sigaction>::zeroed().assume_init(); 2];
        ours.sa_sigaction = on_fault as *const () as usize;
        ours.sa_flags = libc::SA_SIGINFO | libc::SA_ONSTACK;
        libc::sigaction(libc::SIGSEGV, &raw const ours, &raw mut previous);
        previous
    }
}

type Handler = extern "C" fn(libc::c_int, *mut libc::siginfo_t, *mut c_void);

extern "C" fn on_fault(signal: libc::c_int, info: *mut libc::siginfo_t, context: *mut c_void) {
    // SAFETY: the system passes a valid `siginfo_t`, which has an address for this signal.
    let address = unsafe { (*info).si_addr() } as usize;
    // Only the guard pages of a slab can fault.
    let in_slab = |slabs: &[Range<usize>]| slabs.iter().any(|slab| slab.contains(&address));
    if SLABS.with(|slabs| slabs.try_borrow().is_ok_and(|slabs| in_slab(&slabs))) {
        // SAFETY: the pointer and the length are those of a string, and a signal handler may call `write`.
        unsafe { libc::write(libc::STDERR_FILENO, MESSAGE.as_ptr().cast(), MESSAGE.len()) };
        std::process::abort();
    }
    match PREVIOUS.get().filter(|previous| previous.sa_sigaction > libc::SIG_IGN) {
        // SAFETY: it was installed as a handler with the signature that its flags say.
        Some(previous) => unsafe {
            let handler = ptr::with_exposed_provenance::<()>(previous.sa_sigaction);
            match previous.sa_flags & libc::SA_SIGINFO {
                0 => std::mem::transmute::<*const (), extern "C" fn(libc::c_int)>(handler)(signal),
                _ => std::mem::transmute::<*const (), Handler>(handler)(signal, info, context),
            }
        },
        // SAFETY: the call takes no pointers. The access then faults again, and ends the program as usual.
        None => _ = unsafe { libc::signal(signal, libc::SIG_DFL) },
    }
}
