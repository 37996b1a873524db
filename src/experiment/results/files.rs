//! The files of a finished study: flat tables that pandas, R and spreadsheets open as they are.

#[cfg(feature = "analysis")]
mod groups;

use std::collections::HashSet;
use std::fmt::Write as _;
use std::io::{self, Write};
use std::path::Path;

use serde_json::{Number, Value};

use super::{Results, ScenarioResults};
use crate::atomic_file::write_atomically;
use crate::error::{Exact, SimResult, is_formula};
use crate::experiment::parameters::Kind;
use crate::stats::{ConfidenceInterval, Moments};

const REPLICATIONS: &str = "replications.csv";
const SUMMARY: &str = "summary.csv";
const SUMMARY_JSON: &str = "summary.json";
const COMPARISONS: &str = "comparisons.csv";
const WELCH: &str = "welch.csv";
const BREAKDOWN: &str = "breakdown.csv";
pub(in crate::experiment) const REPORT: &str = "report.html";
pub(in crate::experiment) const BEST: &str = "best.json";
pub(in crate::experiment) const DESIGNS: &str = "designs.csv";
pub(in crate::experiment) const TRADE_OFF: &str = "trade_off.csv";
pub(in crate::experiment) const SENSITIVITY: &str = "sensitivity.csv";
/// Every file that a study may write beside its settings and journals.
pub(in crate::experiment) const FILES: [&str; 10] =
    [REPLICATIONS, SUMMARY, SUMMARY_JSON, COMPARISONS, WELCH, BREAKDOWN, BEST, DESIGNS, TRADE_OFF, REPORT];

const JSON_VERSION: usize = 1;
const ESTIMATE: [&str; 7] = ["mean", "half_width", "low", "high", "confidence", "std_dev", "observations"];

pub(in crate::experiment) enum Cell<'a> {
    Text(&'a str),
    Parameter(Kind, &'a str),
    Count(u64),
    Real(Option<f64>),
}

/// Takes a table's rows one at a time, so that none needs to fit in memory.
type Sink<'a> = &'a mut dyn FnMut(&[Cell<'_>]) -> io::Result<()>;

impl Results {
    pub(in crate::experiment) fn write(&self, folder: &Path, byte_order_mark: bool) -> SimResult {
        let csv = |name: &str, header: Vec<String>, rows: fn(&Results, Sink<'_>) -> io::Result<()>| {
            write_table(&folder.join(name), byte_order_mark, &header, &mut |sink| rows(self, sink))
        };
        let summary = || self.header(&[&["output"], &ESTIMATE[..], &["replications", "missing"]].concat(), &[]);
        csv(REPLICATIONS, self.header(&["replication", "status"], &self.outputs), Results::replication_rows)?;
        csv(SUMMARY, summary(), Results::summary_rows)?;
        write_atomically(&folder.join(SUMMARY_JSON), |out| {
            write_json(out, &summary(), |sink| self.summary_rows(sink))
        })?;
        if self.scenarios().len() > 1 {
            let own = [&["baseline", "output", "difference"], &ESTIMATE[1..]].concat();
            csv(COMPARISONS, self.header(&own, &[]), Results::comparison_rows)?;
        }
        if !self.rows.curves.is_empty() {
            let own = ["series", "observation", "time", "mean", "smoothed", "phase"];
            csv(WELCH, self.header(&own, &[]), Results::welch_rows)?;
        }
        #[cfg(feature = "analysis")]
        if self.design.breakdowns.are_wanted() {
            csv(BREAKDOWN, self.group_header(), Results::group_rows)?;
        }
        #[cfg(feature = "report")]
        self.write_report(folder.join(REPORT))?;
        Ok(())
    }

    fn header(&self, own: &[&str], outputs: &[String]) -> Vec<String> {
        header(&self.design.parameters, own, outputs)
    }

    /// The cells with which every row of a scenario begins.
    fn label<'a>(&self, scenario: ScenarioResults<'a>) -> Vec<Cell<'a>> {
        let values = self.parameters.iter().zip(scenario.parameters());
        let values = values.map(|(parameter, (_, value))| Cell::Parameter(parameter.kind, value));
        std::iter::once(Cell::Text(scenario.name())).chain(values).collect()
    }

    fn estimate(&self, sample: &Moments) -> [Cell<'static>; ESTIMATE.len()] {
        let interval = ConfidenceInterval::student(sample, self.design.confidence);
        [
            Cell::Real(sample.mean()),
            Cell::Real(interval.map(|interval| interval.half_width())),
            Cell::Real(interval.map(|interval| interval.low())),
            Cell::Real(interval.map(|interval| interval.high())),
            Cell::Real(Some(self.design.confidence)),
            Cell::Real(sample.sample_deviation()),
            Cell::Count(sample.count()),
        ]
    }

    fn replication_rows(&self, sink: Sink<'_>) -> io::Result<()> {
        for scenario in self.scenarios() {
            for job in scenario.jobs() {
                let failure = self.rows.failure(job).map(|message| format!("failed: {message}"));
                let mut row = self.label(scenario);
                row.extend([Cell::Count(job.replication as u64 + 1), Cell::Text(failure.as_deref().unwrap_or("ok"))]);
                row.extend(self.outputs.iter().map(|output| Cell::Real(self.rows.value(job, output))));
                sink(&row)?;
            }
        }
        Ok(())
    }

    fn summary_rows(&self, sink: Sink<'_>) -> io::Result<()> {
        // Even if every replication failed, a row says so.
        let no_output = [String::new()];
        let outputs = if self.outputs.is_empty() { &no_output[..] } else { &self.outputs };
        for scenario in self.scenarios() {
            let missing = scenario.failures().count();
            for output in outputs {
                let mut row = self.label(scenario);
                row.push(Cell::Text(output));
                row.extend(self.estimate(&scenario.sample(output)));
                row.extend([scenario.replications(), missing].map(|count| Cell::Count(count as u64)));
                sink(&row)?;
            }
        }
        Ok(())
    }

    fn comparison_rows(&self, sink: Sink<'_>) -> io::Result<()> {
        let baseline = ScenarioResults { results: self, index: 0 };
        for scenario in self.scenarios().skip(1) {
            for output in &self.outputs {
                let mut row = self.label(scenario);
                row.extend([Cell::Text(baseline.name()), Cell::Text(output)]);
                row.extend(self.estimate(&scenario.differences(baseline, output)));
                sink(&row)?;
            }
        }
        Ok(())
    }

    fn welch_rows(&self, sink: Sink<'_>) -> io::Result<()> {
        for scenario in self.scenarios() {
            for plot in scenario.welch() {
                let (smoothed, warm_up) = (plot.smoothed(plot.usual_window()), plot.warm_up());
                for (point, (&time, &mean)) in plot.times().iter().zip(plot.means()).enumerate() {
                    let observation = (point as u64 + 1) * plot.batch_size();
                    let steady = warm_up.is_some_and(|warm_up| observation > warm_up.observations());
                    let mut row = self.label(scenario);
                    row.extend([Cell::Text(plot.name()), Cell::Count(observation)]);
                    row.extend([Some(time), Some(mean), smoothed.get(point).copied()].map(Cell::Real));
                    row.push(Cell::Text(if steady { "steady" } else { "warm-up" }));
                    sink(&row)?;
                }
            }
        }
        Ok(())
    }
}

/// `scenario`, the parameters, the table's `own` columns and the outputs. Our own names never change: a user's
/// name that is taken gets a suffix.
pub(in crate::experiment) fn header(parameters: &[String], own: &[&str], outputs: &[String]) -> Vec<String> {
    let mut taken: HashSet<String> = own.iter().chain(&["scenario", "version"]).map(|&name| name.into()).collect();
    let mut free = |name: &String, suffix: &str| {
        let mut name = name.clone();
        while !taken.insert(name.clone()) {
            name += suffix;
        }
        name
    };
    let mut header = vec!["scenario".to_owned()];
    header.extend(parameters.iter().map(|name| free(name, "_parameter")));
    header.extend(own.iter().map(|&name| name.to_owned()));
    header.extend(outputs.iter().map(|name| free(name, "_output")));
    header
}

pub(in crate::experiment) fn write_table(
    path: &Path,
    byte_order_mark: bool,
    header: &[String],
    rows: &mut dyn FnMut(Sink<'_>) -> io::Result<()>,
) -> io::Result<()> {
    write_atomically(path, |out| {
        if byte_order_mark {
            out.write_all("\u{feff}".as_bytes())?;
        }
        write_csv(out, header, rows)
    })
}

fn write_csv(out: &mut dyn Write, header: &[String], rows: impl FnOnce(Sink<'_>) -> io::Result<()>) -> io::Result<()> {
    let mut writer = csv::Writer::from_writer(out);
    let mut field = String::new();
    let mut sink = |row: &[Cell<'_>]| {
        for cell in row {
            field.clear();
            cell.spell(&mut field).map_err(io::Error::other)?;
            writer.write_field(&field)?;
        }
        Ok(writer.write_record(None::<&str>)?)
    };
    sink(&header.iter().map(|name| Cell::Text(name)).collect::<Vec<_>>())?;
    rows(&mut sink)?;
    writer.flush()
}

/// A list of flat records, which is the form that data frames read without help.
fn write_json(out: &mut dyn Write, header: &[String], rows: impl FnOnce(Sink<'_>) -> io::Result<()>) -> io::Result<()> {
    let mut before = "[";
    rows(&mut |row| {
        write!(out, "{}\n  {{", std::mem::replace(&mut before, ","))?;
        for (name, cell) in header.iter().zip(row) {
            write!(out, "{}: {}, ", Value::from(name.as_str()), cell.json())?;
        }
        write!(out, "\"version\": {JSON_VERSION}}}")
    })?;
    writeln!(out, "\n]")
}

impl Cell<'_> {
    fn spell(&self, field: &mut String) -> std::fmt::Result {
        match *self {
            Cell::Text(text) | Cell::Parameter(Kind::Text, text) => {
                write!(field, "{}{text}", if is_formula(text) { "'" } else { "" })
            }
            Cell::Parameter(_, text) => field.write_str(text),
            Cell::Count(count) => write!(field, "{count}"),
            Cell::Real(Some(real)) if !real.is_nan() => write!(field, "{}", Exact(real)),
            Cell::Real(_) => Ok(()),
        }
    }

    pub(in crate::experiment) fn json(&self) -> Value {
        match *self {
            Cell::Text(text) | Cell::Parameter(Kind::Text, text) => text.into(),
            Cell::Parameter(Kind::Flag, text) => (text == "true").into(),
            Cell::Parameter(_, text) => text.parse::<Number>().map_or(text.into(), Value::Number),
            Cell::Count(count) => count.into(),
            Cell::Real(real) => real.into(),
        }
    }
}
