//! The figures that resources, stores and containers keep without being asked.

use crate::scene::*;

#[test]
fn figures_run_up_to_the_end_and_show_who_is_still_waiting() {
    play(|scene| {
        let desk = prop(Resource::new(0).named("desk"));
        let (store, tank) = (prop(Store::<u8>::new().named("store")), prop(Container::new().named("tank")));
        let gate = prop(Condition::new(false).named("gate"));
        for _ in 0..3 {
            scene.at(2.0, "P", move |_| {
                all_of((desk.request(), store.item(), tank.withdrawal(1.0), gate.until_true())).map(drop)
            });
        }
        scene.sim.run_until(10.0)?;
        let all = statistics()?;
        assert_eq!(
            all.summaries().iter().map(|it| it.kind()).collect::<Vec<_>>(),
            ["resource", "store", "container", "condition"]
        );
        for summary in all.summaries() {
            assert_figures(summary, &[("queue_length.mean", 2.4), ("still_waiting", 3.0), ("served", 0.0)]);
        }
        Ok(())
    });
}

#[test]
fn the_end_of_the_warm_up_keeps_levels_holders_and_waiters() {
    play(|scene| {
        let (pool, tank) = (prop(Resource::new(9)), prop(Container::new().holding(9.0)?));
        let store = prop(Store::new().holding([(); 4])?);
        scene.at(0.0, "early", move |_| pool.request().units(5).use_for(50.0).and(tank.try_take(5.0)).map(drop));
        scene.at(0.0, "H", move |_| {
            pool.request().units(4).use_for(110.0)?;
            tank.take(4.0).and_then(|()| (0..4).try_for_each(|_| store.take()))
        });
        scene.at(60.0, "impatient", move |_| timeout(1.0, || pool.request().units(9).wait()).map(drop));
        scene.at(90.0, "W", move |_| pool.request().units(6).use_for(0.0).map(drop));
        scene.sim.run_until(100.0)?;
        end_warm_up()?;
        assert_eq!((pool.holders().len(), pool.number_waiting()), (1, 1));
        scene.sim.run_until(120.0)?;
        for summary in [tank.summary(), store.summary()] {
            assert_figures(&summary, &[("contents.mean", 2.0), ("contents.max", 4.0)]);
        }
        let figures = [("in_use.mean", 2.0), ("served", 1.0), ("wait.mean", 20.0), ("gave_up", 0.0)];
        assert_figures(&pool.summary(), &figures);
        assert_figures(&pool.summary(), &[("utilisation", 2.0 / 9.0), ("queue_length.mean", 0.5)]);
        Ok(())
    });
}

#[test]
fn moments_over_time_do_not_depend_on_how_the_spans_are_split() {
    for pieces in [1, 2, 64] {
        play(move |scene| {
            let (pool, tank) = (prop(Resource::new(10)), prop(Container::new()));
            scene.at(9.0, "P", move |_| {
                (0..pieces).try_for_each(|_| {
                    tank.put(10.0)?;
                    pool.request().units(10).use_for(1.0 / f64::from(pieces)).and_then(|_| tank.take(10.0))
                })
            });
            scene.finish()?;
            assert_figures(&pool.summary(), &[("in_use.mean", 1.0), ("in_use.std_dev", 3.0)]);
            assert_figures(&tank.summary(), &[("contents.mean", 1.0), ("contents.std_dev", 3.0)]);
            Ok(())
        });
    }
}

#[test]
fn what_too_few_observations_cannot_give_is_not_available() {
    play(|scene| {
        let desk = prop(Resource::new(1));
        let waits = desk.waiting_time();
        assert_eq!((desk.utilisation(), waits.average(), desk.queue_length().average()), (None, None, None));
        assert!(!desk.summary().to_string().contains("NaN"));
        scene.at(0.0, "P", move |_| desk.use_for(2.0).map(drop));
        scene.finish()?;
        assert_eq!((waits.average(), waits.variance(), desk.summary().get("wait.std_dev")), (Some(0.0), None, None));
        assert!(waits.confidence_interval_student(0.95).is_none());
        // Passing straight through is no queue, however brief.
        assert_eq!(desk.queue_length().max(), 0.0);
        Ok(())
    });
}

#[test]
fn reading_the_figures_changes_nothing() {
    let run = |reads: bool| {
        play(move |scene| {
            let desk = prop(Resource::with_shifts([(3.0, 1), (2.0, 0), (4.0, 2)])?.named("desk"));
            for number in 0..12 {
                scene.at(f64::from(number * number) / 4.0, "P", move |me| me.work(desk.request(), 1.5));
            }
            for quarter in (0..160).filter(|_| reads) {
                scene.sim.run_until(f64::from(quarter) / 4.0)?;
                statistics()?;
            }
            scene.at(40.0, "reader", move |me| {
                me.say(statistics()?);
                Ok(())
            });
            scene.finish()
        })
    };
    assert_eq!(run(true), run(false));
}

#[test]
fn a_trace_shows_what_happens_at_a_resource() {
    let folder = tempfile::tempdir().unwrap();
    let path = folder.path().join("trace.txt");
    let sim = Simulation::builder().trace_to(&path).build();
    let desk = prop(Resource::new(1).preemptive().named("desk"));
    spawn(move || desk.use_for(5.0).map(drop)).named("low");
    spawn(move || hold(1.0).and_then(|()| desk.request().priority(-1).use_for(2.0)).map(drop)).named("high");
    sim.run().unwrap();
    let trace = std::fs::read_to_string(path).unwrap();
    let mut lines = trace.lines().map(|line| line.split_whitespace().collect::<Vec<_>>().join(" "));
    let steps = [
        "0 low need not wait for desk",
        "1 high interrupts low",
        "1 low waits for desk",
        "3 high releases desk",
        "7 low releases desk",
    ];
    for step in steps {
        assert!(lines.any(|line| line.starts_with(step)), "{step} is missing:\n{trace}");
    }
}

#[test]
fn being_served_by_another_is_not_giving_up_but_losing_to_a_time_is() {
    play(|scene| {
        let workers = prop([Resource::new(1), Resource::new(1), Resource::new(1)]);
        for _ in 0..9 {
            spawn(|| first_of(workers.each_ref().map(Resource::request))?.1.use_for(2.0).map(drop));
        }
        scene.at(1.0, "impatient", |_| first_of((workers[0].request(), after(0.5))).map(drop));
        scene.finish()?;
        // The first three jobs stop at the first free worker, and the other six ask all three.
        for (worker, elsewhere, gave_up) in [(0, 6.0, 1.0), (1, 5.0, 0.0), (2, 4.0, 0.0)] {
            let expected = [("served_elsewhere", elsewhere), ("gave_up", gave_up), ("gave_up_after.count", gave_up)];
            assert_figures(&workers[worker].summary(), &expected);
            assert_figures(&workers[worker].summary(), &[("served", 3.0), ("still_waiting", 0.0)]);
        }
        Ok(())
    });
}

#[test]
fn what_all_of_has_set_aside_counts_as_contents() {
    play(|scene| {
        let (parts, tank) = (prop(Store::new()), prop(Container::new()));
        spawn(|| {
            loop {
                all_of([(); 4].map(|()| parts.item()))?;
            }
        });
        spawn(|| {
            loop {
                all_of([(); 4].map(|()| tank.withdrawal(2.0)))?;
            }
        });
        spawn(|| {
            loop {
                hold(1.0)?;
                parts.put(())?;
                tank.put(2.0)?;
            }
        });
        scene.sim.run_until(40.0)?;
        assert_figures(&parts.summary(), &[("stay.mean", 1.5), ("contents.mean", 1.5), ("contents.max", 4.0)]);
        assert_figures(&tank.summary(), &[("contents.mean", 3.0), ("contents.max", 8.0)]);
        scene.sim.run_until(42.5)?;
        assert_eq!((parts.len(), tank.level()), (0, 0.0));
        assert_figures(&parts.summary(), &[("contents.now", 2.0), ("served", 40.0), ("still_waiting", 4.0)]);
        Ok(())
    });
}
