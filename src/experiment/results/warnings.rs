//! Reasons to doubt a study's figures.

use super::{Results, ScenarioResults, sample_of};
use crate::experiment::names::{excerpt, list};
use crate::experiment::replication::LEFT_WAITING;
use crate::stats::{ConfidenceInterval, Moments};

impl Results {
    /// Reasons to doubt the figures, such as replications that are all equal.
    #[must_use]
    pub fn warnings(&self) -> Vec<String> {
        if self.outputs.is_empty() && self.failures().next().is_none() {
            return vec!["the model has no outputs; name a tally or a resource, or call `record`".to_owned()];
        }
        let about = |scenario: ScenarioResults<'_>| {
            let outputs = self.outputs.iter().filter(|&output| output != LEFT_WAITING);
            let each = |output| sample_of(scenario.jobs().filter_map(|job| self.rows.value(job, output)));
            let samples: Vec<Sample<'_>> = outputs.map(|output| (output.as_str(), each(output))).collect();
            let succeeded = (scenario.replications() - scenario.failures().count()) as u64;
            let doubts =
                [all_equal(&samples, succeeded), stuck(scenario), patchy(&samples, succeeded), imprecise(scenario)];
            let name = excerpt(scenario.name());
            doubts.into_iter().flatten().map(move |doubt| format!("scenario `{name}`: {doubt}"))
        };
        self.scenarios().flat_map(about).collect()
    }
}

/// An output, and its values in a scenario's replications.
type Sample<'a> = (&'a str, Moments);

fn all_equal(samples: &[Sample<'_>], succeeded: u64) -> Option<String> {
    let repeated = samples.iter().any(|(_, sample)| sample.count() > 1);
    (repeated && samples.iter().all(|(_, sample)| sample.min() == sample.max())).then(|| {
        format!(
            "all {succeeded} replications gave equal results, so the intervals say nothing; a random model must draw \
             from this library's streams, and make them inside its function"
        )
    })
}

fn stuck(scenario: ScenarioResults<'_>) -> Option<String> {
    let jobs = scenario.jobs().filter(|&job| scenario.results.rows.value(job, LEFT_WAITING).is_some());
    let numbers = list(jobs.map(|job| (job.replication + 1).to_string()));
    (!numbers.is_empty()).then(|| {
        format!(
            "processes were left waiting with nothing to run, perhaps in a deadlock, in replication {numbers}; if \
             that is how the model ends, call `record({LEFT_WAITING:?}, None)`"
        )
    })
}

fn patchy(samples: &[Sample<'_>], succeeded: u64) -> Option<String> {
    let patchy = samples.iter().filter(|(_, sample)| (1..succeeded).contains(&sample.count()));
    let patchy = list(patchy.map(|(name, sample)| format!("`{}` in {}", excerpt(name), sample.count())));
    (!patchy.is_empty())
        .then(|| format!("some outputs have a value in only some of {succeeded} replications: {patchy}"))
}

fn imprecise(scenario: ScenarioResults<'_>) -> Option<String> {
    let Results { design, outputs, extents, .. } = scenario.results;
    let precision = design.precision.filter(|_| !extents[scenario.index].precise)?;
    let wide = |output: &&String| {
        let interval = ConfidenceInterval::student(&scenario.sample(output), design.confidence);
        interval.is_some_and(|interval| interval.radius() > precision * interval.centre().abs())
    };
    let wide = list(outputs.iter().filter(wide).map(|name| format!("`{}`", excerpt(name))));
    let detail = if wide.is_empty() { wide } else { format!("; still wider are {wide}") };
    Some(format!("{} replications did not reach the precision {precision}{detail}", scenario.replications()))
}
