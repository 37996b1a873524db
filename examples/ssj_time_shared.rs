//! A time-shared computer, in SSJ's vocabulary and with its numbers.
//!
//! Two quanta are compared on common random numbers: both runs of a replication use the same substreams.

use baton_sim::ssj::prelude::*;

const TERMINALS: u32 = 20;
const THINK_RATE: f64 = 0.2;
const ALPHA: f64 = 0.5;
const LAMBDA: f64 = 1.0;
const OVERHEAD: f64 = 0.001;
const QUANTA: [f64; 2] = [0.1, 0.2];
const TASKS: u32 = 220;
const WARM_UP_TASKS: u32 = 20;
const REPLICATIONS: u32 = 4;

#[derive(Clone)]
struct Terminal {
    thinking: ExponentialGen,
    work: WeibullGen,
    quantum: f64,
    processor: Resource,
    finished: Shared<u32>,
    response: Tally,
}

impl SimProcess for Terminal {
    fn actions(&self) -> SimResult {
        loop {
            delay(self.thinking.next_double())?;
            let (sent, mut work) = (current_time(), self.work.next_double());
            while work > self.quantum {
                self.compute(self.quantum)?;
                work -= self.quantum;
            }
            self.compute(work)?;
            self.finished.with(|finished| *finished += 1);
            if self.finished.get() > WARM_UP_TASKS {
                self.response.add(current_time() - sent);
            }
            if self.finished.get() == TASKS {
                stop()?;
            }
        }
    }
}

impl Terminal {
    fn compute(&self, work: f64) -> SimResult {
        self.processor.request(1)?;
        delay(work + OVERHEAD)?;
        self.processor.release(1)
    }
}

fn mean_response(sim: &Simulation, [thinking, work]: &[MRG32k3a; 2], quantum: f64) -> SimResult<f64> {
    sim.init()?;
    let terminal = Terminal {
        thinking: ExponentialGen::new(thinking, THINK_RATE)?,
        work: WeibullGen::new(work, ALPHA, LAMBDA, 0.0)?,
        quantum,
        processor: Resource::new(1).named("processor"),
        finished: Shared::new(0),
        response: Tally::new(),
    };
    for _ in 0..TERMINALS {
        Process::new(terminal.clone()).schedule(0.0)?;
    }
    sim.start()?;
    Ok(terminal.response.average().expect("tasks have finished after the warm-up"))
}

/// Returns the two mean response times of each replication, and a tally of their differences.
pub(crate) fn simulate(sim: &Simulation) -> SimResult<(Vec<[f64; 2]>, Tally)> {
    let streams = [MRG32k3a::new()?, MRG32k3a::new()?];
    let (mut means, difference) = (Vec::new(), Tally::new().named("difference in mean response time"));
    for _ in 0..REPLICATIONS {
        let first = mean_response(sim, &streams, QUANTA[0])?;
        streams.iter().for_each(MRG32k3a::reset_start_substream);
        let second = mean_response(sim, &streams, QUANTA[1])?;
        streams.iter().for_each(MRG32k3a::reset_next_substream);
        means.push([first, second]);
        difference.add(first - second);
    }
    Ok((means, difference))
}

fn main() -> SimResult {
    let (means, difference) = simulate(&Simulation::new())?;
    for [first, second] in means {
        println!("{first:.3} with a quantum of {}, {second:.3} with {}", QUANTA[0], QUANTA[1]);
    }
    print!("\n{}", difference.report_and_ci_student(0.9));
    Ok(())
}
