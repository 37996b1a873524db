//! What the types promise. It is checked as this file compiles.

use std::fmt::Debug;
use std::rc::Rc;
use std::sync::Arc;

use baton_sim::jsim::*;
use baton_sim::ssj::*;
use baton_sim::streams::*;

const fn handle<T: Clone + Debug + Send + Sync + 'static>() {}
const fn stream<T: RandomStream + Clone + Debug + Send + Sync + 'static>() {}
const fn generator<T: RandomVariateGen + RandomStream + Clone + Debug + 'static>() {}
const fn pointer<T: RandomStream>() {}

macro_rules! check {
    ($bounds:ident: $($type:ty),*) => {
        const _: () = { $($bounds::<$type>();)* };
    };
}

check! { handle: Draw, ChoiceStream<String>, JSimUserObjectStream<String> }
check! {
    stream: RandomSource, UniformStream, ExponentialStream, ErlangStream, HyperExponentialStream, NormalStream,
    TriangularStream, LogNormalStream, GammaStream, WeibullStream, BetaStream, PertStream, PoissonStream, BinomialStream,
    GeometricStream, ChoiceStream<u32>, EmpiricalStream, DistributionStream<rand_distr::Exp1>, ArrivalStream,
    JavaRandom, JSimExponentialStream, JSimUniformStream, JSimGaussianStream, JSimDrawStream, MRG32k3a
}
check! {
    generator: BernoulliGen, BetaGen, BinomialGen, ErlangConvolutionGen, ErlangGen, ExponentialGen, GammaGen,
    GeometricGen, LognormalGen, NormalGen, ParetoGen, PoissonGen, TriangularGen, UniformGen, UniformIntGen, WeibullGen
}
check! { pointer: &dyn RandomStream, Box<dyn RandomStream>, Arc<dyn RandomStream>, Rc<dyn RandomStream> }

const _: Option<&dyn RandomVariateGen> = None;
