//! Entities, their figures, and results by attribute and period.

#[path = "../support/mod.rs"]
mod support;

mod events;
mod figures;
