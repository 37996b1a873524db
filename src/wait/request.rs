//! One process's place at a station.

use super::Wait;
use super::queue::{Key, Stage};
use super::station::{Rule, Station};
use crate::engine;
use crate::error::{SimError, SimResult};
use crate::kernel::{QueuePlace, Step, WaitId};
use std::ops::Deref;

/// One process's request at one station, from before it joins until it has collected or left.
pub(crate) struct PendingRequest<R: Rule, S: Deref<Target = Station<R>>> {
    station: S,
    request: Option<R::Request>,
    key: Option<Key>,
}

impl<R: Rule, S: Deref<Target = Station<R>>> PendingRequest<R, S> {
    #[inline]
    pub(crate) fn new(station: S, request: R::Request) -> Self {
        PendingRequest { station, request: Some(request), key: None }
    }

    pub(crate) fn station(&self) -> &S {
        &self.station
    }

    /// Its key, once it has joined.
    pub(crate) fn key(&self) -> Option<Key> {
        self.key
    }

    /// The request, until it joins.
    pub(crate) fn request(&mut self) -> Option<&mut R::Request> {
        self.request.as_mut()
    }

    /// One that has joined the queue in another way.
    #[inline]
    pub(super) fn joined(station: S, key: Key) -> Self {
        PendingRequest { station, request: None, key: Some(key) }
    }
}

impl<R: Rule, S: Deref<Target = Station<R>>> Wait for PendingRequest<R, S> {
    type Output = R::Request;

    #[inline]
    fn enlist(&mut self, wait: WaitId) -> SimResult {
        let station = &*self.station;
        let now = engine::with(|kernel| kernel.owns(station.label.sim).map(|()| kernel.now()))?;
        station.locked(|rule, queue| {
            rule.begin_change(queue);
            let place = match rule.place(self.request.as_mut().expect("a request joins once")) {
                Ok(place) => place,
                Err(refusal) => {
                    // The rule may have granted something as the change began.
                    station.serve(rule, queue);
                    return Err(refusal);
                }
            };
            let key = queue.join(wait, now, self.request.take().expect("a request joins once"), place);
            self.key = Some(key);
            rule.serve(queue);
            let admitted = if queue.is_queued(key) { rule.admit(queue, key) } else { Ok(()) };
            let queued = queue.is_queued(key);
            if queued && admitted.is_err() {
                queue.unqueue(key, Stage::Gone);
            }
            station.finish_change(rule, queue);
            queue[key].has_queued = queued && admitted.is_ok();
            if station.label.is_observed() {
                match &admitted {
                    Ok(()) => station.emit(if queued { Step::Queued } else { Step::Granted }, rule, key, &queue[key]),
                    Err(SimError::Balked) => station.emit(Step::Balked, rule, key, &queue[key]),
                    Err(_) => {}
                }
            }
            admitted?;
            engine::with(|kernel| {
                kernel.add_place(wait, QueuePlace { station: station.index, key: key.0 });
                if queued {
                    kernel.mark_with_waiters(station.index);
                }
            });
            Ok(())
        })
    }

    #[inline]
    fn collect(&mut self) -> Option<R::Request> {
        let key = self.key?;
        self.station.update(|rule, queue| {
            (queue[key].stage == Stage::Granted).then(|| {
                self.key = None;
                let mut waiter = queue.discard(key);
                if self.station.label.is_observed() {
                    self.station.emit(Step::Served, rule, key, &waiter);
                }
                rule.deliver(&mut waiter);
                waiter.request
            })
        })
    }
}

impl<R: Rule, S: Deref<Target = Station<R>>> Drop for PendingRequest<R, S> {
    #[inline(always)]
    fn drop(&mut self) {
        if let Some(key) = self.key {
            leave(&self.station, key);
        }
    }
}

#[inline(never)]
pub(super) fn leave<R: Rule>(station: &Station<R>, key: Key) {
    // The request may own values of the model's, so it is dropped after the lock is released.
    drop(station.update(|rule, queue| {
        station.take_out(rule, queue, key);
        queue.discard(key)
    }));
}
