//! Guided visits, for a hundred days, in SSJ's vocabulary and with its numbers. Times are hours.
//!
//! A token in the bin means that enough visitors are waiting for a visit to start.

use baton_sim::ssj::prelude::*;
use std::sync::Arc;

const DAYS: u32 = 100;
const ARRIVAL_RATE: f64 = 20.0;
const GUIDES: u32 = 3;
const MIN_GROUP: u32 = 8;
const MAX_GROUP: u32 = 15;

struct Site {
    gaps: ExponentialGen,
    sizes: MRG32k3a,
    balking: MRG32k3a,
    ready: Bin,
    waiting: Shared<u32>,
    lost: Shared<u32>,
}

struct Arrivals(Arc<Site>);

impl SimProcess for Arrivals {
    fn actions(&self) -> SimResult {
        let Arrivals(site) = self;
        loop {
            delay(site.gaps.next_double())?;
            let party = match site.sizes.next_double() {
                ..=0.2 => 1,
                ..=0.8 => 2,
                ..=0.9 => 3,
                _ => 4,
            };
            let balks = match site.waiting.get() {
                ..=10 => false,
                40.. => true,
                waiting => site.balking.next_double() < f64::from(waiting - 10) / 30.0,
            };
            if balks {
                site.lost.with(|lost| *lost += party);
                continue;
            }
            site.waiting.with(|waiting| *waiting += party);
            if site.waiting.get() >= MIN_GROUP && site.ready.get_available() == 0 {
                site.ready.put(1)?;
            }
        }
    }
}

struct Guide(Arc<Site>);

impl SimProcess for Guide {
    fn actions(&self) -> SimResult {
        let (Guide(site), mut had_lunch) = (self, false);
        loop {
            if current_time() > 12.0 && !had_lunch {
                delay(0.5)?;
                had_lunch = true;
            }
            site.ready.take(1)?;
            site.waiting.with(|waiting| *waiting = waiting.saturating_sub(MAX_GROUP));
            if site.waiting.get() >= MIN_GROUP {
                site.ready.put(1)?;
            }
            delay(0.75)?;
        }
    }
}

struct Closing(Arc<Site>);

impl SimulationEvent for Closing {
    fn actions(&self, _: &Event) -> SimResult {
        let Closing(site) = self;
        if site.ready.wait_list().is_empty() {
            site.lost.with(|lost| *lost += site.waiting.get());
        }
        stop()
    }
}

/// Returns the number of visitors lost, with one value for each day.
pub(crate) fn simulate(sim: &Simulation) -> SimResult<Tally> {
    let site = Arc::new(Site {
        gaps: ExponentialGen::new(MRG32k3a::new()?, ARRIVAL_RATE)?,
        sizes: MRG32k3a::new()?,
        balking: MRG32k3a::new()?,
        ready: Bin::new().named("ready"),
        waiting: Shared::new(0),
        lost: Shared::new(0),
    });
    let lost = Tally::new().named("visitors lost a day");
    for _ in 0..DAYS {
        sim.init()?;
        site.ready.init()?;
        site.waiting.set(0);
        site.lost.set(0);
        Event::new(Closing(site.clone())).schedule(16.0)?;
        Process::new(Arrivals(site.clone())).schedule(9.75)?;
        for _ in 0..GUIDES {
            Process::new(Guide(site.clone())).schedule(10.0)?;
        }
        sim.start()?;
        lost.add(site.lost.get().into());
    }
    Ok(lost)
}

fn main() -> SimResult {
    print!("{}", simulate(&Simulation::new())?.report_and_ci_student(0.9));
    Ok(())
}
