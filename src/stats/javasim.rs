//! JavaSim's statistics classes.
//!
//! Each class derefs to its parent, down to [`Mean`], which holds the one state. That state knows its class, so a
//! histogram passed as a `&Mean` still fills its buckets, as Java's virtual methods would.

mod bucket;
mod buckets;
mod histogram;
mod mean;
mod state;
mod state_file;
mod variance;

pub use bucket::Bucket;
pub use buckets::MergePolicy;
pub use histogram::{Histogram, PrecisionHistogram, Quantile, SimpleHistogram};
pub use mean::Mean;
pub use variance::{TimeVariance, Variance};
