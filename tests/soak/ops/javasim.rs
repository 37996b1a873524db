//! JavaSim's verbs, entity waits, trigger queue and semaphore.

use super::Kind::{Acts, Waits};
use super::{LIFE, Op, ok, op, yes_or_no};
use crate::actors::{Keepsake, live};
use crate::ledger::Stock::Permits;
use baton_sim::prelude::*;

struct Entity(Keepsake);

impl SimulationProcess for Entity {
    fn run(&self) -> SimResult {
        live(self.0.another(), LIFE)
    }
}

pub(super) const BIRTH: Op = op(Acts, 1, "new SimulationProcess", "ok", |t| {
    t.birth(|keepsake| Process::new(Entity(keepsake)).process_id(), |process| process.activate())
});

pub(super) const VERBS: &[Op] = &[
    BIRTH,
    op(Waits, 4, "passivate", "ok", |_| ok(passivate())),
    op(Acts, 2, "activate", "ok", |t| ok(t.who().activate())),
    op(Acts, 3, "activate_at", "ok", |t| match (t.args.choice, t.args.flag) {
        (0, true) => ok(t.who().activate_at(t.time())),
        (0, false) => ok(t.who().activate_at_prior(t.time())),
        (1, true) => ok(t.who().activate_delay(t.delay())),
        (1, false) => ok(t.who().activate_delay_prior(t.delay())),
        (_, true) => ok(t.who().activate_before(&t.other())),
        (_, false) => ok(t.who().activate_after(&t.other())),
    }),
    op(Acts, 1, "reactivate", "ok", |t| ok(t.who().reactivate())),
    op(Acts, 4, "reactivate_at", "ok misuse", |t| match (t.args.choice, t.args.flag) {
        (0, true) => ok(t.who().reactivate_at(t.time())),
        (0, false) => ok(t.who().reactivate_at_prior(t.time())),
        (1, true) => ok(t.who().reactivate_delay(t.delay())),
        (1, false) => ok(t.who().reactivate_delay_prior(t.delay())),
        (_, true) => ok(t.who().reactivate_before(&t.other())),
        (_, false) => ok(t.who().reactivate_after(&t.other())),
    }),
    op(Acts, 1, "set_evtime", "ok misuse", |t| ok(t.who().set_evtime(t.time()))),
    op(Acts, 2, "cancel", "ok", |t| ok(t.who().cancel())),
    op(Acts, 1, "next_ev", "yes no", |t| yes_or_no(t.who().next_ev().map(|next| next.is_some()))),
];

pub(super) const ENTITIES: &[Op] = &[
    op(Waits, 3, "timed_wait", "ok", |t| ok(timed_wait(t.delay()))),
    op(Waits, 3, "wait_for", "ok", |t| {
        if t.args.flag { wait_for(&t.who()) } else { wait_for_reactivating(&t.who()) }?;
        t.check(t.who().terminated(), "`wait_for` returned before the end");
        Ok("ok")
    }),
    op(Waits, 5, "wait_for_trigger", "ok", |t| ok(wait_for_trigger(&t.triggers))),
    op(Acts, 2, "interrupt", "ok misuse", |t| ok(interrupt(&t.who(), t.args.flag))),
    op(Acts, 1, "trigger", "ok", |t| ok(t.who().trigger())),
    op(Acts, 4, "trigger_first", "ok misuse", |t| match t.args.choice {
        0 => ok(t.triggers.trigger_first()),
        1 => ok(t.triggers.wake_first()),
        _ => ok(t.triggers.trigger_all()),
    }),
    op(Acts, 2, "insert", "ok misuse", |t| ok(t.triggers.insert(&t.who()))),
    op(Acts, 1, "remove", "ok misuse", |t| ok(t.triggers.remove())),
    op(Waits, 4, "acquire", "ok", |t| ok(t.moving(Permits, -1, || t.semaphore.acquire().map(|()| true)))),
    op(Acts, 1, "try_acquire", "yes no", |t| yes_or_no(t.moving(Permits, -1, || t.semaphore.try_acquire()))),
    op(Acts, 3, "release", "ok", |t| ok(t.moving(Permits, 1, || t.semaphore.release().map(|()| true)))),
];
