//! The results of the finished replications, kept small enough for millions of them.

use std::collections::{BTreeMap, HashMap, HashSet};
use std::hash::BuildHasher;

use super::outputs::is_note;
use super::refused;
use crate::error::SimResult;
use crate::stats::series::Curve;

/// Those of about 160,000 named resources.
const MAX_OUTPUTS: usize = 5_000_000;
/// The share of a figure by which two releases may round it differently.
const ROUNDING: f64 = 1e-9;

/// One replication of one scenario. Both indices are from 0; users see them from 1.
#[derive(Clone, Copy, Debug, PartialEq, Eq, PartialOrd, Ord)]
pub(super) struct Job {
    pub(super) scenario: usize,
    pub(super) replication: usize,
}

/// What a replication that succeeded gives: its outputs, and then its [notes](is_note). A value is NaN
/// where the replication had nothing to measure.
#[derive(Clone, Debug, Default)]
pub(super) struct Figures {
    pub(super) names: Vec<String>,
    pub(super) values: Vec<f64>,
    pub(super) curves: Vec<(String, Curve)>,
}

impl Figures {
    pub(super) fn without_notes(mut self) -> Figures {
        self.names.truncate(count_outputs(&self.names));
        self.values.truncate(self.names.len());
        self
    }
}

fn count_outputs(names: &[String]) -> usize {
    names.len() - names.iter().rev().take_while(|name| is_note(name)).count()
}

/// A replication's figures, or the message of its failure.
pub(super) type Outcome = Result<Figures, String>;

/// Replications nearly always have the same outputs, so they share their names.
#[derive(Debug)]
struct Layout {
    names: Vec<String>,
    /// How many of them are outputs. The rest are notes.
    outputs: usize,
    /// For each name, its number in [`Rows::numbers`] and its position in `names`. Sorted by the number.
    positions: Vec<(u32, u32)>,
}

impl Layout {
    fn position(&self, number: u32) -> Option<usize> {
        // In the first layout, and in all that begin like it, a name's number is its position.
        if self.positions.get(number as usize) == Some(&(number, number)) {
            return Some(number as usize);
        }
        let found = self.positions.binary_search_by_key(&number, |&(number, _)| number).ok()?;
        Some(self.positions[found].1 as usize)
    }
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
    /// The layouts whose names have a hash. The hash decides no order.
    layouts_by_hash: HashMap<u64, Vec<usize>>,
    /// Every name, numbered in the order in which it came.
    numbers: HashMap<String, u32>,
    pub(super) failures: BTreeMap<Job, String>,
    pub(super) curves: BTreeMap<Job, Vec<(String, Curve)>>,
}

impl Rows {
    pub(super) fn new(scenarios: usize) -> Rows {
        Rows { by_scenario: (0..scenarios).map(|_| Vec::new()).collect(), ..Rows::default() }
    }

    pub(super) fn add_scenario(&mut self) {
        self.by_scenario.push(Vec::new());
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
        let alike = self.layouts_by_hash.entry(self.numbers.hasher().hash_one(&names)).or_default();
        if let Some(&known) = alike.iter().find(|&&layout| self.layouts[layout].names == names) {
            return Ok(known);
        }
        let mut positions = Vec::with_capacity(names.len());
        for (name, position) in names.iter().zip(0..) {
            let next = self.numbers.len() as u32;
            positions.push((*self.numbers.entry(name.clone()).or_insert(next), position));
            if self.numbers.len() > MAX_OUTPUTS {
                return Err(refused(format!(
                    "the model has more than the limit of {MAX_OUTPUTS} outputs; name only the statistics that you study"
                )));
            }
        }
        positions.sort_unstable();
        alike.push(self.layouts.len());
        self.layouts.push(Layout { outputs: count_outputs(&names), names, positions });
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
        let Some(row) = self.row(job) else { return &[] };
        let Layout { names, outputs, .. } = &self.layouts[row.layout];
        &names[..*outputs]
    }

    /// Finds an output or a note once, for any number of replications.
    pub(super) fn column(&self, name: &str) -> OutputColumn<'_> {
        OutputColumn { rows: self, number: self.numbers.get(name).copied() }
    }

    pub(super) fn value(&self, job: Job, output: &str) -> Option<f64> {
        self.column(output).value(job)
    }

    pub(super) fn observation(&self, first: Job, group: usize, output: &str) -> Option<f64> {
        self.column(output).observation(first, group)
    }

    /// The outputs of `jobs` and their notes, in the order in which they first appear there.
    pub(super) fn outputs_and_notes(&self, jobs: &mut dyn Iterator<Item = Job>) -> (Vec<String>, Vec<String>) {
        let (mut met, mut named) = (vec![false; self.layouts.len()], vec![false; self.numbers.len()]);
        let (mut outputs, mut notes) = (Vec::new(), Vec::new());
        for job in jobs {
            let Some(row) = self.row(job) else { continue };
            if std::mem::replace(&mut met[row.layout], true) {
                continue;
            }
            let layout = &self.layouts[row.layout];
            for (position, name) in layout.names.iter().enumerate() {
                if !std::mem::replace(&mut named[self.numbers[name] as usize], true) {
                    if position < layout.outputs { &mut outputs } else { &mut notes }.push(name.clone());
                }
            }
        }
        (outputs, notes)
    }

    /// Whether `figures` are, bit for bit, what is stored for `job`.
    pub(super) fn agree(&self, job: Job, figures: &Figures) -> bool {
        let same = |(a, b): (&f64, &f64)| a == b || (a.is_nan() && b.is_nan());
        let Some(row) = self.row(job) else { return false };
        self.layouts[row.layout].names == figures.names && row.values.iter().zip(&figures.values).all(same)
    }

    /// Whether `figures` are what another release has stored for `job`, but for rounding and for further figures of the
    /// same statistics.
    pub(super) fn agree_across_releases(&self, job: Job, figures: &Figures) -> bool {
        let Some(row) = self.row(job) else { return false };
        let (layout, names) = (&self.layouts[row.layout], self.names(job));
        let owners: HashSet<&str> = names.iter().filter_map(|name| Some(name.split_once('.')?.0)).collect();
        let close = |a: f64, b: f64| (a - b).abs() <= ROUNDING * b.abs() || (a.is_nan() && b.is_nan());
        let fits = |(name, &value): (&String, &f64)| match self.numbers.get(name).and_then(|&n| layout.position(n)) {
            _ if is_note(name) => true,
            Some(position) => close(row.values[position], value),
            None => name.split_once('.').is_some_and(|(owner, _)| owners.contains(owner)),
        };
        let given: HashSet<&String> = figures.names.iter().collect();
        names.iter().all(|name| given.contains(name)) && figures.names.iter().zip(&figures.values).all(fits)
    }
}

/// One output or note, in every replication.
#[derive(Clone, Copy)]
pub(super) struct OutputColumn<'a> {
    rows: &'a Rows,
    number: Option<u32>,
}

impl OutputColumn<'_> {
    pub(super) fn value(self, job: Job) -> Option<f64> {
        let row = self.rows.row(job)?;
        Some(row.values[self.rows.layouts[row.layout].position(self.number?)?]).filter(|value| !value.is_nan())
    }

    /// The mean over `group` replications from `first`, one or an antithetic pair: one independent observation.
    pub(super) fn observation(self, first: Job, group: usize) -> Option<f64> {
        let last = Job { replication: first.replication + group - 1, ..first };
        Some(self.value(first)?.midpoint(self.value(last)?))
    }
}
