//! The `jsim` dialect.

pub(crate) const DIALECT: &[crate::scenario::Dialect] = &[];
