//! What a process is made of: an object with a `run` method, or a closure.

use crate::engine;
use crate::error::{SimResult, or_panic};
use crate::kernel::{Body, Class, ProcessId, Tie, TypedBody};
use std::sync::Arc;

/// The body of a process: Java's `extends SimulationProcess`.
///
/// `run` takes `&self`, because models call methods on a process while it is suspended. Keep what changes in a
/// [`Shared`](crate::Shared).
///
/// ```
/// use baton_sim::prelude::*;
///
/// struct Clock {
///     ticks: Shared<u32>,
/// }
///
/// impl SimulationProcess for Clock {
///     fn run(&self) -> SimResult {
///         loop {
///             hold(1.0)?;
///             self.ticks.with(|ticks| *ticks += 1);
///         }
///     }
/// }
///
/// let sim = Simulation::new();
/// let clock = Process::new(Clock { ticks: Shared::new(0) });
/// clock.activate()?;
/// sim.run_until(10.0)?;
/// assert_eq!(clock.ticks.get(), 10);
/// # SimResult::Ok(())
/// ```
pub trait SimulationProcess: Send + Sync + 'static {
    /// The life of the process. Returning ends it.
    ///
    /// # Errors
    /// `Terminated` ends it too, and after `Restart` it can start again. Any other error stops the run.
    fn run(&self) -> SimResult;
}

/// So that subclasses of one base can share a list, as `Process<Box<dyn Base>>`.
impl<T: SimulationProcess + ?Sized> SimulationProcess for Box<T> {
    fn run(&self) -> SimResult {
        T::run(self)
    }
}

impl<T: SimulationProcess + ?Sized> SimulationProcess for Arc<T> {
    fn run(&self) -> SimResult {
        T::run(self)
    }
}

/// What [`Process::new`](crate::Process::new) accepts: a [`SimulationProcess`], or its counterpart in another vocabulary. The compiler
/// infers `Vocabulary`. Implement one of those traits: this one is sealed.
#[diagnostic::on_unimplemented(
    message = "`{Self}` is not the body of a process",
    note = "implement `SimulationProcess` for it (or `JSimProcess`, or SSJ's `SimProcess`); for a closure, use `spawn`"
)]
pub trait ProcessBody<Vocabulary>: Send + Sync + 'static {
    #[doc(hidden)]
    fn live(&self, _: Seal) -> SimResult;
}

/// Nobody outside the crate can name this, and so implement or call [`ProcessBody`].
#[derive(Debug)]
pub struct Seal;

/// Marks the bodies that implement [`SimulationProcess`].
#[derive(Debug)]
pub struct JavaSim;

impl<T: SimulationProcess> ProcessBody<JavaSim> for T {
    fn live(&self, _: Seal) -> SimResult {
        self.run()
    }
}

pub(super) fn object<V, T: ProcessBody<V>>(body: &Arc<T>) -> Body {
    let class = &const {
        Class {
            live: |body| body.downcast_ref::<T>().expect("a body has its own class").live(Seal),
            type_name: std::any::type_name::<T>,
        }
    };
    Body::Typed(TypedBody { value: body.clone(), class })
}

#[inline(always)]
#[track_caller]
pub(super) fn add(body: Body, due: Option<Tie>) -> ProcessId {
    or_panic(engine::call(
        #[inline(always)]
        |kernel| {
            let id = kernel.add(body);
            due.into_iter().for_each(|tie| kernel.place_now(id, tie));
            Ok(id)
        },
    ))
}

/// Makes a process from a closure. It is due now, after those that are already due.
///
/// ```
/// use baton_sim::prelude::*;
///
/// let sim = Simulation::new();
/// spawn(|| hold(3.0)).named("sleeper");
/// sim.run()?;
/// assert_eq!(current_time(), 3.0);
/// # SimResult::Ok(())
/// ```
///
/// # Panics
/// If there is no simulation on this thread.
#[inline]
#[track_caller]
pub fn spawn(body: impl FnOnce() -> SimResult + Send + 'static) -> ProcessId {
    add_closure(Box::new(body))
}

#[track_caller]
fn add_closure(body: Box<dyn FnOnce() -> SimResult + Send>) -> ProcessId {
    add(Body::Closure(body), Some(Tie::Last))
}
