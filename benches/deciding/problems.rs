//! Five problems of the SimOpt test bed, written from their definitions. Each is to be minimised.

use libm::{exp, lgamma, log};

/// Gives the next uniform number of stream 0 or 1.
pub(crate) type Uniforms<'a> = &'a mut dyn FnMut(usize) -> f64;

pub(crate) struct Problem {
    pub(crate) name: &'static str,
    pub(crate) start: &'static [f64],
    /// Of every variable. Only PARAMESTI-1 has an upper end of its own.
    pub(crate) range: (f64, f64),
    pub(crate) budget: usize,
    /// The best known design, and the replications on which designs are judged.
    pub(crate) best: &'static [f64],
    pub(crate) judged_on: usize,
    pub(crate) replicate: fn(&[f64], Uniforms<'_>) -> f64,
}

pub(crate) const PROBLEMS: [Problem; 5] = [
    Problem {
        name: "CNTNEWS-1",
        start: &[0.0],
        range: (0.0, 5.0),
        budget: 1000,
        best: &[0.18779],
        judged_on: 1_000_000,
        replicate: news_vendor,
    },
    Problem {
        name: "PARAMESTI-1",
        start: &[1.0; 2],
        range: (0.1, 10.0),
        budget: 1000,
        best: &[2.0, 5.0],
        judged_on: 100_000,
        replicate: likelihood,
    },
    Problem {
        name: "MM1-1",
        start: &[5.0],
        range: (0.001, 20.0),
        budget: 1000,
        best: &[2.83],
        judged_on: 10_000,
        replicate: queue,
    },
    Problem {
        name: "SAN-1",
        start: &[8.0; 13],
        range: (0.01, 20.0),
        budget: 10_000,
        best: &[1.04, 1.98, 1.94, 1.15, 2.06, 1.57, 1.33, 1.51, 1.57, 1.58, 1.23, 1.68, 1.27],
        judged_on: 100_000,
        replicate: network,
    },
    Problem {
        name: "SSCONT-1",
        start: &[600.0; 2],
        range: (0.0, 3000.0),
        budget: 1000,
        best: &[599.7, 119.1],
        judged_on: 20_000,
        replicate: stock,
    },
];

/// SplitMix64.
pub(crate) fn next_uniform(state: &mut u64) -> f64 {
    *state = state.wrapping_add(0x9e37_79b9_7f4a_7c15);
    let word = (*state ^ (*state >> 30)).wrapping_mul(0xbf58_476d_1ce4_e5b9);
    let word = (word ^ (word >> 27)).wrapping_mul(0x94d0_49bb_1331_11eb);
    (((word ^ (word >> 31)) >> 11) as f64 + 0.5) / (1_u64 << 53) as f64
}

fn news_vendor(order: &[f64], uniform: Uniforms<'_>) -> f64 {
    let demand = (exp(-log(uniform(0)) / 20.0) - 1.0).sqrt();
    let sold = demand.min(order[0]);
    5.0 * order[0] - 9.0 * sold - (order[0] - sold)
}

/// By Marsaglia and Tsang's method.
fn gamma(shape: f64, uniform: &mut dyn FnMut() -> f64) -> f64 {
    if shape < 1.0 {
        return gamma(shape + 1.0, uniform) * exp(log(uniform()) / shape);
    }
    let d = shape - 1.0 / 3.0;
    loop {
        let normal = (-2.0 * log(uniform())).sqrt() * libm::cos(std::f64::consts::TAU * uniform());
        let cube = (1.0 + normal / (9.0 * d).sqrt()).powi(3);
        if cube > 0.0 && log(uniform()) < normal * normal / 2.0 + d * (1.0 - cube + log(cube)) {
            return d * cube;
        }
    }
}

fn likelihood(shapes: &[f64], uniform: Uniforms<'_>) -> f64 {
    let second = gamma(5.0, &mut || uniform(0));
    let first = gamma(2.0 * second, &mut || uniform(1));
    let surprise = |value: f64, shape: f64| value + lgamma(shape) - (shape - 1.0) * log(value);
    surprise(first, shapes[0] * second) + surprise(second, shapes[1])
}

fn queue(rate: &[f64], uniform: Uniforms<'_>) -> f64 {
    let (mut stay, mut total) = (0.0, 0.0);
    for customer in 0..250 {
        stay = f64::max(0.0, stay + log(uniform(0)) / 1.5) - log(uniform(1)) / rate[0];
        total += if customer >= 50 { stay } else { 0.0 };
    }
    total / 200.0 + 0.1 * rate[0] * rate[0]
}

fn network(means: &[f64], uniform: Uniforms<'_>) -> f64 {
    const ARCS: [usize; 13] = [12, 13, 23, 24, 26, 36, 45, 47, 56, 58, 69, 78, 89];
    let (mut reached, mut cost) = ([0.0; 10], 0.0);
    for (arc, mean) in ARCS.iter().zip(means) {
        reached[arc % 10] = f64::max(reached[arc % 10], reached[arc / 10] - mean * log(uniform(0)));
        cost += 1.0 / mean;
    }
    reached[9] + cost
}

/// The variables are s and S − s.
fn stock(policy: &[f64], uniform: Uniforms<'_>) -> f64 {
    let (mut level, mut position, mut due, mut cost) = (policy[0], policy[0], [0.0; 120], 0.0);
    for day in 0..120 {
        level += due[day];
        let demand = -100.0 * log(uniform(0));
        let mut today = 4.0 * (demand - level).clamp(0.0, demand) + (level - demand).max(0.0);
        (level, position) = (level - demand, position - demand);
        if position < policy[0] {
            let (amount, mut rest) = (policy[0] + policy[1] - position, uniform(1));
            // The lead time is Poisson, by inversion.
            let (mut lead, mut mass) = (0, exp(-6.0));
            while rest > mass && lead < 60 {
                (rest, lead) = (rest - mass, lead + 1);
                mass *= 6.0 / lead as f64;
            }
            if let Some(delivery) = due.get_mut(day + 1 + lead) {
                *delivery += amount;
            }
            (position, today) = (position + amount, today + 36.0 + 2.0 * amount);
        }
        cost += if day >= 20 { today } else { 0.0 };
    }
    cost / 100.0
}
