//! Traces, reports and the console.

#[path = "../support/mod.rs"]
mod support;

#[cfg(feature = "console")]
mod browser;
#[cfg(feature = "console")]
mod client;
#[cfg(feature = "console")]
mod console;
#[cfg(feature = "report")]
mod long_runs;
mod models;
mod observers;
#[cfg(feature = "report")]
mod pages;
#[cfg(feature = "report")]
mod replay;
#[cfg(feature = "report")]
mod run_report;
#[cfg(feature = "report")]
mod study_report;
mod traces;
