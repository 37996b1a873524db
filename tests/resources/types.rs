//! What the types promise, checked as this file compiles.

use baton_sim::resource::*;
use baton_sim::{Alarm, Wait};
use std::{cell::Cell, fmt::Debug, hash::Hash};

/// An item that is `Send` and nothing else.
type Bare = Box<dyn Send>;
/// A link's data that is neither `Clone` nor `Debug`.
type Opaque = Box<dyn Send + Sync>;

const _: () = {
    const fn handle<T: Clone + Debug + Send + Sync + 'static>() {}
    const fn owned<T: Debug + Send + Sync + 'static>() {}
    const fn value<T: Copy + PartialEq + Debug + Send + Sync>() {}
    const fn identity<T: Eq + Hash + Clone + Send + Sync>() {}
    const fn wait<T: Wait<Output = Output> + Debug + Send, Output>() {}
    handle::<Resource>();
    handle::<Store<Bare>>();
    handle::<Container>();
    handle::<Condition<String>>();
    handle::<Semaphore>();
    handle::<TriggerQueue>();
    handle::<Head<Opaque>>();
    handle::<Link<u8>>();
    handle::<LinkedListStat<Cell<u8>>>();
    handle::<Preempted>();
    identity::<Link<Opaque>>();
    owned::<Guard>();
    owned::<Outage>();
    owned::<Slot<Bare>>();
    owned::<ListIterator<Bare>>();
    value::<Visit>();
    wait::<Request<'_>, Guard>();
    wait::<Item<'_, Bare>, Bare>();
    wait::<Room<'_, Bare>, Slot<Bare>>();
    wait::<Transfer<'_>, ()>();
    wait::<Until<'_, u8>, u8>();
    wait::<SemaphoreUnit<'_>, ()>();
    wait::<Alarm, ()>();
};
