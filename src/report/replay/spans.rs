//! What a replay is made of, and the window of it that is kept.

use crate::observe::motion::Motion;
use std::collections::{BTreeMap, VecDeque};
use std::sync::Arc;

/// What a span says. `page/run.js` has the same numbers.
#[derive(Clone, Copy, Debug, PartialEq, Eq, PartialOrd, Ord)]
pub(super) enum Sort {
    /// The entity is in the system. The node is its kind.
    Life,
    /// It has this value of an attribute. In place of a node there is the attribute's number.
    Attribute,
    /// It waits to take something, with this priority.
    Queue,
    /// The same for work that was evicted.
    Requeue,
    PutQueue,
    /// It is an item in a store.
    Stored,
    /// It holds these units.
    Use,
    Capacity,
    Down,
    /// What a store, a container or a list holds.
    Contents,
    /// The units in use, where those are not just the ones that are held.
    Occupied,
    /// A process that uses no resource is on the event list, is passive, or has been taken off the event list.
    Busy,
    Passive,
    Stopped,
    /// Something that is no entity goes from the node to another. It takes no time.
    Transfer,
    /// The entity is carried, if there is one. The node is the mover's fleet or conveyor.
    Motion,
    /// The model has emitted this text. It takes no time.
    Note,
    /// This unit has failed.
    Failed,
}

/// How a span has ended. `page/run.js` has the same numbers.
#[derive(Clone, Copy, Debug, PartialEq, Eq, PartialOrd, Ord)]
pub(super) enum End {
    /// Finished, served or given back; or not ended yet.
    Normal,
    GaveUp,
    TurnedAway,
    Terminated,
    Discarded,
    ServedElsewhere,
    Evicted,
}

#[derive(Clone, Debug)]
pub(super) enum Detail {
    None,
    Text(Arc<str>),
    Number(f64),
    /// The first, and how many.
    Units(u32, u32),
    Node(u32),
    Motion(Box<Motion>),
}

/// Something that holds from `from` until just before `to`, which is infinite while it is open.
#[derive(Clone, Debug)]
pub(super) struct Span {
    pub(super) sort: Sort,
    pub(super) end: End,
    pub(super) from: f64,
    pub(super) to: f64,
    /// 0 for nobody.
    pub(super) entity: u64,
    /// How many requests the entity had made by then, which puts its spans of one instant in order.
    pub(super) step: u32,
    pub(super) node: u32,
    pub(super) detail: Detail,
}

impl Span {
    pub(super) fn new(sort: Sort, from: f64, entity: u64, node: u32, detail: Detail) -> Span {
        Span { sort, end: End::Normal, from, to: f64::INFINITY, entity, step: 0, node, detail }
    }
}

/// What finds an open span: its sort, and three numbers that depend on the sort.
pub(super) type Key = (Sort, u64, u32, u64);

#[derive(Clone)]
pub(super) struct Spans {
    pub(super) open: BTreeMap<Key, Span>,
    /// In the order in which they were closed.
    pub(super) closed: VecDeque<Span>,
    /// No span that ends after this time has been forgotten.
    pub(super) start: f64,
    /// Whether spans have been forgotten for want of room.
    pub(super) is_cut: bool,
    most: usize,
}

impl Spans {
    pub(super) fn new(start: f64, most: usize) -> Spans {
        Spans { open: BTreeMap::new(), closed: VecDeque::new(), start, is_cut: false, most }
    }

    /// It takes the place of any span with that key.
    pub(super) fn begin(&mut self, key: Key, span: Span) {
        self.close(key, span.from, End::Normal);
        self.open.insert(key, span);
    }

    pub(super) fn close(&mut self, key: Key, time: f64, end: End) {
        if let Some(span) = self.open.remove(&key) {
            self.keep(Span { end, ..span }, time);
        }
    }

    /// Adds a span that has ended.
    pub(super) fn keep(&mut self, span: Span, to: f64) {
        let is_event = matches!(span.sort, Sort::Transfer | Sort::Note);
        let is_step =
            matches!(span.sort, Sort::Life | Sort::Queue | Sort::Requeue | Sort::PutQueue | Sort::Stored | Sort::Use);
        if to >= self.start && (to > span.from || is_event || is_step) {
            self.closed.push_back(Span { to: to.max(span.from), ..span });
            if self.closed.len() > self.most {
                self.forget(1);
            }
        }
    }

    /// Forgets the spans that were closed first.
    pub(super) fn forget(&mut self, count: usize) {
        for span in self.closed.drain(..count) {
            (self.start, self.is_cut) = (self.start.max(span.to), true);
        }
    }

    /// After a reset, what is still open counts from time 0.
    pub(super) fn rewind(&mut self, start: f64) {
        self.closed.clear();
        self.open.retain(|_, span| !matches!(span.sort, Sort::Motion | Sort::Failed));
        self.open.values_mut().for_each(|span| span.from = 0.0);
        (self.start, self.is_cut) = (start, false);
    }
}
