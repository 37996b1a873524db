//! Decisions on the command line, in real processes.

use std::io::{BufRead, BufReader};
use std::path::Path;
use std::process::Stdio;
use std::sync::atomic::{AtomicUsize, Ordering::SeqCst};

use baton_sim::prelude::*;
use serde_json::Value;

use crate::command_line::{assert_has, command, expect};
use crate::models::{guarded, read};
use crate::searches::bowl_model;

const SEARCH: &str = "--minimise loss --subject-to size>=5 --vary x=-3..3 --vary n=0..9 --vary kind=<a>,b --budget 300";

#[track_caller]
fn run(status: i32, folder: impl AsRef<Path>, arguments: &str) -> String {
    expect(status, command(folder, arguments).env("STUDY_MODEL", "bowl"))
}

pub(crate) fn stalling_bowl() -> Study {
    let calls = AtomicUsize::new(0);
    let study = Study::new(move |sim, bowl| {
        if calls.fetch_add(1, SeqCst) == 100 {
            eprintln!("stalled");
            std::io::stdin().read_line(&mut String::new())?;
        }
        bowl_model(sim, bowl)
    });
    study.jobs(1)
}

#[test]
fn a_killed_search_goes_on_to_the_same_answer() {
    guarded(|| {
        let (folder, arguments) = (tempfile::tempdir()?, format!("{SEARCH} --out out"));
        let mut stalling = command(&folder, &arguments);
        stalling.env("STUDY_MODEL", "stalling bowl").stdin(Stdio::piped()).stdout(Stdio::null()).stderr(Stdio::piped());
        let mut child = stalling.spawn()?;
        assert!(BufReader::new(child.stderr.take().unwrap()).lines().any(|line| line.unwrap() == "stalled"));
        child.kill()?;
        child.wait()?;
        assert_has(&run(0, &folder, &arguments), &["resuming with", "The best design found is `x=", "at least 5"]);
        run(0, &folder, &format!("{SEARCH} --jobs 2 --engine coroutines --sensitivity 16 --out unbroken"));
        for name in ["best.json", "designs.csv"] {
            assert_eq!(read(&folder, &format!("out/{name}")), read(&folder, &format!("unbroken/{name}")));
        }
        let best: Value = serde_json::from_str(&read(&folder, "out/best.json")).unwrap();
        assert!(best["version"] == 1 && best["parameters"]["x"].is_f64() && best["parameters"]["n"].is_i64());
        if cfg!(feature = "report") {
            let report = read(&folder, "unbroken/report.html");
            assert_has(&report, &["The winner", "progress", "A tornado chart", "kind=&lt;a&gt;"]);
            assert!(!report.contains("<a>"));
        }
        Ok(())
    });
}

#[test]
fn fixed_designs_run_as_shards_and_merge_without_their_flags() -> SimResult {
    let folder = tempfile::tempdir()?;
    for (design, file) in [("--sensitivity 8", "sensitivity.csv"), ("--latin-hypercube 5", "summary.csv")] {
        let flags = format!("{design} --vary x=-1..2.5 --vary kind=a,b --set n=3 --seed 4 --replications 2");
        for shard in ["1/2", "2/2"] {
            run(0, &folder, &format!("{flags} --shard {shard} --out parts-{file}"));
        }
        run(0, &folder, &format!("--merge --out parts-{file}"));
        run(0, &folder, &format!("{flags} --out whole-{file}"));
        assert_eq!(read(&folder, &format!("parts-{file}/{file}")), read(&folder, &format!("whole-{file}/{file}")));
    }
    assert_has(&run(0, &folder, "--merge --maximise size --out parts-summary.csv"), &["The winner is `point "]);
    Ok(())
}

#[test]
fn a_design_that_fails_comes_with_the_command_that_reruns_it() -> SimResult {
    let folder = tempfile::tempdir()?;
    let text = run(0, &folder, "--minimise loss --vary x=0..8 --set cliff=5 --budget 60");
    let rerun = text.lines().find_map(|line| line.split_once("to run it alone: shop ")).unwrap().1;
    assert_has(&run(1, &folder, rerun), &["cannot be inf"]);
    assert_has(
        &run(1, &folder, "--minimise loss --subject-to size<=-1 --vary n=0..3 --budget 60"),
        &["nearest is `n=0`"],
    );
    Ok(())
}

#[test]
fn bad_flags_get_their_cause() -> SimResult {
    let folder = tempfile::tempdir()?;
    for (flags, why) in [
        ("--vary x=1..2", "--vary needs --minimise"),
        ("--subject-to size<=1", "--subject-to needs an aim"),
        ("--minimise loss --vary x=1-2", "write NAME=LO..HI"),
        ("--minimise loss --vary n=0.5..2", "`n` cannot be `0.5`: it takes a whole number"),
        ("--minimise loss --vary kind=a..b", "or among a list"),
        ("--minimise loss --vary x=1..2 --vary x=1..3", "--vary names `x` twice"),
        ("--minimise loss --vary x=1..2 --set x=1", "both varied and set"),
        ("--minimise loss --vary x=1..2 --indifference 1", "among given scenarios"),
        ("--minimise loss --vary x=1..2 --shard 1/2 --out out", "so it has no shards"),
        ("--minimise loss --precision 0.1", "--precision is for a plain study"),
        ("--sensitivity 64 --vary x=1..2 --budget 100", "--budget needs an aim"),
        ("--sensitivity 64", "needs parameters to vary"),
    ] {
        assert_has(&run(2, &folder, flags), &[why]);
    }
    assert_eq!(std::fs::read_dir(&folder)?.count(), 0);
    Ok(())
}
