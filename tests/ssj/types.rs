//! What the types promise, checked as this file compiles.

use baton_sim::ssj::prelude::*;
use baton_sim::ssj::{RecordList, UserRecord};
use std::fmt::{Debug, Display};
use std::{hash::Hash, sync::Arc};

const _: () = {
    const fn handle<T: Clone + Debug + Send + Sync + 'static>() {}
    const fn value<T: Copy + PartialEq + Debug + Send + Sync>() {}
    const fn state<T: Copy + Eq + Hash + Debug + Display + Send + Sync>() {}
    const fn equation<T: ContinuousVariable>() {}
    handle::<Resource>();
    handle::<Bin>();
    handle::<Condition>();
    handle::<RecordList>();
    handle::<Continuous<Box<dyn ContinuousVariable>>>();
    value::<UserRecord>();
    state::<ProcessState>();
    equation::<Box<dyn ContinuousVariable>>();
    equation::<Arc<dyn ContinuousVariable>>();
};

const _: Option<&dyn SimProcess> = None;
