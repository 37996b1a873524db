//! What a conveyor costs: against plain delays in the test and repair shop, and for each item as the belt gets longer.
//!
//! `cargo bench -p baton-factory` prints the least of several timings, on coroutines. With two arguments, such as
//! `full 1000`, the program runs that one case once, for a profiler or a count of instructions.

#[allow(dead_code, reason = "its `main`")]
#[path = "../examples/test_and_repair.rs"]
mod test_and_repair;

use baton_factory::Conveyor;
use baton_sim::prelude::*;
use std::time::Instant;

const ITEMS: u32 = 50_000;
const LENGTHS: [f64; 3] = [10.0, 100.0, 1_000.0];

/// The seconds that each of some models takes. They take turns, so that a slow spell of the machine hits them alike.
fn seconds<C: Copy, const N: usize>(cases: [C; N], model: impl Fn(&Simulation, C) -> SimResult) -> SimResult<[f64; N]> {
    let mut least = [f64::INFINITY; N];
    for _ in 0..9 {
        for (least, case) in least.iter_mut().zip(cases) {
            let (sim, start) = (Simulation::builder().engine(Engine::Coroutines).build(), Instant::now());
            model(&sim, case)?;
            *least = least.min(start.elapsed().as_secs_f64());
        }
    }
    Ok(least)
}

/// Items of length 1 stand for a while half way and at the end. In the case `holds` there is no conveyor.
fn flow(sim: &Simulation, case: &str, length: f64) -> SimResult {
    let (gap, work, conveys) = match case {
        "five-items" => (length / 5.0, 0.1, true),
        "half-full" => (2.0, 0.1, true),
        "full" => (0.0, 3.0, true),
        "holds" => (1.0, 0.1, false),
        _ => return Err(SimError::model(format!("there is no case `{case}`"))),
    };
    let belt = Conveyor::accumulating(1.0, "start", [(length / 2.0, "middle"), (length / 2.0, "end")])?;
    let work = UniformStream::new(0.0, 2.0 * work)?;
    spawn(move || {
        for _ in 0..ITEMS {
            hold(gap)?;
            let (mut item, work) = (conveys.then(|| belt.get_on("start", 1.0)).transpose()?, work.clone());
            spawn(move || {
                for place in ["middle", "end"] {
                    item.as_mut().map_or_else(|| hold(length / 2.0), |item| item.ride_to(place))?;
                    hold(work.get_number())?;
                }
                Ok(())
            });
        }
        Ok(())
    });
    sim.run().map(drop)
}

fn main() -> SimResult {
    if let [_, case, length] = &std::env::args().filter(|argument| argument != "--bench").collect::<Vec<_>>()[..] {
        let sim = Simulation::builder().engine(Engine::Coroutines).build();
        return flow(&sim, case, length.parse().map_err(SimError::model)?);
    }
    let [delay, conveyor] = seconds(["delay", "conveyor"], |sim, transport| {
        test_and_repair::shop(sim, test_and_repair::Shop { transport: transport.to_owned(), length: 249_600.0 })
    })?;
    let ratio = conveyor / delay;
    println!(
        "the shop: {:.1} ms with delays, {:.1} ms with its conveyor: {ratio:.2} times",
        1e3 * delay,
        1e3 * conveyor
    );

    println!("nanoseconds for each item, on belts of {LENGTHS:?}");
    for case in ["five-items", "half-full", "full", "holds"] {
        let times = seconds(LENGTHS, |sim, length| flow(sim, case, length))?;
        println!("{case:>12}: {:.0?}", times.map(|time| 1e9 * time / f64::from(ITEMS)));
    }
    Ok(())
}
