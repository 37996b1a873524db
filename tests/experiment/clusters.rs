//! Studies on a cluster, in real processes with the variables that Slurm 22.05 sets.

use std::fs;
use std::path::Path;
use std::process::{Command, ExitCode};

use baton_sim::prelude::*;
use tempfile::{TempDir, tempdir};

use crate::models::{assert_refused, draw, read};

fn study(folder: impl AsRef<Path>) -> Study {
    Study::new(draw).replications(32).jobs(1).out(folder.as_ref())
}

#[test]
#[ignore = "it is the program that the other tests start"]
fn program() {
    let Ok(arguments) = std::env::var("CLUSTER_ARGUMENTS") else { return };
    #[cfg(target_os = "linux")]
    if let Ok(error) = std::env::var("FLOCK_ERROR") {
        make_flock_fail(error.parse().unwrap());
    }
    let status = study(".").main_from(["draw"].into_iter().chain(arguments.split_whitespace()));
    std::process::exit((status != ExitCode::SUCCESS).into());
}

/// What the program wrote to the standard error, as `Err` if it failed. `@` stands for `SLURM_ARRAY_TASK_`.
fn run(folder: &TempDir, variables: &str, arguments: &str) -> Result<String, String> {
    let mut command = Command::new(std::env::current_exe().unwrap());
    command.args(["--ignored", "--exact", "--nocapture", "clusters::program"]).current_dir(folder);
    let variables = variables.replace('@', "SLURM_ARRAY_TASK_");
    command.envs(variables.split_whitespace().filter_map(|pair| pair.split_once('=')));
    let output = command.env("CLUSTER_ARGUMENTS", arguments).output().unwrap();
    let text = String::from_utf8(output.stderr).unwrap();
    if output.status.success() { Ok(text) } else { Err(text) }
}

fn element(indices: &[u32], step: u32, index: u32) -> String {
    let (first, last, count) = (indices[0], indices[indices.len() - 1], indices.len());
    format!("SLURM_JOB_ID=7 @ID={index} @MIN={first} @MAX={last} @COUNT={count} @STEP={step}")
}

/// The shard that a run has finished.
#[track_caller]
fn shard(run: Result<String, String>) -> String {
    let text = run.unwrap();
    let shard = text.lines().find_map(|line| line.strip_prefix("shard ")?.split_once(" is finished"));
    shard.map_or("whole", |(shard, _)| shard).to_owned()
}

/// Runs the tasks of an array, but not the `dead` ones, and gives their shards.
#[track_caller]
fn submit(folder: &TempDir, indices: &[u32], step: u32, dead: &[u32]) -> String {
    let alive = indices.iter().filter(|index| !dead.contains(index));
    Vec::from_iter(alive.map(|&index| shard(run(folder, &element(indices, step, index), "")))).join(" ")
}

#[track_caller]
fn assert_merges_as_one_run(folder: &TempDir) {
    let plain = tempdir().unwrap();
    study(&plain).run().unwrap();
    study(folder).merge().unwrap();
    assert_eq!(read(folder, "replications.csv"), read(&plain, "replications.csv"));
}

#[test]
fn failed_indices_keep_their_shards_however_they_are_submitted_again() -> SimResult {
    let folder = tempdir()?;
    assert_eq!(submit(&folder, &[0, 1, 2, 3, 4, 5, 6, 7], 1, &[1, 2, 3, 5, 6]), "1/8 5/8 8/8");
    assert_refused(study(&folder).merge(), "--array=1-3,5-6");
    assert_eq!(submit(&folder, &[2, 5], 1, &[]), "3/8 6/8");
    assert_eq!(submit(&folder, &[1, 3, 5], 1, &[3]), "2/8 6/8");
    assert_eq!(submit(&folder, &[3], 1, &[]), "4/8");
    assert_eq!(submit(&folder, &[2, 6], 4, &[2]), "7/8");
    assert_eq!(submit(&folder, &[0, 1], 1, &[]), "1/8 2/8");
    assert_merges_as_one_run(&folder);
    Ok(())
}

#[test]
fn the_first_array_may_have_any_indices() -> SimResult {
    for (indices, step, dead, again) in [
        (&[10, 15, 20, 25][..], 5, &[15, 25][..], "2/4 4/4"),
        (&[1, 3, 5], 1, &[3], "2/3"),
        (&[1, 2, 3, 7], 1, &[1, 2], "1/4 3/4"),
        (&[1, 3, 5, 8], 2, &[5, 8], "3/4 4/4"),
    ] {
        let folder = tempdir()?;
        submit(&folder, indices, step, dead);
        assert_eq!(submit(&folder, dead, 1, &[]), again, "{indices:?}");
        assert_merges_as_one_run(&folder);
    }
    Ok(())
}

#[test]
fn a_foreign_index_is_refused_and_another_range_divides_the_rest_anew() -> SimResult {
    let folder = tempdir()?;
    submit(&folder, &[2, 4, 6], 2, &[4, 6]);
    for index in [0, 3, 8] {
        let refusal = run(&folder, &element(&[index], 1, index), "").unwrap_err();
        assert!(refusal.contains("which has 3 indices from 2 to 6"), "{refusal}");
    }
    let layout = read(&folder, "journal/array.json");
    assert!(run(&folder, &element(&[0, 1], 1, 0), "--seed 9").unwrap_err().contains("other settings"));
    assert_eq!(read(&folder, "journal/array.json"), layout);

    assert_eq!(submit(&folder, &[0, 1, 2, 3], 1, &[2]), "1/4 2/4 4/4");
    assert_eq!(submit(&folder, &[2], 1, &[]), "3/4");
    assert_merges_as_one_run(&folder);
    for (index, expected) in [(0, "1/2"), (1, "2/2")] {
        assert_eq!(shard(run(&folder, &element(&[0, 1], 1, index), "--replications 40")), expected);
    }
    Ok(())
}

#[test]
fn a_folder_that_remembers_no_array_is_finished_by_any() -> SimResult {
    let folder = tempdir()?;
    for number in [1, 2, 4, 5, 7, 8] {
        study(&folder).run_shard(Shard::new(number, 8)?)?;
    }
    assert_eq!(submit(&folder, &[2, 5], 1, &[]), "1/2 2/2");
    assert_merges_as_one_run(&folder);
    Ok(())
}

#[test]
fn layouts_of_version_1_are_read() -> SimResult {
    let (folder, fixtures) = (tempdir()?, Path::new(env!("CARGO_MANIFEST_DIR")).join("tests/data/experiment"));
    study(&folder).run_shard(Shard::new(1, 4)?)?;
    let store = |text: String| fs::write(folder.path().join("journal/array.json"), text);

    store(read(&fixtures, "array-version-1/list.json"))?;
    assert_eq!(submit(&folder, &[2, 4], 1, &[]), "3/4 2/4");
    assert_refused(study(&folder).merge(), "--array=9)");

    let (range, task) = (read(&fixtures, "array-version-1/range.json"), element(&[2, 5], 1, 5));
    store(range.clone())?;
    assert_eq!(shard(run(&folder, &format!("{task} SLURM_PROCID=1 SLURM_STEP_NUM_TASKS=2"), "")), "12/16");
    assert!(run(&folder, &task, "").unwrap_err().contains("had 2 tasks for each index, and this one has 1"));

    for (from, to, why) in
        [("\"version\":1", "\"version\":2", "has version 2"), ("\"count\":8", "\"count\":0", "damaged")]
    {
        store(range.replace(from, to))?;
        assert!(run(&folder, &task, "").unwrap_err().contains(why));
    }
    Ok(())
}

#[test]
fn a_shell_from_srun_runs_the_whole_study() -> SimResult {
    let folder = tempdir()?;
    let shell = "SLURM_JOB_ID=7 SLURM_PTY_PORT=36767 SLURM_PROCID=0 SLURM_NTASKS=4 SLURM_STEP_NUM_TASKS=4";
    assert_eq!(shard(run(&folder, shell, "")), "whole");
    assert_eq!(read(&folder, "replications.csv").lines().count(), 1 + 32);
    Ok(())
}

/// Mocks a file system without locks: from now on, `flock` gives this thread and its children this error.
#[cfg(target_os = "linux")]
#[allow(unsafe_code)]
fn make_flock_fail(error: u32) {
    let step = |code: u32, skip, k| libc::sock_filter { code: code as u16, jt: 0, jf: skip, k };
    let mut steps = [
        step(libc::BPF_LD | libc::BPF_W | libc::BPF_ABS, 0, 0),
        step(libc::BPF_JMP | libc::BPF_JEQ, 1, libc::SYS_flock as u32),
        step(libc::BPF_RET, 0, libc::SECCOMP_RET_ERRNO | error),
        step(libc::BPF_RET, 0, libc::SECCOMP_RET_ALLOW),
    ];
    let filter = libc::sock_fprog { len: steps.len() as u16, filter: steps.as_mut_ptr() };
    let (yes, unused): (libc::c_ulong, libc::c_ulong) = (1, 0);
    // SAFETY: the only pointer is to a live filter, which the system copies.
    unsafe {
        assert_eq!(libc::prctl(libc::PR_SET_NO_NEW_PRIVS, yes, unused, unused, unused), 0);
        assert_eq!(libc::prctl(libc::PR_SET_SECCOMP, libc::SECCOMP_MODE_FILTER as libc::c_ulong, &raw const filter), 0);
    }
}

#[cfg(target_os = "linux")]
#[test]
fn without_file_locks_a_study_runs_and_says_so_once() -> SimResult {
    for error in [524, libc::ENOLCK, libc::ENOSYS, libc::EOPNOTSUPP] {
        let folder = tempdir()?;
        for arguments in ["--shard 1/2", ""] {
            let text = run(&folder, &format!("FLOCK_ERROR={error}"), arguments).unwrap();
            assert_eq!(text.matches("`flock` on Lustre").count(), 1, "{text}");
        }
        assert_merges_as_one_run(&folder);
    }
    assert!(run(&tempdir()?, &format!("FLOCK_ERROR={}", libc::EIO), "").unwrap_err().contains("cannot lock"));
    Ok(())
}

/// The limit on the size of files kills the program in the middle of its first write.
#[cfg(target_os = "linux")]
#[test]
fn what_killed_programs_left_is_removed() -> SimResult {
    let folder = tempdir()?;
    let leftovers = || {
        let entries = fs::read_dir(&folder).unwrap().flatten();
        entries.filter(|entry| entry.file_name().to_string_lossy().ends_with(".tmp")).count()
    };
    for _ in 0..3 {
        let mut shell = Command::new("sh");
        shell.args(["-c", r#"ulimit -c 0; ulimit -f 0; exec "$0" --ignored --exact clusters::program"#]);
        shell.arg(std::env::current_exe()?).current_dir(&folder).env("CLUSTER_ARGUMENTS", "");
        assert_eq!(shell.output()?.status.code(), None);
        assert_eq!(leftovers(), 1);
    }
    study(&folder).run()?;
    assert_eq!(leftovers(), 0);
    Ok(())
}

#[test]
fn a_shard_waits_for_settings_that_show_later_than_a_journal() -> SimResult {
    let (folder, elsewhere) = (tempdir()?, tempdir()?);
    study(&folder).run_shard(Shard::new(1, 2)?)?;
    let (settings, hidden) = (folder.path().join("study.json"), folder.path().join("hidden"));
    fs::rename(&settings, &hidden)?;
    std::thread::scope(|scope| {
        let second = scope.spawn(|| study(&folder).run_shard(Shard::new(2, 2)?));
        // Either order must work. This gives the shard time to look first.
        study(&elsewhere).run()?;
        fs::rename(&hidden, &settings)?;
        second.join().unwrap()
    })?;
    assert_merges_as_one_run(&folder);
    Ok(())
}

#[cfg(unix)]
#[test]
fn the_batch_script_passes_its_arguments_on() -> SimResult {
    let script = Path::new(env!("CARGO_MANIFEST_DIR")).join("docs/queue_study.sbatch");
    for (arguments, expected) in [
        (&[][..], "--replications|40|--set|servers=1,2|--out|results|"),
        (&["--out", "my results", "--seed", "2"], "--out|my results|--seed|2|--replications|40|--set|servers=1,2|"),
        (&["--replications=8", "--set", "servers=3"], "--replications=8|--set|servers=3|--out|results|"),
    ] {
        let mut shell = Command::new("sh");
        shell.args(["-c", r#"srun() { shift; printf '%s|' "$@"; }; . "$0""#]).arg(&script).args(arguments);
        assert_eq!(String::from_utf8_lossy(&shell.output()?.stdout), expected);
    }
    Ok(())
}
