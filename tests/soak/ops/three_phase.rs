//! B and C activities, which share the resources and the event list with the processes.

use super::Kind::Acts;
use super::{Op, Outcome, Turn, ok, op, yes_or_no};
use crate::actors::{Keepsake, occur};
use crate::ledger::Stock;
use crate::world::World;
use baton_sim::prelude::*;
use baton_sim::three_phase::{Countable, Entity, c_activity};
use std::sync::Arc;

sim_static! {
    static ENTITY: Option<Entity<Keepsake>> = None;
    /// For each resource, the jobs that wait for its C activity, once it has one.
    static JOBS: [Option<u32>; 2] = [None; 2];
}

pub(super) const OPS: &[Op] = &[
    op(Acts, 4, "commit", "ok misuse", |t| {
        let keepsake = t.keepsake();
        let activity = move |_: &Entity<Keepsake>| occur(&keepsake.world());
        ok(if t.args.flag { entity(t).commit(t.delay(), activity) } else { entity(t).commit_at(t.time(), activity) })
    }),
    op(Acts, 1, "entity release", "yes no", |t| yes_or_no(entity(t).release())),
    op(Acts, 6, "add job", "ok", add_job),
    op(Acts, 1, "occupy", "ok misuse", |t| occupy(t, t.args.pool)),
    op(Acts, 2, "free", "ok misuse", |t| free(t, t.args.pool)),
    op(Acts, 1, "add or remove", "ok", |t| {
        ok(if t.args.flag { t.pools[t.args.pool].add(1) } else { t.pools[t.args.pool].remove(1) })
    }),
];

fn entity(t: &Turn) -> Entity<Keepsake> {
    ENTITY.with(|entity| entity.get_or_insert_with(|| Entity::new(t.keepsake())).clone())
}

fn occupy(world: &World, pool: usize) -> Outcome {
    let can = world.pools[pool].can_occupy(1);
    let occupied = world.moving(Stock::InUse(pool), 1, || world.pools[pool].occupy(1).map(|()| true));
    // The converse fails while `kill_all` is at work: a victim's request can be in the way of the first call only.
    world.check(occupied.is_ok() || !can, "`can_occupy` was wrong");
    ok(occupied)
}

fn free(world: &World, pool: usize) -> Outcome {
    let can = world.balance(Stock::InUse(pool)) > 0;
    let freed = world.moving(Stock::InUse(pool), -1, || world.pools[pool].free(1).map(|()| true));
    world.check(freed.is_ok() == can, "the occupied units are miscounted");
    ok(freed)
}

fn add_job(t: &Turn) -> Outcome {
    let pool = t.args.pool;
    if JOBS.with(|jobs| jobs[pool].replace(jobs[pool].unwrap_or(0) + 1)).is_none() {
        let keepsake = t.keepsake();
        let _ = c_activity(move || start_job(&keepsake.world(), pool)).priority(t.args.choice as i32);
    }
    Ok("ok")
}

fn start_job(world: &Arc<World>, pool: usize) -> SimResult<bool> {
    if JOBS.get()[pool] == Some(0) || !world.pools[pool].can_occupy(1) {
        return Ok(false);
    }
    JOBS.with(|jobs| jobs[pool] = jobs[pool].map(|jobs| jobs - 1));
    world.record("C activity", None, || {
        occupy(world, pool)?;
        let finish = move |job: &Entity<Keepsake>| {
            let world = job.world();
            // Somebody else may have freed the unit.
            let _ = world.record("B activity", None, || free(&world, pool));
            occur(&world)
        };
        Entity::new(Keepsake::new(world)).commit(world.dice.below(3).into(), finish)?;
        ok(occur(world))
    })?;
    Ok(true)
}
