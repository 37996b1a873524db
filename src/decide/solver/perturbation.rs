//! For a budget that is too small for models of so many variables: Tolson and Shoemaker's dynamically dimensioned search.
//!
//! It changes the best design at random, at first in most variables and at the end in one, and keeps what is better. All
//! designs have the same few replications.

use crate::decide::points::Random;
use crate::decide::sample::ranking;
use crate::decide::search::Search;
use crate::error::SimResult;

/// The designs that run side by side.
const BATCH: usize = 3;
/// The longest change, as a share of the range.
const REACH: f64 = 0.4;

pub(super) fn run(search: &mut Search<'_>, mut best: Vec<f64>, count: usize) -> SimResult {
    let (variables, mut random) = (search.variables(), Random(search.seed()));
    let rounds = search.budget_left().div_ceil(BATCH * count);
    for round in 1..=rounds {
        let chance = 1.0 - libm::log(round as f64) / libm::log(rounds.max(2) as f64);
        let mut designs = vec![best.clone(); 1 + BATCH.min(search.budget_left() / count)];
        for design in &mut designs[1..] {
            let certain = random.below(variables.len());
            for (axis, variable) in variables.iter().enumerate() {
                if axis == certain || random.unit() < chance {
                    let change = REACH * variable.width() * (random.unit() - random.unit());
                    design[axis] = match (variable.is_ordered(), variable.is_whole()) {
                        (false, _) => variable.at(random.unit()),
                        (true, true) => variable.nearest(design[axis] + change.abs().ceil().copysign(change)),
                        (true, false) => variable.nearest(design[axis] + change),
                    };
                }
            }
        }
        let Some(samples) = search.observe_all(&designs, 0..count)? else { break };
        if let Some(&first) = ranking(&samples.iter().collect::<Vec<_>>(), 1.0).first() {
            best = designs.swap_remove(first);
            search.recommend(&best)?;
        }
    }
    Ok(())
}
