//! Who is evicted, what they learn, and how their work goes on.

use crate::scene::*;

/// The evictions when `holders` of (name, units, priority) are met at 1 by a request of priority 0.
fn evictions(capacity: u32, holders: &'static [(&str, u32, i32)], units: u32) -> Vec<String> {
    let mut log = play(move |scene| {
        let pool = prop(Resource::new(capacity).preemptive());
        for &(name, units, priority) in holders {
            scene.at(0.0, name, move |me| me.visit(pool.request().units(units).priority(priority), 10.0));
        }
        scene.at(1.0, "U", move |me| me.visit(pool.request().units(units), 1.0));
        scene.finish()
    });
    log.split_off(holders.len())
}

#[test]
fn a_partly_free_pool_evicts_just_enough_and_the_last_to_start_first() {
    const FIVE: &[(&str, u32, i32)] = &[("A", 1, 1), ("B", 1, 1), ("C", 1, 1), ("D", 1, 1), ("E", 1, 1)];
    assert_eq!(evictions(10, FIVE, 7), ["1 U in", "1 E evicted", "1 D evicted"]);
    assert_eq!(evictions(10, FIVE, 5), ["1 U in"]);
}

#[test]
fn the_least_urgent_is_evicted_first_and_nobody_needlessly() {
    assert_eq!(evictions(3, &[("A", 1, 1), ("B", 1, 5), ("C", 1, 2)], 1), ["1 U in", "1 B evicted"]);
    assert_eq!(evictions(4, &[("big", 3, 1), ("small", 1, 5)], 3), ["1 U in", "1 big evicted"]);
}

#[test]
fn nobody_is_evicted_if_that_cannot_suffice_or_by_an_equal() {
    assert_eq!(evictions(4, &[("A", 2, -1), ("B", 2, 1)], 3), ["10 U in"]);
    assert_eq!(evictions(1, &[("A", 1, 0)], 1), ["10 U in"]);
}

#[test]
fn a_waiter_evicts_as_soon_as_that_suffices() {
    let log = play(|scene| {
        let pool = prop(Resource::new(2).preemptive());
        scene.at(0.0, "A", move |me| me.visit(pool.request().priority(-5), 4.0));
        scene.at(0.0, "B", move |me| me.visit(pool.request().priority(5), 10.0));
        scene.at(1.0, "U", move |me| me.visit(pool.request().units(2), 1.0));
        scene.finish()
    });
    assert_eq!(log[2..], ["4 B evicted", "4 U in"]);
}

#[test]
fn a_request_may_decline_to_evict_and_never_evicts_its_own_process() {
    let log = play(|scene| {
        let desk = prop(Resource::new(1).preemptive());
        scene.at(0.0, "H", move |me| {
            let _desk = desk.request().priority(5).wait()?;
            timeout(3.0, || desk.acquire()).map(|second| me.say(second.is_some()))?;
            hold(2.0)
        });
        scene.at(1.0, "U", move |me| me.visit(desk.request().without_preempting(), 1.0));
        scene.finish()
    });
    assert_eq!(log, ["3 H false", "5 U in"]);
}

#[test]
fn a_change_of_priority_can_evict_and_stays_with_the_resumed_work() {
    for demote in [false, true] {
        let log = play(move |scene| {
            let desk = prop(Resource::new(1).preemptive());
            let holder = scene.at(0.0, "H", move |me| me.work(desk.request(), 10.0));
            let waiter = scene.at(1.0, "W", move |me| me.work(desk.request(), 3.0));
            let (process, priority) = if demote { (holder, 1) } else { (waiter, -1) };
            scene.at(2.0, "boss", move |_| {
                assert!(desk.set_priority(&process, priority)?);
                Ok(())
            });
            scene.at(3.0, "N", move |me| me.work(desk.request(), 1.0));
            scene.finish()
        });
        let rest = match demote {
            true => ["6 N done: served 1 waited 2", "14 H done: served 10 waited 4"],
            false => ["13 H done: served 10 waited 3", "14 N done: served 1 waited 10"],
        };
        assert_eq!(log, ["5 W done: served 3 waited 1", rest[0], rest[1]]);
    }
}

#[test]
fn a_process_evicted_while_queued_elsewhere_wakes_once_and_knows_what_it_holds() {
    // The second resource frees its unit before the eviction, between that and the victim's turn, or after both.
    for moment in 0..3 {
        let log = play(move |scene| {
            let (first, second) = (prop(Resource::new(1).preemptive()), prop(Resource::new(0)));
            scene.at(0.0, "L", move |me| {
                let held = first.acquire()?;
                let other = me.tell(second.acquire())?;
                me.say(format_args!("has {} {}", held.units(), other.is_some()));
                me.tell(hold(5.0)).map(drop)
            });
            scene.at(0.5, "X", move |me| me.visit(second.request(), 1.0));
            scene.at(1.0, "U", move |_| {
                let free_at = |now| if moment == now { second.set_capacity(1) } else { Ok(()) };
                free_at(0)?;
                let _first = first.request().priority(-1).wait()?;
                free_at(1).and_then(|()| hold(0.0)).and_then(|()| free_at(2))
            });
            scene.finish()?;
            assert_eq!((second.in_use(), second.number_waiting()), (0, 0));
            Ok(())
        });
        assert_eq!(log, ["1 L evicted", "1 L has 0 false", "1 X in", "6 L ok"], "moment {moment}");
    }
}

#[test]
fn evicted_work_resumes_or_restarts_and_is_booked_as_one_visit() {
    for (restarts, served) in [(false, 10.0), (true, 14.0)] {
        let log = play(move |scene| {
            let lathe = prop(Resource::new(1).preemptive());
            let request = move || if restarts { lathe.request().restarting() } else { lathe.request() };
            scene.at(0.0, "L", move |me| me.work(request(), 10.0).and_then(|()| me.work(request(), 2.0)));
            scene.at(4.0, "U", move |_| lathe.request().priority(-1).use_for(3.0).map(drop));
            scene.finish()?;
            let counts = [("served", 3.0), ("evicted", 1.0), ("service.count", 3.0), ("sojourn.count", 3.0)];
            assert_figures(&lathe.summary(), &counts);
            let times = [("service.max", served), ("sojourn.max", served + 3.0), ("preempted.mean", 3.0)];
            assert_figures(&lathe.summary(), &times);
            assert_figures(&lathe.summary(), &[("service.min", 2.0), ("wait.max", 0.0), ("utilisation", 1.0)]);
            Ok(())
        });
        let first = format!("{} L done: served {served} waited 3", served + 3.0);
        assert_eq!(log, [first, format!("{} L done: served 2 waited 0", served + 5.0)]);
    }
}

#[test]
fn evicted_work_goes_on_in_its_old_order_ahead_of_those_who_never_started() {
    let log = play(|scene| {
        let pool = prop(Resource::new(2).preemptive().queue_limit(1));
        for name in ["A", "B", "C"] {
            scene.at(0.0, name, move |me| me.work(pool.request(), 4.0));
        }
        scene.at(1.0, "U", move |_| {
            let mut units = pool.request().units(2).priority(-1).wait()?;
            hold(1.0).and_then(|()| units.release_units(1)).and_then(|()| hold(50.0))
        });
        scene.finish()
    });
    assert_eq!(log, ["5 A done: served 4 waited 1", "8 B done: served 4 waited 4", "12 C done: served 4 waited 8"]);
}

#[test]
fn work_that_ends_at_the_instant_of_an_eviction_is_complete() {
    for side in SIDES {
        let log = play(move |scene| {
            let lathe = prop(Resource::new(1).preemptive());
            scene.at(0.0, "L", move |me| me.work(lathe.request().restarting(), 4.0));
            scene.tied(4.0, side, move || lathe.request().priority(-1).use_for(3.0).map(drop));
            scene.finish()?;
            assert_figures(&lathe.summary(), &[("evicted", 0.0), ("service.count", 2.0), ("in_use.max", 1.0)]);
            Ok(())
        });
        assert_eq!(log, ["4 L done: served 4 waited 0"]);
    }
}

#[test]
fn a_hold_that_ends_at_the_instant_of_an_eviction_succeeds_and_the_next_does_not() {
    for side in SIDES {
        for stays in [false, true] {
            let log = play(move |scene| {
                let lathe = prop(Resource::new(1).preemptive());
                scene.at(0.0, "L", move |me| {
                    let guard = lathe.acquire()?;
                    me.tell(hold(4.0))?;
                    let _kept = stays.then_some(guard);
                    me.tell(hold(1.0)).map(drop)
                });
                scene.tied(4.0, side, move || lathe.request().priority(-1).use_for(3.0).map(drop));
                scene.finish()?;
                let figures = [("evicted", f64::from(stays)), ("service.mean", 3.5), ("service.count", 2.0)];
                assert_figures(&lathe.summary(), &figures);
                Ok(())
            });
            assert_eq!(log, ["4 L ok", if stays { "4 L evicted" } else { "5 L ok" }]);
        }
    }
}

#[test]
fn rounding_never_makes_the_remaining_work_negative() {
    play(|scene| {
        let lathe = prop(Resource::new(1).preemptive());
        let job = spawn_joinable(move || lathe.use_for(0.3));
        scene.at(0.0, "U", move |_| {
            [0.1, 0.2, 0.1]
                .into_iter()
                .try_for_each(|gap| hold(gap).and_then(|()| lathe.request().priority(-1).use_for(0.7).map(drop)))
        });
        scene.finish()?;
        assert!((job.join()?.unwrap().served() - 0.3).abs() < 1e-12);
        Ok(())
    });
}

#[test]
fn a_waiter_evicted_between_its_grant_and_its_turn_gets_its_guard_and_then_the_news() {
    for resumes in [false, true] {
        let log = play(move |scene| {
            let desk = prop(Resource::new(0).preemptive());
            scene.at(0.0, "W", move |me| match resumes {
                true => me.work(desk.request(), 2.0),
                false => me.visit(desk.request(), 2.0),
            });
            scene.at(5.0, "U", move |_| {
                desk.set_capacity(1)?;
                desk.request().priority(-1).use_for(3.0).map(drop)
            });
            scene.finish()
        });
        assert_eq!(log, if resumes { &["10 W done: served 2 waited 8"][..] } else { &["5 W in", "5 W evicted"] });
    }
}

#[test]
fn losing_a_part_of_all_of_ends_that_wait() {
    let log = play(|scene| {
        let (desk, closed) = (prop(Resource::new(1).preemptive()), prop(Resource::new(0)));
        scene.at(0.0, "P", move |me| me.tell(all_of([desk.request(), closed.request()])).map(drop));
        scene.at(2.0, "U", move |me| me.visit(desk.request().priority(-1), 1.0));
        scene.finish()
    });
    assert_eq!(log, ["2 U in", "2 P evicted"]);
}

#[test]
fn a_process_whose_own_request_sets_off_its_eviction_does_not_sleep_on_it() {
    let log = play(|scene| {
        let (first, second) = (prop(Resource::new(1).preemptive()), prop(Resource::new(1).preemptive()));
        // P evicts Q from the second, so Q leaves the front of the first's queue, so R evicts P from the first.
        scene.at(0.0, "P", move |me| {
            let _first = first.request().priority(9).wait()?;
            hold(3.0)?;
            me.tell(all_of((second.request().priority(-1), after(50.0)))).map(drop)
        });
        scene.at(1.0, "Q", move |me| {
            let _second = second.acquire()?;
            me.tell(first.request().without_preempting().wait()).map(drop)
        });
        scene.at(2.0, "R", move |me| me.visit(first.request(), 1.0));
        scene.finish()
    });
    assert_eq!(log, ["3 P evicted", "3 Q evicted", "3 R in"]);
}

#[test]
fn an_eviction_that_was_never_seen_does_not_haunt_a_later_wait() {
    let log = play(|scene| {
        let desk = prop(Resource::new(1).preemptive());
        let holder =
            scene.at(0.0, "H", move |me| me.visit(desk.request(), 9.0).and_then(|()| me.tell(hold(1.0))).map(drop));
        scene.at(2.0, "U", move |_| {
            holder.interrupt_with("phone")?;
            desk.request().priority(-1).use_for(5.0).map(drop)
        });
        scene.finish()
    });
    assert_eq!(log, ["0 H in", "2 H phone", "3 H ok"]);
}

#[test]
fn use_for_passes_on_the_loss_of_another_resource_with_its_details() {
    let log = play(|scene| {
        let (bed, nurse) = (prop(Resource::new(1).preemptive().named("bed")), prop(Resource::new(1).preemptive()));
        let urgent = scene.at(3.0, "U", move |_| bed.request().priority(-1).use_for(1.0).map(drop));
        scene.at(1.0, "P", move |me| {
            let _bed = bed.acquire()?;
            let error = nurse.use_for(10.0).unwrap_err();
            let eviction = Preempted::of(&error).unwrap();
            assert_eq!((eviction.resource(), eviction.by(), eviction.held_for()), ("bed", Some(urgent), 2.0));
            me.say(nurse.in_use());
            Err(error)
        });
        let failure = "P failed at time 3: the wait was interrupted: evicted from bed after holding it for 2";
        assert_eq!(scene.sim.run().unwrap_err().to_string(), failure);
        Ok(())
    });
    assert_eq!(log, ["3 P 0"]);
}

#[test]
fn units_left_over_by_an_eviction_do_not_let_others_pass_the_evicted_work() {
    let run = |killed: bool| {
        play(move |scene| {
            let crew = prop(Resource::new(3).preemptive());
            let large = scene.at(0.0, "L", move |me| me.work(crew.request().units(3), 10.0));
            scene.at(1.0, "S", move |me| me.visit(crew.request().units(2), 20.0));
            scene.at(4.0, "U", move |_| {
                let _unit = crew.request().priority(-1).wait()?;
                assert!(crew.try_acquire()?.is_none());
                if killed {
                    large.terminate()?;
                }
                hold(3.0)
            });
            scene.finish()
        })
    };
    assert_eq!(run(false), ["13 L done: served 10 waited 3", "13 S in"]);
    assert_eq!(run(true), ["4 S in"]);
}

#[test]
fn evicted_work_keeps_its_turn_through_an_outage_that_takes_no_time() {
    let log = play(|scene| {
        let press = prop(Resource::new(1));
        scene.at(0.0, "A", move |me| me.work(press.request(), 10.0));
        scene.at(1.0, "B", move |me| me.visit(press.request(), 20.0));
        scene.at(4.0, "glitch", move |_| press.break_down().map(drop));
        scene.finish()
    });
    assert_eq!(log, ["10 A done: served 10 waited 0", "10 B in"]);
}

#[test]
fn units_can_be_given_back_in_parts_after_a_hold_that_ties_with_their_eviction() {
    let run = |parts: &'static [u32]| {
        play(move |scene| {
            let crew = prop(Resource::new(3).preemptive());
            scene.at(0.0, "L", move |me| {
                let mut guard = crew.request().units(3).wait()?;
                hold(4.0)?;
                parts.iter().try_for_each(|&units| guard.release_units(units))?;
                assert_eq!(crew.in_use(), 3);
                me.tell(hold(1.0)).map(drop)
            });
            scene.at(4.0, "U", move |me| me.visit(crew.request().units(3).priority(-1), 2.0));
            scene.finish()
        })
    };
    assert_eq!(run(&[1]), ["4 U in", "4 L evicted"]);
    assert_eq!(run(&[1, 2]), ["4 U in", "5 L ok"]);
}
