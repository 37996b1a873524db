//! A replication that aborts the program or never ends is named, and the others still give tables.

use std::io::{BufRead, BufReader, Read, Write};
use std::os::unix::process::ExitStatusExt;
use std::path::Path;
use std::process::{Child, ChildStderr, Command, Stdio};

use baton_sim::prelude::*;

use crate::command_line::{assert_has, command, expect};
use crate::failures::mark_of_three;
use crate::models::{guarded, read, uniform};

const THIRD: &str = "replication 3 of scenario 1 (`default`); to run it alone: shop ";
const ABORT: i32 = 6;

/// In replication 3, a process comes to the bad end that `how` names.
pub(crate) fn fatal(how: String) -> Study {
    let mark = mark_of_three();
    let model = move |sim: &Simulation, ()| {
        let (x, how) = (uniform()?, how.clone());
        spawn(move || {
            match how.as_str() {
                _ if x != mark && how != "all endless" => {}
                "overflow" => _ = descend(0),
                "memory" => _ = std::hint::black_box(vec![1_u8; isize::MAX as usize]),
                _ => {
                    std::io::stderr().write_all(b"stuck\n")?;
                    // Until the test closes our input, or kills us.
                    std::io::stdin().read_line(&mut String::new())?;
                }
            }
            Ok(())
        });
        sim.run()?;
        record("x", x)
    };
    Study::new(model).replications(8)
}

fn descend(depth: u64) -> u64 {
    if std::hint::black_box(depth) == u64::MAX { 0 } else { descend(depth + 1) + 1 }
}

fn program(folder: impl AsRef<Path>, how: &str, arguments: &str) -> Command {
    let mut program = command(folder, arguments);
    program.env("STUDY_MODEL", how);
    program
}

#[track_caller]
fn aborted(mut program: Command) -> String {
    let output = program.output().unwrap();
    let text = String::from_utf8(output.stderr).unwrap();
    assert_eq!(output.status.signal(), Some(ABORT), "{text}");
    text
}

/// Starts the program, and reads its standard error as far as a line with `sign`.
fn started(mut program: Command, sign: &str) -> SimResult<(Child, BufReader<ChildStderr>)> {
    let mut child = program.stdin(Stdio::piped()).stdout(Stdio::null()).stderr(Stdio::piped()).spawn()?;
    let mut notes = BufReader::new(child.stderr.take().unwrap());
    assert!(notes.by_ref().lines().any(|line| line.unwrap().contains(sign)));
    Ok((child, notes))
}

fn statuses(folder: impl AsRef<Path>) -> Vec<String> {
    let table = read(folder, "out/replications.csv");
    table.lines().skip(1).map(|row| row.split(',').nth(2).unwrap().to_owned()).collect()
}

#[test]
fn an_abort_names_what_was_running() {
    guarded(|| {
        for how in ["overflow", "memory"] {
            for engine in crate::support::ENGINES {
                let (folder, flags) = (tempfile::tempdir()?, format!("--jobs 1 --engine {engine}"));
                let text = aborted(program(&folder, how, &flags));
                assert_has(&text, &[&format!("{THIRD}{flags} --rerun 1:3"), "--skip"]);
                assert_eq!(text.matches("to run it alone").count(), 1, "{text}");
            }
        }
        Ok(())
    });
}

#[test]
fn after_an_abort_the_others_finish_and_give_tables_that_say_what_they_lack() {
    guarded(|| {
        let folder = tempfile::tempdir()?;
        let run = |flags: &str| program(&folder, "overflow", &format!("--out out {flags}"));
        aborted(run("--jobs 2"));
        let again = aborted(run("--jobs 2"));
        assert_has(&again, &["warning: the last run aborted while it was running", THIRD]);
        // It ran alone this time, so nothing else is named.
        assert_eq!(again.split("has been stopped").nth(1).unwrap().matches("to run it alone").count(), 1, "{again}");

        assert_has(&expect(2, &mut run("--merge")), &[THIRD, "shop --out out --merge --partial"]);
        let text = expect(1, &mut run("--merge --partial"));
        assert_has(&text, &["missing)", "replication 3 of scenario 1 (`default`) failed: it had not finished"]);
        assert_has(&text, &["shop --out out --rerun 1:3"]);

        assert_has(&expect(1, &mut run("--skip 1:3")), &["(8 replications, 1 missing)", "skipped on request"]);
        let mut expected = ["ok"; 8];
        expected[2] = "failed: it was skipped on request";
        assert_eq!(statuses(&folder), expected);
        assert!(read(&folder, "out/summary.csv").ends_with(",7,8,1\n"));
        #[cfg(feature = "report")]
        assert_has(&read(&folder, "out/report.html"), &["skipped on request"]);
        assert!(!expect(1, &mut run("--merge")).contains("was running"));
        Ok(())
    });
}

#[test]
fn a_signal_names_what_was_running_and_so_does_the_next_run() {
    guarded(|| {
        for (name, number) in [("INT", 2), ("TERM", 15), ("KILL", 9)] {
            let folder = tempfile::tempdir()?;
            let run = || program(&folder, "endless", "--out out --jobs 1");
            // A shell without job control makes its background jobs ignore Ctrl-C, and their children too.
            if name == "INT" && Command::new("sh").args(["-c", "kill -INT $$"]).status()?.success() {
                continue;
            }
            let (mut child, notes) = started(run(), "stuck")?;
            let _input = child.stdin.take();
            Command::new("sh").args(["-c", &format!("kill -{name} {}", child.id())]).status()?;
            assert_eq!(child.wait()?.signal(), Some(number));
            assert_eq!(std::io::read_to_string(notes)?.contains(THIRD), name != "KILL");

            assert_has(&expect(0, &mut run()), &["the last run was stopped while it was running", THIRD]);
            let journal = read(&folder, "out/journal/shard-1-of-1.log");
            assert!(journal.lines().last().unwrap().contains(r#""replication":3,"#), "{journal}");
            assert!(!expect(0, &mut run()).contains("was running"));
        }
        Ok(())
    });
}

#[test]
fn a_replication_that_takes_far_longer_than_the_rest_is_named_while_it_runs() {
    guarded(|| {
        let (mut child, notes) = started(program(".", "endless", "--jobs 2"), "warning: still running after")?;
        let mut lines = notes.lines();
        assert_has(&lines.next().unwrap()?, &[THIRD]);
        assert_has(&lines.next().unwrap()?, &["--skip"]);
        // Waiting closes its input, and the study then ends as any other.
        assert!(child.wait()?.success());
        Ok(())
    });
}

#[test]
fn a_run_that_was_killed_before_it_stored_anything_goes_on_with_half_the_jobs() {
    guarded(|| {
        let folder = tempfile::tempdir()?;
        let run = || program(&folder, "all endless", "--out out --jobs 4");
        let (mut child, mut notes) = started(run(), "stuck")?;
        assert_eq!(notes.by_ref().lines().take(3).count(), 3);
        child.kill()?;
        child.wait()?;
        let text = expect(0, &mut run());
        assert_has(&text, &["at most 2 at once", "8/8 replications"]);
        assert_eq!(text.matches("to run it alone").count(), 4, "{text}");
        Ok(())
    });
}
