//! What a study costs, and how often its intervals hold the truth.
//!
//! `cargo bench --bench study` runs every part; `cargo bench --bench study -- jobs scale` runs those two. The parts
//! are `jobs`, `scale`, `replications`, `precision`, `batch-means`, `steady-state` and `warnings`. `resources-5000` and
//! `resources-50000` run only when they are named, and each wants a program of its own, for its peak memory.

use std::time::Instant;

use baton_sim::prelude::*;
use baton_sim::resource::LinkedListStat;

const STUDIES: u64 = 1000;
/// The mean wait of the queue below: ρ/(1 − ρ) with a load of 0.5 and a mean service of 1.
const TRUE_WAIT: f64 = 1.0;

type Part = fn() -> SimResult;

fn main() -> SimResult {
    let chosen: Vec<String> = std::env::args().skip(1).filter(|argument| !argument.starts_with('-')).collect();
    // `scale` is first, since it reads the peak memory of the whole process.
    let parts: [(&str, Part); 7] = [
        ("scale", scale),
        ("jobs", jobs),
        ("replications", || coverage("20 replications", |study| study.run()?.interval("wait.mean"))),
        ("precision", || {
            coverage("a precision of 5%", |study| {
                study.precision(0.05).precision_of(["wait.mean"]).run()?.interval("wait.mean")
            })
        }),
        ("batch-means", batch_means),
        ("steady-state", steady_state),
        ("warnings", warnings),
    ];
    for count in chosen.iter().filter_map(|part| part.strip_prefix("resources-")?.parse().ok()) {
        resources(count)?;
    }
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
    peak_memory();
    Ok(())
}

/// Five replications of a model with many named resources, with the folder's files and the text.
fn resources(count: u32) -> SimResult {
    let study = Study::new(move |sim, ()| {
        let stay = ExponentialStream::new(1.0)?;
        let beds: Vec<_> = (0..count).map(|number| Resource::new(1).named(format!("bed {number}"))).collect();
        spawn(move || beds.iter().try_for_each(|bed| bed.use_for(stay.get_number()).map(drop)));
        sim.run().map(drop)
    });
    let (folder, start) = (tempfile::tempdir()?, Instant::now());
    let results = study.engine(Engine::Coroutines).replications(5).jobs(1).out(folder.path()).run()?;
    let (outputs, lines) = (results.outputs().len(), results.to_string().lines().count());
    let seconds = start.elapsed().as_secs_f64();
    println!("{count} resources: {outputs} outputs and {lines} lines of text take {seconds:.2} s");
    peak_memory();
    results.check()
}

fn peak_memory() {
    let status = std::fs::read_to_string("/proc/self/status").unwrap_or_default();
    println!(
        "peak memory: {}",
        status.lines().find_map(|line| line.strip_prefix("VmHWM:")).map_or("unknown", str::trim)
    );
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

/// How often MSER-5 finds no steady state in the waits of an M/M/1 queue, which Lindley's recursion gives.
fn steady_state() -> SimResult {
    for (load, customers) in [(0.8, 2000), (0.8, 20_000), (0.9, 20_000), (1.02, 20_000), (1.1, 2000)] {
        let study = Study::new(move |_, ()| {
            let (gap, service) = (ExponentialStream::new(1.0 / load)?, ExponentialStream::new(1.0)?);
            let next = |wait: &f64| Some(f64::max(0.0, wait + service.get_number() - gap.get_number()));
            let waits: Series = std::iter::successors(Some(0.0), next).take(customers).collect();
            record("refused", f64::from(waits.batch_means(20, 0.95).is_err()))
        });
        let share = study.replications(STUDIES as usize).run()?.interval("refused")?.centre();
        println!("load {load}, {customers} customers: {:.1}% of {STUDIES} runs get no interval", 100.0 * share);
    }
    Ok(())
}

/// How often a study of five replications of an M/M/1 queue warns of those who wait at its end.
fn warnings() -> SimResult {
    // The load, the end of the arrivals and the end of the run. The last is a rush that drains.
    let cases = [
        (0.8, 1e9, 100.0),
        (0.8, 1e9, 1000.0),
        (1.05, 1e9, 4000.0),
        (1.1, 1e9, 1000.0),
        (1.5, 1e9, 100.0),
        (2.0, 100.0, 300.0),
    ];
    for kind in ["resource", "semaphore", "list"] {
        for (load, closing, end) in cases {
            let study = Study::new(move |sim, ()| {
                start_queue_of(kind, load, closing)?;
                sim.run_until(end)?;
                record("end", end)
            });
            let (study, mut warned) = (study.engine(Engine::Coroutines).replications(5).jobs(1), 0);
            for seed in 1..=STUDIES {
                let warnings = study.clone().seed(seed).run()?.warnings();
                warned += u64::from(warnings.iter().any(|warning| warning.contains("at the end")));
            }
            println!("{kind}, load {load}, run of {end}: {warned} of {STUDIES} studies warn");
        }
    }
    Ok(())
}

fn start_queue_of(kind: &'static str, load: f64, closing: f64) -> SimResult {
    let (gap, service) = (ExponentialStream::new(1.0 / load)?, ExponentialStream::new(1.0)?);
    let (resource, semaphore) = (Resource::new(1).named("resource"), Semaphore::new(1).named("semaphore"));
    let list = LinkedListStat::new().named("list");
    spawn(move || {
        while current_time() < closing {
            hold(gap.get_number())?;
            let (resource, semaphore, list) = (resource.clone(), semaphore.clone(), list.clone());
            let work = service.get_number();
            match kind {
                "resource" => _ = spawn(move || resource.use_for(work).map(drop)),
                "semaphore" => {
                    _ = spawn(move || {
                        semaphore.acquire()?;
                        hold(work)?;
                        semaphore.release()
                    })
                }
                _ => {
                    // The first in the list is in service, and whoever finds it empty starts the server.
                    list.add_last(work);
                    if list.size() == 1 {
                        spawn(move || {
                            while let Ok(work) = list.get_first() {
                                hold(work)?;
                                list.remove_first()?;
                            }
                            Ok(())
                        });
                    }
                }
            }
        }
        Ok(())
    });
    Ok(())
}
