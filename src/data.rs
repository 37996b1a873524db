//! Users' data as input to a model: the one table reader, and columns of numbers.

mod column;
pub(crate) mod table;

pub use column::Column;
