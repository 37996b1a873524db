//! A race among neighbouring designs, for variables that are all whole.
//!
//! Every design has the replications from the first on, so any two can be compared in pairs. The *leader* is the best of
//! those that clearly meet the constraints. A *challenger* is neither clearly worse nor clearly breaks one, and the
//! challengers with the fewest replications get more. So the budget goes to the close calls, such as a cheaper design
//! that misses its target by a hair.
//!
//! The leader's neighbours join the race: those one step away, and of those two or three steps away the ones that
//! promise most if the steps add up. That finds the move of a server from one station to another. When no challenger is
//! left, the neighbours of the runners-up join too, until that has long been in vain.

use std::collections::HashMap;

use crate::decide::sample::{Estimate, Sample, excess_scales, ranking};
use crate::decide::search::Search;
use crate::decide::variable::key;
use crate::error::SimResult;
use crate::sort::sort_by;

/// The normal deviates at which a design counts as meeting a constraint, and at which a question is closed.
const LIKELY: f64 = 2.0;
const CLEAR: f64 = 3.5;
/// With more single steps than this, no three are combined.
const MOST_FOR_TRIPLES: usize = 40;

struct Entry {
    design: Vec<f64>,
    sample: Sample,
    /// Of the aim and each excess. Empty if the design fails.
    estimates: Vec<Estimate>,
    /// Its observations when its neighbours last joined.
    expanded_at: usize,
}

impl Entry {
    /// How clearly it breaks a constraint. It is negative if it seems to meet all.
    fn breach(&self) -> f64 {
        let score =
            |excess: &Estimate| if excess.error == 0.0 && excess.mean <= 0.0 { -f64::INFINITY } else { excess.score() };
        self.estimates[1..].iter().map(score).fold(-f64::INFINITY, f64::max)
    }

    fn means(&self) -> Vec<f64> {
        self.estimates.iter().map(|estimate| estimate.mean).collect()
    }
}

struct Race<'a, 'b> {
    search: &'a mut Search<'b>,
    entries: Vec<Entry>,
    by_design: HashMap<Vec<u64>, usize>,
    /// The observations with which a design joins.
    first: usize,
    scales: Vec<f64>,
}

/// Recommends the leader. Returns the designs that do not fail, the best first.
pub(super) fn run(search: &mut Search<'_>, designs: Vec<Vec<f64>>) -> SimResult<Vec<Vec<f64>>> {
    let (size, budget) = (search.variables().len(), search.budget_left());
    let first = (budget / (60 * size).max(4 * designs.len())).clamp(3, 16).min(budget / designs.len());
    if first < 2 {
        return Ok(Vec::new());
    }
    let mut race = Race { search, entries: Vec::new(), by_design: HashMap::new(), first, scales: Vec::new() };
    race.admit(designs)?;
    race.scales = excess_scales(&race.entries.iter().map(|entry| &entry.sample).collect::<Vec<_>>());
    let (mut last_leader, mut in_vain) = (None, 0);
    while let Some(leader) = race.leader() {
        if last_leader.replace(leader) != Some(leader) {
            race.search.recommend(&race.entries[leader].design)?;
            in_vain = 0;
        }
        let (count, expanded_at) = (race.entries[leader].sample.len(), race.entries[leader].expanded_at);
        if count >= 4 * expanded_at {
            race.expand(leader)?;
            continue;
        }
        let challengers = race.challengers(leader);
        let fewest = challengers.iter().map(|&index| race.entries[index].sample.len()).min();
        // A close call can take any number of replications, so the search around it must not wait for its end.
        let is_due = fewest.is_none_or(|fewest| fewest > first * (2 + in_vain) * (2 + in_vain));
        if is_due
            && in_vain < 4 + 4 * size
            && let Some(runner_up) = race.runner_up(leader)
        {
            in_vain += 1;
            race.expand(runner_up)?;
        } else if !race.extend(leader, &challengers)? {
            break;
        }
    }
    let order = ranking(&race.entries.iter().map(|entry| &entry.sample).collect::<Vec<_>>(), 0.0);
    Ok(order.iter().map(|&index| race.entries[index].design.clone()).collect())
}

impl Race<'_, '_> {
    /// Lets in the designs that are new, as far as the budget goes.
    fn admit(&mut self, designs: Vec<Vec<f64>>) -> SimResult {
        let (known, room) = (self.entries.len(), self.search.budget_left() / self.first);
        for design in designs {
            if self.entries.len() - known < room && !self.by_design.contains_key(&key(&design)) {
                self.by_design.insert(key(&design), self.entries.len());
                self.entries.push(Entry { design, sample: Sample::default(), estimates: Vec::new(), expanded_at: 0 });
            }
        }
        self.observe(&(known..self.entries.len()).collect::<Vec<_>>(), self.first).map(drop)
    }

    /// Brings these entries to `count` observations, if the budget covers that.
    fn observe(&mut self, indices: &[usize], count: usize) -> SimResult<bool> {
        let request = |&index: &usize| (&self.entries[index].design[..], self.entries[index].sample.len()..count);
        let Some(samples) = self.search.observe(&indices.iter().map(request).collect::<Vec<_>>())? else {
            return Ok(false);
        };
        for (&index, later) in indices.iter().zip(samples) {
            let Entry { sample, estimates, .. } = &mut self.entries[index];
            sample.append(later);
            let columns = if sample.is_usable() { sample.columns.len() } else { 0 };
            *estimates = (0..columns).map(|column| sample.estimate(column)).collect();
        }
        Ok(true)
    }

    fn usable(&self) -> impl Iterator<Item = (usize, &Entry)> {
        self.entries.iter().enumerate().filter(|(_, entry)| !entry.estimates.is_empty())
    }

    fn violation(&self, means: &[f64]) -> f64 {
        means[1..].iter().zip(&self.scales).map(|(excess, scale)| excess.max(0.0) / scale).sum::<f64>() + 0.0
    }

    /// If no design is likely to meet the constraints, the one that comes nearest.
    fn leader(&self) -> Option<usize> {
        let mut feasible: Vec<_> = self.usable().filter(|(_, entry)| entry.breach() <= -LIKELY).collect();
        sort_by(&mut feasible, |a, b| b.1.sample.len().cmp(&a.1.sample.len()));
        let Some(&(mut leader)) = feasible.first() else {
            let distance = |entry: &Entry| (self.violation(&entry.means()), entry.breach());
            let nearer =
                |a: &Entry, b: &Entry| distance(a).partial_cmp(&distance(b)).unwrap_or(std::cmp::Ordering::Equal);
            return self.usable().min_by(|a, b| nearer(a.1, b.1)).map(|(index, _)| index);
        };
        for &other in &feasible[1..] {
            let behind = other.1.sample.minus(&leader.1.sample, 0);
            // With fewer observations it must be clearly ahead; until then it is a challenger.
            let needed = if other.1.sample.len() < leader.1.sample.len() { -LIKELY } else { 0.0 };
            if behind.score() < needed
                || (behind.mean == 0.0 && behind.error == 0.0 && other.1.means() < leader.1.means())
            {
                leader = other;
            }
        }
        Some(leader.0)
    }

    /// The designs that may yet beat the leader, the likeliest first. The leader is one while it is itself in doubt.
    fn challengers(&self, leader: usize) -> Vec<usize> {
        let (best, mut found) = (&self.entries[leader], Vec::new());
        let is_feasible = best.breach() <= -LIKELY;
        for (index, entry) in self.usable() {
            let mut doubt = entry.breach();
            if index == leader {
                // An output that has not varied yet may be a rare event.
                doubt = if entry.sample.len() < 4 * self.first { 0.0 } else { doubt.abs() };
            } else if is_feasible && doubt < CLEAR {
                let behind = entry.sample.minus(&best.sample, 0);
                doubt = if behind.error <= 1e-9 * behind.mean.abs() && behind.mean >= 0.0 {
                    CLEAR
                } else {
                    doubt.max(behind.score())
                };
            }
            if doubt < CLEAR {
                found.push((doubt, index));
            }
        }
        sort_by(&mut found, |a, b| a.0.total_cmp(&b.0));
        found.iter().map(|&(_, index)| index).collect()
    }

    /// Gives more observations to the challengers that have fewest, and to the leader if it needs them for the pairs.
    fn extend(&mut self, leader: usize, challengers: &[usize]) -> SimResult<bool> {
        let count_of = |index: usize| self.entries[index].sample.len();
        let Some(fewest) = challengers.iter().map(|&index| count_of(index)).min() else { return Ok(false) };
        let mut count = fewest + fewest.div_ceil(2);
        let mut chosen: Vec<usize> = challengers.iter().copied().filter(|&index| count_of(index) == fewest).collect();
        let is_open =
            |&index: &usize| self.entries[index].sample.minus(&self.entries[leader].sample, 0).score().abs() < CLEAR;
        let needs_pairs = chosen.iter().any(is_open);
        chosen.retain(|&index| index != leader || !needs_pairs);
        while count > fewest {
            let mut indices = chosen.clone();
            if needs_pairs && self.entries[leader].sample.len() < count {
                indices.push(leader);
            }
            if self.observe(&indices, count)? {
                return Ok(true);
            }
            if chosen.len() > 1 { chosen.truncate(chosen.len() / 2) } else { count = fewest + (count - fewest) / 2 }
        }
        Ok(false)
    }

    /// A design whose neighbours have not joined: in turn the best that seems to meet the constraints, and of those with
    /// a better aim than the leader's the one that comes nearest to them.
    fn runner_up(&self, leader: usize) -> Option<usize> {
        let aim = self.entries[leader].estimates[0].mean;
        let wants_feasible = self.entries.iter().filter(|entry| entry.expanded_at > 0).count() % 2 == 0;
        let mut best = None;
        for (index, entry) in self.usable().filter(|(_, entry)| entry.expanded_at == 0) {
            let (violation, own) = (self.violation(&entry.means()), entry.estimates[0].mean);
            let rank = ((violation == 0.0) != wants_feasible, violation > 0.0 && own >= aim, violation, own);
            if best.is_none_or(|(least, _)| rank < least) {
                best = Some((rank, index));
            }
        }
        best.map(|(_, index)| index)
    }

    fn expand(&mut self, index: usize) -> SimResult {
        self.entries[index].expanded_at = self.entries[index].sample.len();
        let (centre, mut steps) = (self.entries[index].design.clone(), Vec::new());
        for (axis, variable) in self.search.variables().iter().enumerate() {
            let values = match variable.is_ordered() {
                true => vec![centre[axis] - 1.0, centre[axis] + 1.0],
                false => (0..=variable.width() as usize).map(|choice| choice as f64).collect(),
            };
            let allowed = |value: &f64| (variable.low..=variable.high).contains(value) && *value != centre[axis];
            steps.extend(values.into_iter().filter(allowed).map(|value| (axis, value)));
        }
        self.admit(steps.iter().map(|&step| changed(&centre, &[step])).collect())?;
        let mut effects = Vec::new();
        for &step in &steps {
            let Some(&known) = self.by_design.get(&key(&changed(&centre, &[step]))) else { continue };
            let (entry, base) = (&self.entries[known], &self.entries[index].sample);
            if !entry.estimates.is_empty() {
                effects.push((
                    step,
                    (0..entry.estimates.len()).map(|column| entry.sample.minus(base, column).mean).collect(),
                ));
            }
        }
        self.admit(self.promising(index, &effects))
    }

    /// The new designs two or three steps from an entry that would beat it, or come nearest to that, if effects add up.
    fn promising(&self, index: usize, effects: &[((usize, f64), Vec<f64>)]) -> Vec<Vec<f64>> {
        let (entry, mut ranked) = (&self.entries[index], Vec::new());
        let to_beat = self.leader().map(|leader| &self.entries[leader]).filter(|leader| leader.breach() <= -LIKELY);
        let to_beat = to_beat.map_or(f64::INFINITY, |leader| leader.estimates[0].mean);
        let mut consider = |picks: &[usize]| {
            if picks.windows(2).all(|pair| effects[pair[0]].0.0 != effects[pair[1]].0.0) {
                let mut means = entry.means();
                for &pick in picks {
                    means.iter_mut().zip(&effects[pick].1).for_each(|(mean, effect)| *mean += effect);
                }
                let violation = self.violation(&means);
                let rank = if means[0] < to_beat { (false, violation, means[0]) } else { (true, violation, means[0]) };
                ranked.push((rank, picks.to_vec()));
            }
        };
        for first in 0..effects.len().min(5 * MOST_FOR_TRIPLES) {
            for second in first + 1..effects.len() {
                consider(&[first, second]);
                for third in (second + 1..effects.len()).filter(|_| effects.len() <= MOST_FOR_TRIPLES) {
                    consider(&[first, second, third]);
                }
            }
        }
        sort_by(&mut ranked, |a, b| a.0.partial_cmp(&b.0).unwrap_or(std::cmp::Ordering::Equal));
        let design =
            |picks: &[usize]| changed(&entry.design, &picks.iter().map(|&pick| effects[pick].0).collect::<Vec<_>>());
        let new =
            ranked.iter().map(|(_, picks)| design(picks)).filter(|design| !self.by_design.contains_key(&key(design)));
        new.take(2 + entry.design.len()).collect()
    }
}

fn changed(design: &[f64], steps: &[(usize, f64)]) -> Vec<f64> {
    let mut design = design.to_vec();
    for &(axis, value) in steps {
        design[axis] = value;
    }
    design
}
