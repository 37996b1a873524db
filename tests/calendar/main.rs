//! The clock, rotas, starting from today, and branching. Every expected value is calculated by hand.

#[path = "../support/mod.rs"]
mod support;

mod branching;
mod clock;
mod rotas;
mod tables;
mod today;

use baton_sim::prelude::*;

/// The message of an error that must occur.
#[track_caller]
fn refusal<T>(result: SimResult<T>) -> String {
    result.err().expect("it is refused").to_string()
}

#[track_caller]
fn assert_has(text: &str, part: &str) {
    assert!(text.contains(part), "{part:?} is not in:\n{text}");
}
