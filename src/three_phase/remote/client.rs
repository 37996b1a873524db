//! A simulation whose event list is on a server.
//!
//! The kernel's changes to the list are saved up, and travel together when a phase is over. The server answers with
//! the next phase and, for a B phase, with the entries that are due. What a B phase schedules for its own instant joins
//! it here and never travels, so the phase is one round trip however many processes wake one another in it.

use super::Remote;
use super::connection::{Connection, protocol_error};
use super::wire::{Reply, Request, SendBuffer};
use crate::error::SimResult;
use crate::event_list::{Entry, EventList};
use crate::simulation::current_time;
use crate::three_phase::{activity::Activities, executive::PhaseControl};
use parking_lot::Mutex;
use std::{collections::BTreeSet, io, sync::Arc};

#[derive(Clone, Copy, Debug, Default, PartialEq)]
enum Stage {
    /// The server must be told at what time the run goes on.
    #[default]
    Stopped,
    InC,
    /// The server has ordered a B phase at this time, which has not begun. Infinity if its list is empty.
    Ordered(f64),
    /// The list has changed since that order, so the server must be asked again.
    Outdated,
    InB(f64),
}

/// What the client knows of its event list.
#[derive(Default)]
struct ListState {
    /// The entries by their slot, which is the id that the server knows them by.
    pending: Vec<Option<Entry>>,
    count: usize,
    /// The entries of the B phase that has been ordered or has begun.
    due: BTreeSet<Entry>,
    stage: Stage,
    changes: SendBuffer,
}

impl ListState {
    fn set_stage(&mut self, stage: Stage) {
        self.stage = stage;
        self.due.clear();
    }

    fn change(&mut self, change: Request<'_>) {
        if let Stage::Ordered(_) = self.stage {
            self.set_stage(Stage::Outdated);
        }
        self.changes.push(change);
    }

    fn remove(&mut self, entry: Entry) {
        self.pending[entry.slot() as usize] = None;
        self.count -= 1;
        if !(matches!(self.stage, Stage::InB(_)) && self.due.remove(&entry)) {
            self.change(Request::Cancel(entry.slot().into()));
        }
    }

    fn first(&self) -> Option<Entry> {
        // The scheduler takes only what the server has said is due. The search is for a model that looks ahead, as
        // with `next_ev`.
        self.due.first().or_else(|| self.pending.iter().flatten().min()).copied()
    }

    /// Takes in one reply to `next`, and gives the stage to which it leads once the answer is whole.
    fn take(&mut self, reply: Reply<'_>, now: f64) -> io::Result<Option<Stage>> {
        let all_due_at =
            |time| [self.due.first(), self.due.last()].iter().all(|end| end.is_some_and(|end| end.time() == time));
        match reply {
            Reply::Due(id) => {
                let entry = usize::try_from(id).ok().and_then(|slot| *self.pending.get(slot)?);
                match entry.is_some_and(|entry| self.due.insert(entry)) {
                    true => Ok(None),
                    false => Err(protocol_error(format_args!("event {id} is not pending"))),
                }
            }
            Reply::B(time) if time >= now && all_due_at(time) => Ok(Some(Stage::Ordered(time))),
            Reply::C(time) if time == now && self.due.is_empty() && self.stage != Stage::InC => Ok(Some(Stage::InC)),
            Reply::Empty if self.count == 0 => Ok(Some(Stage::Ordered(f64::INFINITY))),
            _ => Err(protocol_error(format_args!("`{reply}` does not fit the run"))),
        }
    }
}

/// The event list that the kernel uses.
#[derive(Clone, Default)]
pub(super) struct RemoteList(Arc<Mutex<ListState>>);

impl EventList for RemoteList {
    fn insert(&mut self, entry: Entry) {
        let (state, slot) = (&mut *self.0.lock(), entry.slot() as usize);
        if slot >= state.pending.len() {
            state.pending.resize(slot + 1, None);
        }
        state.pending[slot] = Some(entry);
        state.count += 1;
        if state.stage == Stage::InB(entry.time()) {
            state.due.insert(entry);
        } else {
            state.change(Request::Commit { id: entry.slot().into(), time: entry.time(), rank: entry.rank() });
        }
    }

    fn remove(&mut self, entry: Entry) {
        self.0.lock().remove(entry);
    }

    fn first(&mut self) -> Option<Entry> {
        self.0.lock().first()
    }

    fn pop_first(&mut self) -> Option<Entry> {
        let mut state = self.0.lock();
        state.first().inspect(|&entry| state.remove(entry))
    }

    fn entries(&self) -> Vec<Entry> {
        let mut entries: Vec<_> = self.0.lock().pending.iter().flatten().copied().collect();
        entries.sort_unstable();
        entries
    }

    fn clear(&mut self) {
        let mut state = self.0.lock();
        *state = ListState::default();
        state.changes.push(Request::Clear);
    }
}

/// What the executive asks for the next phase.
pub(super) struct Client {
    remote: Remote,
    list: RemoteList,
    /// `None` until the first run. An error is for good, since the server has dropped the run.
    connection: Mutex<Option<io::Result<Connection>>>,
}

impl Client {
    pub(super) fn new(remote: Remote, list: RemoteList) -> Client {
        Client { remote, list, connection: Mutex::new(None) }
    }

    /// One round trip, which ends the present phase and learns the next.
    fn ask(&self, state: &mut ListState) -> SimResult<Stage> {
        let now = current_time();
        if state.stage == Stage::Stopped {
            state.changes.push(Request::Start(now));
        }
        state.changes.push(Request::Next);
        let mut changes = std::mem::take(&mut state.changes);
        let mut connection = self.connection.lock();
        let outcome = match connection.get_or_insert_with(|| Connection::open(&self.remote)) {
            Ok(connection) => connection.exchange(&mut changes, |reply| state.take(reply, now)),
            Err(error) => Err(io::Error::new(error.kind(), error.to_string())),
        };
        match outcome {
            Ok(stage) => {
                (state.stage, state.changes) = (stage, changes);
                Ok(stage)
            }
            Err(error) => {
                state.set_stage(Stage::Stopped);
                let text = format!("the executive at {} failed at time {now}: {error}", self.remote.address);
                let kind = error.kind();
                *connection = Some(Err(error));
                Err(io::Error::new(kind, text).into())
            }
        }
    }

    /// Does as the server says until it orders a B phase. False if a C phase was cut short.
    fn follow(&self, c_phase: impl Fn() -> SimResult<bool>) -> SimResult<bool> {
        loop {
            let mut state = self.list.0.lock();
            if self.ask(&mut state)? != Stage::InC {
                return Ok(true);
            }
            state.changes.push(Request::Begin);
            drop(state);
            if !c_phase()? {
                return Ok(false);
            }
        }
    }

    fn stage(&self) -> Stage {
        self.list.0.lock().stage
    }
}

impl PhaseControl for Client {
    fn b_phase_goes_on(&self) -> bool {
        let state = self.list.0.lock();
        matches!(state.stage, Stage::InB(_)) && !state.due.is_empty()
    }

    fn run_c_phase_if_due(&self, activities: &Activities) -> SimResult<bool> {
        if self.stage() != Stage::InB(current_time()) {
            self.list.0.lock().set_stage(Stage::Stopped);
        }
        self.follow(|| activities.try_all())
    }

    fn begin_b_phase(&self, until: f64) -> SimResult<Option<f64>> {
        // Input from another thread can arrive after the C phase, which is not run again for it.
        if !matches!(self.stage(), Stage::Ordered(_)) {
            self.follow(|| Ok(true))?;
        }
        let mut state = self.list.0.lock();
        match state.stage {
            Stage::Ordered(time) if time <= until => {
                state.stage = Stage::InB(time);
                state.changes.push(Request::Begin);
                Ok(Some(time))
            }
            _ => Ok(None),
        }
    }
}
