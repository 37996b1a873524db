//! SSJ's processes, resource, bin and condition.

use super::Kind::{Acts, Waits};
use super::{LIFE, Op, Outcome, Turn, ok, op, yes_or_no};
use crate::actors::{Keepsake, live};
use crate::ledger::Stock;
use baton_sim::ssj::prelude::*;

struct Actions(Keepsake);

impl SimProcess for Actions {
    fn actions(&self) -> SimResult {
        live(self.0.another(), LIFE)
    }
}

pub(super) const BIRTH: Op = op(Acts, 1, "new SimProcess", "ok", |t| {
    let start = |process: ProcessId| if t.args.flag { process.schedule(t.delay()) } else { process.schedule_next() };
    t.birth(|keepsake| Process::new(Actions(keepsake)).process_id(), start)
});

const RESUME: Op = op(Acts, 3, "resume", "ok misuse", |t| ok(t.who().resume()));

pub(super) const VERBS: &[Op] = &[
    BIRTH,
    RESUME,
    op(Waits, 3, "delay", "ok", |t| ok(delay(t.delay()))),
    op(Waits, 3, "suspend", "ok", |_| ok(suspend())),
    op(Acts, 1, "ssj schedule", "ok misuse", |t| ok(t.who().schedule(t.delay()))),
    op(Acts, 2, "ssj reschedule", "ok misuse", |t| ok(t.who().reschedule(t.delay()))),
    op(Acts, 2, "ssj cancel", "ok misuse", |t| ok(if t.args.flag { t.who().cancel() } else { t.who().suspend() })),
    op(Acts, 1, "get_delay", "ok misuse", |t| ok(t.who().get_delay())),
    op(Acts, 1, "kill", "ok terminated", |t| match (t.args.choice, t.args.flag) {
        (0, true) => ok(kill_all()),
        (0, false) => ok(stop()),
        _ => ok(t.who().kill()),
    }),
];

pub(super) const FACILITIES: &[Op] = &[
    RESUME,
    op(Waits, 7, "ssj request", "yes no", |t| yes_or_no(t.counter.request(t.args.amount))),
    op(Acts, 4, "ssj release", "ok misuse", |t| ok(t.counter.release(if t.args.flag { 1 } else { t.args.amount }))),
    op(Acts, 1, "change_capacity", "ok misuse", |t| ok(t.counter.change_capacity(if t.args.flag { 1 } else { -1 }))),
    op(Waits, 4, "bin take", "yes no", take),
    op(Acts, 3, "bin put", "ok", |t| {
        ok(t.moving(Stock::Bin, t.args.amount.into(), || t.bin.put(t.args.amount).map(|()| true)))
    }),
    op(Waits, 4, "flag wait_for", "yes no", |t| yes_or_no(t.flag.wait_for())),
    op(Acts, 3, "flag set", "ok", |t| {
        t.flag.set(t.args.choice > 0)?;
        ok(if t.args.flag { t.flag.set(false) } else { Ok(()) })
    }),
    op(Acts, 1, "init or policy", "ok", |t| {
        match (t.args.choice, t.args.flag) {
            (0, true) => t.counter.init()?,
            (0, false) => t.flag.init(false)?,
            (1, true) => t.counter.set_policy_lifo(),
            (1, false) => t.counter.set_policy_fifo(),
            (_, true) => t.bin.set_policy_lifo(),
            (_, false) => t.bin.set_policy_fifo(),
        }
        Ok("ok")
    }),
];

fn take(t: &Turn) -> Outcome {
    let taken = t.moving(Stock::Bin, -i64::from(t.args.amount), || t.bin.take(t.args.amount));
    // Tokens that have been granted are gone even if the taker is killed before it runs.
    if matches!(taken, Err(SimError::Terminated)) {
        t.write_off(Stock::Bin, t.args.amount.into());
    }
    yes_or_no(taken)
}
