//! The one error type.

mod details;
mod text;
mod time_style;

pub(crate) use details::FailureCause;
pub use details::{Deadlock, Failure, Fault, Interrupt, Waiting};
pub(crate) use text::{Exact, is_formula, one_line, print_to_standard_error, warn};
#[cfg(feature = "data")]
pub(crate) use time_style::TimeFormat;
pub(crate) use time_style::TimeStyle;

use std::panic::{AssertUnwindSafe, catch_unwind};
use std::{any::Any, error::Error, fmt, io, path::Path};

/// What a process body, a blocking call or a run returns.
pub type SimResult<T = ()> = Result<T, SimError>;

/// Why a call did not do what was asked.
///
/// `Restart`, `Terminated`, `Interrupted` and `TimedOut` are *signals*: they tell a suspended process what happened to
/// it. Pass them up with `?` unless you mean to handle them. `Debug` prints the same as `Display`, so that the error
/// reads well when `main` returns it. The wording of a message may change from release to release.
#[non_exhaustive]
#[doc(alias = "SimulationException", alias = "StatisticsException")]
pub enum SimError {
    /// The simulation was reset while the process was suspended.
    #[doc(alias = "RestartException")]
    Restart,
    /// The process was terminated, and its body must return.
    Terminated,
    /// The wait was ended by somebody else, before what it waited for.
    #[doc(alias = "InterruptedException")]
    Interrupted(Interrupt),
    /// The enclosing [`timeout`](crate::timeout) has run out. Pass this up to it.
    TimedOut,
    /// The queue of a resource was full, so the request was turned away.
    Balked,
    /// The call was refused, and changed nothing.
    Misuse(Box<Fault>),
    /// The machine has no thread, stack or memory left for another process.
    Exhausted(Box<Fault>),
    /// A process or an event panicked or returned an error.
    Failed(Box<Failure>),
    /// Nothing is left to run, and some processes wait for one another in a cycle.
    Deadlock(Box<Deadlock>),
    /// So much happened at one instant that the clock would probably never move again.
    Livelock(Box<Fault>),
    /// Reading or writing failed.
    Io(io::Error),
    /// The model's own error: see [`SimError::model`].
    Model(Box<dyn Error + Send + Sync>),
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
        SimError::Misuse(Box::new(Fault::timeless(cause.into(), None)))
    }
}

/// Turns an I/O error into one that says what was being done to which file.
pub(crate) fn cannot(verb: &str, path: &Path) -> impl FnOnce(io::Error) -> SimError {
    move |error| io::Error::new(error.kind(), format!("cannot {verb} {}: {error}", path.display())).into()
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

impl fmt::Display for SimError {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        match self {
            SimError::Restart => f.write_str("the simulation was reset"),
            SimError::Terminated => f.write_str("the process was terminated"),
            SimError::Interrupted(interrupt) => write!(f, "{interrupt}"),
            SimError::TimedOut => f.write_str("the wait timed out"),
            SimError::Balked => f.write_str("the queue was full"),
            SimError::Misuse(fault) | SimError::Exhausted(fault) | SimError::Livelock(fault) => write!(f, "{fault}"),
            SimError::Failed(failure) => write!(f, "{failure}"),
            SimError::Deadlock(deadlock) => write!(f, "{deadlock}"),
            SimError::Io(error) => fmt::Display::fmt(error, f),
            SimError::Model(error) => fmt::Display::fmt(error, f),
        }
    }
}

impl Error for SimError {
    /// A wrapped error's message is this one's, so its source is too.
    fn source(&self) -> Option<&(dyn Error + 'static)> {
        match self {
            SimError::Io(error) => error.source(),
            SimError::Model(error) => error.source(),
            _ => None,
        }
    }
}

impl From<io::Error> for SimError {
    fn from(error: io::Error) -> SimError {
        SimError::Io(error)
    }
}

impl From<Box<dyn Error + Send + Sync>> for SimError {
    fn from(error: Box<dyn Error + Send + Sync>) -> SimError {
        SimError::Model(error)
    }
}

impl fmt::Debug for SimError {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        fmt::Display::fmt(self, f)
    }
}
