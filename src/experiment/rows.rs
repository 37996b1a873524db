//! The results of the finished replications, kept small enough for millions of them.

use std::collections::{BTreeMap, HashMap, HashSet};

use super::refused;
use super::series::Curve;
use crate::error::SimResult;

const MAX_OUTPUTS: usize = 10_000;
/// The share of a figure by which two releases may round it differently.
const ROUNDING: f64 = 1e-9;

/// One replication of one scenario. Both indices are from 0; users see them from 1.
#[derive(Clone, Copy, Debug, PartialEq, Eq, PartialOrd, Ord)]
pub(super) struct Job {
    pub(super) scenario: usize,
    pub(super) replication: usize,
}

/// What a replication that succeeded gives. A value is NaN where the replication had nothing to measure.
#[derive(Clone, Debug, Default)]
pub(super) struct Figures {
    pub(super) names: Vec<String>,
    pub(super) values: Vec<f64>,
    pub(super) curves: Vec<(String, Curve)>,
}

/// A replication's figures, or the message of its failure.
pub(super) type Outcome = Result<Figures, String>;

/// Replications nearly always have the same outputs, so they share their names.
#[derive(Debug)]
struct Layout {
    names: Vec<String>,
    positions: HashMap<String, usize>,
}

#[derive(Debug)]
struct Row {
    layout: usize,
    values: Box<[f64]>,
}

#[derive(Debug, Default)]
pub(super) struct Rows {
    by_scenario: Vec<Vec<Option<Row>>>,
    layouts: Vec<Layout>,
    layout_of: HashMap<Vec<String>, usize>,
    every_name: HashSet<String>,
    pub(super) failures: BTreeMap<Job, String>,
    pub(super) curves: BTreeMap<Job, Vec<(String, Curve)>>,
}

impl Rows {
    pub(super) fn new(scenarios: usize) -> Rows {
        Rows { by_scenario: (0..scenarios).map(|_| Vec::new()).collect(), ..Rows::default() }
    }

    /// A success replaces a failure, and nothing replaces a success.
    pub(super) fn insert(&mut self, job: Job, outcome: Outcome) -> SimResult {
        if self.succeeded(job) {
            return Ok(());
        }
        match outcome {
            Ok(Figures { names, values, curves }) => {
                let layout = self.layout(names)?;
                let rows = &mut self.by_scenario[job.scenario];
                rows.resize_with(rows.len().max(job.replication + 1), || None);
                // A copy, because memory from a worker's arena would stay scattered among its freed blocks.
                rows[job.replication] = Some(Row { layout, values: values.as_slice().into() });
                self.failures.remove(&job);
                if !curves.is_empty() {
                    self.curves.insert(job, curves);
                }
            }
            Err(message) => drop(self.failures.insert(job, message)),
        }
        Ok(())
    }

    fn layout(&mut self, names: Vec<String>) -> SimResult<usize> {
        if let Some(&known) = self.layout_of.get(&names) {
            return Ok(known);
        }
        self.every_name.extend(names.iter().cloned());
        if self.every_name.len() > MAX_OUTPUTS {
            return Err(refused(format!(
                "the model has more than the limit of {MAX_OUTPUTS} outputs; name only the statistics that you study"
            )));
        }
        self.layouts.push(Layout { positions: names.iter().cloned().zip(0..).collect(), names: names.clone() });
        self.layout_of.insert(names, self.layouts.len() - 1);
        Ok(self.layouts.len() - 1)
    }

    fn row(&self, job: Job) -> Option<&Row> {
        self.by_scenario[job.scenario].get(job.replication)?.as_ref()
    }

    pub(super) fn succeeded(&self, job: Job) -> bool {
        self.row(job).is_some()
    }

    pub(super) fn finished(&self, job: Job) -> bool {
        self.succeeded(job) || self.failures.contains_key(&job)
    }

    /// The names of a replication's outputs; none if it has not succeeded.
    pub(super) fn names(&self, job: Job) -> &[String] {
        self.row(job).map_or(&[], |row| &self.layouts[row.layout].names)
    }

    pub(super) fn value(&self, job: Job, output: &str) -> Option<f64> {
        let row = self.row(job)?;
        Some(row.values[*self.layouts[row.layout].positions.get(output)?]).filter(|value| !value.is_nan())
    }

    /// The mean over `group` replications from `first`, if all of them have the output: one independent observation.
    pub(super) fn observation(&self, first: Job, group: usize, output: &str) -> Option<f64> {
        let member = |offset| self.value(Job { replication: first.replication + offset, ..first }, output);
        (0..group).map(member).sum::<Option<f64>>().map(|sum| sum / group as f64)
    }

    /// The outputs of `jobs`, in the order in which they first appear there.
    pub(super) fn outputs(&self, jobs: impl Iterator<Item = Job>) -> Vec<String> {
        let mut met = vec![false; self.layouts.len()];
        let mut named = HashSet::new();
        let layouts = jobs.filter_map(|job| self.row(job)).map(|row| row.layout);
        let new_layouts = layouts.filter(|&layout| !std::mem::replace(&mut met[layout], true));
        new_layouts.flat_map(|layout| &self.layouts[layout].names).filter(|&name| named.insert(name)).cloned().collect()
    }

    /// Whether `figures` are, bit for bit, what is stored for `job`.
    pub(super) fn agree(&self, job: Job, figures: &Figures) -> bool {
        let same = |(a, b): (&f64, &f64)| a == b || (a.is_nan() && b.is_nan());
        self.names(job) == figures.names
            && self.row(job).is_some_and(|row| row.values.iter().zip(&figures.values).all(same))
    }

    /// Whether `figures` are what another release has stored for `job`, but for rounding and for further figures of the
    /// same statistics.
    pub(super) fn agree_across_releases(&self, job: Job, figures: &Figures) -> bool {
        let Some(row) = self.row(job) else { return false };
        let Layout { names, positions } = &self.layouts[row.layout];
        let owners: HashSet<&str> = names.iter().filter_map(|name| Some(name.split_once('.')?.0)).collect();
        let close = |a: f64, b: f64| (a - b).abs() <= ROUNDING * b.abs() || (a.is_nan() && b.is_nan());
        let fits = |(name, &value): (&String, &f64)| match positions.get(name) {
            Some(&position) => close(row.values[position], value),
            None => name.split_once('.').is_some_and(|(owner, _)| owners.contains(owner)),
        };
        let given: HashSet<&String> = figures.names.iter().collect();
        names.iter().all(|name| given.contains(name)) && figures.names.iter().zip(&figures.values).all(fits)
    }
}
