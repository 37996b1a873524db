//! What a simulation takes from the machine, and gives back. Each test runs in a process of its own, since it counts
//! that process's allocations or threads, or meets its limits.

#[path = "../support/child.rs"]
mod child;
#[path = "../support/mod.rs"]
mod support;

#[cfg(baton_linux)]
mod cores;
mod counting;
#[cfg(feature = "analysis")]
mod event_log;
#[cfg(baton_linux)]
mod limits;
mod memory;
mod overflow;
#[cfg(target_os = "linux")]
mod threads;

use baton_sim::prelude::*;

/// Runs `test` on every engine, in a child process that the shell command `prelude` has prepared.
fn alone(prelude: Option<&str>, test: impl Fn(Engine) -> SimResult + Clone + Send + 'static) {
    if child::is_child() { support::for_each_engine(test) } else { eprint!("{}", child::run(prelude, &[])) }
}
