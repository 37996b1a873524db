//! How a store matches items with those who wait for them.
//!
//! No waiting taker wants any item on the shelf. So only a new item or a new taker is ever tested, against the others.

use crate::error::SimResult;
use crate::kernel::{Call, Details, Measure, ObjectKind, Step, Tie};
use crate::resource::Timing;
use crate::resource::books::Books;
use crate::resource::facility::Measured;
use crate::stats::{Instant, Summary};
use crate::wait::{Errand, Key, Label, Lane, Place, Queue, Rule, Waiter};
use std::collections::BTreeMap;
use std::sync::Arc;

pub(super) type Filter<T> = Box<dyn Fn(&T) -> bool + Send>;
pub(super) type Ranking<T> = Arc<dyn Fn(&T) -> f64 + Send + Sync>;

/// An item's place on the shelf: its rank, in bits that sort as the number does, and the count of puts before it.
type Spot = (i64, u64);

pub(super) struct Stocked<T> {
    pub(super) item: T,
    since: Instant,
}

/// A wish for an item, or for room.
pub(crate) struct Wish<T> {
    lane: Lane,
    pub(super) priority: i32,
    pub(super) filter: Option<Filter<T>>,
    /// Its item counts as contents until it is delivered.
    joint: bool,
    /// The item that is set aside, and the place to which it returns if it is not collected.
    pub(super) grant: Option<(Spot, Stocked<T>)>,
}

impl<T> Wish<T> {
    pub(super) fn new(lane: Lane) -> Wish<T> {
        Wish { lane, priority: 0, filter: None, joint: false, grant: None }
    }

    fn wants(&self, item: &T) -> bool {
        self.filter.as_ref().is_none_or(|filter| filter(item))
    }
}

pub(crate) struct Shelf<T> {
    pub(super) capacity: Option<usize>,
    pub(super) items: BTreeMap<Spot, Stocked<T>>,
    pub(super) ranking: Option<Ranking<T>>,
    /// Items that have yet to be offered to the takers.
    pub(super) fresh: Vec<Spot>,
    /// Room that is taken by items set aside for takers, or kept for putters.
    pub(super) reserved: usize,
    /// The items that are set aside for takers who wait for several things.
    set_aside: usize,
    puts: u64,
    pub(super) books: Books,
}

impl<T: Send + 'static> Shelf<T> {
    #[track_caller]
    pub(super) fn new() -> Shelf<T> {
        let (items, books) = (BTreeMap::new(), Books::new());
        Shelf { capacity: None, items, ranking: None, fresh: Vec::new(), reserved: 0, set_aside: 0, puts: 0, books }
    }

    pub(super) fn has_room(&self) -> bool {
        self.capacity.is_none_or(|capacity| self.items.len() + self.reserved < capacity)
    }

    pub(super) fn add(&mut self, label: &Label, rank: f64, item: T) {
        self.puts += 1;
        label.emit_at_once(Step::Put, |request| (request.is_put, request.item) = (true, Some(self.puts)));
        self.shelve((sortable(rank), self.puts), Stocked { item, since: self.books.now });
    }

    fn shelve(&mut self, spot: Spot, stocked: Stocked<T>) {
        self.items.insert(spot, stocked);
        self.fresh.push(spot);
    }

    /// Gives the items new ranks, in their present order.
    pub(super) fn rerank(&mut self, ranks: Vec<f64>) {
        let items = std::mem::take(&mut self.items).into_iter().zip(ranks);
        self.items = items.map(|(((_, put), stocked), rank)| ((sortable(rank), put), stocked)).collect();
    }

    fn find(&self, wanted: impl Fn(&T) -> bool) -> Option<Spot> {
        self.items.iter().find(|(_, stocked)| wanted(&stocked.item)).map(|(&spot, _)| spot)
    }

    pub(super) fn take_at_once(&mut self, label: &Label, wanted: impl Fn(&T) -> bool) -> Option<T> {
        let ((_, number), stocked) = self.items.remove_entry(&self.find(wanted)?)?;
        label.emit_call(Call::Take);
        label.emit_at_once(Step::Served, |request| request.item = Some(number));
        self.books.served_at_once(Lane::Take);
        self.books.add(Timing::Sojourn, self.books.now.since(stocked.since));
        Some(stocked.item)
    }

    /// Sets an item aside for a taker. False if its wait is over.
    fn hand(&mut self, queue: &mut Queue<Wish<T>>, key: Key, spot: Spot) -> bool {
        if !self.books.grant(queue, key, Tie::Last) {
            return false;
        }
        let joint = queue[key].is_joint();
        let wish = &mut queue[key].ask;
        (wish.joint, wish.grant) = (joint, self.items.remove_entry(&spot));
        self.set_aside += usize::from(joint);
        self.reserved += 1;
        true
    }

    fn offer(&mut self, queue: &mut Queue<Wish<T>>, spot: Spot) {
        let mut next = queue.first(Lane::Take);
        while let Some(key) = next {
            next = queue.next(key);
            if queue[key].ask.wants(&self.items[&spot].item) && self.hand(queue, key, spot) {
                return;
            }
        }
    }
}

/// -0 and 0 are one rank.
fn sortable(rank: f64) -> i64 {
    let bits = (rank + 0.0).to_bits().cast_signed();
    if bits < 0 { bits ^ i64::MAX } else { bits }
}

impl<T: Send + 'static> Rule for Shelf<T> {
    type Ask = Wish<T>;
    const KIND: ObjectKind = ObjectKind::Store;
    const FILLS_UP: bool = true;

    fn prepare(&mut self, _queue: &mut Queue<Self::Ask>) {
        self.books.open();
    }

    fn place(&mut self, wish: &mut Wish<T>) -> SimResult<Place> {
        self.books.open_request(wish.lane);
        Ok(Place { lane: wish.lane, priority: wish.priority, ahead: false })
    }

    fn serve(&mut self, queue: &mut Queue<Wish<T>>) {
        // Taken out first, so that a filter that panics is not asked again while that unwinds.
        let mut fresh = std::mem::take(&mut self.fresh);
        if !self.books.is_live() {
            return;
        }
        fresh.drain(..).for_each(|spot| self.offer(queue, spot));
        self.fresh = fresh;
        while let Some(first) = queue.first(Lane::Give).filter(|_| self.has_room()) {
            self.reserved += usize::from(self.books.grant(queue, first, Tie::Last));
        }
    }

    fn admit(&mut self, queue: &mut Queue<Wish<T>>, newcomer: Key) -> SimResult {
        let wish = &queue[newcomer].ask;
        if wish.lane == Lane::Take
            && let Some(spot) = self.find(|item| wish.wants(item))
        {
            self.hand(queue, newcomer, spot);
        }
        Ok(())
    }

    /// A putter's room stays reserved, for its `Slot`.
    fn deliver(&mut self, waiter: &mut Waiter<Wish<T>>) {
        self.books.served(waiter.ask.lane, waiter.waited());
        if let Some((_, stocked)) = &waiter.ask.grant {
            self.books.add(Timing::Sojourn, self.books.now.since(stocked.since));
            self.reserved -= 1;
            self.set_aside -= usize::from(waiter.ask.joint);
        }
    }

    fn leave(&mut self, waiter: &mut Waiter<Wish<T>>, granted: bool) {
        self.books.left(waiter.ask.lane, waiter, granted);
        self.reserved -= usize::from(granted);
        if let Some((spot, stocked)) = waiter.ask.grant.take() {
            self.set_aside -= usize::from(waiter.ask.joint);
            self.shelve(spot, stocked);
        }
    }

    fn describe(&self, wish: &Wish<T>, details: &mut Details<'_>) {
        details.item = wish.grant.as_ref().map(|&((_, number), _)| number);
    }

    fn may_keep_guards(&self) -> bool {
        // A type that is made of the standard library's alone, and of no trait object, has no guard inside.
        let is_other = |path: &str| {
            path == "dyn" || path.split_once("::").is_some_and(|(root, _)| !["core", "alloc", "std"].contains(&root))
        };
        let mut paths = std::any::type_name::<T>().split(|c: char| !(c.is_alphanumeric() || c == '_' || c == ':'));
        self.items.len() + self.set_aside > 0 && std::mem::needs_drop::<T>() && paths.any(is_other)
    }

    fn errand(&mut self) -> Option<Errand> {
        self.books.errand()
    }

    fn settle(&mut self, queue: &Queue<Wish<T>>, show: impl FnMut(Measure, f64)) {
        self.books.set_contents(self.items.len() as f64, self.set_aside as f64);
        self.books.settle(queue, show);
    }
}

impl<T: Send + 'static> Measured for Shelf<T> {
    fn books(&mut self) -> &mut Books {
        self.books.look();
        &mut self.books
    }

    fn summary(&self) -> Summary {
        self.books.list_timing(
            self.books.list_stock(Self::KIND.word(), self.capacity.is_some()),
            Measure::Stay,
            Timing::Sojourn,
        )
    }
}
