//! Events and continuous variables: what changes a model without being a process.
//!
//! An [`Event`] runs on the scheduler thread, with no hand-off, and shares the event list with processes. It can do all
//! that a process can, except block.
//!
//! ```
//! use baton_sim::prelude::*;
//!
//! let sim = Simulation::new();
//! let guard = spawn(passivate);
//! schedule(8.0, move || guard.activate())?;
//! sim.run()?;
//! assert!(guard.terminated() && current_time() == 8.0);
//! # SimResult::Ok(())
//! ```

mod closures;
mod continuous;
mod handle;
mod pending;

pub use closures::{schedule, schedule_at};
pub use continuous::{Integration, Threshold, Variable, set_integration};
pub(crate) use continuous::{Scheme, select};
pub use handle::{Event, SimulationEvent};
pub use pending::{Pending, cancel_first, first_pending, pending};

pub(crate) mod prelude {
    pub use super::{Event, Integration, SimulationEvent, Variable, schedule, schedule_at, set_integration};
}
