//! The kernel's half of the wait mechanism: which wait each process is in, and who gets to end it.
//!
//! Every wait has a number, and only the first to claim it succeeds. That settles every tie between a grant, a timeout,
//! an interrupt and an ending. The queues themselves are in `crate::wait`.

use super::{Kernel, Life, Note, ProcessId, Tie};
use smallvec::SmallVec;
use std::sync::{Arc, Weak};

/// One wait of one process.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub struct WaitId {
    pub(crate) process: ProcessId,
    number: u64,
}

impl WaitId {
    /// For a queue member that is not blocked in the queue. It can never be claimed.
    pub(crate) fn none(process: ProcessId) -> WaitId {
        WaitId { process, number: 0 }
    }
}

/// How a wait answers to JavaSim's verbs.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq)]
pub(crate) enum Style {
    /// Activation is ignored: the wait returns with what it asked for, or with an error.
    #[default]
    Insistent,
    /// An entity's wait: `is_waiting` holds, and activation ends it.
    Entity,
    /// An entity's wait in a trigger queue, which `trigger` can mark.
    Trigger,
    /// The same, marked.
    Triggered,
}

/// A place in a queue.
#[derive(Clone, Copy, Debug)]
pub(crate) struct Ticket {
    pub(crate) station: u32,
    pub(crate) key: u32,
}

/// A queue as the layers below it see it. Its methods are called with the kernel not borrowed.
pub(crate) trait Waitable: Send + Sync {
    /// What sort of thing it is, such as "semaphore".
    fn kind(&self) -> &'static str;
    /// Takes a waiter out, passes on what it was granted, and looks at the queue again.
    fn withdraw(&self, key: u32);
    /// Called when a reset has emptied the queue of blocked processes.
    fn reset(&self);
    fn queued(&self) -> Queued;
}

/// A queue's part in the explanation of a stuck run.
pub(crate) struct Queued {
    pub(crate) name: String,
    pub(crate) holders: Vec<ProcessId>,
    /// Each with the time at which it began.
    pub(crate) waits: Vec<(WaitId, f64)>,
    /// The waits from this index on are for room to put something in.
    pub(crate) for_room_from: Option<usize>,
}

#[derive(Default)]
pub(super) struct Wait {
    number: u64,
    /// Claims still needed to wake the process. The wait is *open* while this is not 0.
    missing: u32,
    style: Style,
    tickets: SmallVec<[Ticket; 2]>,
}

impl Wait {
    #[inline]
    pub(super) fn insists(&self) -> bool {
        self.missing > 0 && self.style == Style::Insistent
    }

    pub(super) fn close(&mut self) {
        self.missing = 0;
    }
}

#[derive(Default)]
pub(super) struct Waits {
    begun: u64,
    stations: Vec<Option<Weak<dyn Waitable>>>,
    vacant: Vec<u32>,
}

impl Kernel {
    /// Begins a wait of the running process, which `needed` claims will end.
    #[inline]
    pub(crate) fn begin_wait(&mut self, style: Style, needed: u32) -> WaitId {
        self.waits.begun += 1;
        let id = WaitId { process: self.id_at(self.running), number: self.waits.begun };
        let wait = &mut self.row(id.process.slot).wait;
        (wait.number, wait.missing, wait.style) = (id.number, needed, style);
        id
    }

    /// Ends a wait, on every way out, and returns its style as it is now.
    #[inline]
    pub(crate) fn end_wait(&mut self, id: WaitId) -> Style {
        let wait = &mut self.row(id.process.slot).wait;
        wait.close();
        wait.tickets.clear();
        wait.style
    }

    #[inline]
    pub(crate) fn add_ticket(&mut self, id: WaitId, ticket: Ticket) {
        self.row(id.process.slot).wait.tickets.push(ticket);
    }

    #[inline]
    pub(crate) fn is_open(&self, id: WaitId) -> bool {
        let wait = &self.table.rows[id.process.slot as usize].wait;
        wait.number == id.number && wait.missing > 0
    }

    /// Notes that a wait has a leg which is in no queue, and comes about with time.
    pub(crate) fn mark_timed(&mut self, id: WaitId) {
        self.row(id.process.slot).extra().timed_wait = Some(id);
    }

    /// Whether a wait can end with no help from its queues.
    pub(crate) fn is_timed(&self, id: WaitId) -> bool {
        let extra = self.find(id.process).and_then(|row| row.extra.as_deref());
        self.due(id.process).is_some()
            || extra.is_some_and(|extra| !extra.deadlines.is_empty() || extra.timed_wait == Some(id))
    }

    /// Claims a wait, unless it is over. The last claim that it needs schedules its process now.
    #[inline]
    pub(crate) fn claim(&mut self, id: WaitId, tie: Tie) -> bool {
        if !self.is_open(id) {
            return false;
        }
        let row = self.row(id.process.slot);
        row.wait.missing -= 1;
        if row.wait.missing == 0 && row.life == Life::Suspended {
            self.place_now(id.process, tie);
        }
        true
    }

    /// Ends a wait without what it asked for, and leaves its process suspended until somebody schedules it.
    pub(crate) fn close_wait(&mut self, who: ProcessId) {
        if self.exists(who) {
            self.row(who.slot).wait.close();
        }
    }

    /// The style of the open wait that a process is in.
    pub(crate) fn wait_style(&self, who: ProcessId) -> Option<Style> {
        self.find(who).filter(|row| row.wait.missing > 0).map(|row| row.wait.style)
    }

    pub(crate) fn mark_triggered(&mut self, who: ProcessId) {
        if self.wait_style(who) == Some(Style::Trigger) {
            self.row(who.slot).wait.style = Style::Triggered;
            self.note(Note::Acts { verb: "triggers", object: &self.name(who) });
        }
    }

    /// The queues in which a process has a place, granted or not, with its key in each.
    pub(crate) fn tickets(&self, who: ProcessId) -> Vec<(Arc<dyn Waitable>, u32)> {
        let tickets = self.find(who).map_or(&[][..], |row| &row.wait.tickets);
        let station = |ticket: &Ticket| self.waits.stations[ticket.station as usize].as_ref()?.upgrade();
        tickets.iter().filter_map(|ticket| Some((station(ticket)?, ticket.key))).collect()
    }

    /// The keys that a process has in one queue.
    pub(crate) fn tickets_at(&self, who: ProcessId, station: u32) -> impl Iterator<Item = u32> {
        let tickets = self.find(who).into_iter().flat_map(|row| &row.wait.tickets);
        tickets.filter(move |ticket| ticket.station == station).map(|ticket| ticket.key)
    }

    /// Registers a queue. Those that have gone are swept out whenever the register is full, so it stays in proportion.
    pub(crate) fn add_station(&mut self, station: Weak<dyn Waitable>) -> u32 {
        let Waits { stations, vacant, .. } = &mut self.waits;
        if vacant.is_empty() && stations.len() == stations.capacity() {
            for (index, station) in stations.iter_mut().enumerate() {
                if station.take_if(|station| station.strong_count() == 0).is_some() {
                    vacant.push(index as u32);
                }
            }
            // Room for as many newcomers as there are survivors pays for the next sweep.
            stations.reserve_exact((stations.len() - vacant.len()).saturating_sub(vacant.len()));
        }
        let index = vacant.pop().unwrap_or_else(|| {
            stations.push(None);
            stations.len() as u32 - 1
        });
        stations[index as usize] = Some(station);
        index
    }

    pub(crate) fn stations(&self) -> Vec<Arc<dyn Waitable>> {
        self.waits.stations.iter().flatten().filter_map(Weak::upgrade).collect()
    }
}
