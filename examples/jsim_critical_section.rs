//! The parallel algorithm of Kačer's paper "Discrete-Time Process-Oriented Simulation with J-Sim", beside its theory.
//!
//! Two workers each compute alone and then update a shared result, which a semaphore guards. Waiting for each other
//! costs them a tenth of their speed.

use baton_sim::jsim::prelude::*;

const WORKERS: u32 = 2;
const MEAN_TIME_OUTSIDE: f64 = 2.0;
const MEAN_TIME_INSIDE: f64 = 1.0;

parameters! {
    pub(crate) struct Run {
        /// Time that is measured
        length: f64 = 10_000.0,
    }
}

struct Worker {
    guard: JSimSemaphore,
    updates: Shared<u32>,
}

impl JSimProcess for Worker {
    fn life(&self) -> SimResult {
        loop {
            hold(neg_exp(1.0 / MEAN_TIME_OUTSIDE))?;
            self.guard.p()?;
            self.updates.with(|updates| *updates += 1);
            hold(neg_exp(1.0 / MEAN_TIME_INSIDE))?;
            self.guard.v()?;
        }
    }
}

fn critical_section(sim: &Simulation, run: Run) -> SimResult {
    let (guard, updates) = (JSimSemaphore::new(1).named("guard"), Shared::new(0));
    for _ in 0..WORKERS {
        Process::new(Worker { guard: guard.clone(), updates: updates.clone() }).activate(0.0)?;
    }

    while current_time() < run.length && sim.step()? {}

    let loop_time = current_time() * f64::from(WORKERS) / f64::from(updates.get());
    record("loops per time unit", 1.0 / loop_time)?;
    record("time per loop", loop_time)?;
    record("slowdown", loop_time / (MEAN_TIME_OUTSIDE + MEAN_TIME_INSIDE))
}

/// The section is occupied 0.6 of the time, by the Markov chain of the number of workers in it or waiting for it.
pub(crate) const THEORY: [(&str, f64); 3] =
    [("loops per time unit", 0.3), ("time per loop", 10.0 / 3.0), ("slowdown", 10.0 / 9.0)];

pub(crate) fn study() -> Study {
    Study::new(critical_section).named("Critical section").replications(20).confidence(0.99).engine(Engine::Coroutines)
}

fn main() -> SimResult {
    let results = study().run()?;
    results.check()?;
    for (figure, theory) in THEORY {
        println!("{figure:<19}  theory {theory:.4}  estimate {:.4}", results.interval(figure)?);
    }
    Ok(())
}
