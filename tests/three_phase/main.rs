//! Three-phase simulation, through the public API.

mod countable;
mod desk;
mod entities;
mod models;
mod pausing;
mod phases;
#[cfg(feature = "remote")]
mod remote;
#[path = "../support/mod.rs"]
mod support;
mod types;

use baton_sim::prelude::*;
use support::Log;

/// A B activity that logs `what`.
fn say<T>(log: &Log, what: &'static str) -> impl FnOnce(&baton_sim::three_phase::Entity<T>) -> SimResult + use<T> {
    let log = log.clone();
    move |_| {
        log.add(what);
        Ok(())
    }
}

/// Takes one from `count`, if it has one.
fn take(count: &Shared<u32>) -> bool {
    count.with(|count| count.checked_sub(1).map(|less| *count = less).is_some())
}

/// Gives `count` one more.
fn give(count: &Shared<u32>) -> SimResult {
    count.with(|count| *count += 1);
    Ok(())
}
