//! Whether cost grows faster than the job: each model at a size N and at ten times that.
//!
//! `cargo bench --bench scaling` prints the ratios of time and of peak heap memory as a Markdown table, and fails if one
//! misses its target. A further argument picks the models whose names contain it.

use baton_sim::prelude::*;
use baton_sim::ssj;
use std::process::ExitCode;

const MOST_MEMORY: f64 = 12.0;
/// For ten times the work, and for the same work beside ten times as much that is idle.
const LINEAR: f64 = 15.0;
const SAME: f64 = 1.5;

/// A name, N, the most that the time may grow, and the model.
type Case = (&'static str, u32, f64, fn(&Simulation, u32) -> SimResult);

const CASES: [Case; 19] = [
    ("A stuck run with N holders and N waiters", 500, LINEAR, stuck),
    ("`waiting()` with N holders and N waiters", 500, LINEAR, waiting),
    ("200,000 customers on a table of N shifts", 876, SAME, table_of_shifts),
    ("N rounds that each make a named resource", 1_000, LINEAR, rounds),
    ("200,000 runs beside N idle resources", 100, SAME, idle_resources),
    ("N holders, and a request that cannot evict enough", 500, LINEAR, large_request),
    ("N holders that each call `set_priority`", 500, LINEAR, changing_priorities),
    ("N holders of N priorities, and N requests", 500, LINEAR, many_priorities),
    ("N holders evicted at once", 500, LINEAR, evicted_at_once),
    ("N requests that overtake N others, on shifts", 500, LINEAR, overtaking),
    ("One process that keeps N units in SSJ's way", 1_000, LINEAR, kept_units),
    ("`first_of` N resources", 500, LINEAR, first_of_many),
    ("`all_of` N items of one store", 1_000, LINEAR, all_of_many),
    ("`all_of` the endings of N processes", 500, LINEAR, many_endings),
    ("N processes that join one", 500, LINEAR, joiners),
    ("N waiters that time out", 500, LINEAR, timeouts),
    // These are known to grow with the square of N.
    ("N rounds that each make a named resource and call `end_warm_up`", 100, f64::INFINITY, warm_ups),
    ("One process whose N guards are evicted at once", 200, f64::INFINITY, evicted_guards),
    ("N requests that wait behind N larger ones, and overtake", 200, f64::INFINITY, overtaking_from_behind),
];

/// Spawns `n` processes, each with its number.
fn crowd(n: u32, resource: &Resource, body: fn(&Resource, u32) -> SimResult) {
    for number in 0..n {
        let resource = resource.clone();
        spawn(move || body(&resource, number));
    }
}

fn finish(sim: &Simulation) -> SimResult {
    assert_eq!(sim.run()?, Stop::Finished);
    Ok(())
}

fn stuck(sim: &Simulation, n: u32) -> SimResult {
    crowd(2 * n, &Resource::new(n), |beds, _| beds.acquire().and_then(|_bed| passivate()));
    assert!(matches!(sim.run()?, Stop::Stuck(waiting) if waiting.len() == n as usize));
    Ok(())
}

fn waiting(sim: &Simulation, n: u32) -> SimResult {
    crowd(2 * n, &Resource::new(n), |beds, _| beds.use_for(2.0).map(drop));
    sim.run_until(1.0)?;
    assert_eq!(sim.waiting().len(), n as usize);
    Ok(())
}

fn table_of_shifts(sim: &Simulation, n: u32) -> SimResult {
    let clerks = Resource::with_shifts((0..n).map(|hour| (1.0, 1 + hour % 3)))?.without_overtime();
    crowd(4, &clerks, |clerks, _| (0..50_000).try_for_each(|_| clerks.use_for(0.13).map(drop)));
    finish(sim)
}

fn rounds_with(sim: &Simulation, n: u32, call: fn() -> SimResult) -> SimResult {
    for _ in 0..n {
        crowd(2, &Resource::new(1).named("desk"), |desk, _| desk.use_for(1.0).map(drop));
        call()?;
        finish(sim)?;
        sim.reset()?;
    }
    Ok(())
}

fn rounds(sim: &Simulation, n: u32) -> SimResult {
    rounds_with(sim, n, || Ok(()))
}

fn warm_ups(sim: &Simulation, n: u32) -> SimResult {
    rounds_with(sim, n, end_warm_up)
}

fn idle_resources(sim: &Simulation, n: u32) -> SimResult {
    let _idle: Vec<_> = (0..n).map(|_| Resource::new(1)).collect();
    for _ in 0..200_000 {
        spawn(|| hold(1.0));
        finish(sim)?;
    }
    Ok(())
}

fn large_request(sim: &Simulation, n: u32) -> SimResult {
    let nodes = Resource::new(n).preemptive();
    crowd(1, &nodes, |nodes, _| nodes.request().priority(-2).use_for(1e6).map(drop));
    crowd(n - 1, &nodes, |nodes, number| nodes.use_for(f64::from(2 + number)).map(drop));
    spawn(move || hold(1.0).and_then(|()| nodes.request().units(n).priority(-1).use_for(1.0).map(drop)));
    finish(sim)
}

fn changing_priorities(sim: &Simulation, n: u32) -> SimResult {
    crowd(n, &Resource::new(n).preemptive(), |beds, _| {
        let _bed = beds.acquire()?;
        hold(1.0)?;
        assert!(beds.set_priority(&current()?, 1)?);
        hold(1.0)
    });
    finish(sim)
}

/// Urgent requests take turns with ones that can evict nobody, and give up.
fn many_priorities(sim: &Simulation, n: u32) -> SimResult {
    let beds = Resource::new(n).preemptive();
    crowd(n, &beds, |beds, number| beds.request().priority(number.cast_signed()).use_for(1e6).map(drop));
    spawn(move || {
        for _ in 0..n {
            hold(1.0)?;
            beds.request().priority(-1).use_for(1.0)?;
            assert!(timeout(1.0, || beds.request().priority(n.cast_signed() - 1).wait())?.is_none());
            hold(1.0)?;
        }
        Ok(())
    });
    finish(sim)
}

fn evicted_at_once(sim: &Simulation, n: u32) -> SimResult {
    let crew = Resource::with_shifts([(1.0, n), (1.0, 0)])?.without_overtime();
    crowd(n, &crew, |crew, _| crew.use_for(1.5).map(|visit| assert_eq!(visit.evictions(), 1)));
    finish(sim)
}

fn evicted_guards(sim: &Simulation, n: u32) -> SimResult {
    let crew = Resource::with_shifts([(1.0, n), (1.0, 0)])?.without_overtime();
    spawn(move || {
        let _guards = all_of((0..n).map(|_| crew.request()).collect::<Vec<_>>())?;
        assert!(hold(2.0).is_err());
        Ok(())
    });
    finish(sim)
}

/// Cranes at which `n` large requests wait for a late shift.
fn cranes_with_backlog(n: u32) -> SimResult<Resource> {
    let cranes = Resource::with_shifts([(1e6, 1), (1e6, 2)])?.overtaking();
    crowd(n, &cranes, |cranes, _| cranes.request().units(2).use_for(1.0).map(drop));
    Ok(cranes)
}

fn overtaking(sim: &Simulation, n: u32) -> SimResult {
    let cranes = cranes_with_backlog(n)?;
    spawn(move || (0..n).try_for_each(|_| cranes.use_for(1.0).map(drop)));
    finish(sim)
}

fn overtaking_from_behind(sim: &Simulation, n: u32) -> SimResult {
    crowd(n, &cranes_with_backlog(n)?, |cranes, _| cranes.use_for(1.0).map(drop));
    finish(sim)
}

fn kept_units(sim: &Simulation, n: u32) -> SimResult {
    let pallets = ssj::Resource::new(n);
    spawn(move || {
        (0..n).try_for_each(|_| pallets.request(1).map(drop))?;
        (0..n).try_for_each(|_| pallets.release(1))
    });
    finish(sim)
}

fn first_of_many(sim: &Simulation, n: u32) -> SimResult {
    let tills: Vec<_> = (0..n).map(|_| Resource::new(0)).collect();
    let last = tills[tills.len() - 1].clone();
    spawn(move || first_of(tills.iter().map(Resource::request).collect::<Vec<_>>()).map(drop));
    spawn(move || last.set_capacity(1));
    finish(sim)
}

fn all_of_many(sim: &Simulation, n: u32) -> SimResult {
    let parts = Store::new();
    let supply = parts.clone();
    spawn(move || all_of((0..n).map(|_| parts.item()).collect::<Vec<_>>()).map(drop));
    spawn(move || (0..n).try_for_each(|part| hold(1.0).and_then(|()| supply.put(part))));
    finish(sim)
}

fn many_endings(sim: &Simulation, n: u32) -> SimResult {
    let tasks: Vec<_> = (0..n).map(|number| spawn(move || hold(f64::from(1 + number)))).collect();
    spawn(move || all_of(tasks.iter().map(ending).collect::<Vec<_>>()).map(drop));
    finish(sim)
}

fn joiners(sim: &Simulation, n: u32) -> SimResult {
    let task = spawn(|| hold(1.0));
    for _ in 0..n {
        spawn(move || ending(&task).wait());
    }
    finish(sim)
}

fn timeouts(sim: &Simulation, n: u32) -> SimResult {
    crowd(n, &Resource::new(0), |desk, number| timeout(f64::from(number % 7), || desk.acquire()).map(drop));
    finish(sim)
}

/// Seconds of this thread's CPU time where Linux tells them, so that a busy machine matters less.
fn cpu_seconds() -> Option<f64> {
    // The figure is brought up to date when the system's scheduler runs.
    std::thread::yield_now();
    let text = std::fs::read_to_string("/proc/thread-self/schedstat").ok()?;
    Some(text.split(' ').next()?.parse::<f64>().ok()? / 1e9)
}

/// The seconds and the peak bytes on the heap of making a model, running it and dropping it.
fn cost(model: fn(&Simulation, u32) -> SimResult, n: u32) -> [f64; 2] {
    let (cpu, wall) = (cpu_seconds(), std::time::Instant::now());
    let heap = allocation_counter::measure(|| {
        model(&Simulation::builder().engine(Engine::Coroutines).build(), n).expect("the model runs");
    });
    let seconds = cpu_seconds().zip(cpu).map(|(after, before)| after - before).filter(|&seconds| seconds > 0.0);
    [seconds.unwrap_or_else(|| wall.elapsed().as_secs_f64()), heap.bytes_max as f64]
}

/// The mean costs of four sizes from `n` to nearly twice that, and of ten times each. Lists grow by doubling, so a single
/// size would give 8 or 16 times the memory, by chance.
fn costs(model: fn(&Simulation, u32) -> SimResult, n: u32) -> [[f64; 2]; 2] {
    let mut means = [[0.0; 2]; 2];
    for percent in [100, 119, 141, 168] {
        let mut best = [[f64::INFINITY; 2]; 2];
        // In turns: a small model that is run over and over would reuse its pages, which a large one gives back.
        for _ in 0..5 {
            for (best, times) in best.iter_mut().zip([1, 10]) {
                let [seconds, bytes] = cost(model, times * (n * percent / 100));
                *best = [best[0].min(seconds), best[1].min(bytes)];
            }
        }
        for (mean, best) in means.as_flattened_mut().iter_mut().zip(best.as_flattened()) {
            *mean += best / 4.0;
        }
    }
    means
}

fn main() -> ExitCode {
    // `cargo test --all-targets` runs this too, unoptimised and without `--bench`.
    if !std::env::args().any(|argument| argument == "--bench") {
        for (_, _, _, model) in CASES.into_iter().filter(|case| case.2 != SAME) {
            cost(model, 10);
        }
        return ExitCode::SUCCESS;
    }
    let wanted = std::env::args().skip(1).find(|argument| !argument.starts_with('-')).unwrap_or_default();
    let mut outcome = ExitCode::SUCCESS;
    println!("| Model | N | Milliseconds at 10 N | Time | Memory |\n|---|--:|--:|--:|--:|");
    for (name, n, most_time, model) in CASES.into_iter().filter(|case| case.0.contains(&wanted)) {
        let [small, large] = costs(model, n);
        let (time, memory) = (large[0] / small[0], large[1] / small[1]);
        println!("| {name} | {n} | {:.1} | {time:.1} | {memory:.1} |", large[0] * 1e3);
        if time > most_time || memory > MOST_MEMORY {
            eprintln!("missed: the time may grow {most_time} times, and the memory {MOST_MEMORY} times");
            outcome = ExitCode::FAILURE;
        }
    }
    outcome
}
