//! Events and continuous variables.

pub(crate) mod prelude {}
