//! What the types promise. All but the sizes is checked as this file compiles.

use baton_sim::prelude::*;
use baton_sim::{
    Controller, Deadlock, Ending, Failure, Fault, Interrupt, KeepOpen, SimStatic, SimulationBuilder, Waiting,
};
use std::{cell::Cell, error::Error, fmt::Debug, hash::Hash};

/// A body that is neither `Clone` nor `Debug`.
struct Opaque;

const _: () = {
    const fn handle<T: Clone + Debug + Send + Sync + 'static>() {}
    const fn shareable<T: Debug + Send + Sync + 'static>() {}
    const fn sendable<T: Debug + Send + 'static>() {}
    const fn value<T: Copy + Eq + Hash + Debug + Send + Sync>() {}
    const fn error<T: Error + Send + Sync + From<std::io::Error> + 'static>() {}
    handle::<Process<Opaque>>();
    handle::<Shared<Cell<u8>>>();
    handle::<Semaphore>();
    handle::<TriggerQueue>();
    handle::<ExponentialStream>();
    handle::<Stop>();
    handle::<Ticks>();
    handle::<Controller>();
    handle::<Waiting>();
    handle::<Deadlock>();
    shareable::<JoinHandle<Opaque>>();
    shareable::<SimStatic<Opaque>>();
    shareable::<KeepOpen>();
    shareable::<Fault>();
    shareable::<Failure>();
    shareable::<Interrupt>();
    sendable::<SimulationBuilder>();
    sendable::<Ending>();
    value::<ProcessId>();
    value::<Engine>();
    value::<Generator>();
    error::<SimError>();
};

const _: Option<(&dyn RandomStream, &dyn SimulationProcess)> = None;

/// `Which` can be inferred only for a type that is neither `Send` nor `Sync`.
trait StaysOnItsThread<Which> {
    const PROOF: () = ();
}
impl<T> StaysOnItsThread<()> for T {}
impl<T: Send> StaysOnItsThread<u8> for T {}
impl<T: Sync> StaysOnItsThread<u16> for T {}
const _: () = <Simulation as StaysOnItsThread<_>>::PROOF;
const _: () = <Shared<std::rc::Rc<u8>> as StaysOnItsThread<_>>::PROOF;

#[test]
fn results_and_handles_are_small() {
    let words = |bytes: usize| bytes.div_ceil(8);
    assert!(words(size_of::<SimResult>()) <= 3 && words(size_of::<SimResult<f64>>()) <= 3);
    assert!(words(size_of::<ProcessId>()) <= 2 && words(size_of::<Process<[u8; 999]>>()) <= 5);
    assert_eq!([size_of::<Shared<[u8; 999]>>(), size_of::<Semaphore>()], [size_of::<usize>(); 2]);
}
