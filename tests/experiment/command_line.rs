//! The command line, in real processes. The test binary starts itself as the program.

use std::io::{BufRead, BufReader};
use std::path::Path;
use std::process::{Command, ExitCode, Output, Stdio};

use baton_sim::prelude::*;

use crate::failures::fragile;
use crate::models::{Shop, guarded, read, shop};

const SWEEP: &str = "--replications 9 --seed 5 --set servers=1,2 --engine coroutines";

#[test]
#[ignore = "it is the program that the other tests start"]
fn program() {
    let Ok(arguments) = std::env::var("STUDY_ARGUMENTS") else { return };
    let study = match std::env::var("STUDY_MODEL").as_deref() {
        Ok("fragile") => fragile(),
        Ok("workshop") => crate::ties::example::study(),
        Ok("limited") => crate::scenarios::limited(),
        Ok("bowl") => crate::searches::bowl(),
        Ok("stalling bowl") => crate::decision_flags::stalling_bowl(),
        Ok("uneven") => Study::new(fail_at_once_or_take_a_while),
        Ok("stalling") => Study::new(stall_at_two_servers).named("Shop"),
        #[cfg(unix)]
        Ok(how @ ("overflow" | "memory" | "endless" | "all endless")) => crate::interrupted::fatal(how.to_owned()),
        _ => Study::new(shop).named("Shop"),
    };
    let status = study.main_from(["shop"].into_iter().chain(arguments.split(' ')));
    std::process::exit((0..=u8::MAX).find(|&code| ExitCode::from(code) == status).unwrap().into());
}

fn stall_at_two_servers(sim: &Simulation, parameters: Shop) -> SimResult {
    if parameters.servers == 2 {
        // Until the test closes our input, or kills us.
        std::io::stdin().read_line(&mut String::new())?;
    }
    shop(sim, parameters)
}

fn fail_at_once_or_take_a_while(sim: &Simulation, parameters: Shop) -> SimResult {
    assert_eq!(parameters.servers, 1);
    std::thread::sleep(std::time::Duration::from_secs(8));
    shop(sim, parameters)
}

pub(crate) fn command(folder: impl AsRef<Path>, arguments: &str) -> Command {
    through(Command::new(std::env::current_exe().unwrap()), folder, arguments)
}

fn through(mut command: Command, folder: impl AsRef<Path>, arguments: &str) -> Command {
    command.args(["--ignored", "--exact", "--nocapture", "command_line::program"]);
    command.current_dir(folder).env("STUDY_ARGUMENTS", arguments);
    command
}

/// What the program printed on both streams, if it ended with `status`.
#[track_caller]
pub(crate) fn expect(status: i32, command: &mut Command) -> String {
    let Output { status: actual, stdout, stderr } = command.output().unwrap();
    let text = String::from_utf8([stdout, stderr].concat()).unwrap();
    assert_eq!(actual.code(), Some(status), "{text}");
    text
}

#[track_caller]
pub(crate) fn assert_has(text: &str, parts: &[&str]) {
    for part in parts {
        assert!(text.contains(part), "`{part}` is not in:\n{text}");
    }
}

/// `replications.csv` of `SWEEP`, made without the command line.
fn expected() -> SimResult<String> {
    let folder = tempfile::tempdir()?;
    Study::new(shop)
        .replications(9)
        .seed(5)
        .sweep("servers", [1, 2])
        .engine(Engine::Coroutines)
        .out(folder.path())
        .run()?;
    Ok(read(&folder, "replications.csv"))
}

#[test]
fn help_lists_the_models_parameters() {
    let help = expect(0, &mut command(".", "--help"));
    assert_has(&help, &["Shop", "servers  Servers at the counter [default: 1]", "[default: 2]", "--shard <K/N>"]);
    assert_has(&help, &["to disturb\n           the other streams [default: 0]"]);
}

#[test]
fn help_and_set_use_ranges_and_units() {
    let help = expect(0, command(".", "--help").env("STUDY_MODEL", "limited"));
    assert_has(&help, &["open [from 1 to 12] [default: 2]", "visit [above 0, in minutes] [default: 4.5]", "[in m]"]);
    let refusal = expect(2, command(".", "--set visit=2,-5").env("STUDY_MODEL", "limited"));
    assert_has(&refusal, &["`visit` cannot be `-5`: it takes a number above 0, in minutes"]);
}

#[test]
fn a_run_prints_plain_progress_and_a_table() -> SimResult {
    let folder = tempfile::tempdir()?;
    let text = expect(0, &mut command(&folder, &format!("{SWEEP} --jobs 3 --out a/b")));
    assert_has(
        &text,
        &["0/18 replications\n", "18/18 replications", "Scenario 2: servers=2 (9 replications)", "wait.mean"],
    );
    assert!(!text.contains(['\x1b', '\r']));
    assert_eq!(read(&folder, "a/b/replications.csv"), expected()?);
    Ok(())
}

#[test]
fn the_flags_reach_the_study() -> SimResult {
    let folder = tempfile::tempdir()?;
    std::fs::write(folder.path().join("plans.csv"), "Scenario;Gap\ncalm;2,5\nbusy;1,5\n")?;
    let flags = "--scenarios plans.csv --set servers=2 --precision 0.1 --precision-of last-arrival,wait.count \
                 --replications 4 --max-replications 50 --confidence 0.9 --antithetic --no-common-random-numbers \
                 --engine coroutines --out cli --show wait.max --show wait.count --byte-order-mark";
    let text = expect(0, &mut command(&folder, flags));
    assert!(text.contains("wait.max") && text.contains("wait.count") && !text.contains("wait.mean"), "{text}");
    let study = Study::new(shop).named("Shop").scenarios_from(folder.path().join("plans.csv")).set("servers", 2);
    let study = study
        .precision(0.1)
        .precision_of(["last-arrival", "wait.count"])
        .replications(4)
        .max_replications(50)
        .confidence(0.9);
    study.byte_order_mark(true).antithetic(true).common_random_numbers(false).out(folder.path().join("code")).run()?;
    for name in ["study.json", "summary.csv"] {
        assert_eq!(read(folder.path().join("cli"), name), read(folder.path().join("code"), name));
    }
    Ok(())
}

#[test]
fn columns_of_a_scenario_table_can_be_ignored() -> SimResult {
    let folder = tempfile::tempdir()?;
    std::fs::write(folder.path().join("plans.csv"), "owner,servers,budget,site\nAda,2,100,north\n")?;
    let run = |status, flags: &str| {
        expect(status, &mut command(&folder, &format!("--scenarios plans.csv --rerun 1 --ignore-columns {flags}")))
    };
    assert_has(&run(2, "owner,budget"), &["site"]);
    assert_has(&run(0, "owner,budget --ignore-columns site"), &["servers=2"]);
    Ok(())
}

#[test]
fn a_rerun_shows_the_chosen_outputs() {
    let text = expect(0, &mut command(".", "--rerun 1 --show wait,last_arival"));
    assert!(text.contains("wait.mean") && !text.contains("\nlast arrival"), "{text}");
    assert!(text.contains("warning: no output is named `last_arival`; did you mean `last arrival`?"), "{text}");
}

#[test]
fn mistakes_get_a_message_and_status_2() {
    let folder = tempfile::tempdir().unwrap();
    for (arguments, message) in [
        ("--set srvers=1", "did you mean `servers`?"),
        ("--set servers", "NAME=VALUE"),
        ("--set servers=1,,2", "whole number"),
        ("--set servers=1 --set Servers=2", "twice"),
        ("--replications -3", "--replications"),
        ("--seed -1", "it takes a whole number, 0 or more"),
        ("--precision 5%", "it takes a number"),
        ("--jobs 1.5", "it takes a whole number"),
        ("--engine fibres", "`threads` or `coroutines`"),
        ("--shard 0/3 --out x", "K goes from 1"),
        ("--shard 1/3", "needs --out"),
        ("--merge", "needs --out"),
        ("--merge --out x", "holds no study"),
        ("--rerun 2:1", "no scenario 2"),
        ("--skip 2:1", "no scenario 2"),
        ("--skip 3,21 --out x", "no replication 21 to skip"),
        ("--partial", "--merge"),
        ("--rerun 0", "counted from 1"),
    ] {
        assert_has(&expect(2, &mut command(&folder, arguments)), &[message]);
    }
    assert_eq!(std::fs::read_dir(&folder).unwrap().count(), 0);
}

#[test]
fn a_failure_gives_status_1_and_a_command_that_repeats_it() -> SimResult {
    let folder = tempfile::tempdir()?;
    let run = |status, arguments: &str| expect(status, command(&folder, arguments).env("STUDY_MODEL", "fragile"));
    let text = run(1, "--out it's");
    assert_has(
        &text,
        &["replication 3 of scenario 1", "turner", "at time 7", "1 missing", r"shop --out 'it'\''s' --rerun 1:3"],
    );
    assert_has(&run(1, "--out it's --rerun 1:3"), &["the chuck broke"]);
    assert_has(
        &run(0, "--rerun 4"),
        &[read(&folder, "it's/replications.csv").lines().nth(4).unwrap().rsplit(',').next().unwrap()],
    );
    assert_has(&run(1, "--shard 1/2 --out b"), &["shop --out b --rerun 1:3"]);
    Ok(())
}

#[test]
fn tasks_find_their_shards_and_a_merge_needs_no_settings() -> SimResult {
    let folder = tempfile::tempdir()?;
    let task = |rank: &str| {
        let mut task = command(&folder, &format!("{SWEEP} --out out"));
        expect(0, task.env("SLURM_PROCID", rank).env("SLURM_STEP_NUM_TASKS", "3"))
    };
    assert_has(&task("0"), &["shard 1/3: 6/6"]);
    task("2");
    assert_has(&expect(2, &mut command(&folder, "--merge --out out")), &["shard 2/3 is missing"]);
    expect(0, &mut command(&folder, &format!("{SWEEP} --out out --shard 2/3")));
    assert_has(&expect(2, &mut command(&folder, "--merge --out out --seed 6")), &["the seed is 5 there and 6 here"]);
    for flags in ["--jobs 1", SWEEP] {
        expect(0, &mut command(&folder, &format!("{flags} --merge --out out")));
        assert_eq!(read(&folder, "out/replications.csv"), expected()?);
        std::fs::remove_file(folder.path().join("out/replications.csv"))?;
    }
    Ok(())
}

#[test]
fn a_killed_study_goes_on_where_it_stopped() {
    guarded(|| {
        let folder = tempfile::tempdir()?;
        let arguments = format!("{SWEEP} --jobs 2 --event-log --out out");
        let mut stalling = command(&folder, &arguments);
        stalling.env("STUDY_MODEL", "stalling").stdin(Stdio::piped()).stdout(Stdio::null()).stderr(Stdio::piped());
        let mut child = stalling.spawn()?;
        assert!(BufReader::new(child.stderr.take().unwrap()).lines().any(|line| line.unwrap().contains("0/18")));
        // The scenarios take turns, so both workers stall after two replications with one server.
        while read(&folder, "out/journal/shard-1-of-1.log").matches("]}\n").count() < 1 + 2 {
            std::thread::yield_now();
        }
        assert_has(&expect(2, &mut command(&folder, &arguments)), &["in use by another process"]);
        child.kill()?;
        child.wait()?;

        assert_has(&expect(0, &mut command(&folder, &arguments)), &["resuming with 2 replications stored"]);
        assert_eq!(read(&folder, "out/replications.csv"), expected()?);
        expect(0, &mut command(&folder, &format!("{SWEEP} --jobs 1 --event-log --out unbroken")));
        assert!(read(&folder, "out/events.csv") == read(&folder, "unbroken/events.csv"));
        Ok(())
    });
}

#[test]
fn one_replication_has_an_event_log_of_its_own() -> SimResult {
    let folder = tempfile::tempdir()?;
    assert_has(&expect(2, &mut command(&folder, "--event-log")), &["--event-log needs --out"]);
    expect(0, &mut command(&folder, &format!("{SWEEP} --rerun 2:7 --event-log")));
    let log = read(&folder, "events-2-7.csv");
    assert_eq!(log.lines().filter(|line| line.starts_with("servers=2,7,") && line.contains(",depart,")).count(), 20);
    expect(0, command(&folder, &format!("{SWEEP} --rerun 2:7")).env("BATON_EVENT_LOG", "same.csv"));
    assert_eq!(read(&folder, "same.csv"), log);
    Ok(())
}

/// A limit on the size of files makes writes stop part-way and then fail, as a full disk does.
#[cfg(unix)]
#[test]
fn a_study_that_ran_out_of_space_goes_on_where_it_stopped() -> SimResult {
    let folder = tempfile::tempdir()?;
    let arguments = format!("{SWEEP} --out out");
    let mut shell = Command::new("sh");
    shell.args(["-c", r#"trap "" XFSZ; ulimit -f 4; exec "$0" "$@""#]).arg(std::env::current_exe()?);
    assert_has(&expect(2, &mut through(shell, &folder, &arguments)), &["cannot write", "the same command goes on"]);
    assert_has(&expect(0, &mut command(&folder, &arguments)), &["resuming with"]);
    assert_eq!(read(&folder, "out/replications.csv"), expected()?);
    Ok(())
}

#[test]
#[ignore = "needs Open MPI: run .ci/mpi"]
fn a_task_that_fails_does_not_make_mpirun_kill_the_others() -> SimResult {
    let folder = tempfile::tempdir()?;
    let mut launcher = crate::queue_study::mpirun(2);
    launcher.arg(std::env::current_exe()?).env("STUDY_MODEL", "uneven");
    expect(1, &mut through(launcher, &folder, "--replications 1 --set servers=1,2 --out out"));
    assert_has(
        &expect(1, command(&folder, "--merge --out out").env("STUDY_MODEL", "uneven")),
        &["1 of 2 replications"],
    );
    Ok(())
}
