//! Processes: their bodies and handles, the verbs that schedule them, and the calls that suspend them.

mod blocking;
mod body;
mod control;
mod entity;
mod handle;
mod join;
mod typed;

pub use blocking::{Ticks, current, hold, hold_until, passivate};
pub(crate) use body::Seal;
pub use body::{ProcessBody, SimulationProcess, spawn};
pub use control::ProcessControl;
pub(crate) use control::query;
pub(crate) use entity::interrupted;
pub use entity::{SimulationEntity, interrupt, timed_wait, wait_for, wait_for_reactivating};
pub use handle::ProcessHandle;
pub(crate) use handle::{Sealed, name_of};
pub use join::{Ending, JoinHandle, ending, spawn_joinable};
pub use typed::Process;
