//! One process's place at a station.

use super::Wait;
use super::queue::{Key, Stage};
use super::station::{Rule, Station, take_out};
use crate::engine;
use crate::error::SimResult;
use crate::kernel::{Ticket, WaitId};
use std::ops::Deref;

/// One process's request at one station, from before it joins until it has collected or left.
pub(crate) struct Leg<R: Rule, S: Deref<Target = Station<R>>> {
    station: S,
    ask: Option<R::Ask>,
    key: Option<Key>,
}

impl<R: Rule, S: Deref<Target = Station<R>>> Leg<R, S> {
    #[inline]
    pub(crate) fn new(station: S, ask: R::Ask) -> Self {
        Leg { station, ask: Some(ask), key: None }
    }

    pub(crate) fn station(&self) -> &S {
        &self.station
    }

    /// The request, until it joins.
    pub(crate) fn ask(&mut self) -> Option<&mut R::Ask> {
        self.ask.as_mut()
    }
}

impl<R: Rule, S: Deref<Target = Station<R>>> Wait for Leg<R, S> {
    type Output = R::Ask;

    #[inline]
    fn enlist(&mut self, wait: WaitId) -> SimResult {
        let station = &*self.station;
        let now = engine::with(|kernel| kernel.owns(station.sim).map(|()| kernel.now()))?;
        station.edit(|rule, queue| {
            rule.prepare();
            let place = rule.place(self.ask.as_ref().expect("a request joins once"))?;
            let key = queue.join(wait, now, self.ask.take().expect("a request joins once"), place);
            self.key = Some(key);
            rule.serve(queue);
            let admitted = if queue.is_queued(key) { rule.admit(queue, key) } else { Ok(()) };
            let queued = queue.is_queued(key);
            if queued && admitted.is_err() {
                queue.unqueue(key, Stage::Gone);
            }
            station.settle(rule, queue);
            admitted?;
            engine::with(|kernel| {
                kernel.add_ticket(wait, Ticket { station: station.index, key: key.0 });
                if queued {
                    kernel.mark_with_waiters(station.index);
                }
                if kernel.observed() {
                    station.note_request(kernel, queued);
                }
            });
            Ok(())
        })
    }

    #[inline]
    fn collect(&mut self) -> Option<R::Ask> {
        let key = self.key?;
        self.station.update(|rule, queue| {
            (queue[key].stage == Stage::Granted).then(|| {
                self.key = None;
                let mut waiter = queue.discard(key);
                rule.deliver(&mut waiter);
                waiter.ask
            })
        })
    }
}

impl<R: Rule, S: Deref<Target = Station<R>>> Drop for Leg<R, S> {
    #[inline(always)]
    fn drop(&mut self) {
        if let Some(key) = self.key {
            leave(&self.station, key);
        }
    }
}

#[inline(never)]
fn leave<R: Rule>(station: &Station<R>, key: Key) {
    // The request may own values of the model's, so it is dropped after the lock is released.
    drop(station.update(|rule, queue| {
        take_out(rule, queue, key);
        queue.discard(key)
    }));
}
