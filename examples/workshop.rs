//! Ten machines make parts and now and then break down. The one repairer drops other jobs to mend them.

use baton_sim::prelude::*;

const FOUR_WEEKS: f64 = 4.0 * 7.0 * 24.0 * 60.0;

pub(crate) fn workshop(sim: &Simulation) -> SimResult {
    let repairer = Resource::new(1).preemptive().named("repairer");
    let parts = Tally::new().named("minutes for a part");

    for number in 1..=10 {
        let (work, life) = (LogNormalStream::new(10.0, 2.0)?, ExponentialStream::new(300.0)?);
        let machine = Resource::new(1).named(format!("machine {number}"));
        let (tool, parts, repairer) = (machine.clone(), parts.clone(), repairer.clone());
        spawn(move || {
            loop {
                let part = tool.use_for(work.get_number())?; // it goes on after a repair where it left off
                parts.add(part.served() + part.waited());
            }
        })
        .named(format!("operator {number}"));
        spawn(move || {
            loop {
                hold(life.get_number())?;
                let _broken = machine.break_down()?;
                repairer.request().priority(1).use_for(30.0)?;
            }
        })
        .named(format!("breakdowns {number}"));
    }
    spawn(move || {
        loop {
            repairer.request().priority(2).use_for(30.0)?;
        }
    })
    .named("other jobs");
    sim.run_until(FOUR_WEEKS).map(drop)
}

fn main() -> SimResult {
    let sim = Simulation::new();
    workshop(&sim)?;
    for summary in statistics()?.summaries().iter().filter(|summary| !summary.name().starts_with("machine")) {
        println!("{summary}\n");
    }
    Ok(())
}
