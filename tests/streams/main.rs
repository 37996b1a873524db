//! Random streams, through the public API.

mod arrivals;
mod boundaries;
mod catalogue;
mod composed;
mod distributions;
mod javasim;
mod jsim;
mod parameter;
mod pinned;
mod refusals;
mod seeding;
mod ssj;
#[path = "../support/mod.rs"]
mod support;
mod types;

use baton_sim::prelude::*;

const GENERATORS: [Generator; 3] = [Generator::Independent, Generator::JavaSim, Generator::JavaSimPerStream];

fn draws(stream: &(impl RandomStream + ?Sized), count: usize) -> Vec<f64> {
    (0..count).map(|_| stream.get_number()).collect()
}

#[track_caller]
fn assert_close(actual: f64, expected: f64, tolerance: f64, what: &str) {
    assert!((actual - expected).abs() <= tolerance, "{what}: {actual:?} is not within {tolerance:e} of {expected:?}");
}

fn mean(values: &[f64]) -> f64 {
    values.iter().sum::<f64>() / values.len() as f64
}

fn correlation(xs: &[f64], ys: &[f64]) -> f64 {
    let covariance = |xs: &[f64], ys: &[f64]| {
        let (x_mean, y_mean) = (mean(xs), mean(ys));
        xs.iter().zip(ys).map(|(x, y)| (x - x_mean) * (y - y_mean)).sum::<f64>()
    };
    covariance(xs, ys) / (covariance(xs, xs) * covariance(ys, ys)).sqrt()
}

fn numbers(array: &serde_json::Value) -> Vec<f64> {
    array.as_array().unwrap().iter().map(|number| number.as_f64().unwrap()).collect()
}
