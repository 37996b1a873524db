//! The example `staffing`, against Erlang's formula.

#[path = "../../examples/staffing.rs"]
#[expect(dead_code, reason = "its `main`")]
mod example;

use baton_sim::prelude::*;

use self::example::Clinic;

/// The mean wait of an M/M/c queue. The clinic is a Jackson network, so each station is one.
fn erlang_wait(servers: u32, rate: f64, minutes: f64) -> f64 {
    let (load, count) = (rate * minutes, f64::from(servers));
    let blocked = (1..=servers).fold(1.0, |blocked, server| load * blocked / (f64::from(server) + load * blocked));
    if load < count {
        blocked / (1.0 - load / count * (1.0 - blocked)) * minutes / (count - load)
    } else {
        f64::INFINITY
    }
}

/// The cheapest staff that keeps the mean wait within `limit`, and its wait.
fn optimum(limit: f64) -> ([u32; 3], f64) {
    let wait = |[clerks, nurses, doctors]: [u32; 3]| {
        erlang_wait(clerks, 0.4, 3.0) + erlang_wait(nurses, 0.4, 6.0) + 0.5 * erlang_wait(doctors, 0.2, 11.0)
    };
    let all = (0..15 * 15 * 15).map(|code| [code % 15, code / 15 % 15, code / 225]);
    let best =
        all.filter(|&staff| wait(staff) <= limit).min_by_key(|staff| 20 * staff[0] + 35 * staff[1] + 80 * staff[2]);
    (best.unwrap(), wait(best.unwrap()))
}

/// Whether the winner's interval holds the exact wait.
fn finds_the_optimum(study: Study) -> SimResult<bool> {
    let (decision, (staff, wait)) = (study.decide()?, optimum(1.5));
    let Clinic { clerks, nurses, doctors, .. } = decision.parameters()?;
    assert_eq!([clerks, nurses, doctors], staff, "{decision}");
    Ok(decision.winner().unwrap().interval("wait.mean")?.contains(wait))
}

#[test]
fn a_short_search_finds_the_optimum_of_erlangs_formula() -> SimResult {
    let near = example::study().vary("clerks", 2..=3).vary("nurses", 4..=5).vary("doctors", 3..=4);
    assert!(finds_the_optimum(near.set("hours", 20).budget(120))?);
    Ok(())
}

#[test]
#[ignore = "it takes some minutes without optimisation"]
fn the_example_finds_the_optimum_of_erlangs_formula_from_any_seed() -> SimResult {
    let covers = (1..=10).map(|seed| finds_the_optimum(example::study().seed(seed))).collect::<SimResult<Vec<_>>>()?;
    assert!(covers.iter().filter(|&&covers| covers).count() >= 8);
    Ok(())
}
