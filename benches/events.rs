//! An M/M/1 queue with two events and no process, through the public API: `cargo bench --bench events -- events N`.
//!
//! `events_mrg` draws from SSJ's generator by inversion instead, as a port does.

use baton_sim::prelude::*;
use baton_sim::ssj::{ExponentialGen, MRG32k3a};
use std::{collections::VecDeque, time::Instant};

const ARRIVAL_RATE: f64 = 0.9;

sim_static! {
    /// The customer in service stays at the front.
    static ARRIVAL_TIMES: VecDeque<f64> = VecDeque::new();
    static TIME_IN_SYSTEM: f64 = 0.0;
}

/// Returns the mean time in the system.
fn queue<S: RandomStream + Clone + Send + 'static>(sim: &Simulation, n: u64, gap: S, service: S) -> SimResult<f64> {
    let next_service = service.clone();
    let departure = Event::from_fn(move |this| {
        let (arrived, waiting) = ARRIVAL_TIMES.with(|times| (times.pop_front(), times.len()));
        let stay = current_time() - arrived.expect("somebody was in service");
        TIME_IN_SYSTEM.with(|total| *total += stay);
        if waiting > 0 { this.schedule(next_service.get_number()) } else { Ok(()) }
    });
    let (first_gap, mut arrivals) = (gap.get_number(), 0);
    let arrival = Event::from_fn(move |this| {
        arrivals += 1;
        if arrivals < n {
            this.schedule(gap.get_number())?;
        }
        let present = ARRIVAL_TIMES.with(|times| {
            times.push_back(current_time());
            times.len()
        });
        if present == 1 { departure.schedule(service.get_number()) } else { Ok(()) }
    });
    arrival.schedule(first_gap)?;
    sim.run()?;
    Ok(TIME_IN_SYSTEM.get() / n as f64)
}

/// The time covers making the simulation, running it and dropping it.
fn measure(workload: &str, n: u64) -> SimResult {
    let start = Instant::now();
    let sim = Simulation::new();
    let inverted = |rate| ExponentialGen::new(MRG32k3a::new()?, rate);
    let check = match (workload, n) {
        ("events", 1..) => queue(&sim, n, ExponentialStream::new(1.0 / ARRIVAL_RATE)?, ExponentialStream::new(1.0)?)?,
        ("events_mrg", 1..) => queue(&sim, n, inverted(ARRIVAL_RATE)?, inverted(1.0)?)?,
        _ => return Err(SimError::model(USAGE)),
    };
    drop(sim);
    println!("workload={workload} ops={n} seconds={} check={check}", start.elapsed().as_secs_f64());
    Ok(())
}

const USAGE: &str = "usage: events [events N | events_mrg N]";

fn main() -> SimResult {
    let arguments: Vec<String> = std::env::args().skip(1).filter(|argument| argument != "--bench").collect();
    match arguments.as_slice() {
        [] => ["events", "events_mrg"].into_iter().try_for_each(|workload| measure(workload, 10_000_000)),
        [workload, n] => measure(workload, n.parse().map_err(SimError::model)?),
        _ => Err(SimError::model(USAGE)),
    }
}
