//! The workloads of docs/performance.md, through the public API.
//!
//! `cargo bench --bench workloads` runs them all on both engines. With arguments, as in `-- hold 1000 5000000`, it runs
//! one, on the engine that `BATON_ENGINE` names.

use baton_sim::prelude::*;
use std::{collections::VecDeque, time::Instant};

const ARRIVAL_RATE: f64 = 0.9;

sim_static! {
    static ARRIVAL_TIMES: VecDeque<f64> = VecDeque::new();
    static TIME_IN_SYSTEM: f64 = 0.0;
}

/// An M/M/1 queue with two processes. Returns the mean time in the system.
fn mm1(sim: &Simulation, customers: u64) -> SimResult<f64> {
    let (gap, service) = (ExponentialStream::new(1.0 / ARRIVAL_RATE)?, ExponentialStream::new(1.0)?);
    let server = spawn(move || {
        let (mut served, mut total) = (0, 0.0);
        while served < customers {
            match ARRIVAL_TIMES.with(VecDeque::pop_front) {
                Some(arrived) => {
                    hold(service.get_number())?;
                    (served, total) = (served + 1, total + (current_time() - arrived));
                }
                None => passivate()?,
            }
        }
        TIME_IN_SYSTEM.set(total);
        Ok(())
    });
    spawn(move || {
        for _ in 0..customers {
            hold(gap.get_number())?;
            ARRIVAL_TIMES.with(|times| times.push_back(current_time()));
            server.activate()?;
        }
        Ok(())
    });
    sim.run()?;
    Ok(TIME_IN_SYSTEM.get() / customers as f64)
}

/// Processes that do nothing but hold. Returns the final time for each hold of a process.
fn holders(sim: &Simulation, processes: u64, holds: u64) -> SimResult<f64> {
    let (delay, each) = (ExponentialStream::new(1.0)?, holds / processes);
    for _ in 0..processes {
        let delay = delay.clone();
        spawn(move || {
            for _ in 0..each {
                hold(delay.get_number())?;
            }
            Ok(())
        });
    }
    sim.run()?;
    Ok(current_time() / each as f64)
}

/// The queue of `mm1` with a process for each customer.
fn customers(sim: &Simulation, customers: u64) -> SimResult<f64> {
    let (gap, service) = (ExponentialStream::new(1.0 / ARRIVAL_RATE)?, ExponentialStream::new(1.0)?);
    let counter = Semaphore::new(1);
    spawn(move || {
        for _ in 0..customers {
            hold(gap.get_number())?;
            let (counter, service_time) = (counter.clone(), service.get_number());
            spawn(move || {
                let arrived = current_time();
                counter.acquire()?;
                hold(service_time)?;
                counter.release()?;
                TIME_IN_SYSTEM.with(|total| *total += current_time() - arrived);
                Ok(())
            });
        }
        Ok(())
    });
    sim.run()?;
    Ok(TIME_IN_SYSTEM.get() / customers as f64)
}

/// The time covers making the simulation, running it and dropping it.
fn measure(builder: baton_sim::SimulationBuilder, workload: &str, sizes: &[u64]) -> SimResult {
    let start = Instant::now();
    let sim = builder.build();
    let (ops, check) = match (workload, sizes) {
        ("mm1", &[n]) if n > 0 => (n, mm1(&sim, n)?),
        ("hold", &[processes, n]) if (1..=n).contains(&processes) => (n, holders(&sim, processes, n)?),
        ("customers", &[n]) if n > 0 => (n, customers(&sim, n)?),
        _ => return Err(SimError::model("usage: workloads [mm1 N | hold P N | customers N]")),
    };
    drop(sim);
    println!("workload={workload} ops={ops} seconds={} check={check}", start.elapsed().as_secs_f64());
    Ok(())
}

fn main() -> SimResult {
    let arguments: Vec<String> = std::env::args().skip(1).filter(|argument| argument != "--bench").collect();
    if let Some((workload, sizes)) = arguments.split_first() {
        let sizes: Vec<u64> =
            sizes.iter().map(|size| size.parse().map_err(SimError::model)).collect::<SimResult<_>>()?;
        return measure(Simulation::builder(), workload, &sizes);
    }
    for (engine, n) in [(Engine::Threads, 200_000), (Engine::Coroutines, 10_000_000)] {
        for (workload, sizes) in [("mm1", &[n][..]), ("hold", &[10, n]), ("hold", &[1000, n]), ("customers", &[n])] {
            println!("# {engine}: {workload} {sizes:?}");
            measure(Simulation::builder().engine(engine), workload, sizes)?;
        }
    }
    Ok(())
}
