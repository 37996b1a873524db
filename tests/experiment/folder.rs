//! The journal: resuming, sharing a folder among shards, and refusing to mix studies.

use std::fs;
use std::path::Path;
use std::sync::mpsc;
use std::sync::{Mutex, Once};

use baton_sim::prelude::*;

use crate::models::{Draw, assert_refused, counted, draw, guarded, read, shop, uniform};

const RESULTS: [&str; 5] = ["replications.csv", "summary.csv", "summary.json", "comparisons.csv", "welch.csv"];
const JOURNAL: &str = "journal/shard-1-of-1.log";

fn results_in(folder: impl AsRef<Path>) -> Vec<Option<String>> {
    RESULTS.iter().map(|name| fs::read_to_string(folder.as_ref().join(name)).ok()).collect()
}

fn fresh(study: &Study) -> SimResult<Vec<Option<String>>> {
    let folder = tempfile::tempdir()?;
    study.clone().out(folder.path()).run()?;
    Ok(results_in(&folder))
}

#[test]
fn workers_engines_and_shards_change_no_byte() {
    guarded(|| {
        let study = Study::new(shop).replications(7).sweep("servers", [1, 2]).engine(Engine::Coroutines);
        let expected = fresh(&study.clone().jobs(1))?;
        assert!(expected.iter().all(Option::is_some));
        assert_eq!(fresh(&study.clone().jobs(4))?, expected);
        assert_eq!(fresh(&study.clone().jobs(4).engine(Engine::Threads))?, expected);
        for count in [1, 3, 20] {
            let folder = tempfile::tempdir()?;
            let study = study.clone().out(folder.path());
            std::thread::scope(|scope| {
                for number in 1..=count {
                    let study = &study;
                    scope.spawn(move || study.run_shard(Shard::new(number, count).unwrap()).unwrap());
                }
            });
            study.merge()?;
            assert_eq!(results_in(&folder), expected, "{count} shards");
        }
        Ok(())
    });
}

#[test]
fn a_study_goes_on_from_wherever_its_journal_was_cut() -> SimResult {
    let (study, calls) = counted();
    let folder = tempfile::tempdir()?;
    let study = study.replications(10).out(folder.path());
    study.run()?;
    let (expected, journal) = (results_in(&folder), read(&folder, JOURNAL));
    for cut in (0..journal.len()).step_by(61).chain([journal.len()]) {
        fs::write(folder.path().join(JOURNAL), &journal[..cut])?;
        fs::remove_file(folder.path().join(RESULTS[0]))?;
        let stored = journal[..cut].lines().filter(|line| line.contains("values") && line.ends_with('}')).count();
        calls();
        study.run()?;
        // One stored replication runs again, to show that the model is the same.
        assert_eq!(calls(), 10 - stored + stored.min(1), "cut at {cut}");
        assert_eq!(results_in(&folder), expected, "cut at {cut}");
        study.merge()?;
    }
    Ok(())
}

#[test]
fn a_damaged_line_is_not_believed() -> SimResult {
    let folder = tempfile::tempdir()?;
    let study = Study::new(draw).out(folder.path());
    study.run()?;
    let expected = results_in(&folder);
    fs::write(folder.path().join(JOURNAL), read(&folder, JOURNAL).replacen("[0.", "[9.", 3) + "\0\0\0")?;
    study.run()?;
    assert_eq!(results_in(&folder), expected);
    Ok(())
}

#[test]
fn a_study_can_ask_for_more() -> SimResult {
    let (study, calls) = counted();
    let folder = tempfile::tempdir()?;
    let study = study.out(folder.path());
    study.clone().replications(10).run()?;
    study.clone().replications(25).run()?;
    assert_eq!(calls(), 25 + 1);
    for further in [study.clone().replications(25), study.clone().replications(25).precision(0.1)] {
        further.run()?;
        assert_eq!(results_in(&folder), fresh(&further)?);
    }
    assert_refused(study.replications(25).precision(0.2).run(), "the precision is 0.1 of the means there");
    Ok(())
}

#[test]
fn other_settings_are_refused_and_change_nothing() -> SimResult {
    let folder = tempfile::tempdir()?;
    let study = || Study::new(draw).sweep("shift", [1, 2]).out(folder.path());
    study().run()?;
    let everything = || (results_in(&folder), read(&folder, JOURNAL), read(&folder, "study.json"));
    let before = everything();
    for (other, expected) in [
        (study().seed(2), "the seed is 1 there and 2 here"),
        (study().sweep("shift", [1, 3]), "`shift` in scenario 2 is 2 there and 3 here"),
        (study().sweep("shift", [1]), "the number of scenarios is 2 there and 1 here"),
        (study().replications(10), "the number of replications is 20 there and 10 here"),
        (study().generator(Generator::JavaSim), "the generator"),
        (study().antithetic(true), "antithetic"),
        (study().common_random_numbers(false), "common random numbers"),
        (study().confidence(0.9), "confidence"),
        (study().named("other"), "name"),
        (Study::new(shop).out(folder.path()), "the list of parameters"),
    ] {
        assert_refused(other.run(), expected);
        assert_refused(other.run_shard("1/2".parse()?), expected);
        assert_refused(other.merge(), expected);
    }
    let changed = Study::new(|_, _: Draw| record("x", 2.0 * uniform()?)).sweep("shift", [1, 2]);
    assert_refused(changed.replications(30).out(folder.path()).run(), "another model");
    assert_eq!(everything(), before);
    Ok(())
}

#[test]
fn a_change_of_the_model_is_found_whichever_scenario_it_shows_in() -> SimResult {
    let folder = tempfile::tempdir()?;
    let changed_at = |shift: f64| {
        let model = move |_: &Simulation, draw: Draw| record("x", uniform()? + f64::from(draw.shift == shift));
        Study::new(model).sweep("shift", [1, 2, 3]).out(folder.path())
    };
    changed_at(0.0).run()?;
    for scenario in [1, 2, 3] {
        assert_refused(changed_at(scenario.into()).run(), &format!("of scenario {scenario} now gives other results"));
    }
    Ok(())
}

#[test]
fn as_many_shards_as_replications_run_one_each() -> SimResult {
    let (study, calls) = counted();
    let folder = tempfile::tempdir()?;
    let study = study.replications(3).sweep("shift", [1, 2, 3, 4]).out(folder.path());
    for number in 1..=12 {
        study.run_shard(Shard::new(number, 12)?)?;
        assert_eq!(calls(), 1, "shard {number}");
    }
    study.merge()?.check()
}

#[test]
fn files_that_are_not_a_studys_are_never_overwritten() -> SimResult {
    for (name, content, expected) in [
        ("summary.csv", "mine", "has summary.csv but no study.json"),
        ("study.json", "{\"mine\": 1}", "is damaged, or is not a study's"),
        ("study.json", "{\"version\": 2}", "has version 2"),
    ] {
        let folder = tempfile::tempdir()?;
        fs::write(folder.path().join(name), content)?;
        assert_refused(Study::new(draw).out(folder.path()).run(), expected);
        assert_eq!((read(&folder, name).as_str(), fs::read_dir(&folder)?.count()), (content, 1));
    }
    Ok(())
}

#[test]
fn a_journal_from_another_study_is_refused() -> SimResult {
    let (here, there) = (tempfile::tempdir()?, tempfile::tempdir()?);
    Study::new(draw).out(here.path()).run()?;
    Study::new(draw).seed(2).out(there.path()).run()?;
    fs::copy(there.path().join(JOURNAL), here.path().join(JOURNAL))?;
    assert_refused(Study::new(draw).out(here.path()).merge(), "belongs to a study with other settings");
    Ok(())
}

#[test]
fn a_shard_in_use_is_refused() {
    guarded(|| {
        let folder = tempfile::tempdir()?;
        let ((started_in, started), (go_in, go)) = (mpsc::channel(), mpsc::channel());
        let (first, go) = (Once::new(), Mutex::new(go));
        let slow = Study::new(move |sim, parameters| {
            first.call_once(|| started_in.send(()).map(|()| go.lock().unwrap().recv().unwrap()).unwrap());
            draw(sim, parameters)
        });
        let slow = slow.out(folder.path());
        let running = std::thread::spawn(move || slow.run_shard("2/3".parse()?));
        started.recv().unwrap();

        let study = Study::new(draw).out(folder.path());
        assert_refused(study.run_shard("2/3".parse()?), "shard 2/3 in");
        assert_refused(study.run_shard("1/2".parse()?), "in use");
        assert_refused(study.run(), "in use");
        study.run_shard("1/3".parse()?)?;
        assert_refused(study.merge(), "shard 2/3 is unfinished (it has 7 to go), shard 3/3 is missing");

        go_in.send(()).unwrap();
        running.join().unwrap()?;
        assert_refused(study.merge(), ": shard 3/3 is missing;");
        assert!(results_in(&folder).iter().all(Option::is_none));
        Ok(())
    });
}

#[test]
fn a_plain_run_finishes_what_shards_began() -> SimResult {
    let (study, calls) = counted();
    let folder = tempfile::tempdir()?;
    let study = study.out(folder.path());
    study.run_shard("1/2".parse()?)?;
    assert_eq!(calls(), 10);
    study.run()?;
    assert_eq!(calls(), 10 + 1);
    assert_eq!(results_in(&folder), fresh(&study)?);
    Ok(())
}

#[test]
fn shards_need_sense_a_folder_and_a_fixed_number() -> SimResult {
    for text in ["0/3", "4/3", "1/0", "3", "a/b", "1/2000000"] {
        assert!(text.parse::<Shard>().is_err(), "{text}");
    }
    let (folder, shard) = (tempfile::tempdir()?, Shard::new(1, 2)?);
    assert_refused(Study::new(draw).run_shard(shard), "needs the study's folder");
    assert_refused(Study::new(draw).out(folder.path()).precision(0.1).run_shard(shard), "precision");
    assert_refused(Study::new(draw).out(folder.path()).merge(), "holds no study");
    Ok(())
}
