//! What statistics say at one moment, as plain data.

use std::fmt;

use super::{Instant, Level, Moments, Number, Table};
use crate::engine::misuse;
use crate::error::SimResult;

/// The figures that a row can have: their names, and the headings of their columns.
const COLUMNS: [(&str, &str); 6] =
    [("count", "count"), ("mean", "mean"), ("std_dev", "std dev"), ("min", "min"), ("max", "max"), ("now", "now")];
const COUNT: usize = 0;
const MEAN: usize = 1;
const STD_DEV: usize = 2;
const MIN: usize = 3;
const MAX: usize = 4;
const NOW: usize = 5;

/// A snapshot of every named statistic of a simulation, in order of creation; [`statistics`](super::statistics)
/// takes it. It prints as a table.
#[derive(Clone, Debug, PartialEq)]
pub struct Statistics {
    time: f64,
    summaries: Vec<Summary>,
    /// The indices of the summaries, in the order of their names.
    by_name: Vec<usize>,
}

impl Statistics {
    pub(super) fn new(time: f64, summaries: Vec<Summary>) -> Self {
        let mut by_name: Vec<usize> = (0..summaries.len()).collect();
        by_name.sort_unstable_by_key(|&index| summaries[index].name());
        Self { time, summaries, by_name }
    }

    /// The simulated time of the snapshot.
    #[must_use]
    pub fn time(&self) -> f64 {
        self.time
    }

    /// One summary for each named thing. No two have the same name: the second `queue` is `queue #2`.
    #[must_use]
    pub fn summaries(&self) -> &[Summary] {
        &self.summaries
    }

    /// Every figure as (owner, figure, value), such as `("queue", "length.mean", Some(2.4))`. A figure that is not
    /// available yet is listed with `None`, so every run of a model lists the same figures.
    pub fn figures(&self) -> impl Iterator<Item = (&str, &str, Option<f64>)> {
        self.summaries.iter().flat_map(|owner| owner.figures().map(|(figure, value)| (owner.name(), figure, value)))
    }

    /// One figure, or `None` if it is not available or there is no such figure.
    #[must_use]
    pub fn get(&self, owner: &str, figure: &str) -> Option<f64> {
        self.of(owner)?.get(figure)
    }

    /// One figure that the caller counts on, so that a slip in a name cannot pass for a lack of data.
    ///
    /// # Errors
    /// `Misuse` if it is not available, or there is no such figure; the error then lists the names that there are.
    #[track_caller]
    pub fn require(&self, owner: &str, figure: &str) -> SimResult<f64> {
        let Some(summary) = self.of(owner) else {
            let owners: Vec<_> = self.summaries.iter().map(Summary::name).take(20).collect();
            return Err(misuse(format_args!("no statistic is named {owner:?}; the first names are {owners:?}")));
        };
        match summary.figures().find(|&(name, _)| name == figure) {
            Some((_, Some(value))) => Ok(value),
            Some((_, None)) => Err(misuse(format_args!("{owner:?} has too little data for its {figure:?}"))),
            None => {
                let figures: Vec<_> = summary.figures().map(|(name, _)| name).collect();
                Err(misuse(format_args!("{owner:?} has no figure {figure:?}, only {figures:?}")))
            }
        }
    }

    fn of(&self, owner: &str) -> Option<&Summary> {
        let found = self.by_name.binary_search_by_key(&owner, |&index| self.summaries[index].name());
        Some(&self.summaries[self.by_name[found.ok()?]])
    }

    pub(crate) fn table(&self) -> Table {
        table(&self.summaries)
    }
}

impl fmt::Display for Statistics {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        writeln!(f, "Statistics at time {}", Number(Some(self.time)))?;
        if self.summaries.is_empty() {
            return f.write_str("Nothing is listed: give a tally, a list or a resource a name with .named(\"…\").");
        }
        self.table().fmt(f)
    }
}

/// The figures of one tally, histogram, list or resource. It prints as a table.
#[derive(Clone, Debug, PartialEq)]
pub struct Summary {
    name: String,
    kind: &'static str,
    rows: Vec<Row>,
    buckets: Vec<(f64, u64)>,
    bucket_width: Option<f64>,
}

/// One measured quantity, such as a queue's length. The only quantity of a tally has no name of its own.
#[derive(Clone, Debug, PartialEq)]
struct Row {
    measure: String,
    figures: Vec<Figure>,
}

#[derive(Clone, Debug, PartialEq)]
struct Figure {
    name: String,
    column: usize,
    value: Option<f64>,
}

impl Summary {
    /// The name of the thing summarised.
    #[must_use]
    pub fn name(&self) -> &str {
        &self.name
    }

    /// What it is, in a word or two: `"tally"`, `"list"`, `"histogram"`…
    #[must_use]
    pub fn kind(&self) -> &str {
        self.kind
    }

    /// Its figures by name; `None` is "not available".
    pub fn figures(&self) -> impl Iterator<Item = (&str, Option<f64>)> {
        self.rows.iter().flat_map(|row| &row.figures).map(|figure| (figure.name.as_str(), figure.value))
    }

    /// One figure, or `None` if it is not available or there is no such figure.
    #[must_use]
    pub fn get(&self, figure: &str) -> Option<f64> {
        self.figures().find(|(name, _)| *name == figure)?.1
    }

    /// A histogram's buckets as (name, size), in ascending order. Other things have none.
    #[must_use]
    pub fn buckets(&self) -> &[(f64, u64)] {
        &self.buckets
    }

    /// The width of the buckets, if each stands for the range from its name upwards and not for one value.
    #[must_use]
    pub fn bucket_width(&self) -> Option<f64> {
        self.bucket_width
    }
}

/// Measures are named in snake case. Their figures are `measure.mean` and so on, or just `mean` if the name is empty.
impl Summary {
    /// A summary with no figures, which goes by its kind until it is named.
    pub(crate) fn new(kind: &'static str) -> Self {
        Self { name: kind.to_owned(), kind, rows: Vec::new(), buckets: Vec::new(), bucket_width: None }
    }

    pub(crate) fn named(mut self, name: Option<String>) -> Self {
        self.name = name.unwrap_or(self.name);
        self
    }

    /// Adds the `count`, `mean`, `std_dev`, `min` and `max` of observations.
    pub(crate) fn tally(self, measure: &str, sample: &Moments) -> Self {
        self.moments(measure, sample, sample.sample_deviation(), (COUNT, sample.weight()))
    }

    /// Adds the `mean`, `std_dev`, `min` and `max` of a level over time, and its value `now`.
    pub(crate) fn level(self, measure: &str, level: &Level, now: Instant) -> Self {
        let moments = level.until(now);
        self.moments(measure, &moments, moments.weighted_deviation(), (NOW, level.value()))
    }

    /// Adds one figure called `measure`, shown among the counts.
    pub(crate) fn count(self, measure: &str, count: u64) -> Self {
        self.single(measure, COUNT, Some(count as f64))
    }

    /// Adds one figure called `measure`, shown among the means.
    pub(crate) fn average(self, measure: &str, value: Option<f64>) -> Self {
        self.single(measure, MEAN, value)
    }

    pub(super) fn without(mut self, figure: &str) -> Self {
        self.rows.iter_mut().for_each(|row| row.figures.retain(|other| other.name != figure));
        self
    }

    pub(super) fn with_buckets(self, buckets: Vec<(f64, u64)>, bucket_width: Option<f64>) -> Self {
        Self { buckets, bucket_width, ..self }
    }

    fn single(mut self, measure: &str, column: usize, value: Option<f64>) -> Self {
        let figure = Figure { name: measure.to_owned(), column, value };
        self.rows.push(Row { measure: measure.to_owned(), figures: vec![figure] });
        self
    }

    fn moments(mut self, measure: &str, moments: &Moments, deviation: Option<f64>, other: (usize, f64)) -> Self {
        let mut values = [
            (other.0, Some(other.1)),
            (MEAN, moments.mean()),
            (STD_DEV, deviation),
            (MIN, moments.min()),
            (MAX, moments.max()),
        ];
        values.sort_by_key(|&(column, _)| column);
        let dot = if measure.is_empty() { "" } else { "." };
        let figure =
            |(column, value): (usize, _)| Figure { name: [measure, dot, COLUMNS[column].0].concat(), column, value };
        self.rows.push(Row { measure: measure.to_owned(), figures: values.map(figure).into() });
        self
    }
}

impl fmt::Display for Summary {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        table(std::slice::from_ref(self)).fmt(f)
    }
}

fn table(summaries: &[Summary]) -> Table {
    let mut table = Table::new(2, ["name", "measure"].into_iter().chain(COLUMNS.map(|(_, heading)| heading)));
    for summary in summaries {
        for (index, row) in summary.rows.iter().enumerate() {
            let mut cells: [String; COLUMNS.len()] = Default::default();
            for figure in &row.figures {
                cells[figure.column] = Number(figure.value).to_string();
            }
            let name = if index == 0 { summary.name.clone() } else { String::new() };
            table.row([name, row.measure.replace('_', " ")].into_iter().chain(cells));
        }
    }
    table
}
