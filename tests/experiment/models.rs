//! The models and the helpers that the other files share.

use std::fmt::Debug;
use std::path::Path;
use std::sync::Arc;
use std::sync::atomic::{AtomicUsize, Ordering::SeqCst};

use baton_sim::prelude::*;

parameters! {
    pub(crate) struct Shop {
        /// Servers at the counter
        pub(crate) servers: u64 = 1,
        /// Mean time between arrivals
        gap: f64 = 2.0,
        /// Random numbers that each service draws and throws away, to disturb the other streams
        waste: u8 = 0,
    }
}

/// A short run of an M/M/c queue, with a process for each customer.
pub(crate) fn shop(sim: &Simulation, shop: Shop) -> SimResult {
    let counter = Semaphore::new(shop.servers);
    let (waits, in_order) = (Tally::new().named("wait"), Series::new().named("waits"));
    let (gap, service) = (ExponentialStream::new(shop.gap)?, ExponentialStream::new(1.0)?);
    spawn(move || {
        for _ in 0..20 {
            hold(gap.get_number())?;
            let (counter, service, waits, in_order) =
                (counter.clone(), service.clone(), waits.clone(), in_order.clone());
            spawn(move || {
                let arrived = current_time();
                counter.acquire()?;
                waits.add(current_time() - arrived);
                in_order.add(current_time() - arrived);
                for _ in 0..shop.waste {
                    service.get_number();
                }
                hold(service.get_number())?;
                counter.release()?;
                Ok(())
            });
        }
        record("last arrival", current_time())
    });
    sim.run()?;
    Ok(())
}

parameters! {
    pub(crate) struct Draw {
        pub(crate) shift: f64 = 0.0,
    }
}

/// The quickest random model: `x` is uniform between `shift` and `shift + 1`.
pub(crate) fn draw(_: &Simulation, draw: Draw) -> SimResult {
    record("x", draw.shift + uniform()?)
}

pub(crate) fn uniform() -> SimResult<f64> {
    Ok(UniformStream::new(0.0, 1.0)?.get_number())
}

/// A study of `draw`, and a function that tells how many replications have run since it was last asked.
pub(crate) fn counted() -> (Study, impl Fn() -> usize) {
    let calls = Arc::new(AtomicUsize::new(0));
    let counter = Arc::clone(&calls);
    let study = Study::new(move |sim, parameters| {
        counter.fetch_add(1, SeqCst);
        draw(sim, parameters)
    });
    (study, move || calls.swap(0, SeqCst))
}

/// A study whose replications give these values as `x`, in order.
pub(crate) fn giving(values: &[f64]) -> Study {
    let (values, next) = (values.to_vec(), AtomicUsize::new(0));
    let count = values.len();
    Study::new(move |_, ()| record("x", values[next.fetch_add(1, SeqCst)])).replications(count).jobs(1)
}

/// An output of the first scenario in every replication.
pub(crate) fn values(results: &Results, output: &str) -> Vec<f64> {
    results.scenarios().next().unwrap().values(output).unwrap().into_iter().map(Option::unwrap).collect()
}

pub(crate) fn read(folder: impl AsRef<Path>, name: &str) -> String {
    std::fs::read_to_string(folder.as_ref().join(name)).unwrap()
}

#[track_caller]
pub(crate) fn assert_refused(result: SimResult<impl Debug>, expected: &str) {
    let message = result.expect_err(expected).to_string();
    assert!(message.contains(expected), "`{message}` lacks `{expected}`");
}

#[track_caller]
pub(crate) fn assert_close(actual: f64, expected: f64) {
    assert!((actual - expected).abs() < 1e-9, "{actual} is not {expected}");
}

/// Runs a test that could hang under the watchdog.
#[track_caller]
pub(crate) fn guarded(test: impl FnOnce() -> SimResult + Send + 'static) {
    crate::support::watchdog(test).unwrap();
}
