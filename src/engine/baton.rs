//! The baton, and the thread-local in which its holder keeps it.

use super::{Engine, fibers::Fibers, shim};
use crate::error::{Fault, SimError, SimResult};
use crate::kernel::{Kernel, SimId};
use parking_lot::Mutex;
use std::cell::{Cell, RefCell};
use std::{collections::BTreeSet, fmt::Display, mem::ManuallyDrop, panic::Location};

/// All of a simulation's state. Moving this box is the whole protocol: two threads cannot both hold it.
pub(super) struct Baton {
    pub(super) kernel: Kernel,
    pub(super) fibers: Fibers,
}

struct Hand {
    /// The baton of the thread's current simulation.
    baton: RefCell<Option<Box<Baton>>>,
    /// Those of its other simulations, the most recently current last.
    #[expect(clippy::vec_box, reason = "a baton keeps its box")]
    shelf: RefCell<Vec<Box<Baton>>>,
    /// The number of `with` calls under way, inside which the baton must stay here.
    pins: Cell<u32>,
}

shim::local! {
    /// Without a destructor, access is a plain load, and works while other thread-locals are being destroyed. Each
    /// `Simulation` takes its own baton away.
    static HAND: ManuallyDrop<Hand> =
        ManuallyDrop::new(Hand { baton: RefCell::new(None), shelf: RefCell::new(Vec::new()), pins: Cell::new(0) });
}

/// The last id given out, and the ids in use, by which a handle tells a finished simulation from a foreign one.
static IDS: Mutex<(SimId, BTreeSet<SimId>)> = Mutex::new((0, BTreeSet::new()));

const NO_SIMULATION: &str =
    "there is no simulation on this thread: make one with `Simulation::new()` and keep it in a variable";

/// Borrows the baton, if this thread has one.
#[inline(always)]
pub(super) fn with_baton<R>(f: impl FnOnce(Option<&mut Baton>) -> R) -> R {
    HAND.with(|hand| f(hand.baton.borrow_mut().as_deref_mut()))
}

/// Borrows the baton that this thread is known to hold.
#[inline(always)]
pub(super) fn held<R>(f: impl FnOnce(&mut Baton) -> R) -> R {
    with_baton(|baton| f(baton.expect("this thread holds the baton")))
}

/// Borrows the kernel for a call of the model's that returns a `SimResult`, and notes the model's line.
#[inline]
#[track_caller]
pub(crate) fn call<R>(f: impl FnOnce(&mut Kernel) -> SimResult<R>) -> SimResult<R> {
    let site = Location::caller();
    let result = with_baton(|baton| {
        let kernel = &mut baton?.kernel;
        kernel.site = site;
        Some(f(kernel))
    });
    match result {
        Some(result) => result,
        None => Err(misuse(NO_SIMULATION)),
    }
}

/// Borrows the kernel. Without one, it panics at the model's line.
#[inline]
#[track_caller]
pub(crate) fn with<R>(f: impl FnOnce(&mut Kernel) -> R) -> R {
    match peek(f) {
        Some(result) => result,
        None => panic!("{NO_SIMULATION}"),
    }
}

/// Borrows the kernel if there is one: for destructors and the like, which must not fail.
#[inline]
pub(crate) fn peek<R>(f: impl FnOnce(&mut Kernel) -> R) -> Option<R> {
    with_baton(|baton| Some(f(&mut baton?.kernel)))
}

/// The error for refusing a call, with the process, the time and the model's line.
#[cold]
#[track_caller]
pub(crate) fn misuse(cause: impl Display) -> SimError {
    let (cause, site) = (cause.to_string(), Some(Location::caller()));
    let fault = HAND.with(|hand| Some(hand.baton.try_borrow().ok()?.as_ref()?.kernel.fault(&cause, site)));
    SimError::Misuse(fault.unwrap_or_else(|| Box::new(Fault { cause, process: None, time: None, site })))
}

/// Hands the baton to `exchange`, and keeps the one that it returns.
#[inline]
pub(super) fn swap(exchange: impl FnOnce(Option<Box<Baton>>) -> Option<Box<Baton>>) {
    let baton = exchange(HAND.with(|hand| hand.baton.take()));
    HAND.with(|hand| hand.baton.replace(baton));
}

/// Makes a new simulation this thread's current one.
pub(crate) fn install(kernel: impl FnOnce(SimId) -> Kernel, engine: Engine, stack_size: Option<usize>) -> SimId {
    let id = {
        let (last, in_use) = &mut *IDS.lock();
        loop {
            *last = last.wrapping_add(1);
            if in_use.insert(*last) {
                break *last;
            }
        }
    };
    let baton = Box::new(Baton { kernel: kernel(id), fibers: Fibers::new(engine, stack_size) });
    HAND.with(|hand| hand.shelf.borrow_mut().extend(hand.baton.replace(Some(baton))));
    id
}

/// Makes a simulation of this thread the current one.
#[inline]
pub(crate) fn enter(id: SimId) {
    if peek(|kernel| kernel.id) != Some(id) {
        take_from_shelf(id);
    }
}

/// The same, unless a run or a process of that simulation is under way.
pub(crate) fn enter_if_idle(id: SimId) -> bool {
    let idle = HAND.with(|hand| {
        let (baton, shelf) = (hand.baton.borrow(), hand.shelf.borrow());
        baton.iter().chain(&*shelf).any(|baton| baton.kernel.id == id && !baton.kernel.busy())
    });
    if idle {
        enter(id);
    }
    idle
}

#[cold]
fn take_from_shelf(id: SimId) {
    HAND.with(|hand| {
        let mut shelf = hand.shelf.borrow_mut();
        if let Some(index) = shelf.iter().position(|baton| baton.kernel.id == id) {
            let baton = shelf.remove(index);
            shelf.extend(hand.baton.replace(Some(baton)));
        }
    });
}

/// Drops the current simulation, joining its idle threads. The one that was current before it takes over.
pub(crate) fn uninstall() {
    let baton = HAND.with(|hand| {
        let mut shelf = hand.shelf.borrow_mut();
        let before = shelf.pop();
        shelf.shrink_to_fit();
        hand.baton.replace(before)
    });
    if let Some(baton) = baton {
        IDS.lock().1.remove(&baton.kernel.id);
    }
}

/// Whether a simulation still exists, on any thread.
pub(crate) fn is_alive(id: SimId) -> bool {
    IDS.lock().1.contains(&id)
}

/// While it lives, a value is lent to the model, so nothing may block, terminate, reset or run.
pub(crate) struct Pin(std::marker::PhantomData<*const ()>);

impl Pin {
    #[inline(always)]
    pub(crate) fn new() -> Pin {
        HAND.with(|hand| hand.pins.set(hand.pins.get() + 1));
        Pin(std::marker::PhantomData)
    }
}

impl Drop for Pin {
    #[inline(always)]
    fn drop(&mut self) {
        HAND.with(|hand| hand.pins.set(hand.pins.get() - 1));
    }
}

#[inline(always)]
pub(crate) fn pinned() -> bool {
    HAND.with(|hand| hand.pins.get() != 0)
}

/// Forgets the pins of a process that is being abandoned.
pub(super) fn unpin() {
    HAND.with(|hand| hand.pins.set(0));
}
