//! Items, and room for them.

use crate::scene::*;

#[test]
fn an_abandoned_take_eats_no_item() {
    let run = |time, side| {
        play(move |scene| {
            let store = prop(Store::new());
            scene.at(0.0, "A", move |me| timeout(10.0, || store.take()).map(|item| me.say(format_args!("{item:?}"))));
            scene.tied(time, side, move || store.put(7));
            scene.at(30.0, "B", move |me| timeout(0.0, || store.take()).map(|item| me.say(format_args!("{item:?}"))));
            scene.finish()
        })
    };
    assert_eq!(run(20.0, Side::Ahead), ["10 A None", "30 B Some(7)"]);
    assert_eq!(run(10.0, Side::Behind), ["10 A None", "30 B Some(7)"]);
    assert_eq!(run(10.0, Side::Ahead), ["10 A Some(7)", "30 B None"]);
}

#[test]
fn an_abandoned_put_leaves_neither_an_item_nor_a_hole() {
    let run = |side| {
        play(move |scene| {
            let store = prop(Store::bounded(1)?.holding(["old"])?);
            scene.at(0.0, "A", move |me| timeout(5.0, || store.put("A's")).map(|put| me.say(put.is_some())));
            scene.at(1.0, "B", move |_| store.put("B's"));
            scene.tied(5.0, side, move || store.take().map(drop));
            scene.at(9.0, "C", move |me| store.take().map(|item| me.say(item)));
            scene.finish()?;
            assert_eq!(store.contents().max(), 1.0);
            Ok(())
        })
    };
    assert_eq!(run(Side::Ahead), ["5 A true", "9 C A's"]);
    assert_eq!(run(Side::Behind), ["5 A false", "9 C B's"]);
}

#[test]
fn room_that_is_kept_is_nobody_elses_until_the_slot_is_dropped() {
    let log = play(|scene| {
        let store = prop(Store::bounded(1)?);
        scene.at(0.0, "A", move |_| store.room().wait().and_then(|_slot| hold(4.0)));
        scene.at(1.0, "B", move |me| {
            assert_eq!(store.try_put(1)?, Err(1));
            me.tell(store.put(2)).map(drop)
        });
        scene.at(2.0, "urgent", move |me| me.tell(store.room().priority(-1).wait()?.put(3)).map(drop));
        scene.at(6.0, "C", move |me| store.take().map(|item| me.say(item)));
        scene.finish()
    });
    assert_eq!(log, ["4 urgent ok", "6 C 3", "6 B ok"]);
}

#[test]
fn an_item_that_comes_back_never_overfills_the_store() {
    let log = play(|scene| {
        let store = prop(Store::bounded(1)?.holding(["old"])?);
        scene.at(0.0, "A", move |_| timeout(5.0, || all_of((store.item(), after(9.0)))).map(drop));
        scene.at(1.0, "B", move |me| me.tell(store.put("new")).map(drop));
        scene.at(7.0, "C", move |me| store.take().map(|item| me.say(item)));
        scene.finish()
    });
    assert_eq!(log, ["7 C old", "7 B ok"]);
}

#[test]
fn a_filter_that_matches_nothing_does_not_block_those_behind() {
    let log = play(|scene| {
        let store = prop(Store::new().holding([1, 3])?);
        scene.at(0.0, "even", move |me| store.take_matching(|n| n % 2 == 0).map(|item| me.say(item)));
        scene.at(1.0, "big", move |me| store.take_matching(|&n| n > 2).map(|item| me.say(item)));
        scene.at(2.0, "both", move |me| {
            store.item().matching(|n| n % 2 == 0).matching(|&n| n > 5).priority(-1).wait().map(|item| me.say(item))
        });
        scene.at(3.0, "maker", move |_| [5, 6, 4].into_iter().try_for_each(|item| store.put(item)));
        scene.finish()?;
        assert_eq!(
            (store.try_take_matching(|&n| n > 1)?, store.try_take()?, store.try_take()?),
            (Some(5), Some(1), None)
        );
        Ok(())
    });
    assert_eq!(log, ["1 big 3", "3 both 6", "3 even 4"]);
}

#[test]
fn a_filter_is_asked_once_about_each_item_until_the_store_looks_again() {
    let log = play(|scene| {
        let (store, least, asked) = (prop(Store::new()), prop(Shared::new(99)), prop(Shared::new(0)));
        let filter = move |&item: &i32| {
            asked.with(|asked| *asked += 1);
            item >= least.get()
        };
        scene.at(0.0, "A", move |me| store.take_matching(filter).map(|item| me.say(item)));
        scene.at(1.0, "maker", move |_| {
            (1..=20).try_for_each(|item| store.put(item))?;
            assert_eq!(asked.get(), 20);
            least.set(7);
            hold(1.0).and_then(|()| store.look_again())
        });
        scene.finish()
    });
    assert_eq!(log, ["2 A 7"]);
}

#[test]
fn a_filter_that_panics_fails_the_run_and_loses_no_item() {
    for put_first in [false, true] {
        play(move |scene| {
            let store = prop(Store::new());
            scene.at(1.0, "taker", move |_| store.take_matching(|_| panic!("on purpose")).map(drop));
            scene.at(if put_first { 0.0 } else { 2.0 }, "putter", move |_| store.put(1));
            assert!(scene.sim.run().unwrap_err().to_string().ends_with("on purpose"));
            assert_eq!(store.try_take()?, Some(1));
            Ok(())
        });
    }
}

#[test]
fn ranked_items_come_out_lowest_first_and_equals_oldest_first() {
    play(|_| {
        let store = Store::new().holding([(2.5, 'a'), (0.0, 'b')])?.ordered_by(|item: &(f64, char)| item.0);
        let later = [(-0.0, 'c'), (f64::NEG_INFINITY, 'd'), (2.5, 'e'), (-1.0, 'f'), (-3.0, 'g')];
        later.into_iter().try_for_each(|item| store.put(item))?;
        assert!(refusal(store.put((f64::NAN, 'h'))).ends_with("has the rank NaN"));
        assert_eq!(store.to_vec().iter().map(|item| item.1).collect::<String>(), "dgfbcae");
        Ok(())
    });
}

#[test]
fn a_store_without_room_is_refused() {
    play(|_| {
        assert!(refusal(Store::<u8>::bounded(0)).contains("at least one item"));
        assert!(refusal(Store::bounded(2)?.holding(0..)).ends_with("has room for only 2 more items"));
        assert!(refusal(Store::bounded(1)?.holding([1])?.put(2)).starts_with("only a process can block"));
        Ok(())
    });
}

#[test]
fn a_store_keeps_figures_of_items_takers_and_putters() {
    play(|scene| {
        let store = prop(Store::bounded(2)?);
        scene.at(0.0, "taker", move |_| store.take().and_then(|()| hold(5.0)).and_then(|()| store.take()));
        scene.at(2.0, "putter", move |_| (0..5).try_for_each(|_| store.put(())));
        scene.sim.run_until(10.0)?;
        let items = [("contents.mean", 1.6), ("utilisation", 0.8), ("stay.mean", 2.5), ("contents.max", 2.0)];
        assert_figures(&store.summary(), &items);
        assert_figures(&store.summary(), &[("served", 2.0), ("wait.mean", 1.0), ("queue_length.mean", 0.2)]);
        assert_figures(&store.summary(), &[("put_served", 4.0), ("put_wait.max", 5.0), ("put_still_waiting", 1.0)]);
        Ok(())
    });
}
