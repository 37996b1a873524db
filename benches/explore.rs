//! Explores all 40,320 orders of eight processes that tie on one resource, and compares each with a plain run.

use baton_sim::experiment::explore::Explorer;
use baton_sim::prelude::*;
use std::time::Instant;

const ORDERS: usize = 40_320;
const ROUNDS: usize = 9;

fn desk(sim: &Simulation, is_named: bool) -> SimResult {
    let desk = if is_named { Resource::new(1).named("desk") } else { Resource::new(1) };
    for minutes in 1..=8 {
        let desk = desk.clone();
        spawn(move || desk.acquire().and_then(|_clerk| hold(f64::from(minutes))));
    }
    sim.run().map(drop)
}

/// Microseconds for each of `count` runs.
fn time(count: usize, runs: impl FnOnce() -> SimResult) -> SimResult<f64> {
    let start = Instant::now();
    runs()?;
    Ok(start.elapsed().as_secs_f64() * 1e6 / count as f64)
}

fn main() -> SimResult {
    println!("engine      outputs  plain run, µs  replication, µs  explored order, µs  ÷ plain run  ÷ replication");
    for (engine, is_named) in [(Engine::Coroutines, false), (Engine::Coroutines, true), (Engine::Threads, false)] {
        let study = Study::new(move |sim, ()| desk(sim, is_named)).engine(engine).jobs(1).replications(ORDERS);
        let explorer = Explorer::new(study.clone());
        let plain_run = |_| {
            let sim = Simulation::builder().engine(engine).build();
            desk(&sim, is_named)?;
            if is_named { statistics().map(drop) } else { Ok(()) }
        };
        // A plain run on threads starts them anew, so fewer of those will do.
        let (rounds, runs) = if engine == Engine::Threads { (1, ORDERS / 20) } else { (ROUNDS, ORDERS) };
        let [mut plain, mut replication, mut explored] = [f64::INFINITY; 3];
        for _ in 0..rounds {
            plain = plain.min(time(runs, || (0..runs).try_for_each(plain_run))?);
            replication = replication.min(time(ORDERS, || study.run()?.check())?);
            explored = explored.min(time(ORDERS, || {
                let exploration = explorer.run()?;
                assert!(exploration.is_complete() && exploration.orders() == ORDERS, "{exploration}");
                Ok(())
            })?);
        }
        let (engine, outputs) = (engine.to_string(), if is_named { "yes" } else { "no" });
        let ratios = format!("{:>11.2}  {:>13.2}", explored / plain, explored / replication);
        println!("{engine:<10}  {outputs:>7}  {plain:>13.1}  {replication:>15.1}  {explored:>18.1}  {ratios}");
    }
    Ok(())
}
