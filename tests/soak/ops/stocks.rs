//! The library's own store, container and condition.

use super::Kind::{Acts, Waits};
use super::{Op, Turn, ok, op, yes_or_no};
use crate::ledger::{Item, Stock};
use baton_sim::{prelude::*, resource};

pub(super) const OPS: &[Op] = &[
    op(Waits, 5, "store put", "ok", |t| ok(t.storing(|item| t.store.put(item).map(|()| true)))),
    op(Waits, 3, "store room", "ok", |t| {
        let slot = t.store.room().priority(t.args.choice as i32).wait()?;
        if t.args.flag {
            t.nested()?;
        }
        ok(t.storing(|item| slot.put(item).map(|()| true)))
    }),
    op(Waits, 5, "store take", "ok", |t| {
        let _under_way = t.under_way(Stock::Items, -1);
        ok(t.item().wait().map(|item| t.took(&item)))
    }),
    op(Acts, 2, "store try_put", "yes no", |t| yes_or_no(t.storing(|item| Ok(t.store.try_put(item)?.is_ok())))),
    op(Acts, 2, "store try_take", "yes no", |t| {
        t.store.look_again()?;
        yes_or_no(Ok(t.store.try_take()?.map(|item| t.took(&item)).is_some()))
    }),
    op(Waits, 4, "tank put", "ok", |t| {
        ok(t.moving(Stock::Tank, t.args.amount.into(), || t.tank.put(t.args.amount.into()).map(|()| true)))
    }),
    op(Waits, 4, "tank take", "ok", |t| {
        let withdrawal = t.tank.withdrawal(t.args.amount.into()).priority(t.args.choice as i32);
        ok(t.moving(Stock::Tank, -i64::from(t.args.amount), || withdrawal.wait().map(|()| true)))
    }),
    op(Acts, 2, "tank try", "yes no", |t| match t.args.flag {
        true => yes_or_no(t.moving(Stock::Tank, 1, || t.tank.try_put(1.0))),
        false => yes_or_no(t.moving(Stock::Tank, -1, || t.tank.try_take(1.0))),
    }),
    op(Waits, 3, "dial wait_until", "ok", |t| {
        let (wanted, keepsake) = (t.args.choice, t.keepsake());
        let value = t.dial.wait_until(move |value| (&keepsake, value == wanted).1)?;
        t.check(value == wanted, "a condition gave a value that fails the test");
        Ok("ok")
    }),
    op(Acts, 4, "dial set", "ok", |t| ok(t.dial.set(t.args.choice))),
];

impl Turn<'_> {
    /// Any item, or only an even one.
    pub(super) fn item(&self) -> resource::Item<'_, Item> {
        let item = self.store.item().priority(self.args.choice as i32);
        if self.dice.one_in(3) {
            let keepsake = self.keepsake();
            return item.matching(move |item| (&keepsake, item.number % 2 == 0).1);
        }
        item
    }
}
