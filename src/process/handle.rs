//! What all handles to a process have in common: its identity and its name.

use crate::kernel::{Kernel, ProcessId};
use crate::simulation::Simulation;

impl ProcessId {
    /// Gives the process a name for errors and traces.
    ///
    /// # Panics
    /// If it belongs to another simulation.
    #[track_caller]
    pub fn named(self, name: impl Into<String>) -> ProcessId {
        let (name, site) = (name.into(), std::panic::Location::caller());
        super::query(self, |kernel| {
            kernel.site = site;
            kernel.set_name(self, name);
        });
        self
    }

    /// The name of the process. Once it has ended, only its number is known.
    ///
    /// # Panics
    /// If it belongs to another simulation.
    #[doc(alias = "getName")]
    #[must_use]
    #[track_caller]
    pub fn name(self) -> String {
        super::query(self, |kernel| kernel.name(self)).unwrap_or_else(|| format!("process #{}", self.serial))
    }
}

/// Keeps the handle traits, and with them the verbs of all vocabularies, from being implemented outside the crate.
pub trait Sealed {
    /// The name that the handle keeps for after the process has ended.
    fn kept_name(&self) -> Option<String> {
        None
    }
}

impl Sealed for ProcessId {}

impl Sealed for Simulation {}

impl<P: Sealed + ?Sized> Sealed for &P {
    fn kept_name(&self) -> Option<String> {
        P::kept_name(self)
    }
}

/// Any handle to a process: a [`Process`](crate::Process), a [`ProcessId`], a [`JoinHandle`](crate::JoinHandle), or a reference to one.
#[diagnostic::on_unimplemented(
    message = "`{Self}` is not a handle to a process",
    note = "`Process::new(body)` makes a process; in its own code, `Process::this(self)` is its handle",
    note = "for a process in a static, a `Shared` or an `Option`, take the handle out first, as in `MACHINE.get()`"
)]
pub trait ProcessHandle: Sealed {
    /// The untyped handle.
    fn process_id(&self) -> ProcessId;
}

impl ProcessHandle for ProcessId {
    #[inline]
    fn process_id(&self) -> ProcessId {
        *self
    }
}

impl<P: ProcessHandle + ?Sized> ProcessHandle for &P {
    #[inline]
    fn process_id(&self) -> ProcessId {
        P::process_id(self)
    }
}

/// The name of a process for an error: the kernel's, or once that has forgotten it, the handle's.
#[cold]
pub(crate) fn name_of(kernel: &Kernel, process: &(impl ProcessHandle + ?Sized)) -> String {
    let id = process.process_id();
    process.kept_name().filter(|_| !kernel.exists(id)).unwrap_or_else(|| kernel.name(id))
}
