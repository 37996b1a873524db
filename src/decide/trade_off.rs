//! The trade-off between two aims, which are the simulator's first two columns.
//!
//! The ends of the curve are searches for one aim alone. Each point between is a search for the first aim with a limit
//! on the second, put into the widest gap so far. Unlike a weighted sum, that also finds the hollows of a curve, and it
//! works with any solver.

use super::sample::Simulator;
use super::search::{Problem, Search};
use crate::error::SimResult;
use crate::sort::sort_by;

const MOST_SEARCHES: usize = 12;
/// The budget that a search should have, for each variable.
const BUDGET_PER_VARIABLE: usize = 100;
/// The share of the budget with which the searches' answers are compared.
const COMPARISON_SHARE: usize = 20;

/// The designs that the searches recommend. `problem` has the constraints and the whole budget.
pub(crate) fn search(
    problem: &Problem,
    simulator: &mut dyn Simulator,
    solver: &dyn Fn(&mut Search<'_>) -> SimResult,
) -> SimResult<Vec<Vec<f64>>> {
    let searches = (problem.budget / (BUDGET_PER_VARIABLE * problem.variables.len())).clamp(4, MOST_SEARCHES);
    let (end, count) = (simulator.spent() + problem.budget, (problem.budget / COMPARISON_SHARE / searches).max(1));
    let (mut found, mut limits) = (Vec::<(Vec<f64>, [f64; 2])>::new(), Vec::new());
    for number in 0..searches {
        let budget = ((end - simulator.spent()) / (searches - number)).saturating_sub(count);
        let mut part = Problem { aim: usize::from(number == 1), budget, ..problem.clone() };
        if number >= 2 {
            let Some((start, limit)) = widest_gap(&found, &limits) else { break };
            part.start.clone_from(&found[start].0);
            part.limits.push((1, limit));
            limits.push(limit);
        }
        let Some(design) = part.solve(simulator, solver)? else { continue };
        let samples = simulator.observe(&[(&design, 0..count)], end - simulator.spent())?;
        if let Some(sample) = samples.iter().flatten().find(|sample| sample.is_usable()) {
            found.push((design, [0, 1].map(|aim| sample.estimate(aim).mean)));
        }
    }
    Ok(found.into_iter().map(|(design, _)| design).collect())
}

/// A design from which to start, and the next limit on the second aim. A gap that earlier limits have failed to fill
/// counts for less.
fn widest_gap(found: &[(Vec<f64>, [f64; 2])], limits: &[f64]) -> Option<(usize, f64)> {
    let means: Vec<[f64; 2]> = found.iter().map(|(_, means)| *means).collect();
    let front = front(&means);
    let (first, last) = (means[*front.first()?], means[*front.last()?]);
    let mut widest = None;
    for pair in front.windows(2) {
        let (left, right) = (means[pair[0]], means[pair[1]]);
        let width = (right[0] - left[0]) / (last[0] - first[0]) + (left[1] - right[1]) / (first[1] - last[1]);
        // A limit inside the gap has given the design at its lower end, so only what is above that limit is open.
        let tried = limits.iter().filter(|&&limit| right[1] < limit && limit < left[1]);
        let floor = tried.clone().fold(right[1], |floor, &limit| floor.max(limit));
        let width = width / (1 + 3 * tried.count()) as f64;
        if widest.is_none_or(|(most, _, _)| width > most) {
            widest = Some((width, pair[1], floor.midpoint(left[1])));
        }
    }
    widest.map(|(_, start, limit)| (start, limit))
}

/// The points that no other beats in one aim without losing in the other, in the order of the first aim.
pub(crate) fn front(means: &[[f64; 2]]) -> Vec<usize> {
    let mut order: Vec<usize> = (0..means.len()).collect();
    sort_by(&mut order, |&a, &b| means[a][0].total_cmp(&means[b][0]).then(means[a][1].total_cmp(&means[b][1])));
    let mut least = f64::INFINITY;
    order.retain(|&index| {
        let is_better = means[index][1] < least;
        least = least.min(means[index][1]);
        is_better
    });
    order
}

/// The point of a front that is nearest to the best of both aims, when each is scaled to its range on the front.
pub(crate) fn compromise(front: &[[f64; 2]]) -> usize {
    let (first, last) = (front[0], front[front.len() - 1]);
    let distance = |point: [f64; 2]| {
        libm::hypot((point[0] - first[0]) / (last[0] - first[0]), (point[1] - last[1]) / (first[1] - last[1]))
    };
    (0..front.len()).min_by(|&a, &b| distance(front[a]).total_cmp(&distance(front[b]))).unwrap_or(0)
}
