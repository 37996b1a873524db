//! The live tallies and levels inside resources, stores and containers.

use crate::scene::*;

#[test]
fn restarting_or_updating_a_probe_leaves_the_thing_as_it_is() {
    play(|scene| {
        let (desk, tank, shelf) = (prop(Resource::new(2)), Container::new().holding(7.0)?, Store::new().holding([1])?);
        for name in ["A", "B", "C"] {
            scene.at(4.0, name, move |me| me.visit(desk.request(), 10.0));
        }
        scene.sim.run_until(6.0)?;
        for probe in [desk.usage(), desk.queue_length(), tank.contents(), shelf.contents()] {
            probe.update(50.0);
            probe.init();
        }
        assert_eq!((desk.in_use(), desk.available(), desk.number_waiting()), (2, 0, 1));
        assert_eq!((tank.level(), shelf.len()), (7.0, 1));
        scene.sim.run_until(8.0)?;
        assert_figures(&desk.summary(), &[("in_use.mean", 2.0), ("in_use.min", 2.0), ("utilisation", 1.0)]);
        scene.finish()
    });
}

#[test]
fn utilisation_leaves_out_the_time_for_which_its_probe_was_paused() {
    play(|scene| {
        let desk = prop(Resource::new(1));
        scene.at(0.0, "A", move |me| me.visit(desk.request(), 10.0));
        scene.sim.run_until(2.0)?;
        desk.usage().set_collecting(false);
        scene.finish()?;
        assert_eq!(desk.utilisation(), Some(1.0));
        Ok(())
    });
}

#[test]
fn observers_hear_each_value_when_it_arises_and_may_read_the_resource() {
    let heard = crate::support::on_every_engine(|sim| {
        let (desk, log) = (prop(Resource::new(1)), prop(crate::support::Log::default()));
        desk.queue_length().add_observer(move |length| log.add(format_args!("queue {length} of {}", desk.in_use())));
        let waits = desk.waiting_time().add_observer(move |wait| log.add(format_args!("waited {wait}")));
        let [_, _, leaver, _] = [(); 4].map(|()| spawn(move || desk.use_for(5.0).map(drop).or(Ok(()))));
        sim.run_until(2.0)?;
        leaver.interrupt_with(())?;
        sim.run_until(7.0)?;
        assert!(desk.waiting_time().remove_observer(&waits));
        sim.run()?;
        Ok(log.lines())
    });
    let joining = ["0 waited 0", "0 queue 1 of 1", "0 queue 2 of 1", "0 queue 3 of 1"];
    assert_eq!(heard, [joining, ["2 queue 2 of 1", "5 queue 1 of 1", "5 waited 5", "10 queue 0 of 1"]].concat());
}

#[test]
fn an_observer_cannot_block_in_the_middle_of_a_wait() {
    let log = play(|scene| {
        let desk = prop(Resource::new(1));
        desk.queue_length().add_observer(|_| assert!(refusal(hold(1.0)).contains("nothing can block")));
        scene.at(0.0, "A", move |me| me.visit(desk.request(), 3.0));
        scene.at(0.0, "B", move |me| me.visit(desk.request(), 3.0));
        scene.finish()
    });
    assert_eq!(log, ["0 A in", "3 B in"]);
}

#[test]
fn an_observer_may_read_the_resource_whose_eviction_takes_a_waiter_out_of_its_queue() {
    for breaks_down in [false, true] {
        let heard = crate::support::on_every_engine(move |sim| {
            let (bed, scanner) = (prop(Resource::new(1).preemptive()), prop(Resource::new(0)));
            let log = prop(crate::support::Log::default());
            scanner.queue_length().add_observer(move |length| log.add(format_args!("{length}, {}", bed.in_use())));
            spawn(move || {
                let _bed = bed.acquire()?;
                assert!(Preempted::of(&scanner.acquire().unwrap_err()).is_some());
                Ok(())
            });
            sim.run_until(2.0)?;
            let _outage = breaks_down.then(|| bed.break_down()).transpose()?;
            spawn(move || bed.request().priority(-1).use_for(1.0).map(drop));
            sim.run()?;
            Ok(log.lines())
        });
        assert_eq!(heard, ["0 1, 1", if breaks_down { "2 0, 0" } else { "2 0, 1" }]);
    }
}

#[test]
fn a_filter_may_read_the_resource_whose_eviction_gives_an_item_back() {
    let log = play(|scene| {
        let (bed, drugs) = (prop(Resource::new(1).preemptive()), prop(Store::new().holding(["dose"])?));
        scene.at(0.0, "P", move |me| {
            let _bed = bed.acquire()?;
            me.tell(all_of((drugs.item(), after(9.0)))).map(drop)
        });
        scene.at(1.0, "Q", move |me| drugs.take_matching(move |_| bed.in_use() == 1).map(|dose| me.say(dose)));
        scene.at(2.0, "U", move |me| me.visit(bed.request().priority(-1), 1.0));
        scene.finish()
    });
    assert_eq!(log, ["2 U in", "2 P evicted", "2 Q dose"]);
}
