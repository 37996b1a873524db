//! The open queueing network of Kačer's paper "Discrete-Time Process-Oriented Simulation with J-Sim", beside its theory.
//!
//! Jobs arrive at each of two stations. After its service a job leaves the network, or goes to the other station. A
//! server takes its job out of the queue *before* serving it; the paper's listing does so afterwards, which makes the
//! queue's statistics those of the whole station (4 and 5).

use baton_sim::jsim::prelude::*;
use baton_sim::stats::{Tally, end_warm_up};

const ARRIVAL_RATE: f64 = 0.4;
const SERVICE_RATE: f64 = 1.0;
const CHANCE_OF_LEAVING: f64 = 0.5;

parameters! {
    pub(crate) struct Run {
        /// Time that is left out of the statistics
        warm_up: f64 = 500.0,
        /// Time that is measured
        length: f64 = 20_000.0,
    }
}

struct Job {
    created: f64,
}

/// A queue that knows its server.
#[derive(Clone)]
struct Station {
    queue: JSimHead<Job>,
    server: Shared<Option<ProcessId>>,
}

impl Station {
    fn new(name: &str) -> Station {
        Station { queue: JSimHead::new().named(name), server: Shared::new(None) }
    }

    fn accept(&self, job: &JSimLink<Job>) -> SimResult {
        job.in_to(&self.queue)?;
        match self.server.get() {
            Some(server) if server.is_idle() => server.activate_now(),
            _ => Ok(()),
        }
    }
}

struct Source {
    station: Station,
}

impl JSimProcess for Source {
    fn life(&self) -> SimResult {
        loop {
            hold(neg_exp(ARRIVAL_RATE))?;
            self.station.accept(&JSimLink::new(Job { created: current_time() }))?;
        }
    }
}

struct Server {
    own: Station,
    other: Station,
    response_times: Tally,
}

impl JSimProcess for Server {
    fn life(&self) -> SimResult {
        loop {
            while let Some(job) = self.own.queue.first() {
                job.out()?;
                hold(neg_exp(SERVICE_RATE))?;
                if draw(CHANCE_OF_LEAVING) {
                    self.response_times.add(current_time() - job.created);
                } else {
                    self.other.accept(&job)?;
                }
            }
            passivate()?;
        }
    }
}

fn network(sim: &Simulation, run: Run) -> SimResult {
    let (first, second) = (Station::new("queue 1"), Station::new("queue 2"));
    let response_times = Tally::new();
    for (own, other) in [(&first, &second), (&second, &first)] {
        let server = Server { own: own.clone(), other: other.clone(), response_times: response_times.clone() };
        own.server.set(Some(Process::new(server).process_id()));
        Process::new(Source { station: own.clone() }).activate(0.0)?;
    }

    while current_time() < run.warm_up && sim.step()? {}
    end_warm_up()?;
    while current_time() < run.warm_up + run.length && sim.step()? {}

    record("Lw 1", first.queue.get_lw())?;
    record("Tw 1", first.queue.get_tw())?;
    record("Lw 2", second.queue.get_lw())?;
    record("Tw 2", second.queue.get_tw())?;
    record("Tq", response_times.average())
}

/// Each station is an M/M/1 queue under a load of 0.8.
pub(crate) const THEORY: [(&str, f64); 5] = [("Lw 1", 3.2), ("Tw 1", 4.0), ("Lw 2", 3.2), ("Tw 2", 4.0), ("Tq", 10.0)];

pub(crate) fn study() -> Study {
    Study::new(network).named("Queueing network").replications(30).confidence(0.99).engine(Engine::Coroutines)
}

fn main() -> SimResult {
    let results = study().run()?;
    results.check()?;
    for (figure, theory) in THEORY {
        println!("{figure:<4}  theory {theory:5.2}  estimate {:.2}", results.interval(figure)?);
    }
    Ok(())
}
