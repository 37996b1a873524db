//! The results of the finished replications, kept small enough for millions of them.

use std::collections::{HashMap, HashSet};
use std::hash::BuildHasher;

use super::outputs::is_note;
use super::refused;
use crate::error::SimResult;
use crate::sort::sort_by;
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
    /// What it has measured by group, in its stored form, if that was asked for.
    pub(super) groups: Option<String>,
}

impl Figures {
    pub(super) fn push(&mut self, name: String, value: f64) {
        self.names.push(name);
        self.values.push(value);
    }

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
enum Row {
    Unfinished,
    Failed(Box<str>),
    Succeeded { layout: u32, values: Box<[f64]> },
}

#[derive(Debug, Default)]
pub(super) struct Rows {
    /// The first replication that has a row, and the rows from there on. A search runs a design for only a few, which
    /// may have high numbers.
    by_scenario: Vec<(usize, Vec<Row>)>,
    layouts: Vec<Layout>,
    /// The layouts whose names have a hash. The hash decides no order.
    layouts_by_hash: HashMap<u64, Vec<usize>>,
    /// Every name, numbered in the order in which it came.
    numbers: HashMap<String, u32>,
    /// Sorted. Only the few replications that make Welch's plot have any.
    pub(super) curves: Vec<(Job, Vec<(String, Curve)>)>,
    /// By scenario and replication.
    groups: HashMap<(usize, usize), Box<str>>,
}

impl Rows {
    pub(super) fn new(scenarios: usize) -> Rows {
        Rows { by_scenario: (0..scenarios).map(|_| (0, Vec::new())).collect(), ..Rows::default() }
    }

    pub(super) fn add_scenario(&mut self) {
        self.by_scenario.push((0, Vec::new()));
    }

    /// A success replaces a failure, and nothing replaces a success.
    pub(super) fn insert(&mut self, job: Job, outcome: Outcome) -> SimResult {
        if self.succeeded(job) {
            return Ok(());
        }
        let row = match outcome {
            Ok(Figures { names, values, curves, groups }) => {
                // A copy, because memory from a worker's arena would stay scattered among its freed blocks.
                let row = Row::Succeeded { layout: self.layout(names)? as u32, values: values.as_slice().into() };
                if !curves.is_empty() {
                    self.curves.insert(self.curves_position(job), (job, curves));
                }
                if let Some(groups) = groups {
                    self.groups.insert((job.scenario, job.replication), groups.as_str().into());
                }
                row
            }
            Err(message) => Row::Failed(message.into()),
        };
        let (first, rows) = &mut self.by_scenario[job.scenario];
        if rows.is_empty() {
            *first = job.replication;
        } else if job.replication < *first {
            // At least doubling keeps the cost linear, in whatever order they come.
            let added = (*first - job.replication).max(rows.len()).min(*first);
            rows.resize_with(rows.len() + added, || Row::Unfinished);
            rows.rotate_right(added);
            *first -= added;
        }
        while rows.len() <= job.replication - *first {
            rows.push(Row::Unfinished);
        }
        rows[job.replication - *first] = row;
        Ok(())
    }

    pub(super) fn forget_failures(&mut self) {
        for (_, rows) in &mut self.by_scenario {
            for row in rows {
                if let Row::Failed(_) = row {
                    *row = Row::Unfinished;
                }
            }
        }
    }

    fn layout(&mut self, names: Vec<String>) -> SimResult<usize> {
        if self.layouts.last().is_some_and(|last| last.names == names) {
            return Ok(self.layouts.len() - 1);
        }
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
        sort_by(&mut positions, Ord::cmp);
        alike.push(self.layouts.len());
        self.layouts.push(Layout { outputs: count_outputs(&names), names, positions });
        Ok(self.layouts.len() - 1)
    }

    fn row(&self, job: Job) -> &Row {
        let (first, rows) = &self.by_scenario[job.scenario];
        rows.get(job.replication.wrapping_sub(*first)).unwrap_or(&Row::Unfinished)
    }

    /// The layout's index and the values of a replication that has succeeded.
    fn success(&self, job: Job) -> Option<(usize, &[f64])> {
        if let Row::Succeeded { layout, values } = self.row(job) { Some((*layout as usize, values)) } else { None }
    }

    /// A copy of what a finished replication gave, without its curves.
    #[cfg(feature = "analysis")]
    pub(super) fn outcome(&self, job: Job) -> Outcome {
        let (layout, values) = self.success(job).ok_or_else(|| self.failure(job).unwrap_or_default().to_owned())?;
        let (names, groups) = (self.layouts[layout].names.clone(), self.groups_of(job).map(str::to_owned));
        Ok(Figures { names, values: values.to_vec(), groups, ..Figures::default() })
    }

    pub(super) fn failure(&self, job: Job) -> Option<&str> {
        if let Row::Failed(message) = self.row(job) { Some(message) } else { None }
    }

    pub(super) fn succeeded(&self, job: Job) -> bool {
        self.success(job).is_some()
    }

    pub(super) fn finished(&self, job: Job) -> bool {
        !matches!(self.row(job), Row::Unfinished)
    }

    fn curves_position(&self, job: Job) -> usize {
        self.curves.partition_point(|(earlier, _)| *earlier < job)
    }

    pub(super) fn curves_of(&self, job: Job) -> &[(String, Curve)] {
        match self.curves.get(self.curves_position(job)) {
            Some((found, curves)) if *found == job => curves,
            _ => &[],
        }
    }

    pub(super) fn groups_of(&self, job: Job) -> Option<&str> {
        self.groups.get(&(job.scenario, job.replication)).map(|groups| &**groups)
    }

    /// The names of a replication's outputs; none if it has not succeeded.
    pub(super) fn names(&self, job: Job) -> &[String] {
        let Some((layout, _)) = self.success(job) else { return &[] };
        let Layout { names, outputs, .. } = &self.layouts[layout];
        &names[..*outputs]
    }

    pub(super) fn has(&self, name: &str) -> bool {
        self.numbers.contains_key(name)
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
            let Some((layout, _)) = self.success(job) else { continue };
            if std::mem::replace(&mut met[layout], true) {
                continue;
            }
            let layout = &self.layouts[layout];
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
        let Some((layout, values)) = self.success(job) else { return false };
        self.layouts[layout].names == figures.names
            && values.iter().zip(&figures.values).all(same)
            && self.groups_of(job) == figures.groups.as_deref()
    }

    /// Whether `figures` are what another release has stored for `job`, but for rounding and for further figures of the
    /// same statistics.
    pub(super) fn agree_across_releases(&self, job: Job, figures: &Figures) -> bool {
        let Some((layout, values)) = self.success(job) else { return false };
        let (layout, names) = (&self.layouts[layout], self.names(job));
        let (mut owners, mut given) = (HashSet::new(), HashSet::new());
        for name in names {
            if let Some((owner, _)) = name.split_once('.') {
                owners.insert(owner);
            }
        }
        let close = |a: f64, b: f64| (a - b).abs() <= ROUNDING * b.abs() || (a.is_nan() && b.is_nan());
        for (name, &value) in figures.names.iter().zip(&figures.values) {
            let fits = match self.numbers.get(name).and_then(|&number| layout.position(number)) {
                Some(position) => close(values[position], value),
                None => name.split_once('.').is_some_and(|(owner, _)| owners.contains(owner)),
            };
            if !fits && !is_note(name) {
                return false;
            }
            given.insert(name.as_str());
        }
        names.iter().all(|name| given.contains(name.as_str()))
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
        let (layout, values) = self.rows.success(job)?;
        Some(values[self.rows.layouts[layout].position(self.number?)?]).filter(|value| !value.is_nan())
    }

    /// The mean over `group` replications from `first`, one or an antithetic pair: one independent observation.
    pub(super) fn observation(self, first: Job, group: usize) -> Option<f64> {
        let last = Job { replication: first.replication + group - 1, ..first };
        Some(self.value(first)?.midpoint(self.value(last)?))
    }
}
