//! The first of several things, all of them, and the ends of processes.

use crate::scene::*;

#[test]
fn of_several_things_that_come_at_once_exactly_one_is_taken() {
    for item_first in [false, true] {
        let log = play(move |scene| {
            let (desk, store) = (prop(Resource::new(0)), prop(Store::new()));
            scene.at(0.0, "P", move |me| {
                let (unit, item) = first_of((desk.request(), store.item()))?;
                me.say(format_args!("{} {item:?} {} {}", unit.is_some(), desk.in_use(), store.len()));
                Ok(())
            });
            scene.at(3.0, "Q", move |_| match item_first {
                true => store.put(7).and(desk.set_capacity(1)),
                false => desk.set_capacity(1).and(store.put(7)),
            });
            scene.finish()
        });
        assert_eq!(log, [if item_first { "3 P false Some(7) 0 0" } else { "3 P true None 1 1" }]);
    }
}

#[test]
fn of_several_things_that_are_there_the_first_in_the_list_is_taken() {
    let log = play(|scene| {
        let tills = prop([Resource::new(0), Resource::new(1), Resource::new(1)]);
        scene.at(0.0, "P", move |me| {
            let (index, _till) = first_of(tills.each_ref().map(Resource::request))?;
            me.say(format_args!(
                "{index} {:?}",
                tills.each_ref().map(|till| till.in_use() as usize + till.number_waiting())
            ));
            Ok(())
        });
        scene.finish()
    });
    assert_eq!(log, ["0 P 1 [0, 1, 0]"]);
}

#[test]
fn a_request_that_lost_the_race_stops_blocking_its_queue() {
    let log = play(|scene| {
        let (pool, gate) = (prop(Resource::new(3)), prop(Condition::new(false)));
        let _held = pool.try_acquire()?;
        scene.at(0.0, "big", move |_| first_of((pool.request().units(3), gate.until_true())).map(drop));
        scene.at(1.0, "small", move |me| me.visit(pool.request(), 1.0));
        scene.at(4.0, "opener", move |_| gate.set(true));
        scene.finish()
    });
    assert_eq!(log, ["4 small in"]);
}

#[test]
fn all_of_sets_each_thing_aside_as_it_comes_and_gives_all_back_on_a_timeout() {
    let run = |patience| {
        play(move |scene| {
            let (desk, store, tank) = (prop(Resource::new(1)), prop(Store::new()), prop(Container::new()));
            scene.at(0.0, "P", move |me| {
                let wanted = || all_of((desk.request(), store.item(), tank.withdrawal(2.0), at(8.0)));
                me.say(timeout(patience, wanted)?.map_or("nothing", |(_, item, (), ())| item));
                Ok(())
            });
            scene.at(1.0, "Q", move |me| {
                store.put("old").and(store.put("new")).and(tank.put(3.0))?;
                assert_eq!((desk.available(), store.len(), tank.level()), (0, 1, 1.0));
                me.visit(desk.request(), 1.0)?;
                me.say(format_args!("{:?} {}", store.to_vec(), tank.level()));
                Ok(())
            });
            scene.finish()
        })
    };
    assert_eq!(run(9.0), ["8 P old", "8 Q in", "9 Q [\"new\"] 1"]);
    assert_eq!(run(5.0), ["5 P nothing", "5 Q in", "6 Q [\"old\", \"new\"] 3"]);
}

#[test]
fn a_refused_part_of_all_of_gives_the_others_back() {
    let log = play(|scene| {
        let (free, full) = (prop(Resource::new(1)), prop(Resource::new(0).queue_limit(0)));
        scene.at(0.0, "P", move |me| {
            me.tell(all_of([free.request(), full.request()]))?;
            assert!(refusal(all_of([free.request(), free.request().units(2)])).contains("never has more"));
            assert!(refusal(first_of(Vec::<baton_sim::Alarm>::new())).contains("needs something"));
            assert!(all_of(Vec::<baton_sim::Alarm>::new())?.is_empty());
            me.say(free.available());
            Ok(())
        });
        scene.finish()
    });
    assert_eq!(log, ["0 P balked", "0 P 1"]);
}

#[test]
fn a_join_gives_the_value_once_and_nothing_for_a_terminated_process() {
    let log = play(|scene| {
        scene.at(0.0, "P", |me| {
            let [quick, slow, doomed] = [1.0, 4.0, 9.0].map(|time| spawn_joinable(move || hold(time).map(|()| time)));
            let victim = doomed.process_id();
            spawn(move || hold(6.0).and_then(|()| victim.terminate()));
            me.say(first_of([ending(&slow), ending(&quick)])?.0);
            me.say(format_args!("{:?}", timeout(1.0, || slow.join())?));
            for child in [&slow, &quick, &quick, &doomed] {
                me.say(format_args!("{:?}", child.join()?));
            }
            all_of([ending(&slow), ending(&doomed)]).map(drop)
        });
        scene.finish()
    });
    assert_eq!(log, ["1 P 1", "2 P None", "4 P Some(4.0)", "4 P Some(1.0)", "4 P None", "6 P None"]);
}

#[test]
fn a_joiner_finds_the_units_of_the_ended_process_free() {
    let log = play(|scene| {
        let desk = prop(Resource::new(1));
        let holder = scene.at(0.0, "H", move |_| desk.use_for(3.0).map(drop));
        for name in ["A", "B"] {
            scene.at(1.0, name, move |me| ending(&holder).wait().map(|()| me.say(desk.available())));
        }
        scene.finish()
    });
    assert_eq!(log, ["3 A 1", "3 B 1"]);
}

#[test]
fn a_cycle_through_a_join_and_a_resource_is_a_deadlock() {
    play(|scene| {
        let desk = prop(Resource::new(1).named("desk"));
        scene.at(0.0, "parent", move |_| {
            let _desk = desk.acquire()?;
            spawn_joinable(move || desk.use_for(1.0)).named("child").join().map(drop)
        });
        let expected = "deadlock at time 0:\n  parent waits for the end of child since time 0\n  \
                        child waits for desk, held by parent, since time 0";
        assert_eq!(scene.sim.run().unwrap_err().to_string(), expected);
        Ok(())
    });
}

#[test]
fn first_of_leaves_a_full_queue_out_and_balks_only_if_all_are_full() {
    let log = play(|scene| {
        let tills = prop([Resource::new(1).queue_limit(0), Resource::new(1).queue_limit(1)]);
        for (name, service) in [("A", 9.0), ("B", 5.0), ("C", 1.0), ("D", 1.0)] {
            scene.at(0.0, name, move |me| match first_of((tills[0].request(), tills[1].request(), after(20.0))) {
                Ok((first, _second, _)) => {
                    me.say(if first.is_some() { "at 0" } else { "at 1" });
                    hold(service)
                }
                Err(error) => me.tell::<()>(Err(error)).map(drop),
            });
        }
        scene.at(1.0, "E", move |me| {
            me.tell(first_of((tills[0].request(), Condition::new(true).until_true()))).map(drop)
        });
        scene.finish()
    });
    assert_eq!(log, ["0 A at 0", "0 B at 1", "0 D balked", "1 E ok", "5 C at 1"]);
}

#[test]
fn a_body_that_starts_over_has_not_ended_for_those_who_wait_for_it() {
    struct Latecomer;

    impl SimulationProcess for Latecomer {
        fn run(&self) -> SimResult {
            hold(2.0).or_else(|restart| passivate().and(Err(restart)))
        }
    }

    for ends_by_itself in [true, false] {
        let log = play(move |scene| {
            let late = prop(Process::new(Latecomer));
            late.activate()?;
            scene.sim.run_until(1.0)?;
            scene.sim.reset()?;
            scene.at(0.0, "W", move |me| me.tell(wait_for(late)).map(drop));
            scene.at(0.0, "J", move |me| me.tell(ending(late).wait()).map(drop));
            late.activate_at(1.0)?;
            scene.sim.run_until(3.0)?;
            if ends_by_itself {
                late.activate()?;
            } else {
                scene.at(5.0, "boss", move |_| late.terminate());
            }
            scene.finish()
        });
        assert_eq!(log, ["5 W ok", "5 J ok"]);
    }
}

#[test]
fn a_destructor_in_a_filter_cannot_block_while_the_other_waits_are_still_queued() {
    struct Sleepy(Shared<bool>);
    impl Drop for Sleepy {
        fn drop(&mut self) {
            self.0.set(matches!(hold(10.0), Err(SimError::Misuse(_))));
        }
    }
    for way_out in ["first", "interrupted"] {
        let log = play(move |scene| {
            let (parts, tank) = (prop(Store::<u8>::new()), prop(Container::new().holding(1.0)?));
            let refused = Shared::new(false);
            let sleepy = Sleepy(refused.clone());
            let chooser = scene.at(0.0, "P", move |_| {
                let part = parts.item().matching(move |_| sleepy.0.get());
                match way_out {
                    "first" => first_of((part, tank.withdrawal(5.0), after(1.0))).map(drop),
                    _ => all_of((part, tank.withdrawal(5.0))).map(drop).or(Ok(())),
                }
            });
            scene.at(0.5, "T", move |me| me.tell(tank.take(1.0)).map(drop));
            if way_out == "interrupted" {
                scene.at(1.0, "boss", move |_| chooser.interrupt_with(()));
            }
            scene.finish()?;
            assert!(refused.get());
            Ok(())
        });
        assert_eq!(log, ["1 T ok"], "{way_out}");
    }
}
