//! Guards that change hands without `adopt`, as the cards of a kanban loop do.

use crate::scene::*;
use crate::support::ENGINES;
use baton_sim::jsim::{JSimMessage, JSimMessageBox};
use baton_sim::resource::Guard;
use std::sync::{Arc, Mutex};

struct Part {
    _card: Guard,
}

/// A maker with two cards, who passes each to `deliver`.
fn maker(deliver: impl Fn(Guard) -> SimResult + Send + 'static) {
    let cards = Resource::new(2).named("cards");
    spawn(move || {
        loop {
            let card = cards.acquire()?;
            hold(0.1)?;
            deliver(card)?;
        }
    })
    .named("maker");
}

fn each_minute(times: usize, act: impl Fn() -> SimResult + Send + 'static) {
    spawn(move || (0..times).try_for_each(|_| hold(1.0).and_then(|()| act())));
}

/// Loops in which a customer takes a card each minute: from a store, from inside a part, from a list of the model's.
const LOOPS: [fn(usize); 3] = [
    |customers| {
        let shelf = prop(Store::new());
        maker(|card| shelf.put(card));
        each_minute(customers, || shelf.take().map(drop));
    },
    |customers| {
        let shelf = prop(Store::new());
        maker(|card| shelf.put(Box::new(Part { _card: card })));
        each_minute(customers, || shelf.take().map(drop));
    },
    |customers| {
        let rack = Arc::new(Mutex::new(Vec::new()));
        let theirs = rack.clone();
        maker(move |card| {
            rack.lock().unwrap().push(card);
            Ok(())
        });
        each_minute(customers, move || {
            theirs.lock().unwrap().pop();
            Ok(())
        });
    },
];

/// The messages with which a replication of `model` fails, on each engine.
fn failures(model: impl Fn(&Simulation) -> SimResult + Clone + Send + Sync + 'static) -> [Option<String>; 2] {
    ENGINES.map(|engine| {
        let model = model.clone();
        crate::support::watchdog(move || {
            let study = Study::new(move |sim, ()| model(sim)).engine(engine).replications(2);
            study.run().unwrap().failures().next().map(|failure| failure.to_string())
        })
    })
}

#[test]
fn a_healthy_loop_passes_a_study_wherever_its_cards_are() {
    for (start, end) in LOOPS.into_iter().flat_map(|start| [(start, 0.5), (start, 10.5)]) {
        let model = move |sim: &Simulation| {
            start(usize::MAX);
            sim.run_until(end).map(drop)
        };
        assert_eq!(failures(model), [None, None]);
    }
}

#[test]
fn a_loop_whose_customers_have_gone_is_stuck_and_no_deadlock() {
    for (start, customers) in [(LOOPS[0], 0), (LOOPS[0], 5), (LOOPS[1], 0), (LOOPS[1], 5), (LOOPS[2], 5)] {
        play(move |scene| {
            start(customers);
            assert!(matches!(scene.sim.run()?, Stop::Stuck(waiting) if waiting[0].process() == "maker"));
            Ok(())
        });
    }
}

#[test]
fn a_true_deadlock_under_endless_arrivals_fails_a_study_also_after_a_guard_has_changed_hands() {
    let model = |sim: &Simulation| {
        let (cards, shelf) = (prop(Resource::new(1).named("cards")), prop(Store::new()));
        spawn(|| {
            shelf.put(cards.acquire()?)?;
            let _kept = cards.acquire()?;
            cards.acquire().map(drop)
        })
        .named("greedy");
        each_minute(usize::MAX, || shelf.try_take().map(drop));
        sim.run_until(10.5).map(drop)
    };
    for failure in failures(model) {
        assert!(
            failure.as_ref().is_some_and(|it| it.contains("greedy waits for cards, held by greedy")),
            "{failure:?}"
        );
    }
}

#[test]
fn cards_in_a_message_box_make_no_deadlock() {
    play(|scene| {
        let inbox = JSimMessageBox::new();
        maker(move |card| inbox.send_message_without_blocking(JSimMessage::indirect(card)));
        assert!(matches!(scene.sim.run()?, Stop::Stuck(_)));
        Ok(())
    });
}

#[test]
fn a_store_of_plain_values_hides_no_deadlock() {
    play(|scene| {
        let (desk, _notes) = (Resource::new(1), Store::new().holding([vec![String::new()]])?);
        spawn(move || desk.acquire().and_then(|_first| desk.acquire()).map(drop));
        assert!(matches!(scene.sim.run(), Err(SimError::Deadlock(_))));
        Ok(())
    });
}

#[test]
fn a_message_names_only_the_first_of_many_holders() {
    play(|scene| {
        let beds = prop(Resource::new(20).named("beds"));
        for _ in 0..21 {
            spawn(|| beds.acquire().and_then(|_bed| passivate())).named("P");
        }
        let Stop::Stuck(waiting) = scene.sim.run()? else { panic!("not stuck") };
        assert_eq!(waiting[0].holders().len(), 20);
        assert!(waiting[0].to_string().ends_with("P and P and 13 others, since time 0"), "{}", waiting[0]);
        Ok(())
    });
}

#[test]
fn a_healthy_loop_passes_a_study_when_each_card_travels_with_a_process() {
    let model = |sim: &Simulation| {
        let (oven, gate) = (prop(Resource::new(1)), prop(Condition::new(false)));
        maker(move |card| {
            spawn(move || gate.wait().and_then(|_| oven.use_for(3.0)).map(|_| card.release()));
            Ok(())
        });
        each_minute(usize::MAX, || gate.set(current_time() > 5.0));
        sim.run_until(3.5)?;
        sim.run_until(7.5).map(drop)
    };
    assert_eq!(failures(model), [None, None]);
}
