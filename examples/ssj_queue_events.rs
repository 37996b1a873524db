//! A queue with one server, by events, in SSJ's vocabulary and with its numbers.

use baton_sim::ssj::prelude::*;
use std::sync::Arc;

const ARRIVAL_RATE: f64 = 1.0;
const SERVICE_RATE: f64 = 2.0;
const HORIZON: f64 = 1000.0;

pub(crate) struct Queue {
    gaps: ExponentialGen,
    services: ExponentialGen,
    busy: Shared<bool>,
    pub(crate) waiting: LinkedListStat<Customer>,
    pub(crate) wait: Tally,
}

pub(crate) struct Customer {
    arrived: f64,
    service_time: f64,
}

struct Arrival(Arc<Queue>);

impl SimulationEvent for Arrival {
    fn actions(&self, this: &Event) -> SimResult {
        let Arrival(queue) = self;
        this.schedule(queue.gaps.next_double())?;
        let customer = Customer { arrived: current_time(), service_time: queue.services.next_double() };
        if queue.busy.get() {
            queue.waiting.add_last(customer);
            return Ok(());
        }
        queue.serve(customer)
    }
}

struct Departure(Arc<Queue>);

impl SimulationEvent for Departure {
    fn actions(&self, _: &Event) -> SimResult {
        let Departure(queue) = self;
        queue.busy.set(false);
        queue.waiting.poll().map_or(Ok(()), |next| queue.serve(next))
    }
}

impl Queue {
    fn serve(self: &Arc<Self>, customer: Customer) -> SimResult {
        self.busy.set(true);
        self.wait.add(current_time() - customer.arrived);
        Event::new(Departure(self.clone())).schedule(customer.service_time)
    }
}

pub(crate) fn simulate(sim: &Simulation) -> SimResult<Arc<Queue>> {
    let queue = Arc::new(Queue {
        gaps: ExponentialGen::new(MRG32k3a::new()?, ARRIVAL_RATE)?,
        services: ExponentialGen::new(MRG32k3a::new()?, SERVICE_RATE)?,
        busy: Shared::new(false),
        waiting: LinkedListStat::new().named("queue"),
        wait: Tally::new().named("wait"),
    });
    schedule(HORIZON, stop)?;
    Event::new(Arrival(queue.clone())).schedule(queue.gaps.next_double())?;
    sim.start()?;
    Ok(queue)
}

fn main() -> SimResult {
    let queue = simulate(&Simulation::new())?;
    print!("{}\n{}", queue.wait.report(), queue.waiting.report());
    Ok(())
}
