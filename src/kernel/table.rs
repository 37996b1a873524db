//! The process table: a row for each live process and each pending event.

use super::calendar::Calendar;
use super::timeouts::Timeouts;
use super::{Actor, EventKind, Kernel, NONE, SimId, one_of_type, waits::WaitState};
use crate::error::{Interrupt, SimResult};
use crate::slab::Slab;
use std::{any::Any, cmp::Ordering, collections::VecDeque, fmt, sync::Arc};

/// An untyped handle to a process: Java's `this`, or a reference to a `SimulationProcess`.
///
/// It takes all the verbs of [`ProcessControl`](crate::ProcessControl). Once its process has ended it is *stale*: it
/// is terminated, ignores verbs and casts to `None`. It is never mistaken for a later process. The ids of a simulation
/// are ordered by creation, so that a `BTreeMap` of them is walked in the same order in every run.
#[derive(Clone, Copy, PartialEq, Eq, Hash)]
pub struct ProcessId {
    pub(crate) sim: SimId,
    pub(crate) slot: u32,
    /// Counts a simulation's processes from 1. Events are counted apart, from `EVENT_SERIALS`.
    pub(crate) serial: u64,
}

const EVENT_SERIALS: u64 = 1 << 63;

impl ProcessId {
    /// Inside the crate an id stands for any row, so also for a pending event. Such an id is never shown to the model.
    pub(crate) fn is_event(self) -> bool {
        self.serial >= EVENT_SERIALS
    }
}

impl Ord for ProcessId {
    fn cmp(&self, other: &ProcessId) -> Ordering {
        (self.sim, self.serial, self.slot).cmp(&(other.sim, other.serial, other.slot))
    }
}

impl PartialOrd for ProcessId {
    fn partial_cmp(&self, other: &ProcessId) -> Option<Ordering> {
        Some(self.cmp(other))
    }
}

impl fmt::Debug for ProcessId {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        write!(f, "ProcessId({})", self.serial)
    }
}

/// The body of a process that can be started again after a reset.
#[derive(Clone)]
pub(crate) struct TypedBody {
    pub(crate) value: Arc<dyn Any + Send + Sync>,
    pub(crate) class: &'static Class,
}

/// What the type of an `TypedBody` does.
pub(crate) struct Class {
    pub(crate) live: fn(&dyn Any) -> SimResult,
    pub(crate) type_name: fn() -> &'static str,
}

/// Something that runs on the scheduler thread when it is due, and cannot block: an event.
pub(crate) trait Action: Any + Send + Sync {
    fn occur(self: Arc<Self>) -> SimResult;
    /// Called with the kernel borrowed, so it must not call model code.
    fn name(&self) -> String;
    /// The process whose timer it is, and after which it is named.
    fn owner(&self) -> Option<ProcessId> {
        None
    }
    /// Whether it must stay behind all that was due when it was scheduled, also when ties are varied.
    #[cfg(feature = "analysis")]
    fn goes_last(&self) -> bool {
        false
    }
}

/// The body of a process that runs once.
pub(crate) trait Closure: Send {
    fn run(self: Box<Self>) -> SimResult;
}

pub(crate) enum Body {
    /// The row is vacant, or its body has been taken out to run.
    Taken,
    /// `Process::construct` has not returned yet.
    UnderConstruction,
    Closure(Box<dyn Closure>),
    Typed(TypedBody),
    Action(Arc<dyn Action>),
    /// The event at which a `timeout` runs out: the row and the serial of its process, and its depth there.
    Timeout {
        slot: u32,
        serial: u64,
        depth: u32,
    },
}

#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub(crate) enum RunState {
    /// It has no stack: it will start from the top.
    Unstarted,
    Suspended,
    /// It has control, or has lent it to another inside `terminate` or `reset`.
    Running,
}

/// Why a suspended process is resumed out of turn.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub(crate) enum Signal {
    Restart,
    TimedOut,
}

pub(super) struct Row {
    /// 0 if the row is vacant.
    pub(super) serial: u64,
    pub(super) body: Body,
    pub(super) state: RunState,
    /// It has been terminated, and every blocking call says so.
    pub(super) terminated: bool,
    /// It may be terminated, or have a signal, an interrupt, an expired deadline or an entity's setback. False only if it
    /// has none of these.
    pub(super) may_have_signal: bool,
    pub(super) signal: Option<Signal>,
    /// Blocking calls refused since it last suspended.
    pub(super) refusals: u16,
    pub(super) timeouts: Timeouts,
    pub(super) wait: WaitState,
    pub(super) extra: Option<Box<Extra>>,
}

/// What most processes never need.
#[derive(Default)]
pub(super) struct Extra {
    pub(super) name: Option<Arc<str>>,
    /// The type of a body that has been dropped, kept so that observers can name the process to its end.
    pub(super) class: Option<&'static Class>,
    pub(super) role: super::entities::Role,
    pub(super) interrupts: VecDeque<Interrupt>,
    /// Its latest wait that the passing of time can end.
    pub(super) timed_wait: Option<super::WaitId>,
    pub(super) attachments: Vec<Box<dyn Any + Send>>,
    /// Attachments that outlast a restart.
    pub(super) lifelong: Vec<Box<dyn Any + Send>>,
}

impl Row {
    /// A vacant row, with its place in the calendar.
    #[cold]
    fn new(calendar: &mut Calendar) -> Row {
        calendar.add_row();
        let (body, state, wait) = (Body::Taken, RunState::Unstarted, WaitState::default());
        Row {
            serial: 0,
            body,
            state,
            terminated: false,
            may_have_signal: false,
            signal: None,
            refusals: 0,
            timeouts: Timeouts::NONE,
            wait,
            extra: None,
        }
    }

    pub(super) fn extra(&mut self) -> &mut Extra {
        self.extra.get_or_insert_default()
    }
}

#[derive(Default)]
pub(super) struct ProcessTable {
    pub(super) rows: Slab<Row>,
    processes_made: u64,
    events_made: u64,
}

impl Kernel {
    /// Adds an unscheduled row.
    #[inline(always)]
    pub(crate) fn add(&mut self, body: Body) -> ProcessId {
        let id = self.add_row(matches!(body, Body::Action(_)));
        // A vacant row's body is `Taken`, so there is nothing to drop.
        std::mem::forget(std::mem::replace(&mut self.row(id.slot).body, body));
        if !id.is_event() {
            self.emit(EventKind::Created(Actor(id)));
        }
        id
    }

    /// The same, with no body yet. One that was made beforehand would be copied through the stack, which stalls the
    /// processor.
    #[inline(always)]
    pub(super) fn add_row(&mut self, is_event: bool) -> ProcessId {
        let serial = if is_event {
            self.table.events_made += 1;
            EVENT_SERIALS + self.table.events_made
        } else {
            self.table.processes_made += 1;
            self.table.processes_made
        };
        let slot = self.table.rows.allocate(|| Row::new(&mut self.calendar));
        self.row(slot).serial = serial;
        ProcessId { sim: self.id, slot, serial }
    }

    /// Frees an unscheduled row whose body, interrupts and attachments have been taken out.
    #[inline]
    pub(super) fn vacate(&mut self, slot: u32) {
        let row = self.row(slot);
        (row.serial, row.state, row.refusals) = (0, RunState::Unstarted, 0);
        (row.terminated, row.may_have_signal, row.signal) = (false, false, None);
        row.timeouts = Timeouts::NONE;
        if row.extra.is_some() {
            row.extra = None;
        }
        self.table.rows.free(slot);
    }

    #[inline]
    pub(super) fn row(&mut self, slot: u32) -> &mut Row {
        &mut self.table.rows[slot]
    }

    #[inline]
    pub(super) fn find(&self, id: ProcessId) -> Option<&Row> {
        self.table.rows.places().get(id.slot as usize).filter(|row| row.serial == id.serial && id.sim == self.id)
    }

    #[inline]
    pub(crate) fn id_at(&self, slot: u32) -> ProcessId {
        ProcessId { sim: self.id, slot, serial: self.table.rows[slot].serial }
    }

    /// `None` once it has ended or been terminated.
    #[inline]
    pub(crate) fn state(&self, id: ProcessId) -> Option<RunState> {
        self.find(id).filter(|row| !row.terminated).map(|row| row.state)
    }

    /// Whether its body has yet to return, terminated or not.
    pub(crate) fn exists(&self, id: ProcessId) -> bool {
        self.find(id).is_some()
    }

    /// The process or event that has control.
    #[inline]
    pub(crate) fn actor(&self) -> Option<ProcessId> {
        (self.running.slot() != NONE).then(|| self.id_at(self.running.slot()))
    }

    /// The process that has control.
    #[inline]
    pub(crate) fn current(&self) -> Option<ProcessId> {
        self.actor().filter(|id| !id.is_event())
    }

    /// The live processes, in order of creation.
    pub(crate) fn processes(&self) -> Vec<ProcessId> {
        let ids = (0..self.table.rows.places().len() as u32).map(|slot| self.id_at(slot));
        let mut ids: Vec<_> = ids.filter(|&id| id.serial != 0 && !id.is_event() && self.state(id).is_some()).collect();
        ids.sort_unstable_by_key(|id| id.serial);
        ids
    }

    pub(crate) fn body(&self, id: ProcessId) -> Option<&Body> {
        self.find(id).map(|row| &row.body)
    }

    /// Completes a process under construction. Hands the body back if the process has ended meanwhile.
    pub(crate) fn complete(&mut self, id: ProcessId, body: Body) -> Body {
        if self.exists(id) { std::mem::replace(&mut self.row(id.slot).body, body) } else { body }
    }

    /// The value of type `T` that a layer above keeps with a process. It is dropped when the body returns, in the
    /// process's own context, which is how its units go back.
    pub(crate) fn attachment<T: Any + Default + Send>(&mut self, id: ProcessId) -> Option<&mut T> {
        self.exists(id).then(|| one_of_type(&mut self.row(id.slot).extra().attachments))
    }

    /// The same, only if the process has one already.
    pub(crate) fn attached<T: Any>(&self, id: ProcessId) -> Option<&T> {
        self.find(id)?.extra.as_ref()?.attachments.iter().find_map(|value| value.downcast_ref())
    }

    /// An [`attachment`](Self::attachment) that is dropped only when the process ends for good, which is how those who
    /// wait for its end are woken.
    pub(crate) fn lifelong_attachment<T: Any + Default + Send>(&mut self, id: ProcessId) -> Option<&mut T> {
        self.exists(id).then(|| one_of_type(&mut self.row(id.slot).extra().lifelong))
    }
}
