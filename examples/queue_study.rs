//! How long do customers wait at an M/M/c queue, and what does a second server save?
//!
//! ```sh
//! cargo run --release --features cli --example queue_study -- --replications 40 --seed 1 --set servers=1,2 --out results
//! ```

use baton_sim::prelude::*;

parameters! {
    struct Queue {
        /// Servers at the counter
        #[range(1..)]
        servers: u32 = 1,
        /// Customers who arrive in a minute, on average
        #[above(0.0)]
        arrival_rate: f64 = 0.8,
        /// Mean length of a service
        #[above(0.0)]
        #[unit("minutes")]
        service_time: f64 = 1.0,
        /// Time before the statistics start
        #[range(0.0..)]
        #[unit("minutes")]
        warm_up: f64 = 300.0,
        /// Time that is measured
        #[range(0.0..)]
        #[unit("minutes")]
        length: f64 = 6000.0,
    }
}

fn queue(sim: &Simulation, queue: Queue) -> SimResult {
    let counter = Resource::new(queue.servers).named("counter");
    let waits = Series::new().named("wait");
    let gap = ExponentialStream::new(1.0 / queue.arrival_rate)?;
    let service = ExponentialStream::new(queue.service_time)?;

    ArrivalStream::with_gaps(gap)?
        .each_named("customer", move || {
            let (arrived, minutes) = (current_time(), service.get_number());
            let _server = counter.acquire()?;
            waits.add(current_time() - arrived);
            hold(minutes)
        })
        .named("door");

    sim.run_until(queue.warm_up)?;
    end_warm_up()?;
    sim.run_until(queue.warm_up + queue.length)?;
    Ok(())
}

fn main() -> std::process::ExitCode {
    Study::new(queue).named("M/M/c queue").main()
}
