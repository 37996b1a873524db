//! Random streams.

pub(crate) mod prelude {}
