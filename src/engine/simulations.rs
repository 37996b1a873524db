//! The simulations of one thread: which is current, and what one leaves to the next.
//!
//! A thread can have several simulations, as when a process runs one of its own. One is current, and the batons of the
//! others wait on a stack.
//!
//! Making a fiber takes several system calls and a page fault, which would be most of the cost of a short replication.
//! So a simulation that is dropped leaves its idle coroutines to its thread's next one. It leaves threads only under a
//! [`KeepFibers`], since dropping a plain `Simulation` promises to join them.

use super::baton::{Baton, borrow};
use super::pool::Pool;
use super::{Engine, Settings, os, shim, thread_end};
use crate::kernel::{Kernel, SimId};
use parking_lot::Mutex;
use std::cell::{Cell, RefCell};
use std::{marker::PhantomData, mem::ManuallyDrop};

/// The batons of a thread's other simulations, the most recently current last.
type Others = Vec<Box<Baton>>;

shim::local! {
    static OTHERS: ManuallyDrop<RefCell<Others>> = ManuallyDrop::new(RefCell::new(Vec::new()));
}

thread_local! {
    /// The pool of this thread's last simulation. Its fibers are idle, so no model code is suspended on them.
    static SPARE: Cell<Option<Pool<Box<Baton>>>> = const { Cell::new(None) };
    /// The next simulation is a replication. It clears this while it lives, so that one made inside it is a plain one.
    static REPLICATING: Cell<bool> = const { Cell::new(false) };
}

/// The last id given out, and the ids in use in ascending order, by which a handle tells a finished simulation from a
/// foreign one.
static IDS: Mutex<(SimId, Vec<SimId>)> = Mutex::new((0, Vec::new()));

/// While it lives, this thread's simulations are replications: each leaves its idle fibers, threads too, to the next.
/// Dropping it frees them.
pub(crate) struct KeepFibers(PhantomData<*const ()>);

impl KeepFibers {
    pub(crate) fn new() -> KeepFibers {
        REPLICATING.set(true);
        KeepFibers(PhantomData)
    }
}

impl Drop for KeepFibers {
    fn drop(&mut self) {
        REPLICATING.set(false);
        let _ = SPARE.try_with(Cell::take);
    }
}

/// Makes a new simulation this thread's current one.
pub(crate) fn install(kernel: impl FnOnce(SimId) -> Kernel, settings: Settings) {
    let on_coroutines = settings.engine == Engine::Coroutines
        && cfg!(baton_coroutines)
        && !thread_end::has_begun(&mut os::CheckedCallers::default());
    let spare = SPARE.try_with(Cell::take).ok().flatten();
    let pool = Pool::new(on_coroutines, settings, REPLICATING.replace(false), spare);
    let baton = Baton::new(kernel(new_id()), pool);
    with_all(|current, others| others.extend(current.replace(baton)));
}

fn new_id() -> SimId {
    let (last, in_use) = &mut *IDS.lock();
    loop {
        *last = last.wrapping_add(1);
        if let Err(index) = in_use.binary_search(last) {
            in_use.insert(index, *last);
            return *last;
        }
    }
}

/// Whether a simulation still exists, on any thread.
pub(crate) fn is_alive(id: SimId) -> bool {
    IDS.lock().1.binary_search(&id).is_ok()
}

/// Drops the current simulation, whose processes have all ended. The one that was current before it takes over.
pub(crate) fn uninstall() {
    let Some(baton) = remove_current() else { return };
    if baton.pool.is_for_replication() {
        REPLICATING.set(true);
    }
    if let Some(pool) = baton.pool.into_spare() {
        let _ = SPARE.try_with(|spare| spare.set(Some(pool)));
    }
}

/// The same for one whose processes cannot be ended.
pub(crate) fn leak() {
    std::mem::forget(remove_current());
}

fn remove_current() -> Option<Box<Baton>> {
    let baton = with_all(|current, others| {
        let before = others.pop();
        others.shrink_to_fit();
        std::mem::replace(current, before)
    })?;
    let in_use = &mut IDS.lock().1;
    if let Ok(index) = in_use.binary_search(&baton.kernel.id) {
        in_use.remove(index);
    }
    Some(baton)
}

/// Makes a simulation of this thread the current one.
#[inline]
pub(crate) fn enter(id: SimId) {
    let is_current = borrow().get().is_some_and(|baton| baton.kernel.id == id);
    if !is_current {
        enter_other(id, false);
    }
}

/// The same, unless that simulation is under way.
#[inline]
pub(crate) fn enter_if_idle(id: SimId) -> bool {
    if let Some(baton) = borrow().get()
        && baton.kernel.id == id
    {
        return !baton.kernel.busy();
    }
    enter_other(id, true)
}

#[cold]
fn enter_other(id: SimId, only_if_idle: bool) -> bool {
    with_all(|current, others| match others.iter().position(|baton| baton.kernel.id == id) {
        Some(index) if !(only_if_idle && others[index].kernel.busy()) => {
            let baton = others.remove(index);
            others.extend(current.replace(baton));
            true
        }
        _ => false,
    })
}

/// Borrows the kernel of a simulation of this thread that need not be the current one: for undoing what was begun
/// before the model's code ran, which may have made or entered another.
#[inline(always)]
pub(crate) fn peek_at<R>(id: SimId, f: impl FnOnce(&mut Kernel) -> R) -> Option<R> {
    if let Some(baton) = borrow().get()
        && baton.kernel.id == id
    {
        return Some(f(&mut baton.kernel));
    }
    peek_at_other(id, f)
}

#[cold]
#[inline(never)]
fn peek_at_other<R>(id: SimId, f: impl FnOnce(&mut Kernel) -> R) -> Option<R> {
    // As in any borrow of a kernel, an event list that it calls must find no simulation.
    let current = borrow();
    let mut f = Some(f);
    let result = OTHERS.with(|others| {
        let mut others = others.try_borrow_mut().ok()?;
        let baton = others.iter_mut().find(|baton| baton.kernel.id == id)?;
        Some(f.take()?(&mut baton.kernel))
    });
    // An unused `f` may own values of the model's, so it is dropped after this.
    drop(current);
    result
}

/// Borrows all the batons of this thread: the current one, and the others.
fn with_all<R>(f: impl FnOnce(&mut Option<Box<Baton>>, &mut Others) -> R) -> R {
    OTHERS.with(|others| {
        let (mut current, mut others) = (borrow(), others.borrow_mut());
        // None is current while a kernel calls its list. A run further out must not become current then, or its process
        // could be suspended from another's stack.
        let inside_list = current.0.is_none() && others.iter().any(|baton| baton.kernel.busy());
        assert!(!inside_list, "an event list cannot make, enter or drop a simulation");
        f(&mut current.0, &mut others)
    })
}
