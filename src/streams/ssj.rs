//! SSJ's generator and its variates, which give SSJ's numbers.

mod mrg32k3a;
mod variates;

pub use mrg32k3a::MRG32k3a;
pub use variates::{
    BernoulliGen, BetaGen, BinomialGen, ErlangConvolutionGen, ErlangGen, ExponentialGen, GammaGen, GeometricGen,
    LognormalGen, NormalGen, ParetoGen, PoissonGen, RandomVariateGen, TriangularGen, UniformGen, UniformIntGen,
    UniformSource, WeibullGen,
};
