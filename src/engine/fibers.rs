//! The stacks of a simulation's processes, on either engine, and the pool of idle ones.

use super::baton::{Baton, held, with_baton};
use super::coroutines::{self, Coroutine, Seat, Stacks};
use super::patience::Patience;
use super::{
    Engine, Settings, os, thread_end,
    threads::{self, Crew, Worker},
};
use crate::error::SimError;
use crate::kernel::ProcessId;
use std::{io, mem::ManuallyDrop};

/// A stack that runs one process after another.
enum Fiber {
    Thread(Box<Worker>),
    Coroutine(Box<Coroutine>),
}

/// How a process handed the baton back.
#[derive(Clone, Copy, PartialEq, Eq)]
pub(super) enum Parting {
    Suspended,
    /// Its body has returned, and its fiber is free.
    Ended,
    /// Its fiber must never be resumed or freed.
    Abandoned,
}

/// Beyond this many, an idle fiber is given back to the system.
const MOST_IDLE: usize = 256;
const SMALLEST_STACK: usize = 16 << 10;
const LARGEST_STACK: usize = 1 << 30;

pub(super) struct Fibers {
    /// By row of the process table. A fiber is taken out while it runs.
    suspended: Vec<Option<Fiber>>,
    idle: Vec<Fiber>,
    /// Where coroutines get their stacks. `None` on the thread engine.
    stacks: Option<Stacks>,
    stack_size: usize,
    pub(super) crew: Crew,
    /// How the running process suspends, if it is a coroutine.
    pub(super) seat: Option<Seat>,
    pub(super) parting: Parting,
    /// The running process has no stack of its own: it was terminated before it started.
    pub(super) stackless: bool,
    /// The thread was already unwinding when it resumed the running coroutine, so `thread::panicking()` says nothing
    /// about the process.
    pub(super) lender_unwinding: bool,
}

pub(crate) fn check_stack_size(bytes: usize) -> Result<(), String> {
    match bytes {
        SMALLEST_STACK..=LARGEST_STACK => Ok(()),
        _ => Err(format!("`stack_size` must be from {SMALLEST_STACK} to {LARGEST_STACK} bytes, but is {bytes}")),
    }
}

impl Fibers {
    pub(super) fn new(Settings { engine, stack_size, share_core }: Settings) -> Fibers {
        let on_coroutines = engine == Engine::Coroutines && cfg!(baton_coroutines) && !thread_end::has_begun();
        let usual = if on_coroutines { coroutines::DEFAULT_STACK } else { threads::DEFAULT_STACK };
        let stack_size = stack_size.unwrap_or(usual);
        Fibers {
            suspended: Vec::new(),
            idle: Vec::new(),
            stacks: on_coroutines.then(|| Stacks::new(stack_size)),
            stack_size,
            crew: Crew { size: 0, may_share_core: share_core, patience: Patience::NONE },
            seat: None,
            parting: Parting::Suspended,
            stackless: false,
            lender_unwinding: false,
        }
    }

    #[cold]
    fn make(&mut self) -> io::Result<Fiber> {
        Ok(match &mut self.stacks {
            Some(stacks) => {
                thread_end::watch();
                Fiber::Coroutine(Box::new(Coroutine::new(stacks)?))
            }
            None => {
                self.crew.size += 1;
                Fiber::Thread(Box::new(Worker::new(self.stack_size)?))
            }
        })
    }

    #[inline(always)]
    fn retire(&mut self, fiber: Fiber) {
        match std::mem::replace(&mut self.parting, Parting::Suspended) {
            Parting::Abandoned => {
                std::mem::forget(fiber);
                // If it was unwinding, the thread counts as panicking from now on.
                self.notice_unwinding();
            }
            _ if self.idle.len() < MOST_IDLE => self.idle.push(fiber),
            _ => drop(fiber),
        }
    }

    fn notice_unwinding(&mut self) {
        self.lender_unwinding = self.stacks.is_some() && std::thread::panicking();
    }
}

impl Baton {
    /// `None` if the process needs a stack and there is none.
    #[inline(always)]
    fn begin_turn(&mut self, slot: u32) -> Option<Fiber> {
        let fiber = match self.fibers.suspended.get_mut(slot as usize).and_then(Option::take) {
            Some(fiber) => fiber,
            None => self.first_fiber(slot)?,
        };
        if let Fiber::Coroutine(coroutine) = &fiber {
            self.fibers.seat = coroutine.seat();
        }
        self.kernel.enter(slot);
        Some(fiber)
    }

    /// An idle fiber or a new one, for a process that is starting.
    #[inline(always)]
    fn first_fiber(&mut self, slot: u32) -> Option<Fiber> {
        if self.fibers.suspended.len() <= slot as usize {
            self.fibers.suspended.resize_with(slot as usize + 1, || None);
        }
        self.fibers.idle.pop().or_else(|| self.fibers.make().map_err(|error| self.exhausted(slot, &error)).ok())
    }

    #[inline(always)]
    fn end_turn(&mut self, slot: u32, fiber: Fiber) {
        if self.fibers.parting == Parting::Suspended {
            self.kernel.leave();
            // The place is empty, so there is nothing to drop.
            std::mem::forget(self.fibers.suspended[slot as usize].replace(fiber));
        } else {
            self.fibers.retire(fiber);
        }
    }

    #[cold]
    fn exhausted(&mut self, slot: u32, error: &io::Error) {
        SHORTAGES.set(SHORTAGES.get() + 1);
        self.kernel.put_back(slot);
        let live = self.fibers.suspended.iter().flatten().count();
        let (what, remedy) = match self.fibers.stacks {
            Some(_) => ("stack", "Keep fewer processes alive, or choose a smaller `stack_size`"),
            None => {
                ("thread", "Use `Engine::Coroutines` (or set BATON_ENGINE=coroutines), or keep fewer processes alive")
            }
        };
        let name = self.kernel.name(self.kernel.id_at(slot));
        let cause = format_args!("no {what} is left for {name}, with {live} processes started: {error}. {remedy}");
        self.kernel.stop_with(SimError::Exhausted(self.kernel.fault(cause, None)));
    }
}

thread_local! {
    static SHORTAGES: std::cell::Cell<u64> = const { std::cell::Cell::new(0) };
}

/// How often a simulation that this thread ran has found no thread or stack for a process.
pub(crate) fn shortages() -> u64 {
    SHORTAGES.get()
}

/// Whether the current simulation has suspended coroutines that must never be resumed, since their thread is ending.
/// On Windows, an ending thread can resume no process on either engine.
pub(crate) fn is_stranded() -> bool {
    if os::holds_loader_lock() {
        return true;
    }
    with_baton(|baton| {
        let Some(Baton { kernel, fibers }) = baton else { return false };
        fibers.stacks.is_some()
            && !kernel.busy()
            && !fibers.suspended.is_empty()
            && thread_end::has_begun()
            && fibers.suspended.iter().any(Option::is_some)
    })
}

/// Readies the engine for a run.
pub(crate) fn begin_run() {
    held(|baton| baton.fibers.notice_unwinding());
}

/// Runs the process in `slot` until it suspends or ends. If it needs a stack and there is none, it is due again and the
/// run stops.
///
/// Always inlined, as is `suspend`: the processor predicts the return from a switch only if no call lies in between.
#[inline(always)]
pub(crate) fn resume(slot: u32) {
    let Some(fiber) = held(
        #[inline(always)]
        |baton| baton.begin_turn(slot),
    ) else {
        return;
    };
    // Should the library itself panic in here, a fiber that is in use must not be freed.
    let mut fiber = ManuallyDrop::new(fiber);
    match &mut *fiber {
        Fiber::Thread(worker) => worker.resume(),
        Fiber::Coroutine(coroutine) => coroutine.resume(),
    }
    held(
        #[inline(always)]
        |baton| baton.end_turn(slot, ManuallyDrop::into_inner(fiber)),
    );
}

/// Resumes a suspended process out of turn, from a process, an event or the main program.
pub(crate) fn lend(to: ProcessId) {
    out_of_turn(false, || resume(to.slot));
}

/// Runs destructors that must not suspend the caller: they run as the main program would.
pub(crate) fn as_nobody(f: impl FnOnce()) {
    out_of_turn(false, f);
}

/// Sets aside whoever has control while `turn` gives it to another.
pub(super) fn out_of_turn(stackless: bool, turn: impl FnOnce()) {
    let was_panicking = std::thread::panicking();
    let (lender, seat, was_stackless, unwinding) = held(|Baton { kernel, fibers }| {
        let was_stackless = std::mem::replace(&mut fibers.stackless, stackless);
        let unwinding = fibers.lender_unwinding;
        fibers.notice_unwinding();
        (kernel.begin_lending(), fibers.seat, was_stackless, unwinding)
    });
    turn();
    held(|Baton { kernel, fibers }| {
        kernel.end_lending(lender);
        (fibers.seat, fibers.stackless) = (seat, was_stackless);
        fibers.lender_unwinding = unwinding || (fibers.lender_unwinding && !was_panicking);
    });
}
