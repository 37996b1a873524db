//! How often decisions are right, and what they cost.
//!
//! `cargo bench --features analysis --bench deciding` runs every part; `-- stock overhead` runs those two. The parts are
//! `simopt`, `stock`, `ishigami`, `overhead`, `selection-10`, `selection-100` and `selection-1000`.
//!
//! With `BATON_PEERS=DIR`, `simopt` also gives the gap of the answers in each file `DIR/PROBLEM-SOLVER.txt`, which has a
//! line of numbers for each search by another solver.

mod problems;

use std::f64::consts::PI;
use std::sync::Arc;
use std::sync::atomic::{AtomicU64, Ordering::Relaxed};
use std::time::{Duration, Instant};

use baton_sim::experiment::{Fields, Parameters};
use baton_sim::prelude::*;
use problems::{PROBLEMS, Problem};

const SEARCHES: u64 = 20;
const TRIALS: u64 = 1000;
const NAMES: [&str; 13] = ["a", "b", "c", "d", "e", "f", "g", "h", "i", "j", "k", "l", "m"];

type Part = fn() -> SimResult;

fn main() -> SimResult {
    let chosen: Vec<String> = std::env::args().skip(1).filter(|argument| !argument.starts_with('-')).collect();
    let parts: [(&str, Part); 7] = [
        ("simopt", || PROBLEMS.iter().try_for_each(simopt)),
        ("stock", stock),
        ("ishigami", ishigami),
        ("overhead", overhead),
        ("selection-10", || [2.0, 4.0].into_iter().try_for_each(|spread| selection(10, spread))),
        ("selection-100", || selection(100, 2.0)),
        ("selection-1000", || selection(1000, 2.0)),
    ];
    let wanted = parts.into_iter().filter(|(name, _)| chosen.is_empty() || chosen.iter().any(|part| part == name));
    wanted.into_iter().try_for_each(|(_, part)| part())
}

#[derive(Default)]
struct Point([f64; NAMES.len()]);

impl Parameters for Point {
    fn declare<'a>(&'a mut self, fields: &mut Fields<'a>) {
        NAMES.iter().zip(&mut self.0).for_each(|(name, value)| fields.add(name, "", value));
    }
}

fn two_streams() -> SimResult<impl FnMut(usize) -> f64> {
    let streams = [UniformStream::new(0.0, 1.0)?, UniformStream::new(0.0, 1.0)?];
    Ok(move |stream: usize| streams[stream].get_number())
}

fn search_of(problem: &'static Problem, each: impl Fn() + Send + Sync + 'static) -> Study {
    let mut study = Study::new(move |_, point: Point| {
        each();
        record("loss", (problem.replicate)(&point.0[..problem.start.len()], &mut two_streams()?))
    });
    for (name, start) in NAMES.iter().zip(problem.start) {
        study = study.set(name, start).vary(name, problem.range.0..=problem.range.1);
    }
    study.minimise("loss").budget(problem.budget).jobs(1)
}

/// The gap is 1 at the start and 0 at the best known design. All designs are judged on the same further replications.
fn simopt(problem: &'static Problem) -> SimResult {
    let size = problem.start.len();
    let loss = |design: &[f64]| -> SimResult<f64> {
        let _sim = Simulation::builder().seed(0).build();
        let (mut key, mut total, keys) = ([0_u64; 2], 0.0, UniformStream::new(0.0, 1.0)?);
        for _ in 0..problem.judged_on {
            // Each replication starts its streams afresh, so that they stay in step between designs.
            key = key.map(|_| keys.get_number().to_bits());
            total += (problem.replicate)(design, &mut |stream| problems::next_uniform(&mut key[stream]));
        }
        Ok(total / problem.judged_on as f64)
    };
    let (start, best) = (loss(problem.start)?, loss(problem.best)?);
    let gap = |designs: Vec<Vec<f64>>| -> SimResult<String> {
        let gaps = Tally::new();
        for design in &designs {
            gaps.add((loss(design)? - best) / (start - best));
        }
        Ok(format!("{:.4}", gaps.confidence_interval_student(0.95).expect("there are several")))
    };
    let search = |seed| Ok(search_of(problem, || ()).seed(seed).decide()?.parameters::<Point>()?.0[..size].to_vec());
    let found = (1..=SEARCHES).map(search).collect::<SimResult<_>>()?;
    println!("{}: from {start:.4} to {best:.4}; our gap is {}", problem.name, gap(found)?);
    for file in std::env::var("BATON_PEERS").iter().flat_map(std::fs::read_dir).flatten() {
        let path = file?.path();
        if let Some(solver) = path.file_stem().and_then(|name| name.to_str()?.strip_prefix(problem.name)) {
            let numbers = |line: &str| line.split(' ').map(|number| number.parse().expect("a number")).collect();
            println!("  {}: {}", &solver[1..], gap(std::fs::read_to_string(&path)?.lines().map(numbers).collect())?);
        }
    }
    Ok(())
}

parameters! {
    struct Policy { r: i32 = 50, q: i32 = 50 }
}

/// The (r, Q) policy with backorders, for 1,000 months after 100. The optimum is (3, 4).
fn stock() -> SimResult {
    let study = Study::new(|_, Policy { r, q }: Policy| {
        let (gap, mut due) = (ExponentialStream::new(1.0 / 3.6)?, std::collections::VecDeque::new());
        let (mut level, mut position, mut now, mut next) = (r + q, r + q, 0.0, gap.get_number());
        let (mut cost, mut asked, mut filled) = (0.0, 0.0, 0.0);
        while now < 1100.0 {
            let (then, weight) = (due.front().map_or(next, |&due: &f64| due.min(next)), f64::from(now >= 100.0));
            cost += weight * f64::from(level.max(0)) * (then - now);
            now = then;
            if now < next {
                due.pop_front();
                level += q;
                continue;
            }
            (asked, filled) = (asked + weight, filled + weight * f64::from(level > 0));
            (level, position, next) = (level - 1, position - 1, now + gap.get_number());
            if position == r {
                due.push_back(now + 0.5);
                (position, cost) = (position + q, cost + weight);
            }
        }
        record("cost", cost / 1000.0)?;
        record("fill rate", filled / asked)
    });
    let study = study.minimise("cost").subject_to("fill rate >= 0.95").vary("r", 1..=100).vary("q", 1..=100).jobs(1);
    for budget in [5000, 50_000] {
        let (mut right, mut spent) = (0, 0);
        for seed in 1..=SEARCHES {
            let decision = study.clone().budget(budget).seed(seed).decide()?;
            right += u64::from(matches!(decision.parameters()?, Policy { r: 3, q: 4 }));
            spent += decision.replications() as u64;
        }
        println!(
            "(r, Q), budget {budget}: {right} of {SEARCHES} find (3, 4), in {} replications each",
            spent / SEARCHES
        );
    }
    Ok(())
}

fn ishigami() -> SimResult {
    let exact = [[0.3139, 0.5576], [0.4424, 0.4424], [0.0, 0.2437]];
    for (noise, common) in [(0.0, true), (2.0, true), (2.0, false)] {
        let study = Study::new(move |_, Point([x, y, z, ..]): Point| {
            let error = noise * NormalStream::new(0.0, 1.0)?.get_number();
            record("y", x.sin() + 7.0 * y.sin().powi(2) + 0.1 * z.powi(4) * x.sin() + error)
        });
        let study = NAMES[..3].iter().fold(study, |study, name| study.vary(name, -PI..=PI)).jobs(1);
        let mut worst = 0.0;
        for seed in 1..=5 {
            let found = study.clone().common_random_numbers(common).seed(seed).sensitivity(4096)?;
            for (name, [first_order, total]) in NAMES.iter().zip(exact) {
                worst = (found.first_order("y", name)?.centre() - first_order).abs().max(worst);
                worst = (found.total("y", name)?.centre() - total).abs().max(worst);
            }
        }
        println!(
            "Ishigami, noise {noise}, common random numbers {common}: the worst index of 5 seeds is off by {worst:.4}"
        );
    }
    Ok(())
}

/// All that is not the model counts as the solver's: also building simulations and handing them to a worker.
fn overhead() -> SimResult {
    for problem in [&PROBLEMS[0], &PROBLEMS[3]] {
        let in_model = Arc::new(AtomicU64::new(0));
        let nanoseconds = in_model.clone();
        let study = search_of(problem, move || {
            let start = Instant::now();
            while start.elapsed() < Duration::from_millis(1) {}
            nanoseconds.fetch_add(start.elapsed().as_nanos() as u64, Relaxed);
        });
        let start = Instant::now();
        study.decide()?.check()?;
        let share = 1.0 - in_model.load(Relaxed) as f64 / start.elapsed().as_nanos() as f64;
        println!("{}, at 1 ms a replication: {:.1}% of the time is outside the model", problem.name, 100.0 * share);
    }
    Ok(())
}

parameters! {
    struct System { number: u64 = 0 }
}

/// One system leads by exactly the indifference, 1. The noise is independent, which is the hardest case.
fn selection(systems: u64, spread: f64) -> SimResult {
    let (mut right, mut covered, mut spent) = (0, 0, 0);
    for seed in 1..=TRIALS {
        let mean = move |number: u64| f64::from(number == seed % systems);
        let study = Study::new(move |_, System { number }: System| {
            record("gain", NormalStream::new(mean(number), spread)?.get_number())
        });
        let study = study.sweep("number", 0..systems).common_random_numbers(false).seed(seed).jobs(1);
        let decision = study.maximise("gain").indifference(1.0).decide()?;
        let truth = mean(decision.parameters::<System>()?.number);
        right += truth as u64;
        covered += u64::from(decision.winner().expect("it has parameters").interval("gain")?.contains(truth));
        spent += decision.replications();
    }
    let each = spent as f64 / (TRIALS * systems) as f64;
    let shares = [10.0, 20.0].map(|first| each / f64::max(first, (rinott(systems, first) * spread).powi(2)));
    println!(
        "{systems} systems, deviation {spread}: {right} of {TRIALS} right, {covered} intervals cover, {each:.1} \
         replications for each system, {shares:.2?} of Rinott's with a first stage of 10 and of 20"
    );
    Ok(())
}

/// Rinott's constant for 95%, by quadrature over the two chi-square variables and bisection.
fn rinott(systems: u64, first_stage: f64) -> f64 {
    let (df, step) = (first_stage - 1.0, 0.25);
    let density = |x: f64| ((df / 2.0 - 1.0) * (x / 2.0).ln() - x / 2.0 - libm::lgamma(df / 2.0)).exp() / 2.0;
    let nodes: Vec<(f64, f64)> =
        (0..400).map(|node| (f64::from(node) + 0.5) * step).map(|x| (x, density(x) * step)).collect();
    let expected = |of: &dyn Fn(f64) -> f64| nodes.iter().map(|&(x, weight)| weight * of(x)).sum::<f64>();
    let (mut low, mut high) = (0.0, 20.0);
    for _ in 0..30 {
        let h = f64::midpoint(low, high);
        let loses = |y: f64| expected(&|x| libm::erfc(h / (2.0 * df * (1.0 / x + 1.0 / y)).sqrt()) / 2.0);
        if expected(&|y| (1.0 - loses(y)).powi(systems as i32 - 1)) < 0.95 { low = h } else { high = h }
    }
    high
}
