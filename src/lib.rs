//! Process-based discrete-event simulation.
// `loom-tests` compiles this source a second time, without its unit tests.
#![cfg(not(all(test, baton_loom)))]

mod error;
pub mod event_list;

mod kernel;

mod engine;

mod trace;

mod simulation;

mod wait;

mod process;

pub mod event;

pub mod streams;

pub mod stats;

pub mod resource;

pub mod jsim;
pub mod ssj;
pub mod three_phase;

pub mod experiment;

pub mod report;

#[cfg(doctest)]
mod manual;
pub mod prelude;

pub use engine::Engine;
pub use error::{Deadlock, Failure, Fault, Interrupt, SimError, SimResult, Waiting};
pub use kernel::ProcessId;
pub use process::*;
pub use simulation::*;
pub use wait::*;
