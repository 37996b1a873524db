//! What a study costs, and how often its intervals hold the truth.
//!
//! `cargo bench --bench study` runs every part; `cargo bench --bench study -- jobs scale` runs those two. The parts
//! are `jobs`, `scale`, `replications`, `precision` and `batch-means`.

use std::time::Instant;

use baton_sim::prelude::*;

const STUDIES: u64 = 1000;
/// The mean wait of the queue below: ρ/(1 − ρ) with a load of 0.5 and a mean service of 1.
const TRUE_WAIT: f64 = 1.0;

type Part = fn() -> SimResult;

fn main() -> SimResult {
    let chosen: Vec<String> = std::env::args().skip(1).filter(|argument| !argument.starts_with('-')).collect();
    // `scale` is first, since it reads the peak memory of the whole process.
    let parts: [(&str, Part); 5] = [
        ("scale", scale),
        ("jobs", jobs),
        ("replications", || coverage("20 replications", |study| study.run()?.interval("wait.mean"))),
        ("precision", || {
            coverage("a precision of 5%", |study| {
                study.precision(0.05).precision_of(["wait.mean"]).run()?.interval("wait.mean")
            })
        }),
        ("batch-means", batch_means),
    ];
    let wanted = parts.into_iter().filter(|(name, _)| chosen.is_empty() || chosen.iter().any(|part| part == name));
    wanted.into_iter().try_for_each(|(_, part)| part())
}

/// An M/M/1 queue with a process for each customer, which passes each wait to `observe`.
fn start_queue(observe: impl Fn(f64) + Clone + Send + 'static) -> SimResult {
    let (server, gap, service) = (Semaphore::new(1), ExponentialStream::new(2.0)?, ExponentialStream::new(1.0)?);
    spawn(move || {
        loop {
            hold(gap.get_number())?;
            let (server, observe, work) = (server.clone(), observe.clone(), service.get_number());
            spawn(move || {
                let arrived = current_time();
                server.acquire()?;
                observe(current_time() - arrived);
                hold(work)?;
                server.release()
            });
        }
    });
    Ok(())
}

fn queue_study(length: f64) -> Study {
    Study::new(move |sim, ()| {
        let waits = Tally::new().named("wait");
        start_queue(move |wait| waits.add(wait))?;
        sim.run_until(100.0)?;
        end_warm_up()?;
        sim.run_until(100.0 + length).map(drop)
    })
}

fn seconds(study: &Study) -> SimResult<f64> {
    let start = Instant::now();
    study.run()?.check()?;
    Ok(start.elapsed().as_secs_f64())
}

/// Whatever else the machine does only adds time, so the fastest of several tries counts.
fn jobs() -> SimResult {
    for (engine, length) in [(Engine::Coroutines, 100_000.0), (Engine::Threads, 1000.0)] {
        let study = queue_study(length).engine(engine).replications(40);
        let (mut one, mut two) = (f64::INFINITY, f64::INFINITY);
        for _ in 0..7 {
            one = one.min(seconds(&study.clone().jobs(1))?);
            two = two.min(seconds(&study.clone().jobs(2))?);
        }
        println!("{engine}: one job takes {one:.2} s and two {two:.2} s: {:.2} times as fast", one / two);
    }
    Ok(())
}

/// Replications so tiny that the study itself is all the cost, with its journal and its output files.
fn scale() -> SimResult {
    let tiny = Study::new(|_, ()| {
        let (gaps, gap) = (Tally::new().named("gap"), ExponentialStream::new(1.0)?);
        (0..10).for_each(|_| gaps.add(gap.get_number()));
        Ok(())
    });
    let time = |count| {
        let folder = tempfile::tempdir()?;
        seconds(&tiny.clone().replications(count).out(folder.path()))
    };
    let (before, many, after) = (time(100_000)?, time(1_000_000)?, time(100_000)?);
    let few = before.midpoint(after);
    println!("100,000 replications take {few:.2} s and a million {many:.2} s: {:.1} times as long", many / few);
    let status = std::fs::read_to_string("/proc/self/status").unwrap_or_default();
    println!(
        "peak memory: {}",
        status.lines().find_map(|line| line.strip_prefix("VmHWM:")).map_or("unknown", str::trim)
    );
    Ok(())
}

fn coverage(method: &str, interval: impl Fn(Study) -> SimResult<ConfidenceInterval>) -> SimResult {
    let study = queue_study(2000.0).engine(Engine::Coroutines);
    let covers = |seed| Ok(u64::from(interval(study.clone().seed(seed))?.contains(TRUE_WAIT)));
    println!(
        "{method}: {} of {STUDIES} intervals hold the true mean",
        (1..=STUDIES).map(covers).sum::<SimResult<u64>>()?
    );
    Ok(())
}

/// Each replication here is one long run, with an interval of its own.
fn batch_means() -> SimResult {
    let study = Study::new(|sim, ()| {
        let waits = Series::new();
        let observer = waits.clone();
        start_queue(move |wait| observer.add(wait))?;
        sim.run_until(40_000.0)?;
        record("covers", f64::from(waits.batch_means(20, 0.95)?.interval().contains(TRUE_WAIT)))
    });
    let results = study.engine(Engine::Coroutines).replications(STUDIES as usize).run()?;
    let covered: f64 = results.scenario("default")?.values("covers")?.into_iter().flatten().sum();
    let refused = results.failures().count();
    println!("batch means: {covered} of {STUDIES} intervals hold the true mean; {refused} runs were judged too short");
    Ok(())
}
