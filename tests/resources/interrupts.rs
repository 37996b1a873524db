//! Interrupts, and commands that find a process in an awkward state.

use crate::scene::*;
use crate::timeouts::{SORTS_OF_WAIT, waits_until_ten};

#[test]
fn an_interrupted_wait_never_wakes_its_process_later() {
    for sort in 0..SORTS_OF_WAIT {
        let log = play(move |scene| {
            let wait = &waits_until_ten(scene)[sort];
            let waiter = scene.at(0.0, "P", move |me| me.tell(wait()).and_then(|_| me.tell(hold(100.0))).map(drop));
            scene.at(5.0, "Q", move |_| waiter.interrupt_with("phone"));
            scene.finish()
        });
        assert_eq!(log, ["5 P phone", "105 P ok"], "wait {sort}");
    }
}

#[test]
fn two_interrupts_in_one_instant_are_each_seen_once_in_sending_order() {
    const SENDERS: [&[&[&str]]; 2] = [&[&["first", "second"]], &[&["first"], &["second"]]];
    for senders in SENDERS {
        let log = play(move |scene| {
            let sleeper = scene.at(0.0, "P", |me| {
                let mut delay = 5.0;
                while me.tell(hold(delay))?.is_none() {
                    delay = 1.0;
                }
                Ok(())
            });
            for causes in senders {
                scene.at(2.0, "sender", move |_| causes.iter().try_for_each(|&cause| sleeper.interrupt_with(cause)));
            }
            scene.finish()
        });
        assert_eq!(log, ["2 P first", "2 P second", "3 P ok"]);
    }
}

#[test]
fn a_holder_that_is_interrupted_and_evicted_at_once_learns_of_both() {
    let run = |interrupt_first: bool, one_sender: bool| {
        play(move |scene| {
            let lathe = prop(Resource::new(1).preemptive());
            let holder = scene.at(0.0, "C", move |me| {
                let _lathe = lathe.acquire()?;
                let mut delay = 10.0;
                while me.tell(hold(delay))?.is_none() {
                    delay = 1.0;
                }
                Ok(())
            });
            let interrupt = move || holder.interrupt_with("phone");
            let (early, late) = (interrupt_first, !interrupt_first);
            if early && !one_sender {
                scene.at(2.0, "I", move |_| interrupt());
            }
            scene.at(2.0, "U", move |me| {
                (early && one_sender).then(interrupt).transpose()?;
                let _lathe = lathe.request().priority(-1).wait()?;
                (late && one_sender).then(interrupt).transpose()?;
                me.tell(hold(20.0)).map(drop)
            });
            if late && !one_sender {
                scene.at(2.0, "I", move |_| interrupt());
            }
            scene.finish()
        })
    };
    for one_sender in [false, true] {
        assert_eq!(run(true, one_sender), ["2 C phone", "2 C evicted", "3 C ok", "22 U ok"]);
        assert_eq!(run(false, one_sender), ["2 C evicted", "2 C phone", "3 C ok", "22 U ok"]);
    }
}

#[test]
fn a_command_to_a_process_in_the_wrong_state_has_its_documented_effect_or_is_refused() {
    let log = play(|scene| {
        let desk = prop(Resource::new(0));
        let sleeper = scene.at(0.0, "P", |me| me.tell(hold(10.0)).map(drop));
        let queuer = scene.at(0.0, "W", move |me| me.visit(desk.request(), 0.0));
        let ended = scene.at(1.0, "Q", |_| Ok(()));
        let unstarted = scene.at(8.0, "N", |me| me.tell(hold(1.0)).map(drop));
        scene.at(1.0, "boss", move |_| {
            sleeper.cancel()?;
            hold(1.0)?;
            sleeper.reactivate_at(6.0)?;
            assert!(refusal(ended.interrupt_with(())).ends_with(" cannot be interrupted: it has ended"));
            assert_eq!(refusal(current()?.interrupt_with(())), "boss cannot be interrupted: it is the caller");
            assert!(refusal(interrupt(&queuer, false)).starts_with("W cannot be interrupted: it is not in"));
            assert!(!desk.set_priority(&ended, 1)?);
            unstarted.interrupt_with("early")?;
            hold(1.0)?;
            // Activation moves neither a process that is scheduled, nor one in a queue, nor one that has ended.
            [sleeper, queuer, ended].iter().try_for_each(ProcessControl::activate)?;
            queuer.reactivate()?;
            hold(1.0)?;
            desk.set_capacity(1)
        });
        scene.finish()
    });
    assert_eq!(log, ["4 W in", "6 P ok", "8 N early"]);
}

#[test]
fn a_process_cancelled_at_the_last_moment_never_runs() {
    let log = play(|scene| {
        let victim = prop(Shared::new(None::<ProcessId>));
        scene.at(5.0, "A", move |_| victim.get().unwrap().cancel());
        let cancelled = scene.at(5.0, "B", |me| {
            me.say("runs");
            Ok(())
        });
        victim.set(Some(cancelled));
        scene.sim.run_until(6.0)?;
        cancelled.cancel()?;
        assert!(cancelled.passivated() && print_queue().is_empty());
        scene.at(7.0, "C", |me| {
            me.say("runs");
            Ok(())
        });
        scene.finish()
    });
    assert_eq!(log, ["7 C runs"]);
}

#[test]
fn an_event_cancelled_at_the_last_moment_never_occurs() {
    play(|scene| {
        let victim = prop(Event::from_fn(|_| -> SimResult { panic!("it was cancelled") }));
        scene.at(5.0, "A", move |_| {
            assert!(victim.cancel()?);
            Ok(())
        });
        victim.schedule(5.0)?;
        scene.sim.run_until(6.0)?;
        assert!(!victim.cancel()?);
        scene.finish()
    });
}

#[test]
fn a_grant_to_a_waiter_that_is_interrupted_or_killed_before_it_runs_is_passed_on() {
    for kill in [false, true] {
        let log = play(move |scene| {
            let (desk, store, tank) = (prop(Resource::new(0)), prop(Store::new()), prop(Container::new()));
            let losers = [
                scene.at(0.0, "A", move |_| {
                    assert!(desk.acquire().is_err());
                    Ok(())
                }),
                scene.at(0.0, "B", move |_| {
                    assert!(store.take().is_err());
                    Ok(())
                }),
                scene.at(0.0, "C", move |_| {
                    assert!(tank.take(2.0).is_err());
                    Ok(())
                }),
            ];
            scene.at(1.0, "X", move |me| me.visit(desk.request(), 1.0));
            scene.at(1.0, "Y", move |me| store.take().map(|item| me.say(item)));
            scene.at(1.0, "Z", move |me| me.tell(tank.take(2.0)).map(drop));
            scene.at(5.0, "boss", move |_| {
                desk.set_capacity(1).and(store.put("part")).and(tank.put(2.0))?;
                losers.iter().try_for_each(|loser| if kill { loser.terminate() } else { loser.interrupt_with(()) })
            });
            scene.finish()?;
            for summary in [desk.summary(), store.summary(), tank.summary()] {
                assert_figures(
                    &summary,
                    &[("served", 1.0), ("gave_up", 1.0), ("wait.mean", 4.0), ("gave_up_after.mean", 5.0)],
                );
            }
            Ok(())
        });
        assert_eq!(log, ["5 X in", "5 Y part", "5 Z ok"]);
    }
}

#[test]
fn a_refusal_names_a_process_that_has_ended_if_its_handle_knows_the_name() {
    struct Clerk;

    impl SimulationProcess for Clerk {
        fn run(&self) -> SimResult {
            Ok(())
        }
    }

    fn assert_named(process: &impl baton_sim::ProcessHandle, name: &str) {
        use baton_sim::{jsim::JSimControl, ssj::SimProcessControl};
        let outcomes = [
            process.interrupt_with(()),
            interrupt(process, false),
            process.set_evtime(1.0),
            process.next_ev().map(drop),
            TriggerQueue::new().insert(process),
            process.kill(),
            process.resume(),
            process.reschedule(1.0),
            process.activate_now(),
        ];
        outcomes.map(refusal).iter().for_each(|cause| assert!(cause.contains(name), "{cause}"));
    }

    play(|scene| {
        let (named, unnamed) = (Process::named("Quentin", Clerk), Process::new(Clerk));
        let joinable = spawn_joinable(|| Ok(())).named("Joan");
        named.activate().and(unnamed.activate())?;
        scene.finish()?;
        assert_named(&named, "Quentin");
        assert_named(&unnamed, "Clerk #2");
        assert_named(&joinable, "Joan");
        Ok(())
    });
}
