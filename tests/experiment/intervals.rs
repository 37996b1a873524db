//! Intervals, precision, comparisons and antithetic pairs.

use baton_sim::prelude::*;

use crate::models::{Draw, assert_close, assert_refused, counted, draw, giving, uniform, values};

#[test]
fn the_interval_is_students() -> SimResult {
    // The mean is 3 and the variance 2.5. SciPy's t.ppf gives the quantiles for 4 degrees of freedom.
    for (level, quantile) in [(0.95, 2.776_445_105_197_793), (0.99, 4.604_094_871_349_992)] {
        let interval = giving(&[1.0, 2.0, 3.0, 4.0, 5.0]).confidence(level).run()?.interval("x")?;
        assert_close(interval.centre(), 3.0);
        assert_close(interval.half_width(), quantile * 0.5_f64.sqrt());
    }
    Ok(())
}

#[test]
fn one_replication_gives_no_interval() -> SimResult {
    let results = giving(&[4.0]).run()?;
    assert_refused(results.interval("x"), "needs 2 observations");
    assert!(results.to_string().contains("n/a"));
    Ok(())
}

#[test]
fn a_replication_with_nothing_to_measure_is_left_out_with_a_warning() -> SimResult {
    let results = giving(&[1.0, f64::NAN, 5.0]).run()?;
    assert_close(results.interval("x")?.centre(), 3.0);
    assert!(results.warnings()[0].contains("only some of 3 replications: `x` in 2"));
    Ok(())
}

/// In how many of 1,000 studies the interval holds 0.5, the mean of `draw`.
fn coverage(study: &Study) -> usize {
    let covers = |&seed: &u64| study.clone().seed(seed).jobs(1).run().unwrap().interval("x").unwrap().contains(0.5);
    (1..=1000).filter(covers).count()
}

#[test]
fn intervals_cover_the_truth_as_often_as_they_claim() {
    let covered = coverage(&Study::new(draw).replications(10));
    assert!((930..=970).contains(&covered), "{covered}");
}

#[test]
fn stopping_at_a_precision_keeps_the_coverage() {
    let covered = coverage(&Study::new(draw).precision(0.2));
    assert!((920..=970).contains(&covered), "{covered}");
}

#[test]
fn a_study_stops_at_the_first_number_that_is_precise_enough() -> SimResult {
    let study = Study::new(draw).precision(0.1);
    let found = values(&study.clone().jobs(1).run()?, "x");
    assert_eq!(values(&study.jobs(8).run()?, "x"), found);
    let relative = |count| {
        Ok(giving(&found[..count]).run()?.interval("x")?).map(|i: ConfidenceInterval| i.half_width() / i.centre())
    };
    let widths: Vec<f64> = (20..=found.len()).map(relative).collect::<SimResult<_>>()?;
    assert_eq!(widths.iter().position(|&width| width <= 0.1), Some(widths.len() - 1));
    Ok(())
}

#[test]
fn each_scenario_gets_the_replications_that_it_needs() -> SimResult {
    let results = Study::new(draw).precision(0.05).sweep("shift", [0, 100]).run()?;
    // The coefficient of variation is 1/√3, so about (1.96 / 0.05)² / 3 = 512 are needed.
    assert!((400..650).contains(&results.scenario("shift=0")?.replications()));
    assert_eq!(results.scenario("shift=100")?.replications(), 20);
    results.check()
}

#[test]
fn a_precision_out_of_reach_ends_at_the_limit_and_says_so() -> SimResult {
    let study = Study::new(|_, ()| record("x", uniform()?).and(record("noise", uniform()? - 0.5)));
    let study = study.precision(0.2).max_replications(200);
    let results = study.run()?;
    assert_eq!(values(&results, "x").len(), 200);
    assert!(results.warnings()[0].ends_with("did not reach the precision 0.2; still wider are `noise`"));
    assert_refused(results.check(), "did not reach");

    study.clone().precision_of(["x"]).run()?.check()?;
    assert_refused(study.precision_of(["nose"]).run(), "did you mean `noise`?");
    Ok(())
}

#[test]
fn only_the_chosen_outputs_are_blamed_for_a_missed_precision() -> SimResult {
    let study = Study::new(|_, ()| record("x", uniform()?).and(record("y", uniform()?)).and(record("never", None)));
    let results = study.precision(0.01).precision_of(["Y", "never"]).max_replications(30).run()?;
    assert!(results.warnings()[0].ends_with("still wider are `y`, `never`"), "{results}");
    Ok(())
}

#[test]
fn a_rare_event_that_has_not_happened_yet_gets_a_warning() -> SimResult {
    let study = Study::new(|_, ()| record("x", uniform()?).and(record("lost", f64::from(uniform()? < 1e-9))));
    let results = study.precision(0.05).precision_of(["lost"]).run()?;
    assert!(results.warnings()[0].contains("`lost` reached the precision by not varying in 20 replications"));
    Ok(())
}

#[test]
fn a_variance_that_overflows_reaches_no_precision() -> SimResult {
    let results = giving(&[1.5e308, -1.5e308, 1.0, 2.0]).precision(0.01).max_replications(4).run()?;
    assert_refused(results.check(), "did not reach the precision");
    Ok(())
}

#[test]
fn statistics_whose_outputs_would_share_a_name_are_both_kept() -> SimResult {
    let study = Study::new(|sim, ()| {
        let counter = Resource::new(1).named("counter");
        Tally::new().named("counter.wait").add(7.0);
        spawn(move || counter.use_for(1.0).map(drop));
        sim.run().map(drop)
    });
    let results = study.replications(1).run()?;
    assert_eq!([values(&results, "counter.wait.mean"), values(&results, "counter.wait.mean #2")], [[0.0], [7.0]]);
    Ok(())
}

#[test]
fn common_random_numbers_cancel_in_a_paired_difference() -> SimResult {
    let difference = |common| {
        let results = Study::new(draw).sweep("shift", [0.0, 0.01]).common_random_numbers(common).run()?;
        results.scenario("shift=0.01")?.difference(results.scenario("shift=0")?, "x")
    };
    assert_close(difference(true)?.centre(), 0.01);
    assert_close(difference(true)?.half_width(), 0.0);
    // Without them it is 2.09 × √(2/12/20) = 0.19, give or take.
    assert!((0.1..0.3).contains(&difference(false)?.half_width()));
    Ok(())
}

#[test]
fn the_table_marks_a_real_difference_but_not_one_of_rounding() -> SimResult {
    let marked = |other: f64| Study::new(|_, draw: Draw| record("x", draw.shift)).sweep("shift", [0.3, other]).run();
    assert!(marked(0.31)?.to_string().contains("  *\n"));
    assert!(!marked(0.1 + 0.2)?.to_string().contains("  *\n"));
    Ok(())
}

#[test]
fn an_antithetic_pair_is_one_observation() -> SimResult {
    let study = Study::new(|_, _: Draw| uniform().and_then(|u| record("u", u).and(record("exp", u.exp()))));
    let results = study.clone().antithetic(true).replications(40).run()?;
    for pair in values(&results, "u").chunks(2) {
        assert_close(pair[0] + pair[1], 1.0);
    }
    let means: Vec<f64> = values(&results, "exp").chunks(2).map(|pair| (pair[0] + pair[1]) / 2.0).collect();
    let paired = results.interval("exp")?;
    assert_eq!(paired, giving(&means).run()?.interval("x")?);
    // For exp(U), pairing divides the variance by 31.
    assert!(paired.half_width() < study.clone().replications(40).run()?.interval("exp")?.half_width() / 3.0);

    assert_eq!(values(&study.antithetic(true).precision(0.005).run()?, "u").len() % 2, 0);
    Ok(())
}

#[test]
fn senseless_settings_are_refused_before_anything_runs() {
    let (study, calls) = counted();
    let study = || study.clone();
    assert_refused(study().replications(0).run(), "at least one replication");
    assert_refused(study().replications(usize::MAX).run(), "limit of 100000000");
    assert_refused(study().replications(7).antithetic(true).run(), "pairs");
    assert_refused(study().confidence(95.0).run(), "as 0.95 does");
    assert_refused(study().precision(0.0).run(), "precision is 0");
    assert_refused(study().precision(f64::NAN).run(), "precision is NaN");
    assert_refused(study().precision(0.1).max_replications(5).run(), "at most 5");
    assert_refused(study().precision_of(["x"]).run(), "no precision is set");
    assert_refused(study().jobs(0).run(), "jobs");
    assert_eq!(calls(), 0);
}

#[test]
fn huge_and_tiny_outputs_get_the_interval_of_ordinary_ones() -> SimResult {
    for scale in [1e307, 1e300, 1e160, 1e-160, 1e-300] {
        let model = move |_: &Simulation, draw: crate::models::Draw| {
            let number = crate::models::uniform()?;
            record("plain", number * (1.0 + draw.shift))?;
            record("scaled", number * (1.0 + draw.shift) * scale)
        };
        let folder = tempfile::tempdir()?;
        let results = Study::new(model).sweep("shift", [0, 9]).out(folder.path()).run()?;
        let (first, second) = (results.scenario("shift=0")?, results.scenario("shift=9")?);
        assert_close(second.interval("scaled")?.half_width() / scale, second.interval("plain")?.half_width());
        let (scaled, plain) = (second.difference(first, "scaled")?, second.difference(first, "plain")?);
        assert_close(scaled.centre() / scale, plain.centre());
        assert_close(scaled.half_width() / scale, plain.half_width());
        assert!(!crate::models::read(&folder, "summary.csv").contains("inf") && results.warnings().is_empty());
        let needed = |output| {
            Ok::<_, SimError>(values(&Study::new(model).precision(0.1).precision_of([output]).run()?, output).len())
        };
        assert_eq!(needed("scaled")?, needed("plain")?);
    }
    Ok(())
}
