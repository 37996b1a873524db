//! Three-phase simulation, after Tocher and Pidd: a model made of activities instead of processes.
//!
//! A *B activity* is bound to happen at a known time, such as the end of a service. It belongs to an [`Entity`], which
//! is [committed](Entity::commit) to it. A [*C activity*](c_activity) starts when its conditions hold, such as a
//! service once a clerk is free and a visitor waits. Every run of the [`Simulation`](crate::Simulation) repeats three
//! phases:
//!
//! - **A** moves the clock to the next time at which something is due.
//! - **B** runs all that is due then: B activities, and the simulation's processes and events too.
//! - **C** tries the C activities in order of priority, from the top again after each that starts, until none does.
//!
//! ```
//! use baton_sim::prelude::*;
//! use baton_sim::three_phase::*;
//!
//! struct Ship;
//!
//! sim_static! {
//!     static ROADS: Queue<Entity<Ship>> = Queue::new();
//!     static BERTH_IS_FREE: bool = true;
//! }
//!
//! impl Ship {
//!     fn arrive(ship: &Entity<Ship>) -> SimResult {
//!         ROADS.get().add_last(ship.clone());
//!         Ok(())
//!     }
//!
//!     fn sail(_: &Entity<Ship>) -> SimResult {
//!         BERTH_IS_FREE.set(true);
//!         Ok(())
//!     }
//! }
//!
//! fn dock() -> SimResult<bool> {
//!     if ROADS.get().is_empty() || !BERTH_IS_FREE.get() {
//!         return Ok(false);
//!     }
//!     BERTH_IS_FREE.set(false);
//!     ROADS.get().remove_first()?.commit(5.0, Ship::sail)?;
//!     Ok(true)
//! }
//!
//! let sim = Simulation::new();
//! c_activity(dock);
//! Entity::new(Ship).commit(1.0, Ship::arrive)?;
//! Entity::new(Ship).commit(2.0, Ship::arrive)?;
//! sim.run()?;
//! assert_eq!(current_time(), 11.0);
//! # SimResult::Ok(())
//! ```

mod activity;
mod countable;
mod entity;
mod executive;
#[cfg(feature = "remote")]
pub mod remote;

pub use activity::{CActivity, c_activity};
pub use countable::Countable;
pub use entity::Entity;

/// A queue that keeps statistics of its length and of how long its items stay.
pub type Queue<T> = crate::resource::LinkedListStat<T>;
