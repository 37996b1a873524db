//! Passengers wait at a stop, in a trigger queue. A taxi takes the first of them, and a bus takes them all.

use baton_sim::prelude::*;

sim_static! {
    static STOP: TriggerQueue = TriggerQueue::new().named("the stop");
    static LOG: Vec<String> = Vec::new();
}

struct Passenger {
    name: &'static str,
    patience: f64,
}

impl SimulationProcess for Passenger {
    fn run(&self) -> SimResult {
        log(self.name, "comes to the stop");
        // Any wait can be given a time limit. Whoever gives up leaves the queue.
        match timeout(self.patience, || wait_for_trigger(STOP.get()))? {
            Some(()) => log(self.name, "gets in"),
            None => log(self.name, "gives up and walks"),
        }
        Ok(())
    }
}

enum Vehicle {
    Taxi,
    Bus,
}

impl SimulationProcess for Vehicle {
    fn run(&self) -> SimResult {
        let stop = STOP.get();
        match self {
            // As in JavaSim, it is an error to trigger an empty queue.
            _ if stop.is_empty() => log("A driver", "finds nobody waiting"),
            Vehicle::Taxi => {
                log("A taxi", "pulls up");
                stop.trigger_first()?;
            }
            Vehicle::Bus => {
                log("A bus", "pulls up");
                stop.trigger_all()?;
            }
        }
        Ok(())
    }
}

fn log(who: &str, what: &str) {
    LOG.with(|log| log.push(format!("{:2}  {who} {what}", current_time())));
}

/// Runs the model, and tells what happened.
pub(crate) fn simulate(sim: &Simulation) -> SimResult<Vec<String>> {
    for (name, time, patience) in [("Ann", 1.0, 20.0), ("Bob", 2.0, 5.0), ("Cat", 3.0, 20.0), ("Dan", 8.0, 20.0)] {
        Process::named(name, Passenger { name, patience }).activate_at(time)?;
    }
    for (vehicle, time) in [(Vehicle::Taxi, 4.0), (Vehicle::Bus, 10.0), (Vehicle::Taxi, 12.0)] {
        Process::new(vehicle).activate_at(time)?;
    }
    sim.run()?;
    Ok(LOG.get())
}

fn main() -> SimResult {
    println!("{}", simulate(&Simulation::new())?.join("\n"));
    Ok(())
}
