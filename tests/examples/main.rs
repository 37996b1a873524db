//! The examples in JavaSim's style, on every engine. Each test includes the source of its example.

#[path = "../support/mod.rs"]
mod support;

mod interrupt;
mod machine_shop;
mod producer_consumer;
mod repeat;
mod this;
mod trace;
mod trigger_queue;
