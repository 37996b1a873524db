//! Text for the standard error, printed only if a signal ends the program: an abort, Ctrl-C, a scheduler's time limit.
//!
//! A signal handler may not allocate, and after a stack overflow it has almost no stack. So the text is formatted
//! beforehand, and the handler only writes it. The program then dies of the signal, as it would have anyway. A signal
//! that the program ignores or handles itself is left alone. Only Unix has these handlers.
#![cfg_attr(not(all(unix, not(baton_loom))), allow(dead_code))]

use parking_lot::Mutex;
use std::fs::File;

/// Indexed by [`ExitNotice`]. The handlers are installed for as long as it is not empty.
static NOTICES: Mutex<Vec<Option<Text>>> = Mutex::new(Vec::new());

struct Text {
    heading: String,
    lines: Vec<String>,
    ending: String,
    log: Option<File>,
}

/// A heading, lines that change, and an ending. Nothing is printed while all the lines are empty, or after the drop.
pub(crate) struct ExitNotice(usize);

impl ExitNotice {
    /// The texts bring their own line ends. `log` gets a line with the name of the signal, such as `SIGABRT`.
    pub(crate) fn new(heading: String, lines: usize, ending: String, log: Option<File>) -> ExitNotice {
        let text = Text { heading, lines: vec![String::new(); lines], ending, log };
        let mut notices = NOTICES.lock();
        #[cfg(all(unix, not(baton_loom)))]
        handler::install();
        notices.push(Some(text));
        ExitNotice(notices.len() - 1)
    }

    pub(crate) fn set_line(&self, index: usize, mut line: String) {
        if let Some(text) = &mut NOTICES.lock()[self.0] {
            // The old line is freed after the lock, which the handler waits for.
            std::mem::swap(&mut text.lines[index], &mut line);
        }
    }
}

impl Drop for ExitNotice {
    fn drop(&mut self) {
        let mut notices = NOTICES.lock();
        notices[self.0] = None;
        while notices.pop_if(|last| last.is_none()).is_some() {}
        #[cfg(all(unix, not(baton_loom)))]
        if notices.is_empty() {
            handler::uninstall();
        }
    }
}

#[cfg(all(unix, not(baton_loom)))]
#[allow(unsafe_code)]
mod handler {
    use super::NOTICES;
    use libc::{SIG_DFL, STDERR_FILENO, c_int, sighandler_t};
    use std::sync::atomic::{AtomicBool, Ordering::Relaxed};
    use std::{mem::MaybeUninit, os::fd::AsRawFd, ptr, time::Duration};

    static SIGNALS: [(c_int, &str); 5] = [
        (libc::SIGABRT, "SIGABRT\n"),
        (libc::SIGHUP, "SIGHUP\n"),
        (libc::SIGINT, "SIGINT\n"),
        (libc::SIGTERM, "SIGTERM\n"),
        (libc::SIGXCPU, "SIGXCPU\n"),
    ];

    pub(super) fn install() {
        for &(signal, _) in &SIGNALS {
            replace(signal, SIG_DFL, ours());
        }
    }

    pub(super) fn uninstall() {
        for &(signal, _) in &SIGNALS {
            replace(signal, ours(), SIG_DFL);
        }
    }

    fn ours() -> sighandler_t {
        on_signal as *const () as sighandler_t
    }

    fn current(signal: c_int) -> sighandler_t {
        let mut action = MaybeUninit::<libc::sigaction>::zeroed();
        // SAFETY: all zeros is a valid `sigaction`. With no new action given, the call only writes to the old.
        unsafe {
            libc::sigaction(signal, ptr::null(), action.as_mut_ptr());
            action.assume_init_ref().sa_sigaction
        }
    }

    fn replace(signal: c_int, old: sighandler_t, new: sighandler_t) {
        if current(signal) == old {
            // SAFETY: `new` is the default or `on_signal`, which has the signature of a plain handler.
            unsafe { libc::signal(signal, new) };
        }
    }

    extern "C" fn on_signal(signal: c_int) {
        // A handler that the program has installed since may call the one before it, and means to survive.
        let handler = current(signal);
        if handler != ours() && handler != SIG_DFL {
            return;
        }
        // The wait is bounded, since the signal may have interrupted the thread that has the lock.
        for _ in 0..500 {
            if let Some(notices) = NOTICES.try_lock() {
                print(&notices, signal);
                // Unlocking could wake a thread, which a handler must not do.
                std::mem::forget(notices);
                break;
            }
            std::thread::sleep(Duration::from_millis(1));
        }
        let mut blocked = MaybeUninit::<libc::sigset_t>::zeroed();
        // SAFETY: the pointer is to a live set, and a signal handler may make these calls.
        unsafe {
            libc::signal(signal, SIG_DFL);
            libc::sigemptyset(blocked.as_mut_ptr());
            libc::sigaddset(blocked.as_mut_ptr(), signal);
            libc::pthread_sigmask(libc::SIG_UNBLOCK, blocked.as_ptr(), ptr::null_mut());
            libc::raise(signal);
            // The first process of a container survives that.
            libc::_exit(128 + signal);
        }
    }

    fn print(notices: &[Option<super::Text>], signal: c_int) {
        for text in notices {
            let Some(text) = text else { continue };
            for &(known, name) in &SIGNALS {
                if let Some(log) = &text.log
                    && known == signal
                {
                    write(log.as_raw_fd(), name);
                }
            }
            let mut begun = false;
            for line in &text.lines {
                if !begun && !line.is_empty() {
                    write(STDERR_FILENO, &text.heading);
                    begun = true;
                }
                write(STDERR_FILENO, line);
            }
            if begun {
                write(STDERR_FILENO, &text.ending);
            }
        }
    }

    /// Gives up on a pipe that nobody empties, since the program must still die.
    fn write(descriptor: c_int, text: &str) {
        static IS_STUCK: AtomicBool = AtomicBool::new(false);
        // A pipe that has any room takes this much without blocking.
        for piece in text.as_bytes().chunks(512) {
            let mut ready = libc::pollfd { fd: descriptor, events: libc::POLLOUT, revents: 0 };
            let patience = if IS_STUCK.load(Relaxed) { 0 } else { 1_000 };
            // SAFETY: the pointers and lengths are those of live values, and a signal handler may make these calls.
            unsafe {
                if libc::poll(&mut ready, 1, patience) == 0 {
                    IS_STUCK.store(true, Relaxed);
                    return;
                }
                libc::write(descriptor, piece.as_ptr().cast(), piece.len());
            }
        }
    }
}
