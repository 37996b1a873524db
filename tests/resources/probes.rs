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
