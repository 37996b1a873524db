//! Explores all 40,320 orders of eight processes that tie on one resource, and compares each with a plain run.

use baton_sim::experiment::explore::Explorer;
use baton_sim::prelude::*;
use std::time::Instant;

const ORDERS: usize = 40_320;
const ROUNDS: usize = 5;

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
    println!("engine      outputs  plain run, µs  explored order, µs  ratio");
    for (engine, is_named) in [(Engine::Coroutines, false), (Engine::Coroutines, true), (Engine::Threads, false)] {
        let explorer = Explorer::new(Study::new(move |sim, ()| desk(sim, is_named)).engine(engine));
        let plain_run = |_| {
            let sim = Simulation::builder().engine(engine).build();
            desk(&sim, is_named)?;
            if is_named { statistics().map(drop) } else { Ok(()) }
        };
        let (mut plain, mut explored) = (f64::INFINITY, f64::INFINITY);
        for _ in 0..if engine == Engine::Threads { 1 } else { ROUNDS } {
            plain = plain.min(time(ORDERS, || (0..ORDERS).try_for_each(plain_run))?);
            explored = explored.min(time(ORDERS, || {
                let exploration = explorer.run()?;
                assert!(exploration.is_complete() && exploration.orders() == ORDERS, "{exploration}");
                Ok(())
            })?);
        }
        let outputs = if is_named { "yes" } else { "no" };
        println!(
            "{:<10}  {outputs:>7}  {plain:>13.1}  {explored:>18.1}  {:>5.2}",
            engine.to_string(),
            explored / plain
        );
    }
    Ok(())
}
