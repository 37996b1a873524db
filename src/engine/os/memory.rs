//! Mapping, guarding and releasing the memory of coroutine stacks.
#![allow(unsafe_code)]

use super::{Mappings, Watch};
use std::{io, ops::Range, ptr, sync::LazyLock};

pub(in crate::engine) fn page_size() -> usize {
    // SAFETY: the call takes no pointers.
    unsafe { libc::sysconf(libc::_SC_PAGESIZE) as usize }
}

/// Address space whose pages take memory only once they are touched.
pub(in crate::engine) struct Mapping {
    range: Range<usize>,
    _watch: Watch,
    _share: Mappings,
}

impl Mapping {
    pub(in crate::engine) fn new(size: usize) -> io::Result<Mapping> {
        let share = Mappings::reserve(1)?;
        let flags = libc::MAP_PRIVATE | libc::MAP_ANONYMOUS | libc::MAP_NORESERVE | libc::MAP_STACK;
        // SAFETY: a new anonymous mapping, at an address of the system's choice, overlaps nothing.
        let start = unsafe { libc::mmap(ptr::null_mut(), size, libc::PROT_READ | libc::PROT_WRITE, flags, -1, 0) };
        if start == libc::MAP_FAILED {
            return Err(io::Error::last_os_error());
        }
        // SAFETY: the range was just mapped, and the advice changes no content. A huge page would make every stack
        // take its full size; a system without them refuses, which is as good.
        unsafe { libc::madvise(start, size, libc::MADV_NOHUGEPAGE) };
        let range = start as usize..start as usize + size;
        Ok(Mapping { _watch: Watch::new(range.clone()), range, _share: share })
    }

    pub(in crate::engine) fn range(&self) -> Range<usize> {
        self.range.clone()
    }
}

impl Drop for Mapping {
    fn drop(&mut self) {
        // SAFETY: the range is this value's own mapping, and every stack in it keeps this value alive.
        unsafe { libc::munmap(self.range.start as *mut _, self.range.len()) };
    }
}

/// An emulator can answer all advice with success and follow none, which would leave the stacks without guards.
static HEEDS_ADVICE: LazyLock<bool> = LazyLock::new(|| {
    const NONSENSE: libc::c_int = -1;
    // SAFETY: the range is empty.
    unsafe { libc::madvise(ptr::null_mut(), 0, NONSENSE) != 0 }
});

/// Makes any access to whole pages fault. From Linux 6.13 on that is free; before, it splits a mapping in three.
///
/// # Safety
/// The pages must be in a `Mapping`, and hold nothing.
pub(in crate::engine) unsafe fn guard(pages: Range<usize>) -> io::Result<Option<Mappings>> {
    const MADV_GUARD_INSTALL: libc::c_int = 102;
    // SAFETY: the caller vouches for the pages.
    if *HEEDS_ADVICE && unsafe { libc::madvise(pages.start as *mut _, pages.len(), MADV_GUARD_INSTALL) } == 0 {
        return Ok(None);
    }
    let share = Mappings::reserve(2)?;
    // SAFETY: as above.
    match unsafe { libc::mprotect(pages.start as *mut _, pages.len(), libc::PROT_NONE) } {
        0 => Ok(Some(share)),
        _ => Err(io::Error::last_os_error()),
    }
}

/// Gives the memory of whole pages back to the system, and keeps them mapped.
///
/// # Safety
/// The pages must be in a `Mapping`, and hold nothing that is still in use.
pub(in crate::engine) unsafe fn release(pages: Range<usize>) {
    // SAFETY: the caller vouches for the pages.
    unsafe { libc::madvise(pages.start as *mut _, pages.len(), libc::MADV_DONTNEED) };
}
