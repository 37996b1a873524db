//! A shop diagnoses, tests and repairs parts. Does it matter how they get from station to station?
//!
//! The figures are those of Rossetti's *Simulation Modeling using the Kotlin Simulation Library*. Times are in minutes.
//!
//! ```sh
//! cargo run --release -p baton-factory --example test_and_repair -- --set transport=delay,workers,carriers,conveyor
//! ```

use baton_factory::{Conveyor, Fleet, Layout};
use baton_sim::prelude::*;
use baton_sim::{calendar::Clock, entity::entity, resource::Pool};
use std::sync::Arc;

parameters! {
    pub(crate) struct Shop {
        /// How parts move: delay, workers, carriers or conveyor
        pub(crate) transport: String = "delay".to_owned(),
        /// Minutes of a run
        pub(crate) length: f64 = 249_600.0,
    }
}

const STATIONS: [&str; 5] = ["diagnosis", "test 1", "test 2", "test 3", "repair"];
const MACHINES: [u32; 5] = [2, 1, 1, 1, 3];
const METRES: [[f64; 5]; 5] = [
    [0.0, 40.0, 70.0, 90.0, 100.0],
    [43.0, 0.0, 10.0, 60.0, 80.0],
    [70.0, 15.0, 0.0, 65.0, 20.0],
    [90.0, 80.0, 60.0, 0.0, 25.0],
    [110.0, 85.0, 25.0, 30.0, 0.0],
];
const LOOP: [(f64, &str); 5] =
    [(20.0, "test 1"), (20.0, "test 2"), (15.0, "repair"), (45.0, "test 3"), (30.0, "diagnosis")];

/// A test plan's number, the stations that its parts visit, with the time at each, and their length in feet.
struct Plan(u32, Vec<(usize, Box<dyn RandomStream + Send + Sync>)>, f64);

fn plan(number: u32, tests: &[(usize, f64, f64)], [least, mode, most]: [f64; 3], feet: f64) -> SimResult<Arc<Plan>> {
    let mut plan = Plan(number, vec![(0, Box::new(ExponentialStream::new(30.0)?))], feet);
    for &(station, mean, deviation) in tests {
        plan.1.push((station, Box::new(LogNormalStream::new(mean, deviation)?)));
    }
    plan.1.push((4, Box::new(TriangularStream::new(least, most, mode)?)));
    Ok(Arc::new(plan))
}

/// Takes a part of some length from one station to another.
type Transport = Box<dyn Fn(&str, &str, f64) -> SimResult + Send + Sync>;

fn transport(kind: &str, crews: &[Pool]) -> SimResult<Transport> {
    let walk = UniformStream::new(2.0, 4.0)?;
    let sketch = [(0.0, 0.0), (20.0, 35.0), (55.0, 35.0), (55.0, -20.0), (85.0, 10.0)];
    let floor = Layout::table(STATIONS.into_iter().zip(METRES))?
        .drawn_at(STATIONS.into_iter().zip(sketch).map(|(station, (x, y))| (station, x, y)))?;
    Ok(match kind {
        "delay" => Box::new(move |_, _, _| hold(walk.get_number())),
        "workers" => {
            let anybody = Pool::new([1, 2, 3, 0, 4].iter().flat_map(|&at| crews[at].members()))?.named("carrying");
            Box::new(move |_, _, _| anybody.request().priority(1).use_for(walk.get_number()).map(drop))
        }
        "carriers" => {
            let speed = TriangularStream::new(22.86, 52.5, 45.72)?;
            let carriers = Fleet::new(&floor, ["diagnosis"; 3], speed)?.named("carriers");
            Box::new(move |from, to, _| carriers.carry(from, to))
        }
        "conveyor" => {
            let conveyor = Conveyor::accumulating(10.0, "diagnosis", LOOP)?.named("conveyor");
            // A part takes the time of its own length to get off.
            Box::new(move |from, to, feet| conveyor.convey(from, to, feet).and_then(|()| hold(feet / 10.0)))
        }
        _ => return Err(SimError::model(format!("transport is delay, workers, carriers or conveyor, not `{kind}`"))),
    })
}

pub(crate) fn shop(sim: &Simulation, shop: Shop) -> SimResult {
    let arrivals = ArrivalStream::with_gaps(ExponentialStream::new(20.0)?)?;
    let plans = ChoiceStream::new([
        (plan(1, &[(2, 20.0, 4.1), (3, 12.0, 4.2), (2, 18.0, 4.3), (1, 16.0, 4.0)], [30.0, 60.0, 80.0], 1.0)?, 0.25),
        (plan(2, &[(3, 12.0, 4.0), (1, 15.0, 4.0)], [45.0, 55.0, 70.0], 1.0)?, 0.125),
        (plan(3, &[(1, 18.0, 4.2), (3, 14.0, 4.4), (1, 12.0, 4.3)], [30.0, 40.0, 60.0], 2.0)?, 0.375),
        (plan(4, &[(2, 24.0, 4.0), (3, 30.0, 4.0)], [35.0, 65.0, 75.0], 2.0)?, 0.25),
    ])?;
    let machines = [0, 1, 2, 3, 4].map(|at| Resource::new(MACHINES[at]).named(STATIONS[at]));
    let mut crews = Vec::new();
    if shop.transport == "workers" {
        for (station, count) in STATIONS.into_iter().zip(MACHINES) {
            let people: Vec<_> = (1..=count).map(|n| Resource::new(1).named(format!("{station} worker {n}"))).collect();
            crews.push(Pool::new(&people)?.named(format!("crew of {station}")));
        }
    }
    let carry = transport(&shop.transport, &crews)?;
    let (stay, in_time) = (Tally::new().named("time in system"), Tally::new().named("within 480"));
    let parts = Accumulate::new().named("parts in system");

    let source = arrivals.each_named("part", move || {
        let (arrived, Plan(number, steps, feet)) = (current_time(), &*plans.choose());
        entity("part").with("plan", number);
        let minutes: Vec<_> = steps.iter().map(|(_, time)| time.get_number()).collect();
        parts.update(parts.last_value() + 1.0);
        for (step, &(station, _)) in steps.iter().enumerate() {
            if step > 0 {
                carry(STATIONS[steps[step - 1].0], STATIONS[station], *feet)?;
            }
            let _operator = crews.get(station).map(|crew| crew.acquire()).transpose()?;
            machines[station].use_for(minutes[step])?;
        }
        parts.update(parts.last_value() - 1.0);
        stay.add(current_time() - arrived);
        in_time.add(f64::from(current_time() - arrived <= 480.0));
        Ok(())
    });
    source.named("arrivals");
    sim.run_until(shop.length).map(drop)
}

fn main() -> std::process::ExitCode {
    Study::new(shop).named("Test and repair shop").clock(&Clock::minutes()).engine(Engine::Coroutines).main()
}
