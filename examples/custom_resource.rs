//! A resource of one's own: a processor that shares its time equally among all the jobs that it has.
//!
//! Requests come at a rate of 0.7 and need 1 second of the processor on average. Whatever the distribution of that, theory
//! gives a mean of 1 / (1 − 0.7) = 3.33 seconds. Here a client gives up after 30.

use baton_sim::prelude::*;
use baton_sim::resource::custom::{CustomResource, Queue, Rule};

/// A request is the work that it has left, in seconds of the whole processor.
struct ProcessorSharing;

impl Rule for ProcessorSharing {
    type Request = f64;

    fn time_passed(&mut self, elapsed: f64, jobs: &mut Queue<f64>) {
        let share = elapsed / jobs.len() as f64;
        for job in jobs.tickets() {
            jobs[job] -= share;
        }
    }

    fn serve(&mut self, jobs: &mut Queue<f64>) {
        let mut least = f64::INFINITY;
        for job in jobs.tickets() {
            if jobs[job] <= 1e-9 {
                jobs.grant(job);
            } else {
                least = least.min(jobs[job]);
            }
        }
        if !jobs.is_empty() {
            jobs.serve_again_after(least * jobs.len() as f64);
        }
    }
}

/// Clients who each need `work` of a processor, and wait for at most `patience`.
pub(crate) fn model(work: impl RandomStream + Send + Sync + 'static, patience: f64) -> SimResult {
    let processor = CustomResource::new(ProcessorSharing).named("processor");
    let arrivals = ArrivalStream::with_gaps(ExponentialStream::new(1.0 / 0.7)?)?;
    arrivals
        .each_named("client", move || timeout(patience, || processor.request(work.get_number()).wait()))
        .named("arrivals");
    Ok(())
}

fn main() -> SimResult {
    let sim = Simulation::new();
    model(ExponentialStream::new(1.0)?, 30.0)?;
    sim.run_until(20_000.0)?;
    println!("{}", statistics()?);
    Ok(())
}
