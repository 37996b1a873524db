//! Finds rows of totals: those that are labelled unlike their neighbours and sum them up.
//!
//! Either sign alone is too little. Ids go missing and people are called Max, and in 3, 4, 7 the last is a sum by chance.
//! So [`LabelClassifier`](super::LabelClassifier) picks out the rows whose label stands out, and [`TotalsDetector`] does their arithmetic.

use super::labels::Label;

pub(crate) const ROW_OF_TOTALS: &str = "this looks like a row of totals; remove it, or label it as the other rows are";

/// With more values than this, one of them is a mean or an extreme of its neighbours by chance.
const LONG: usize = 20;

/// A row whose label stands out.
struct Candidate {
    /// Its place among the values.
    index: usize,
    line: u64,
    label: Label,
    /// The worth of its last digit.
    unit: f64,
}

impl Candidate {
    /// Whether its `value` is `exact`, rounded. Halves go up; among decimals, which are inexact in binary, either way.
    fn shows(&self, exact: f64, value: f64) -> bool {
        let half = self.unit / 2.0 * if self.unit < 1.0 || value > exact { 1.001 } else { 0.999 };
        (value - exact).abs() <= half + 1e-12 * value.abs()
    }
}

/// The values of one column, with the rows that might sum up the others.
#[derive(Default)]
pub(crate) struct TotalsDetector {
    pub(crate) values: Vec<f64>,
    candidates: Vec<Candidate>,
}

/// What a row is to some others, from the likeliest to be chance to the least likely.
#[derive(Clone, Copy, PartialEq, Eq, PartialOrd, Ord)]
enum Relation {
    None,
    MeanOrExtreme,
    /// The mean of five or more, to three digits; or an extreme that only one of many values reaches.
    RareMeanOrExtreme,
    Sum,
    /// The sum of five or more.
    LongSum,
}

/// Counts of the candidates that have one kind of label.
#[derive(Default)]
struct Score {
    rows: usize,
    fitting: usize,
    /// Those that are unlikely to fit by chance.
    exact: usize,
    at_edge: usize,
    /// Those that end a run of plain rows, and how many of them are its mean, its least and its greatest value.
    ends: usize,
    ends_by_figure: [usize; 3],
}

/// What a candidate is to the other rows.
struct Finding<'a> {
    candidate: &'a Candidate,
    relation: Relation,
    /// Whether all plain rows are on one side of it.
    at_edge: bool,
    /// If it ends a run of plain rows, whether it is the run's mean, least and greatest value.
    of_run: Option<[bool; 3]>,
}

impl TotalsDetector {
    /// Adds a value, which `number` spells as in Rust.
    pub(crate) fn add(&mut self, line: u64, label: Option<Label>, value: f64, number: &str) {
        if let Some(label) = label {
            let (digits, exponent) = number.split_once(['e', 'E']).unwrap_or((number, "0"));
            let decimals = digits.split_once('.').map_or(0, |(_, fraction)| fraction.len());
            let unit = 10f64.powf(exponent.parse().unwrap_or(0.0) - decimals as f64);
            self.candidates.push(Candidate { index: self.values.len(), line, label, unit });
        }
        self.values.push(value);
    }

    /// The lines of the rows of totals, in order. With `sums_only`, means and extremes are data.
    pub(crate) fn lines(&self, sums_only: bool) -> Vec<u64> {
        let findings = self.findings();
        // Where ids are often missing, some of those rows fit by chance. Of subtotals, most fit.
        let mut scores: [Score; Label::Certain as usize + 1] = Default::default();
        for &Finding { candidate, relation, at_edge, of_run } in &findings {
            let score = &mut scores[candidate.label as usize];
            score.rows += 1;
            score.fitting += usize::from(relation != Relation::None);
            score.exact += usize::from(relation > Relation::MeanOrExtreme);
            score.at_edge += usize::from(at_edge);
            score.ends += usize::from(of_run.is_some());
            for (count, fits) in score.ends_by_figure.iter_mut().zip(of_run.unwrap_or_default()) {
                *count += usize::from(fits);
            }
        }
        let mut lines = Vec::new();
        for Finding { candidate, relation, at_edge, .. } in findings {
            let score = &scores[candidate.label as usize];
            let ends_agree = score.at_edge > 0 && score.ends > 1 && score.ends_by_figure.contains(&score.ends);
            let is_total = match relation {
                _ if candidate.label == Label::Certain => true,
                Relation::None => false,
                _ if relation < Relation::Sum && (sums_only || candidate.label == Label::Rare) => false,
                Relation::RareMeanOrExtreme | Relation::LongSum if at_edge => true,
                _ if score.at_edge == score.rows || ends_agree => true,
                _ if self.values.len() <= LONG => 2 * score.fitting >= score.rows,
                Relation::MeanOrExtreme => false,
                _ => 2 * score.exact >= score.rows,
            };
            if is_total {
                lines.push(candidate.line);
            }
        }
        lines
    }

    fn findings(&self) -> Vec<Finding<'_>> {
        if self.candidates.is_empty() {
            return Vec::new();
        }
        // The runs of plain rows between the candidates, each with its start.
        let (mut runs, mut plain, mut start) = (Vec::new(), Vec::new(), 0);
        for end in self.candidates.iter().map(|candidate| candidate.index).chain([self.values.len()]) {
            if start < end {
                runs.push((start, Aggregates::of(self.values[start..end].to_vec())));
                plain.extend(&self.values[start..end]);
            }
            start = end + 1;
        }
        let (plain, whole_sum) = (Aggregates::of(plain), self.values.iter().sum::<f64>());
        let (mut findings, mut sum_above, mut summed) = (Vec::new(), 0.0, 0);
        for candidate in &self.candidates {
            let value = self.values[candidate.index];
            sum_above += self.values[summed..candidate.index].iter().sum::<f64>();
            summed = candidate.index;
            let next = runs.partition_point(|&(start, _)| start < candidate.index);
            let neighbours = &runs[next.saturating_sub(1)..runs.len().min(next + 1)];
            let mut relation = plain.relation(value, candidate);
            for (_, run) in neighbours {
                relation = relation.max(run.relation(value, candidate));
            }
            // Some of the other candidates may be data.
            for (count, sum) in [(candidate.index, sum_above), (self.values.len() - 1, whole_sum - value)] {
                relation = relation.max(sum_relation(count, sum, value, candidate));
            }
            // The subtotal of a single row speaks neither for nor against the others.
            let repeats = neighbours.iter().any(|(_, run)| run.count == 1 && run.sum == value);
            if relation != Relation::None || !repeats || candidate.label == Label::Certain {
                let ended = neighbours.iter().find(|(start, run)| start + run.count == candidate.index);
                let of_run = ended.map(|(_, run)| run.shown_by(value, candidate));
                findings.push(Finding { candidate, relation, at_edge: (next == 0) != (next == runs.len()), of_run });
            }
        }
        findings
    }
}

/// What a row of totals might say of some values.
struct Aggregates {
    count: usize,
    sum: f64,
    min: f64,
    median: f64,
    max: f64,
    /// The second least and the second greatest.
    inner: (f64, f64),
}

impl Aggregates {
    fn of(mut values: Vec<f64>) -> Aggregates {
        values.sort_unstable_by(f64::total_cmp);
        let (count, at) = (values.len(), |index: usize| values.get(index).copied().unwrap_or(f64::NAN));
        let median = at(count.saturating_sub(1) / 2).midpoint(at(count / 2));
        let inner = (at(1), at(count.saturating_sub(2)));
        Aggregates { count, sum: values.iter().sum(), min: at(0), median, max: at(count.saturating_sub(1)), inner }
    }

    fn shown_by(&self, value: f64, candidate: &Candidate) -> [bool; 3] {
        [self.sum / self.count as f64, self.min, self.max].map(|exact| candidate.shows(exact, value))
    }

    fn relation(&self, value: f64, candidate: &Candidate) -> Relation {
        let named = candidate.label == Label::Word;
        let fits = self.shown_by(value, candidate).contains(&true) || (named && candidate.shows(self.median, value));
        let lone = (value == self.min && value < self.inner.0) || (value == self.max && value > self.inner.1);
        let other = if lone && self.count > LONG {
            Relation::RareMeanOrExtreme
        } else if fits && self.count > 1 && (named || self.min < self.max) {
            Relation::MeanOrExtreme
        } else {
            Relation::None
        };
        other.max(sum_relation(self.count, self.sum, value, candidate))
    }
}

/// What `value` is to `count` others that add up to `sum`.
fn sum_relation(count: usize, sum: f64, value: f64, candidate: &Candidate) -> Relation {
    // A spreadsheet adds the exact values and saves the rounded ones. A few whole numbers are taken to be exact.
    let units = if candidate.unit < 1.0 || count >= 10 { (count as f64).sqrt() } else { 0.5 };
    let fits = (value - sum).abs() <= (units * candidate.unit).min(0.06 * value.abs()) + 1e-9 * value.abs();
    let fewest = if candidate.label == Label::Rare { 3 } else { 2 };
    if fits && count >= fewest && (value != 0.0 || candidate.label == Label::Word) {
        if count < 5 { Relation::Sum } else { Relation::LongSum }
    } else if count >= 5 && value.abs() >= 100.0 * candidate.unit && candidate.shows(sum / count as f64, value) {
        Relation::RareMeanOrExtreme
    } else {
        Relation::None
    }
}
