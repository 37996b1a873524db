//! The one interface through which traces and displays watch a simulation.

use super::{Kernel, ProcessId, Site};
use crate::error::SimError;
use std::panic::Location;

/// Something that has just happened. Unless it names another, it happened to `Kernel::actor`.
#[derive(Clone, Copy, Debug)]
pub(crate) enum Note<'a> {
    Created(ProcessId),
    Named(ProcessId),
    /// It is on the calendar, at `Kernel::due`. If it is the actor, it holds until then.
    Scheduled(ProcessId),
    Cancelled(ProcessId),
    /// The actor starts or resumes.
    Runs,
    Passivates,
    /// The actor is about to suspend in the queue of this name.
    Waits(&'a str),
    Interrupts(ProcessId),
    Terminates(ProcessId),
    /// The actor's body has passed up a `Restart`, and will start from the top.
    Restarts,
    Fails,
    Ends,
    /// A reset begins.
    Resets,
    /// The actor does something to a named thing, as in "releases" "counter".
    Acts {
        verb: &'a str,
        object: &'a str,
    },
    /// A level of a named thing has a new value, as in "counter" "queue length" 3.
    Level {
        owner: &'a str,
        figure: &'a str,
        value: f64,
    },
    /// A named statistic has been given an observation.
    Observes {
        owner: &'a str,
        value: f64,
    },
    /// Every statistic has forgotten what it had observed.
    EndsWarmUp,
    /// A run returns this error.
    Halts(&'a SimError),
}

/// Observers run with the kernel borrowed: they can read it, but cannot change a result or call model code.
pub(crate) trait Observer: Send {
    fn note(&mut self, kernel: &Kernel, note: Note<'_>);

    /// Called whenever a run returns.
    fn flush(&mut self) {}

    /// Called as the simulation is dropped, before its processes are ended. The kernel is not borrowed.
    fn finish(self: Box<Self>) {}
}

impl Kernel {
    pub(crate) fn add_observer(&mut self, observer: Box<dyn Observer>) {
        self.observers.push(observer);
        self.calm = false;
        self.skip_until = f64::NEG_INFINITY;
    }

    /// Ask this before preparing a note that costs something.
    #[inline(always)]
    pub(crate) fn observed(&self) -> bool {
        !self.observers.is_empty()
    }

    #[inline(always)]
    pub(crate) fn note(&mut self, note: Note<'_>) {
        if self.observed() {
            // The copy keeps the note from being built before it is known to be wanted.
            self.tell_observers(std::hint::black_box(note));
        }
    }

    /// Notes that the actor has got control. It is out of line, since the scheduler's loop has no register to spare.
    #[cold]
    #[inline(never)]
    pub(super) fn tell_of_turn(&mut self) {
        (self.calm, self.site) = (false, Location::caller());
        self.tell_observers(Note::Runs);
    }

    /// The same for a row that has been scheduled.
    #[cold]
    #[inline(never)]
    pub(super) fn tell_of_scheduling(&mut self, slot: u32) {
        self.tell_observers(Note::Scheduled(self.id_at(slot)));
    }

    #[cold]
    #[inline(never)]
    fn tell_observers(&mut self, note: Note<'_>) {
        self.tell_timetables();
        self.tell_each_observer(note);
    }

    pub(super) fn tell_each_observer(&mut self, note: Note<'_>) {
        let mut observers = std::mem::take(&mut self.observers);
        observers.iter_mut().for_each(|observer| observer.note(self, note));
        self.observers = observers;
    }

    /// The line of the model that made the present call. There is none if the library made it, or if the actor has made
    /// none since it got control.
    pub(crate) fn model_site(&self) -> Option<Site> {
        let library = &file!()[..file!().len() - "kernel/observer.rs".len()];
        Some(self.site).filter(|site| !site.file().starts_with(library))
    }

    /// The caller lets each of them `finish`, after the borrow.
    #[must_use]
    pub(crate) fn dismiss_observers(&mut self) -> Vec<Box<dyn Observer>> {
        std::mem::take(&mut self.observers)
    }

    pub(super) fn flush_observers(&mut self) {
        self.observers.iter_mut().for_each(|observer| observer.flush());
    }
}
