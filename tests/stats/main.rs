//! Statistics, and the lists that keep them.

mod accumulate;
mod histograms;
mod linked_list_stat;
mod quantiles;
mod recordings;
mod registry;
mod simset;
mod state_files;
#[path = "../support/mod.rs"]
mod support;
mod tally;
mod tally_store;
mod types;
mod version_1;

use std::panic::{AssertUnwindSafe, catch_unwind};

#[track_caller]
fn assert_close(actual: f64, expected: f64, relative: f64) {
    assert!((actual - expected).abs() <= relative * expected.abs(), "{actual} is not {expected}");
}

/// The message with which `call` panics.
#[track_caller]
fn panic_of<R>(call: impl FnOnce() -> R) -> String {
    let payload = catch_unwind(AssertUnwindSafe(call)).err().expect("the call panics");
    *payload.downcast().expect("the message is formatted")
}

fn from_hex(hex: &str) -> Vec<u8> {
    let digits: Vec<_> = hex.chars().filter_map(|digit| digit.to_digit(16)).collect();
    digits.chunks(2).map(|pair| (pair[0] * 16 + pair[1]) as u8).collect()
}
