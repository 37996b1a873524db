//! What the variants of `SimError` carry.

use super::text::{lines, one_line};
use super::{SimError, TimeStyle};
use std::{any::Any, fmt, panic::Location, sync::Arc};

/// A cause, with the process, the simulated time and the line of the model where it arose.
#[derive(Debug)]
pub struct Fault {
    pub(crate) cause: String,
    pub(crate) process: Option<String>,
    pub(crate) time: Option<f64>,
    pub(crate) site: Option<&'static Location<'static>>,
    pub(crate) style: TimeStyle,
}

impl Fault {
    pub(crate) fn timeless(cause: String, site: Option<&'static Location<'static>>) -> Fault {
        Fault { cause, process: None, time: None, site, style: TimeStyle::default() }
    }

    /// What went wrong.
    pub fn cause(&self) -> &str {
        &self.cause
    }

    /// The name of the process or event concerned, if any.
    pub fn process(&self) -> Option<&str> {
        self.process.as_deref()
    }

    /// The simulated time, if there was a simulation.
    pub fn time(&self) -> Option<f64> {
        self.time
    }

    /// The line of the model that made the call, if one did.
    pub fn location(&self) -> Option<&'static Location<'static>> {
        self.site
    }
}

impl fmt::Display for Fault {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        let context = [
            self.process.as_ref().map(|process| format!("in {}", one_line(process))),
            self.time.map(|time| format!("at {}", self.style.phrase(time, &time))),
            self.site.map(|site| format!("{}:{}", site.file(), site.line())),
        ];
        let context: Vec<String> = context.into_iter().flatten().collect();
        match context.is_empty() {
            true => f.write_str(&lines(&self.cause)),
            false => write!(f, "{} ({})", lines(&self.cause), context.join(", ")),
        }
    }
}

/// A process or an event that panicked or returned an error.
#[derive(Debug)]
pub struct Failure {
    pub(crate) process: String,
    pub(crate) time: f64,
    pub(crate) cause: FailureCause,
    pub(crate) style: TimeStyle,
}

/// How model code failed.
#[derive(Debug)]
pub(crate) enum FailureCause {
    Error(SimError),
    /// With its message.
    Panic(String),
}

impl Failure {
    /// The name of the process or event.
    pub fn process(&self) -> &str {
        &self.process
    }

    /// The simulated time at which it failed.
    pub fn time(&self) -> f64 {
        self.time
    }

    /// The error that it returned, unless it panicked.
    pub fn error(&self) -> Option<&SimError> {
        if let FailureCause::Error(error) = &self.cause { Some(error) } else { None }
    }

    /// The message of its panic, if it panicked.
    pub fn panic_message(&self) -> Option<&str> {
        if let FailureCause::Panic(message) = &self.cause { Some(message) } else { None }
    }
}

impl fmt::Display for Failure {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        let Failure { process, time, cause, style } = self;
        let (name, when) = (one_line(process), style.phrase(*time, time));
        match cause {
            FailureCause::Error(SimError::Misuse(fault))
                if fault.process() == Some(process) && fault.time == Some(*time) =>
            {
                let fault = Fault::timeless(fault.cause.clone(), fault.site);
                write!(f, "{name} failed at {when}: {fault}")
            }
            FailureCause::Error(error) => write!(f, "{name} failed at {when}: {}", lines(&error.to_string())),
            FailureCause::Panic(message) => write!(f, "{name} panicked at {when}: {}", lines(message)),
        }
    }
}

/// What an interrupted process is told.
#[derive(Default)]
pub struct Interrupt(Option<Box<dyn Cause>>);

trait Cause: Any + fmt::Debug + Send + Sync {}
impl<T: Any + fmt::Debug + Send + Sync> Cause for T {}

impl Interrupt {
    pub(crate) fn because(cause: impl Any + fmt::Debug + Send + Sync) -> Interrupt {
        Interrupt(Some(Box::new(cause)))
    }

    /// The cause that the interrupter gave, if it gave one of type `T`.
    pub fn cause<T: Any>(&self) -> Option<&T> {
        (self.0.as_deref()? as &dyn Any).downcast_ref()
    }
}

impl fmt::Display for Interrupt {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.write_str("the wait was interrupted")?;
        self.0.iter().try_for_each(|cause| write!(f, ": {cause:?}"))
    }
}

impl fmt::Debug for Interrupt {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.debug_tuple("Interrupt").field(&self.0).finish()
    }
}

/// Who waits for what, held by whom, since when.
#[derive(Clone, PartialEq)]
pub struct Waiting {
    pub(crate) process: String,
    pub(crate) target: String,
    /// Shared by all who wait for the same thing.
    pub(crate) holders: Arc<[String]>,
    pub(crate) since: f64,
    pub(crate) for_room: bool,
    /// It waits for the end of a process, so the target names the holder already.
    pub(crate) for_end: bool,
    pub(crate) style: TimeStyle,
}

impl Waiting {
    /// The name of the process that waits.
    pub fn process(&self) -> &str {
        &self.process
    }

    /// The name of what it waits for.
    pub fn target(&self) -> &str {
        &self.target
    }

    /// The names of the processes that hold what it waits for. Things without owners, such as semaphores, have none.
    pub fn holders(&self) -> &[String] {
        &self.holders
    }

    /// When it began to wait.
    pub fn since(&self) -> f64 {
        self.since
    }
}

/// The most holders that a message names.
const MOST_HOLDERS: usize = 8;

impl fmt::Debug for Waiting {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        write!(f, "Waiting({self})")
    }
}

impl fmt::Display for Waiting {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        let room = if self.for_room { "room in " } else { "" };
        write!(f, "{} waits for {room}{}", one_line(&self.process), one_line(&self.target))?;
        if !self.holders.is_empty() && !self.for_end {
            let named = if self.holders.len() > MOST_HOLDERS { MOST_HOLDERS - 1 } else { self.holders.len() };
            write!(f, ", held by {}", one_line(&self.holders[..named].join(" and ")))?;
            match self.holders.len() - named {
                0 => f.write_str(",")?,
                others => write!(f, " and {others} others,")?,
            }
        }
        write!(f, " since {}", self.style.phrase(self.since, &self.since))
    }
}

/// Processes that wait for one another.
#[derive(Clone, Debug, PartialEq)]
pub struct Deadlock {
    pub(crate) time: f64,
    pub(crate) cycle: Vec<Waiting>,
}

impl Deadlock {
    /// The simulated time at which nothing was left to run.
    pub fn time(&self) -> f64 {
        self.time
    }

    /// The cycle: each waits for something that the next one holds, and the last for the first.
    pub fn cycle(&self) -> &[Waiting] {
        &self.cycle
    }
}

impl fmt::Display for Deadlock {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        let style = self.cycle.first().map(|waiting| waiting.style.clone()).unwrap_or_default();
        write!(f, "deadlock at {}:", style.phrase(self.time, &self.time))?;
        self.cycle.iter().try_for_each(|waiting| write!(f, "\n  {waiting}"))
    }
}
