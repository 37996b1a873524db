//! Seeded samples from known distributions, for the tests and for `cargo bench --bench fitting`.

use baton_sim::data::fit::Family::{self, *};
use baton_sim::prelude::*;
use baton_sim::streams::Distribution;

/// A distribution, and its family followed by those that contain it.
pub(crate) const TRUTHS: [(&str, &[Family]); 15] = [
    ("exponential(8)", &[Exponential, Gamma, Weibull]),
    ("gamma(3.4, 3.9)", &[Gamma]),
    ("weibull(1.7, 12)", &[Weibull]),
    ("lognormal(10, 6)", &[LogNormal]),
    ("normal(50, 10)", &[Normal]),
    ("triangular(2, 12, 5)", &[Triangular]),
    ("uniform(3, 9)", &[Uniform, Beta]),
    ("beta(2, 5)", &[Beta]),
    ("loglogistic(3, 7)", &[LogLogistic]),
    ("poisson(4.2)", &[Poisson, NegativeBinomial]),
    ("geometric(0.2)", &[Geometric, NegativeBinomial]),
    ("negative_binomial(2.5, 0.2)", &[NegativeBinomial]),
    ("shifted(exponential(8), 5)", &[Exponential, Gamma, Weibull]),
    ("shifted(gamma(2, 4), 10)", &[Gamma]),
    ("shifted(scaled(beta(1.5, 2), 30), 10)", &[Beta]),
];

pub(crate) fn sample(text: &str, count: usize, seed: u64) -> SimResult<Vec<f64>> {
    let _sim = Simulation::builder().seed(seed).build();
    let stream = text.parse::<Distribution>()?.stream()?.named(text);
    Ok((0..count).map(|_| stream.get_number()).collect())
}

/// Each value is cut off by the larger of two more, which censors about a third.
pub(crate) fn censored_sample(text: &str, count: usize, seed: u64) -> SimResult<(Vec<f64>, Vec<bool>)> {
    let seen = |three: &[f64]| (three[0].min(three[1].max(three[2])), three[0] > three[1].max(three[2]));
    Ok(sample(text, 3 * count, seed)?.chunks(3).map(seen).unzip())
}
