//! Five philosophers each pick up their left fork, and then wait for the right one. The run explains why it is stuck.

use baton_sim::prelude::*;

const PHILOSOPHERS: [&str; 5] = ["Aristotle", "Hypatia", "Kant", "Laozi", "Spinoza"];

pub(crate) fn dinner(sim: &Simulation) -> SimResult<Stop> {
    let forks = [1, 2, 3, 4, 5].map(|number| Resource::new(1).named(format!("fork {number}")));

    for (seat, name) in PHILOSOPHERS.into_iter().enumerate() {
        let (left, right) = (forks[seat].clone(), forks[(seat + 1) % 5].clone());
        let (think, eat) = (ExponentialStream::new(4.0)?, ExponentialStream::new(6.0)?);
        spawn(move || {
            loop {
                hold(think.get_number())?;
                let _left = left.acquire()?;
                hold(2.0)?; // reaching across
                let _right = right.acquire()?;
                hold(eat.get_number())?;
            }
        })
        .named(name);
    }
    sim.run()
}

fn main() -> SimResult {
    match dinner(&Simulation::new()) {
        Err(SimError::Deadlock(deadlock)) => println!("{deadlock}"),
        other => println!("{}", other?),
    }
    Ok(())
}
