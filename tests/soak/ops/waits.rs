//! What every program has: time, timeouts, interrupts, joins, and waits for several things.

use super::Kind::{Acts, Nests, Waits};
use super::{LIFE, Op, Outcome, Turn, ok, op};
use crate::actors::{Keepsake, live};
use crate::ledger::Stock;
use crate::world::MOST_AT_ONCE;
use baton_sim::prelude::*;

pub(super) const SPAWN: Op =
    op(Acts, 1, "spawn", "ok", |t| t.birth(|keepsake| spawn(move || live(keepsake, LIFE)), |_| Ok(())));

/// Gets a stalled program going again.
pub(crate) const NUDGE: Op =
    op(Acts, 1, "nudge", "", |t| ok(if t.args.flag { t.who().interrupt_with(()) } else { t.who().activate() }));

pub(super) const OPS: &[Op] = &[
    SPAWN,
    op(Waits, 5, "hold", "ok", |t| ok(if t.args.flag { hold(t.delay()) } else { hold_until(t.time()) })),
    op(Nests, 9, "timeout", "ok expired interrupted", limited),
    op(Acts, 3, "interrupt_with", "ok misuse", |t| ok(t.who().interrupt_with(t.keepsake()))),
    op(Nests, 1, "join", "ok gone interrupted", join),
    op(Waits, 2, "first_of", "item amount permit ending alarm", first),
    op(Waits, 2, "first_of units", "unit alarm", first_units),
    op(Waits, 1, "all_of", "ok", all),
];

fn limited(t: &Turn) -> Outcome {
    let (limit, round) = (t.time(), t.journal.lock().round);
    let inside = || match t.nested_wait() {
        // Swallowing the error must not help.
        _ if t.args.choice == 0 => t.nested(),
        first => first,
    };
    let Some(()) = timeout(t.delay(), inside)? else {
        let is_due = current_time() >= limit || t.journal.lock().round != round;
        t.check(is_due, "a timeout ran out early");
        return Ok("expired");
    };
    Ok("ok")
}

fn join(t: &Turn) -> Outcome {
    let mut child = None;
    let make = |keepsake: Keepsake| {
        let world = keepsake.world();
        child.insert(spawn_joinable(move || live(keepsake, 2).map(|()| Keepsake::new(&world)))).process_id()
    };
    let born = t.birth(make, |_| Ok(()));
    let Some(child) = child else { return born };
    let value = child.join()?;
    t.check(child.terminated(), "a join returned before the end");
    Ok(if value.is_some() { "ok" } else { "gone" })
}

/// The word for the one thing that `first_of` gave.
fn the_one(t: &Turn, got: &[(bool, &'static str)]) -> &'static str {
    let mut words = got.iter().filter(|(got, _)| *got).map(|&(_, word)| word);
    let word = words.next();
    t.check(word.is_some() && words.next().is_none(), "`first_of` did not give exactly one thing");
    word.unwrap_or("nothing")
}

fn first(t: &Turn) -> Outcome {
    let (amount, who) = (i64::from(t.args.amount), t.who());
    let stocks = [(Stock::Items, -1), (Stock::Tank, -amount), (Stock::Permits, -1)];
    let _under_way = stocks.map(|(stock, change)| t.under_way(stock, change));
    let (item, taken, permit, ended, rang) =
        first_of((t.item(), t.tank.withdrawal(amount as f64), t.semaphore.unit(), ending(&who), after(t.delay())))?;
    t.check(ended.is_none() || who.terminated(), "an ending came before the end");
    item.iter().for_each(|item| t.took(item));
    t.book(Stock::Tank, taken.map_or(0, |()| -amount));
    t.book(Stock::Permits, permit.map_or(0, |()| -1));
    let others = [(taken, "amount"), (permit, "permit"), (ended, "ending"), (rang, "alarm")];
    let mut got = others.map(|(got, word)| (got.is_some(), word)).to_vec();
    got.push((item.is_some(), "item"));
    Ok(the_one(t, &got))
}

/// Asks twice at one resource, so that its own requests meet.
fn first_units(t: &Turn) -> Outcome {
    let stocks = [(Stock::InUse(t.args.pool), MOST_AT_ONCE.into()), (Stock::Items, -1)];
    let under_way = stocks.map(|(stock, change)| t.under_way(stock, change));
    let (one, item, other, rang) = first_of((t.request(), t.item(), t.request().units(MOST_AT_ONCE), at(t.time())))?;
    let got = [(one.is_some(), "unit"), (item.is_some(), "item"), (other.is_some(), "unit"), (rang.is_some(), "alarm")];
    item.iter().for_each(|item| t.took(item));
    let lease = one.or(other).map(|guard| t.lease(guard));
    drop(under_way);
    if lease.is_some() {
        let _ = t.nested_wait();
    }
    Ok(the_one(t, &got))
}

/// One half gives to the store and the container, and the other takes from them.
fn all(t: &Turn) -> Outcome {
    let amount = i64::from(t.args.amount);
    let _units = t.under_way(Stock::InUse(t.args.pool), amount);
    if t.args.flag {
        let _amount = t.under_way(Stock::Tank, amount);
        let (_guard, slot, (), ()) =
            all_of((t.request(), t.store.room(), t.tank.deposit(amount as f64), at(t.time())))?;
        t.book(Stock::Tank, amount);
        ok(t.storing(|item| slot.put(item).map(|()| true)))
    } else {
        let _under_way = (t.under_way(Stock::Tank, -amount), t.under_way(Stock::Items, -1));
        let (item, _guard, ()) = all_of((t.item(), t.request(), t.tank.withdrawal(amount as f64)))?;
        t.book(Stock::Tank, -amount);
        t.took(&item);
        Ok("ok")
    }
}
