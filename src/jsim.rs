//! J-Sim's vocabulary: `use baton_sim::jsim::prelude::*`.
//!
//! It has J-Sim's words and J-Sim's refusals, over the same handles and the same kernel as the other vocabularies.
//! Every activation, hold and wake-up goes behind all that is due at its time, and whoever wakes another keeps running.
//! `docs/porting-jsim.md` lists every Java member with its counterpart.
//!
//! ```
//! use baton_sim::jsim::prelude::*;
//!
//! struct Server {
//!     queue: JSimHead<&'static str>,
//! }
//!
//! impl JSimProcess for Server {
//!     fn life(&self) -> SimResult {
//!         loop {
//!             match self.queue.first() {
//!                 None => passivate()?,
//!                 Some(job) => {
//!                     job.out()?;
//!                     hold(2.0)?;
//!                 }
//!             }
//!         }
//!     }
//! }
//!
//! let sim = Simulation::new();
//! let queue = JSimHead::new().named("queue");
//! let server = Process::named("server", Server { queue: queue.clone() });
//! for job in ["first", "second"] {
//!     JSimLink::new(job).in_to(&queue)?;
//!     if server.is_idle() {
//!         server.activate(current_time())?;
//!     }
//! }
//! while current_time() < 100.0 && sim.step()? {}
//! assert_eq!((queue.get_lw(), queue.get_tw()), (0.5, 1.0));
//! sim.shutdown()?;
//! # SimResult::Ok(())
//! ```

mod message;
mod message_box;
mod own_box;
mod post;
mod process;
mod queue;
mod semaphore;
mod simulation;

pub use message::JSimMessage;
pub use message_box::JSimMessageBox;
pub use own_box::{
    receive_message_with_blocking, receive_message_without_blocking, send_message_with_blocking,
    send_message_without_blocking,
};
pub use process::{JSimControl, JSimProcess, JSimProcessState, reactivate};
pub use queue::{JSimHead, JSimLink, wait};
pub use semaphore::{JSimSemaphore, JSimSemaphoreControl};
pub use simulation::{JSimSimulationControl, get_number_of_processes};

pub use crate::streams::jsim::*;

/// All that a J-Sim model needs. A module imports this instead of [`baton_sim::prelude`](crate::prelude).
pub mod prelude {
    pub use super::{
        JSimControl, JSimHead, JSimLink, JSimMessage, JSimMessageBox, JSimProcess, JSimProcessState, JSimSemaphore,
        JSimSemaphoreControl, JSimSimulationControl, get_number_of_processes, reactivate,
        receive_message_with_blocking, receive_message_without_blocking, send_message_with_blocking,
        send_message_without_blocking, wait,
    };
    pub use crate::prelude::common::*;
    pub use crate::process::{current, hold, passivate};
    pub use crate::streams::jsim::{
        JSimDrawStream, JSimExponentialStream, JSimGaussianStream, JSimUniformStream, JSimUserObjectStream, draw,
        gauss, neg_exp, uniform,
    };
    pub use crate::streams::{JavaRandom, random};
}
