//! Keeps a worker on the core of whoever wakes it. The scheduler thread is never bound: the system moves it as it
//! likes, and the workers follow.
#![allow(unsafe_code)]

use std::{os::unix::thread::JoinHandleExt, thread::JoinHandle};

pub(in crate::engine) struct Affinity {
    /// The cores that the thread was born with, if they are known and several.
    free: Option<libc::cpu_set_t>,
    bound_to: Option<usize>,
}

fn no_cores() -> libc::cpu_set_t {
    // SAFETY: the set is an array of bits, and all zeros is the empty one.
    unsafe { std::mem::zeroed() }
}

impl Affinity {
    /// That of a thread which the caller has just started.
    pub(in crate::engine) fn inherited() -> Affinity {
        let mut cores = no_cores();
        // SAFETY: the pointer is to a live set of the size given, and counting only reads it.
        let several = unsafe {
            libc::sched_getaffinity(0, size_of_val(&cores), &raw mut cores) == 0 && libc::CPU_COUNT(&cores) > 1
        };
        Affinity { free: several.then_some(cores), bound_to: None }
    }

    /// Binds `thread` to the caller's present core, or frees it. A refusal by the system costs only speed.
    pub(in crate::engine) fn follow_caller(&mut self, thread: &JoinHandle<()>, same_core: bool) {
        let Some(free) = &self.free else { return };
        // SAFETY: the call takes no arguments.
        let here = same_core.then(|| usize::try_from(unsafe { libc::sched_getcpu() }).ok()).flatten();
        let here = here.filter(|&core| core < 8 * size_of_val(free));
        if std::mem::replace(&mut self.bound_to, here) == here {
            return;
        }
        let cores = here.map_or(*free, |core| {
            let mut one = no_cores();
            // SAFETY: the core is within the set, as checked above.
            unsafe { libc::CPU_SET(core, &mut one) };
            one
        });
        // SAFETY: the thread has not been joined, since we have its handle, and the set is live and of the size given.
        unsafe { libc::pthread_setaffinity_np(thread.as_pthread_t() as _, size_of_val(&cores), &raw const cores) };
    }
}
