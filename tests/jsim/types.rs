//! What the types promise, checked as this file compiles.

use baton_sim::jsim::prelude::*;
use std::fmt::{Debug, Display};
use std::hash::Hash;

/// Data that is neither `Clone` nor `Debug`.
type Opaque = Box<dyn Send + Sync>;

const _: () = {
    const fn handle<T: Clone + Debug + Send + Sync + 'static>() {}
    const fn identity<T: Eq + Clone + Send + Sync>() {}
    const fn state<T: Copy + Eq + Hash + Debug + Display + Send + Sync>() {}
    const fn walkable<T: IntoIterator>() {}
    handle::<JSimHead<Opaque>>();
    handle::<JSimLink<u8>>();
    handle::<JSimMessage>();
    handle::<JSimMessageBox>();
    handle::<JSimSemaphore>();
    identity::<JSimHead<Opaque>>();
    identity::<JSimLink<Opaque>>();
    identity::<JSimMessageBox>();
    state::<JSimProcessState>();
    walkable::<&JSimHead<Opaque>>();
};

const _: Option<&dyn JSimProcess> = None;
