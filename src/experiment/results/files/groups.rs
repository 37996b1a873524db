//! `breakdown.csv`: a row for each scenario, group and output.

use std::io;

use super::{Cell, Sink};
use crate::experiment::parameters::Kind;
use crate::experiment::{Estimate, Results};

const COLUMNS: [&str; 10] = [
    "output",
    "pooled",
    "pooled_low",
    "pooled_high",
    "per_replication",
    "per_replication_low",
    "per_replication_high",
    "confidence",
    "observations",
    "replications",
];

impl Results {
    /// The attributes and periods of all breakdowns.
    fn group_keys(&self) -> Vec<&str> {
        let mut keys = Vec::new();
        for key in self.grouped().breakdowns.iter().flat_map(|breakdown| breakdown.columns()) {
            if !keys.contains(&key) {
                keys.push(key);
            }
        }
        keys
    }

    pub(super) fn group_header(&self) -> Vec<String> {
        let (keys, mut own) = (self.group_keys(), vec!["by".to_owned()]);
        for &key in &keys {
            let mut name = key.to_owned();
            while COLUMNS.contains(&&*name) || name == "scenario" || own.contains(&name) {
                name += "_attribute";
            }
            own.push(name);
        }
        self.header(&Vec::from_iter(own.iter().map(String::as_str).chain(COLUMNS)), &[])
    }

    pub(super) fn group_rows(&self, sink: Sink<'_>) -> io::Result<()> {
        let keys = self.group_keys();
        for scenario in self.scenarios() {
            for group in scenario.all_groups() {
                let by = if group.breakdown.name.is_empty() { "(all)" } else { &group.breakdown.name };
                let labels: Vec<_> = keys.iter().map(|key| group.label(key).unwrap_or_default()).collect();
                for (output, line) in group.lines() {
                    let mut row = self.label(scenario);
                    row.push(Cell::Text(by));
                    row.extend(labels.iter().map(|label| number_or_text(label)));
                    row.push(Cell::Text(&output));
                    row.extend([Some(line.pooled), line.per_replication].into_iter().flat_map(with_ends));
                    row.push(Cell::Real(Some(self.design.confidence)));
                    row.push(line.observations.map_or(Cell::Real(None), Cell::Count));
                    row.push(Cell::Count(line.pooled.replications() as u64));
                    sink(&row)?;
                }
            }
        }
        Ok(())
    }
}

/// A negative number is no formula, and needs no apostrophe.
fn number_or_text(label: &str) -> Cell<'_> {
    if label.parse().is_ok_and(f64::is_finite) { Cell::Parameter(Kind::Real, label) } else { Cell::Text(label) }
}

fn with_ends<'a>(estimate: Option<Estimate>) -> [Cell<'a>; 3] {
    let (low, high) = estimate.and_then(|estimate| estimate.interval()).unzip();
    [estimate.map(|estimate| estimate.value()), low, high].map(Cell::Real)
}
