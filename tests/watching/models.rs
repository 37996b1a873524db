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

parameters! {
    pub(crate) struct Bank {
        /// Tellers on duty
        pub(crate) tellers: u32 = 1,
        /// Whether customers leave after two minutes in the queue
        pub(crate) impatient: bool = false,
        /// What the tellers are called
        pub(crate) name: String = "tellers".to_owned(),
    }
}

/// A random queue, with a warm-up of 20 and a run of 200.
#[cfg_attr(not(feature = "report"), expect(dead_code, reason = "it is for the pages"))]
pub(crate) fn bank(sim: &Simulation, bank: Bank) -> SimResult {
    let tellers = Resource::new(bank.tellers).named(bank.name.clone());
    let (gap, service) = (ExponentialStream::new(1.0)?, ExponentialStream::new(0.9)?);
    let patience = if bank.impatient { 2.0 } else { 1000.0 };
    let door = spawn(move || {
        loop {
            hold(gap.get_number())?;
            let (tellers, minutes) = (tellers.clone(), service.get_number());
            spawn(move || timeout(patience, || tellers.acquire())?.map_or(Ok(()), |_teller| hold(minutes)));
        }
    });
    door.named(bank.name);
    sim.run_until(20.0)?;
    end_warm_up()?;
    sim.run_until(200.0)?;
    record("closing time", current_time())
}
