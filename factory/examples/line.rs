//! Equal machines in a row, with random times. How much of their output do small buffers cost?
//!
//! A machine that has finished a part is blocked until there is room for it. The first is never starved. Two machines with b
//! places between them make (b + 2) / (b + 3) parts in a unit of time, and three without buffers 22/39.
//!
//! ```sh
//! cargo run --release -p baton-factory --example line -- --set machines=2,3,10 --set buffer=0,1,5
//! ```

use baton_factory::{Bottleneck, Machine};
use baton_sim::prelude::*;
use std::sync::Arc;

parameters! {
    pub(crate) struct Line {
        /// Machines in the line, each with exponential times of mean 1
        machines: usize = 3,
        /// Places between two machines
        buffer: u32 = 0,
        /// Time before the statistics start
        warm_up: f64 = 5_000.0,
        /// Time that is measured
        length: f64 = 20_000.0,
    }
}

struct Stage {
    /// The places before the machine, if there are any.
    buffer: Option<Resource>,
    machine: Machine,
    time: ExponentialStream,
}

fn part(stages: Arc<[Stage]>, finished: Tally) -> SimResult {
    let mut job = stages[0].machine.acquire()?;
    let next = (stages.clone(), finished.clone());
    spawn(move || part(next.0, next.1)).named("part");
    job.work(stages[0].time.get_number())?;
    for Stage { buffer, machine, time } in &stages[1..] {
        job = match buffer {
            Some(buffer) => {
                let _place = buffer.acquire()?;
                job.release();
                machine.acquire()?
            }
            None => machine.acquire()?,
        };
        job.work(time.get_number())?;
    }
    finished.add(1.0);
    Ok(())
}

pub(crate) fn line(sim: &Simulation, line: Line) -> SimResult {
    if line.machines == 0 {
        return Err(SimError::model("a line needs at least one machine"));
    }
    let mut stages = Vec::new();
    for number in 1..=line.machines {
        let buffer =
            (number > 1 && line.buffer > 0).then(|| Resource::new(line.buffer).named(format!("buffer {number}")));
        let machine = Machine::new().named(format!("machine {number}"));
        stages.push(Stage { buffer, machine, time: ExponentialStream::new(1.0)? });
    }
    let (stages, finished): (Arc<[Stage]>, _) = (stages.into(), Tally::new());
    let first = (stages.clone(), finished.clone());
    spawn(move || part(first.0, first.1)).named("part");

    sim.run_until(line.warm_up)?;
    end_warm_up()?;
    sim.run_until(line.warm_up + line.length)?;
    record("throughput", finished.sum() / line.length)?;
    Bottleneck::of(stages.iter().map(|stage| &stage.machine))?.record()
}

fn main() -> std::process::ExitCode {
    Study::new(line).named("A line of machines").engine(Engine::Coroutines).main()
}
