//! Users' data as input to a model: the one table reader, and columns of numbers.

mod column;
#[cfg(feature = "data")]
pub mod fit;
pub(crate) mod table;

pub use column::Column;
