//! Selection of the best among given designs.
//!
//! This is the fully sequential procedure of Kim and Nelson with updated variances (KN++). All designs that are still in
//! the running get the same further replications. One is dropped when the sum of its differences from another leaves a
//! triangle, which is so wide that a design that leads by the indifference is dropped with at most its share of the risk.
//! The differences are paired, so common random numbers narrow the triangle.
//!
//! A design is compared with a few leaders only, not with all others. That can only keep it longer, so the guarantee
//! stands, and the work grows with the number of designs instead of its square.
//!
//! Constraints are judged alongside, as Andradóttir and Kim do: the sum of a design's excesses has a triangle too, and
//! only a design that is known to meet all constraints can drop another. They get half of the risk.
//!
//! Observations that never vary are exact, like a cost, or of an event that has not happened yet. Where such an event
//! would change the verdict, as in a tie, the verdict waits for more of them.

use super::sample::{Estimate, Sample, Simulator, ranking};
use crate::error::SimResult;
use crate::sort::sort_by;
use crate::stats::student_t_quantile;

const LEADERS: usize = 4;
/// Variances that are estimated anew at each stage are sometimes low by chance. With a first stage of 10 that costs more
/// than the promised risk, unless they are credited with so many fewer degrees of freedom.
const LOST_DEGREES: f64 = 4.0;
/// Each stage adds one observation for every so many, so that long selections take few stages.
const OBSERVATIONS_PER_ADDED: usize = 16;
/// The share of one observation's standard deviation within which a constraint may be judged either way. It is also the
/// indifference if none is given.
const TOLERANCE: f64 = 0.1;
/// So many equal observations are taken to be exact. An event with a chance of 3% shows in them 19 times in 20.
const EXACT_AFTER: usize = 100;

pub(crate) struct Settings {
    pub(crate) designs: usize,
    pub(crate) indifference: Option<f64>,
    pub(crate) confidence: f64,
    /// The observations of each design before any is dropped; at least 2.
    pub(crate) first_stage: usize,
    /// The most observations of one design, and of all. Both cover the first stage.
    pub(crate) most_each: usize,
    pub(crate) budget: usize,
    /// For each constraint, its excess when the output is 0 and when it is 1, as a count or a share is without an event.
    pub(crate) without_event: Vec<[f64; 2]>,
}

impl Settings {
    fn exact_after(&self) -> usize {
        EXACT_AFTER.min(self.most_each)
    }
}

#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub(crate) enum Verdict {
    /// The winner, or one that the observations cannot tell from it.
    Contender,
    /// It was dropped for being worse than this design.
    Worse(usize),
    /// It breaks a constraint.
    Breaks,
    Fails,
}

pub(crate) struct Selection {
    pub(crate) verdicts: Vec<Verdict>,
    /// The winner, or else the design that comes nearest to the constraints. `None` if all fail.
    pub(crate) best: Option<usize>,
    pub(crate) indifference: f64,
    /// False if it was stopped at a limit, and so guarantees nothing.
    pub(crate) finished: bool,
}

struct Entry {
    design: [f64; 1],
    sample: Sample,
    verdict: Verdict,
    /// The constraints that it is known to meet.
    met: Vec<bool>,
}

/// The simulator knows a design by its index.
pub(crate) fn select(simulator: &mut dyn Simulator, settings: &Settings) -> SimResult<Selection> {
    let entry =
        |index| Entry { design: [index as f64], sample: Sample::default(), verdict: Verdict::Contender, met: vec![] };
    let mut entries: Vec<Entry> = (0..settings.designs).map(entry).collect();
    let (mut count, mut indifference, mut finished) = (settings.first_stage, settings.indifference, false);
    while !finished && count <= settings.most_each {
        let running = in_the_running(&entries);
        let mut requests = Vec::new();
        for &index in &running {
            requests.push((&entries[index].design[..], entries[index].sample.len()..count));
        }
        let Some(samples) = simulator.observe(&requests, settings.budget - simulator.spent())? else { break };
        for (&index, sample) in running.iter().zip(samples) {
            entries[index].sample.append(sample);
        }
        let constraints = entries[0].sample.columns.len() - 1;
        let risk = (1.0 - settings.confidence) / if constraints == 0 { 1.0 } else { 2.0 };
        check(&mut entries, &running, risk / (settings.designs * constraints.max(1)) as f64, settings);
        indifference = indifference.or_else(|| default_indifference(&entries));
        let order = in_order(&entries, &running);
        let remaining =
            compare(&mut entries, &order, indifference, risk / settings.designs as f64, settings.exact_after());
        simulator.note_remaining(remaining);
        if let Some(&leader) = order.first() {
            simulator.note_leader(&entries[leader].design);
        }
        finished = match in_the_running(&entries)[..] {
            [] => true,
            [only] => entries[only].sample.len() == count && entries[only].is_feasible(),
            _ => false,
        };
        count += (count / OBSERVATIONS_PER_ADDED).min(settings.most_each - count).max(1);
    }
    let best = best(&entries);
    if let Some(winner) = best.filter(|&best| entries[best].verdict == Verdict::Contender) {
        readmit_the_close(&mut entries, winner, settings.confidence);
    }
    let verdicts = entries.iter().map(|entry| entry.verdict).collect();
    Ok(Selection { verdicts, best, indifference: indifference.unwrap_or(0.0), finished })
}

impl Entry {
    fn is_feasible(&self) -> bool {
        !self.met.contains(&false)
    }
}

fn in_the_running(entries: &[Entry]) -> Vec<usize> {
    (0..entries.len()).filter(|&index| entries[index].verdict == Verdict::Contender).collect()
}

fn deviation(estimate: Estimate) -> f64 {
    estimate.error * (estimate.count as f64).sqrt()
}

/// Half the width of the triangle, for a sum of these observations. It is negative past the tip.
fn boundary(estimate: Estimate, indifference: f64, risk: f64) -> f64 {
    if estimate.count < 2 {
        return f64::INFINITY;
    }
    if estimate.error == 0.0 {
        return 0.0;
    }
    let (count, deviation) = (estimate.count as f64, deviation(estimate));
    let df = (count - 1.0 - LOST_DEGREES).max((count - 1.0) / 2.0);
    let h_squared = df * (libm::pow(2.0 * risk, -2.0 / df) - 1.0);
    (h_squared * deviation * (deviation / indifference) - indifference * count) / 2.0
}

/// Drops the designs that fail or break a constraint.
fn check(entries: &mut [Entry], running: &[usize], risk: f64, settings: &Settings) {
    for &index in running {
        let Entry { sample, verdict, met, .. } = &mut entries[index];
        if !sample.is_usable() {
            *verdict = Verdict::Fails;
            continue;
        }
        met.resize(sample.columns.len() - 1, false);
        for (constraint, met) in met.iter_mut().enumerate().filter(|(_, met)| !**met) {
            let excess = sample.estimate(constraint + 1);
            let is_without_event = |value: &f64| value.is_nan() || settings.without_event[constraint].contains(value);
            let may_be_rare = excess.error == 0.0 && sample.columns[constraint + 1].iter().all(is_without_event);
            let needed = if may_be_rare && excess.mean <= 0.0 && sample.len() < settings.exact_after() {
                // An event that counts 1 is missed with this risk where so many are due.
                -libm::log(risk)
            } else {
                boundary(excess, TOLERANCE * deviation(excess), risk)
            };
            if excess.mean.abs() * excess.count as f64 >= needed {
                *met = excess.mean <= 0.0;
                if !*met {
                    *verdict = Verdict::Breaks;
                    break;
                }
            }
        }
    }
    // To be worse than a design that has turned out to fail is no reason to be out.
    for index in 0..entries.len() {
        if matches!(entries[index].verdict, Verdict::Worse(better) if entries[better].verdict == Verdict::Fails) {
            entries[index].verdict = Verdict::Contender;
        }
    }
}

/// Those of `running` that still are, by their means. Of equals, the one with most room at its constraints is first.
fn in_order(entries: &[Entry], running: &[usize]) -> Vec<usize> {
    let mut keys = Vec::new();
    for &index in running.iter().filter(|&&index| entries[index].verdict == Verdict::Contender) {
        let sample = &entries[index].sample;
        let means: Vec<f64> = (0..sample.columns.len()).map(|column| sample.estimate(column).mean).collect();
        keys.push((means, index));
    }
    sort_by(&mut keys, |a, b| a.0.partial_cmp(&b.0).unwrap_or(std::cmp::Ordering::Equal));
    keys.iter().map(|key| key.1).collect()
}

/// Drops the designs that are worse than a leader. Returns a guess at the observations that the others still need.
fn compare(entries: &mut [Entry], order: &[usize], indifference: Option<f64>, risk: f64, exact_after: usize) -> usize {
    let indifference = indifference.unwrap_or(0.0);
    let (mut leaders, mut remaining) = (Vec::<usize>::new(), 0.0);
    for &index in order {
        let mut needed = entries[index].sample.len() as f64;
        for (place, &leader) in leaders.iter().enumerate() {
            let behind = entries[index].sample.minus(&entries[leader].sample, 0);
            if behind.mean == 0.0 && behind.error == 0.0 && entries[index].sample.len() < exact_after {
                continue;
            }
            let room = boundary(behind, indifference, risk) - behind.mean.max(0.0) * behind.count as f64;
            if room <= 0.0 {
                (entries[index].verdict, needed) = (Verdict::Worse(leader), 0.0);
                break;
            }
            if place == 0 && room.is_finite() {
                needed = room / (behind.mean.max(0.0) + indifference / 2.0);
            }
        }
        remaining += needed;
        if leaders.len() < LEADERS && entries[index].is_feasible() {
            leaders.push(index);
        }
    }
    remaining as usize
}

/// To one digit. There is none as long as the aim has not varied.
fn default_indifference(entries: &[Entry]) -> Option<f64> {
    let order = in_order(entries, &in_the_running(entries));
    let mut deviations = order.iter().map(|&index| deviation(entries[index].sample.estimate(0)));
    let deviation = deviations.find(|&deviation| deviation > 0.0)?;
    format!("{:.0e}", TOLERANCE * deviation).parse().ok()
}

fn best(entries: &[Entry]) -> Option<usize> {
    let order = in_order(entries, &in_the_running(entries));
    if let Some(&winner) = order.iter().find(|&&index| entries[index].is_feasible()) {
        return Some(winner);
    }
    let among = if order.is_empty() { (0..entries.len()).collect() } else { order };
    let samples: Vec<&Sample> = among.iter().map(|&index| &entries[index].sample).collect();
    ranking(&samples, 0.0).first().map(|&place| among[place])
}

/// A design may be dropped merely for not being better by the indifference. It counts as worse only if its interval
/// against the winner, with Bonferroni's correction, leaves out 0.
fn readmit_the_close(entries: &mut [Entry], winner: usize, confidence: f64) {
    let tail = (1.0 - confidence) / (2 * (entries.len().max(2) - 1)) as f64;
    for index in 0..entries.len() {
        if index != winner && matches!(entries[index].verdict, Verdict::Worse(_) | Verdict::Contender) {
            let behind = entries[index].sample.minus(&entries[winner].sample, 0);
            let is_worse =
                behind.count >= 2 && behind.mean > -student_t_quantile(tail, behind.count as f64 - 1.0) * behind.error;
            entries[index].verdict = if is_worse { Verdict::Worse(winner) } else { Verdict::Contender };
        }
    }
}
