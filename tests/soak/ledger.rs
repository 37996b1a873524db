//! Conservation: the programs' own count of units, items and messages, held against the library's.

use crate::world::{MOST_AT_ONCE, SHELF, Stage, TANK, World};
use baton_sim::jsim::{JSimControl, JSimMessage};
use baton_sim::resource::Guard;
use baton_sim::{ProcessId, SimResult, is_reset};
use std::collections::BTreeSet;
use std::sync::Arc;

#[derive(Clone, Copy, Debug)]
pub(crate) enum Stock {
    Permits,
    Tank,
    Bin,
    Items,
    /// The units in use of one of the resources.
    InUse(usize),
}

impl Stock {
    fn index(self) -> usize {
        match self {
            Stock::Permits => 0,
            Stock::Tank => 1,
            Stock::Bin => 2,
            Stock::Items => 3,
            Stock::InUse(pool) => 4 + pool,
        }
    }
}

#[derive(Clone, Copy, Debug, Default)]
struct Account {
    /// What the calls that have returned add up to. For a resource, that is without the guards.
    balance: i64,
    /// How far the calls under way may have moved the library's figure down, and up.
    leeway: [i64; 2],
}

#[derive(Clone, Copy, PartialEq)]
pub(crate) enum Fate {
    /// It must be received, or be found in a box at the end.
    Sent,
    /// Its sender is still blocked, or has ended without learning what became of it.
    Unknown,
    /// It has been received or withdrawn.
    Gone,
}

#[derive(Default)]
pub(crate) struct Ledger {
    accounts: [Account; 6],
    /// Every guard that the program has, with its resource, by the number of its lease.
    pub(crate) guards: Vec<Option<(usize, Guard)>>,
    items_made: u32,
    items_stored: BTreeSet<u32>,
    pub(crate) messages: Vec<Fate>,
}

/// What a store holds.
#[derive(Clone)]
pub(crate) struct Item {
    pub(crate) number: u32,
    _counted: Arc<()>,
}

/// A call that is under way, and may have moved a stock.
pub(crate) struct UnderWay<'a>(&'a World, Stock, i64);

impl Drop for UnderWay<'_> {
    fn drop(&mut self) {
        self.0.account(self.1, |account| account.leeway[usize::from(self.2 > 0)] -= self.2);
    }
}

impl World {
    fn account<R>(&self, stock: Stock, f: impl FnOnce(&mut Account) -> R) -> R {
        f(&mut self.ledger.lock().accounts[stock.index()])
    }

    pub(crate) fn balance(&self, stock: Stock) -> i64 {
        self.account(stock, |account| account.balance)
    }

    pub(crate) fn book(&self, stock: Stock, change: i64) {
        self.account(stock, |account| account.balance += change);
    }

    pub(crate) fn under_way(&self, stock: Stock, change: i64) -> UnderWay<'_> {
        self.account(stock, |account| account.leeway[usize::from(change > 0)] += change);
        UnderWay(self, stock, change)
    }

    /// Books `change` if the call succeeds.
    pub(crate) fn moving(&self, stock: Stock, change: i64, call: impl FnOnce() -> SimResult<bool>) -> SimResult<bool> {
        let _under_way = self.under_way(stock, change);
        call().inspect(|&moved| self.book(stock, if moved { change } else { 0 }))
    }

    /// Allows for a loss that the library documents, and that the program cannot see.
    pub(crate) fn write_off(&self, stock: Stock, amount: i64) {
        self.account(stock, |account| account.leeway[0] -= amount);
    }

    /// Makes an item for `put`, which says whether it went into the store.
    pub(crate) fn storing(&self, put: impl FnOnce(Item) -> SimResult<bool>) -> SimResult<bool> {
        let number = {
            let mut ledger = self.ledger.lock();
            ledger.items_made += 1;
            ledger.items_made
        };
        let stored = self.moving(Stock::Items, 1, || put(Item { number, _counted: self.cargo.clone() }))?;
        self.ledger.lock().items_stored.extend(stored.then_some(number));
        Ok(stored)
    }

    pub(crate) fn took(&self, item: &Item) {
        let was_stored = self.ledger.lock().items_stored.remove(&item.number);
        self.check(was_stored, "an item was taken twice");
        self.book(Stock::Items, -1);
    }

    pub(crate) fn received(&self, message: &JSimMessage) -> SimResult {
        let number = message.get_data::<crate::ops::Letter>()?.number;
        let fate = std::mem::replace(&mut self.ledger.lock().messages[number], Fate::Gone);
        self.check(fate != Fate::Gone, "a message was received twice, or after it was withdrawn");
        Ok(())
    }

    fn compare(&self, stock: Stock, found: i64) {
        let account @ Account { balance, leeway: [down, up] } = self.account(stock, |account| *account);
        if !(balance + down..=balance + up).contains(&found) {
            self.check(false, &format!("{stock:?} is at {found}, against {account:?}"));
        }
    }

    /// What must hold between any two operations.
    pub(crate) fn audit(&self) {
        let permits = self.semaphore.available();
        self.compare(Stock::Permits, permits as i64);
        // The figures of the others stay as they were when the drop began.
        if self.stage() >= Stage::Dropping {
            return;
        }
        self.check(permits == 0 || self.semaphore.number_waiting() == 0, "a waiter for a permit is stranded");
        for (stock, container) in [(Stock::Tank, &self.tank), (Stock::Bin, self.bin.as_ref())] {
            let level = container.level();
            self.compare(stock, level as i64);
            // Nobody is served during a reset.
            let is_stranded = level >= MOST_AT_ONCE.into() && container.number_waiting() > 0 && !is_reset();
            self.check(!is_stranded, "a taker is stranded");
        }
        self.compare(Stock::Items, self.store.len() as i64);
        self.check(self.store.len() <= SHELF && self.tank.level() <= TANK, "a bound is exceeded");
        for (index, pool) in self.pools.iter().enumerate() {
            let guarded = |(pool, guard): &(usize, Guard)| if *pool == index { guard.units() } else { 0 };
            let guarded: u32 = self.ledger.lock().guards.iter().flatten().map(guarded).sum();
            self.compare(Stock::InUse(index), i64::from(pool.in_use()) - i64::from(guarded));
        }
    }

    /// What must hold once every process has ended: nothing is held, set aside or lost.
    pub(crate) fn audit_at_rest(&self, cast: &[ProcessId]) -> SimResult {
        let guards = std::mem::take(&mut self.ledger.lock().guards);
        drop(guards);
        self.audit();
        self.check(self.counter.as_ref().in_use() == 0, "units of SSJ's resource did not go back");
        for pool in self.pools.iter().chain([self.counter.as_ref()]) {
            let is_free = pool.available() > 0;
            self.check(pool.try_acquire()?.is_some() == is_free, "a resource is kept for somebody who has ended");
        }
        let (room, slots) = (TANK - self.tank.level(), SHELF - self.store.len());
        let filled = self.moving(Stock::Tank, room as i64, || self.tank.try_put(room))?;
        self.check(filled, "room in the container did not go back");
        for _ in 0..slots {
            let filled = self.storing(|item| Ok(self.store.try_put(item)?.is_ok()))?;
            self.check(filled, "room in the store did not go back");
        }
        for mailbox in cast.iter().map(JSimControl::get_message_box).chain([Ok(self.mailbox.clone())]) {
            let mailbox = mailbox?;
            while let Some(message) = mailbox.get_first_message()? {
                self.received(&message)?;
            }
        }
        let is_lost = self.ledger.lock().messages.contains(&Fate::Sent);
        self.check(!is_lost, "a message was lost");
        Ok(())
    }

    /// What must hold once the simulation has gone, wherever it was stopped.
    pub(crate) fn audit_remains(&self) {
        self.audit();
        let mut found: Vec<_> = self.store.to_vec().iter().map(|item| item.number).collect();
        found.sort_unstable();
        let is_complete = self.ledger.lock().items_stored.iter().eq(&found);
        self.check(is_complete, "the store has other items than were put and not taken");
    }
}
