//! The switch between a process and whoever gives it its turn, on either engine.
//!
//! `resume` takes the process's fiber out of the baton, switches to it, and puts it back when the process calls
//! `suspend` or ends. A process that ends leaves its fiber suspended between two bodies, ready for the next. On threads
//! the baton travels to the worker and back. On coroutines it stays where it is, since they share the thread-local.
//!
//! Both are always inlined: the processor predicts the return from a coroutine's switch only if no call lies in between.

use super::baton::{Baton, TurnOutcome, borrow};
use super::pool::Fiber;
use super::spin::{ActiveRun, Plan, count_hand_off};
use super::threads::{Link, Worker};
use super::{life, os, shim, thread_end};
use crate::error::SimError;
use crate::kernel::ProcessId;
use std::cell::{Cell, OnceCell};
use std::{io, mem::ManuallyDrop, sync::Arc};

shim::local! {
    /// Set on a worker's thread.
    static LINK: OnceCell<Arc<Link<Box<Baton>>>> = OnceCell::new();
}

thread_local! {
    static SHORTAGES: Cell<u64> = const { Cell::new(0) };
}

/// Readies the engine for a run. Keep the result until the run ends.
#[inline]
pub(crate) fn begin_run() -> Option<ActiveRun> {
    let mut baton = borrow();
    let baton = baton.held();
    baton.update_lender_unwinding();
    if baton.pool.has_coroutines() { None } else { Some(ActiveRun::new()) }
}

/// Whether the current simulation has suspended coroutines that must never be resumed, since their thread is ending.
/// On Windows, an ending thread can resume no process on either engine.
#[inline]
pub(crate) fn thread_is_ending() -> bool {
    if os::holds_loader_lock() {
        return true;
    }
    let mut baton = borrow();
    let Some(Baton { kernel, pool, checked_callers, .. }) = baton.get() else { return false };
    pool.has_coroutines() && !kernel.busy() && pool.in_use() > 0 && thread_end::has_begun(checked_callers)
}

/// How often a simulation that this thread ran has found no thread or stack for a process.
pub(crate) fn shortages() -> u64 {
    SHORTAGES.get()
}

/// Runs the process in `slot` until it suspends or ends. If it needs a stack and there is none, it is due again and the
/// run stops.
#[inline(always)]
pub(crate) fn resume(slot: u32) {
    let Some(fiber) = borrow().held().begin_turn(slot) else { return };
    // Should the library itself panic in here, a fiber that is in use must not be freed.
    let mut fiber = ManuallyDrop::new(fiber);
    match &mut **fiber {
        Fiber::Thread(worker) => resume_worker(worker),
        Fiber::Coroutine(coroutine) => {
            borrow().held().yielder = Some(coroutine.yielder());
            coroutine.resume();
        }
    }
    borrow().held().end_turn(slot, fiber);
}

/// Resumes a suspended process out of turn, from a process, an event or the main program.
pub(crate) fn lend(to: ProcessId) {
    life::out_of_turn(false, || resume(to.slot));
}

/// Hands the baton back from the running process, and returns when that is resumed.
#[inline(always)]
pub(super) fn suspend() {
    let yielder = borrow().held().yielder;
    match yielder {
        Some(yielder) => yielder.suspend(),
        None => _ = suspend_worker(),
    }
}

#[inline(never)]
fn resume_worker(worker: &mut Worker<Box<Baton>>) {
    let mut current = borrow();
    let baton = current.held();
    let mut plan = Plan::for_workers(baton.pool.size());
    plan.same_core &= baton.pool.may_share_core();
    baton.worker_spin = plan.worker;
    count_hand_off();
    *current.0 = worker.lend(current.0.take(), plan);
}

/// False if the worker is told to quit, instead of getting the baton again.
#[inline(never)]
fn suspend_worker() -> bool {
    let mut current = borrow();
    let (spin, baton) = (current.held().worker_spin, current.0.take());
    *current.0 = LINK.with(|link| link.get().expect("a process runs on a worker").hand_back(baton, spin));
    current.0.is_some()
}

fn worker_main(link: Arc<Link<Box<Baton>>>) {
    let Some(baton) = link.receive() else { return };
    *borrow().0 = Some(baton);
    LINK.with(|own| own.set(link).ok());
    loop {
        life::run_process();
        if !suspend_worker() {
            return;
        }
    }
}

impl Baton {
    /// `None` if the process needs a stack and there is none.
    #[inline(always)]
    fn begin_turn(&mut self, slot: u32) -> Option<Box<Fiber<Box<Baton>>>> {
        let fiber = match self.suspended.get_mut(slot as usize) {
            Some(place) => place.take().or_else(|| self.pool.take_idle()),
            None => None,
        };
        let fiber = match fiber {
            Some(fiber) => fiber,
            None => self.grow(slot)?,
        };
        self.kernel.enter(slot);
        Some(fiber)
    }

    /// Makes room for a process that is starting, and finds it a fiber.
    #[cold]
    fn grow(&mut self, slot: u32) -> Option<Box<Fiber<Box<Baton>>>> {
        while self.suspended.len() <= slot as usize {
            self.suspended.push(None);
        }
        if let Some(fiber) = self.pool.take_idle() {
            return Some(fiber);
        }
        self.pool.grow(worker_main, life::run_process).map_err(|error| self.exhausted(slot, &error)).ok()
    }

    #[inline(always)]
    fn end_turn(&mut self, slot: u32, fiber: ManuallyDrop<Box<Fiber<Box<Baton>>>>) {
        if self.outcome == TurnOutcome::Suspended {
            self.kernel.leave();
            // The place is empty, so there is nothing to drop.
            std::mem::forget(self.suspended[slot as usize].replace(ManuallyDrop::into_inner(fiber)));
        } else if std::mem::replace(&mut self.outcome, TurnOutcome::Suspended) == TurnOutcome::Ended {
            self.pool.put_back(ManuallyDrop::into_inner(fiber));
        } else {
            self.pool.leak(ManuallyDrop::into_inner(fiber));
            // If it was unwinding, the thread counts as panicking from now on.
            self.update_lender_unwinding();
        }
    }

    #[cold]
    fn exhausted(&mut self, slot: u32, error: &io::Error) {
        SHORTAGES.set(SHORTAGES.get() + 1);
        self.kernel.put_back(slot);
        let live = self.suspended.iter().flatten().count();
        let (what, remedy) = if self.pool.has_coroutines() {
            ("stack", "Keep fewer processes alive, or choose a smaller `stack_size`")
        } else {
            ("thread", "Use `Engine::Coroutines` (or set BATON_ENGINE=coroutines), or keep fewer processes alive")
        };
        let name = self.kernel.name(self.kernel.id_at(slot));
        let cause = format_args!("no {what} is left for {name}, with {live} processes started: {error}. {remedy}");
        self.kernel.stop_with(SimError::Exhausted(self.kernel.fault(cause, None)));
    }
}
