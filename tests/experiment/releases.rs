//! Folders that another release has stored. A changed model stands in for the figures that releases add and correct.

#[allow(dead_code, reason = "only the checksum is needed")]
#[path = "../../src/hash.rs"]
mod hash;

use std::fs;

use baton_sim::prelude::*;
use serde_json::Value;
use tempfile::TempDir;

use crate::models::{assert_refused, uniform};

const THIS: &str = env!("CARGO_PKG_VERSION");
const OTHER: &str = "0.0.1";

/// Each output is a uniform number times its factor.
fn study(folder: &TempDir, outputs: &'static [(&str, f64)]) -> Study {
    let model = |_: &Simulation, ()| {
        let number = uniform()?;
        outputs.iter().try_for_each(|&(name, factor)| record(name, number * factor))
    };
    Study::new(model).replications(4).out(folder.path())
}

/// Stores one of two shards as a build of its own, with this release, would.
fn store(folder: &TempDir, shard: usize, release: &str, outputs: &'static [(&str, f64)]) -> SimResult {
    study(folder, outputs).run_shard(Shard::new(shard, 2)?)?;
    let path = folder.path().join(format!("journal/shard-{shard}-of-2.log"));
    let journal = fs::read_to_string(&path)?;
    let (first, rest) = journal.trim_start().split_once('\n').unwrap();
    let mut header: Value = serde_json::from_str(first.split_once(' ').unwrap().1).unwrap();
    (header["build"], header["release"]) = (shard.to_string().into(), release.into());
    Ok(fs::write(path, format!("{:016x} {header}\n{rest}", hash::digest(header.to_string().as_bytes())))?)
}

const STORED: &[(&str, f64)] = &[("wait.mean", 1.0), ("wait.max", 2.0)];
const ADDED: &[(&str, f64)] = &[("wait.mean", 1.0), ("wait.median", 3.0), ("wait.max", 2.0)];
const ROUNDED: &[(&str, f64)] = &[("wait.mean", 1.0 + 1e-15), ("wait.max", 2.0)];
const CORRECTED: &[(&str, f64)] = &[("wait.mean", 1.000_001), ("wait.max", 2.0)];

fn half_done(release: &str) -> SimResult<TempDir> {
    let folder = tempfile::tempdir()?;
    store(&folder, 1, release, STORED).map(|()| folder)
}

#[test]
fn a_release_with_a_further_figure_goes_on_and_says_where_it_is_missing() -> SimResult {
    let folder = half_done(OTHER)?;
    for results in [study(&folder, ADDED).run()?, study(&folder, ADDED).merge()?] {
        let scenario = results.scenario("default")?;
        let has = |output| scenario.values(output).map(|values| values.iter().flatten().count());
        assert_eq!([has("wait.mean")?, has("wait.median")?, has("wait.max")?], [4, 2, 4]);
        assert!(
            matches!(&results.warnings()[..], [_builds, last] if last.ends_with("4 replications: `wait.median` in 2"))
        );
    }
    Ok(())
}

#[test]
fn a_release_that_rounds_otherwise_goes_on() -> SimResult {
    study(&half_done(OTHER)?, ROUNDED).run()?.check()
}

#[test]
fn within_one_release_every_change_is_the_models() -> SimResult {
    let folder = half_done(THIS)?;
    for outputs in [ADDED, ROUNDED] {
        assert_refused(study(&folder, outputs).run(), "another model, or of other data: replication");
    }
    Ok(())
}

#[test]
fn a_release_adds_nothing_to_results_that_it_does_not_give() -> SimResult {
    let folder = half_done(OTHER)?;
    let another_statistic = &[("wait.mean", 1.0), ("wait.max", 2.0), ("stay.mean", 1.0)];
    for outputs in [CORRECTED, &STORED[..1], another_statistic] {
        assert_refused(study(&folder, outputs).run(), &format!("results of baton-sim {OTHER} that {THIS} gives"));
    }
    store(&folder, 2, THIS, CORRECTED)?;
    assert_refused(study(&folder, CORRECTED).merge(), "gives other results");
    Ok(())
}

#[test]
fn a_release_that_corrects_a_figure_still_merges_what_several_builds_have_stored() -> SimResult {
    let folder = half_done(OTHER)?;
    store(&folder, 2, OTHER, STORED)?;
    let (same, corrected) = (study(&folder, STORED).merge()?, study(&folder, CORRECTED).merge()?);
    assert_eq!(corrected.scenario("default")?.values("wait.mean")?, same.scenario("default")?.values("wait.mean")?);
    assert!(same.warnings()[0].contains("2 builds") && corrected.warnings()[0].contains("cannot confirm"));
    Ok(())
}

#[test]
fn results_of_several_builds_get_a_warning_whenever_they_are_read() -> SimResult {
    let folder = half_done(THIS)?;
    let study = study(&folder, STORED);
    // Reading what one other build has stored mixes nothing.
    assert!(!study.merge_partial()?.to_string().contains("builds"));
    for read in [Study::run, Study::run, Study::merge, Study::merge_partial] {
        let expected = "come from 2 builds of the program (2 from this build, 2 from another)";
        assert!(read(&study)?.to_string().contains(expected));
        #[cfg(feature = "report")]
        assert!(crate::models::read(&folder, "report.html").contains(expected));
    }
    Ok(())
}

#[test]
fn one_build_that_goes_on_from_its_own_results_gets_no_warning() -> SimResult {
    let folder = tempfile::tempdir()?;
    study(&folder, STORED).run_shard(Shard::new(1, 2)?)?;
    assert_eq!(study(&folder, STORED).run()?.warnings(), [""; 0]);
    Ok(())
}
