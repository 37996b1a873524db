//! Linux's limits, checked before they are hit: past them a program is aborted or killed instead of getting an error.
#![allow(unsafe_code)]

use std::sync::LazyLock;
use std::sync::atomic::{AtomicUsize, Ordering::Relaxed};
use std::{fs, io};

/// A thread has a stack and a signal stack, each with a guard.
const MAPPINGS_OF_A_THREAD: usize = 4;

/// The mappings that all simulations together may use. The rest are left to the program.
static MOST_MAPPINGS: LazyLock<usize> =
    LazyLock::new(|| number_in("/proc/sys/vm/max_map_count", "").unwrap_or(65_530) / 8 * 7);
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
    check_address_space(stack_size)?;
    let threads = MAPPINGS.load(Relaxed) / MAPPINGS_OF_A_THREAD;
    if threads.is_power_of_two() && threads >= 64 {
        grow_futex_hash(4 * threads);
    }
    if threads.is_multiple_of(256) {
        // With its kernel stack and its tables, a thread takes some eight pages.
        check_memory_for(256 * 8)?;
    }
    Ok(share)
}

/// Under `ulimit -v`, keeps room for the thread's signal stack and its allocator.
fn check_address_space(stack_size: usize) -> io::Result<()> {
    let mut limit = libc::rlimit { rlim_cur: libc::RLIM_INFINITY, rlim_max: libc::RLIM_INFINITY };
    // SAFETY: the pointer is to a live `rlimit`.
    unsafe { libc::getrlimit(libc::RLIMIT_AS, &raw mut limit) };
    if limit.rlim_cur == libc::RLIM_INFINITY {
        return Ok(());
    }
    let used = number_in("/proc/self/status", "VmSize:").unwrap_or(0) << 10;
    match (used + stack_size + (80 << 20)) as libc::rlim_t > limit.rlim_cur {
        true => Err(io::Error::other("the limit on address space (ulimit -v) is near")),
        false => Ok(()),
    }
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

/// Refuses to go on when the machine or the container has no memory for this many more small stacks. Mapping them
/// would succeed, and the system would kill the program later.
pub(in crate::engine) fn check_memory_for(stacks: usize) -> io::Result<()> {
    if stacks < 256 {
        return Ok(());
    }
    let machine = number_in("/proc/meminfo", "MemAvailable:").map(|kib| kib.saturating_mul(1024));
    match machine.into_iter().chain(left_in_cgroup()).min() {
        Some(left) if left < stacks * (16 << 10) + (32 << 20) => {
            Err(io::Error::other(format!("only {} MB of memory are left", left / 1_000_000)))
        }
        _ => Ok(()),
    }
}

/// Memory that files occupy can be taken back, so it counts as free.
fn left_in_cgroup() -> Option<usize> {
    let groups = fs::read_to_string("/proc/self/cgroup").ok()?;
    let folder = format!("/sys/fs/cgroup{}", groups.lines().find_map(|line| line.strip_prefix("0::"))?);
    let read = |file, key| number_in(&format!("{folder}/{file}"), key);
    Some((read("memory.max", "")? + read("memory.stat", "file ")?).saturating_sub(read("memory.current", "")?))
}

/// The number on the first line that begins with `key`.
fn number_in(path: &str, key: &str) -> Option<usize> {
    fs::read_to_string(path)
        .ok()?
        .lines()
        .find_map(|line| line.strip_prefix(key))?
        .split_whitespace()
        .next()?
        .parse()
        .ok()
}
