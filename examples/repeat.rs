//! A controller runs a bank for a day, resets the simulation, and runs it again.
//!
//! A reset empties the event list and the wait queues, and puts the clock back to 0. The streams run on, so each day is
//! a new sample, until `rewind_streams` makes the first day come again. The model restores the rest itself.

use baton_sim::prelude::*;

const DAY: f64 = 480.0;

sim_static! {
    static TELLER: Semaphore = Semaphore::new(1).named("teller");
    static SERVICE: ExponentialStream = ExponentialStream::new(4.0)?;
    static WAITS: Mean = Mean::new();
}

struct Arrivals {
    gap: ExponentialStream,
}

impl SimulationProcess for Arrivals {
    fn run(&self) -> SimResult {
        loop {
            // At a reset this returns `Restart`. Passed up, it makes the body start again when it is next activated.
            hold(self.gap.get_number())?;
            spawn(customer).named("customer");
        }
    }
}

/// A spawned function cannot start again, so a reset ends it.
fn customer() -> SimResult {
    let arrived = current_time();
    TELLER.get().acquire()?;
    WAITS.get().set_value(current_time() - arrived)?;

    // A semaphore's units have no owner, so the teller is given back also when a reset cuts the service short.
    let served = hold(SERVICE.get().get_number());
    TELLER.get().release()?;
    served
}

struct Controller {
    arrivals: Process<Arrivals>,
    days: Shared<Vec<String>>,
}

impl Controller {
    fn run_a_day(&self) -> SimResult {
        self.arrivals.activate()?;
        hold(DAY)?;

        let waits = WAITS.get();
        let report = format!("{} customers waited {:.4} minutes on average", waits.number_of_samples(), waits.mean());
        self.days.with(|days| days.push(report));

        // The caller of `reset` goes on, at time 0.
        reset()?;
        waits.reset();
        Ok(())
    }
}

impl SimulationProcess for Controller {
    fn run(&self) -> SimResult {
        for _ in 0..3 {
            self.run_a_day()?;
        }
        rewind_streams()?;
        self.run_a_day()
    }
}

/// Runs three days and then the first again, and gives the report of each.
pub(crate) fn simulate(sim: &Simulation) -> SimResult<Vec<String>> {
    let arrivals = Process::new(Arrivals { gap: ExponentialStream::new(5.0)? });
    let controller = Process::new(Controller { arrivals, days: Shared::default() });
    controller.activate()?;
    sim.run()?;
    Ok(controller.days.get())
}

fn main() -> SimResult {
    for (day, report) in ["Day 1", "Day 2", "Day 3", "Day 1 again"].iter().zip(simulate(&Simulation::new())?) {
        println!("{day:<12} {report}");
    }
    Ok(())
}
