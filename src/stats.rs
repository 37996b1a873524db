//! Statistics.

pub(crate) mod prelude {}
