//! Units and statistics when a holder, a round or the whole simulation ends.

use crate::scene::*;
use crate::support::for_each_engine;

#[test]
fn a_departed_holder_gives_each_unit_back_exactly_once() {
    for way_out in ["killed", "returns", "kills itself", "fails", "panics"] {
        let log = play(move |scene| {
            let desks = prop([(); 3].map(|()| Resource::new(1)));
            let holder = scene.at(0.0, "P", move |_| {
                let _units = all_of(desks.each_ref().map(Resource::request))?;
                hold(if way_out == "killed" { 99.0 } else { 5.0 })?;
                match way_out {
                    "kills itself" => current()?.terminate(),
                    "fails" => Err(SimError::model("on purpose")),
                    "panics" => panic!("on purpose"),
                    _ => Ok(()),
                }
            });
            for (name, desk) in ["A", "B", "C"].into_iter().zip(desks) {
                scene.at(1.0, name, move |me| me.visit(desk.request(), 1.0));
            }
            scene.tied(5.0, Side::Behind, move || holder.terminate());
            assert_eq!(scene.sim.run().is_err(), matches!(way_out, "fails" | "panics"));
            scene.finish()?;
            assert!(desks.iter().all(|desk| desk.available() == 1 && desk.usage().max() == 1.0));
            Ok(())
        });
        assert_eq!(log, ["5 A in", "5 B in", "5 C in"], "{way_out}");
    }
}

#[test]
fn a_guard_handed_to_another_process_outlives_the_first_and_can_be_adopted() {
    for adopts in [false, true] {
        let log = play(move |scene| {
            let (bed, handover) = (prop(Resource::new(1).preemptive()), prop(Store::new()));
            let porter = scene.at(0.0, "porter", move |_| handover.put(bed.acquire()?));
            let nurse = scene.at(1.0, "nurse", move |me| {
                let mut unit = handover.take()?;
                adopts.then(|| unit.adopt()).transpose()?;
                me.tell(hold(5.0)).map(|_| me.say(unit.units()))
            });
            scene.sim.run_until(2.0)?;
            assert_eq!(bed.holders(), [if adopts { nurse } else { porter }]);
            scene.at(3.0, "U", move |me| me.work(bed.request().priority(-1), 9.0));
            scene.finish()
        });
        let learns = if adopts { ["3 nurse evicted", "3 nurse 0"] } else { ["6 nurse ok", "6 nurse 0"] };
        assert_eq!(log, [learns[0], learns[1], "12 U done: served 9 waited 0"]);
    }
}

#[test]
fn statistics_read_after_the_simulation_has_gone_show_how_it_stood() {
    for_each_engine(|engine| {
        let sim = Simulation::builder().engine(engine).build();
        let (desk, night) = (prop(Resource::new(3)), prop(Resource::with_shifts([(4.0, 2), (9.0, 1)])?));
        let (store, tank) = (prop(Store::bounded(1)?.holding([0])?), prop(Container::new().holding(3.0)?));
        let gate = prop(Condition::new(false));
        let kept = (desk.try_acquire()?, desk.break_down_units(1)?, night.break_down()?);
        for amount in [5.0, 2.0, 1.0] {
            spawn(move || desk.use_for(99.0).map(drop));
            spawn(move || store.put(1));
            spawn(move || tank.take(amount));
            spawn(move || gate.wait());
        }
        sim.run_until(10.0)?;
        let summaries = move || [desk.summary(), store.summary(), tank.summary(), gate.summary()];
        let before = summaries();
        drop(sim);
        drop(kept);
        assert_eq!(std::thread::spawn(summaries).join().unwrap(), before);
        assert_figures(&before[0], &[("still_waiting", 2.0), ("in_use.now", 2.0), ("down.now", 1.0), ("served", 2.0)]);
        assert_figures(&before[1], &[("put_still_waiting", 3.0)]);
        assert_figures(&night.summary(), &[("capacity.mean", 1.4), ("down.mean", 1.4)]);
        assert_eq!((desk.number_waiting(), tank.number_waiting(), tank.level()), (2, 3, 3.0));
        Ok(())
    });
}

#[test]
fn a_reset_empties_the_queues_and_serves_nobody_on_the_way() {
    let log = play(|scene| {
        let (desk, tank) = (prop(Resource::new(1)), prop(Container::new().holding(3.0)?));
        for _ in 0..2 {
            for (name, amount) in [("A", 5.0), ("B", 2.0)] {
                scene.at(0.0, name, move |me| me.visit(desk.request(), 99.0));
                scene.at(0.0, name, move |me| me.tell(tank.take(amount)).map(drop));
            }
            scene.sim.run_until(10.0)?;
            assert_figures(&desk.summary(), &[("queue_length.mean", 1.0), ("utilisation", 1.0)]);
            scene.sim.reset()?;
            assert_eq!((desk.in_use(), desk.number_waiting(), tank.level(), tank.number_waiting()), (0, 0, 3.0, 0));
        }
        assert_figures(&desk.summary(), &[("served", 2.0), ("gave_up", 0.0), ("service.count", 0.0)]);
        Ok(())
    });
    assert_eq!(log, ["0 A in"; 2]);
}

#[test]
fn the_caller_of_a_reset_keeps_its_units_under_the_new_rounds_shifts() {
    let log = play(|scene| {
        let desk = prop(Resource::with_shifts([(5.0, 1), (5.0, 0)])?.preemptive());
        scene.at(12.0, "P", move |me| {
            let _desk = desk.acquire()?;
            reset()?;
            me.tell(hold(50.0)).map(drop)
        });
        scene.finish()?;
        assert_figures(&desk.summary(), &[("service.max", 5.0)]);
        Ok(())
    });
    assert_eq!(log, ["5 P evicted"]);
}

#[test]
fn a_process_that_is_being_terminated_can_still_put_its_item_back() {
    struct Borrowed(&'static Store<&'static str>, &'static str);
    impl Drop for Borrowed {
        fn drop(&mut self) {
            self.0.put(self.1).unwrap();
        }
    }
    let log = play(|scene| {
        let tools = prop(Store::bounded(1)?.holding(["drill"])?);
        let [first, ..] = ["A", "B", "C"].map(|name| {
            scene.at(0.0, name, move |me| {
                let tool = Borrowed(tools, tools.take()?);
                me.say(tool.1);
                passivate()
            })
        });
        scene.at(4.0, "boss", move |_| first.terminate());
        scene.sim.run().map(drop)
    });
    assert_eq!(log, ["0 A drill", "4 B drill"]);
}
