//! Sobol's indices and Latin hypercubes.

use std::f64::consts::PI;
use std::path::Path;

use baton_sim::prelude::*;

use crate::models::{Draw, assert_refused, counted, read, uniform};
use crate::searches::bowl;
use crate::stored::{assert_keeps, fixture, opened};

parameters! {
    struct Ishigami { x: f64 = 0.0, y: f64 = 0.0, z: f64 = 0.0 }
}

#[test]
fn ishigamis_indices_are_found_with_and_without_noise() -> SimResult {
    let study = Study::new(|_, Ishigami { x, y, z }: Ishigami| {
        let (exact, noise) = (x.sin() + 7.0 * y.sin().powi(2) + 0.1 * z.powi(4) * x.sin(), uniform()? - 0.5);
        record("exact", exact)?;
        // The noise grows with z, which must not count as an effect of z. Its variance is π²/9.
        record("noisy", exact + 2.0 * z * noise)?;
        record("noise", noise)
    });
    let found = ["x", "y", "z"].iter().fold(study, |study, name| study.vary(name, -PI..=PI)).sensitivity(1024)?;
    for output in ["exact", "noisy"] {
        for (name, exact) in [("x", [0.3139, 0.5576]), ("y", [0.4424, 0.4424]), ("z", [0.0, 0.2437])] {
            for (index, exact) in [found.first_order(output, name)?, found.total(output, name)?].iter().zip(exact) {
                assert!((index.centre() - exact).abs() < 0.05 && index.contains(exact), "{found}");
            }
        }
    }
    assert_eq!(found.noise("exact")?.centre(), 0.0);
    assert!(found.noise("noisy")?.contains(1.0966 / (1.0966 + 13.845)), "{found}");
    assert_refused(found.total("noise", "x"), "cannot be told from its noise");
    Ok(())
}

#[test]
fn an_analysis_runs_as_shards_and_goes_on_with_more_base_points() -> SimResult {
    let (folder, whole, (study, calls)) = (tempfile::tempdir()?, tempfile::tempdir()?, counted());
    let study = study.vary("shift", 0..=9).out(folder.path());
    (1..=3).try_for_each(|number| study.sensitivity_shard(8, Shard::new(number, 3)?))?;
    assert_eq!(calls(), 8 * 6);
    study.sensitivity(16)?;
    assert_eq!(calls(), 8 * 6 + 3, "the further base points, and a check of each scenario");
    study.clone().jobs(1).out(whole.path()).sensitivity(16)?;
    for name in ["sensitivity.csv", "sensitivity/points.csv"] {
        assert_eq!(read(&folder, name), read(&whole, name));
    }
    let header = "output,parameter,first_order,first_order_low,first_order_high,total,total_low,total_high,noise,";
    assert!(read(&folder, "sensitivity.csv").starts_with(header));
    assert_refused(study.clone().vary("shift", 0..=8).sensitivity(16), "A 0..9 there and A 0..8 here");
    assert_refused(study.sensitivity(7), "from 8 to");
    study.minimise("x").budget(20).decide()?.check()
}

#[test]
fn somebody_elses_report_is_not_overwritten() -> SimResult {
    let folder = tempfile::tempdir()?;
    std::fs::write(folder.path().join("report.html"), "mine")?;
    assert_refused(bowl().vary("x", 0..=1).out(folder.path()).sensitivity(8), "has report.html but no study");
    Ok(())
}

/// Pins the points of an analysis, which a folder does not store, and the keys of `best.json`.
#[test]
fn a_decision_and_an_analysis_of_version_1_go_on() -> SimResult {
    let (analysis, folder) = (opened("version-1-decision/sensitivity")?, opened("version-1-decision")?);
    std::fs::rename(analysis.path(), folder.path().join("sensitivity"))?;
    let study = Study::new(|_, draw: Draw| record("x", draw.shift)).out(folder.path());
    study.clone().vary("shift", 0..=8).sensitivity(8)?;
    study.sweep("shift", [1, 2]).replications(2).minimise("x").subject_to("x>=1.5").decide()?;
    for name in ["sensitivity.csv", "designs.csv"] {
        assert_keeps(&folder.path().join(name), &fixture("version-1-decision").join(name));
    }
    let best = |folder: &Path| serde_json::from_str::<serde_json::Value>(&read(folder, "best.json")).unwrap();
    let (written, stored) = (best(folder.path()), best(&fixture("version-1-decision")));
    assert!(stored.as_object().unwrap().iter().all(|(key, value)| written[key] == *value), "{written}");
    Ok(())
}

#[test]
fn base_points_that_fail_are_left_out_with_a_warning() -> SimResult {
    let found =
        bowl().vary("x", 0..=4).vary_among("kind", ["a", "b"]).set("cliff", 3.5).antithetic(true).sensitivity(32)?;
    assert!(found.warnings()[0].contains("of 32 base points, `loss` has 2"), "{found}");
    assert_eq!(found.total("size", "kind")?.centre(), 0.0);
    assert_refused(found.check(), "replications failed");
    Ok(())
}

#[test]
fn a_latin_hypercube_has_one_point_in_each_part_of_each_range() -> SimResult {
    let study = bowl().vary("x", 0..=24).vary("n", 1..=6).vary_among("kind", ["a", "b"]).replications(1);
    let results = study.clone().latin_hypercube(12).run()?;
    let column = |index| results.scenarios().map(|point| point.parameters().nth(index).unwrap().1).collect::<Vec<_>>();
    let mut parts: Vec<usize> = column(0).iter().map(|x| x.parse::<f64>().unwrap() as usize / 2).collect();
    assert!(!parts.is_sorted());
    parts.sort_unstable();
    assert_eq!(parts, Vec::from_iter(0..12));
    assert!((1..=6).all(|n| column(1).iter().filter(|value| **value == n.to_string()).count() == 2));
    assert_eq!(column(2).iter().filter(|kind| **kind == "a").count(), 6);
    assert_refused(study.latin_hypercube(0).run(), "from 1 to 100000 points");
    assert_refused(bowl().latin_hypercube(5).run(), "needs parameters to vary");
    Ok(())
}
