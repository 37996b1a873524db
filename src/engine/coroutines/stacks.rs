//! Coroutine stacks for Linux, cut from large mappings so that a million fit under the limit on mappings.

use crate::engine::os::{self, Mapping, Mappings};
use corosensei::stack::{STACK_ALIGNMENT, StackPointer, valgrind::ValgrindStackRegistration};
use parking_lot::Mutex;
use std::{io, ops::Range, sync::Arc};

/// Each slab has twice the stacks of the one before, up to this many bytes.
const LARGEST_SLAB: usize = 256 << 20;
/// The tops of stacks are staggered over this many cache lines, or they would all compete for the same cache sets.
const COLOURS: usize = 24;

/// The mappings, which last as long as any stack that was cut from them, an abandoned one too.
#[derive(Default)]
struct Slabs {
    mappings: Vec<Mapping>,
    /// What guards cost where the system can only make them as mappings of their own.
    guards: Vec<Mappings>,
    /// The lowest addresses of stacks that have been guarded and are not in use.
    free: Vec<usize>,
    /// The part of the newest slab that has not been cut yet.
    uncut: Range<usize>,
    /// The number of stacks that have been cut.
    stacks: usize,
}

pub(in crate::engine) struct Stacks {
    slabs: Arc<Mutex<Slabs>>,
    /// The size of a stack with its guard.
    stride: usize,
    guard: usize,
    made: usize,
}

pub(super) struct Stack {
    slabs: Arc<Mutex<Slabs>>,
    /// From the guard up.
    range: Range<usize>,
    guard: usize,
    base: StackPointer,
    _valgrind: ValgrindStackRegistration,
}

impl Stacks {
    pub(in crate::engine) fn new(size: usize) -> Stacks {
        Stacks::for_processor(std::env::consts::ARCH, size)
    }

    fn for_processor(processor: &str, size: usize) -> Stacks {
        let guard = os::page_size() + super::extra_guard(processor, size);
        let stride = size.next_multiple_of(os::page_size()) + guard;
        Stacks { slabs: Arc::default(), stride, guard, made: 0 }
    }

    pub(super) fn take(&mut self) -> io::Result<Stack> {
        let mut slabs = self.slabs.lock();
        os::check_memory_for(self.stride - self.guard, slabs.stacks - slabs.free.len())?;
        let limit = slabs.free.pop().map_or_else(|| self.cut(&mut slabs), Ok)?;
        let range = limit..limit + self.stride;
        self.made += 1;
        let stagger = self.made % COLOURS * 64usize.next_multiple_of(STACK_ALIGNMENT);
        Ok(Stack {
            slabs: Arc::clone(&self.slabs),
            base: StackPointer::new(range.end - stagger).expect("a mapping is not at address 0"),
            _valgrind: ValgrindStackRegistration::new(limit as *mut u8, self.stride),
            range,
            guard: self.guard,
        })
    }

    fn cut(&self, slabs: &mut Slabs) -> io::Result<usize> {
        if slabs.uncut.is_empty() {
            // The tables of processes double as they grow.
            let room = os::address_space_for(self.stride, 0, slabs.stacks << 10)?;
            // Near a limit, half the room stays for what the new processes allocate.
            let count = (8 << slabs.mappings.len().min(16)).min(LARGEST_SLAB.min(room / 2) / self.stride).max(1);
            let mapping = Mapping::new(count * self.stride)?;
            slabs.uncut = mapping.range();
            slabs.mappings.push(mapping);
        }
        let limit = slabs.uncut.start;
        // SAFETY: the pages are in a slab of ours, and have not been handed out.
        slabs.guards.extend(unsafe { os::guard(limit..limit + self.guard) }?);
        slabs.stacks += 1;
        slabs.uncut.start += self.stride;
        Ok(limit)
    }
}

impl Drop for Stack {
    fn drop(&mut self) {
        // SAFETY: the coroutine that used this stack is gone, and the slab is still mapped. The guard stays.
        unsafe { os::release(self.range.start + self.guard..self.range.end) };
        self.slabs.lock().free.push(self.range.start);
    }
}

// SAFETY: the range is mapped for as long as this value lives, belongs to it alone, has at least 16 KiB less the
// stagger, and begins with a guard page. Both ends are aligned.
unsafe impl corosensei::stack::Stack for Stack {
    #[inline]
    fn base(&self) -> StackPointer {
        self.base
    }

    #[inline]
    fn limit(&self) -> StackPointer {
        StackPointer::new(self.range.start).unwrap_or(StackPointer::MAX)
    }
}

#[cfg(test)]
mod tests {
    use super::*;
    use std::os::fd::AsRawFd;

    /// The bytes at the low end of a stack that cannot be read.
    fn guarded(stack: &Stack) -> usize {
        let (_reader, writer) = io::pipe().unwrap();
        // SAFETY: the system reads the byte, and answers with an error where the program would fault.
        let faults = |page: &usize| unsafe { libc::write(writer.as_raw_fd(), *page as *const _, 1) } < 0;
        stack.range.clone().step_by(os::page_size()).take_while(faults).count() * os::page_size()
    }

    #[test]
    fn without_stack_probes_no_frame_that_fits_a_stack_can_skip_its_guard() {
        for (processor, size, extra) in
            [("x86_64", 256 << 10, 0), ("riscv64", 256 << 10, 1 << 20), ("loongarch64", 3 << 20, 3 << 20)]
        {
            let mut stacks = Stacks::for_processor(processor, size);
            for stack in [stacks.take().unwrap(), stacks.take().unwrap()] {
                assert_eq!(guarded(&stack), os::page_size() + extra, "{processor}");
                assert_eq!(stack.range.len() - guarded(&stack), size, "{processor}");
            }
        }
    }
}
