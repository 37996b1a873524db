//! Folders that the first release stored. Every later release must merge them and go on from them, so the fixtures are
//! never renewed: a test here that fails means that users' folders would be refused. Only a correction of a fixture's
//! own results may make a release refuse to go on from it.

use std::collections::HashMap;
use std::fs;
use std::path::{Path, PathBuf};

use baton_sim::prelude::*;
use serde_json::Value;
use tempfile::TempDir;

use crate::models::{Draw, assert_refused, guarded, read, uniform};

pub(crate) fn fixture(name: &str) -> PathBuf {
    Path::new(env!("CARGO_MANIFEST_DIR")).join("tests/data/experiment").join(name)
}

/// A copy of a fixture's settings and journals.
pub(crate) fn opened(name: &str) -> SimResult<TempDir> {
    let (fixture, folder) = (fixture(name), tempfile::tempdir()?);
    fs::copy(fixture.join("study.json"), folder.path().join("study.json"))?;
    fs::create_dir(folder.path().join("journal"))?;
    for journal in fs::read_dir(fixture.join("journal"))? {
        let journal = journal?;
        fs::copy(journal.path(), folder.path().join("journal").join(journal.file_name()))?;
    }
    Ok(folder)
}

/// The rows of a CSV or JSON table, by the names of the columns.
fn rows(path: &Path) -> Vec<HashMap<String, String>> {
    if path.extension() == Some("json".as_ref()) {
        let rows: Vec<HashMap<String, Value>> = serde_json::from_slice(&fs::read(path).unwrap()).unwrap();
        return rows
            .into_iter()
            .map(|row| row.into_iter().map(|(key, cell)| (key, cell.to_string())).collect())
            .collect();
    }
    csv::Reader::from_path(path).unwrap().deserialize().map(Result::unwrap).collect()
}

/// A later release may add columns and round otherwise, but must keep every cell.
#[track_caller]
pub(crate) fn assert_keeps(written: &Path, stored: &Path) {
    let (written, stored) = (rows(written), rows(stored));
    assert!(!stored.is_empty() && written.len() == stored.len(), "{written:?} is not {stored:?}");
    for (written, stored) in written.iter().zip(&stored) {
        for (column, cell) in stored {
            let numbers = written[column].parse::<f64>().ok().zip(cell.parse::<f64>().ok());
            let close = numbers.is_some_and(|(a, b)| (a - b).abs() <= 1e-12 * b.abs());
            assert!(close || written[column] == *cell, "{column} is {}, not {cell}", written[column]);
        }
    }
}

fn never_run(folder: &TempDir) -> Study {
    Study::new(|_, _: Draw| unreachable!()).replications(3).sweep("shift", [0.0, 0.5]).out(folder.path())
}

/// Pins the files that are made from a journal with a failure, a series and an output that has no value.
#[test]
fn shards_of_version_1_are_merged() -> SimResult {
    let folder = opened("version-1")?;
    never_run(&folder).merge()?;
    for name in ["replications.csv", "summary.csv", "summary.json", "comparisons.csv", "welch.csv"] {
        assert_keeps(&folder.path().join(name), &fixture("version-1").join(name));
    }
    Ok(())
}

/// A folder does not say where its scenarios stopped, so this pins the rule that finds it: at 36 and at 4.
#[test]
fn a_study_of_version_1_that_reached_its_precision_is_merged_whole() -> SimResult {
    let folder = opened("version-1-precision")?;
    let study = Study::new(|_, _: Draw| unreachable!()).generator(Generator::JavaSimPerStream).out(folder.path());
    let study = study.scenario("short", &[]).scenario("long", &[("shift", &0.5)]);
    study.replications(3).precision(0.2).merge()?.check()?;
    assert_keeps(&folder.path().join("replications.csv"), &fixture("version-1-precision/replications.csv"));
    Ok(())
}

#[test]
fn a_later_release_may_add_keys_but_a_later_version_is_refused() -> SimResult {
    let folder = opened("version-1")?;
    let (settings, path) = (read(&folder, "study.json"), folder.path().join("study.json"));
    fs::write(&path, settings.replace("\"version\": 1", "\"version\": 2"))?;
    assert_refused(never_run(&folder).run(), "it has version 2, and this program reads version 1");
    fs::write(&path, settings.replace("\"version\": 1", "\"version\": 1, \"new\": true"))?;
    never_run(&folder).merge().map(drop)
}

parameters! {
    struct Bank {
        tellers: u32 = 1,
        gap: f64 = 1.25,
        city: String = "Zürich".into(),
    }
}

fn bank(sim: &Simulation, bank: Bank) -> SimResult {
    let (tellers, stays) = (Resource::new(bank.tellers).named("tellers"), Tally::new().named("stay"));
    let (gap, service) = (ExponentialStream::new(bank.gap)?, UniformStream::new(0.5, 1.5)?.named("service"));
    spawn(move || {
        loop {
            hold(gap.get_number())?;
            let (tellers, stays, minutes) = (tellers.clone(), stays.clone(), service.get_number());
            spawn(move || {
                let (arrived, _teller) = (current_time(), tellers.acquire()?);
                hold(minutes)?;
                stays.add(current_time() - arrived);
                Ok(())
            });
        }
    });
    sim.run_until(20.0)?;
    record("letters", bank.city.len() as f64)
}

fn banks() -> Study {
    let study = Study::new(bank).named("Bank").seed(u64::MAX).replications(4).sweep("tellers", [1, 2]);
    study.antithetic(true).common_random_numbers(false)
}

/// The fixture has one of two shards. Going on runs a stored replication again, so this pins all that a folder depends
/// on: its fingerprint, the seeds, the streams, the names of the outputs, and which shard has which replication.
#[test]
fn an_unfinished_study_of_version_1_is_finished() {
    guarded(|| {
        let (alone, sharded) = (opened("version-1-unfinished")?, opened("version-1-unfinished")?);
        banks().out(alone.path()).run()?;
        banks().out(sharded.path()).run_shard(Shard::new(2, 2)?)?;
        banks().out(sharded.path()).merge()?;
        for folder in [alone, sharded] {
            assert_keeps(&folder.path().join("replications.csv"), &fixture("version-1-unfinished/finished.csv"));
        }
        Ok(())
    });
}

/// The fixture was aborted twice, with one job: by replication 3, and on going on by replication 6.
#[test]
fn an_aborted_study_of_version_1_names_what_was_running_and_runs_it_last() -> SimResult {
    let folder = opened("version-1-aborted")?;
    let study = Study::new(|_, ()| record("x", uniform()?)).replications(8).jobs(1).out(folder.path());
    assert_refused(study.merge(), "replication 6 of scenario 1 (`default`); to run it alone: study.rerun(1, 6)");
    study.run()?.check()?;
    let journal = read(&folder, "journal/shard-1-of-1.log");
    let last = journal.lines().rev().take(3).map(|line| line.split_once(r#""replication":"#).unwrap().1);
    assert_eq!(Vec::from_iter(last.map(|rest| &rest[..1])), ["6", "3", "8"]);
    assert!(!folder.path().join("journal/shard-1-of-1.running").exists());
    Ok(())
}
