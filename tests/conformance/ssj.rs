//! The `ssj` dialect.

pub(crate) const DIALECT: &[crate::scenario::Dialect] = &[];
