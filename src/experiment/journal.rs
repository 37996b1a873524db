//! The journal: a file for each shard, to which every finished replication is appended at once.
//!
//! A line is a checksum in 16 hexadecimal digits, a space and a JSON object. Each run begins with a line that has
//! `version`, `study`, `build` and `release`. A line with `outputs` names the `values` of the lines that cite its
//! `layout`. A line that a kill, a full disk or a power cut has damaged fails its checksum, and its replication runs
//! again. Unknown keys and lines are passed over.
//!
//! A replication's line has the number that its `scenario` had in `study.json` during that run. If an evaluator has
//! added the scenario, the line has the values of its `parameters` instead, and only evaluators read it. A line with
//! `parameters` alone is written when such a scenario is added, so that it has the same number in the next run.

use std::collections::{HashMap, HashSet};
use std::fs::File;
use std::io::{self, BufRead, BufReader, Write};
use std::sync::LazyLock;
use std::time::{Duration, Instant};

use serde_json::{Value, json};

use super::design::{Design, VERSION, fingerprint, other_version, texts};
use super::rows::{Figures, Job, Outcome, Rows};
use crate::error::SimResult;
use crate::hash::digest;
use crate::names::{excerpt, list};
use crate::stats::series::Curve;

/// A line that is written survives a kill. To survive a power cut it must be synced, which is slow, so done this often.
const SYNC_INTERVAL: Duration = Duration::from_secs(2);
/// A build's results are checked by running one in this many again.
const STORED_PER_SPOT_CHECK: usize = 10;
const MAX_SPOT_CHECKS: usize = 32;
pub(super) const RELEASE: &str = env!("CARGO_PKG_VERSION");

pub(super) struct Writer<W = File> {
    file: W,
    /// What must reach the file before the next replication does.
    pending: String,
    layouts: HashSet<u64>,
    synced: Instant,
}

impl<W: Write> Writer<W> {
    pub(super) fn new(file: W, design: &Design) -> Self {
        // The line end closes whatever the last run left half written.
        let mut writer = Writer { file, pending: "\n".to_owned(), layouts: HashSet::new(), synced: Instant::now() };
        writer.queue(&json!({ "build": *BUILD, "release": RELEASE, "study": design.identity(), "version": VERSION }));
        writer
    }

    fn queue(&mut self, record: &Value) {
        let record = record.to_string();
        self.pending += &format!("{:016x} {record}\n", digest(record.as_bytes()));
    }

    /// After a failure the text stays pending, since later lines may cite its layouts.
    fn flush(&mut self) -> io::Result<()> {
        let written = self.file.write_all(self.pending.as_bytes());
        if written.is_ok() {
            self.pending.clear()
        } else {
            self.pending.insert(0, '\n')
        }
        written
    }

    pub(super) fn add_scenario(&mut self, values: &[String]) -> io::Result<()> {
        self.queue(&json!({ "parameters": values }));
        self.flush()
    }

    fn write(&mut self, job: Job, added: Option<&[String]>, outcome: &Outcome) -> io::Result<()> {
        let mut record = match added {
            Some(values) => json!({ "parameters": values, "replication": job.replication + 1 }),
            None => json!({ "replication": job.replication + 1, "scenario": job.scenario + 1 }),
        };
        match outcome {
            Ok(figures) => {
                // Within 2^53, so that any JSON reader keeps it.
                let layout = fingerprint(&[&figures.names]) >> 11;
                if self.layouts.insert(layout) {
                    self.queue(&json!({ "layout": layout, "outputs": figures.names }));
                }
                record["layout"] = layout.into();
                record["values"] = numbers_to_json(&figures.values);
                if !figures.curves.is_empty() {
                    record["series"] = figures.curves.iter().map(curve_to_json).collect();
                }
                if let Some(groups) = &figures.groups {
                    record["groups"] = groups.as_str().into();
                }
            }
            Err(message) => record["error"] = message.as_str().into(),
        }
        self.queue(&record);
        self.flush()
    }
}

impl Writer {
    pub(super) fn append(&mut self, job: Job, added: Option<&[String]>, outcome: &Outcome) -> io::Result<()> {
        self.write(job, added, outcome)?;
        if self.synced.elapsed() > SYNC_INTERVAL { self.sync() } else { Ok(()) }
    }

    pub(super) fn sync(&mut self) -> io::Result<()> {
        self.file.sync_data()?;
        self.synced = Instant::now();
        Ok(())
    }
}

/// Tells one build of the program from another, by the size and the time of its file. It decides when to run spot checks
/// and when to warn, never what is accepted.
pub(super) static BUILD: LazyLock<String> = LazyLock::new(|| {
    // On Linux this is the file that is running, even if a new build has taken its name since.
    let program = std::fs::metadata("/proc/self/exe").or_else(|_| std::env::current_exe().and_then(std::fs::metadata));
    let stamp = program.ok().map(|program| (program.len(), program.modified().ok()));
    format!("{:016x}", digest(format!("{stamp:?}").as_bytes()))
});

/// What a folder's journals hold.
pub(super) struct Stored {
    pub(super) rows: Rows,
    /// For each scenario, the highest number of a replication that has finished.
    pub(super) reached: Vec<usize>,
    /// Sorted by the build.
    by_build: Vec<BuildShare>,
    /// The successes of this run, which `reached` and `by_build` leave out.
    added: usize,
}

/// The successes that one build has stored.
struct BuildShare {
    build: String,
    other_release: Option<String>,
    count: usize,
    first_by_scenario: Vec<Option<Job>>,
}

impl Stored {
    pub(super) fn new(design: &Design) -> Stored {
        let scenarios = design.scenarios.len();
        Stored { rows: Rows::new(scenarios), reached: vec![0; scenarios], by_build: Vec::new(), added: 0 }
    }

    /// As [`Design::scenario_with`], and makes room for the scenario's rows.
    pub(super) fn scenario_with(&mut self, design: &mut Design, values: Vec<String>) -> Result<usize, String> {
        let scenario = design.scenario_with(values)?;
        if scenario == self.reached.len() {
            self.reached.push(0);
            self.rows.add_scenario();
        }
        Ok(scenario)
    }

    /// Takes in an outcome of this run.
    pub(super) fn add(&mut self, job: Job, outcome: Outcome) -> SimResult {
        self.added += usize::from(outcome.is_ok());
        self.rows.insert(job, outcome)
    }

    /// How many builds of the program the results come from.
    pub(super) fn builds(&self) -> usize {
        self.by_build.len()
    }

    pub(super) fn successes(&self) -> usize {
        self.by_build.iter().map(|share| share.count).sum()
    }

    /// A warning if the results come from several builds.
    pub(super) fn mixed_builds(&self) -> Option<String> {
        let (mut own, mut shares) = (self.added, Vec::new());
        for BuildShare { build, other_release, count, .. } in &self.by_build {
            match other_release {
                _ if *build == *BUILD => own += count,
                Some(release) => shares.push(format!("{count} from one with baton-sim {}", excerpt(release))),
                None => shares.push(format!("{count} from another")),
            }
        }
        if own > 0 {
            shares.insert(0, format!("{own} from this build"));
        }
        (shares.len() > 1).then(|| {
            format!(
                "the replications come from {} builds of the program ({}); only a few were run again to compare them, \
                 so if the model has changed, these results mix its versions and need a new folder",
                shares.len(),
                list(shares)
            )
        })
    }

    pub(super) fn has_results_of_this_release(&self) -> bool {
        self.by_build.iter().any(|share| share.other_release.is_none())
    }

    /// The replications to run again, to check that the model is still the same, each with the release that stored it
    /// unless that is this one. They are spread over the scenarios, since a change often shows in only some.
    pub(super) fn spot_checks(&self) -> Vec<(Job, Option<&str>)> {
        let mut checks = Vec::new();
        for BuildShare { other_release, count, first_by_scenario, .. } in &self.by_build {
            let firsts: Vec<Job> = first_by_scenario.iter().filter_map(|first| *first).collect();
            let wanted = (count / STORED_PER_SPOT_CHECK).clamp(1, MAX_SPOT_CHECKS).min(firsts.len());
            for step in 1..=wanted {
                checks.push((firsts[step * firsts.len() / wanted - 1], other_release.as_deref()));
            }
        }
        checks
    }

    pub(super) fn read(&mut self, journal: &mut dyn io::Read, design: &mut Design) -> Result<(), String> {
        let mut lists = HashMap::new();
        for list in design.earlier_lists.iter().cloned().chain([(0..design.declared_scenarios().len()).collect()]) {
            lists.insert(design.identity_with(&list), list);
        }
        let mut list: &[usize] = &[];
        let (mut build, mut other_release) = (None, None);
        let mut layouts = HashMap::new();
        for line in BufReader::new(journal).split(b'\n') {
            let Some(record) = intact(&line.map_err(|error| error.to_string())?) else { continue };
            if let Some(version) = record.get("version") {
                if *version != VERSION {
                    return Err(other_version(version));
                }
                let known = record["study"].as_str().and_then(|identity| lists.get(identity));
                list = known.ok_or("it belongs to a study with other settings")?;
                build = record["build"].as_str().map(str::to_owned);
                other_release = record["release"].as_str().filter(|&release| release != RELEASE).map(str::to_owned);
            } else if let Some(names) = texts(&record["outputs"]) {
                layouts.insert(record["layout"].as_u64(), names);
            } else if let Some(build) = &build
                && let Some(scenario) = self.scenario_of(&record, design, list)?
                && let Some(replication) = index(&record["replication"], design.limit())
                && let Some(outcome) = outcome(&record, &layouts)
            {
                let job = Job { scenario, replication };
                if outcome.is_ok() && !self.rows.succeeded(job) {
                    self.count_success(job, build, &other_release);
                }
                self.reached[job.scenario] = self.reached[job.scenario].max(job.replication + 1);
                self.rows.insert(job, outcome).map_err(|error| error.to_string())?;
            }
        }
        Ok(())
    }

    fn count_success(&mut self, job: Job, build: &str, other_release: &Option<String>) {
        let position = self.by_build.partition_point(|share| *share.build < *build);
        if self.by_build.get(position).is_none_or(|share| share.build != build) {
            let (build, other_release) = (build.to_owned(), other_release.clone());
            self.by_build
                .insert(position, BuildShare { build, other_release, count: 0, first_by_scenario: Vec::new() });
        }
        let BuildShare { count, first_by_scenario: firsts, .. } = &mut self.by_build[position];
        *count += 1;
        firsts.resize(firsts.len().max(job.scenario + 1), None);
        firsts[job.scenario].get_or_insert(job);
    }

    fn scenario_of(&mut self, record: &Value, design: &mut Design, list: &[usize]) -> Result<Option<usize>, String> {
        match texts(&record["parameters"]) {
            Some(values) if design.extension.is_some() && values.len() == design.parameters.len() => {
                self.scenario_with(design, values).map(Some)
            }
            _ => Ok(index(&record["scenario"], list.len()).map(|index| list[index])),
        }
    }
}

/// The record on a line, if its checksum is right.
fn intact(line: &[u8]) -> Option<Value> {
    let (checksum, record) = str::from_utf8(line).ok()?.trim_end().split_once(' ')?;
    (u64::from_str_radix(checksum, 16) == Ok(digest(record.as_bytes()))).then(|| serde_json::from_str(record).ok())?
}

/// A stored number from 1 to `count`, as an index from 0.
fn index(number: &Value, count: usize) -> Option<usize> {
    usize::try_from(number.as_u64()?).ok()?.checked_sub(1).filter(|&index| index < count)
}

fn outcome(record: &Value, layouts: &HashMap<Option<u64>, Vec<String>>) -> Option<Outcome> {
    if let Some(message) = record["error"].as_str() {
        return Some(Err(message.to_owned()));
    }
    let names = layouts.get(&record["layout"].as_u64())?.clone();
    let values = numbers(&record["values"]).filter(|values| values.len() == names.len())?;
    let mut curves = Vec::new();
    for stored in record["series"].as_array().unwrap_or(&Vec::new()) {
        curves.push(curve(stored)?);
    }
    Some(Ok(Figures { names, values, curves, groups: record["groups"].as_str().map(str::to_owned) }))
}

/// JSON has no NaN and no infinity, so those are strings.
fn numbers_to_json(numbers: &[f64]) -> Value {
    numbers.iter().map(|&number| if number.is_finite() { json!(number) } else { json!(number.to_string()) }).collect()
}

fn numbers(array: &Value) -> Option<Vec<f64>> {
    let mut numbers = Vec::new();
    for number in array.as_array()? {
        numbers.push(number.as_f64().or_else(|| number.as_str()?.parse().ok())?);
    }
    Some(numbers)
}

fn curve_to_json((name, curve): &(String, Curve)) -> Value {
    let (means, times) = (numbers_to_json(&curve.means), numbers_to_json(&curve.times));
    json!({ "batch": curve.batch, "means": means, "name": name, "times": times })
}

fn curve(stored: &Value) -> Option<(String, Curve)> {
    let curve = Curve::new(stored["batch"].as_u64()?, numbers(&stored["means"])?, numbers(&stored["times"])?)?;
    Some((stored["name"].as_str()?.to_owned(), curve))
}

#[cfg(all(test, not(baton_loom)))]
mod tests {
    use super::*;
    use crate::experiment::Study;

    const AWKWARD: [f64; 6] = [0.1 + 0.2, -0.0, 5e-324, f64::MAX, f64::NEG_INFINITY, f64::NAN];

    fn figures() -> Figures {
        Figures { names: "abcdef".chars().map(String::from).collect(), values: AWKWARD.to_vec(), ..Figures::default() }
    }

    fn job(replication: usize) -> Job {
        Job { scenario: 0, replication }
    }

    #[test]
    fn a_later_release_may_add_keys_and_lines_but_a_later_version_is_refused() {
        let design = Study::new(|_, ()| Ok(())).design().unwrap();
        let read = |version: u64| {
            let mut writer = Writer::new(Vec::new(), &design);
            let study = design.identity();
            writer.queue(&json!({ "build": "b", "release": "9.0.0", "study": study, "version": version, "new": 1 }));
            writer.queue(&json!({ "new": [1] }));
            writer.write(job(0), None, &Ok(figures())).unwrap();
            let mut stored = Stored::new(&design);
            stored
                .read(&mut writer.file.as_slice(), &mut design.clone())
                .map(|()| stored.rows.agree(job(0), &figures()))
        };
        assert_eq!(read(1), Ok(true));
        assert!(read(2).unwrap_err().starts_with("it has version 2, and this program reads version 1"));
    }

    #[test]
    fn a_disk_that_fills_at_any_byte_loses_no_replication_that_was_stored() {
        let design = Study::new(|_, ()| Ok(())).design().unwrap();
        for room in 0..800 {
            let mut disk = vec![0; room];
            let mut writer = Writer::new(disk.as_mut_slice(), &design);
            let stored = (0..5).take_while(|&index| writer.write(job(index), None, &Ok(figures())).is_ok()).count();
            assert!(stored < 5);

            let mut writer = Writer::new(&mut disk, &design);
            writer.write(job(9), None, &Ok(figures())).unwrap();

            let mut read = Stored::new(&design);
            read.read(&mut disk.as_slice(), &mut design.clone()).unwrap();
            assert!((0..stored).chain([9]).all(|index| read.rows.agree(job(index), &figures())), "{room}");
            assert!(!read.rows.finished(job(stored)) || read.rows.agree(job(stored), &figures()), "{room}");
        }
    }
}
