//! SSJ's vocabulary: `use baton_sim::ssj::prelude::*`. The manual's `porting-ssj.md` lists every Java member with ours.
//!
//! ```
//! use baton_sim::ssj::prelude::*;
//!
//! struct Visitor;
//!
//! impl SimProcess for Visitor {
//!     fn actions(&self) -> SimResult {
//!         Process::new(Visitor).schedule(2.0)?;
//!         delay(0.5)
//!     }
//! }
//!
//! let sim = Simulation::new();
//! Process::new(Visitor).schedule(0.0)?;
//! schedule(9.0, stop)?;
//! sim.start()?;
//! assert_eq!(current_time(), 9.0);
//! # SimResult::Ok(())
//! ```

mod bin;
mod condition;
mod continuous;
mod executive;
mod kept;
mod process;
mod records;
mod resource;
mod waiting;

pub use bin::Bin;
pub use condition::Condition;
pub use continuous::{Continuous, ContinuousVariable, select_euler, select_runge_kutta2, select_runge_kutta4};
pub use executive::{SimulatorControl, kill_all, stop};
pub use process::{ProcessState, SimProcess, SimProcessControl, current_process, delay, suspend};
pub use records::{RecordList, UserRecord};
pub use resource::Resource;

pub use crate::streams::ssj::*;

/// All that a port from SSJ needs. A module imports this or another vocabulary's prelude, not both.
pub mod prelude {
    pub use super::{Bin, Condition, Resource};
    pub use super::{Continuous, ContinuousVariable, select_euler, select_runge_kutta2, select_runge_kutta4};
    pub use super::{ProcessState, SimProcess, SimProcessControl, SimulatorControl};
    pub use super::{current_process, delay, kill_all, stop, suspend};
    pub use crate::event::{Event, SimulationEvent, Variable, cancel_first, first_pending, pending, schedule};
    pub use crate::prelude::common::*;
    pub use crate::resource::LinkedListStat;
    pub use crate::stats::{Accumulate, Tally, TallyStore, end_warm_up, statistics};
    pub use crate::streams::ssj::{
        BernoulliGen, BetaGen, BinomialGen, ErlangConvolutionGen, ErlangGen, ExponentialGen, GammaGen, GeometricGen,
        LognormalGen, MRG32k3a, NormalGen, ParetoGen, PoissonGen, RandomVariateGen, TriangularGen, UniformGen,
        UniformIntGen, WeibullGen,
    };
    pub use crate::streams::{JavaRandom, random};
}
