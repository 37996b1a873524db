//! The example `queue_study` as users run it, and under `mpirun`. `.ci/mpi` builds it and runs these tests.

use std::path::Path;
use std::process::{Command, Stdio};
use std::sync::LazyLock;

use serde_json::Value;

use crate::models::read;

const ARGUMENTS: [&str; 7] = ["--replications", "40", "--seed", "1", "--set", "servers=1,2", "--out"];

fn program() -> String {
    std::env::var("QUEUE_STUDY").expect("QUEUE_STUDY is the path of the built example")
}

fn study(folder: impl AsRef<Path>, flags: &str) -> Command {
    let mut command = Command::new(program());
    command.args(ARGUMENTS).arg(folder.as_ref()).args(flags.split_whitespace());
    command
}

pub(crate) fn mpirun(tasks: usize) -> Command {
    let mut mpirun = Command::new("mpirun");
    mpirun.args(["--oversubscribe", "--timeout", "300", "--mca", "oob_tcp_if_include", "lo", "-n", &tasks.to_string()]);
    mpirun
}

#[track_caller]
fn succeed(command: &mut Command) {
    let output = command.output().unwrap();
    assert!(output.status.success(), "{}", String::from_utf8_lossy(&output.stderr));
}

/// `replications.csv` and `summary.json` of the plain command.
static PLAIN: LazyLock<(String, String)> = LazyLock::new(|| {
    let folder = tempfile::tempdir().unwrap();
    succeed(&mut study(&folder, ""));
    (read(&folder, "replications.csv"), read(&folder, "summary.json"))
});

#[test]
#[ignore = "needs a release build of the example: run .ci/mpi"]
fn the_waits_agree_with_erlangs_formula() {
    assert_eq!(PLAIN.0.lines().count(), 1 + 80);
    let summary: Vec<Value> = serde_json::from_str(&PLAIN.1).unwrap();
    // With a load of 0.8 and a mean service of 1, the wait is ρ/(1 − ρ) at one server and ρ²/(1 − ρ²) at two.
    for (servers, exact) in [(1, 0.8 / 0.2), (2, 0.16 / 0.84)] {
        let row = summary.iter().find(|row| row["servers"] == servers && row["output"] == "counter.wait.mean").unwrap();
        let (mean, half_width) = (row["mean"].as_f64().unwrap(), row["half_width"].as_f64().unwrap());
        assert!((mean - exact).abs() < 2.0 * half_width && half_width < 0.1 * exact, "{row}");
    }
}

#[test]
#[ignore = "needs a release build of the example: run .ci/mpi"]
fn jobs_and_engines_change_no_byte() {
    for flags in ["--jobs 1", "--jobs 4", "--jobs 1 --engine coroutines", "--jobs 4 --engine coroutines"] {
        let folder = tempfile::tempdir().unwrap();
        succeed(&mut study(&folder, flags));
        assert!(read(&folder, "replications.csv") == PLAIN.0, "{flags}");
    }
}

#[test]
#[ignore = "needs a release build of the example: run .ci/mpi"]
fn a_kill_and_a_resume_change_no_byte() {
    let folder = tempfile::tempdir().unwrap();
    let mut child = study(&folder, "").stderr(Stdio::null()).spawn().unwrap();
    let journal = folder.path().join("journal/shard-1-of-1.log");
    while std::fs::read_to_string(&journal).unwrap_or_default().lines().count() < 10 {
        assert!(child.try_wait().unwrap().is_none());
        std::thread::yield_now();
    }
    child.kill().unwrap();
    assert!(!child.wait().unwrap().success());
    succeed(&mut study(&folder, "--engine coroutines"));
    assert!(read(&folder, "replications.csv") == PLAIN.0);
}

#[test]
#[ignore = "needs Open MPI and a release build of the example: run .ci/mpi"]
fn three_mpi_tasks_change_no_byte() {
    let folder = tempfile::tempdir().unwrap();
    succeed(mpirun(3).arg(program()).args(ARGUMENTS).arg(folder.path()));
    for shard in 1..=3 {
        assert!(read(&folder, &format!("journal/shard-{shard}-of-3.log")).contains("values"));
    }
    succeed(&mut study(&folder, "--merge"));
    assert!(read(&folder, "replications.csv") == PLAIN.0);
}
