//! The baton, and the two ways of giving a process a stack of its own.
//!
//! A *fiber* is a stack that runs one process after another: a thread or a coroutine. Whoever holds the baton can
//! `resume` a process, and gets the baton back when that process suspends or ends. Usually that is the scheduler; in
//! `terminate` and `reset` it is the caller, which *lends* the baton.
//!
//! Each file uses only those before it:
//!
//! | Files | Job |
//! |---|---|
//! | `os`, `shim`, `exit_notice`, `thread_end` | What is asked of the system, and loom's stand-ins |
//! | `spin`, `gate`, `threads` | The thread engine: passing a value to a worker thread and back |
//! | `coroutines` | The coroutine engine: switching stacks |
//! | `pool` | Making fibers and reusing them |
//! | `baton` | A simulation's state, and borrowing it from the thread-local |
//! | `simulations` | A thread's several simulations, and what one leaves to the next |
//! | `life` | A process's body, from its start to its last destructor |
//! | `switch` | `resume` and `suspend`, on either engine |
//! | `blocking` | What every blocking call does around its switch |

mod baton;
mod blocking;
#[cfg_attr(not(baton_coroutines), path = "engine/no_coroutines.rs")]
mod coroutines;
mod exit_notice;
mod gate;
mod life;
mod os;
mod pool;
mod shim;
mod simulations;
mod spin;
mod switch;
mod thread_end;
mod threads;

pub(crate) use baton::{NoBlocking, blocking_is_forbidden, call, misuse, peek, thread_token, with};
pub(crate) use blocking::{block, hold, may_block, suspend};
pub(crate) use exit_notice::ExitNotice;
pub(crate) use life::{as_main_program, catch_panic, discard, end_unstarted, record_failure};
pub(crate) use pool::check_stack_size;
pub(crate) use simulations::{KeepFibers, enter, enter_if_idle, install, is_alive, leak, peek_at, uninstall};
pub(crate) use spin::{coroutines_would_help, hand_offs};
pub(crate) use switch::{begin_run, lend, resume, shortages, thread_is_ending};

use crate::error::SimError;
use std::{fmt, str::FromStr};

/// What a process runs on. A model gives the same trace on every engine, bit for bit.
///
/// Where the model names none, the environment variable `BATON_ENGINE` (`threads` or `coroutines`) decides.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq, Hash)]
#[non_exhaustive]
pub enum Engine {
    /// An OS thread for each process. Debuggers and profilers show each one, and some 14,000 can be alive at once.
    #[default]
    Threads,
    /// A stackful coroutine for each process, all on the scheduler thread. It is some tens of times as fast, and
    /// holds millions of processes. On a platform that has no coroutines, this runs on threads.
    ///
    /// The processes share that thread's thread-locals, so a body must not block while it borrows one. Such a body is
    /// never resumed once its thread is ending: a simulation that is dropped then is leaked, and a run is refused. But
    /// as with any stackful coroutine, the library cannot protect a borrow that the body has lent to a scoped thread,
    /// nor one that a crate such as `scoped-tls` gives out.
    Coroutines,
}

/// What the builder tells the engine.
#[derive(Clone, Copy)]
pub(crate) struct Settings {
    pub(crate) engine: Engine,
    pub(crate) stack_size: Option<usize>,
    pub(crate) share_core: bool,
}

/// Checks the system's limits for one more thread. Keep the value for as long as the thread lives.
pub(crate) fn reserve_thread(stack_size: usize) -> std::io::Result<impl Sized> {
    os::make_room_for_thread(stack_size)
}

impl fmt::Display for Engine {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.pad(match self {
            Engine::Threads => "threads",
            Engine::Coroutines => "coroutines",
        })
    }
}

impl FromStr for Engine {
    type Err = SimError;

    fn from_str(name: &str) -> Result<Engine, SimError> {
        let known = [Engine::Threads, Engine::Coroutines];
        match known.into_iter().find(|engine| engine.to_string().eq_ignore_ascii_case(name.trim())) {
            Some(engine) => Ok(engine),
            None => Err(SimError::bare_misuse(format!("{name:?} is not an engine: use `threads` or `coroutines`"))),
        }
    }
}
