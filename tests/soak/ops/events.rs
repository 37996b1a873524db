//! Events, and the event list as a model sees it.

use super::Kind::Acts;
use super::{Op, Outcome, Turn, ok, op, yes_or_no};
use crate::actors::{Keepsake, occur};
use baton_sim::event::{cancel_first, pending};
use baton_sim::prelude::*;

sim_static! {
    /// The simulation must drop these too.
    static EVENTS: [Option<Event>; 3] = Default::default();
}

/// It occurs again and again, while the fuel lasts.
struct Beat(Keepsake);

impl SimulationEvent for Beat {
    fn actions(&self, this: &Event) -> SimResult {
        let world = self.0.world();
        if world.fuel() > 0 && world.dice.one_in(2) {
            this.schedule(world.dice.below(2).into())?;
        }
        world.record("beat", None, || ok(occur(&world))).map(drop)
    }
}

pub(super) const OPS: &[Op] = &[
    op(Acts, 5, "schedule closure", "ok", |t| {
        let keepsake = t.keepsake();
        let event = schedule(t.delay(), move || occur(&keepsake.world()))?;
        if t.args.flag {
            keep(t.args.choice, event);
        }
        Ok("ok")
    }),
    op(Acts, 5, "event schedule", "ok misuse", |t| match t.args.amount + 2 * u32::from(t.args.flag) {
        1 => ok(event(t, t.args.choice).schedule(t.delay())),
        2 => ok(event(t, t.args.choice).schedule_at(t.time())),
        3 => ok(event(t, t.args.choice).schedule_next()),
        _ => ok(event(t, t.args.choice).set_time(t.time())),
    }),
    op(Acts, 2, "event beside", "ok misuse", |t| {
        let listed = pending().into_iter().find_map(|entry| entry.event().cloned());
        let (event, other) = (event(t, t.args.choice), listed.unwrap_or_else(|| event(t, 0)));
        ok(if t.args.flag { event.schedule_before(&other) } else { event.schedule_after(&other) })
    }),
    op(Acts, 2, "event reschedule", "ok misuse", |t| ok(event(t, t.args.choice).reschedule(t.delay()))),
    op(Acts, 2, "event cancel", "yes no", |t| {
        yes_or_no(if t.args.flag { event(t, t.args.choice).cancel() } else { cancel_first::<Beat>() })
    }),
    op(Acts, 1, "pending", "ok", walk_the_list),
];

fn keep(place: u32, event: Event) {
    // The destructor of the old one may use the static.
    drop(EVENTS.with(|events| events[place as usize].replace(event)));
}

fn event(t: &Turn, place: u32) -> Event {
    EVENTS.with(|events| events[place as usize].get_or_insert_with(|| Event::new(Beat(t.keepsake())).untyped()).clone())
}

fn walk_the_list(t: &Turn) -> Outcome {
    let (list, mut time) = (pending(), current_time());
    for entry in &list {
        t.check(std::mem::replace(&mut time, entry.time()) <= time, "the event list is out of order");
        let own_time = entry.process().map(|process| process.evtime()).or(entry.event().map(Event::time));
        t.check(own_time.is_none_or(|own| own == Some(time)), "an entry disagrees with its handle");
    }
    Ok("ok")
}
