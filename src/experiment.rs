//! Studies: replications, confidence intervals and sweeps.

pub(crate) mod prelude {}
