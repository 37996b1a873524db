//! Values that processes wait on.

use crate::scene::*;

#[test]
fn a_pulse_wakes_those_who_wait_at_that_moment_in_order_of_arrival() {
    let log = play(|scene| {
        let gate = prop(Condition::new(false));
        for (time, name) in [(1.0, "B"), (0.0, "A"), (4.0, "C"), (9.0, "D")] {
            scene.at(time, name, move |me| me.tell(gate.wait()).map(drop));
        }
        scene.at(3.0, "keeper", move |_| gate.set(true).and(gate.set(false)));
        scene.at(8.0, "keeper", move |_| gate.set(true));
        scene.finish()?;
        assert_figures(&gate.summary(), &[("served", 4.0), ("wait.mean", 2.25), ("queue_length.max", 2.0)]);
        Ok(())
    });
    assert_eq!(log, ["3 A ok", "3 B ok", "8 C ok", "9 D ok"]);
}

#[test]
fn each_waiter_gets_the_value_that_passed_its_test() {
    let log = play(|scene| {
        let count = prop(Condition::new(0));
        for (name, least) in [("A", 3), ("B", 1), ("C", 0)] {
            scene.at(0.0, name, move |me| count.wait_until(move |n| n >= least).map(|n| me.say(n)));
        }
        scene.at(2.0, "counter", move |_| (0..5).try_for_each(|_| count.update(|n| n + 1)));
        scene.finish()
    });
    assert_eq!(log, ["0 C 0", "2 B 1", "2 A 3"]);
}

#[test]
fn observers_hear_every_set_and_may_use_the_condition() {
    play(|_| {
        let (gate, heard) = (prop(Condition::new(false)), prop(Shared::new(Vec::new())));
        let observer = gate.add_observer(move |value| heard.with(|heard| heard.push((value, gate.value()))));
        gate.set(false).and(gate.set(true))?;
        assert!(gate.remove_observer(&observer));
        gate.set(false)?;
        assert_eq!(heard.get(), [(false, false), (true, true)]);
        Ok(())
    });
}

#[test]
fn idle_waiters_are_listed_at_the_end_but_are_no_deadlock() {
    play(|scene| {
        let (gate, inbox) = (prop(Condition::new(false).named("gate")), prop(Store::<u8>::new().named("inbox")));
        scene.at(1.0, "A", move |_| gate.wait());
        scene.at(2.0, "server", move |_| inbox.take().map(drop));
        let expected =
            "nothing is left to run, but\n  A waits for gate since time 1\n  server waits for inbox since time 2";
        assert_eq!(scene.sim.run()?.to_string(), expected);
        Ok(())
    });
}

#[test]
fn a_signal_can_carry_a_value_that_is_not_copy() {
    let log = play(|scene| {
        let news = prop(Condition::new(None::<String>));
        for name in ["A", "B"] {
            scene.at(0.0, name, move |me| news.wait_until(|news| news.is_some()).map(|news| me.say(news.unwrap())));
        }
        scene.at(2.0, "crier", move |_| news.set(Some("peace".to_owned())).and(news.set(None)));
        scene.finish()
    });
    assert_eq!(log, ["2 A peace", "2 B peace"]);
}

#[test]
fn the_destructor_of_a_value_that_is_replaced_may_read_the_condition() {
    #[derive(Clone)]
    struct Reader(Option<(&'static Condition<Reader>, &'static Shared<bool>)>);
    impl Drop for Reader {
        fn drop(&mut self) {
            self.0.inspect(|(mode, read)| read.set(mode.number_waiting() == 0));
        }
    }
    play(|_| {
        let (mode, read) = (prop(Condition::new(Reader(None))), prop(Shared::new(false)));
        mode.set(Reader(Some((mode, read))))?;
        read.set(false);
        mode.set(Reader(None))?;
        assert!(read.get());
        Ok(())
    });
}
