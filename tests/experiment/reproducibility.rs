//! Results depend on the seed, the parameters and the replication's number, and on nothing else.

use std::collections::HashSet;
use std::sync::Barrier;

use baton_sim::prelude::*;

use crate::models::{assert_refused, draw, guarded, shop, uniform, values};

#[test]
fn no_two_seeds_replications_or_streams_overlap() -> SimResult {
    let study = Study::new(|_, ()| {
        for stream in 0..3 {
            let numbers = UniformStream::new(0.0, 1.0)?;
            (0..4).try_for_each(|index| record(format!("{stream} {index}"), numbers.get_number()))?;
        }
        Ok(())
    });
    let mut seen = HashSet::new();
    for seed in 0..12 {
        let results = study.clone().seed(seed).replications(12).run()?;
        seen.extend(results.outputs().iter().flat_map(|output| values(&results, output)).map(f64::to_bits));
    }
    assert_eq!(seen.len(), 12 * 12 * 3 * 4);
    Ok(())
}

#[test]
fn replication_seven_is_the_same_alone_and_in_any_company() {
    guarded(|| {
        let alone = Study::new(shop).rerun(1, 7)?;
        assert_eq!(alone.len(), 4);
        for (engine, jobs, count) in [
            (Engine::Coroutines, 1, 100),
            (Engine::Coroutines, 8, 100),
            (Engine::Threads, 1, 7),
            (Engine::Threads, 8, 16),
        ] {
            let results = Study::new(shop).engine(engine).jobs(jobs).replications(count).run()?;
            for (output, value) in &alone {
                assert_eq!(Some(values(&results, output)[6]), *value, "{output} on {jobs} × {engine}");
            }
        }
        Ok(())
    });
}

#[test]
fn a_scenario_is_the_same_whatever_the_others_are() -> SimResult {
    for common in [true, false] {
        let study = Study::new(draw).common_random_numbers(common);
        let in_a_sweep = study.clone().sweep("shift", [1, 2, 3]).run()?;
        assert_eq!(
            in_a_sweep.scenario("shift=3")?.values("x")?,
            study.set("shift", "3.0").run()?.scenario("default")?.values("x")?
        );
    }
    Ok(())
}

#[test]
fn an_extra_service_draw_does_not_shift_the_arrivals() {
    guarded(|| {
        let results = Study::new(shop).engine(Engine::Coroutines).sweep("waste", [0, 1]).run()?;
        let (plain, wasteful) = (results.scenario("waste=0")?, results.scenario("waste=1")?);
        assert_eq!(plain.values("last arrival")?, wasteful.values("last arrival")?);
        assert_ne!(plain.values("wait.mean")?, wasteful.values("wait.mean")?);
        Ok(())
    });
}

#[test]
fn seeds_fixed_in_the_code_still_give_different_replications() -> SimResult {
    let port =
        |_: &Simulation, ()| record("x", UniformStream::new(0.0, 1.0)?.with_seeds(772_531, 1_878_892_440).get_number());
    for generator in [Generator::Independent, Generator::JavaSim, Generator::JavaSimPerStream] {
        let mut seen = HashSet::new();
        for seed in [1, 2] {
            seen.extend(
                values(&Study::new(port).generator(generator).seed(seed).run()?, "x").into_iter().map(f64::to_bits),
            );
        }
        assert_eq!(seen.len(), 40, "{generator:?}");
    }
    Ok(())
}

#[test]
fn a_model_that_makes_its_own_simulation_is_refused() -> SimResult {
    let study = Study::new(|_, ()| {
        let own = Simulation::new();
        let x = uniform()?;
        drop(own);
        record("x", x)
    });
    assert_eq!(study.run()?.failures().count(), 20);
    assert_refused(study.rerun(1, 1), "a `Simulation` of its own");
    Ok(())
}

#[test]
fn a_stream_from_outside_the_model_fails_the_replication() -> SimResult {
    let outside = Simulation::new();
    let numbers = ExponentialStream::new(1.0)?;
    let study = Study::new(move |_, ()| record("x", numbers.get_number())).replications(2);
    assert_refused(study.run()?.check(), "made outside the replication");
    drop(outside);
    assert_eq!(study.run()?.failures().count(), 2);
    Ok(())
}

#[test]
fn a_simulation_inside_a_process_draws_from_its_own_streams_and_from_the_replications() {
    guarded(|| {
        let model = |nested: bool| {
            Study::new(move |sim, ()| {
                let outer = UniformStream::new(0.0, 1.0)?;
                spawn(move || {
                    let inner = nested.then(Simulation::new);
                    UniformStream::new(0.0, 1.0)?.get_number();
                    let first = outer.get_number();
                    drop(inner);
                    record("x", first + outer.get_number())
                });
                sim.run().map(drop)
            })
        };
        for engine in [Engine::Threads, Engine::Coroutines] {
            assert_eq!(values(&model(true).engine(engine).run()?, "x"), values(&model(false).run()?, "x"));
        }
        Ok(())
    });
}

#[test]
fn a_resource_from_outside_the_model_fails_the_replication() -> SimResult {
    let _outside = Simulation::new();
    let desk = Resource::new(1);
    let study = Study::new(move |sim, ()| {
        let desk = desk.clone();
        spawn(move || desk.use_for(1.0).map(drop));
        sim.run().map(drop)
    });
    assert_refused(study.replications(2).run()?.check(), "belongs to another simulation");
    Ok(())
}

#[test]
fn each_configuration_adds_to_the_earlier_ones() {
    guarded(|| {
        let study = Study::new(|sim, ()| {
            spawn(|| (0..100).try_for_each(|_| hold(0.0)));
            sim.run().map(drop)
        });
        let study = study.configure(|builder| builder.instant_limit(10)).configure(|builder| builder.share_core(false));
        assert!(matches!(study.rerun(1, 1), Err(SimError::Livelock(_))));
        Ok(())
    });
}

#[test]
fn equal_replications_and_missing_outputs_get_a_warning() -> SimResult {
    assert!(Study::new(|_, ()| record("x", 4.0)).run()?.to_string().contains("all 20 replications gave equal results"));
    assert!(Study::new(|_, ()| Ok(())).run()?.warnings()[0].contains("no outputs"));
    assert_eq!(Study::new(|_, ()| record("constant", 4.0).and(record("x", uniform()?))).run()?.warnings(), [""; 0]);
    Ok(())
}

#[test]
fn workers_run_at_the_same_time() {
    guarded(|| {
        let all_three = Barrier::new(3);
        let study = Study::new(move |_, ()| record("leader", f64::from(all_three.wait().is_leader())));
        assert_eq!(values(&study.jobs(3).replications(6).run()?, "leader").iter().sum::<f64>(), 2.0);
        Ok(())
    });
}

#[test]
fn a_study_leaves_the_callers_simulation_alone() -> SimResult {
    let sim = Simulation::new();
    sim.run_until(5.0)?;
    Study::new(draw).run()?;
    Study::new(draw).rerun(1, 1)?;
    assert_eq!(current_time(), 5.0);
    Ok(())
}
