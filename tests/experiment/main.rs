//! Studies: from a model to an answer.

#[cfg(baton_linux)]
#[path = "../support/child.rs"]
mod child;
#[cfg(feature = "cli")]
mod clusters;
#[cfg(feature = "cli")]
mod command_line;
#[cfg(feature = "cli")]
mod decision_flags;
#[cfg(feature = "analysis")]
mod decisions;
mod evaluator;
#[cfg(feature = "analysis")]
mod event_log;
#[cfg(feature = "analysis")]
mod event_log_figures;
mod extending;
mod failures;
mod files;
mod folder;
#[cfg(all(unix, feature = "cli"))]
mod interrupted;
mod intervals;
mod jobs;
mod lookalikes;
mod models;
mod outputs;
#[cfg(feature = "cli")]
mod queue_study;
mod queues;
mod releases;
mod reproducibility;
mod scenarios;
#[cfg(feature = "analysis")]
mod searches;
#[cfg(feature = "analysis")]
mod sensitivity;
mod series;
#[cfg(feature = "cli")]
mod staffing;
mod stored;
#[path = "../support/mod.rs"]
mod support;
mod tables;
#[cfg(feature = "analysis")]
mod ties;
mod types;
