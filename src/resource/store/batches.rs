//! How a store serves its takers while some of them want several items at once.
//!
//! A batch that is not full takes nothing, but *claims* the items that it wants, so that nobody behind it gets them. No
//! claim lasts beyond a change: each time, the takers are gone through from the front. So the short cuts of `state.rs`,
//! which test only what is new, are not used meanwhile.

use super::items::{ItemKey, Items, StoredItem};
use super::state::{StoreRequest, StoreState};
use crate::engine;
use crate::error::SimResult;
use crate::kernel::{Action, Position, ProcessId, Step, Tie, rounding};
use crate::resource::Timing;
use crate::wait::{Key, Lane, Queue, Station};
use std::collections::BTreeSet;
use std::sync::{Arc, Weak};

/// How many items a batch has, and when fewer will do.
#[derive(Clone, Copy, Debug)]
pub(super) struct Size {
    pub(super) full: usize,
    pub(super) least: usize,
    /// From the start of the wait.
    pub(super) patience: f64,
    /// Of the oldest item.
    pub(super) age: f64,
}

/// A request for several items.
pub(super) struct Several<T> {
    /// `None` for a kit.
    pub(super) size: Option<Size>,
    pub(super) granted: Vec<(ItemKey, StoredItem<T>)>,
}

impl<T> Several<T> {
    /// The items that it has been granted, or else those of a full batch. A kit has at least one.
    pub(super) fn amount(&self) -> usize {
        if self.granted.is_empty() { self.size.map_or(1, |size| size.full) } else { self.granted.len() }
    }
}

/// What a store has once somebody has asked it for several items.
pub(super) struct Batching<T: Send + 'static> {
    station: Weak<Station<StoreState<T>>>,
    /// The requests in the line for a batch, and for a kit.
    waiting: [usize; 2],
    /// There was one at the last change, or has been since.
    is_active: bool,
    claimed: BTreeSet<ItemKey>,
    /// Every item is claimed, whatever `claimed` says.
    is_all_claimed: bool,
    /// The event at which a batch stops waiting to be full, its time, and when it was scheduled.
    alarm: Option<(ProcessId, f64, f64)>,
    /// The present change is such an event, and all else that was due at this instant has run.
    is_ringing: bool,
}

impl<T: Send + 'static> Batching<T> {
    pub(super) fn is_active(&self) -> bool {
        self.is_active
    }

    pub(super) fn is_claimed(&self, item: ItemKey) -> bool {
        self.is_all_claimed || self.claimed.contains(&item)
    }

    /// The queue and the calendar have been emptied.
    pub(super) fn reset(&mut self) {
        self.drop_claims();
        self.alarm = None;
    }

    fn drop_claims(&mut self) {
        self.claimed.clear();
        self.is_all_claimed = false;
    }
}

impl<T: Send + 'static> StoreState<T> {
    pub(super) fn allow_batches(&mut self, station: Weak<Station<StoreState<T>>>) {
        if self.batching.is_none() {
            self.keep_in_tree();
            station.upgrade().inspect(|station| station.mark_to_reset());
            let claimed = BTreeSet::new();
            let (is_active, is_all_claimed, is_ringing) = (false, false, false);
            let batching =
                Batching { station, waiting: [0; 2], is_active, claimed, is_all_claimed, alarm: None, is_ringing };
            self.batching = Some(Box::new(batching));
        }
    }

    /// The quick paths are only for items in a plain queue, so this turns them off.
    pub(super) fn keep_in_tree(&mut self) {
        if let Items::Unranked(_) = self.items {
            self.items.rerank(std::iter::repeat(0));
        }
    }

    /// Counts a request for several items that joins the line, or else leaves it.
    pub(super) fn count_several(&mut self, several: &Several<T>, joins: bool) {
        if let Some(batching) = &mut self.batching {
            let count = &mut batching.waiting[usize::from(several.size.is_none())];
            *count = if joins { *count + 1 } else { *count - 1 };
            batching.is_active = true;
        }
    }

    #[cold]
    pub(super) fn serve_with_claims(&mut self, queue: &mut Queue<StoreRequest<T>>) {
        let Some(mut batching) = self.batching.take() else { return };
        batching.drop_claims();
        let (mut next, mut alarm) = (queue.first(Lane::Take), f64::INFINITY);
        while let Some(key) = next.filter(|_| !batching.is_all_claimed && batching.claimed.len() < self.items.len()) {
            next = queue.next(key);
            let request = &queue[key].request;
            let items = match request.several.as_ref().map(|several| several.size) {
                _ if !queue.is_open(key) => None,
                None => {
                    let item = self.items.find(|key, item| !batching.is_claimed(key) && request.wants(item));
                    item.into_iter().for_each(|item| _ = self.grant_item(queue, key, item));
                    None
                }
                Some(Some(size)) => self.fill(&mut batching, (request, queue[key].since), size, &mut alarm),
                Some(None) => {
                    let kit = self.kits.as_ref().and_then(|kits| kits.first(&|item| batching.is_claimed(item)));
                    next = next.filter(|_| kit.is_some() || batching.waiting[1] < queue.len(Lane::Take));
                    kit
                }
            };
            if let Some(items) = items.filter(|_| self.stats.grant(queue, key, Tie::Last)) {
                self.set_several_aside(&mut batching, queue, key, items);
            }
        }
        self.set_alarm(&mut batching, alarm);
        (batching.is_active, batching.is_ringing) = (batching.waiting != [0; 2], false);
        self.batching = Some(batching);
    }

    /// The items of a batch that can go now. Otherwise it claims them, and brings the `alarm` forward to when it could.
    fn fill(
        &self,
        batching: &mut Batching<T>,
        (request, asked): (&StoreRequest<T>, f64),
        size: Size,
        alarm: &mut f64,
    ) -> Option<Vec<ItemKey>> {
        let (now, mut items, mut oldest) = (self.stats.now, Vec::new(), f64::INFINITY);
        let mut count = self.items.len() - batching.claimed.len();
        // A batch that wants everything and has to wait need not look at each item, unless it is for their ages.
        let wants_all = request.filter.is_none() && count < size.full;
        let must_list = !wants_all || batching.is_ringing || (self.ranking.is_some() && size.age.is_finite());
        self.items.find(|key, item| {
            if !batching.is_claimed(key) && request.wants(item) {
                oldest = oldest.min(now.time_of(self.items.get(key).since));
                items.push(key);
            }
            items.len() == if must_list { size.full } else { 1 }
        });
        count = if must_list { items.len() } else { count };
        let due = if count < size.least { f64::INFINITY } else { (asked + size.patience).min(oldest + size.age) };
        if count == size.full || (batching.is_ringing && due <= now.time + rounding(now.time)) {
            return Some(items);
        }
        *alarm = alarm.min(due.max(now.time));
        batching.is_all_claimed = wants_all;
        batching.claimed.extend(items);
        None
    }

    fn set_several_aside(
        &mut self,
        batching: &mut Batching<T>,
        queue: &mut Queue<StoreRequest<T>>,
        key: Key,
        items: Vec<ItemKey>,
    ) {
        let (joint, request) = (queue[key].is_joint(), &mut queue[key].request);
        let Some(several) = &mut request.several else { return };
        batching.waiting[usize::from(several.size.is_none())] -= 1;
        several.granted = items.into_iter().filter_map(|item| self.remove(item)).collect();
        request.joint = joint;
        self.reserved += several.granted.len();
        self.set_aside += if joint { several.granted.len() } else { 0 };
    }

    fn set_alarm(&self, batching: &mut Batching<T>, time: f64) {
        if batching.alarm.map_or(f64::INFINITY, |(_, time, _)| time) == time {
            return;
        }
        engine::with(|kernel| {
            drop(batching.alarm.take().map(|(event, ..)| kernel.cancel_action(event)));
            if time.is_finite() {
                let event = Arc::new(BatchIsDue(batching.station.clone()));
                batching.alarm =
                    Some((kernel.schedule_action(event, Position::Time(time, Tie::Last)), time, kernel.now()));
            }
        });
    }

    /// Frees the room of the items that were set aside for a request.
    fn release_room(&mut self, several: &Several<T>, joint: bool) {
        self.reserved -= several.granted.len();
        self.set_aside -= if joint { several.granted.len() } else { 0 };
    }

    #[cold]
    pub(super) fn deliver_several(&mut self, several: &Several<T>, joint: bool) {
        self.release_room(several, joint);
        self.stats.add(Timing::BatchSize, several.granted.len() as f64);
        let station = self.batching.as_ref().and_then(|batching| batching.station.upgrade());
        for ((_, number), stored) in &several.granted {
            self.stats.add(Timing::Sojourn, self.stats.now.since(stored.since));
            if let Some(station) = &station {
                station.label.emit_at_once(Step::Taken, |request| {
                    (request.item, request.item_entity) = (Some(*number), self.entity(&stored.item));
                });
            }
        }
    }

    #[cold]
    pub(super) fn take_several_back(&mut self, several: &mut Several<T>, joint: bool, granted: bool) {
        if !granted {
            self.count_several(several, false);
        }
        self.release_room(several, joint);
        several.granted.drain(..).for_each(|(key, stored)| self.insert(key, stored));
        self.fresh.sort_unstable();
    }
}

struct BatchIsDue<T: Send + 'static>(Weak<Station<StoreState<T>>>);

impl<T: Send + 'static> Action for BatchIsDue<T> {
    /// An alarm that was set earlier sets itself once more, for now. So the batch has the items that come at this instant.
    fn occur(self: Arc<Self>) -> SimResult {
        if let Some(station) = self.0.upgrade() {
            station.update(|state, _| {
                if let Some(batching) = &mut state.batching {
                    batching.is_ringing = batching.alarm.take().is_some_and(|(_, time, set_at)| set_at == time);
                }
            });
        }
        Ok(())
    }

    #[cfg(feature = "analysis")]
    fn goes_last(&self) -> bool {
        true
    }

    fn name(&self) -> String {
        format!("end of the wait for a batch from {}", self.0.upgrade().map(|it| it.name()).unwrap_or_default())
    }
}
