//! What the whole run keeps: heap bytes and, on Linux, threads and memory mappings.

use std::{fmt, fs, sync::Barrier, thread};

/// More than any program has at a time.
const THREADS_AT_ONCE: usize = 16;

/// For tables that are made at their first use. It is the same for a run of any length.
const SPARE_BYTES: isize = 1_024;
/// The C library keeps a few stacks and arenas of ended threads.
const SPARE_MAPPINGS: isize = 32;

/// Fills the caches that never shrink: those of the allocator, of thread stacks and of `parking_lot`.
pub(crate) fn warm_up() {
    let all_are_there = Barrier::new(THREADS_AT_ONCE);
    thread::scope(|scope| {
        let sleeper = || {
            parking_lot::Condvar::new().wait_for(&mut parking_lot::Mutex::new(()).lock(), Default::default());
            all_are_there.wait();
        };
        let sleepers: Vec<_> = (0..THREADS_AT_ONCE).map(|_| scope.spawn(sleeper)).collect();
        // Unlike the end of the scope, this waits for their thread-locals to go.
        sleepers.into_iter().for_each(|sleeper| sleeper.join().expect("it only sleeps"));
    });
}

#[derive(Clone, Copy)]
pub(crate) struct Footprint {
    bytes: isize,
    threads: isize,
    mappings: isize,
}

impl Footprint {
    /// Without `/proc`, threads and mappings count as 0.
    pub(crate) fn now() -> Footprint {
        let bytes = crate::counting::bytes_in_use() as isize;
        let mappings = fs::read_to_string("/proc/self/maps").map_or(0, |maps| maps.lines().count() as isize);
        // A thread is listed for a moment after it has been joined, but no longer has the process's memory.
        let has_memory = |task: &fs::DirEntry| {
            fs::read_to_string(task.path().join("status")).is_ok_and(|status| status.contains("VmSize"))
        };
        let threads = fs::read_dir("/proc/self/task").map_or(0, |tasks| tasks.flatten().filter(has_memory).count());
        Footprint { bytes, threads: threads as isize, mappings }
    }

    pub(crate) fn since(self, earlier: Footprint) -> Footprint {
        Footprint {
            bytes: self.bytes - earlier.bytes,
            threads: self.threads - earlier.threads,
            mappings: self.mappings - earlier.mappings,
        }
    }

    pub(crate) fn assert_none(self, last_seed: u64) {
        let is_none = self.bytes <= SPARE_BYTES && self.threads <= 0 && self.mappings <= SPARE_MAPPINGS;
        assert!(is_none, "the programs up to seed {last_seed} leak: {self}");
    }
}

impl fmt::Display for Footprint {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        write!(f, "growth: {} heap bytes, {} threads, {} mappings", self.bytes, self.threads, self.mappings)
    }
}
