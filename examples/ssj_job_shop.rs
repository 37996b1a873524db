//! A job shop with four groups of machines and three types of job, in SSJ's vocabulary and with its numbers.

use baton_sim::ssj::prelude::*;
use std::sync::Arc;

const WARM_UP: f64 = 100.0;
const HORIZON: f64 = 1100.0;
const MACHINES: [u32; 4] = [2, 1, 3, 2];
/// For each type of job, its rate of arrival and its route: a group of machines and a duration for each stage.
const JOB_TYPES: [(f64, &[(usize, f64)]); 3] = [
    (0.5, &[(0, 1.3127), (2, 2.2741), (3, 1.0459)]),
    (0.35, &[(1, 0.9173), (0, 1.7389), (2, 1.5511), (3, 0.8237)]),
    (0.25, &[(2, 2.9063), (1, 1.4281), (3, 1.9697)]),
];

struct JobType {
    gaps: ExponentialGen,
    route: Vec<(Resource, f64)>,
    time_in_shop: Tally,
}

impl JobType {
    fn schedule_next_job(self: &Arc<Self>) -> SimResult {
        Process::new(Job(self.clone())).schedule(self.gaps.next_double())
    }
}

struct Job(Arc<JobType>);

impl SimProcess for Job {
    fn actions(&self) -> SimResult {
        let (Job(job_type), arrived) = (self, current_time());
        job_type.schedule_next_job()?;
        for (group, duration) in &job_type.route {
            group.request(1)?;
            delay(*duration)?;
            group.release(1)?;
        }
        if current_time() > WARM_UP {
            job_type.time_in_shop.add(current_time() - arrived);
        }
        Ok(())
    }
}

/// Returns the groups, and the time in the shop for each type of job.
pub(crate) fn simulate(sim: &Simulation) -> SimResult<(Vec<Resource>, Vec<Tally>)> {
    let groups: Vec<_> = (0..).zip(MACHINES).map(|(n, size)| Resource::new(size).named(format!("group {n}"))).collect();
    schedule(HORIZON, stop)?;
    let watched = groups.clone();
    schedule(WARM_UP, move || watched.iter().try_for_each(|group| group.set_stat_collecting(true)))?;

    let (stream, mut times) = (MRG32k3a::new()?, Vec::new());
    for (number, (rate, route)) in JOB_TYPES.into_iter().enumerate() {
        let job_type = Arc::new(JobType {
            gaps: ExponentialGen::new(&stream, rate)?,
            route: route.iter().map(|&(group, duration)| (groups[group].clone(), duration)).collect(),
            time_in_shop: Tally::new().named(format!("time in the shop, type {number}")),
        });
        job_type.schedule_next_job()?;
        times.push(job_type.time_in_shop.clone());
    }
    sim.start()?;
    Ok((groups, times))
}

fn main() -> SimResult {
    let sim = Simulation::new();
    let (groups, times) = simulate(&sim)?;
    groups.iter().for_each(|group| println!("{}", group.report()));
    times.iter().for_each(|time| println!("{}", time.report()));
    Ok(())
}
