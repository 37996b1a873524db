//! Models that are small enough to follow by hand.

use baton_sim::prelude::*;

/// A name that would run a script if a page took it for markup.
pub(crate) const MARKUP: &str = "</script><img src=x onerror=alert(1)>";

/// Ann is served from 0 to 3. Bob comes at 1, waits for 2, and is served until 4.5. A bell rings at 2.
pub(crate) fn counter(sim: &Simulation) -> SimResult {
    let counter = Semaphore::new(1).named("counter");
    let (busy, waits) = (Accumulate::new().named("busy"), Tally::new().named("wait"));
    for (name, arrival, service) in [("Ann", 0.0, 3.0), ("Bob", 1.0, 1.5)] {
        let (counter, busy, waits) = (counter.clone(), busy.clone(), waits.clone());
        let customer = move || {
            hold(arrival)?;
            counter.acquire()?;
            waits.add(current_time() - arrival);
            busy.update(1.0);
            hold(service)?;
            busy.update(0.0);
            counter.release()
        };
        spawn(customer).named(name);
    }
    Event::from_fn(|_| Ok(())).named("bell").schedule(2.0)?;
    sim.run().map(drop)
}

/// A process, a queue, a level and a tally, all called `name`.
pub(crate) fn all_called(sim: &Simulation, name: &str) -> SimResult {
    let (queue, level) = (Semaphore::new(0).named(name), Accumulate::new().named(name));
    let tally = Tally::new().named(name);
    let process = spawn(move || {
        level.update(1.0);
        tally.add(1.0);
        hold(1.0)?;
        queue.acquire()
    });
    process.named(name);
    sim.run_until(2.0).map(drop)
}
