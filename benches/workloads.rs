//! The workloads of docs/performance.md, through the public API.
//!
//! `cargo bench --bench workloads` runs them all on both engines. With arguments, as in `-- hold 1000 5000000`, it runs
//! one, on the engine that `BATON_ENGINE` names.

use baton_sim::prelude::*;
use std::{collections::VecDeque, time::Instant};

const ARRIVAL_RATE: f64 = 0.9;
const CUSTOMERS_OF_A_RUSH: u64 = 200;
const USAGE: &str =
    "usage: workloads [hold P N | mm1 N | customers N | store N | reneging N | semaphore N | step N | rush N]";

sim_static! {
    static ARRIVAL_TIMES: VecDeque<f64> = VecDeque::new();
    static TIME_IN_SYSTEM: f64 = 0.0;
    static GAVE_UP: u64 = 0;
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

/// Starts processes that do nothing but hold, `each` times.
fn start_holders(processes: u64, each: u64) -> SimResult {
    let delay = ExponentialStream::new(1.0)?;
    for _ in 0..processes {
        let delay = delay.clone();
        spawn(move || {
            for _ in 0..each {
                hold(delay.get_number())?;
            }
            Ok(())
        });
    }
    Ok(())
}

/// Returns the final time for each hold of a process.
fn holders(sim: &Simulation, processes: u64, holds: u64) -> SimResult<f64> {
    start_holders(processes, holds / processes)?;
    sim.run()?;
    Ok(current_time() / (holds / processes) as f64)
}

/// Ten holders, run one entry at a time.
fn step(sim: &Simulation, holds: u64) -> SimResult<f64> {
    start_holders(10, holds / 10)?;
    while sim.step()? {}
    Ok(current_time() / (holds / 10) as f64)
}

/// An M/M/1 queue with a process for each customer. Returns the mean time in the system.
fn customers(sim: &Simulation, customers: u64, arrival_rate: f64) -> SimResult<f64> {
    let (gap, service) = (ExponentialStream::new(1.0 / arrival_rate)?, ExponentialStream::new(1.0)?);
    let counter = Resource::new(1).named("counter");
    spawn(move || {
        for _ in 0..customers {
            hold(gap.get_number())?;
            let (counter, service_time) = (counter.clone(), service.get_number());
            spawn(move || {
                let arrived = current_time();
                let _turn = counter.acquire()?;
                hold(service_time)?;
                TIME_IN_SYSTEM.with(|total| *total += current_time() - arrived);
                Ok(())
            });
        }
        Ok(())
    });
    sim.run()?;
    Ok(TIME_IN_SYSTEM.get() / customers as f64)
}

/// The queue of `mm1`, with the arrival times in a `Store`.
fn store(sim: &Simulation, customers: u64) -> SimResult<f64> {
    let (gap, service) = (ExponentialStream::new(1.0 / ARRIVAL_RATE)?, ExponentialStream::new(1.0)?);
    let jobs = Store::<f64>::new().named("jobs");
    let inbox = jobs.clone();
    spawn(move || {
        let mut total = 0.0;
        for _ in 0..customers {
            let arrived = inbox.take()?;
            hold(service.get_number())?;
            total += current_time() - arrived;
        }
        TIME_IN_SYSTEM.set(total);
        Ok(())
    });
    spawn(move || {
        for _ in 0..customers {
            hold(gap.get_number())?;
            jobs.put(current_time())?;
        }
        Ok(())
    });
    sim.run()?;
    Ok(TIME_IN_SYSTEM.get() / customers as f64)
}

/// Ten agents at full load, and callers who lose patience. Returns the share who give up.
fn reneging(sim: &Simulation, callers: u64) -> SimResult<f64> {
    let (gap, talk, patience) =
        (ExponentialStream::new(0.1)?, ExponentialStream::new(1.0)?, ExponentialStream::new(1.0)?);
    let agents = Resource::new(10).named("agents");
    spawn(move || {
        for _ in 0..callers {
            hold(gap.get_number())?;
            let (agents, talk, patience) = (agents.clone(), talk.get_number(), patience.get_number());
            spawn(move || match timeout(patience, || agents.acquire())? {
                Some(_agent) => hold(talk),
                None => {
                    GAVE_UP.with(|count| *count += 1);
                    Ok(())
                }
            });
        }
        Ok(())
    });
    sim.run()?;
    Ok(GAVE_UP.get() as f64 / callers as f64)
}

/// A study of short replications, in which customers come twice as fast as they are served, so that about a hundred are
/// waiting when the last arrives. Returns the mean time in the system, about 52.
fn rush(engine: Option<Engine>, all_customers: u64) -> SimResult<f64> {
    let mut study = Study::new(|sim, ()| record("time in system", customers(sim, CUSTOMERS_OF_A_RUSH, 2.0)?));
    if let Some(engine) = engine {
        study = study.engine(engine);
    }
    let results = study.replications((all_customers / CUSTOMERS_OF_A_RUSH) as usize).jobs(1).run()?;
    Ok(results.interval("time in system")?.centre())
}

/// `customers` on a bare `Semaphore`, which keeps no statistics.
fn semaphore(sim: &Simulation, customers: u64) -> SimResult<f64> {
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
fn measure(engine: Option<Engine>, workload: &str, sizes: &[u64]) -> SimResult {
    let simulation = || match engine {
        Some(engine) => Simulation::builder().engine(engine).build(),
        None => Simulation::new(),
    };
    let start = Instant::now();
    let (ops, check) = match (workload, sizes) {
        ("hold", &[processes, n]) if (1..=n).contains(&processes) => (n, holders(&simulation(), processes, n)?),
        ("mm1", &[n]) if n > 0 => (n, mm1(&simulation(), n)?),
        ("customers", &[n]) if n > 0 => (n, customers(&simulation(), n, ARRIVAL_RATE)?),
        ("store", &[n]) if n > 0 => (n, store(&simulation(), n)?),
        ("reneging", &[n]) if n > 0 => (n, reneging(&simulation(), n)?),
        ("semaphore", &[n]) if n > 0 => (n, semaphore(&simulation(), n)?),
        ("step", &[n]) if n >= 10 => (n, step(&simulation(), n)?),
        ("rush", &[n]) if n >= 2 * CUSTOMERS_OF_A_RUSH => (n - n % CUSTOMERS_OF_A_RUSH, rush(engine, n)?),
        _ => return Err(SimError::model(USAGE)),
    };
    println!("workload={workload} ops={ops} seconds={} check={check}", start.elapsed().as_secs_f64());
    Ok(())
}

fn main() -> SimResult {
    let arguments: Vec<String> = std::env::args().skip(1).filter(|argument| argument != "--bench").collect();
    if let Some((workload, sizes)) = arguments.split_first() {
        let sizes: Vec<u64> =
            sizes.iter().map(|size| size.parse().map_err(SimError::model)).collect::<SimResult<_>>()?;
        return measure(None, workload, &sizes);
    }
    for (engine, n) in [(Engine::Threads, 100_000), (Engine::Coroutines, 5_000_000)] {
        for processes in [10, 1000] {
            println!("# {engine}: hold {processes} {n}");
            measure(Some(engine), "hold", &[processes, n])?;
        }
        for workload in ["mm1", "customers", "store", "reneging", "semaphore", "step", "rush"] {
            println!("# {engine}: {workload} {n}");
            measure(Some(engine), workload, &[n])?;
        }
    }
    Ok(())
}
