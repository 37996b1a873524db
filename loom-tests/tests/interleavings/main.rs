//! Runs small models on the thread engine, in every order of their threads that loom finds within a bound on
//! preemptions. Each order must give the same log, and leave no thread behind.
//!
//! `--nocapture` shows the number of interleavings, and `LOOM_MAX_PREEMPTIONS` changes the bound.

mod endings;
mod explore;
mod hand_off;
mod waits;
