//! A bank with one counter, whose customers leave when their patience runs out.

use baton_sim::prelude::*;

pub(crate) fn bank(sim: &Simulation) -> SimResult {
    let counter = Resource::new(1).named("counter");
    let (gap, service) = (ExponentialStream::new(10.0)?, ExponentialStream::new(12.0)?);
    let patience = UniformStream::new(1.0, 3.0)?;

    ArrivalStream::with_gaps(gap)?
        .each_named("customer", move || {
            let (patience, service) = (patience.get_number(), service.get_number());
            match timeout(patience, || counter.acquire())? {
                Some(_clerk) => hold(service),
                None => Ok(()), // the customer has left the queue, and the counter has counted it
            }
        })
        .named("door");
    sim.run_until(100_000.0).map(drop)
}

fn main() -> SimResult {
    let sim = Simulation::new();
    bank(&sim)?;
    println!("{}", statistics()?);
    Ok(())
}
