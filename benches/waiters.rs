//! What joining a resource's queue, leaving it from the middle and being served cost, with 1,000 and 100,000 waiters.
//!
//! `cargo bench --bench waiters` prints nanoseconds as a Markdown table. Each figure is the median over many batches,
//! on coroutines, and includes running the process concerned.
//!
//! When the *same* hundred processes act in every batch, only the length of the queue differs. When *any* waiter acts,
//! a long queue also means that its stack has left the processor's caches. The last row shows what that alone costs.

use baton_sim::prelude::*;
use std::time::Instant;

/// The processes that act between two readings of the clock.
const BATCH: usize = 100;
const OPERATIONS: [&str; 4] = ["joining", "leaving from the middle", "being served", "(waking a passive process)"];

#[derive(Clone, Copy, Debug, PartialEq)]
enum Actors {
    /// They join between two halves of the crowd to leave again, and ahead of it to be served.
    Same,
    /// All have one priority. Those who leave are picked from all over the queue.
    Any,
}

const FRONT: i32 = 0;
const MIDDLE: i32 = 2;

struct Hall {
    sim: Simulation,
    counter: Resource,
    /// Those who have left the queue, and are passive.
    out: Shared<Vec<ProcessId>>,
    /// The priority of those who join again.
    priority: Shared<i32>,
}

impl Hall {
    fn add_waiter(&self, mut priority: i32) -> ProcessId {
        let (counter, out, next_priority) = (self.counter.clone(), self.out.clone(), self.priority.clone());
        spawn(move || {
            let me = current()?;
            loop {
                let unit = match counter.request().priority(priority).wait() {
                    Err(SimError::Interrupted(_)) => None,
                    outcome => Some(outcome?),
                };
                out.with(|out| out.push(me));
                if unit.is_some() && out.with(|out| out.len()) == BATCH {
                    counter.set_capacity(0)?;
                }
                drop(unit);
                passivate()?;
                priority = next_priority.get();
            }
        })
    }

    /// Nanoseconds for each of a batch, once `begin` has set them off.
    fn timed(&self, begin: impl FnOnce() -> SimResult) -> SimResult<f64> {
        let start = Instant::now();
        begin()?;
        self.sim.run_until(0.0)?;
        Ok(start.elapsed().as_nanos() as f64 / BATCH as f64)
    }

    fn leave(&self, leavers: &[ProcessId]) -> SimResult<f64> {
        self.timed(|| leavers.iter().try_for_each(|leaver| leaver.interrupt_with(())))
    }

    fn rejoin(&self, priority: i32) -> SimResult<f64> {
        self.priority.set(priority);
        self.timed(|| self.out.with(std::mem::take).iter().try_for_each(ProcessControl::activate))
    }
}

fn costs(waiters: usize, actors: Actors, rounds: usize) -> SimResult<[f64; 4]> {
    let sim = Simulation::builder().engine(Engine::Coroutines).instant_limit(u64::MAX).build();
    let hall = Hall { sim, counter: Resource::new(0), out: Shared::default(), priority: Shared::new(MIDDLE) };
    // A run that finds nothing left to do would spend its time listing the waiters.
    spawn(|| hold(1.0));
    let priority = |number| if actors == Actors::Any || number < BATCH { MIDDLE } else { [1, 3][number % 2] };
    let queued: Vec<_> = (0..waiters).map(|number| hall.add_waiter(priority(number))).collect();
    let passive: Vec<_> = (0..waiters).map(|_| spawn(|| (0..).try_for_each(|_: u64| passivate()))).collect();
    hall.sim.run_until(0.0)?;
    // A process allocates at its first interrupt, which would otherwise count only in the long queue.
    hall.leave(&queued[..if actors == Actors::Any { waiters } else { BATCH }])?;
    hall.rejoin(MIDDLE)?;

    let mut samples = [const { Vec::new() }; 4];
    for round in 0..rounds {
        // The stride is a prime, so a batch has nobody twice.
        let place = |k: usize| if actors == Actors::Any { (round * BATCH + k) * 7919 % waiters } else { k };
        let pick = |all: &[ProcessId]| (0..BATCH).map(|k| all[place(k)]).collect::<Vec<_>>();
        samples[1].push(hall.leave(&pick(&queued))?);
        assert_eq!(hall.counter.number_waiting(), waiters - BATCH);
        samples[0].push(hall.rejoin(if actors == Actors::Any { MIDDLE } else { FRONT })?);
        samples[2].push(hall.timed(|| hall.counter.set_capacity(1))?);
        assert_eq!(hall.counter.number_waiting(), waiters - BATCH);
        samples[0].push(hall.rejoin(MIDDLE)?);
        let sleepers = pick(&passive);
        samples[3].push(hall.timed(|| sleepers.iter().try_for_each(ProcessControl::activate))?);
    }
    Ok(samples.map(|mut sample| {
        sample.sort_by(f64::total_cmp);
        sample[sample.len() / 2]
    }))
}

fn main() -> SimResult {
    // `cargo test --all-targets` runs this too, unoptimised and without `--bench`.
    let measuring = std::env::args().any(|argument| argument == "--bench");
    let (few, many, rounds) = if measuring { (1_000, 100_000, 2_000) } else { (200, 400, 2) };
    println!("| Who acts | Operation | {few} waiters | {many} waiters | Ratio |\n|---|---|--:|--:|--:|");
    for actors in [Actors::Same, Actors::Any] {
        let (few, many) = (costs(few, actors, rounds)?, costs(many, actors, rounds)?);
        for ((operation, few), many) in OPERATIONS.into_iter().zip(few).zip(many) {
            println!("| {actors:?} | {operation} | {few:.0} | {many:.0} | {:.2} |", many / few);
        }
    }
    Ok(())
}
