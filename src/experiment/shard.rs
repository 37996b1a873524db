//! One task's share of a study.

mod launch;
mod slurm;

use std::fmt;
use std::str::FromStr;

pub(super) use self::launch::{Array, Task};
use super::refused;
use super::rows::Job;
use crate::error::{SimError, SimResult};
use crate::names::excerpt;

const MAX_SHARDS: usize = 1_000_000;

/// Part `K` of `N` of a study's replications, with `K` from 1. It reads and prints as `K/N`.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash, PartialOrd, Ord)]
pub struct Shard {
    count: u32,
    number: u32,
}

impl Shard {
    pub(super) const WHOLE: Shard = Shard { number: 1, count: 1 };

    /// Shard `number` of `count`.
    ///
    /// # Errors
    /// If `number` is not from 1 to `count`, or `count` is over a million.
    pub fn new(number: usize, count: usize) -> SimResult<Shard> {
        if count > MAX_SHARDS {
            return Err(refused(format!("{count} shards are more than the limit of {MAX_SHARDS}")));
        }
        if !(1..=count).contains(&number) {
            return Err(refused(format!("there is no shard {number}/{count}: in K/N, K goes from 1 to N")));
        }
        Ok(Shard { number: number as u32, count: count as u32 })
    }

    pub(super) fn number(self) -> u32 {
        self.number
    }

    pub(super) fn count(self) -> u32 {
        self.count
    }

    /// The shard, among as many as this one is, that runs a job in a study with so many `scenarios`.
    ///
    /// Jobs go to the shards in turn, replication by replication. So shares differ by one at most, and a job keeps its
    /// shard when the study gets more replications. Whenever the pattern would repeat, it is shifted by one shard, so
    /// that no shard always gets the same, perhaps slow, scenarios.
    pub(super) fn owner(self, job: Job, scenarios: usize) -> Shard {
        let (scenarios, count) = (scenarios as u64, u64::from(self.count));
        let (position, common) = (job.replication as u64 * scenarios + job.scenario as u64, gcd(scenarios, count));
        let repeats = position / (scenarios / common * count);
        Shard { number: ((position + repeats % common) % count) as u32 + 1, count: self.count }
    }
}

fn gcd(a: u64, b: u64) -> u64 {
    if b == 0 { a } else { gcd(b, a % b) }
}

impl FromStr for Shard {
    type Err = SimError;

    fn from_str(text: &str) -> SimResult<Shard> {
        let numbers = text.split_once('/').and_then(|(k, n)| k.trim().parse().ok().zip(n.trim().parse().ok()));
        let (number, count) =
            numbers.ok_or_else(|| refused(format!("`{}` is not a shard; write K/N, as in 2/8", excerpt(text))))?;
        Shard::new(number, count)
    }
}

impl fmt::Display for Shard {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        write!(f, "{}/{}", self.number, self.count)
    }
}

#[cfg(all(test, not(baton_loom)))]
mod tests {
    use super::*;

    #[test]
    fn shards_get_equal_shares_and_a_part_of_every_scenario() {
        for (scenarios, count) in [(1, 7), (2, 80), (50, 500), (6, 4), (3, 3), (100, 3)] {
            let split = Shard::new(1, count).unwrap();
            let mut shares = vec![vec![0; scenarios]; count];
            for replication in 0..count {
                for scenario in 0..scenarios {
                    shares[split.owner(Job { scenario, replication }, scenarios).number as usize - 1][scenario] += 1;
                }
                let sizes = shares.iter().map(|share| share.iter().sum::<usize>());
                assert!(sizes.clone().max().unwrap() - sizes.min().unwrap() <= 1, "{scenarios} in {count}");
            }
            assert!(shares.iter().flatten().all(|&jobs| jobs == 1), "{scenarios} in {count}");
        }
    }
}
