//! Which replication runs next, and where each scenario stops.
//!
//! A scenario stops at the first number of replications that reaches the precision, judged in the order of their
//! numbers. What the workers have finished beyond that is ignored, so their timing changes no result.

use std::collections::{BTreeMap, VecDeque};

use super::design::Design;
use super::outputs::{self, LEFT_WAITING};
use super::refused;
use super::rows::{Job, Rows};
use super::shard::Shard;
use crate::error::SimResult;
use crate::stats::{ConfidenceInterval, Moments};

/// How far a study has come. Under a precision, `total` is an estimate.
#[derive(Clone, Copy, Debug, Default)]
pub(super) struct Progress {
    pub(super) done: usize,
    pub(super) total: usize,
    pub(super) failed: usize,
}

/// Where a scenario has stopped.
#[derive(Clone, Copy, Debug)]
pub(super) struct ScenarioEnd {
    pub(super) replications: usize,
    /// False if a precision was asked for and not reached.
    pub(super) precise: bool,
}

/// Says which replications are wanted.
pub(super) trait JobSource {
    /// One that `rows` lacks. After `None` it is asked again whenever a job has finished.
    fn next_job(&mut self, rows: &Rows) -> Option<Job>;
    /// Takes note of a job that is now in `rows`.
    fn finished(&mut self, job: Job, rows: &Rows) -> SimResult<Progress>;
}

pub(super) struct Plan<'a> {
    design: &'a Design,
    shard: Shard,
    states: Vec<ScenarioState>,
    /// The scenarios that may have more to hand out. They take turns, so that the time left can be told early.
    open: VecDeque<usize>,
    pub(super) progress: Progress,
}

/// How far one scenario has come, and where it will stop.
struct ScenarioState {
    next: usize,
    end: ScenarioEnd,
    /// The replications that `samples` covers.
    judged: usize,
    failed: usize,
    expected: usize,
    samples: BTreeMap<String, Moments>,
}

impl<'a> Plan<'a> {
    /// The plan for what `rows` lacks of `shard`.
    pub(super) fn new(design: &'a Design, shard: Shard, rows: &Rows) -> SimResult<Plan<'a>> {
        let scenarios = 0..design.scenarios.len();
        let state = |_| ScenarioState {
            next: 0,
            end: ScenarioEnd { replications: design.limit(), precise: design.precision.is_none() },
            judged: 0,
            failed: 0,
            expected: design.replications,
            samples: BTreeMap::new(),
        };
        let (states, open) = (scenarios.clone().map(state).collect(), scenarios.clone().collect());
        let mut plan = Plan { design, shard, states, open, progress: Progress::default() };
        for scenario in scenarios {
            let jobs = (0..design.replications).map(|replication| Job { scenario, replication });
            for job in jobs.filter(|&job| shard.owner(job, design.scenarios.len()) == shard) {
                plan.progress.total += 1;
                plan.progress.done += usize::from(design.precision.is_none() && rows.finished(job));
            }
            plan.judge(scenario, rows)?;
        }
        plan.follow_with_baseline();
        Ok(plan)
    }

    pub(super) fn ends(&self) -> Vec<ScenarioEnd> {
        self.states.iter().map(|state| state.end).collect()
    }

    /// Under a precision, goes through a scenario's newly finished replications as far as they have no gap.
    fn judge(&mut self, scenario: usize, rows: &Rows) -> SimResult {
        let (design, state) = (self.design, &mut self.states[scenario]);
        let Some(precision) = design.precision else { return Ok(()) };
        let is_paired = design.differences_within.is_some();
        if is_paired && scenario == 0 {
            return Ok(());
        }
        let before = (state.judged, state.expected);
        while state.judged < state.end.replications {
            let first = Job { scenario, replication: state.judged };
            let (mut finished, mut succeeded) = (true, true);
            for scenario in [scenario, if is_paired { 0 } else { scenario }] {
                for replication in first.replication..first.replication + design.group() {
                    finished &= rows.finished(Job { scenario, replication });
                    succeeded &= rows.succeeded(Job { scenario, replication });
                }
            }
            if !finished {
                break;
            }
            state.judged += design.group();
            state.failed += usize::from(!succeeded) * design.group();
            for output in rows.names(first).iter().filter(|&output| output != LEFT_WAITING) {
                let sample = state.samples.entry(output.clone()).or_default();
                let observation = |scenario| rows.observation(Job { scenario, ..first }, design.group(), output);
                if let Some(value) = observation(scenario)
                    && let Some(baseline) = if is_paired { observation(0) } else { Some(0.0) }
                {
                    sample.add(if is_paired { difference(value, baseline) } else { value });
                }
            }
            if state.judged >= design.replications {
                state.decide(design, precision)?;
            }
        }
        self.progress.done += state.judged - before.0;
        self.progress.total = self.progress.total + state.expected - before.1;
        Ok(())
    }

    /// Under a precision of differences, the first scenario goes as far as the furthest of the others.
    fn follow_with_baseline(&mut self) {
        if self.design.differences_within.is_none() {
            return;
        }
        let (mut judged, mut expected, mut replications) = (0, 0, 0);
        for state in &self.states[1..] {
            (judged, expected) = (judged.max(state.judged), expected.max(state.expected));
            replications = replications.max(state.end.replications);
        }
        let baseline = &mut self.states[0];
        self.progress.done += judged - baseline.judged;
        self.progress.total = self.progress.total + expected - baseline.expected;
        (baseline.judged, baseline.expected) = (judged, expected);
        baseline.end = ScenarioEnd { replications, precise: true };
    }
}

impl JobSource for Plan<'_> {
    fn next_job(&mut self, rows: &Rows) -> Option<Job> {
        loop {
            let scenario = self.open.pop_front()?;
            let state = &mut self.states[scenario];
            let jobs = (state.next..state.end.replications).map(|replication| Job { scenario, replication });
            let mut own = jobs.filter(|&job| self.shard.owner(job, self.design.scenarios.len()) == self.shard);
            if let Some(job) = own.find(|&job| !rows.finished(job)) {
                state.next = job.replication + 1;
                self.open.push_back(scenario);
                return Some(job);
            }
        }
    }

    fn finished(&mut self, job: Job, rows: &Rows) -> SimResult<Progress> {
        self.progress.failed += usize::from(!rows.succeeded(job));
        self.progress.done += usize::from(self.design.precision.is_none());
        self.judge(job.scenario, rows)?;
        if self.design.differences_within.is_some() {
            for scenario in 1..if job.scenario == 0 { self.states.len() } else { 0 } {
                self.judge(scenario, rows)?;
            }
            let state = &self.states[job.scenario];
            if job.scenario == 0 || state.judged == state.end.replications {
                self.follow_with_baseline();
            }
        }
        Ok(self.progress)
    }
}

impl ScenarioState {
    fn decide(&mut self, design: &Design, precision: f64) -> SimResult {
        // A model that keeps failing would otherwise run on to the limit.
        let keeps_failing = self.failed >= design.replications;
        let shortfall = if keeps_failing { f64::INFINITY } else { self.widest(design)? / precision };
        self.end.precise = shortfall <= 1.0;
        if self.end.precise || keeps_failing {
            self.end.replications = self.judged;
        }
        // An interval narrows with the root of the number of replications.
        let needed = (self.judged as f64 * shortfall * shortfall) as usize;
        self.expected = needed.max(self.judged + 1).min(self.end.replications);
        Ok(())
    }

    /// The greatest half-width, relative to its mean, among the outputs that must reach the precision.
    fn widest(&self, design: &Design) -> SimResult<f64> {
        let known: Vec<&String> = self.samples.keys().collect();
        let watched = if design.precision_of.is_empty() {
            outputs::default_precision_outputs(known.into_iter().filter(|&output| self.samples[output].count() > 0))
        } else {
            let mut chosen = Vec::new();
            for name in &design.precision_of {
                chosen.push(known[outputs::find(&known, name).map_err(refused)?]);
            }
            chosen
        };
        let mut widest = 0.0;
        for output in watched {
            widest = f64::max(widest, relative_width(&self.samples[output], design));
        }
        Ok(widest)
    }
}

/// A paired difference. One that is only rounding is 0, or it could never reach a precision.
pub(super) fn difference(value: f64, baseline: f64) -> f64 {
    if (value - baseline).abs() < 1e-12 * baseline.abs() { 0.0 } else { value - baseline }
}

/// The half-width over the mean, or over the size at which a half-width that is enough just reaches the precision. It is
/// infinite where there is no interval, or its arithmetic has overflowed.
pub(super) fn relative_width(sample: &Moments, design: &Design) -> f64 {
    let least = design.differences_within.unwrap_or(0.0) / design.precision.unwrap_or(1.0);
    match ConfidenceInterval::student(sample, design.confidence) {
        Some(interval) if interval.half_width() == 0.0 => 0.0,
        Some(interval) if interval.half_width().is_finite() => {
            interval.half_width() / interval.centre().abs().max(least)
        }
        _ => f64::INFINITY,
    }
}
