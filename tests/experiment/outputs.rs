//! Which outputs there are, which must reach a precision, and which are shown.

use baton_sim::prelude::*;

use crate::models::{Draw, assert_refused, read, uniform, values};

/// `steady.mean` is within 1 of `shift + 100`. The mean of `spike` is as steady, but not its maximum, and the count of
/// `rare` is 0 or 1.
fn model(_: &Simulation, draw: Draw) -> SimResult {
    Tally::new().named("steady").add(draw.shift + 100.0 + uniform()?);
    let (spike, height) = (Tally::new().named("spike"), 1000.0 * uniform()?);
    [100.0 + height, 100.0 - height].into_iter().for_each(|value| spike.add(value));
    let rare = Tally::new().named("rare");
    if uniform()? < 0.5 {
        rare.add(1.0);
    }
    Ok(())
}

#[test]
fn maxima_and_counts_hold_a_precision_up_only_if_they_are_named() -> SimResult {
    let study = Study::new(model).precision(0.01).max_replications(40);
    assert_eq!(values(&study.run()?, "steady.mean").len(), 20);
    for output in ["spike.max", "rare.count"] {
        let folder = tempfile::tempdir()?;
        let study = study.clone().out(folder.path());
        assert_refused(study.clone().precision_of([output]).run()?.check(), "did not reach the precision");
        assert_refused(study.run(), &format!("the precision is 0.01 of {output} there"));
    }
    let only_a_count = Study::new(|_, ()| record("calls.count", uniform()?)).precision(0.01).max_replications(40);
    assert!(only_a_count.run()?.warnings()[0].ends_with("still wider are `calls.count`"));
    Ok(())
}

#[test]
fn those_still_waiting_are_an_output_and_a_levels_last_value_is_not() -> SimResult {
    let study = Study::new(|_, ()| {
        let _named = (Resource::new(1).named("desk"), Store::<u8>::bounded(1)?.named("shelf"));
        Ok(())
    });
    let results = study.clone().replications(1).run()?;
    let waiting: Vec<_> = results.outputs().iter().filter(|output| output.ends_with("still_waiting")).collect();
    assert_eq!(waiting, ["desk.still_waiting", "shelf.still_waiting", "shelf.put_still_waiting"]);
    assert!(results.outputs().iter().all(|name| name.starts_with(['d', 's']) && !name.ends_with("now")), "{results:?}");
    assert_eq!(study.rerun(1, 1)?.into_iter().map(|(name, _)| name).collect::<Vec<_>>(), results.outputs());
    Ok(())
}

#[test]
fn a_thousand_named_resources_are_all_kept_and_the_tables_stay_short() -> SimResult {
    let study = Study::new(|sim, ()| {
        for number in 1..=1000 {
            let bed = Resource::new(1).named(format!("bed {number}"));
            spawn(move || bed.use_for(number.into()).map(drop));
        }
        sim.run()?;
        record("cost", uniform()?)
    });
    let results = study.engine(Engine::Coroutines).replications(2).run()?;
    assert_eq!(values(&results, "bed 750.utilisation"), [0.75; 2]);
    let text = results.to_string();
    assert!(text.lines().count() < 520 && text.contains("\ncost ") && text.contains("more outputs are left out"));
    Ok(())
}

#[test]
fn the_name_of_a_statistic_suggests_its_mean() -> SimResult {
    assert_refused(Study::new(model).run()?.interval("spike"), "did you mean `spike.mean`?");
    assert_refused(Study::new(model).precision(0.1).precision_of(["spike"]).run(), "did you mean `spike.mean`?");
    Ok(())
}

#[test]
fn chosen_outputs_are_shown_with_the_scenarios_side_by_side() -> SimResult {
    let folder = tempfile::tempdir()?;
    let study = Study::new(model).sweep("shift", [0, 50]).out(folder.path());
    let everything = study.run().map(|_| read(&folder, "summary.csv"))?;

    let results = study.show(["Steady.count", "rare", "rare.max", "spik"]).run()?;
    let text = results.to_string();
    let tables: Vec<Vec<&str>> = text.split("\n\n").map(|table| table.lines().collect()).collect();
    let titles: Vec<&str> = tables[1..5].iter().filter_map(|table| table[0].split(' ').next()).collect();
    assert_eq!(titles, ["steady.count", "rare.count", "rare.mean", "rare.max"]);
    let row: Vec<&str> = tables[1][2].split_whitespace().collect();
    assert_eq!(row.join(" "), "Scenario 2: shift=50 (20 replications) 1 0 0 0");
    assert!(tables[5][0].starts_with("* The interval") && !text.contains("steady.mean"), "{text}");
    assert!(results.warnings()[0].starts_with("no output is named `spik`; did you mean `spike."));

    assert!(results.scenario("shift=0")?.interval("steady.mean").is_ok());
    assert_eq!(read(&folder, "summary.csv"), everything);
    #[cfg(feature = "report")]
    assert!(
        read(&folder, "report.html").contains("rare.count") && !read(&folder, "report.html").contains("steady.mean")
    );
    Ok(())
}

#[test]
fn the_table_says_when_a_difference_leaves_replications_out() -> SimResult {
    const REMARK: &str = "over the replications that both scenarios have";
    let study = Study::new(crate::models::draw).sweep("shift", [0, 100]);
    assert!(!study.run()?.to_string().contains(REMARK));
    assert!(study.precision(0.05).run()?.to_string().contains(REMARK));
    Ok(())
}

#[test]
fn a_recorded_output_keeps_its_name_and_replaces_no_other() -> SimResult {
    let study = Study::new(|_, ()| {
        Tally::new().named("wait").add(3.0);
        record("machine #2", 1.0)?;
        record("machine", 2.0)?;
        record("wait.mean", 100.0)
    });
    let results = study.replications(1).run()?;
    assert_eq!([values(&results, "wait.mean"), values(&results, "wait.mean #2")], [[100.0], [3.0]]);
    assert!(matches!(&results.warnings()[..], [only] if only.ends_with("is numbered: `wait.mean #2`")));
    Ok(())
}

/// Six resources in a row, with a tally and a recorded value of the model's own.
fn six_desks(sim: &Simulation, draw: Draw) -> SimResult {
    let desks: Vec<_> = (1..=6).map(|number| Resource::new(1).named(format!("desk {number}"))).collect();
    let (stays, service) = (Tally::new().named("stay"), ExponentialStream::new(0.7 + draw.shift)?);
    ArrivalStream::with_gaps(ExponentialStream::new(1.0)?)?.each(move || {
        let arrived = current_time();
        desks.iter().try_for_each(|desk| desk.use_for(service.get_number()).map(drop))?;
        stays.add(current_time() - arrived);
        Ok(())
    });
    sim.run_until(40.0)?;
    record("desk 1.cost", uniform()?)
}

/// What each line of the tables is about.
fn labels(results: &Results) -> Vec<String> {
    let text = results.to_string();
    text.lines().filter_map(|line| Some(line.split_once("  ")?.0.to_owned())).collect()
}

#[test]
fn the_models_own_outputs_come_first_and_each_resource_has_a_line() -> SimResult {
    let folder = tempfile::tempdir()?;
    let study = Study::new(six_desks).engine(Engine::Coroutines).replications(5);
    let results = study.sweep("shift", [0.0, -0.5]).out(folder.path()).run()?;
    let scenario =
        "output,stay.count,stay.mean,stay.max,desk 1.cost,resource,desk 1,desk 2,desk 3,desk 4,desk 5,desk 6";
    assert_eq!(labels(&results).join(","), [scenario; 2].join(","), "{results}");
    let text = results.to_string();
    let marked: Vec<_> =
        text.lines().filter(|line| line.starts_with("desk 2")).map(|line| line.contains('*')).collect();
    assert_eq!(marked, [false, true]);
    assert!(text.lines().all(|line| line.chars().count() <= 100 || line.starts_with("warning")), "{text}");
    #[cfg(feature = "report")]
    {
        let page = read(&folder, "report.html");
        let place = |name: &str| page.find(name).expect(name);
        assert!(
            place("stay.mean") < place("desk 1.utilisation") && place("desk 6.wait.mean") < place("Maxima, counts")
        );
    }
    Ok(())
}

#[test]
fn show_takes_patterns_and_all() -> SimResult {
    let study = Study::new(six_desks).engine(Engine::Coroutines).replications(2);
    let shown = |wanted: &str| study.clone().show([wanted]).run().map(|results| labels(&results)[1..].to_vec());
    assert_eq!(shown("*2.wait")?, ["desk 2.wait.count", "desk 2.wait.mean", "desk 2.wait.max"]);
    assert_eq!(shown("Desk ?.util*")?, Vec::from_iter((1..=6).map(|number| format!("desk {number}.utilisation"))));
    assert_eq!(shown("*t*a*y.m*")?[..2], ["stay.mean", "stay.max"]);
    assert_eq!(shown("all")?.len(), study.run()?.outputs().len());
    assert_eq!(shown("*")?, shown("all")?);
    assert_eq!(shown("all")?[3], "desk 1.cost");
    assert!(study.clone().show(["*".repeat(50) + "z"]).run()?.warnings()[0].starts_with("no output is named"));

    let named = Study::new(|_, ()| ["all", "a*", "ab"].into_iter().try_for_each(|name| record(name, 1.0)));
    assert_eq!(labels(&named.show(["all", "a*"]).run()?), ["output", "all", "a*"]);
    Ok(())
}

#[test]
fn many_kinds_of_entity_keep_their_chief_figures_behind_the_models_own() -> SimResult {
    let study = Study::new(|sim, ()| {
        for kind in ["a", "b", "c", "d"] {
            spawn(move || {
                baton_sim::entity::entity(kind);
                hold(1.0)
            });
        }
        sim.run()?;
        record("cost", 1.0)
    });
    let expected = "output,cost,a.stay.mean,a.throughput,b.stay.mean,b.throughput,c.stay.mean,c.throughput,d.stay.mean,d.throughput";
    assert_eq!(labels(&study.replications(2).run()?).join(","), expected);
    Ok(())
}
