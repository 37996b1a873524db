//! What the types of statistics, events and event lists promise. It is checked as this file compiles.

use std::fmt::{Debug, Display};
use std::hash::Hash;

use baton_sim::event::{Event, Integration, Pending, SimulationEvent, Threshold, Variable};
use baton_sim::event_list::{BinaryTree, DoublyLinked, Entry, EventList, Heap, Henriksen, RedBlackTree, SplayTree};
use baton_sim::stats::*;

/// A body that is neither `Clone` nor `Debug`.
struct Opaque;

const _: () = {
    const fn shared<T: Clone + Debug + Send + Sync + 'static>() {}
    const fn printed<T: Clone + Debug + Display + Send + Sync + 'static>() {}
    const fn data<T: Clone + Debug + Display + PartialEq + Send + Sync>() {}
    const fn key<T: Clone + Debug + Eq + Hash + Send + Sync>() {}
    const fn list<T: EventList + Debug + Default + Sync>() {}
    const fn ordered<T: Copy + Ord>() {}
    const fn debug<T: Debug>() {}

    printed::<Tally>();
    printed::<TallyStore>();
    printed::<Accumulate>();
    printed::<Mean>();
    printed::<Variance>();
    printed::<TimeVariance>();
    printed::<PrecisionHistogram>();
    printed::<Histogram>();
    printed::<SimpleHistogram>();
    printed::<Quantile>();
    shared::<Bucket>();
    shared::<ObserverId>();
    data::<ConfidenceInterval>();
    data::<Statistics>();
    data::<Summary>();
    key::<MergePolicy>();

    key::<Event>();
    key::<Event<Opaque>>();
    key::<Integration>();
    printed::<Pending>();
    shared::<Variable>();
    debug::<Threshold<'_>>();

    key::<Entry>();
    ordered::<Entry>();
    list::<Heap>();
    list::<BinaryTree>();
    list::<DoublyLinked>();
    list::<Henriksen>();
    list::<RedBlackTree>();
    list::<SplayTree>();
};

const _: Option<(&dyn EventList, &dyn SimulationEvent)> = None;
