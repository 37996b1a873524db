//! An inner class's reference to the process that made it.

use crate::engine;
use crate::error::SimResult;
use crate::kernel::ProcessId;
use crate::process::{Process, ProcessBody, ProcessHandle, Sealed};
use crate::simulation::SimStatic;
use parking_lot::Mutex;
use std::fmt;
use std::sync::{Arc, Weak};

/// Java's `Machine.this`: a typed handle to a process, which its constructor can hand to the objects that it makes.
///
/// It has the verbs of a process, and [`get`](Self::get) gives its fields and methods, also after it has ended. The two
/// may hold each other: such a pair is freed with the simulation. So for a `this` that a short-lived process keeps
/// itself, store `outer.process_id()`.
///
/// ```
/// use baton_sim::{porting::*, prelude::*};
///
/// struct Machine { failures: Shared<u32>, wear: Process<Wear> }
/// struct Wear(Outer<Machine>);
///
/// impl SimulationProcess for Machine {
///     fn run(&self) -> SimResult { self.wear.activate_delay(5.0) }
/// }
/// impl SimulationProcess for Wear {
///     fn run(&self) -> SimResult { Ok(self.0.get().failures.add(1)) }
/// }
///
/// let sim = Simulation::new();
/// let machine = Outer::construct(|this| Ok(Machine { failures: Shared::new(0), wear: Process::new(Wear(this)) }))?;
/// machine.activate()?;
/// sim.run()?;
/// assert_eq!(machine.failures.get(), 1);
/// # SimResult::Ok(())
/// ```
pub struct Outer<T> {
    id: ProcessId,
    /// Filled from the end of the constructor to the end of the simulation.
    slot: Arc<Mutex<Option<Process<T>>>>,
}

trait Slot: Send + Sync {
    fn empty(&self);
}

impl<T: Send + Sync> Slot for Mutex<Option<Process<T>>> {
    fn empty(&self) {
        let process = self.lock().take();
        drop(process);
    }
}

/// A simulation's slots. It empties them as it is dropped, which breaks every ring.
struct Slots(Vec<Weak<dyn Slot>>);

impl Drop for Slots {
    #[inline]
    fn drop(&mut self) {
        self.0.iter().filter_map(Weak::upgrade).for_each(|slot| slot.empty());
    }
}

static SLOTS: SimStatic<Slots> = SimStatic::declare("the table of `Outer`s", || Ok(Slots(Vec::new())));

impl<T> Outer<T> {
    /// As [`Process::construct`], with a `this` that knows its type.
    ///
    /// # Errors
    /// As [`Process::construct`].
    #[track_caller]
    pub fn construct<V>(make: impl FnOnce(Outer<T>) -> SimResult<T>) -> SimResult<Process<T>>
    where
        T: ProcessBody<V>,
    {
        let slot = Arc::new(Mutex::new(None));
        let process = Process::construct(|id| make(Outer { id, slot: Arc::clone(&slot) }))?;
        *slot.lock() = Some(process.clone());
        SLOTS.with(|Slots(slots)| {
            if slots.len() == slots.capacity() {
                slots.retain(|slot| slot.strong_count() > 0);
                slots.reserve(slots.len());
            }
            slots.push(Arc::downgrade(&slot) as Weak<dyn Slot>);
        });
        Ok(process)
    }

    /// The process, which derefs to its body.
    ///
    /// # Panics
    /// Until its constructor has returned, and once its simulation has been dropped.
    #[must_use]
    #[track_caller]
    pub fn get(&self) -> Process<T> {
        let Some(process) = self.slot.lock().clone() else {
            let cause = "an `Outer` has no process until the constructor has returned, nor after its simulation";
            panic!("{}", engine::misuse(cause))
        };
        process
    }
}

impl<T> Sealed for Outer<T> {
    fn kept_name(&self) -> Option<String> {
        self.slot.lock().as_ref()?.kept_name()
    }
}

impl<T> ProcessHandle for Outer<T> {
    fn process_id(&self) -> ProcessId {
        self.id
    }
}

impl<T> Clone for Outer<T> {
    fn clone(&self) -> Outer<T> {
        Outer { id: self.id, slot: Arc::clone(&self.slot) }
    }
}

impl<T> fmt::Debug for Outer<T> {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.debug_tuple("Outer").field(&self.id).finish()
    }
}
