//! The one error type.

mod details;
mod text;

pub use details::{Deadlock, Failure, Fault, Interrupt, Waiting};
pub(crate) use text::{one_line, print_to_standard_error, warn};

use std::panic::{AssertUnwindSafe, catch_unwind};
use std::{any::Any, error::Error, fmt, io};

/// What a process body, a blocking call or a run returns.
pub type SimResult<T = ()> = Result<T, SimError>;

/// Why a call did not do what was asked.
///
/// `Restart`, `Terminated`, `Interrupted` and `TimedOut` are *signals*: they tell a suspended process what happened to
/// it. Pass them up with `?` unless you mean to handle them. `Debug` prints the same as `Display`, so that the error
/// reads well when `main` returns it. The wording of a message may change from release to release.
#[derive(thiserror::Error)]
#[non_exhaustive]
#[doc(alias = "SimulationException", alias = "StatisticsException")]
pub enum SimError {
    /// The simulation was reset while the process was suspended.
    #[doc(alias = "RestartException")]
    #[error("the simulation was reset")]
    Restart,
    /// The process was terminated, and its body must return.
    #[error("the process was terminated")]
    Terminated,
    /// The wait was ended by somebody else, before what it waited for.
    #[doc(alias = "InterruptedException")]
    #[error("{0}")]
    Interrupted(Interrupt),
    /// The enclosing [`timeout`](crate::timeout) has run out. Pass this up to it.
    #[error("the wait timed out")]
    TimedOut,
    /// The queue of a resource was full, so the request was turned away.
    #[error("the queue was full")]
    Balked,
    /// The call was refused, and changed nothing.
    #[error("{0}")]
    Misuse(Box<Fault>),
    /// The machine has no thread, stack or memory left for another process.
    #[error("{0}")]
    Exhausted(Box<Fault>),
    /// A process or an event panicked or returned an error.
    #[error("{0}")]
    Failed(Box<Failure>),
    /// Nothing is left to run, and some processes wait for one another in a cycle.
    #[error("{0}")]
    Deadlock(Box<Deadlock>),
    /// So much happened at one instant that the clock would probably never move again.
    #[error("{0}")]
    Livelock(Box<Fault>),
    /// Reading or writing failed.
    #[error(transparent)]
    Io(#[from] io::Error),
    /// The model's own error: see [`SimError::model`].
    #[error(transparent)]
    Model(#[from] Box<dyn Error + Send + Sync>),
}

impl SimError {
    /// Wraps an error of the model's own, or just a message.
    ///
    /// ```
    /// # use baton_sim::prelude::*;
    /// fn servers(text: &str) -> SimResult<u32> {
    ///     text.parse().map_err(SimError::model)
    /// }
    /// assert_eq!(servers("two").unwrap_err().to_string(), "invalid digit found in string");
    /// ```
    pub fn model(error: impl Into<Box<dyn Error + Send + Sync>>) -> SimError {
        SimError::Model(error.into())
    }

    /// A refusal that concerns no process, time or line.
    pub(crate) fn bare_misuse(cause: impl Into<String>) -> SimError {
        SimError::Misuse(Box::new(Fault { cause: cause.into(), process: None, time: None, site: None }))
    }
}

/// How a call that returns no `SimResult` reports misuse: at the model's line.
#[inline(always)]
#[track_caller]
pub(crate) fn or_panic<T>(result: SimResult<T>) -> T {
    match result {
        Ok(value) => value,
        Err(error) => panic!("{error}"),
    }
}

/// The message of a panic that was caught.
pub(crate) fn message_of(payload: Box<dyn Any + Send>) -> String {
    let text = payload.downcast_ref::<String>().map(String::as_str).or(payload.downcast_ref::<&str>().copied());
    let message = text.unwrap_or("the panic has no message").to_owned();
    // A payload's own destructor can panic too.
    catch_unwind(AssertUnwindSafe(|| drop(payload))).unwrap_or_else(std::mem::forget);
    message
}

impl fmt::Debug for SimError {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        fmt::Display::fmt(self, f)
    }
}
