//! Studies: from a model to an answer.

#[cfg(feature = "cli")]
mod clusters;
#[cfg(feature = "cli")]
mod command_line;
mod failures;
mod files;
mod folder;
mod intervals;
mod models;
mod outputs;
#[cfg(feature = "cli")]
mod queue_study;
mod releases;
mod reproducibility;
mod scenarios;
mod series;
mod stored;
#[path = "../support/mod.rs"]
mod support;
mod tables;
mod types;
