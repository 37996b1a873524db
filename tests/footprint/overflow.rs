//! A process that overflows its stack ends the program with a message, and overwrites nothing.

use crate::{child, support};
use baton_sim::prelude::*;
use std::hint::black_box;

fn recurse<const FRAME: usize>(depth: u64) -> u64 {
    let frame = black_box([depth as u8; FRAME]);
    if depth == u64::MAX { 0 } else { recurse::<FRAME>(depth + 1) + u64::from(black_box(&frame)[0]) }
}

/// There are neighbours on both sides, into which a frame larger than the guard page could otherwise reach.
fn overflows(body: fn(u64) -> u64) {
    if child::is_child() {
        support::watchdog(move || {
            let sim = Simulation::new();
            for process in 0..5 {
                spawn(move || if process == 2 { hold(1.0).map(|()| _ = body(0)) } else { hold(2.0) });
            }
            sim.run().map(drop).expect("the program ends before the run does");
        });
        return;
    }
    for engine in support::ENGINES {
        let output = child::output(None, &[("BATON_ENGINE", &engine.to_string())]);
        let message = String::from_utf8_lossy(&output.stderr);
        assert!(!output.status.success() && message.contains("has overflowed its stack"), "on {engine}: {message}");
    }
}

#[test]
fn endless_recursion_is_named() {
    overflows(recurse::<64>);
}

#[test]
fn a_large_frame_does_not_jump_the_guard() {
    overflows(recurse::<100_000>);
}
