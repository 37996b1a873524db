//! The report of a run.

use crate::models::{MARKUP, all_called, bank, counter};
use crate::pages::*;
use crate::support::watchdog;
use crate::traces::in_another_program;
use baton_sim::{prelude::*, resource::LinkedListStat};

#[test]
fn it_shows_levels_processes_histograms_and_statistics() {
    let page = report_of(counter);
    assert_reads(&page, &["Simulated time 4.5 Events 8 Processes 2", "wait 2 1 1.41421 0 2"]);
    assert_reads(figure(&page, "counter: waits"), &["the 1 that took time", "time waited", "count"]);
    assert_reads(figure(&page, "wait"), &["observations: 2"]);
    // Bob holds for 2.5 and waits for 2.
    assert_reads(figure(&page, "Where their time went"), &["Ann 100% Bob 56% 44%"]);

    let queue = figure(&page, "counter: queue length");
    assert_reads(queue, &["peak 1", "simulated time", "queue length"]);
    let (x, y) = (scale(queue, "x", [0.0, 4.0]), scale(queue, "y", [0.0, 1.0]));
    let line = points(attributes(queue, "polyline", ORANGE, "points")[0]);
    let line: Vec<_> = line.iter().map(|&(a, b)| ((x(a) * 10.0).round() / 10.0, y(b).round())).collect();
    assert_eq!(line, [(0.0, 0.0), (1.0, 0.0), (1.0, 1.0), (3.0, 1.0), (3.0, 0.0), (4.5, 0.0)]);

    let timeline = figure(&page, "Timeline").split("</svg>").next().unwrap();
    assert_reads(timeline, &["holding waiting for counter", "Ann Bob"]);
    let x = scale(timeline, "x", [0.0, 4.0]);
    let starts = |colour| -> Vec<f64> {
        attributes(timeline, "rect", colour, "x").iter().map(|place| x(place.parse().unwrap()).round()).collect()
    };
    assert_eq!((starts(BLUE), starts(ORANGE)), (vec![0.0, 0.0, 3.0], vec![1.0]));
}

#[test]
fn it_stands_alone() {
    let page = report_of(counter).replace("href=\"data:,\"", "");
    for outside in ["<script", "src=", "href=", "url(", "@import", "://"] {
        assert!(!page.contains(outside), "{outside}");
    }
}

#[test]
fn resources_lists_and_the_models_histograms_are_shown() {
    let page = report_of(|sim| {
        let desks = [Resource::new(2).named("desk"), Resource::new(4).named("desk")];
        let (list, sizes) =
            (LinkedListStat::new().named("tray"), SimpleHistogram::with_count(0.0, 10.0, 5)?.named("sizes"));
        (0..3).for_each(|item| list.add_last(item));
        [1.0, 3.0, 3.5].into_iter().try_for_each(|size| sizes.set_value(size))?;
        for desk in desks {
            spawn(move || desk.acquire().and_then(|_held| hold(5.0)));
        }
        sim.run_until(10.0).map(drop)
    });
    assert_reads(figure(&page, "desk: in use"), &["utilisation 25.0%, peak 1", "capacity"]);
    assert_reads(figure(&page, "desk #2: in use"), &["utilisation 12.5%, peak 1"]);
    assert_reads(figure(&page, "tray: length"), &["mean 3, peak 3"]);
    let [sizes] = figures(&page, "sizes")[..] else { panic!("one histogram is drawn once") };
    let x = scale(sizes, "x", [0.0, 10.0]);
    let bars: Vec<f64> = attributes(sizes, "rect", BLUE, "x").iter().map(|at| x(at.parse().unwrap()).round()).collect();
    assert_eq!(bars, [0.0, 2.0]);
}

#[test]
fn a_deadlock_shows_its_cycle() {
    let page = report_of(|sim| {
        let (pen, ink) = (Resource::new(1).named("pen"), Resource::new(1).named("ink"));
        for (name, first, second) in [("Ann", pen.clone(), ink.clone()), ("Bob", ink, pen)] {
            let body = move || {
                let _first = first.acquire()?;
                hold(1.0)?;
                second.acquire().map(drop)
            };
            spawn(body).named(name);
        }
        assert!(matches!(sim.run(), Err(SimError::Deadlock(_))));
        Ok(())
    });
    assert_reads(
        &page,
        &["Deadlock at time 1 Ann has waited since time 1 for ink which Bob holds Bob has waited since time 1 for pen"],
    );
}

#[test]
fn a_failure_and_a_stuck_run_are_explained() {
    let failed = report_of(|sim| {
        spawn(|| hold(2.0).and(Err(SimError::model("out of oil")))).named("pump");
        sim.run().map_or(Ok(()), |stop| panic!("{stop}"))
    });
    assert_reads(&failed, &["The run failed pump failed at time 2: out of oil"]);
    assert_reads(&report_of(|sim| all_called(sim, "gate")), &["some still wait gate has waited since time 1 for gate"]);
}

#[test]
fn the_warm_up_is_marked_and_left_out_of_the_histograms() {
    let page = report_of(|sim| {
        let (level, tally) = (Accumulate::new().named("level"), Tally::new().named("tally"));
        level.update(2.0);
        tally.add(100.0);
        sim.run_until(3.0)?;
        end_warm_up()?;
        tally.add(1.0);
        sim.run_until(10.0).map(drop)
    });
    assert_reads(figure(&page, "tally"), &["observations: 1"]);
    let level = figure(&page, "level");
    let dash = points(attributes(level, "polyline", ROSE, "points")[0])[0];
    assert!((scale(level, "x", [0.0, 10.0])(dash.0) - 3.0).abs() < 0.05);
}

#[test]
fn it_shows_the_last_round_in_which_the_clock_moved() {
    let page = report_of(|sim| {
        let level = Accumulate::new().named("level");
        for (peak, end) in [(9.0, 50.0), (4.0, 7.0)] {
            level.update(peak);
            sim.run_until(end)?;
            level.update(1.0);
            sim.reset()?;
        }
        Ok(())
    });
    assert_reads(&page, &["Simulated time 7", "Resets before it 1"]);
    assert_reads(figure(&page, "level"), &["peak 4"]);
}

#[test]
fn nothing_and_extremes_make_a_page_too() {
    assert_reads(&report_of(|_| Ok(())), &["Simulated time 0 Events 0", "Nothing is listed"]);
    for size in [f64::MAX, 1e-300, 5e-324] {
        let page = report_of(move |sim| {
            let (level, tally) = (Accumulate::new().named("level"), Tally::new().named("tally"));
            spawn(move || {
                for value in [size, -size].repeat(500) {
                    level.update(value);
                    tally.add(value);
                }
                hold(size)
            });
            sim.run().map(drop)
        });
        assert_reads(figure(&page, "tally"), &["observations: 1,000"]);
    }
}

#[test]
fn names_stay_text() {
    let page = report_of(|sim| all_called(sim, MARKUP));
    assert!(!page.contains("<img") && !page.contains("</script"));
    assert_reads(
        &page,
        &[&format!("{MARKUP} has waited since time 1 for {MARKUP}"), &format!("{MARKUP}: queue length")],
    );
}

#[test]
fn the_environment_asks_for_a_report() {
    let folder = tempfile::tempdir().unwrap();
    let path = folder.path().join("run.html");
    assert!(in_another_program("BATON_REPORT", &path).status.success());
    assert_eq!(std::fs::read_to_string(path).unwrap(), report_of(counter));
}

#[test]
fn a_wrong_path_is_the_error_of_the_first_run() {
    let folder = tempfile::tempdir().unwrap();
    for (path, why) in [(folder.path().join("no/run.html"), "does not exist"), (folder.path().into(), "is a folder")] {
        let error = Simulation::builder().report_to(path).build().run().unwrap_err().to_string();
        assert!(error.contains("the report cannot be written") && error.contains(why), "{error}");
    }
}

#[test]
fn the_histogram_of_waits_has_those_of_the_table() {
    let page = report_of(|sim| {
        let desk = Resource::new(1).preemptive().named("desk");
        desk.waiting_time().set_broadcasting(false);
        // The first is evicted for 100, the third gives up after 50, and only the last is served after a wait, of 3.
        for (arrival, priority, work, patience) in [(0, 2, 2, 999), (1, 1, 100, 999), (2, 3, 1, 50), (99, 3, 1, 999)] {
            let desk = desk.clone();
            spawn(move || {
                hold(arrival.into())?;
                timeout(patience.into(), || desk.request().priority(priority).use_for(work.into())).map(drop)
            });
        }
        sim.run()?;
        assert_eq!(statistics()?.get("desk", "wait.max"), Some(3.0));
        Ok(())
    });
    let waits = figure(&page, "desk: waits");
    assert_reads(waits, &["the 1 that took time"]);
    assert!(!text(waits).contains("50") && !text(waits).contains("100"), "{}", text(waits));
}

#[test]
fn waits_to_put_have_a_histogram_of_their_own() {
    let page = report_of(|sim| {
        let shelf = Store::bounded(1)?.named("shelf");
        let maker = shelf.clone();
        spawn(move || (0..3).try_for_each(|item| maker.put(item)));
        spawn(move || (0..3).try_for_each(|_| hold(1.0).and_then(|()| shelf.take()).map(drop)));
        sim.run().map(drop)
    });
    assert_reads(figure(&page, "shelf: waits to put"), &["the 2 that took time"]);
    assert!(figures(&page, "shelf: waits").is_empty());
}

#[test]
fn a_histogram_forgets_what_its_tally_forgets_and_no_more() {
    let page = report_of(|sim| {
        let tally = Tally::new().named("tally");
        tally.add(100.0);
        tally.init();
        for _ in 0..3 {
            sim.reset()?;
            tally.add(1.0);
            sim.run_until(1.0)?;
        }
        Ok(())
    });
    assert_reads(figure(&page, "tally"), &["observations: 3"]);
}

#[test]
fn a_plot_follows_its_level_through_a_change_of_name() {
    let page = report_of(|sim| {
        for (name, value) in [("a", 1.0), ("a", 2.0), ("a #2", 3.0)] {
            Accumulate::new().named("draft").named(name).update(value);
        }
        sim.run_until(1.0).map(drop)
    });
    assert_reads(figure(&page, "a #3"), &["mean 2, peak 2"]);
    assert_reads(figure(&page, "a #2"), &["mean 3, peak 3"]);
    assert!(figures(&page, "draft").is_empty());
}

#[test]
fn it_opens_with_the_outputs_in_words() {
    // Of four, one is served at once, one after 3, one gives up and one finds the queue full.
    let page = report_of(|sim| {
        let desk = Resource::new(1).queue_limit(2).named("desk");
        for patience in [9.0, 9.0, 1.0, 9.0] {
            let desk = desk.clone();
            spawn(move || match timeout(patience, || desk.acquire()) {
                Ok(Some(_guard)) => hold(3.0),
                _ => Ok(()),
            });
        }
        sim.run_until(8.0)?;
        record("cost", 12_345.6)
    });
    let outputs = "cost 12,346 desk mean wait 1.5 gave up 25.0% turned away 25.0% utilisation 75.0% served 2 Over time";
    assert_reads(&page, &[outputs]);
}

#[test]
fn what_has_no_name_is_called_after_its_line_and_drawn_in_order() {
    let line = line!();
    let page = report_of(|sim| {
        let forks: Vec<_> = (0..12).map(|_| Resource::new(1)).collect();
        for fork in forks.into_iter().rev().flat_map(|fork| [fork.clone(), fork]) {
            spawn(move || fork.use_for(1.0).map(drop));
        }
        ArrivalStream::at_times([0.0, 1.0])?.each(|| hold(1.0)).named("door");
        sim.run().map(drop)
    });
    let title = |number| format!("resource #{number} (run_report.rs:{}): queue length", line + 2);
    let places: Vec<usize> = (1..=12).map(|number| page.find(&title(number)).unwrap()).collect();
    assert!(places.is_sorted());
    assert_reads(
        figure(&page, "Where their time went"),
        &[&format!("run_report.rs:{} × 24", line + 4), "child of door × 2"],
    );
    assert!(!page.contains("process #"));
}

#[test]
fn that_of_a_replication_gives_its_parameters() {
    let folder = tempfile::tempdir().unwrap();
    let path = folder.path().join("run.html");
    let to = path.clone();
    let study = Study::new(bank).named("Bank").configure(move |builder| builder.report_to(&to));
    watchdog(move || study.engine(Engine::Coroutines).set("tellers", 2).rerun(1, 3).map(drop)).unwrap();
    let page = std::fs::read_to_string(path).unwrap();
    let phrases =
        ["Bank: tellers 2, replication 3", "Parameters tellers 2 impatient no name tellers", "closing time 200"];
    assert_reads(&page, &phrases);
    assert!(!page.contains("unfinished"));
}
