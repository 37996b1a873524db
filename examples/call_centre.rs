//! A call centre whose agents work in three shifts. How many callers hang up, and what does one more by day save?
//!
//! ```sh
//! cargo run --release --features cli --example call_centre -- --replications 20 --set day_agents=9,10,11
//! cargo run --features console --example call_centre -- --console
//! ```

use baton_sim::prelude::*;

const HOUR: f64 = 60.0;
const DAY: f64 = 24.0 * HOUR;

/// For each stretch of the day from midnight: its hours, and the calls in an hour.
const DEMAND: [(f64, f64); 6] = [(6.0, 10.0), (2.0, 20.0), (4.0, 110.0), (4.0, 85.0), (4.0, 55.0), (4.0, 25.0)];

parameters! {
    struct CallCentre {
        /// Agents from midnight to 8:00
        night_agents: u32 = 2,
        /// Agents from 8:00 to 16:00
        day_agents: u32 = 10,
        /// Agents from 16:00 to midnight
        evening_agents: u32 = 5,
        /// Callers who can be kept on hold; any more get the busy tone
        lines: usize = 8,
        /// Calls, as a multiple of the usual number
        #[range(0.0..)]
        demand: f64 = 1.0,
        /// Mean length of a call
        #[above(0.0)]
        #[unit("minutes")]
        talk_time: f64 = 5.0,
        /// How long a caller will wait, on average
        #[above(0.0)]
        #[unit("minutes")]
        patience: f64 = 4.0,
        /// Share of the callers who go to the front of the queue
        #[range(0.0..=1.0)]
        premium: f64 = 0.1,
        /// Days that are measured, after one to warm up
        #[above(0.0)]
        days: f64 = 7.0,
    }
}

fn call_centre(sim: &Simulation, centre: CallCentre) -> SimResult {
    let shifts = [centre.night_agents, centre.day_agents, centre.evening_agents].map(|agents| (8.0 * HOUR, agents));
    let agents = Resource::with_shifts(shifts)?.queue_limit(centre.lines).named("agents");
    let answered_soon = Tally::new().named("answered in 20 s");

    let calls = ArrivalStream::with_rates(DEMAND.map(|(hours, calls)| (hours * HOUR, centre.demand * calls / HOUR)))?;
    let talk = LogNormalStream::new(centre.talk_time, 0.6 * centre.talk_time)?;
    let patience = ExponentialStream::new(centre.patience)?;
    let premium = Draw::new(centre.premium)?;

    calls
        .each_named("caller", move || {
            let (called, talk, patience) = (current_time(), talk.get_number(), patience.get_number());
            let priority = if premium.get_boolean() { 1 } else { 2 };
            let agent = match timeout(patience, || agents.request().priority(priority).wait()) {
                Err(SimError::Balked) => None,
                outcome => outcome?,
            };
            answered_soon.add(f64::from(agent.is_some() && current_time() - called <= 20.0 / 60.0));
            // An agent whose shift ends finishes the call.
            if agent.is_some() { hold(talk) } else { Ok(()) }
        })
        .named("switchboard");

    sim.run_until(DAY)?;
    end_warm_up()?;
    sim.run_until(DAY + centre.days * DAY)?;
    Ok(())
}

pub(crate) fn study() -> Study {
    let study = Study::new(call_centre).named("Call centre");
    #[cfg(feature = "data")]
    let study = study.clock(&baton_sim::calendar::Clock::minutes());
    study
}

#[cfg(feature = "cli")]
fn main() -> std::process::ExitCode {
    study().main()
}

#[cfg(not(feature = "cli"))]
fn main() -> SimResult {
    println!("{}", study().run()?);
    Ok(())
}
