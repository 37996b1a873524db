//! Events, continuous variables and SSJ's vocabulary.

mod continuous;
mod events;
mod models;
mod processes;
mod resources;
#[path = "../support/mod.rs"]
mod support;
mod types;
mod vocabularies;

use baton_sim::{SimError, SimResult};

/// The text of the refusal that a call must have given.
#[track_caller]
fn refusal<T: std::fmt::Debug>(result: SimResult<T>) -> String {
    match result {
        Err(SimError::Misuse(fault)) => fault.to_string(),
        other => panic!("expected a refusal, but got {other:?}"),
    }
}
