//! Linux's limits, checked before they are hit: past them a program is aborted or killed instead of getting an error.
#![allow(unsafe_code)]

use super::usage::{memory_left, number_in};
use std::io;
use std::path::Path;
use std::sync::LazyLock;
use std::sync::atomic::{AtomicUsize, Ordering::Relaxed};

/// A thread has a stack and a signal stack, each with a guard.
const MAPPINGS_OF_A_THREAD: usize = 4;

/// The mappings that all simulations together may use. The rest are left to the program.
static MOST_MAPPINGS: LazyLock<usize> =
    LazyLock::new(|| number_in("/proc/sys/vm/max_map_count".as_ref(), "").unwrap_or(65_530) / 8 * 7);
static MAPPINGS: AtomicUsize = AtomicUsize::new(0);

/// A share of the limit on mappings, given back on drop.
pub(in crate::engine) struct Mappings(usize);

impl Mappings {
    pub(super) fn reserve(count: usize) -> io::Result<Mappings> {
        let (before, share) = (MAPPINGS.fetch_add(count, Relaxed), Mappings(count));
        if before + count > *MOST_MAPPINGS {
            return Err(io::Error::other("the limit on memory mappings (sysctl vm.max_map_count) is near"));
        }
        Ok(share)
    }
}

impl Drop for Mappings {
    fn drop(&mut self) {
        MAPPINGS.fetch_sub(self.0, Relaxed);
    }
}

/// Refuses a thread that could be created but would abort the program as it sets itself up.
pub(in crate::engine) fn make_room_for_thread(stack_size: usize) -> io::Result<Mappings> {
    let share = Mappings::reserve(MAPPINGS_OF_A_THREAD)?;
    // glibc maps 64 MiB for a new thread's allocations.
    address_space_for(stack_size, 80 << 20, 0)?;
    let threads = MAPPINGS.load(Relaxed) / MAPPINGS_OF_A_THREAD;
    if threads.is_power_of_two() && threads >= 64 {
        grow_futex_hash(4 * threads);
    }
    check_memory_for(stack_size, threads)?;
    Ok(share)
}

/// The bytes that may still be mapped under `ulimit -v` and `ulimit -d`, or an error if that is less than `needed`.
///
/// A margin is left to the rest of the program, and room for its `heap` to grow. An `arena` is mapped without being
/// written to, so it counts only as address space.
pub(in crate::engine) fn address_space_for(needed: usize, arena: usize, heap: usize) -> io::Result<usize> {
    let mut least = usize::MAX;
    for (resource, key, arena) in [(libc::RLIMIT_AS, "VmSize:", arena), (libc::RLIMIT_DATA, "VmData:", 0)] {
        let mut limit = libc::rlimit { rlim_cur: libc::RLIM_INFINITY, rlim_max: libc::RLIM_INFINITY };
        // SAFETY: the pointer is to a live `rlimit`.
        unsafe { libc::getrlimit(resource, &raw mut limit) };
        if limit.rlim_cur == libc::RLIM_INFINITY {
            continue;
        }
        let limit = usize::try_from(limit.rlim_cur).unwrap_or(usize::MAX);
        let used = number_in("/proc/self/status".as_ref(), key).unwrap_or(0) << 10;
        let margin = (limit / 8).min(32 << 20).max(arena);
        least = least.min(limit.saturating_sub(used).saturating_sub(margin + heap));
        if least < needed {
            return Err(io::Error::other(match resource {
                libc::RLIMIT_DATA => "the limit on data (ulimit -d), in which each stack counts in full, is near",
                _ if cfg!(target_env = "gnu")
                    && std::env::var_os("MALLOC_ARENA_MAX").is_none_or(|most| most != "1") =>
                {
                    "the limit on address space (ulimit -v) is near. Set MALLOC_ARENA_MAX=1, or the allocator takes \
                     64 MB of it for each thread"
                }
                _ => "the limit on address space (ulimit -v) is near",
            }));
        }
    }
    Ok(least)
}

/// Since Linux 6.16 a process has a futex table of its own, sized for its cores rather than for its sleeping threads.
fn grow_futex_hash(slots: usize) {
    const PR_FUTEX_HASH: libc::c_int = 78;
    const SET_SLOTS: libc::c_ulong = 1;
    const GET_SLOTS: libc::c_ulong = 2;
    const UNUSED: libc::c_ulong = 0;
    // SAFETY: these calls take no pointers. An older kernel answers -1, and a process on the global table 0.
    unsafe {
        if (1..slots as i64).contains(&libc::prctl(PR_FUTEX_HASH, GET_SLOTS, UNUSED, UNUSED, UNUSED).into()) {
            libc::prctl(PR_FUTEX_HASH, SET_SLOTS, slots as libc::c_ulong, UNUSED, UNUSED);
        }
    }
}

/// Refuses another stack, beside `live` others, when the machine or the cgroup is nearly out of memory. Mapping it would
/// succeed, and the system would kill the program later.
pub(in crate::engine) fn check_memory_for(stack_size: usize, live: usize) -> io::Result<()> {
    static ALLOWANCE: Allowance = Allowance(AtomicUsize::new(0));
    ALLOWANCE.take(stack_size, live, &|| memory_left(Path::new("/")))
}

/// The bytes of new stacks that all simulations may make before the free memory is read again. Each counts in full,
/// since nobody knows how much of it will be touched, so the readings come closer together as memory runs out.
struct Allowance(AtomicUsize);

impl Allowance {
    fn take(&self, stack_size: usize, live: usize, memory_left: &dyn Fn() -> Option<usize>) -> io::Result<()> {
        let in_stacks = stack_size.saturating_mul(live);
        // A few stacks are not what fills the memory, and tiny replications should not pay for a reading.
        if in_stacks < 16 << 20 || self.0.fetch_update(Relaxed, Relaxed, |left| left.checked_sub(stack_size)).is_ok() {
            return Ok(());
        }
        let (left, margin) = (memory_left().unwrap_or(usize::MAX), (in_stacks / 4).min(48 << 20));
        self.0.store(left.saturating_sub(margin + stack_size).min(256 << 20), Relaxed);
        if left < margin {
            return Err(io::Error::other(format!("only {} MB of memory are left", left / 1_000_000)));
        }
        Ok(())
    }
}

#[cfg(test)]
mod tests {
    use super::*;
    use std::cell::Cell;

    #[test]
    fn stacks_of_any_size_stop_shortly_before_the_memory_ends() {
        const MEMORY: usize = 500 << 20;
        for (size, touched) in [(16 << 10, 8 << 10), (256 << 10, 4 << 10), (1 << 20, 1 << 20), (64 << 20, 8 << 20)] {
            let (allowance, readings) = (Allowance(AtomicUsize::new(0)), Cell::new(0));
            let is_refused = |live: &usize| {
                let left = || {
                    readings.set(readings.get() + 1);
                    Some(MEMORY - live * touched)
                };
                allowance.take(size, *live, &left).is_err()
            };
            let live = (0..=MEMORY / touched).find(is_refused).expect("one is refused");
            let left = MEMORY - live * touched;
            assert!((32 << 20..48 << 20).contains(&left), "{left} bytes are left by stacks of {size}");
            assert!(readings.get() < 1_000, "{} readings for stacks of {size}", readings.get());
        }
    }
}
