//! The kernel through its public API, on every engine: verbs, endings, misuse, run control and settings.

#[path = "../support/mod.rs"]
mod support;

#[path = "../support/child.rs"]
mod child;
mod probes;

mod clock;
mod dropping;
mod failures;
mod habits;
mod handles;
mod misuse;
mod porting;
mod random_programs;
mod reset;
mod settings;
mod several;
mod stuck;
mod terminate;
mod thread_locals;
mod trigger_queues;
mod types;
