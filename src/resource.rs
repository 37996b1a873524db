//! What processes queue for, and the lists that they keep things in.

mod list;
mod semaphore;
mod trigger_queue;

pub use list::*;
pub use semaphore::{Semaphore, SemaphoreUnit};
pub use trigger_queue::{TriggerQueue, wait_for_trigger};

pub(crate) mod prelude {
    pub use super::{Head, Link, Semaphore, TriggerQueue, wait_for_trigger};
}
