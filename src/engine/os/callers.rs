//! Proves without a system call that this thread is not destroying its thread-locals, on x86-64 Linux with glibc.
//!
//! Whether code runs inside a thread-local's destructor depends only on who called it. So if the system has said no
//! once, the answer is still no for a call with the same callers, all the way up to the start of the thread. The depth of
//! the stack alone would not show that, since a destructor can call from any depth.
//!
//! After many checks, the unwinder is asked once where each caller's return address is kept. Later checks compare the
//! stack pointer and then those words, innermost first, which is a few instructions for each frame.
//!
//! A match is no accident of stale words that nothing has overwritten:
//!
//! - From the inside out: the stack pointer and the place in the code decide where a function's return address is. So
//!   the first word is the true return address, which gives the caller's stack pointer and place, and so on.
//! - From the outside in, since that reasoning stops at a frame whose size varies, as with `alloca`: where the destructors'
//!   callers part from ours, one frame makes another call, and so overwrites the return address that it had pushed. At
//!   the end of a thread that frame is glibc's, which calls the destructors where it called the thread's function, and
//!   `exit` where it called `main`.
//!
//! Both arguments would have to fail at once. That takes an explicit `process::exit`, reached through the very call that
//! led to us but by another function pointer, a frame of varying size below it, and live frames that leave each recorded
//! word between the two unwritten.
//!
//! Nothing is remembered unless the unwinder reaches the start of the thread without leaving the thread's own stack.
#![allow(unsafe_code)]

use std::ffi::{c_int, c_void};
use std::{arch::asm, mem::MaybeUninit, ops::Range};

/// Unwinding costs as much as some hundred checks. It is tried after this many, and again whenever their number doubles.
const FIRST_ATTEMPT: u64 = 256;
/// Comparing more frames than this would be slower than the system call.
const MOST_FRAMES: usize = 100;

/// A call stack of this thread, from which the thread was found not to be ending.
#[derive(Default)]
pub(in crate::engine) struct CheckedCallers {
    /// 0 while nothing is remembered.
    stack_pointer: usize,
    /// Where each return address is kept, and its value, innermost first.
    returns: Vec<(usize, usize)>,
    misses: u64,
}

impl CheckedCallers {
    /// Calls `thread_is_alive`, unless it has answered true to these very callers.
    #[inline(never)]
    pub(in crate::engine) fn check(&mut self, thread_is_alive: fn() -> bool) -> bool {
        let stack_pointer: usize;
        // SAFETY: it only reads a register.
        unsafe { asm!("mov {}, rsp", out(reg) stack_pointer, options(nomem, nostack, preserves_flags)) };
        if stack_pointer == self.stack_pointer && self.returns_match() {
            return true;
        }
        let is_alive = thread_is_alive();
        self.misses += 1;
        if is_alive && self.misses >= FIRST_ATTEMPT && self.misses.is_power_of_two() {
            self.remember(stack_pointer);
        }
        is_alive
    }

    #[inline]
    fn returns_match(&self) -> bool {
        for &(place, address) in &self.returns {
            // SAFETY: the places are in this thread's stack, above the stack pointer that has just been compared.
            if unsafe { word_at(place) } != address {
                return false;
            }
        }
        true
    }

    /// Records the callers of the frame that has this stack pointer.
    #[cold]
    #[inline(never)]
    fn remember(&mut self, stack_pointer: usize) {
        let Some(stack) = thread_stack().filter(|stack| stack.contains(&stack_pointer)) else { return };
        let mut frames: Vec<(usize, usize)> = Vec::with_capacity(MOST_FRAMES);
        // SAFETY: `note_frame` takes a pointer to such a vector, and this one outlives the call.
        unsafe { _Unwind_Backtrace(note_frame, (&raw mut frames).cast()) };
        // Above the thread's first function the unwinder reports a null address. Without it, it gave up on the way.
        let Some((_, 0)) = frames.pop() else { return };
        frames.retain(|&(place, _)| place >= stack_pointer);
        let mut unseen = stack_pointer..stack.end - size_of::<usize>();
        for &(place, address) in &frames {
            // SAFETY: the word is in this thread's stack, above the stack pointer.
            if !unseen.contains(&place) || unsafe { word_at(place) } != address {
                return;
            }
            unseen.start = place + size_of::<usize>();
        }
        (self.stack_pointer, self.returns) = (stack_pointer, frames);
    }
}

// The standard library links these for its panics.
unsafe extern "C" {
    fn _Unwind_Backtrace(visit: unsafe extern "C" fn(*mut c_void, *mut c_void) -> c_int, data: *mut c_void) -> c_int;
    fn _Unwind_GetCFA(frame: *mut c_void) -> usize;
    fn _Unwind_GetIP(frame: *mut c_void) -> usize;
}

/// # Safety
/// `frame` must be the unwinder's, and `frames` must point to a `Vec<(usize, usize)>` that is not otherwise in use.
unsafe extern "C" fn note_frame(frame: *mut c_void, frames: *mut c_void) -> c_int {
    const GO_ON: c_int = 0;
    const STOP: c_int = 4;
    // SAFETY: the caller vouches for both.
    let (frames, stack_pointer, address) =
        unsafe { (&mut *frames.cast::<Vec<(usize, usize)>>(), _Unwind_GetCFA(frame), _Unwind_GetIP(frame)) };
    // The frame's call pushed its return address just below its stack pointer.
    frames.push((stack_pointer.wrapping_sub(size_of::<usize>()), address));
    if frames.len() < MOST_FRAMES { GO_ON } else { STOP }
}

/// Reads a word that belongs to no Rust value.
///
/// # Safety
/// It must be mapped.
#[inline]
unsafe fn word_at(place: usize) -> usize {
    let word;
    // SAFETY: the caller vouches for the place.
    unsafe { asm!("mov {}, [{}]", lateout(reg) word, in(reg) place, options(readonly, nostack, preserves_flags)) };
    word
}

fn thread_stack() -> Option<Range<usize>> {
    let (mut attributes, mut start, mut size) = (MaybeUninit::uninit(), std::ptr::null_mut(), 0);
    // SAFETY: the pointers are to live values, and the attributes are read and destroyed only once they are filled in.
    unsafe {
        if libc::pthread_getattr_np(libc::pthread_self(), attributes.as_mut_ptr()) != 0 {
            return None;
        }
        libc::pthread_attr_getstack(attributes.as_ptr(), &raw mut start, &raw mut size);
        libc::pthread_attr_destroy(attributes.as_mut_ptr());
    }
    Some(start.addr()..start.addr() + size)
}

#[cfg(test)]
mod tests {
    use super::*;
    use std::{cell::Cell, hint::black_box};

    thread_local!(static ASKED: Cell<u64> = const { Cell::new(0) });

    /// How many of `checks` reach the system, which gives `ANSWER`.
    #[inline(never)]
    fn asked<const ANSWER: bool>(callers: &mut CheckedCallers, checks: u64) -> u64 {
        let ask = || {
            ASKED.set(ASKED.get() + 1);
            ANSWER
        };
        for _ in 0..black_box(checks) {
            assert_eq!(callers.check(ask), ANSWER);
        }
        ASKED.replace(0)
    }

    #[test]
    fn only_the_same_callers_are_spared_the_question() {
        let mut callers = CheckedCallers::default();
        assert_eq!(asked::<true>(&mut callers, 10_000), FIRST_ATTEMPT);
        // The same function at the same depth, called from another line.
        assert_eq!(asked::<true>(&mut callers, 10), 10);
        assert_eq!(asked::<false>(&mut callers, 10_000), 10_000);
    }
}
