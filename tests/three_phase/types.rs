//! The traits of the public types, which are promises too.

use baton_sim::three_phase::*;
use std::{fmt::Debug, hash::Hash};

/// An entity's traits do not depend on these being `Clone`, `Debug` or `Eq`.
struct Attributes;

const fn handle<T: Send + Sync + Debug + Clone>() {}
const fn key<T: Eq + Hash>() {}

const _: () = {
    handle::<Entity<Attributes>>();
    key::<Entity<Attributes>>();
    handle::<CActivity>();
    handle::<Queue<Entity<Attributes>>>();
};

#[cfg(feature = "remote")]
const _: () = {
    const fn shared<T: Send + Sync + Debug>() {}
    handle::<remote::Remote>();
    shared::<remote::Server>();
    shared::<remote::RunningServer>();
};
