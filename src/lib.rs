//! Process-based discrete-event simulation.

pub mod event_list;
