//! The three formats of the trace.

use crate::models::{MARKUP, all_called, counter};
use crate::support::{ENGINES, for_each_engine, watchdog};
use baton_sim::prelude::*;
use serde_json::{Value, json};
use std::{fs, path::Path, process::Command};

fn traced(file: &'static str, model: impl Fn(&Simulation) -> SimResult + Clone + Send + 'static) -> String {
    for_each_engine(move |engine| {
        let folder = tempfile::tempdir()?;
        let path = folder.path().join(file);
        model(&Simulation::builder().engine(engine).trace_to(&path).build())?;
        Ok(fs::read_to_string(path)?)
    })
}

fn records(json_lines: &str) -> Vec<Value> {
    json_lines.lines().map(|line| serde_json::from_str(line).unwrap()).collect()
}

fn events(trace: &str, phase: &str) -> Vec<Value> {
    let whole: Value = serde_json::from_str(trace).unwrap();
    whole["traceEvents"].as_array().unwrap().iter().filter(|event| event["ph"] == phase).cloned().collect()
}

/// The lines of a text trace with single spaces and without their sites.
fn words(text: &str) -> Vec<String> {
    let line = |line: &str| line.split_whitespace().filter(|word| !word.contains(".rs:")).collect::<Vec<_>>().join(" ");
    text.lines().map(line).collect()
}

#[test]
fn the_text_tells_the_story() {
    let text = traced("trace.txt", counter);
    let story = [
        "1 Bob runs",
        "1 Bob waits for counter",
        "2 bell runs",
        "3 Ann runs",
        "3 Ann busy = 0",
        "3 Ann releases counter",
        "3 Ann schedules Bob at 3",
        "3 Ann ends",
        "3 Bob runs",
        "3 Bob is served by counter",
        "3 Bob adds 2 to wait",
        "3 Bob busy = 1",
        "3 Bob holds until 4.5",
    ];
    assert!(words(&text).windows(story.len()).any(|lines| lines == story), "{text}");
    let source = include_str!("models.rs");
    let line = 1 + source.lines().position(|line| line.contains("hold(service)")).unwrap();
    assert!(text.lines().any(|text| text.contains("until 4.5") && text.ends_with(&format!("models.rs:{line}"))));
}

/// The fixtures pin version 1 of each format. A change that alters them needs a new version.
#[test]
fn the_formats_are_those_of_version_1() {
    let without_sites = |text: &str| {
        let mut records = records(text);
        // Later releases may add actions.
        records.retain(|record| record["action"] != "is served by");
        for record in records.iter_mut().filter_map(Value::as_object_mut) {
            assert_eq!(record.remove("file").is_some(), record.remove("line").is_some());
        }
        records
    };
    let fixture = include_str!("../data/watching/version-1.jsonl");
    assert_eq!(without_sites(&traced("trace.jsonl", counter)), without_sites(fixture));
    assert_eq!(traced("trace.json", counter), include_str!("../data/watching/version-1.json"));
}

#[test]
fn trace_events_are_spells_counters_and_instants() {
    let trace = traced("trace.json", counter);
    let spells: Vec<_> = events(&trace, "X").iter().map(|e| json!([e["tid"], e["name"], e["ts"], e["dur"]])).collect();
    let expected = [
        json!([3, "holding", 0.0, 1e6]),
        json!([2, "holding", 0.0, 3e6]),
        json!([3, "waiting for counter", 1e6, 2e6]),
        json!([3, "holding", 3e6, 1.5e6]),
    ];
    assert_eq!(spells, expected);
    let levels: Vec<_> = events(&trace, "C").iter().map(|event| event["args"]["level"].as_f64().unwrap()).collect();
    assert_eq!(levels, [0.0, 1.0, 0.0, 1.0, 0.0]);
    assert!(events(&trace, "i").iter().any(|event| event["name"] == "bell runs" && event["ts"] == 2e6));
}

struct Clock;

impl SimulationProcess for Clock {
    fn run(&self) -> SimResult {
        hold(10.0)
    }
}

#[test]
fn each_round_has_a_track_and_open_spells_are_closed() {
    let trace = traced("trace.json", |sim| {
        let clock = Process::new(Clock);
        clock.activate()?;
        sim.run_until(4.0)?;
        sim.reset()?;
        clock.activate_at(1.0)?;
        sim.run_until(3.0).map(drop)
    });
    let spells: Vec<_> = events(&trace, "X").iter().map(|e| json!([e["pid"], e["name"], e["ts"], e["dur"]])).collect();
    let expected =
        [json!([1, "holding", 0.0, 4e6]), json!([2, "scheduled", 0.0, 1e6]), json!([2, "holding", 1e6, 2e6])];
    assert_eq!(spells, expected);
}

#[test]
fn a_process_keeps_its_name_to_its_end_and_an_error_is_traced() {
    let text = traced("trace.txt", |sim| {
        Process::new(Clock).activate()?;
        Process::new(Clock).terminate()?;
        spawn(|| hold(11.0).and(Err(SimError::model("out of oil")))).named("pump");
        sim.run().map_or(Ok(()), |stop| panic!("{stop}"))
    });
    let lines = words(&text);
    assert!(["10 Clock #1 ends", "0 Clock #2 ends"].iter().all(|line| lines.contains(&line.to_string())), "{text}");
    assert_eq!(lines.last().unwrap(), "11 main gets an error: pump failed at time 11: out of oil");
}

#[test]
fn names_stay_text() {
    for name in [MARKUP, "=1+1", "two\nlines \"quoted\" \u{1b}[2J"] {
        let json_lines = traced("trace.jsonl", move |sim| all_called(sim, name));
        assert!(records(&json_lines).iter().any(|record| record["actor"] == name && record["object"] == name));
        let trace = traced("trace.json", move |sim| all_called(sim, name));
        assert!(events(&trace, "M").iter().any(|event| event["args"]["name"] == name));
        assert!(!json_lines.contains('<') && !trace.contains('<'));
        let text = traced("trace.txt", move |sim| all_called(sim, name));
        assert_eq!(text.lines().count(), json_lines.lines().count());
        assert!(text.contains(&name.replace('\n', r"\n").replace('\u{1b}', r"\u{1b}")) && !text.contains('\u{1b}'));
    }
}

fn tick(sim: &Simulation, until: f64) -> SimResult {
    spawn(|| {
        loop {
            hold(1.0)?;
        }
    });
    sim.run_until(until).map(drop)
}

#[test]
fn simulations_share_a_file_at_once_and_in_turn() {
    watchdog(|| {
        let folder = tempfile::tempdir().unwrap();
        let files = ["trace.json", "trace.jsonl", "trace.txt"].map(|name| folder.path().join(name));
        files.iter().for_each(|file| fs::write(file, "left by an earlier program").unwrap());
        let run = |spelling: &str| {
            let paths = files.iter().map(|file| folder.path().join(spelling).join(file.file_name().unwrap()));
            let builder = paths.fold(Simulation::builder(), |builder, path| builder.trace_to(path));
            tick(&builder.engine(Engine::Coroutines).build(), 1000.0).unwrap();
        };
        fs::create_dir(folder.path().join("sub")).unwrap();
        std::thread::scope(|scope| ["", "sub/..", ""].map(|spelling| scope.spawn(move || run(spelling))).map(drop));
        run("");
        let [trace, json_lines, text] = files.map(|file| fs::read_to_string(file).unwrap());
        let (spells, records) = (events(&trace, "X"), records(&json_lines));
        for number in 1..=4 {
            assert_eq!(spells.iter().filter(|spell| spell["pid"] == number).count(), 1000);
            let runs = |record: &&Value| record["simulation"] == number && record["action"] == "runs";
            assert_eq!(records.iter().filter(runs).count(), 1001);
        }
        assert_eq!(text.lines().filter(|line| !line.starts_with("--- simulation")).count(), records.len());
        assert!(text.contains("--- simulation 4 ---"));
    });
}

#[test]
fn the_file_grows_and_is_well_formed_while_the_run_goes_on() {
    for_each_engine(|engine| {
        let folder = tempfile::tempdir()?;
        let path = folder.path().join("trace.json");
        let sim = Simulation::builder().engine(engine).trace_to(&path).build();
        spawn(move || {
            hold(3000.0)?;
            assert!(events(&fs::read_to_string(path)?, "X").len() > 2000);
            Ok(())
        });
        tick(&sim, 3000.0)
    });
}

#[test]
fn a_file_that_cannot_be_written_is_the_error_of_the_first_run() {
    let folder = tempfile::tempdir().unwrap();
    let error = Simulation::builder().trace_to(folder.path().join("no/trace.json")).build().run().unwrap_err();
    assert!(error.to_string().contains("trace.json"), "{error}");
}

/// Runs `counter` in another program, with a variable in its environment.
pub(crate) fn in_another_program(variable: &str, value: &Path) -> std::process::Output {
    let mut program = Command::new(std::env::current_exe().unwrap());
    program.args(["--exact", "traces::the_model_alone", "--nocapture"]).env(variable, value);
    watchdog(move || program.output().unwrap())
}

#[test]
fn the_model_alone() {
    counter(&Simulation::new()).unwrap();
}

#[test]
fn a_reader_that_leaves_ends_the_trace_and_not_the_run() {
    for engine in ENGINES {
        let (reader, writer) = std::io::pipe().unwrap();
        drop(reader);
        let mut program = Command::new(std::env::current_exe().unwrap());
        program.args(["--exact", "traces::the_model_alone", "--nocapture"]).stderr(writer);
        program.env("BATON_TRACE", "1").env("BATON_ENGINE", engine.to_string());
        assert!(watchdog(move || program.output().unwrap()).status.success(), "on {engine}");
    }
}

#[test]
fn names_stay_text_in_errors() {
    const NAME: &str = "two\nlines \u{1b}[2J";
    let messages = for_each_engine(|engine| {
        let sim = Simulation::builder().engine(engine).build();
        let only = Resource::new(1).named(NAME);
        spawn(move || only.acquire().and_then(|_first| only.acquire().map(drop))).named(NAME);
        spawn(|| Err(SimError::model(hold(-1.0).unwrap_err().to_string()))).named(NAME);
        Ok([sim.run().unwrap_err().to_string(), sim.run().unwrap_err().to_string()])
    });
    assert!(messages[0].contains("failed at time 0") && messages[1].contains("held by"), "{messages:?}");
    for message in messages {
        assert!(message.contains(r"two\nlines \u{1b}[2J"), "{message}");
        assert!(!message.contains("two\n") && !message.contains('\u{1b}'), "{message:?}");
    }
}

#[test]
fn the_environment_chooses_a_trace() {
    let folder = tempfile::tempdir().unwrap();
    for file in ["trace.json", "trace.jsonl", "trace.txt"] {
        assert!(in_another_program("BATON_TRACE", &folder.path().join(file)).status.success());
        assert_eq!(fs::read_to_string(folder.path().join(file)).unwrap(), traced(file, counter));
    }
    let output = in_another_program("BATON_TRACE", "1".as_ref());
    assert_eq!(String::from_utf8(output.stderr).unwrap(), traced("trace.txt", counter));
}

#[test]
#[cfg(unix)]
fn a_second_program_takes_a_file_beside_the_first() {
    let folder = tempfile::tempdir().unwrap();
    let path = folder.path().join("trace.json");
    let sim = Simulation::builder().trace_to(&path).build();
    tick(&sim, 7.0).unwrap();
    assert!(in_another_program("BATON_TRACE", &path).status.success());
    drop(sim);
    let spells = |file: fs::DirEntry| events(&fs::read_to_string(file.path()).unwrap(), "X").len();
    let counts: std::collections::BTreeSet<_> = fs::read_dir(folder.path()).unwrap().flatten().map(spells).collect();
    assert_eq!(counts, [4, 7].into());
}

#[test]
#[cfg(not(feature = "report"))]
fn asking_for_a_report_without_the_feature_is_refused() {
    let folder = tempfile::tempdir().unwrap();
    let output = in_another_program("BATON_REPORT", &folder.path().join("run.html"));
    assert!(String::from_utf8_lossy(&output.stderr).contains("without baton-sim's feature `report`"));
}

#[test]
fn namesakes_are_called_as_in_the_statistics() {
    for (given, called) in [(["a", "a #2", "a"], ["a", "a #2", "a #3"]), (["a", "a", "a #2"], ["a", "a #3", "a #2"])] {
        let trace = traced("trace.jsonl", move |_| {
            let tallies = given.map(|name| Tally::new().named(name));
            (0..3).for_each(|index| tallies[index].add(index as f64));
            assert_eq!(called.map(|name| statistics().unwrap().get(name, "mean")), [0.0, 1.0, 2.0].map(Some));
            Ok(())
        });
        let observed = records(&trace).into_iter().filter(|record| record["action"] == "observes");
        assert_eq!(observed.map(|record| record["object"].clone()).collect::<Vec<_>>(), called);
    }
}

#[test]
fn a_number_that_moves_is_traced() {
    let text = traced("trace.txt", |sim| {
        let [_, second, _] = ["desk", "desk", "desk #2"].map(|name| Resource::new(1).named(name));
        spawn(move || second.acquire().map(drop)).named("Ann");
        sim.run().map(drop)
    });
    for line in ["0 main renames desk #2 to desk #3", "0 Ann releases desk #3"] {
        assert!(words(&text).iter().any(|words| words == line), "{text}");
    }
}

#[test]
fn slices_do_not_overlap_when_perfetto_rounds_them_to_nanoseconds() {
    for scale in [1e-7, 1.0, 1e4, 1e7] {
        let trace = traced("trace.json", move |sim| {
            let gap = ExponentialStream::new(scale)?;
            spawn(move || (0..300).try_for_each(|_| hold(gap.get_number())));
            sim.run().map(drop)
        });
        let nanos = |micros: &Value| (micros.as_f64().unwrap() * 1000.0).round() as i64;
        let slices = events(&trace, "X");
        assert_eq!(slices.len(), 300);
        for pair in slices.windows(2) {
            let gap = nanos(&pair[1]["ts"]) - nanos(&pair[0]["ts"]) - nanos(&pair[0]["dur"]);
            assert!(gap == 0 || (scale > 1.0 && (0..10_000).contains(&gap)), "{gap} between {pair:?}");
        }
    }
}

#[test]
fn each_change_of_shift_is_traced_at_its_own_time_and_keeps_no_run_going() {
    let trace = traced("trace.jsonl", |sim| {
        let desks = Resource::with_shifts([(8.0, 2), (4.0, 5), (12.0, 0)])?.named("desks");
        let outage = desks.break_down_units(3)?;
        spawn(move || hold(30.0).and_then(|()| desks.use_for(1.0).map(drop)));
        sim.run_until(20.0)?;
        drop(outage);
        assert_eq!((sim.run()?, current_time()), (Stop::Finished, 31.0));
        sim.run_until(50.0)?;
        sim.reset()?;
        sim.run_until(9.0).map(drop)
    });
    let levels = |figure: &str| -> Vec<(f64, f64)> {
        let changes = records(&trace).into_iter().filter(|record| record["figure"] == figure);
        changes.map(|record| (record["time"].as_f64().unwrap(), record["value"].as_f64().unwrap())).collect()
    };
    let first_day = [(0.0, 2.0), (8.0, 5.0), (12.0, 0.0)];
    let later = [(24.0, 2.0), (32.0, 5.0), (36.0, 0.0), (48.0, 2.0), (8.0, 5.0)];
    assert_eq!(levels("capacity"), [&first_day[..], &later].concat());
    assert_eq!(levels("down"), [(0.0, 0.0), (0.0, 2.0), (8.0, 3.0), (12.0, 0.0)]);
}
