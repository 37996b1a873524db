//! SSJ's generator and its variates, which give SSJ's numbers.
//!
//! ```
//! use baton_sim::prelude::*;
//! use baton_sim::streams::ssj::{ExponentialGen, MRG32k3a};
//!
//! let _sim = Simulation::new();
//! let stream = MRG32k3a::new()?;
//! let gaps = ExponentialGen::new(&stream, 2.0)?;
//! let first = gaps.next_double();
//! stream.reset_start_substream();
//! assert_eq!(gaps.next_double(), first);
//! # Ok::<(), SimError>(())
//! ```

mod mrg32k3a;
mod variates;

pub use mrg32k3a::MRG32k3a;
pub use variates::{
    BernoulliGen, BetaGen, BinomialGen, ErlangConvolutionGen, ErlangGen, ExponentialGen, GammaGen, GeometricGen,
    LognormalGen, NormalGen, ParetoGen, PoissonGen, TriangularGen, UniformGen, UniformIntGen, WeibullGen,
};
