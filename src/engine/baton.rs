//! The baton, and the thread-local in which its holder keeps it.

use super::{Settings, fibers::Fibers, shim};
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

shim::local! {
    /// The baton of the thread's current simulation. Without a destructor, access is a plain load, and works while other
    /// thread-locals are being destroyed: each `Simulation` takes its own baton away.
    static HAND: ManuallyDrop<Cell<Option<Box<Baton>>>> = ManuallyDrop::new(Cell::new(None));
}

/// The batons of a thread's other simulations, the most recently current last.
type Shelf = Vec<Box<Baton>>;

shim::local! {
    static SHELF: ManuallyDrop<RefCell<Shelf>> = ManuallyDrop::new(RefCell::new(Vec::new()));
}

shim::local! {
    /// The number of `with` calls under way, inside which the baton must stay here.
    static PINS: Cell<u32> = Cell::new(0);
}

/// The last id given out, and the ids in use, by which a handle tells a finished simulation from a foreign one.
static IDS: Mutex<(SimId, BTreeSet<SimId>)> = Mutex::new((0, BTreeSet::new()));

const NO_SIMULATION: &str = "there is no simulation on this thread: make one with `Simulation::new()` and keep it in a variable, \
     or in a study make this inside the model's function";

/// The baton, out of the hand for as long as it is borrowed. It goes back on drop, so also in a panic.
struct Borrowed(ManuallyDrop<Option<Box<Baton>>>);

impl Drop for Borrowed {
    #[inline(always)]
    fn drop(&mut self) {
        put_in_hand(self.0.take());
    }
}

#[inline(always)]
fn take_from_hand() -> Option<Box<Baton>> {
    HAND.with(|hand| hand.take())
}

#[inline(always)]
fn put_in_hand(baton: Option<Box<Baton>>) {
    let baton = ManuallyDrop::new(baton);
    // The hand is empty, so there is nothing to drop.
    HAND.with(move |hand| std::mem::forget(hand.replace(ManuallyDrop::into_inner(baton))));
}

/// Borrows the baton, if this thread has one. `f` stays out of `LocalKey::with`, which would keep it from being inlined.
#[inline(always)]
pub(super) fn with_baton<R>(f: impl FnOnce(Option<&mut Baton>) -> R) -> R {
    f(Borrowed(ManuallyDrop::new(take_from_hand())).0.as_deref_mut())
}

/// Lends out the batons of this thread: the current one, and the others.
fn with_all<R>(f: impl FnOnce(&mut Option<Box<Baton>>, &mut Shelf) -> R) -> R {
    SHELF.with(|shelf| {
        let (mut current, mut shelf) = (Borrowed(ManuallyDrop::new(take_from_hand())), shelf.borrow_mut());
        // The hand is empty while a kernel calls its list. A run further out must not become current then, or its
        // process could be suspended from another's stack.
        let inside_list = current.0.is_none() && shelf.iter().any(|baton| baton.kernel.busy());
        assert!(!inside_list, "an event list cannot make, enter or drop a simulation");
        f(&mut current.0, &mut shelf)
    })
}

/// Borrows the baton that this thread is known to hold.
#[inline(always)]
pub(super) fn held<R>(f: impl FnOnce(&mut Baton) -> R) -> R {
    with_baton(
        #[inline(always)]
        |baton| f(baton.expect("this thread holds the baton")),
    )
}

/// Borrows the kernel for a call of the model's that returns a `SimResult`, and notes the model's line.
#[inline(always)]
#[track_caller]
pub(crate) fn call<R>(f: impl FnOnce(&mut Kernel) -> SimResult<R>) -> SimResult<R> {
    let site = Location::caller();
    let result = with_baton(
        #[inline(always)]
        |baton| {
            let kernel = &mut baton?.kernel;
            kernel.site = site;
            Some(f(kernel))
        },
    );
    match result {
        Some(result) => result,
        None => Err(misuse(NO_SIMULATION)),
    }
}

/// Borrows the kernel. Without one, it panics at the model's line.
#[inline(always)]
#[track_caller]
pub(crate) fn with<R>(f: impl FnOnce(&mut Kernel) -> R) -> R {
    match peek(f) {
        Some(result) => result,
        None => no_simulation(),
    }
}

#[cold]
#[track_caller]
fn no_simulation() -> ! {
    panic!("{NO_SIMULATION}")
}

/// Borrows the kernel if there is one: for destructors and the like, which must not fail.
#[inline(always)]
pub(crate) fn peek<R>(f: impl FnOnce(&mut Kernel) -> R) -> Option<R> {
    with_baton(
        #[inline(always)]
        |baton| Some(f(&mut baton?.kernel)),
    )
}

/// The same for a simulation of this thread that need not be the current one: for undoing what was begun before the
/// model's code ran, which may have made or entered another.
#[inline]
pub(crate) fn peek_at<R>(id: SimId, f: impl FnOnce(&mut Kernel) -> R) -> Option<R> {
    with_baton(|current| match current {
        Some(baton) if baton.kernel.id == id => Some(f(&mut baton.kernel)),
        _ => SHELF.with(|shelf| {
            let mut shelf = shelf.try_borrow_mut().ok()?;
            Some(f(&mut shelf.iter_mut().find(|baton| baton.kernel.id == id)?.kernel))
        }),
    })
}

/// The error for refusing a call, with the process, the time and the model's line.
#[cold]
#[track_caller]
pub(crate) fn misuse(cause: impl Display) -> SimError {
    let (cause, site) = (cause.to_string(), Some(Location::caller()));
    let fault = peek(|kernel| kernel.fault(&cause, site));
    SimError::Misuse(fault.unwrap_or_else(|| Box::new(Fault { cause, process: None, time: None, site })))
}

/// Hands the baton to `exchange`, and keeps the one that it returns. False if it returns none.
#[inline]
pub(super) fn swap(exchange: impl FnOnce(Option<Box<Baton>>) -> Option<Box<Baton>>) -> bool {
    let baton = exchange(take_from_hand());
    let came = baton.is_some();
    put_in_hand(baton);
    came
}

/// Makes a new simulation this thread's current one.
pub(crate) fn install(kernel: impl FnOnce(SimId) -> Kernel, settings: Settings) {
    let id = {
        let (last, in_use) = &mut *IDS.lock();
        loop {
            *last = last.wrapping_add(1);
            if in_use.insert(*last) {
                break *last;
            }
        }
    };
    let baton = Box::new(Baton { kernel: kernel(id), fibers: Fibers::new(settings) });
    with_all(|current, shelf| shelf.extend(current.replace(baton)));
}

/// Makes a simulation of this thread the current one.
#[inline]
pub(crate) fn enter(id: SimId) {
    if peek(|kernel| kernel.id) != Some(id) {
        take_from_shelf(id);
    }
}

/// The same, unless that simulation is under way.
pub(crate) fn enter_if_idle(id: SimId) -> bool {
    let idle = with_all(|current, shelf| {
        current.iter().chain(&*shelf).any(|baton| baton.kernel.id == id && !baton.kernel.busy())
    });
    if idle {
        enter(id);
    }
    idle
}

#[cold]
fn take_from_shelf(id: SimId) {
    with_all(|current, shelf| {
        if let Some(index) = shelf.iter().position(|baton| baton.kernel.id == id) {
            let baton = shelf.remove(index);
            shelf.extend(current.replace(baton));
        }
    });
}

/// Drops the current simulation, joining its idle threads. The one that was current before it takes over.
pub(crate) fn uninstall() {
    drop(remove_current());
}

/// The same for one whose processes cannot be ended.
pub(crate) fn leak() {
    std::mem::forget(remove_current());
}

fn remove_current() -> Option<Box<Baton>> {
    let baton = with_all(|current, shelf| {
        let before = shelf.pop();
        shelf.shrink_to_fit();
        std::mem::replace(current, before)
    })?;
    IDS.lock().1.remove(&baton.kernel.id);
    Some(baton)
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
        PINS.with(|pins| pins.set(pins.get() + 1));
        Pin(std::marker::PhantomData)
    }
}

impl Drop for Pin {
    #[inline(always)]
    fn drop(&mut self) {
        PINS.with(|pins| pins.set(pins.get() - 1));
    }
}

#[inline(always)]
pub(crate) fn pinned() -> bool {
    PINS.with(|pins| pins.get() != 0)
}

/// Tells this thread from all other live ones. Never 0.
#[inline(always)]
pub(crate) fn thread_token() -> usize {
    PINS.with(|pins| std::ptr::from_ref(pins).addr())
}

/// Forgets the pins of a process that is being abandoned.
pub(super) fn unpin() {
    PINS.with(|pins| pins.set(0));
}
