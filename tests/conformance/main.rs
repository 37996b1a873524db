//! Replays recordings of the Java libraries through the public API, on every engine.
//!
//! `SCENARIOS=<file>` replays that file instead of the ones in `tests/data`, whose README describes the format.

mod javasim;
mod jsim;
mod scenario;
mod ssj;
#[path = "../support/mod.rs"]
mod support;

use baton_sim::Simulation;
use scenario::{Dialect, Scenario};
use std::io::Write;
use std::path::{Path, PathBuf};

const DIALECTS: &[&[Dialect]] = &[javasim::DIALECT, jsim::DIALECT, ssj::DIALECT];

/// The first difference from the recording on any engine.
fn check(line: &str) -> Result<(), String> {
    let scenario = Scenario::parse(line)?;
    let name = &scenario.name;
    let dialect = DIALECTS.iter().copied().flatten().find(|dialect| dialect.name == scenario.dialect);
    let dialect = dialect.ok_or_else(|| format!("{name}: unknown dialect {:?}", scenario.dialect))?;
    if let Some(verb) = scenario.verbs().find(|verb| !dialect.verbs.split_whitespace().any(|known| known == *verb)) {
        return Err(format!("{name}: unknown verb {verb:?}"));
    }
    for engine in support::ENGINES {
        let replay = scenario.replay();
        let played = std::panic::catch_unwind(std::panic::AssertUnwindSafe(|| {
            let replay = replay.clone();
            support::watchdog(move || {
                let sim = Simulation::builder().engine(engine).build();
                let result = (dialect.play)(&sim, &replay);
                replay.close();
                result
            })
        }));
        let verdict = match played {
            Ok(Ok(())) => replay.compare(),
            Ok(Err(error)) => Err(error.to_string()),
            Err(_) => Err("the replay panicked or hung".to_owned()),
        };
        verdict.map_err(|difference| format!("{name}, on {engine}: {difference}"))?;
    }
    Ok(())
}

fn files() -> Vec<PathBuf> {
    if let Some(file) = std::env::var_os("SCENARIOS") {
        return vec![file.into()];
    }
    let data = Path::new(env!("CARGO_MANIFEST_DIR")).join("tests/data");
    DIALECTS.iter().copied().flatten().flat_map(|dialect| dialect.files.iter().map(|file| data.join(file))).collect()
}

#[test]
fn every_scenario_gives_its_recorded_trace() {
    let (mut total, mut differences) = (0, Vec::new());
    for file in files() {
        let text = std::fs::read_to_string(&file).unwrap_or_else(|error| panic!("{}: {error}", file.display()));
        let lines = text.trim_start_matches('\u{feff}').lines().filter(|line| !line.trim().is_empty());
        differences.extend(lines.inspect(|_| total += 1).filter_map(|line| check(line).err()));
    }
    // Written past the harness, which would hide it when the test passes.
    writeln!(std::io::stdout(), "\n{} of {total} scenarios match", total - differences.len()).expect("standard output");
    assert!(total > 0, "there are no scenarios");
    assert!(differences.is_empty(), "{}", differences[..differences.len().min(20)].join("\n"));
}

#[test]
fn the_runner_notices_wrong_traces_and_unknown_verbs() {
    let line = |steps: &str, trace: &str| {
        format!(r#"{{"name":"t","dialect":"javasim","objects":{{}},"bodies":{{"main":[{steps}]}},"trace":[{trace}]}}"#)
    };
    let difference = |steps, trace| check(&line(steps, trace)).unwrap_err();
    assert_eq!(check(&line(r#"["hold",1]"#, r#"[1.0,"main",0,"ok"]"#)), Ok(()));
    assert!(difference(r#"["hold",1]"#, r#"[2.0,"main",0,"ok"]"#).contains("row 0"));
    assert!(difference(r#"["hold",1]"#, "").contains("row 0"));
    assert!(difference(r#"["passivate"]"#, r#"[0.0,"main",0,"ok"]"#).contains("row 0"));
    assert!(difference(r#"["passivate"],["dance"]"#, "").contains("unknown verb"));
}
