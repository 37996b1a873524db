//! A queue with one server, by processes, in SSJ's vocabulary and with its numbers.

use baton_sim::ssj::prelude::*;

const ARRIVAL_RATE: f64 = 1.0;
const SERVICE_RATE: f64 = 2.0;
const HORIZON: f64 = 1000.0;

#[derive(Clone)]
struct Customer {
    gaps: ExponentialGen,
    services: ExponentialGen,
    server: Resource,
}

impl SimProcess for Customer {
    fn actions(&self) -> SimResult {
        Process::new(self.clone()).schedule(self.gaps.next_double())?;
        self.server.request(1)?;
        delay(self.services.next_double())?;
        self.server.release(1)
    }
}

pub(crate) fn simulate(sim: &Simulation) -> SimResult<Resource> {
    let gaps = ExponentialGen::new(MRG32k3a::new()?, ARRIVAL_RATE)?;
    let services = ExponentialGen::new(MRG32k3a::new()?, SERVICE_RATE)?;
    let server = Resource::new(1).named("server");
    server.set_stat_collecting(true)?;
    schedule(HORIZON, stop)?;
    let first = Process::new(Customer { gaps, services, server: server.clone() });
    first.schedule(first.gaps.next_double())?;
    sim.start()?;
    Ok(server)
}

fn main() -> SimResult {
    let sim = Simulation::new();
    print!("{}", simulate(&sim)?.report());
    Ok(())
}
