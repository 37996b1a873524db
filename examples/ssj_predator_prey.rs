//! Lotka and Volterra's predators and prey, as continuous variables, in SSJ's vocabulary and with its numbers.

use baton_sim::ssj::prelude::*;

const BIRTH_RATE: f64 = 0.005;
const PREDATION: f64 = 0.00001;
const DEATH_RATE: f64 = 0.01;
const FEEDING: f64 = 0.000005;
const STEP: f64 = 5.0;
const SAMPLE_EVERY: f64 = 100.0;
const HORIZON: f64 = 501.0;

sim_static! {
    static PREY: Continuous<Prey> = Continuous::new(Prey);
    static PREDATORS: Continuous<Predators> = Continuous::new(Predators);
}

struct Prey;

impl ContinuousVariable for Prey {
    fn derivative(&self, _time: f64, prey: f64) -> f64 {
        BIRTH_RATE * prey - PREDATION * prey * PREDATORS.get().value()
    }
}

struct Predators;

impl ContinuousVariable for Predators {
    fn derivative(&self, _time: f64, predators: f64) -> f64 {
        -DEATH_RATE * predators + FEEDING * PREY.get().value() * predators
    }
}

fn census() -> [f64; 3] {
    [current_time(), PREY.get().value(), PREDATORS.get().value()]
}

/// Returns the time and both populations at each sample, and at the end.
pub(crate) fn simulate(sim: &Simulation, select_method: fn(f64) -> SimResult) -> SimResult<Vec<[f64; 3]>> {
    sim.init()?;
    select_method(STEP)?;
    schedule(HORIZON, stop)?;
    let samples = Shared::new(Vec::new());
    let taken = samples.clone();
    let sampling = Event::from_fn(move |this| {
        taken.with(|taken| taken.push(census()));
        this.schedule(SAMPLE_EVERY)
    });
    sampling.schedule(SAMPLE_EVERY)?;
    PREY.get().start_integ_with(2000.0)?;
    PREDATORS.get().start_integ_with(150.0)?;
    sim.start()?;
    samples.with(|samples| samples.push(census()));
    Ok(samples.get())
}

fn main() -> SimResult {
    let sim = Simulation::new();
    let report = |method: &str, select_method| {
        println!("{method}\n  time      prey  predators");
        for [time, prey, predators] in simulate(&sim, select_method)? {
            println!("{time:6} {prey:9.3} {predators:10.3}");
        }
        Ok(())
    };
    report("Euler", select_euler)?;
    report("Runge-Kutta 2", select_runge_kutta2)?;
    report("Runge-Kutta 4", select_runge_kutta4)
}
