//! The pages in a real browser. `.ci/browser` installs what these need, and runs them.

use crate::client::plain_table;
use crate::models::{Bank, MARKUP, all_called, bank};
use crate::{pages::report_of, study_report::hostile_study, support::watchdog};
use baton_sim::prelude::*;
use serde_json::{Value, json};
use std::io::{BufRead, BufReader};
use std::path::Path;
use std::process::{Child, Command, Stdio};

fn example(name: &str) -> Command {
    Command::new(Path::new(&std::env::var_os("EXAMPLES").expect("EXAMPLES is a folder")).join(name))
}

/// What a script of `browser/` has found. It fails on any script error, dialog or request to elsewhere.
fn visit(script: &str, arguments: &[&str]) -> Value {
    let mut node = Command::new("node");
    node.current_dir(concat!(env!("CARGO_MANIFEST_DIR"), "/tests/watching/browser")).arg(script).args(arguments);
    let output = watchdog(move || node.output().expect("Node.js is installed"));
    assert!(output.status.success(), "{}", String::from_utf8_lossy(&output.stderr));
    serde_json::from_slice(&output.stdout).unwrap()
}

#[test]
#[ignore = "needs Chromium and Node.js"]
fn the_console_finds_the_figures_of_a_plain_run() {
    let console = Study::new(bank).named(MARKUP).set("name", MARKUP).console(0).unwrap();
    let changes = json!({ "tellers": "2", "impatient": true }).to_string();
    let found = visit("console.js", &[&console.url(), &changes]);
    let settings = Bank { tellers: 2, impatient: true, name: MARKUP.to_owned() };
    assert_eq!(found["statistics"], plain_table(bank, settings, 1));
    assert_eq!(found["title"], MARKUP);
}

#[test]
#[ignore = "needs Chromium, Node.js, and the built examples in EXAMPLES"]
fn the_call_centres_console_agrees_with_its_command_line() {
    struct Program(Child);
    impl Drop for Program {
        fn drop(&mut self) {
            let _ = self.0.kill().and_then(|()| self.0.wait());
        }
    }
    let example = || {
        let mut example = example("call_centre");
        example.args(["--set", "days=1"]);
        example
    };
    let mut program = Program(example().arg("--console").stdout(Stdio::piped()).spawn().unwrap());
    let output = BufReader::new(program.0.stdout.take().unwrap());
    let address = watchdog(move || output.lines().next().unwrap().unwrap());
    let found = visit("console.js", &[&address, r#"{"day_agents": "7"}"#]);

    let plain =
        String::from_utf8(example().args(["--set", "day_agents=7", "--rerun", "1"]).output().unwrap().stdout).unwrap();
    let after = |text: &str, label: &str| -> f64 {
        text.split_once(label).unwrap().1.split_whitespace().next().unwrap().parse().unwrap()
    };
    for (label, output) in
        [(" utilisation ", "agents.utilisation "), (" served ", "agents.served "), (" balked ", "agents.balked ")]
    {
        let (shown, expected) = (after(found["statistics"].as_str().unwrap(), label), after(&plain, output));
        assert!(expected > 0.0 && (shown - expected).abs() < 1e-6, "{output}: {shown} and {expected}");
    }
}

#[test]
#[ignore = "needs Chromium, Node.js, and the built examples in EXAMPLES"]
fn the_queue_study_writes_its_report() {
    let folder = tempfile::tempdir().unwrap();
    let flags = "--replications 4 --set servers=1,2 --set length=500 --engine coroutines --out";
    assert!(example("queue_study").args(flags.split(' ')).arg(folder.path()).output().unwrap().status.success());
    let found = visit("report.js", &[folder.path().join("report.html").to_str().unwrap()]);
    for words in ["counter.wait.mean", "The sweep of servers", "servers=2: wait", "moving average"] {
        assert!(found["text"].as_str().unwrap().contains(words), "{words}");
    }
}

#[test]
#[ignore = "needs Chromium and Node.js"]
fn reports_fit_a_phone_and_show_names_as_text() {
    let folder = tempfile::tempdir().unwrap();
    let [run, study] = ["run.html", "study.html"].map(|name| folder.path().join(name));
    std::fs::write(&run, report_of(|sim| all_called(sim, MARKUP))).unwrap();
    hostile_study().run().unwrap().write_report(&study).unwrap();
    for (path, name) in [(&run, MARKUP), (&study, MARKUP), (&study, "=1+1")] {
        let found = visit("report.js", &[path.to_str().unwrap()]);
        assert!(found["text"].as_str().unwrap().contains(name) && found["plots"].as_u64() >= Some(2), "{found}");
    }
}
