//! Amounts.

use crate::scene::*;

#[test]
fn when_the_head_of_a_queue_leaves_those_behind_are_served() {
    type Ask = Box<dyn Fn(u32) -> SimResult + Send + Sync>;
    for way_out in ["timeout", "interrupt", "termination", "alarm"] {
        for thing in ["amount", "room", "units"] {
            let log = play(move |scene| {
                let tank = prop(Container::bounded(6.0)?.holding(3.0)?);
                let pool = prop(Resource::new(3).may_grow());
                let patience = move |size| after(if way_out == "alarm" && size == 5 { 4.0 } else { 99.0 });
                let ask: &Ask = prop::<Ask>(Box::new(move |size| match thing {
                    "amount" => first_of((tank.withdrawal(size.into()), patience(size))).map(drop),
                    "room" => first_of((tank.deposit(size.into()), patience(size))).map(drop),
                    _ => first_of((pool.request().units(size), patience(size))).map(drop),
                }));
                let head = scene.at(0.0, "A", move |_| {
                    drop(timeout(if way_out == "timeout" { 4.0 } else { 50.0 }, || ask(5)));
                    Ok(())
                });
                scene.at(1.0, "B", move |me| me.tell(ask(2)).map(drop));
                scene.at(4.0, "boss", move |_| match way_out {
                    "interrupt" => head.interrupt_with(()),
                    "termination" => head.terminate(),
                    _ => Ok(()),
                });
                scene.finish()
            });
            assert_eq!(log, ["4 B ok"], "{way_out}, {thing}");
        }
    }
}

#[test]
fn takers_and_putters_unblock_one_another_in_turn() {
    let log = play(|scene| {
        let tank = prop(Container::bounded(10.0)?.holding(8.0)?);
        for name in ["P1", "P2"] {
            scene.at(0.0, name, move |me| me.tell(tank.put(7.0)).map(drop));
        }
        scene.at(1.0, "T1", move |me| me.tell(tank.take(9.0)).map(drop));
        scene.at(2.0, "T2", move |me| me.tell(tank.withdrawal(6.0).priority(-1).wait()).map(drop));
        scene.finish()?;
        assert_figures(&tank.summary(), &[("contents.now", 7.0), ("put_served", 2.0), ("put_wait.mean", 2.0)]);
        Ok(())
    });
    assert_eq!(log, ["2 T2 ok", "2 P1 ok", "2 T1 ok", "2 P2 ok"]);
}

#[test]
fn a_small_amount_overtakes_only_where_that_is_asked_for() {
    let run = |rules: fn(Container) -> Container| {
        play(move |scene| {
            let tank = prop(rules(Container::new()));
            for (name, amount) in [("A", 5.0), ("B", 2.0), ("C", 4.0)] {
                scene.at(0.0, name, move |me| me.tell(tank.take(amount)).map(drop));
            }
            scene.at(1.0, "filler", move |_| (0..4).try_for_each(|_| tank.put(3.0).and_then(|()| hold(1.0))));
            scene.finish()
        })
    };
    assert_eq!(run(|tank| tank), ["2 A ok", "3 B ok", "4 C ok"]);
    assert_eq!(run(Container::overtaking), ["1 B ok", "2 C ok", "4 A ok"]);
    assert_eq!(run(Container::lifo), ["2 C ok", "2 B ok", "4 A ok"]);
}

#[test]
fn a_put_that_is_called_off_was_never_seen_by_a_taker() {
    let log = play(|scene| {
        let tank = prop(Container::bounded(5.0)?);
        scene.at(0.0, "P", move |_| timeout(3.0, || all_of((tank.deposit(4.0), after(9.0)))).map(drop));
        scene.at(1.0, "T", move |me| me.tell(tank.take(2.0)).map(drop));
        scene.at(2.0, "Q", move |me| me.tell(tank.put(2.0)).map(drop));
        scene.finish()?;
        assert_eq!(tank.level(), 0.0);
        Ok(())
    });
    assert_eq!(log, ["3 Q ok", "3 T ok"]);
}

#[test]
fn rounding_blocks_nobody_and_whole_numbers_stay_exact() {
    play(|_| {
        let tank = Container::bounded(0.3)?;
        assert!((0..3).all(|_| tank.try_put(0.1).unwrap()) && tank.level() == 0.3 && !tank.try_put(1e-6)?);
        assert!((0..3).all(|_| tank.try_take(0.1).unwrap()) && tank.level() == 0.0 && !tank.try_take(1e-20)?);
        assert!(!Container::new().holding(1e15)?.try_take(1e15 + 1.0)?);
        Ok(())
    });
}

#[test]
fn a_bad_amount_is_refused_and_changes_nothing() {
    play(|scene| {
        let tank = prop(Container::bounded(5.0)?.holding(2.0)?);
        scene.at(0.0, "P", move |_| {
            for (amount, shown) in [(-1.0, "-1"), (f64::NAN, "NaN"), (f64::INFINITY, "inf"), (6.0, "of 6")] {
                let holding = Container::bounded(5.0)?.holding(amount).map(drop);
                for outcome in [tank.take(amount), tank.put(amount), tank.deposit(amount).wait(), holding] {
                    assert!(refusal(outcome).contains(shown));
                }
            }
            Ok(())
        });
        scene.finish()?;
        assert_figures(&tank.summary(), &[("contents.min", 2.0), ("contents.max", 2.0), ("gave_up", 0.0)]);
        for capacity in [0.0, -1.0, f64::NAN, f64::INFINITY] {
            assert!(refusal(Container::bounded(capacity)).ends_with(&format!("{capacity:?}")));
        }
        Ok(())
    });
}

#[test]
fn the_rounding_of_many_small_flows_does_not_add_up() {
    play(|_| {
        let tank = Container::bounded(1_000.0)?;
        assert!((0..10_000).all(|_| tank.try_put(0.1).unwrap()) && !tank.try_put(1e-6)?);
        assert!((0..10_000).all(|_| tank.try_take(0.1).unwrap()) && !tank.try_take(1e-6)?);
        for tenths in 1..50 {
            assert!((0..tenths).all(|_| tank.try_put(0.1).unwrap()) && tank.try_take(tank.level())?);
            assert_eq!(tank.level(), 0.0);
        }
        for drop in [0.1, 0.2, 0.3, 0.7] {
            assert!(Container::bounded(1e9)?.holding(1e9 - drop)?.try_put(drop)?);
        }
        Ok(())
    });
}
