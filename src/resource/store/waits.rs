//! What a process can wait for at a store: an item, or room for one.

use super::Store;
use super::state::{StoreRequest, StoreState};
use crate::error::SimResult;
use crate::kernel::{Call, WaitId};
use crate::wait::{Lane, PendingRequest, Station, Wait};
use std::fmt;

/// An item of a [`Store`], as something to [`Wait`] for. If the wait fails, the item stays in its place.
#[must_use = "nothing happens until this is waited for"]
pub struct Item<'a, T: Send + 'static>(PendingRequest<StoreState<T>, &'a Station<StoreState<T>>>);

impl<'a, T: Send + 'static> Item<'a, T> {
    pub(super) fn new(store: &'a Store<T>) -> Self {
        Item(PendingRequest::new(&store.0.station, StoreRequest::new(Lane::Take)))
    }

    /// Takes only an item that passes `filter`, and lets those behind have the others meanwhile.
    ///
    /// The filter is asked once about each item (but see [`Store::look_again`]), and must not use this store.
    pub fn matching(mut self, filter: impl Fn(&T) -> bool + Send + 'static) -> Self {
        if let Some(request) = self.0.request() {
            request.add_filter(filter);
        }
        self
    }

    /// Sets the taker's priority, which is 0 otherwise. Lower numbers are more urgent.
    pub fn priority(mut self, priority: i32) -> Self {
        self.0.request().into_iter().for_each(|request| request.priority = priority);
        self
    }
}

impl<T: Send + 'static> Wait for Item<'_, T> {
    type Output = T;

    fn enlist(&mut self, wait: WaitId) -> SimResult {
        self.0.enlist(wait)
    }

    fn collect(&mut self) -> Option<T> {
        Some(self.0.collect()?.grant?.1.item)
    }
}

/// Room for one item in a [`Store`], as something to [`Wait`] for.
///
/// The putter keeps its item until it has the [`Slot`], so giving up loses nothing:
///
/// ```
/// # use baton_sim::prelude::*;
/// # let sim = Simulation::new();
/// let (buffer, scrap) = (Store::bounded(1)?.holding(["old"])?, Store::new());
/// let overflow = scrap.clone();
/// spawn(move || match timeout(5.0, || buffer.room().wait())? {
///     Some(slot) => slot.put("new"),
///     None => overflow.put("new"),
/// });
/// sim.run()?;
/// assert_eq!(scrap.to_vec(), ["new"]);
/// # SimResult::Ok(())
/// ```
#[must_use = "nothing happens until this is waited for"]
pub struct Room<'a, T: Send + 'static> {
    store: &'a Store<T>,
    pending: PendingRequest<StoreState<T>, &'a Station<StoreState<T>>>,
}

impl<'a, T: Send + 'static> Room<'a, T> {
    pub(super) fn new(store: &'a Store<T>) -> Self {
        Room { store, pending: PendingRequest::new(&store.0.station, StoreRequest::new(Lane::Put)) }
    }

    /// Sets the putter's priority, which is 0 otherwise. Lower numbers are more urgent.
    pub fn priority(mut self, priority: i32) -> Self {
        self.pending.request().into_iter().for_each(|request| request.priority = priority);
        self
    }
}

impl<T: Send + 'static> Wait for Room<'_, T> {
    type Output = Slot<T>;

    fn enlist(&mut self, wait: WaitId) -> SimResult {
        self.pending.enlist(wait)
    }

    fn collect(&mut self) -> Option<Slot<T>> {
        self.pending.collect().map(|_| Slot { store: self.store.clone(), is_empty: true })
    }
}

/// Room in a [`Store`] that is kept for one item. Dropped unused, it goes to the next putter.
#[must_use = "the room is given up as soon as this is dropped"]
pub struct Slot<T: Send + 'static> {
    store: Store<T>,
    is_empty: bool,
}

impl<T: Send + 'static> Slot<T> {
    /// Puts an item in, which never needs waiting.
    ///
    /// # Errors
    /// `Misuse` if the item's [rank](Store::ordered_by) is NaN, or the store belongs to another simulation.
    #[track_caller]
    pub fn put(mut self, item: T) -> SimResult {
        let rank = self.store.rank(&item)?;
        self.store.0.station.call(|state, _| {
            self.is_empty = false;
            state.reserved -= 1;
            state.add(&self.store.0.station.label, rank, item);
            Ok(())
        })
    }
}

impl<T: Send + 'static> Drop for Slot<T> {
    fn drop(&mut self) {
        if self.is_empty {
            self.store.0.station.give_back(|state| {
                self.store.0.station.label.emit_call(Call::GiveUpRoom);
                state.reserved -= 1;
            });
        }
    }
}

impl<T: Send + 'static> fmt::Debug for Item<'_, T> {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.debug_tuple("Item").field(&self.0.station().name()).finish()
    }
}

impl<T: Send + 'static> fmt::Debug for Room<'_, T> {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.debug_tuple("Room").field(&self.store.name()).finish()
    }
}

impl<T: Send + 'static> fmt::Debug for Slot<T> {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.debug_tuple("Slot").field(&self.store.name()).finish()
    }
}
