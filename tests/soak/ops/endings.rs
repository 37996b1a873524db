//! What every program has of the ways out: termination, resets, panics, stubborn bodies, and calls inside `with`.

use super::Kind::{Acts, Fails};
use super::{Op, Outcome, Turn, ok, op};
use crate::watch::PLANNED;
use crate::world::World;
use baton_sim::prelude::*;

/// More refusals than it takes to be unwound by force, and far fewer than to be abandoned.
const STUBBORNNESS: usize = 20;

pub(super) const OPS: &[Op] = &[
    op(Acts, 2, "terminate", "ok terminated misuse", terminate),
    op(Acts, 1, "reset", "ok misuse terminated", |t| match t.args.choice {
        0 => ok(end_warm_up()),
        _ => reset_outcome(t, reset),
    }),
    op(Acts, 1, "with", "ok misuse", |t| ok(Shared::new(()).with(|()| t.nested()))),
    op(Fails, 1, "fail", "", |t| match t.args.choice {
        0 => std::panic::panic_any(PLANNED),
        1 => swallow_termination(t),
        _ => {
            main_resume();
            Ok("resumed")
        }
    }),
];

fn terminate(t: &Turn) -> Outcome {
    t.who().terminate()?;
    t.check(t.who().terminated() && t.who().idle(), "a victim lives on");
    Ok("ok")
}

/// Calls one of the forms of reset, which is complete unless it is refused.
pub(crate) fn reset_outcome(world: &World, reset: impl FnOnce() -> SimResult) -> Outcome {
    let has_ended = current().is_ok_and(|me| me.terminated());
    let result = reset();
    if !has_ended && !matches!(result, Err(SimError::Misuse(_))) {
        world.begin_round();
    }
    ok(result)
}

fn swallow_termination(t: &Turn) -> Outcome {
    let me = current()?;
    if !me.terminated() {
        let _ = if t.args.flag { me.terminate() } else { hold(3.0) };
    }
    if !me.terminated() || *t.is_unwinding.lock() {
        return Ok("spared");
    }
    let _local = t.keepsake();
    for _ in 0..STUBBORNNESS {
        t.check(matches!(hold(1.0), Err(SimError::Terminated)), "a victim could block");
    }
    t.check(false, "a stubborn victim was not unwound");
    Ok("survived")
}
