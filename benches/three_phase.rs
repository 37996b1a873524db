//! Phases a second, local and on a server over loopback, against a bare round trip.
//!
//! `cargo bench --features remote --bench three_phase`. Only B and C phases are counted, since they are the round
//! trips: the A phase comes on top.

use baton_sim::three_phase::{remote::Server, *};
use baton_sim::{SimulationBuilder, prelude::*};
use std::io::{Read, Write};
use std::net::{TcpListener, TcpStream};
use std::{thread, time::Instant};

struct Job {
    waiting: Shared<Vec<Entity<Job>>>,
    cycle: f64,
}

impl Job {
    fn finish(job: &Entity<Job>) -> SimResult {
        job.waiting.with(|waiting| waiting.push(job.clone()));
        Ok(())
    }
}

/// Seconds for a phase. In each unit of time, `batch` of the `jobs` finish in a B phase and start again in a C phase.
fn phase(builder: SimulationBuilder, jobs: u32, batch: u32, phases: u32) -> SimResult<f64> {
    let (sim, waiting, cycle) = (builder.build(), Shared::new(Vec::new()), f64::from(jobs / batch));
    for job in 0..jobs {
        // Times with all their digits cost the most to send.
        let first = f64::from(job / batch) + 1.0 / 3.0;
        Entity::new(Job { waiting: waiting.clone(), cycle }).commit(first, Job::finish)?;
    }
    let restart = c_activity(move || match waiting.with(Vec::pop) {
        Some(job) => job.commit(job.cycle, Job::finish).map(|()| true),
        None => Ok(false),
    });
    sim.run_until(0.0)?;
    let since = Instant::now();
    sim.run_until(f64::from(phases / 2))?;
    let seconds = since.elapsed().as_secs_f64();
    assert_eq!(restart.starts(), u64::from(phases / 2 * batch));
    Ok(seconds / f64::from(phases))
}

/// Seconds for 32 bytes to go to another thread over TCP and come back.
fn round_trip(trips: u32) -> SimResult<f64> {
    let listener = TcpListener::bind("127.0.0.1:0")?;
    let mut near = TcpStream::connect(listener.local_addr()?)?;
    let (mut far, mut message) = (listener.accept()?.0, [0; 32]);
    near.set_nodelay(true).and(far.set_nodelay(true))?;
    let echo =
        thread::spawn(move || while far.read_exact(&mut message).and_then(|()| far.write_all(&message)).is_ok() {});
    let since = Instant::now();
    for _ in 0..trips {
        near.write_all(&message)?;
        near.read_exact(&mut message)?;
    }
    let seconds = since.elapsed().as_secs_f64();
    drop(near);
    echo.join().expect("the echo does not panic");
    Ok(seconds / f64::from(trips))
}

fn median(mut values: Vec<f64>) -> f64 {
    values.sort_by(f64::total_cmp);
    values[values.len() / 2]
}

fn main() -> SimResult {
    // `cargo test --all-targets` runs this too, unoptimised and without `--bench`.
    let (rounds, trips) = if std::env::args().any(|argument| argument == "--bench") { (15, 4_000) } else { (1, 20) };
    let server = Server::new("127.0.0.1:0").start()?;
    println!(
        "| Pending | Activities in a phase | Local phases/s | Remote phases/s | Bare round trips/s | Remote ÷ bare time |"
    );
    println!("|---|---|---|---|---|---|");
    for (jobs, batch) in [(10, 1), (10_000, 1), (1_000, 10)] {
        // The three take turns, so that the machine's moods fall on all alike.
        let mut samples = Vec::new();
        for _ in 0..rounds {
            let local = phase(Simulation::builder(), jobs, batch, 20 * trips)?;
            let remote = phase(Simulation::builder().remote(server.address()), jobs, batch, trips)?;
            samples.push([local, remote, round_trip(trips)?]);
        }
        let [local, remote, bare] =
            [0, 1, 2].map(|column| 1.0 / median(samples.iter().map(|row| row[column]).collect()));
        let ratio = median(samples.iter().map(|[_, remote, bare]| remote / bare).collect());
        println!("| {jobs} | {batch} | {local:.0} | {remote:.0} | {bare:.0} | {ratio:.2} |");
    }
    Ok(())
}
