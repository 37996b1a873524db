//! Random models of work, shifts and breakdowns have the same outcome in whole minutes and in decimal hours.
//!
//! In minutes all sums are exact, so that run is the reference. One thing is kept out of the models: plain holds of
//! different processes that tie in minutes and not in hours, since those keep the order of their exact times. Where two
//! plain holds end in the same minute, both are a `hold_until`.

use crate::scene::*;
use crate::support::for_each_engine;
use baton_sim::event_list::SplayTree;
use rand::{RngExt, SeedableRng};
use rand_xoshiro::Xoshiro256PlusPlus as Random;
use std::sync::atomic::{AtomicUsize, Ordering::Relaxed};

const DAY: u32 = 24 * 60;

#[derive(Clone, Copy, Debug, PartialEq)]
enum Policy {
    Overtime,
    WithoutOvertime,
    Preemptive,
}

#[derive(Clone, Copy, Debug)]
struct Job {
    minutes: u32,
    units: u32,
    priority: i32,
    restarts: bool,
}

#[derive(Clone, Debug)]
enum Errand {
    /// One after another.
    Work(Vec<Job>),
    BreakDown {
        units: u32,
        until: u32,
    },
}

/// A process that holds twice, so that rounding shifts its start, and then does its errand.
#[derive(Clone, Debug)]
struct Party {
    wakes: u32,
    starts: u32,
    errand: Errand,
}

#[derive(Clone, Debug)]
struct Model {
    shifts: Vec<(u32, u32)>,
    policy: Policy,
    /// The times up and in repair, over and over.
    breakdowns: Option<[Vec<u32>; 2]>,
    parties: Vec<Party>,
}

fn pick<T: Copy>(random: &mut Random, choices: &[T]) -> T {
    choices[random.random_range(0..choices.len())]
}

impl Model {
    /// All times are small multiples of one step, so they often coincide.
    fn random(seed: u64) -> Model {
        let random = &mut Random::seed_from_u64(seed);
        let step = pick(random, &[1, 6, 6, 10, 12, 18, 20, 24, 42, 78]);
        let steps = |random: &mut Random, most: u32| step * random.random_range(1..=most);
        let peak = random.random_range(1..=3);
        let mut shifts = vec![(steps(random, 6), peak)];
        for _ in 0..random.random_range(0..3) {
            shifts.push((steps(random, 6), random.random_range(0..=peak)));
        }
        let open: u32 = shifts.iter().map(|shift| shift.0).sum();
        let night = if open < DAY && random.random() { DAY - open } else { steps(random, 4) };
        shifts.push((night, 0));
        let policy = pick(random, &[Policy::Overtime, Policy::WithoutOvertime, Policy::Preemptive]);
        let breakdowns =
            random.random_bool(0.3).then(|| [12, 3].map(|most| (0..3).map(|_| steps(random, most)).collect()));
        let first_day = (open + night) * pick(random, &[0, 0, 1, 30]);
        let mut parties = Vec::new();
        for _ in 0..random.random_range(2..8) {
            let wakes = first_day + (open + night) * random.random_range(0..2) + steps(random, 4) - step;
            let starts = wakes + steps(random, 6) - step;
            let job = |random: &mut Random| Job {
                minutes: steps(random, 4) * pick(random, &[1, 1, 1, 5]),
                units: pick(random, &[1, 1, peak]),
                priority: pick(random, &[0, 0, -1]),
                restarts: random.random_bool(0.15),
            };
            let errand = if random.random_bool(0.2) {
                Errand::BreakDown { units: pick(random, &[1, u32::MAX]), until: starts + steps(random, 4) }
            } else {
                Errand::Work((0..random.random_range(1..6)).map(|_| job(random)).collect())
            };
            parties.push(Party { wakes, starts, errand });
        }
        Model { shifts, policy, breakdowns, parties }
    }

    fn period(&self) -> u32 {
        self.shifts.iter().map(|shift| shift.0).sum()
    }

    fn plain_holds_ending(&self, minute: u32) -> usize {
        let ends = |party: &&Party| {
            [party.wakes, party.starts].contains(&minute)
                || matches!(party.errand, Errand::BreakDown { until, .. } if until == minute)
        };
        self.parties.iter().filter(ends).count()
    }

    /// Which of a change of shift, a drawn breakdown, a `break_down` and an arrival fall in this minute.
    fn boundaries_at(&self, minute: u32) -> [bool; 4] {
        let (mut time, mut shift, mut drawn) = (0, false, false);
        for (duration, _) in &self.shifts {
            shift |= minute % self.period() == time;
            time += duration;
        }
        if let Some([up, repair]) = &self.breakdowns {
            let (mut time, period) = (0, up.iter().chain(repair).sum::<u32>());
            for (up, repair) in up.iter().zip(repair) {
                drawn |= minute % period == time + up;
                time += up + repair;
            }
        }
        let starts = |works| {
            self.parties.iter().any(|party| party.starts == minute && matches!(party.errand, Errand::Work(_)) == works)
        };
        [shift, drawn, starts(false), starts(true)]
    }
}

struct Repeating(Vec<f64>, AtomicUsize);

impl RandomStream for Repeating {
    fn get_number(&self) -> f64 {
        self.0[self.1.fetch_add(1, Relaxed) % self.0.len()]
    }
}

/// A finished job, in minutes.
#[derive(Clone, Copy, Debug, PartialEq)]
struct Done {
    end: u32,
    served: u32,
    waited: u32,
    evictions: u64,
}

#[derive(Debug, PartialEq)]
struct Outcome {
    /// For each party.
    jobs: Vec<Vec<Done>>,
    counts: [Option<f64>; 3],
}

/// Runs a model in a unit of this many minutes.
fn run(model: &'static Model, engine: Engine, unit: f64) -> SimResult<Outcome> {
    let builder = Simulation::builder().engine(engine);
    // The default event list has its own way to find what is nearly due.
    let sim =
        if model.parties.len().is_multiple_of(3) { builder.event_list(SplayTree::new()) } else { builder }.build();
    let time = move |minutes: u32| f64::from(minutes) / unit;
    let minutes = move |time: f64| {
        assert!((time * unit - (time * unit).round()).abs() < 1e-6, "{time} is no whole minute");
        (time * unit).round() as u32
    };
    let pause = move |from: u32, to: u32| match model.plain_holds_ending(to) {
        _ if from == to => Ok(()),
        1 => hold(time(to - from)),
        _ => hold_until(time(to)),
    };

    let mut crew = Resource::with_shifts(model.shifts.iter().map(|&(minutes, units)| (time(minutes), units)))?;
    crew = match model.policy {
        Policy::Overtime => crew,
        Policy::WithoutOvertime => crew.without_overtime(),
        Policy::Preemptive => crew.preemptive(),
    };
    if let Some([up, repair]) = &model.breakdowns {
        let stream = |times: &[u32]| Repeating(times.iter().map(|&minutes| time(minutes)).collect(), 0.into());
        crew = crew.with_breakdowns(stream(up), stream(repair))?;
    }
    let done = Shared::new(vec![Vec::new(); model.parties.len()]);
    for (number, party) in model.parties.iter().enumerate() {
        let (crew, done) = (crew.clone(), done.clone());
        spawn(move || {
            pause(0, party.wakes)?;
            pause(party.wakes, party.starts)?;
            match party.errand {
                Errand::BreakDown { units, until } => {
                    let _broken = crew.break_down_units(units)?;
                    pause(party.starts, until)
                }
                Errand::Work(ref jobs) => jobs.iter().try_for_each(|job| {
                    let request = crew.request().units(job.units).priority(job.priority);
                    let visit = if job.restarts { request.restarting() } else { request }.use_for(time(job.minutes))?;
                    let [end, served, waited] = [current_time(), visit.served(), visit.waited()].map(minutes);
                    done.with(|done| done[number].push(Done { end, served, waited, evictions: visit.evictions() }));
                    Ok(())
                }),
            }
        });
    }
    let last_start = model.parties.iter().map(|party| party.starts).max().unwrap();
    sim.run_until(time(last_start + 12 * model.period()) + 0.5 / unit)?;
    let summary = crew.summary();
    Ok(Outcome { jobs: done.get(), counts: ["served", "still_waiting", "evicted"].map(|name| summary.get(name)) })
}

#[test]
fn minutes_and_hours_give_the_same_outcome() {
    const ON_THREADS: usize = 25;
    let models: &[Model] = Vec::leak((0..500).map(Model::random).collect());
    for_each_engine(move |engine| {
        let count = if engine == Engine::Threads { ON_THREADS } else { models.len() };
        let mut outcomes = Vec::new();
        for (seed, model) in models[..count].iter().enumerate() {
            let exact = run(model, engine, 1.0)?;
            assert_eq!(run(model, engine, 60.0)?, exact, "seed {seed}: {model:?}");
            outcomes.push(exact);
        }
        if engine == Engine::Coroutines {
            assert_boundaries_are_met(models, &outcomes);
        }
        outcomes.truncate(ON_THREADS);
        Ok(outcomes)
    });
}

/// Under each policy, many jobs must end at each kind of boundary, and many be evicted, start over and take days.
fn assert_boundaries_are_met(models: &[Model], outcomes: &[Outcome]) {
    for policy in [Policy::Overtime, Policy::WithoutOvertime, Policy::Preemptive] {
        let mut met = [0; 8];
        for (model, outcome) in models.iter().zip(outcomes).filter(|(model, _)| model.policy == policy) {
            for (party, done) in model.parties.iter().zip(&outcome.jobs) {
                let Errand::Work(jobs) = &party.errand else { continue };
                for (job, done) in jobs.iter().zip(done) {
                    assert!(done.served == job.minutes || (job.restarts && done.served > job.minutes), "{model:?}");
                    let others = [done.evictions > 0, done.served > job.minutes, job.units > 1, done.waited > 2 * DAY];
                    for (count, is_met) in met.iter_mut().zip(model.boundaries_at(done.end).into_iter().chain(others)) {
                        *count += u32::from(is_met);
                    }
                }
            }
        }
        assert!(met.iter().all(|&count| count >= 10), "{policy:?}: {met:?}");
    }
}
