//! All that most models need, with JavaSim's vocabulary: `use baton_sim::prelude::*`.
//!
//! A module imports this, [`jsim::prelude`](crate::jsim) or [`ssj::prelude`](crate::ssj), since the three libraries
//! use the same words for different things.

pub use self::common::*;
pub use crate::event::prelude::*;
pub use crate::resource::prelude::*;
pub use crate::stats::prelude::*;
pub use crate::streams::prelude::*;
pub use crate::{ProcessControl, SimulationEntity, SimulationProcess};
pub use crate::{current, hold, hold_until, is_reset, main_resume, passivate, print_queue, reset};
pub use crate::{interrupt, timed_wait, wait_for, wait_for_reactivating};

/// What every vocabulary's prelude has.
pub(crate) mod common {
    pub use crate::experiment::prelude::*;
    pub use crate::{Engine, Generator, SimError, SimResult, Simulation, Stop, current_time};
    pub use crate::{JoinHandle, Process, ProcessHandle, ProcessId, Shared, sim_static, spawn, spawn_joinable};
    pub use crate::{Ticks, Wait, after, all_of, at, ending, first_of, timeout};
}
