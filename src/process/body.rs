//! What a process is made of: an object with a `run` method, or a closure.

use crate::engine;
use crate::error::{SimResult, or_panic};
use crate::kernel::{Body, Class, Closure, ProcessId, Tie, TypedBody};
use std::{any::Any, panic::Location, sync::Arc};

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
    if size_of_val(&body) > LARGEST_COPIED {
        return add_closure(Spawned::<Box<dyn FnOnce() -> SimResult + Send>>::boxed(Box::new(body)));
    }
    add_closure(Spawned::boxed(body))
}

/// A closure is copied to its process's stack as it starts. A larger one than this gets a box of its own, and stays there.
const LARGEST_COPIED: usize = 256;

/// A spawned closure, until it starts. Its box then serves the next of its type, so that a stream of customers allocates
/// nothing.
struct Spawned<F>(Option<F>);

impl<F: FnOnce() -> SimResult + Send + 'static> Spawned<F> {
    #[inline(always)]
    fn boxed(body: F) -> Box<dyn Closure> {
        if let Some(spare) = take_spare_box()
            && let Ok(mut spare) = spare.downcast::<Spawned<F>>()
        {
            // It is empty, so there is nothing to drop.
            std::mem::forget(spare.0.replace(body));
            return spare;
        }
        Box::new(Spawned(Some(body)))
    }
}

impl<F: FnOnce() -> SimResult + Send + 'static> Closure for Spawned<F> {
    fn run(mut self: Box<Self>) -> SimResult {
        let body = self.0.take().expect("an emptied box is filled before it runs again");
        keep_spare_box(self);
        body()
    }
}

#[inline]
fn take_spare_box() -> Option<Box<dyn Any + Send>> {
    engine::peek(|kernel| kernel.spare_box.take())?
}

#[inline]
fn keep_spare_box(spare: Box<dyn Any + Send>) {
    engine::with(|kernel| kernel.spare_box = Some(spare));
}

#[track_caller]
fn add_closure(body: Box<dyn Closure>) -> ProcessId {
    let site = Location::caller();
    engine::with(
        #[inline(always)]
        |kernel| {
            kernel.site = site;
            kernel.spawn(body)
        },
    )
}
