//! The workers. They only run replications; the calling thread decides what runs, and stores what comes back.

use std::thread;

use crossbeam_channel::unbounded;

use super::refused;
use super::replication::STACK_SIZE;
use super::rows::{Job, Outcome};
use crate::error::SimResult;

/// The calling thread's side of the work.
pub(super) trait Coordinator {
    /// A job to start now. After `None` it is asked again whenever a job has finished.
    fn next(&mut self) -> Option<Job>;
    fn finished(&mut self, job: Job, outcome: Outcome) -> SimResult;
}

/// Runs jobs on up to `workers` threads, with up to `backlog` more waiting, until there are none or `finished` fails.
pub(super) fn run(
    workers: usize,
    backlog: usize,
    work: &(dyn Fn(Job) -> Outcome + Sync),
    coordinator: &mut dyn Coordinator,
) -> SimResult {
    let (results_in, results) = unbounded();
    thread::scope(move |scope| {
        // Leaving this closure, in whatever way, closes both channels. That ends each worker after its present job.
        let (jobs_in, jobs) = unbounded();
        let results = results;
        let (mut started, mut outstanding) = (0, 0);
        loop {
            while outstanding < workers + backlog
                && let Some(job) = coordinator.next()
            {
                outstanding += 1;
                if started < workers.min(outstanding) {
                    started += 1;
                    let (jobs, results_in) = (jobs.clone(), results_in.clone());
                    let worker = move || jobs.iter().all(|job| results_in.send((job, work(job))).is_ok());
                    let builder = thread::Builder::new().name(format!("study worker {started}")).stack_size(STACK_SIZE);
                    builder
                        .spawn_scoped(scope, worker)
                        .map_err(|error| refused(format!("cannot start worker {started}: {error}; use fewer jobs")))?;
                }
                jobs_in.send(job).expect("this thread holds a receiver");
            }
            if outstanding == 0 {
                return Ok(());
            }
            let (job, outcome) = results.recv().expect("this thread holds a sender");
            outstanding -= 1;
            coordinator.finished(job, outcome)?;
        }
    })
}
