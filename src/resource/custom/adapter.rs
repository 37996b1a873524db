//! A model's [`Rule`] as a rule of the wait mechanism, with statistics, a timer, and a guard against panics.

use super::{Queue, Rule};
use crate::engine;
use crate::error::{FailureCause, SimError, SimResult, message_of};
use crate::kernel::{Action, Measure, ObjectKind, ProcessId, Spot, Tie};
use crate::resource::books::Books;
use crate::resource::facility::Measured;
use crate::stats::{Instant, Summary};
use crate::wait::{self, Errand, Lane, Place, Station, Waiter};
use std::panic::{AssertUnwindSafe, catch_unwind};
use std::sync::{Arc, Weak};

pub(crate) struct Entry<T> {
    pub(super) request: T,
    pub(super) priority: i32,
    pub(super) serial: u64,
}

pub(crate) struct Adapter<R: Rule> {
    pub(super) rule: R,
    pub(super) station: Weak<Station<Adapter<R>>>,
    has_panicked: bool,
    requests: u64,
    /// The requests in the queue, as of the last change.
    waiting: usize,
    last_change: Instant,
    timer: Option<ProcessId>,
    books: Books,
}

type Waiters<R> = wait::Queue<Entry<<R as Rule>::Request>>;

impl<R: Rule> Adapter<R> {
    #[track_caller]
    pub(super) fn new(rule: R) -> Adapter<R> {
        let (books, station) = (Books::new(), Weak::new());
        Adapter {
            rule,
            station,
            has_panicked: false,
            requests: 0,
            waiting: 0,
            last_change: books.now,
            timer: None,
            books,
        }
    }

    /// A panic must not unwind the change that is under way, whose other half would be left undone.
    fn guarded<T>(&mut self, call: impl FnOnce(&mut R, &mut Books) -> T) -> Option<T> {
        if self.has_panicked || self.books.is_closed() {
            return None;
        }
        let outcome = catch_unwind(AssertUnwindSafe(|| call(&mut self.rule, &mut self.books)));
        let panic = match outcome {
            Ok(result) => return Some(result),
            Err(panic) => panic,
        };
        self.has_panicked = true;
        let name = self.station.upgrade().map(|station| station.name()).unwrap_or_default();
        let message = format!("in the rule of {name}: {}", message_of(panic));
        drop(engine::peek_at(self.books.sim, |kernel| kernel.fail(FailureCause::Panic(message))));
        None
    }

    /// Returns the delay after which the rule wants to serve again.
    fn show_queue(
        &mut self,
        waiters: &mut Waiters<R>,
        call: impl FnOnce(&mut R, &mut Queue<'_, R::Request>),
    ) -> Option<f64> {
        let (owner, mut delay) = (self.station.as_ptr().addr(), None);
        self.guarded(|rule, books| call(rule, &mut Queue { waiters, books, owner, delay: &mut delay }))?;
        delay
    }
}

impl<R: Rule> wait::Rule for Adapter<R> {
    type Ask = Entry<R::Request>;
    const KIND: ObjectKind = ObjectKind::Custom;

    fn prepare(&mut self, queue: &mut Waiters<R>) {
        self.books.open();
        let elapsed = self.books.now.since(self.last_change);
        if self.books.is_live() {
            self.last_change = self.books.now;
            if elapsed > 0.0 {
                self.show_queue(queue, |rule, queue| rule.time_passed(elapsed, queue));
            }
        }
        self.waiting = queue.len(Lane::Take);
    }

    fn place(&mut self, entry: &mut Self::Ask) -> SimResult<Place> {
        let waiting = self.waiting;
        if let Some(Err(refusal)) = self.guarded(|rule, _| rule.admit(&entry.request, waiting)) {
            if let SimError::Balked = refusal {
                self.books.count(|counts| &mut counts.balked);
                self.station.upgrade().inspect(|station| {
                    station.label.emit_at_once(crate::kernel::Step::Balked, |request| request.granted = None)
                });
            }
            return Err(refusal);
        }
        self.requests += 1;
        entry.serial = self.requests;
        self.books.open_request(Lane::Take);
        Ok(Place { priority: entry.priority, ..Place::default() })
    }

    fn serve(&mut self, queue: &mut Waiters<R>) {
        if !self.books.is_live() {
            return;
        }
        let delay = self.show_queue(queue, R::serve).filter(|_| queue.len(Lane::Take) > 0);
        let now = self.books.now.time;
        // A delay that is too small to move the clock would be asked for again and again.
        let time = delay.map(|delay| if delay > 0.0 { (now + delay).max(now.next_up()) } else { now });
        engine::with(|kernel| {
            drop(self.timer.take().map(|timer| kernel.cancel_action(timer)));
            if let Some(time) = time.filter(|time| time.is_finite()) {
                let event = Arc::new(ServeAgain(self.station.clone()));
                self.timer = Some(kernel.schedule_action(event, Spot::Time(time, Tie::Last)));
            }
        });
    }

    fn deliver(&mut self, waiter: &mut Waiter<Self::Ask>) {
        self.books.served(Lane::Take, waiter.waited());
    }

    fn leave(&mut self, waiter: &mut Waiter<Self::Ask>, granted: bool) {
        self.books.left(Lane::Take, waiter, granted);
        if granted {
            self.guarded(|rule, _| rule.take_back(&mut waiter.ask.request));
        }
    }

    fn errand(&mut self) -> Option<Errand> {
        self.books.errand()
    }

    fn settle(&mut self, queue: &Waiters<R>, show: impl FnMut(Measure, f64)) {
        self.books.settle(queue, show);
    }

    /// With a timer, time alone may let the waiters through.
    fn holders(&self) -> Vec<ProcessId> {
        if self.timer.is_some() || self.has_panicked { Vec::new() } else { self.rule.holders() }
    }

    fn reset(&mut self, _queue: &mut Waiters<R>) -> bool {
        self.timer = None;
        self.guarded(|rule, _| rule.reset());
        true
    }
}

impl<R: Rule> Measured for Adapter<R> {
    fn books(&mut self) -> &mut Books {
        self.books.look();
        &mut self.books
    }

    fn summary(&self) -> Summary {
        let summary = self.books.list_lane(Summary::new(ObjectKind::Custom.word()), Lane::Take);
        summary.count(Measure::Balked, self.books.counts().balked)
    }
}

struct ServeAgain<R: Rule>(Weak<Station<Adapter<R>>>);

impl<R: Rule> Action for ServeAgain<R> {
    fn occur(self: Arc<Self>) -> SimResult {
        if let Some(station) = self.0.upgrade() {
            station.update(|_, _| ());
        }
        Ok(())
    }

    fn name(&self) -> String {
        format!("timer of {}", self.0.upgrade().map(|station| station.name()).unwrap_or_default())
    }
}
