//! A stream whose numbers come from a closure.

use std::fmt;
use std::sync::Arc;

use super::handle::name_methods;
use super::{RandomSource, RandomStream};
use crate::error::SimResult;

/// Numbers that a closure works out, from uniforms of its own, from other streams or from the state of the model.
///
/// ```
/// use baton_sim::prelude::*;
/// use baton_sim::streams::FnStream;
///
/// let _sim = Simulation::new();
/// let size = FnStream::new(|source| source.uniform().powf(-1.0 / 2.5))?.named("size");
/// let upload = FnStream::new(move |_| 0.2 + size.get_number() / 8.0)?;
/// assert!(upload.get_number() > 0.3);
/// # Ok::<(), SimError>(())
/// ```
#[derive(Clone)]
pub struct FnStream {
    source: RandomSource,
    next: Arc<dyn Fn(&RandomSource) -> f64 + Send + Sync>,
}

impl FnStream {
    /// A stream that calls `next` for each number, with a source that is the stream's own.
    ///
    /// # Errors
    ///
    /// The thread has no simulation.
    #[track_caller]
    pub fn new(next: impl Fn(&RandomSource) -> f64 + Send + Sync + 'static) -> SimResult<Self> {
        Ok(Self { source: RandomSource::new()?, next: Arc::new(next) })
    }

    name_methods!();
}

impl RandomStream for FnStream {
    fn get_number(&self) -> f64 {
        (self.next)(&self.source)
    }
}

impl fmt::Debug for FnStream {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.debug_struct("FnStream").field("source", &self.source).finish_non_exhaustive()
    }
}
