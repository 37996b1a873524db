//! J-Sim's vocabulary, beyond what its recordings show.

#[path = "../support/mod.rs"]
mod support;

mod habits;
mod message_endings;
mod messages;
mod paper;
mod processes;
mod queues;
mod types;

use baton_sim::SimError;

/// The cause of a refusal.
#[track_caller]
fn refusal<T: std::fmt::Debug>(result: Result<T, SimError>) -> String {
    match result {
        Err(SimError::Misuse(fault)) => fault.cause().to_owned(),
        other => panic!("this should be refused, but gave {other:?}"),
    }
}
