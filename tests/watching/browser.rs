//! The pages in a real browser. `.ci/browser` installs what these need, and runs them.

mod replay;

use crate::client::plain_table;
use crate::console::enquiry_desk;
use crate::models::{Bank, MARKUP, all_called, bank};
use crate::pages::{assert_reads, report_of};
use crate::{study_report::hostile_study, support::watchdog};
use baton_sim::prelude::*;
use serde_json::{Value, json};
use std::io::{BufRead, BufReader};
use std::path::Path;
use std::process::{Child, Command, Stdio};

#[path = "../../examples/call_centre.rs"]
#[expect(dead_code, reason = "only its study is used")]
mod call_centre;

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

/// What a task of `planner.js` has found in the console of `study`.
fn task(name: &str, study: Study) -> Value {
    visit("planner.js", &[&study.engine(Engine::Coroutines).console(0).unwrap().url(), name])
}

/// The call centre, with a tenth of a day to measure.
fn short_day() -> Study {
    call_centre::study().set("days", 0.1)
}

/// The first number that follows `label` in `text`.
fn after(text: &str, label: &str) -> f64 {
    let number = |rest: &str| rest.split_whitespace().next()?.trim_end_matches('%').parse().ok();
    text.split(label).skip(1).find_map(number).unwrap_or_else(|| panic!("no `{label}` in {text}"))
}

#[test]
#[ignore = "needs Chromium and Node.js"]
fn the_keyboard_alone_sets_numbers_text_and_yes_or_no_and_finds_the_figures_of_a_plain_run() {
    let console = Study::new(bank).named(MARKUP).console(0).unwrap();
    let changes = json!([["tellers", "2"], ["impatient", true], ["name", MARKUP]]).to_string();
    let found = visit("console.js", &[&console.url(), &changes]);
    let settings = Bank { tellers: 2, impatient: true, name: MARKUP.to_owned() };
    assert_eq!(found["statistics"], plain_table(bank, settings, 1));
    assert_eq!(found["title"], MARKUP);
    assert!(found["outputs"].as_str().unwrap().contains(&format!("{MARKUP} mean wait")));
    assert!(found["file"].as_str().unwrap().starts_with("script-img-src-x-onerror-alert-1-tellers-2-"), "{found}");
}

#[test]
#[ignore = "needs Chromium and Node.js"]
fn a_run_to_the_end_has_its_outputs_at_the_top_with_their_units() {
    let found = task("outputs", call_centre::study());
    let (outputs, table) = (found["outputs"].as_str().unwrap(), found["statistics"].as_str().unwrap());
    assert!(outputs.contains(" min gave up 14.5%"), "{outputs}");
    let [served, gave_up, balked] = [" served ", " gave up ", " balked "].map(|label| after(table, label));
    assert!((after(outputs, "turned away ") - 100.0 * balked / (served + gave_up + balked)).abs() <= 0.05);
    assert_eq!(found["progress"], "Finished at week 2 Tue 00:00. The warm-up was cut at Tue 00:00.");
}

#[test]
#[ignore = "needs Chromium, Node.js, and the built examples in EXAMPLES"]
fn a_changed_value_is_marked_until_run_applies_it() {
    struct Program(Child);
    impl Drop for Program {
        fn drop(&mut self) {
            let _ = self.0.kill().and_then(|()| self.0.wait());
        }
    }
    let example = || {
        let mut example = example("call_centre");
        example.args(["--set", "days=0.5", "--engine", "coroutines"]);
        example
    };
    let mut program = Program(example().arg("--console").stdout(Stdio::piped()).spawn().unwrap());
    let output = BufReader::new(program.0.stdout.take().unwrap());
    let address = watchdog(move || output.lines().next().unwrap().unwrap());
    let found = visit("planner.js", &[&address, "change"]);

    let plain =
        String::from_utf8(example().args(["--set", "day_agents=7", "--rerun", "1"]).output().unwrap().stdout).unwrap();
    for (label, output) in
        [(" utilisation ", "agents.utilisation "), (" served ", "agents.served "), (" gave up ", "agents.gave_up ")]
    {
        let (shown, expected) = (after(found["statistics"].as_str().unwrap(), label), after(&plain, output));
        assert!(expected > 0.0 && (shown - expected).abs() < 1e-6, "{output}: {shown} and {expected}");
    }
}

#[test]
#[ignore = "needs Chromium and Node.js"]
fn each_bad_field_is_explained_beside_it_and_the_run_is_kept() {
    task("mistakes", short_day());
}

#[test]
#[ignore = "needs Chromium and Node.js"]
fn run_until_reads_times_of_day_and_keeps_the_focus_and_its_target() {
    task("until", short_day());
}

#[test]
#[ignore = "needs Chromium and Node.js"]
fn a_step_shows_what_has_happened_who_waits_and_what_is_next() {
    let model = |sim: &Simulation, ()| {
        let desk = Resource::new(1).queue_limit(2).named("desk");
        for (name, arrival, priority, patience) in
            [("Ann", 0, 2, 9), ("Bob", 1, 2, 3), ("Cy", 2, 1, 9), ("Di", 3, 2, 9)]
        {
            let desk = desk.clone();
            let visit = move || match timeout(patience.into(), || desk.request().priority(priority).wait()) {
                Ok(Some(_clerk)) => hold(5.0),
                _ => Ok(()),
            };
            spawn(visit).named(name).reactivate_at(arrival.into())?;
        }
        sim.run_until(6.0)?;
        end_warm_up()?;
        sim.run_until(20.0).map(drop)
    };
    task("step", Study::new(model));
}

#[test]
#[ignore = "needs Chromium and Node.js"]
fn a_three_phase_model_is_stepped_and_run() {
    let model: fn(&Simulation, ()) -> SimResult = |sim, ()| enquiry_desk::desk(sim);
    let found = task("phases", Study::new(model));
    assert_eq!(found["statistics"], plain_table(model, (), 1));
    assert!(found["outputs"].as_str().unwrap().contains("visitors mean stay"), "{found}");
}

#[test]
#[ignore = "needs Chromium and Node.js"]
fn a_saved_report_has_its_parameters_and_a_name_and_says_if_it_is_unfinished() {
    let found = task("report", short_day());
    assert_eq!(found["unfinished"]["file"], "call-centre-day-agents-8-days-0.1-replication-1-until-600.html");
    assert_eq!(found["finished"]["file"], "call-centre-day-agents-8-days-0.1-replication-1.html");
    let [unfinished, finished] = ["unfinished", "finished"].map(|which| found[which]["html"].as_str().unwrap());
    assert_reads(unfinished, &["This run is unfinished It was saved at Mon 10:00"]);
    assert_reads(finished, &["Call centre: day agents 8, days 0.1, replication 1", "talk time 5 minutes"]);
    assert!(!finished.contains("unfinished"));
}

#[test]
#[ignore = "needs Chromium, Node.js, and the built examples in EXAMPLES"]
fn the_queue_study_writes_its_report() {
    let folder = tempfile::tempdir().unwrap();
    let flags = "--replications 4 --set servers=1,2 --set length=500 --engine coroutines --out";
    assert!(example("queue_study").args(flags.split(' ')).arg(folder.path()).output().unwrap().status.success());
    let found = visit("report.js", &[folder.path().join("report.html").to_str().unwrap()]);
    for words in ["The scenarios compared", "servers 2", "The sweep of servers", "servers 2: wait", "moving average"] {
        assert!(found["text"].as_str().unwrap().contains(words), "{words}");
    }
    assert_eq!(found["comparisonFitsPhone"], true);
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
