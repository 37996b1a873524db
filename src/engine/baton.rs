//! The baton, and the thread-local in which its holder keeps it.
//!
//! The baton is one box with all of a simulation's state. Model code has no reference to it, so `hold` and
//! `current_time` look in a thread-local. To borrow the baton is to take the box out of that thread-local, and to put it
//! back afterwards. That needs no lock, no borrow flag and no `unsafe`: a nested borrow, or one on a thread that has
//! handed the baton on, simply finds nothing there.
//!
//! No borrow may span a switch, or a call of model code, since either expects to find the baton in its place.
//!
//! `call`, `with` and `peek` are instantiated for some hundreds of closures, so all that does not depend on the closure
//! is in `Borrowed`, which is compiled once.

use super::coroutines::Yielder;
use super::pool::{Fiber, Pool};
use super::{os, shim, spin::Spin};
use crate::error::{Fault, SimError, SimResult};
use crate::kernel::Kernel;
use std::{cell::Cell, fmt::Display, mem::ManuallyDrop, panic::Location};

/// All of a simulation's state. Moving this box is the whole protocol: two threads cannot both hold it.
pub(super) struct Baton {
    pub(super) kernel: Kernel,
    pub(super) pool: Pool<Box<Baton>>,
    /// The fibers of the suspended processes, by row of the process table. A fiber is taken out while it runs.
    pub(super) suspended: Vec<Option<Box<Fiber<Box<Baton>>>>>,
    /// How the running process suspends, if it is a coroutine.
    pub(super) yielder: Option<Yielder>,
    /// How long the running process spins after it has suspended, if it is a thread.
    pub(super) worker_spin: Spin,
    pub(super) outcome: TurnOutcome,
    /// The running process has no stack of its own: it was terminated before it started.
    pub(super) stackless: bool,
    /// The thread was already unwinding when it resumed the running coroutine, so `thread::panicking()` says nothing
    /// about the process.
    pub(super) lender_unwinding: bool,
    /// A call stack from which the scheduler thread was found not to be ending.
    pub(super) checked_callers: os::CheckedCallers,
}

/// Why a process handed the baton back.
#[derive(Clone, Copy, PartialEq, Eq)]
pub(super) enum TurnOutcome {
    Suspended,
    /// Its body has returned, and its fiber is free.
    Ended,
    /// Its fiber must never be resumed or freed.
    Abandoned,
}

impl Baton {
    pub(super) fn new(kernel: Kernel, pool: Pool<Box<Baton>>) -> Box<Baton> {
        Box::new(Baton {
            kernel,
            suspended: Vec::with_capacity(pool.spare_fibers()),
            pool,
            yielder: None,
            worker_spin: Spin::NONE,
            outcome: TurnOutcome::Suspended,
            stackless: false,
            lender_unwinding: false,
            checked_callers: os::CheckedCallers::default(),
        })
    }

    #[inline]
    pub(super) fn update_lender_unwinding(&mut self) {
        self.lender_unwinding = self.pool.has_coroutines() && std::thread::panicking();
    }
}

shim::local! {
    /// The baton of the thread's current simulation. Without a destructor, access is a plain load, and works while other
    /// thread-locals are being destroyed: each `Simulation` takes its own baton away.
    static CURRENT: ManuallyDrop<Cell<Option<Box<Baton>>>> = ManuallyDrop::new(Cell::new(None));
}

shim::local! {
    /// The number of `with` calls under way, inside which the baton must stay here.
    static NO_BLOCKING: Cell<u32> = Cell::new(0);
}

const NO_SIMULATION: &str = "there is no simulation on this thread: make one with `Simulation::new()` and keep it in a variable, \
     or in a study make this inside the model's function";

/// What was in the thread-local, which is empty meanwhile. It goes back on drop, so also in a panic.
pub(super) struct Borrowed(pub(super) ManuallyDrop<Option<Box<Baton>>>);

#[inline]
pub(super) fn borrow() -> Borrowed {
    Borrowed(ManuallyDrop::new(CURRENT.with(|current| current.take())))
}

impl Borrowed {
    /// `None` if this thread has no baton.
    #[inline]
    pub(super) fn get(&mut self) -> Option<&mut Baton> {
        self.0.as_deref_mut()
    }

    /// The baton that this thread is known to hold.
    #[inline]
    pub(super) fn held(&mut self) -> &mut Baton {
        self.get().expect("this thread holds the baton")
    }

    #[inline]
    #[track_caller]
    fn kernel(&mut self) -> &mut Kernel {
        match self.get() {
            Some(baton) => &mut baton.kernel,
            None => no_simulation(),
        }
    }
}

impl Drop for Borrowed {
    #[inline]
    fn drop(&mut self) {
        let baton = ManuallyDrop::new(self.0.take());
        // The thread-local is empty, so there is nothing to drop.
        CURRENT.with(move |current| std::mem::forget(current.replace(ManuallyDrop::into_inner(baton))));
    }
}

/// Borrows the kernel for a call of the model's that returns a `SimResult`, and notes the model's line.
#[inline(always)]
#[track_caller]
pub(crate) fn call<R>(f: impl FnOnce(&mut Kernel) -> SimResult<R>) -> SimResult<R> {
    match borrow().get() {
        Some(baton) => {
            baton.kernel.site = Location::caller();
            f(&mut baton.kernel)
        }
        None => Err(no_simulation_error()),
    }
}

/// Borrows the kernel. Without one, it panics at the model's line.
#[inline(always)]
#[track_caller]
pub(crate) fn with<R>(f: impl FnOnce(&mut Kernel) -> R) -> R {
    f(borrow().kernel())
}

/// Borrows the kernel if there is one: for destructors and the like, which must not fail.
#[inline(always)]
pub(crate) fn peek<R>(f: impl FnOnce(&mut Kernel) -> R) -> Option<R> {
    Some(f(&mut borrow().get()?.kernel))
}

#[cold]
#[track_caller]
fn no_simulation() -> ! {
    panic!("{NO_SIMULATION}")
}

#[cold]
#[track_caller]
fn no_simulation_error() -> SimError {
    misuse(NO_SIMULATION)
}

/// The error for refusing a call, with the process, the time and the model's line.
#[cold]
#[track_caller]
pub(crate) fn misuse(cause: impl Display) -> SimError {
    misuse_because(&cause)
}

#[track_caller]
fn misuse_because(cause: &dyn Display) -> SimError {
    let (cause, site) = (cause.to_string(), Some(Location::caller()));
    SimError::Misuse(match borrow().get() {
        Some(baton) => baton.kernel.fault(&cause, site),
        None => Box::new(Fault::timeless(cause, site)),
    })
}

/// While it lives, a value is lent to the model, so nothing may block, terminate, reset or run.
pub(crate) struct NoBlocking(std::marker::PhantomData<*const ()>);

impl NoBlocking {
    #[inline(always)]
    pub(crate) fn new() -> NoBlocking {
        NO_BLOCKING.with(|count| count.set(count.get() + 1));
        NoBlocking(std::marker::PhantomData)
    }
}

impl Drop for NoBlocking {
    #[inline(always)]
    fn drop(&mut self) {
        NO_BLOCKING.with(|count| count.set(count.get() - 1));
    }
}

#[inline(always)]
pub(crate) fn blocking_is_forbidden() -> bool {
    NO_BLOCKING.with(|count| count.get() != 0)
}

/// Tells this thread from all other live ones. Never 0.
#[inline(always)]
pub(crate) fn thread_token() -> usize {
    NO_BLOCKING.with(|count| std::ptr::from_ref(count).addr())
}

/// Forgets the count of a process that is being abandoned.
pub(super) fn allow_blocking() {
    NO_BLOCKING.with(|count| count.set(0));
}
