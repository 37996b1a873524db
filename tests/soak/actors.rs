//! Who does the operations: bodies, events, destructors and the main program.

use crate::ops::{Args, Kind, Op, Turn};
use crate::world::{MOST_AT_ONCE, Stage, World};
use baton_sim::prelude::*;
use std::fmt;
use std::sync::{Arc, Weak};

#[derive(Clone, Copy, PartialEq)]
pub(crate) enum Role {
    Body,
    /// An event, an activity or the main program.
    Outsider,
    /// It may be running in a panic, so it must not begin one.
    Destructor,
}

/// Mostly 0 or 1, so that ties are the rule.
fn delay(world: &World) -> f64 {
    match world.dice.one_in(50) {
        true => world.dice.pick(&[-1.0, f64::NAN, f64::INFINITY]),
        false => world.dice.pick(&[0.0, 0.0, 1.0, 1.0, 1.0, 2.0]),
    }
}

/// Mostly another process that lives, but now and then the caller or one that has ended.
fn draw_args(world: &World) -> Args {
    let (dice, me, mut others) = (&world.dice, world.running(), world.living());
    others.retain(|&place| Some(place) != me);
    let somebody = || match others.is_empty() || dice.one_in(8) {
        true => (world.cast.lock().len().max(1) - 1).saturating_sub(dice.below(5) as usize),
        false => dice.pick(&others),
    };
    Args {
        who: somebody(),
        other: somebody(),
        delay_bits: delay(world).to_bits(),
        amount: 1 + dice.below(MOST_AT_ONCE),
        choice: dice.below(3),
        pool: usize::from(dice.one_in(4)),
        flag: dice.one_in(2),
    }
}

/// Does `op`, unless the fuel is used up.
pub(crate) fn perform(world: &Arc<World>, role: Role, op: &Op) -> SimResult {
    let Some(fuel) = world.fuel().checked_sub(1) else { return Ok(()) };
    *world.fuel.lock() = fuel;
    if fuel == world.reserve && fuel > 0 {
        main_resume();
    }
    let args = draw_args(world);
    world.record(op.name, Some(args), || (op.run)(&Turn { world, role, args })).map(drop)
}

/// Does a random operation, most often one that suits the role.
pub(crate) fn act(world: &Arc<World>, role: Role) -> SimResult {
    let suits = |op: &&Op| match op.kind {
        Kind::Acts => true,
        Kind::Waits | Kind::Nests => current().is_ok() || world.dice.one_in(16),
        // A failure during the drop has no run to return it, and would be printed.
        Kind::Fails => role != Role::Destructor && world.stage() == Stage::Playing && !*world.is_unwinding.lock(),
    };
    let op = std::iter::repeat_with(|| world.dice.pick(&world.deck)).find(suits);
    perform(world, role, op.expect("the draws never end"))
}

/// The life of a process. It swallows most errors, and now and then even its ending.
pub(crate) fn live(local: Keepsake, most_operations: u32) -> SimResult {
    let world = &local.world();
    for _ in 0..most_operations {
        match act(world, Role::Body) {
            Err(ending @ (SimError::Terminated | SimError::Restart)) if !world.dice.one_in(4) => return Err(ending),
            Err(error) if may_fail(world) => {
                // This can block until the simulation is dropped.
                drop(local);
                return Err(if world.stage() == Stage::Playing { error } else { SimError::Terminated });
            }
            _ if world.fuel() == 0 => break,
            _ => {}
        }
    }
    Ok(())
}

/// What an event or an activity does.
pub(crate) fn occur(world: &Arc<World>) -> SimResult {
    act(world, Role::Outsider).or_else(|error| if may_fail(world) { Err(error) } else { Ok(()) })
}

fn may_fail(world: &World) -> bool {
    world.stage() == Stage::Playing && world.dice.one_in(40)
}

/// A value that is given to the library, and counted until it is dropped. Some do an operation then, also a blocking one.
pub(crate) struct Keepsake {
    world: Weak<World>,
    acts: bool,
    _counted: Arc<()>,
}

impl Keepsake {
    pub(crate) fn new(world: &Arc<World>) -> Keepsake {
        Keepsake::counted_by(world, &world.captives)
    }

    pub(crate) fn counted_by(world: &Arc<World>, count: &Arc<()>) -> Keepsake {
        let acts = world.dice.one_in(if world.is_stormy { 2 } else { 5 });
        Keepsake { world: Arc::downgrade(world), acts, _counted: count.clone() }
    }

    pub(crate) fn another(&self) -> Keepsake {
        Keepsake::new(&self.world())
    }

    pub(crate) fn world(&self) -> Arc<World> {
        self.world.upgrade().expect("the world outlasts the simulation")
    }
}

impl Drop for Keepsake {
    fn drop(&mut self) {
        if let Some(world) = self.world.upgrade().filter(|world| self.acts && world.stage() != Stage::Gone) {
            let is_first = std::thread::panicking() && !std::mem::replace(&mut *world.is_unwinding.lock(), true);
            let _ = world.record("destructor", None, || act(&world, Role::Destructor).map(|()| "ok"));
            if is_first {
                *world.is_unwinding.lock() = false;
            }
        }
    }
}

impl fmt::Debug for Keepsake {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.write_str("a keepsake")
    }
}
