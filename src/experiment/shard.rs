//! One task's share of a study, and how a cluster's scheduler tells the task which it is.

use std::fmt;
use std::str::FromStr;

use super::names::excerpt;
use super::refused;
use super::rows::Job;
use crate::{SimError, SimResult};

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

    /// This task's shard under a Slurm job array, `srun` or `mpirun`, or under either launcher inside a job array.
    /// `None` if this task is the only one.
    ///
    /// # Errors
    /// If the scheduler's variables make no sense, or an array's indices are unevenly spaced.
    pub fn from_env() -> SimResult<Option<Shard>> {
        Shard::from_variables(&|name| std::env::var(name).ok())
    }

    fn from_variables(variable: Variables<'_>) -> SimResult<Option<Shard>> {
        let (element, elements) = array_element(variable)?.unwrap_or((0, 1));
        let (rank, ranks) = rank(variable)?.unwrap_or((0, 1));
        let size = |number: u64| usize::try_from(number).unwrap_or(usize::MAX);
        let shard = Shard::new(size(element * ranks + rank + 1), size(elements * ranks))?;
        Ok((shard != Shard::WHOLE).then_some(shard))
    }

    /// The other shards that `srun` or `mpirun` started together with this one.
    #[cfg(feature = "cli")]
    pub(super) fn launched_with(self) -> Vec<Shard> {
        let launch = rank(&|name| std::env::var(name).ok()).ok().flatten();
        let ranks = launch.filter(|_| Shard::from_env().ok() == Some(Some(self))).map_or(1, |(_, ranks)| ranks as u32);
        let first = (self.number - 1) / ranks * ranks + 1;
        (first..first + ranks).filter(|&number| number != self.number).map(|number| Shard { number, ..self }).collect()
    }

    pub(super) fn number(self) -> u32 {
        self.number
    }

    pub(super) fn count(self) -> u32 {
        self.count
    }

    /// The shard, among as many as this one is, that runs a job in a study with so many `scenarios`.
    ///
    /// Jobs are dealt like cards, so shares differ by one at most, and do not depend on the number of replications,
    /// so a study can grow. Whenever the deal would repeat, it moves on by a shard: none keeps the slow scenarios.
    pub(super) fn owner(self, job: Job, scenarios: usize) -> Shard {
        let (scenarios, count) = (scenarios as u64, u64::from(self.count));
        let (card, common) = (job.replication as u64 * scenarios + job.scenario as u64, gcd(scenarios, count));
        let repeats = card / (scenarios / common * count);
        Shard { number: ((card + repeats % common) % count) as u32 + 1, count: self.count }
    }
}

fn gcd(a: u64, b: u64) -> u64 {
    if b == 0 { a } else { gcd(b, a % b) }
}

type Variables<'a> = &'a dyn Fn(&str) -> Option<String>;

fn number(variable: Variables<'_>, name: &str) -> SimResult<Option<u64>> {
    let parse = |text: String| match text.trim().parse::<u32>() {
        Ok(number) => Ok(u64::from(number)),
        Err(_) => Err(refused(format!("{name} is `{}`, which is not a whole number", excerpt(&text)))),
    };
    variable(name).filter(|text| !text.is_empty()).map(parse).transpose()
}

/// This job's place in its array, from 0, and the array's size.
fn array_element(variable: Variables<'_>) -> SimResult<Option<(u64, u64)>> {
    let get = |suffix: &str| number(variable, &format!("SLURM_ARRAY_TASK_{suffix}"));
    let Some(id) = get("ID")? else { return Ok(None) };
    let (step, last) = (get("STEP")?.unwrap_or(1).max(1), get("MAX")?);
    let place = get("MIN")?.zip(get("COUNT")?).and_then(|(first, count)| {
        let offset = id.checked_sub(first)?;
        let evenly_spaced = last.is_none_or(|last| last.saturating_sub(first) / step + 1 == count);
        (evenly_spaced && offset % step == 0 && offset / step < count).then_some((offset / step, count))
    });
    place.map(Some).ok_or_else(|| {
        refused("this job array's indices are not a known, even range; pass --shard $SLURM_ARRAY_TASK_ID/N")
    })
}

/// This task's rank, from 0, and the number of tasks that were launched with it.
fn rank(variable: Variables<'_>) -> SimResult<Option<(u64, u64)>> {
    // A job's batch script has SLURM_PROCID and SLURM_NTASKS too, yet runs once. Only `srun` sets the step's size.
    let in_job = variable("SLURM_JOB_ID").is_some();
    let launchers = [
        ("OMPI_COMM_WORLD_RANK", "OMPI_COMM_WORLD_SIZE"),
        ("PMI_RANK", "PMI_SIZE"),
        ("SLURM_PROCID", "SLURM_STEP_NUM_TASKS"),
    ];
    for (rank_name, size_name) in launchers.into_iter().chain((!in_job).then_some(("SLURM_PROCID", "SLURM_NTASKS"))) {
        match number(variable, rank_name)?.zip(number(variable, size_name)?) {
            Some((rank, size)) if rank < size => return Ok(Some((rank, size))),
            Some((rank, size)) => return Err(refused(format!("{rank_name} is {rank}, but {size_name} is {size}"))),
            None => {}
        }
    }
    Ok(None)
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

    fn shard(environment: &str) -> Result<String, String> {
        let environment = environment.replace('@', "SLURM_ARRAY_TASK_");
        let pairs: Vec<_> = environment.split_whitespace().filter_map(|pair| pair.split_once('=')).collect();
        let found = Shard::from_variables(&|name| pairs.iter().find(|pair| pair.0 == name).map(|pair| pair.1.into()));
        found.map(|shard| shard.map_or("none".into(), |shard| shard.to_string())).map_err(|error| error.to_string())
    }

    #[test]
    fn each_launcher_gives_its_tasks_their_shards() {
        for (environment, expected) in [
            ("", "none"),
            ("OMPI_COMM_WORLD_RANK=0 OMPI_COMM_WORLD_SIZE=1", "none"),
            ("OMPI_COMM_WORLD_RANK=2 OMPI_COMM_WORLD_SIZE=3", "3/3"),
            ("PMI_RANK=0 PMI_SIZE=4", "1/4"),
            ("SLURM_JOB_ID=7 SLURM_PROCID=1 SLURM_NTASKS=8 SLURM_STEP_NUM_TASKS=3", "2/3"),
            ("SLURM_PROCID=1 SLURM_NTASKS=3", "2/3"),
            ("@ID=0 @MIN=0 @MAX=2 @COUNT=3 @STEP=1", "1/3"),
            ("@ID=3 @MIN=1 @MAX=3 @COUNT=3 @STEP=1", "3/3"),
            ("@ID=15 @MIN=10 @MAX=20 @COUNT=3 @STEP=5", "2/3"),
        ] {
            assert_eq!(shard(environment).as_deref(), Ok(expected), "{environment}");
        }
    }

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

    #[test]
    fn a_batch_script_is_not_one_of_its_tasks() {
        assert_eq!(shard("SLURM_JOB_ID=7 SLURM_PROCID=0 SLURM_NTASKS=8").unwrap(), "none");
    }

    #[test]
    fn launchers_nest() {
        let mpirun_in_a_job = "SLURM_PROCID=0 SLURM_STEP_NUM_TASKS=2 OMPI_COMM_WORLD_RANK=5 OMPI_COMM_WORLD_SIZE=8";
        assert_eq!(shard(mpirun_in_a_job).unwrap(), "6/8");
        assert_eq!(shard("@ID=2 @MIN=1 @MAX=3 @COUNT=3 SLURM_PROCID=1 SLURM_STEP_NUM_TASKS=4").unwrap(), "6/12");
    }

    #[test]
    fn senseless_variables_are_refused() {
        assert!(shard("@ID=3 @MIN=1 @MAX=7 @COUNT=3 @STEP=1").unwrap_err().contains("--shard"));
        assert!(shard("@ID=3").unwrap_err().contains("--shard"));
        assert!(shard("PMI_RANK=4 PMI_SIZE=4").unwrap_err().contains("PMI_RANK is 4"));
        assert!(shard("PMI_RANK=x PMI_SIZE=4").unwrap_err().contains("`x`"));
    }
}
