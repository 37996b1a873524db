//! One client's executive on the server: its event list, its clock, and which phase comes next.

use super::wire::{Reply, Request, SendBuffer};
use std::collections::{BTreeMap, BTreeSet};

/// Why the server ends a run.
#[derive(Debug)]
pub(super) struct Refusal {
    pub(super) code: &'static str,
    pub(super) reason: String,
}

impl Refusal {
    pub(super) fn new(code: &'static str, reason: impl Into<String>) -> Refusal {
        Refusal { code, reason: reason.into() }
    }

    pub(super) fn reply(&self) -> Reply<'_> {
        Reply::Refused { code: self.code, reason: &self.reason }
    }
}

/// The bits of times sort as their values do, since none is negative.
#[derive(Clone, Copy, PartialEq, Eq, PartialOrd, Ord)]
struct Event {
    time: u64,
    rank: u64,
    id: u64,
}

#[derive(Clone, Copy)]
enum Order {
    B(f64),
    C,
}

/// A client chooses its ids and ranks freely, so they are kept in trees, whose size follows only their number.
#[derive(Default)]
pub(super) struct RunState {
    clock: f64,
    list: BTreeSet<Event>,
    by_id: BTreeMap<u64, Event>,
    max_events: usize,
    /// The phase that has been ordered. It takes effect only if the client's next message begins it, since a client
    /// may stop or change its list first.
    order: Option<Order>,
    after_c_phase: bool,
}

impl RunState {
    pub(super) fn new(max_events: usize) -> RunState {
        RunState { max_events, ..RunState::default() }
    }

    pub(super) fn handle(&mut self, request: Request<'_>, replies: &mut SendBuffer) -> Result<(), Refusal> {
        match (request, self.order.take()) {
            (Request::Ping, order) => self.order = order,
            (Request::Next, _) => self.order = self.next_phase(replies),
            (Request::Begin, Some(Order::B(time))) => self.begin_b_phase(time),
            (Request::Begin, Some(Order::C)) => self.after_c_phase = true,
            (Request::Begin, None) => return Err(protocol_refusal("`begin` must come straight after `b` or `c`")),
            (Request::Commit { id, time, rank }, _) => self.commit(id, time, rank)?,
            (Request::Cancel(id), _) => {
                let event =
                    self.by_id.remove(&id).ok_or_else(|| protocol_refusal(format!("event {id} is not pending")))?;
                self.list.remove(&event);
            }
            (Request::Clear, _) => *self = RunState::new(self.max_events),
            (Request::Start(time), _) if time < self.clock || self.first_time().is_some_and(|first| first < time) => {
                return Err(protocol_refusal(format!(
                    "the clock cannot go back, or past an event, to start at {time:?}"
                )));
            }
            (Request::Start(time), _) => (self.clock, self.after_c_phase) = (time, false),
            (Request::Hello { .. }, _) => return Err(protocol_refusal("`hello` comes only once")),
        }
        Ok(())
    }

    fn first_time(&self) -> Option<f64> {
        self.list.first().map(|event| f64::from_bits(event.time))
    }

    fn next_phase(&self, replies: &mut SendBuffer) -> Option<Order> {
        let first_time = self.first_time();
        if !self.after_c_phase && first_time != Some(self.clock) {
            replies.push(Reply::C(self.clock));
            return Some(Order::C);
        }
        // The A phase.
        let Some(time) = first_time else {
            replies.push(Reply::Empty);
            return None;
        };
        let due = self.list.iter().take_while(|event| event.time == time.to_bits());
        due.for_each(|event| replies.push(Reply::Due(event.id)));
        replies.push(Reply::B(time));
        Some(Order::B(time))
    }

    fn begin_b_phase(&mut self, time: f64) {
        (self.clock, self.after_c_phase) = (time, false);
        while self.first_time() == Some(time)
            && let Some(event) = self.list.pop_first()
        {
            self.by_id.remove(&event.id);
        }
    }

    fn commit(&mut self, id: u64, time: f64, rank: u64) -> Result<(), Refusal> {
        if time < self.clock {
            return Err(protocol_refusal(format!(
                "event {id} at {time:?} is in the past: the clock is {:?}",
                self.clock
            )));
        }
        if self.list.len() >= self.max_events {
            return Err(Refusal::new("events", format!("a run may have at most {} pending events", self.max_events)));
        }
        let event = Event { time: time.to_bits(), rank, id };
        if self.by_id.insert(id, event).is_some() {
            return Err(protocol_refusal(format!("event {id} is pending already")));
        }
        self.list.insert(event);
        Ok(())
    }
}

pub(super) fn protocol_refusal(reason: impl Into<String>) -> Refusal {
    Refusal::new("protocol", reason)
}
