//! Traces, reports and the console.

#[path = "../support/mod.rs"]
mod support;

mod models;
mod traces;
