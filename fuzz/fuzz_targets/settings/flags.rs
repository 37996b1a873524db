//! The values of a study's flags. Every command line has `--rerun`, so that no value makes a long study.

use std::process::ExitCode;
use std::sync::mpsc;

use baton_sim::prelude::*;
use baton_sim_fuzz::Kinds;

/// No flag here takes a path or a port.
const FLAGS: [&str; 11] = [
    "--set",
    "--rerun",
    "--replications",
    "--max-replications",
    "--precision",
    "--precision-of",
    "--confidence",
    "--seed",
    "--jobs",
    "--show",
    "--engine",
];

pub fn check(flag: &str, value: &str) {
    if !FLAGS.contains(&flag) {
        return;
    }
    let Some(seen) = run(flag, value) else { return };
    match value.split_once('=').filter(|_| flag == "--set") {
        None => assert_eq!(seen, [Kinds::default()]),
        Some((name, values)) => {
            if let ("gap", Ok(number)) = (name, values.parse::<f64>()) {
                assert_eq!(seen, [Kinds { gap: number, ..Kinds::default() }]);
            }
            // One of the four parameters is the one that was set, and its values read back as they print.
            type Spelling = fn(&Kinds) -> String;
            let fields: [(&str, Spelling); 4] = [
                ("servers", |kinds| kinds.servers.to_string()),
                ("gap", |kinds| kinds.gap.to_string()),
                ("express", |kinds| kinds.express.to_string()),
                ("label", |kinds| format!("\"{}\"", kinds.label.replace('"', "\"\""))),
            ];
            let again = fields.into_iter().any(|(name, spell)| {
                let values: Vec<String> = seen.iter().map(spell).collect();
                run("--set", &format!("{name}={}", values.join(","))).as_ref() == Some(&seen)
            });
            assert!(again, "{seen:?} cannot be set again");
        }
    }
}

/// The parameters of each call of the model, or `None` if the command line was refused.
fn run(flag: &str, value: &str) -> Option<Vec<Kinds>> {
    let (log, logged) = mpsc::channel();
    let study = Study::new(move |_, kinds: Kinds| {
        log.send(kinds).unwrap();
        record("x", 1.0)
    });
    let argument = format!("{flag}={value}");
    let status = study.main_from(["study", &argument].into_iter().chain((flag != "--rerun").then_some("--rerun=1")));
    let seen: Vec<Kinds> = logged.try_iter().collect();
    assert_eq!(status, ExitCode::from(if seen.is_empty() { 2 } else { 0 }), "the model saw {seen:?}");
    (!seen.is_empty()).then_some(seen)
}
