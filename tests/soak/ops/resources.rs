//! The library's own resources: priorities, preemption, guards, outages and changes of capacity.

use super::Kind::{Acts, Waits};
use super::{Op, Outcome, Turn, ok, op, yes_or_no};
use crate::ledger::Stock;
use crate::world::{MOST_AT_ONCE, World};
use baton_sim::prelude::*;
use baton_sim::resource::{Guard, Outage, Request};

sim_static! {
    static OUTAGE: Option<Outage> = None;
    /// The lease of a guard that has been left for anybody to take over.
    static LEFT: Option<usize> = None;
}

pub(super) const OPS: &[Op] =
    &[
        op(Waits, 9, "request", "ok preempted", acquire),
        op(Waits, 8, "use_for", "ok evicted", use_for),
        op(Acts, 1, "try_acquire unit", "yes no", |t| {
            let Some(guard) = t.pools[t.args.pool].try_acquire()? else { return Ok("no") };
            t.lease(guard).leave();
            Ok("yes")
        }),
        op(Acts, 2, "take over", "ok none", take_over),
        op(Acts, 2, "set_priority", "yes no", |t| {
            yes_or_no(t.pools[t.args.pool].set_priority(&t.who(), t.args.choice as i32))
        }),
        op(Acts, 2, "set_capacity", "ok", |t| {
            ok(t.pools[t.args.pool].set_capacity(t.args.choice + u32::from(t.args.flag)))
        }),
        op(Acts, 2, "break_down", "ok repaired", |t| {
            if OUTAGE.with(Option::take).is_some() {
                return Ok("repaired");
            }
            OUTAGE.set(Some(t.pools[t.args.pool].break_down_units(t.args.amount)?));
            Ok("ok")
        }),
    ];

/// A guard that lies in the ledger, where the audit can count it, and is dropped with this.
pub(super) struct Lease<'a>(&'a World, usize);

impl Lease<'_> {
    fn with<R>(&self, f: impl FnOnce(&mut Guard) -> R) -> R {
        f(&mut self.0.ledger.lock().guards[self.1].as_mut().expect("a lease has its guard").1)
    }

    /// The resource and the guard, which the audit no longer sees.
    fn take(self) -> (usize, Guard) {
        self.0.ledger.lock().guards[self.1].take().expect("a lease has its guard")
    }

    /// Lets the guard outlast its holder, resets and perhaps the simulation.
    fn leave(self) {
        let earlier = LEFT.with(|left| left.replace(self.1)).map(|number| Lease(self.0, number));
        std::mem::forget(self);
        drop(earlier);
    }
}

impl Drop for Lease<'_> {
    fn drop(&mut self) {
        self.0.ledger.lock().guards[self.1] = None;
    }
}

impl Turn<'_> {
    pub(super) fn request(&self) -> Request<'_> {
        let request = self.pools[self.args.pool].request().units(self.args.amount).priority(self.args.choice as i32);
        if self.dice.one_in(8) { request.without_preempting() } else { request }
    }

    pub(super) fn lease(&self, guard: Guard) -> Lease<'_> {
        let guards = &mut self.ledger.lock().guards;
        guards.push(Some((self.args.pool, guard)));
        Lease(self, guards.len() - 1)
    }
}

fn acquire(t: &Turn) -> Outcome {
    let under_way = t.under_way(Stock::InUse(t.args.pool), t.args.amount.into());
    let lease = t.lease(t.request().wait()?);
    drop(under_way);
    match t.dice.below(8) {
        0 => lease.leave(),
        1 => lease.with(|guard| guard.release_units(1)).and_then(|()| hold(1.0))?,
        2 => {
            let _under_way = t.under_way(Stock::InUse(t.args.pool), t.args.amount.into());
            lease.take().1.use_for(t.delay())?;
        }
        3..6 => t.nested()?,
        _ => hold(t.delay())?,
    }
    Ok("ok")
}

fn use_for(t: &Turn) -> Outcome {
    let _under_way = t.under_way(Stock::InUse(t.args.pool), t.args.amount.into());
    let (began, round) = (current_time(), t.journal.lock().round);
    let visit = if t.args.flag { t.request().restarting() } else { t.request() }.use_for(t.delay())?;
    let fits = visit.waited() + visit.served() <= current_time() - began || t.journal.lock().round != round;
    t.check(fits && visit.waited() >= 0.0 && visit.served() >= 0.0, "a visit does not fit into the time that it took");
    Ok(if visit.evictions() > 0 { "evicted" } else { "ok" })
}

fn take_over(t: &Turn) -> Outcome {
    let Some(lease) = LEFT.with(Option::take).map(|number| Lease(t, number)) else { return Ok("none") };
    if t.args.flag {
        lease.with(Guard::adopt)?;
        t.nested()?;
    } else if t.args.choice > 0 {
        let (pool, guard) = lease.take();
        let _under_way = t.under_way(Stock::InUse(pool), MOST_AT_ONCE.into());
        guard.use_for(t.delay())?;
    }
    Ok("ok")
}
