//! JavaSim's statistics classes.
//!
//! Each class derefs to its parent, down to [`Mean`], which holds the one state. That state knows its class, so a
//! histogram passed as a `&Mean` still fills its buckets, as Java's virtual methods would.

/// Makes `$class` a subclass of `$parent`, whose handle is its only field.
macro_rules! extends {
    ($class:ident, $parent:ident) => {
        impl $class {
            /// Gives it a name, under which [`statistics`](crate::stats::statistics) lists it.
            #[must_use]
            pub fn named(self, name: impl Into<String>) -> Self {
                Self(self.0.named(name))
            }
        }

        impl std::ops::Deref for $class {
            type Target = $parent;

            fn deref(&self) -> &$parent {
                &self.0
            }
        }

        impl std::fmt::Display for $class {
            fn fmt(&self, f: &mut std::fmt::Formatter<'_>) -> std::fmt::Result {
                std::fmt::Display::fmt(&self.0, f)
            }
        }
    };
}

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
