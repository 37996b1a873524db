//! The traits of the public types, which are promises too.

use std::fmt::{Debug, Display};
use std::hash::Hash;
use std::str::FromStr;

use baton_sim::experiment::*;

const fn shared<T: Send + Sync + Debug>() {}
const fn cloned<T: Send + Sync + Debug + Clone>() {}
const fn copied<T: Send + Sync + Debug + Copy>() {}
const fn printed<T: Display>() {}
const fn key<T: Eq + Ord + Hash + FromStr>() {}
const fn debugged<T: Debug>() {}

const _: () = {
    cloned::<Study>();
    cloned::<Column>();
    cloned::<Series>();
    cloned::<Welch>();
    shared::<Results>();
    copied::<ScenarioResults<'_>>();
    copied::<FailedReplication<'_>>();
    copied::<WarmUp>();
    copied::<BatchMeans>();
    copied::<Shard>();
    key::<Shard>();
    printed::<Shard>();
    printed::<Results>();
    printed::<FailedReplication<'_>>();
    debugged::<Fields<'_>>();
    #[cfg(feature = "console")]
    shared::<Console>();
};
