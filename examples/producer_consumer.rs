//! A producer and a consumer share a bounded buffer, guarded by two semaphores that are kept in statics.
//!
//! The producer is the faster, so it fills the buffer and from then on has to wait for room.

use baton_sim::prelude::*;
use std::collections::VecDeque;

const CAPACITY: u64 = 2;
const ITEMS: u32 = 6;

// Only one process runs at a time, so the buffer itself needs no lock.
sim_static! {
    static BUFFER: VecDeque<u32> = VecDeque::new();
    static EMPTY_SLOTS: Semaphore = Semaphore::new(CAPACITY).named("empty slots");
    static FULL_SLOTS: Semaphore = Semaphore::new(0).named("full slots");
    static LOG: Vec<String> = Vec::new();
}

struct Producer {
    time_to_make: f64,
}

impl SimulationProcess for Producer {
    fn run(&self) -> SimResult {
        for item in 1..=ITEMS {
            hold(self.time_to_make)?;
            EMPTY_SLOTS.get().acquire()?;
            BUFFER.with(|buffer| buffer.push_back(item));
            log(format!("the producer puts item {item}"));
            FULL_SLOTS.get().release()?;
        }
        Ok(())
    }
}

struct Consumer {
    time_to_use: f64,
}

impl SimulationProcess for Consumer {
    fn run(&self) -> SimResult {
        loop {
            FULL_SLOTS.get().acquire()?;
            let item = BUFFER.with(VecDeque::pop_front).expect("a full slot has an item");
            log(format!("the consumer takes item {item}"));
            EMPTY_SLOTS.get().release()?;
            hold(self.time_to_use)?;
        }
    }
}

fn log(what: String) {
    LOG.with(|log| log.push(format!("{:4.1}  {what}", current_time())));
}

/// Runs the model, and tells what happened and why the run stopped.
pub(crate) fn simulate(sim: &Simulation) -> SimResult<(Vec<String>, Stop)> {
    Process::new(Producer { time_to_make: 1.0 }).activate()?;
    Process::new(Consumer { time_to_use: 3.5 }).activate()?;
    let stop = sim.run()?;
    Ok((LOG.get(), stop))
}

fn main() -> SimResult {
    let (log, stop) = simulate(&Simulation::new())?;
    println!("{}\n\nThe run has stopped: {stop}", log.join("\n"));
    Ok(())
}
