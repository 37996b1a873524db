//! Names the seed of a program that hangs or panics.

use baton_sim::Engine;
use parking_lot::Mutex;
use std::io::Write;
use std::sync::mpsc::{RecvTimeoutError, channel};
use std::{panic, thread, time::Duration};

/// The message of the panics that programs make on purpose.
pub(crate) const PLANNED: &str = "a planned panic";

/// Far longer than any program takes, also on a busy machine.
const PATIENCE: Duration = Duration::from_secs(60);

static PLAYING: Mutex<Option<(u64, Engine)>> = Mutex::new(None);
static STRAY_PANIC: Mutex<Option<String>> = Mutex::new(None);

pub(crate) fn begin(seed: u64, engine: Engine) {
    *PLAYING.lock() = Some((seed, engine));
}

/// The first panic that was not planned, even if the library has caught it.
pub(crate) fn stray_panic() -> Option<String> {
    STRAY_PANIC.lock().take()
}

fn playing() -> String {
    PLAYING.lock().map_or_else(|| "no program".to_owned(), |(seed, engine)| format!("seed {seed} on {engine}"))
}

/// Runs `programs` on a thread of its own, and fails if it stays with one of them.
pub(crate) fn over(programs: impl FnOnce() + Send + 'static) {
    let usual_hook = panic::take_hook();
    panic::set_hook(Box::new(move |panic| {
        if panic.payload().downcast_ref::<&str>() != Some(&PLANNED) {
            // The harness would lose this if the panic led to an abort.
            let _ = writeln!(std::io::stderr(), "a panic in {}", playing());
            STRAY_PANIC.lock().get_or_insert_with(|| panic.to_string());
            usual_hook(panic);
        }
    }));
    let (alive, ended) = channel::<()>();
    let player = thread::spawn(move || {
        let _alive = alive;
        programs();
    });
    let mut last = None;
    while ended.recv_timeout(PATIENCE) == Err(RecvTimeoutError::Timeout) {
        let now = *PLAYING.lock();
        assert!(std::mem::replace(&mut last, now) != now, "{} hangs", playing());
    }
    player.join().unwrap_or_else(|panic| panic::resume_unwind(panic));
}
