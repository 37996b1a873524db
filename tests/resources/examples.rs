//! The examples of resources, against what can be worked out about them.

#[path = "../../examples/bank_reneging.rs"]
#[expect(dead_code, reason = "its `main`")]
mod bank_reneging;
#[path = "../../examples/call_centre.rs"]
#[expect(dead_code, reason = "its `main`")]
mod call_centre;
#[path = "../../examples/dining_philosophers.rs"]
#[expect(dead_code, reason = "its `main`")]
mod dining_philosophers;
#[path = "../../examples/workshop.rs"]
#[expect(dead_code, reason = "its `main`")]
mod workshop;

use crate::scene::*;
use crate::support::{on_every_engine, watchdog};

/// On coroutines alone, since these runs are long.
fn figures_of(model: fn(&Simulation) -> SimResult) -> baton_sim::stats::Statistics {
    watchdog(move || {
        let sim = Simulation::builder().engine(Engine::Coroutines).build();
        model(&sim).and_then(|()| statistics()).unwrap()
    })
}

#[track_caller]
fn assert_near(found: f64, expected: f64, share: f64) {
    assert!((found - expected).abs() <= share * expected, "{found} is not {expected}");
}

#[test]
fn the_bank_accounts_for_every_customer() {
    let figures = figures_of(bank_reneging::bank);
    let get = |figure| figures.get("counter", figure).unwrap();
    assert_near(get("served") + get("gave_up") + get("still_waiting"), 10_000.0, 0.04);
    assert_near(get("utilisation"), get("served") * 12.0 / 100_000.0, 0.05);
    // With no patience at all, 1.2 / 2.2 of them would be lost.
    assert!((0.4..1.2 / 2.2).contains(&(get("gave_up") / 10_000.0)) && get("wait.max") <= 3.0);
}

#[test]
fn the_workshop_loses_no_work_to_breakdowns() {
    let figures = figures_of(workshop::workshop);
    let (part, repairer) =
        (|figure| figures.get("minutes for a part", figure), |figure| figures.get("repairer", figure));
    assert_near(part("count").unwrap() * part("mean").unwrap(), 10.0 * figures.time(), 0.005);
    for figure in ["service.min", "service.max"] {
        assert_near(repairer(figure).unwrap(), 30.0, 1e-9);
    }
    assert!(repairer("evicted") > Some(100.0) && repairer("utilisation") > Some(1.0 - 1e-9));
}

#[test]
fn the_philosophers_end_in_a_cycle_of_five() {
    let text = on_every_engine(|sim| Ok(dining_philosophers::dinner(sim).unwrap_err().to_string()));
    let waits: Vec<_> = text.lines().skip(1).map(|line| line.trim().split(", since").next().unwrap()).collect();
    let expected = [
        "Aristotle waits for fork 2, held by Hypatia",
        "Hypatia waits for fork 3, held by Kant",
        "Kant waits for fork 4, held by Laozi",
        "Laozi waits for fork 5, held by Spinoza",
        "Spinoza waits for fork 1, held by Aristotle",
    ];
    assert_eq!(waits, expected);
}

#[test]
fn more_agents_lose_fewer_calls() {
    watchdog(|| {
        let study = call_centre::study().engine(Engine::Coroutines).replications(4).jobs(1).set("days", 2);
        let results = study.sweep("day_agents", [7, 13]).run()?;
        let [few, many]: [_; 2] = results.scenarios().collect::<Vec<_>>().try_into().unwrap();
        assert!(few.difference(many, "agents.gave_up")?.low() > 0.0);
        let mean = |figure| few.interval(figure).unwrap().centre();
        assert_near(mean("agents.capacity.mean"), (2.0 + 7.0 + 5.0) / 3.0, 1e-9);
        assert_near(mean("agents.served") + mean("agents.gave_up") + mean("agents.balked"), 2.0 * 1200.0, 0.05);
        SimResult::Ok(())
    })
    .unwrap();
}
