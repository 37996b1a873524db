//! A replication that fails is reported, and harms no other.

use baton_sim::prelude::*;

use crate::models::{assert_refused, counted, draw, guarded, read, uniform, values};

/// The number that replication 3 draws first, by which a model knows that it is in it.
pub(crate) fn mark_of_three() -> f64 {
    Study::new(draw).rerun(1, 3).unwrap()[0].1.unwrap()
}

/// In replication 3, a process panics at time 7 while it holds the unit that another waits for.
pub(crate) fn fragile() -> Study {
    let mark = mark_of_three();
    let model = move |sim: &Simulation, ()| {
        let (x, lathe) = (uniform()?, Resource::new(1));
        for name in ["turner", "apprentice"] {
            let lathe = lathe.clone();
            spawn(move || {
                let _unit = lathe.acquire()?;
                hold(7.0)?;
                assert!(x != mark, "the chuck broke");
                Ok(())
            })
            .named(name);
        }
        sim.run()?;
        record("x", x)
    };
    Study::new(model).replications(8)
}

#[test]
fn a_panic_names_replication_process_and_time_and_spares_the_others() {
    guarded(|| {
        for engine in [Engine::Threads, Engine::Coroutines] {
            let folder = tempfile::tempdir()?;
            let study = fragile().engine(engine).jobs(4).out(folder.path());
            let results = study.run()?;

            let failures: Vec<_> = results.failures().collect();
            assert_eq!((failures.len(), failures[0].scenario(), failures[0].replication()), (1, 1, 3));
            for part in ["replication 3", "turner", "at time 7", "the chuck broke", "rerun(1, 3)", "1 of 8"] {
                assert!(results.to_string().contains(part), "{part} in {results}");
            }
            assert_refused(results.check(), "1 of 8 replications failed");
            assert_refused(study.rerun(1, 3), "the chuck broke");

            for (number, value) in (1..).zip(results.scenario("default")?.values("x")?) {
                assert_eq!(value, if number == 3 { None } else { study.rerun(1, number)?[0].1 });
            }
            assert!(read(&folder, "replications.csv").lines().nth(3).unwrap().contains("failed: "));
            assert!(read(&folder, "summary.csv").ends_with(",7,8,1\n"));
        }
        Ok(())
    });
}

#[test]
fn a_deadlock_is_a_failure() {
    guarded(|| {
        let mark = mark_of_three();
        let study = Study::new(move |sim, ()| {
            let (x, pen, ink) = (uniform()?, Resource::new(1).named("pen"), Resource::new(1).named("ink"));
            let second = if x == mark { [ink.clone(), pen.clone()] } else { [pen.clone(), ink.clone()] };
            for [first, second] in [[pen, ink], second] {
                spawn(move || {
                    let _first = first.acquire()?;
                    hold(1.0)?;
                    second.use_for(1.0).map(drop)
                });
            }
            sim.run().map(drop)
        });
        let results = study.replications(4).run()?;
        assert_eq!(Vec::from_iter(results.failures().map(|failure| failure.replication())), [3]);
        assert_refused(results.check(), "deadlock");
        Ok(())
    });
}

/// Two writers each take one of `pens` and the ink, in opposite orders, while a clock ticks on.
fn writers(pens: u32, also: fn(Resource) -> SimResult) -> Study {
    let model = move |sim: &Simulation, ()| {
        let (pen, ink) = (Resource::new(pens).named("pen"), Resource::new(1).named("ink"));
        for [first, second] in [[pen.clone(), ink.clone()], [ink, pen.clone()]] {
            spawn(move || {
                let _first = first.acquire()?;
                hold(1.0)?;
                second.use_for(1.0).map(drop)
            });
        }
        spawn(move || also(pen));
        spawn(|| (0..).try_for_each(|_| hold(1.0)));
        sim.run_until(10.0).map(drop)
    };
    Study::new(model).replications(1)
}

#[test]
fn a_deadlock_is_a_failure_also_while_the_rest_of_the_model_goes_on() {
    guarded(|| {
        for engine in [Engine::Threads, Engine::Coroutines] {
            let check = |pens, also| writers(pens, also).engine(engine).run()?.check();
            assert_refused(check(1, |_| Ok(())), "waits for ink, held by process #2, since time 1");
            let impatient: fn(Resource) -> SimResult = |pen| hold(2.0).and(timeout(50.0, || pen.acquire()).map(drop));
            assert_refused(check(1, impatient), "deadlock");
            // A holder that is still at work will free a pen.
            check(2, |pen| pen.use_for(50.0).map(drop))?;
            check(1, |_| record("left waiting", None))?;
        }
        Ok(())
    });
}

#[test]
fn a_cycle_that_a_timeout_will_break_is_no_deadlock() {
    guarded(|| {
        let ways: [fn(&Resource) -> SimResult; 2] =
            [|pen| timeout(50.0, || pen.acquire()).map(drop), |pen| first_of((pen.request(), after(50.0))).map(drop)];
        ways.into_iter().try_for_each(|again| {
            let study = Study::new(move |sim, ()| {
                let pen = Resource::new(1);
                spawn(move || pen.acquire().and_then(|_first| again(&pen)));
                sim.run_until(10.0).map(drop)
            });
            study.replications(1).run()?.check()
        })
    });
}

#[test]
fn a_deadlock_on_semaphores_which_have_no_owner_gets_a_warning() {
    guarded(|| {
        let mark = mark_of_three();
        let study = Study::new(move |sim, ()| {
            let (x, pen, ink) = (uniform()?, Semaphore::new(1).named("pen"), Semaphore::new(1).named("ink"));
            let second = if x == mark { [ink.clone(), pen.clone()] } else { [pen.clone(), ink.clone()] };
            for tools in [[pen, ink], second] {
                spawn(move || {
                    tools.iter().try_for_each(|tool| tool.acquire().and_then(|()| hold(1.0)))?;
                    tools.iter().try_for_each(Semaphore::release)
                });
            }
            sim.run()?;
            record("x", x)
        });
        let results = study.replications(4).run()?;
        assert_eq!(results.scenario("default")?.values("left waiting")?, [None, None, Some(2.0), None]);
        assert!(matches!(&results.warnings()[..], [only] if only.contains("deadlock, in replication 3;")));
        Ok(())
    });
}

#[test]
fn a_model_can_say_that_it_ends_with_an_idle_server() {
    guarded(|| {
        let study = Study::new(|sim, ()| {
            spawn(|| Semaphore::new(0).acquire());
            sim.run()?;
            record("left waiting", None).and(record("x", uniform()?))
        });
        assert_eq!(study.run()?.warnings(), [""; 0]);
        Ok(())
    });
}

#[test]
fn every_way_to_fail_in_the_models_own_function_is_caught() {
    struct Bomb;
    impl Drop for Bomb {
        fn drop(&mut self) {
            panic!("even the payload panics");
        }
    }
    type Way = fn() -> SimResult;
    let ways: [(Way, &str); 4] = [
        (|| panic!("no {}", "data"), "the model panicked: no data"),
        (|| std::panic::panic_any(Bomb), "the model panicked"),
        (|| Err(SimError::model("out of stock")), "out of stock"),
        (|| record("x", f64::INFINITY), "cannot be inf"),
    ];
    guarded(move || {
        let mark = mark_of_three();
        for (fail, expected) in ways {
            let study =
                Study::new(move |_, ()| uniform().and_then(|x| if x == mark { fail() } else { record("x", x) }));
            let results = study.jobs(1).run()?;
            assert_eq!(results.failures().count(), 1);
            assert_refused(results.check(), expected);
        }
        Ok(())
    });
}

#[test]
fn a_model_that_always_fails_does_not_chase_a_precision() -> SimResult {
    let folder = tempfile::tempdir()?;
    let results = Study::new(|_, ()| Err(SimError::model("no"))).precision(0.01).out(folder.path()).run()?;
    assert_eq!(results.failures().count(), 20);
    assert!(read(&folder, "summary.csv").ends_with(",0,20,20\n"));
    Ok(())
}

#[test]
fn failed_replications_run_again_when_the_model_is_mended() -> SimResult {
    let folder = tempfile::tempdir()?;
    assert_eq!(fragile().out(folder.path()).run()?.failures().count(), 1);
    let mended = Study::new(|_, ()| record("x", uniform()?)).replications(8);
    assert_eq!(values(&mended.clone().out(folder.path()).run()?, "x"), values(&mended.run()?, "x"));
    mended.out(folder.path()).merge()?.check()
}

#[test]
fn a_shard_reports_its_failures_and_the_merge_keeps_them() -> SimResult {
    let folder = tempfile::tempdir()?;
    let study = fragile().out(folder.path());
    assert_refused(study.run_shard("1/2".parse()?), "replication 3");
    study.run_shard("2/2".parse()?)?;
    assert_refused(study.merge()?.check(), "1 of 8");
    Ok(())
}

#[test]
fn a_skipped_replication_is_missing_until_a_run_does_not_skip_it() -> SimResult {
    let (folder, (study, calls)) = (tempfile::tempdir()?, counted());
    let study = study.replications(4).sweep("shift", [0, 1]).out(folder.path());
    let results = study.clone().skip(2, 3).run()?;
    assert_eq!(calls(), 7);
    assert_refused(results.check(), "replication 3 of scenario 2 (`shift=1`) failed: it was skipped");
    assert_refused(study.merge()?.check(), "1 of 8");
    study.run()?.check()?;
    study.skip(2, 3).run()?.check()
}

#[test]
fn a_partial_merge_counts_what_is_unfinished_as_missing_and_stores_nothing() -> SimResult {
    let folder = tempfile::tempdir()?;
    let study = Study::new(draw).replications(6).out(folder.path());
    study.run_shard(Shard::new(1, 2)?)?;
    let missing = |results: Results| Vec::from_iter(results.failures().map(|failure| failure.replication()));
    assert_eq!(missing(study.merge_partial()?), [2, 4, 6]);
    assert!(read(&folder, "summary.csv").ends_with(",3,6,3\n"));
    assert_refused(study.merge(), "study.merge_partial()");
    assert_eq!(missing(study.clone().skip(1, 2).skip(1, 4).skip(1, 6).merge()?), [2, 4, 6]);

    // Under a precision, the replications that might yet be needed do not count as missing.
    let results = study.precision(0.001).merge_partial()?;
    assert_eq!(results.scenario("default")?.replications(), 6);
    assert!(results.warnings().iter().any(|warning| warning.contains("did not reach the precision")));
    Ok(())
}
