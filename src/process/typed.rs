//! The handle that knows the type of its process's body.

use super::body::{ProcessBody, add, object};
use super::{ProcessHandle, Sealed};
use crate::engine;
use crate::error::SimResult;
use crate::kernel::{Body, ProcessId, short_type_name};
use std::hash::{Hash, Hasher};
use std::{any::Any, fmt, ops::Deref, sync::Arc};

/// A handle to a process with a body of type `T`, to which it derefs.
///
/// It is cheap to clone, and outlives the run, so that results can be read from the body afterwards. A process lives
/// until it ends, with or without a handle. The verbs are in [`ProcessControl`](crate::ProcessControl); like `Arc`,
/// this type has no methods of its own, which would hide those of the body.
pub struct Process<T> {
    id: ProcessId,
    body: Arc<T>,
    /// The name that it had been given when this handle was made. The kernel forgets it when the process ends.
    name: Option<Arc<str>>,
}

impl<T> Process<T> {
    /// A passive process. It starts when it is first activated.
    ///
    /// # Panics
    /// If there is no simulation on this thread.
    #[must_use = "a new process is passive, and starts only when it is activated"]
    #[track_caller]
    pub fn new<V>(body: T) -> Process<T>
    where
        T: ProcessBody<V>,
    {
        let body = Arc::new(body);
        Process { id: add(object(&body), None), body, name: None }
    }

    /// A passive process with a name for errors and traces. Otherwise it is named by its type and its number.
    ///
    /// # Panics
    /// If there is no simulation on this thread.
    #[must_use = "a new process is passive, and starts only when it is activated"]
    #[track_caller]
    pub fn named<V>(name: impl Into<String>, body: T) -> Process<T>
    where
        T: ProcessBody<V>,
    {
        let process = Process::new(body);
        let id = process.id.named(name);
        Process { name: engine::with(|kernel| kernel.given_name(id)), ..process }
    }

    /// Java's constructor: `make` gets `this`, which it may store, publish and activate.
    ///
    /// A method that other processes call must use its stored `this`, since [`current`](crate::current) is then the
    /// caller.
    ///
    /// ```
    /// use baton_sim::prelude::*;
    ///
    /// struct Job {
    ///     this: ProcessId,
    /// }
    ///
    /// impl SimulationProcess for Job {
    ///     fn run(&self) -> SimResult {
    ///         hold(2.0)
    ///     }
    /// }
    ///
    /// let sim = Simulation::new();
    /// let job = Process::construct(|this| {
    ///     this.activate()?;
    ///     Ok(Job { this })
    /// })?;
    /// sim.run()?;
    /// assert!(job.this.terminated());
    /// # SimResult::Ok(())
    /// ```
    ///
    /// # Errors
    /// That of `make`, and then no process is left; `Misuse` if there is no simulation on this thread.
    #[track_caller]
    pub fn construct<V>(make: impl FnOnce(ProcessId) -> SimResult<T>) -> SimResult<Process<T>>
    where
        T: ProcessBody<V>,
    {
        let id = engine::call(|kernel| Ok(kernel.add(Body::UnderConstruction)))?;
        let unfinished = Unfinished(id);
        let body = Arc::new(make(id)?);
        engine::call(|kernel| kernel.owns(id.sim).map(|()| kernel.complete(id, object(&body))))?;
        std::mem::forget(unfinished);
        Ok(Process { id, body, name: engine::with(|kernel| kernel.given_name(id)) })
    }
}

impl<T: Any + Send + Sync> Process<T> {
    /// Java's `this`, in code that the process itself runs: the handle of `body`, which is `self`.
    ///
    /// A method that others call, or the code of a boxed body, gets its handle from [`construct`](Self::construct).
    ///
    /// ```
    /// use baton_sim::prelude::*;
    ///
    /// sim_static! { static LINE: Vec<Process<Car>> = Vec::new(); }
    ///
    /// struct Car { plate: u32 }
    ///
    /// impl SimulationProcess for Car {
    ///     fn run(&self) -> SimResult {
    ///         LINE.with(|line| line.push(Process::this(self)));
    ///         passivate()
    ///     }
    /// }
    ///
    /// let sim = Simulation::new();
    /// Process::new(Car { plate: 7 }).activate()?;
    /// sim.run()?;
    /// assert_eq!(LINE.get()[0].plate, 7);
    /// # SimResult::Ok(())
    /// ```
    ///
    /// # Panics
    /// If `body` is not the body of the running process.
    #[track_caller]
    pub fn this(body: &T) -> Process<T> {
        let running = engine::with(|kernel| kernel.current()).and_then(ProcessId::downcast::<T>);
        match running {
            Some(process) if std::ptr::eq(&*process.body, body) => process,
            _ => {
                let class = short_type_name(std::any::type_name::<T>());
                let remedy = "store the `this` that `Process::construct` gives, and use that";
                panic!("{}", engine::misuse(format_args!("this {class} is not the running process: {remedy}")))
            }
        }
    }
}

/// Removes a process whose constructor has failed or panicked.
struct Unfinished(ProcessId);

impl Drop for Unfinished {
    fn drop(&mut self) {
        if engine::peek(|kernel| kernel.state(self.0)).flatten().is_some() {
            crate::simulation::end(self.0);
        }
    }
}

impl ProcessId {
    /// Java's cast: the typed handle, if the process has not ended and its body is a `T`.
    ///
    /// # Panics
    /// If it belongs to another simulation.
    #[doc(alias = "cast")]
    #[must_use]
    #[track_caller]
    pub fn downcast<T: Any + Send + Sync>(self) -> Option<Process<T>> {
        let object: Arc<dyn Any + Send + Sync> = super::query(self, |kernel| match kernel.body(self) {
            Some(Body::Typed(object)) => Some(Arc::clone(&object.value)),
            _ => None,
        })??;
        Some(Process { id: self, body: object.downcast().ok()?, name: engine::with(|kernel| kernel.given_name(self)) })
    }
}

impl<T> Sealed for Process<T> {
    fn kept_name(&self) -> Option<String> {
        let by_type = || format!("{} #{}", short_type_name(std::any::type_name::<T>()), self.id.serial);
        Some(self.name.as_deref().map_or_else(by_type, str::to_owned))
    }
}

impl<T> ProcessHandle for Process<T> {
    #[inline]
    fn process_id(&self) -> ProcessId {
        self.id
    }
}

impl<T> Deref for Process<T> {
    type Target = T;

    fn deref(&self) -> &T {
        &self.body
    }
}

impl<T> Clone for Process<T> {
    fn clone(&self) -> Process<T> {
        Process { id: self.id, body: Arc::clone(&self.body), name: self.name.clone() }
    }
}

impl<T> From<&Process<T>> for ProcessId {
    fn from(process: &Process<T>) -> ProcessId {
        process.id
    }
}

impl<T> PartialEq for Process<T> {
    fn eq(&self, other: &Process<T>) -> bool {
        self.id == other.id
    }
}

impl<T> Eq for Process<T> {}

impl<T> PartialEq<ProcessId> for Process<T> {
    fn eq(&self, other: &ProcessId) -> bool {
        self.id == *other
    }
}

impl<T> Hash for Process<T> {
    fn hash<H: Hasher>(&self, state: &mut H) {
        self.id.hash(state);
    }
}

impl<T> fmt::Debug for Process<T> {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        write!(f, "Process({} #{})", short_type_name(std::any::type_name::<T>()), self.id.serial)
    }
}
