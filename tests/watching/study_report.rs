//! The report of a study.

use crate::models::MARKUP;
use crate::pages::*;
use crate::support::watchdog;
use baton_sim::prelude::*;

parameters! {
    struct Oven {
        size: u32 = 1,
        fan: bool = false,
        label: String = String::new(),
    }
}

/// Its heat is ten times its size, with noise. Its series falls from 100 to 0 over 200 observations.
fn oven(_: &Simulation, oven: Oven) -> SimResult {
    if oven.size == 0 {
        return Err(SimError::model(oven.label));
    }
    let (noise, series) = (UniformStream::new(-1.0, 1.0)?, Series::new().named("draught"));
    (0..1000).for_each(|step| series.add(f64::from(200 - step).max(0.0) / 2.0 + noise.get_number()));
    record("fixed", 1.0)?;
    record("heat", f64::from(10 * oven.size + 5 * u32::from(oven.fan)) + noise.get_number())
}

fn run(study: Study) -> (Results, String) {
    watchdog(move || {
        let folder = tempfile::tempdir().unwrap();
        let results = study.replications(10).out(folder.path()).run().unwrap();
        (results, std::fs::read_to_string(folder.path().join("report.html")).unwrap())
    })
}

#[test]
fn a_grid_is_shown_as_intervals_and_as_curves() {
    let (results, page) = run(Study::new(oven).named("Ovens").sweep("fan", [false, true]).sweep("size", [3, 1, 2]));
    assert_reads(&page, &["Ovens Scenarios 6 Replications 60 Confidence 95% Seed 1", "The sweep of size"]);
    assert!(figures(&page, "fixed").is_empty());
    let [intervals, curves] = figures(&page, "heat")[..] else { panic!("{}", text(&page)) };

    let x = scale(intervals, "x", [10.0, 30.0]);
    let whiskers = attributes(intervals, "polyline", BLUE, "points");
    assert_eq!(whiskers.len(), 6);
    for (whisker, scenario) in whiskers.into_iter().map(points).zip(results.scenarios()) {
        let interval = scenario.interval("heat").unwrap();
        assert!((x(whisker[0].0) - interval.low()).abs() < 0.1 && (x(whisker[5].0) - interval.high()).abs() < 0.1);
    }

    assert_reads(curves, &["size", "heat", "fan no fan yes"]);
    assert_reads(intervals, &["size 3, fan no", "size 2, fan yes"]);
    let (x, y) = (scale(curves, "x", [1.0, 3.0]), scale(curves, "y", [10.0, 30.0]));
    for (colour, offset) in [(BLUE, 0.0), (ORANGE, 5.0)] {
        let line = points(attributes(curves, "polyline", colour, "points")[0]);
        let line: Vec<_> = line.iter().map(|&(a, b)| (x(a).round(), ((y(b) - offset) / 5.0).round() * 5.0)).collect();
        assert_eq!(line, [(1.0, 10.0), (2.0, 20.0), (3.0, 30.0)]);
    }
}

#[test]
fn welchs_plot_marks_the_warm_up() {
    let (_, page) = run(Study::new(oven));
    let plot = figure(&page, "default: draught");
    assert_reads(plot, &["mean of 10 replications", "observation"]);
    let dash = points(attributes(plot, "polyline", ROSE, "points")[0])[0];
    assert!((190.0..260.0).contains(&scale(plot, "x", [0.0, 1000.0])(dash.0)));
    assert!(!page.contains("The sweep"));
}

/// Hostile names for the study and two of its scenarios, one of which fails with a hostile message.
pub(crate) fn hostile_study() -> Study {
    Study::new(oven)
        .named(MARKUP)
        .scenario("=1+1", &[("label", &MARKUP)])
        .scenario(MARKUP, &[("size", &0), ("label", &MARKUP)])
}

#[test]
fn failures_are_shown_and_names_stay_text() {
    let (_, page) = run(hostile_study());
    assert!(!page.contains("<img") && !page.contains("</script"));
    assert_reads(&page, &["which no estimate includes: 10", &format!("failed: {MARKUP}"), "Scenario 1: =1+1"]);
    assert_reads(figure(&page, "heat"), &["=1+1"]);
}

#[test]
fn a_large_study_is_cut_and_the_page_says_so() {
    let model = |_: &Simulation, oven: Oven| record("heat", f64::from(oven.size == 777) * 50.0);
    let (_, page) = run(Study::new(model).engine(Engine::Coroutines).sweep("size", 1..=900));
    assert_reads(&page, &["Only the first 30 scenarios"]);
    let curve = figures(&page, "heat")[1];
    let line = points(attributes(curve, "polyline", BLUE, "points")[0]);
    let top = line.iter().map(|point| point.1).fold(f64::INFINITY, f64::min);
    assert!(line.len() <= 400 && (scale(curve, "y", [0.0, 50.0])(top) - 50.0).abs() < 0.5);
}

#[test]
fn huge_and_tiny_outputs_are_drawn_like_ordinary_ones() {
    let whisker = |scale: f64| {
        let (_, page) = run(Study::new(move |_, ()| record("x", scale * UniformStream::new(1.0, 2.0)?.get_number())));
        let whisker = points(attributes(figure(&page, "x"), "polyline", BLUE, "points")[0]);
        whisker[5].0 - whisker[0].0
    };
    for scale in [1e300, 1e-300] {
        // Longer labels leave a little less room.
        assert!((0.8..1.1).contains(&(whisker(scale) / whisker(1.0))), "{scale}");
    }
}

#[test]
fn it_opens_with_a_table_that_compares_the_scenarios_in_words() {
    parameters! {
        struct Shop {
            tills: u32 = 1,
            #[unit("minutes")]
            patience: f64 = 9.0,
        }
    }
    // Three come at once, and each takes 2 minutes.
    let shop = |sim: &Simulation, shop: Shop| {
        let tills = Resource::new(shop.tills).named("tills");
        ArrivalStream::at_times([0.0; 3])?
            .each(move || timeout(shop.patience, || tills.acquire())?.map_or(Ok(()), |_till| hold(2.0)));
        sim.run_until(10.0)?;
        let number = baton_sim::experiment::Replication::current().unwrap().number();
        record("cpu.utilisation", number as f64)
    };
    let study = Study::new(shop).engine(Engine::Coroutines).scenario("today", &[]);
    let (_, page) = run(study.scenario("hurried", &[("patience", &3)]).sweep("tills", [1, 2]));
    // The mean of 1 to 10 is 5.5, and 2.262 × 3.028 / √10 is 2.2.
    let table = "Seed 1 The scenarios compared scenario cpu.utilisation tills mean wait tills gave up tills utilisation \
        tills served \
        1 today, tills 1 patience 9 minutes 5.5 ± 2.2 2 0% 60% 3 \
        2 today, tills 2 patience 9 minutes 5.5 ± 2.2 ▼ 0.666667 0% ▼ 30% 3 \
        3 hurried, tills 1 patience 3 minutes 5.5 ± 2.2 ▼ 1 ▲ 33.3333% ▼ 40% ▼ 2";
    assert_reads(&page, &[table]);
}
