//! How a cluster's scheduler tells a task which shard it is.

use super::Shard;
use crate::error::SimResult;
use crate::experiment::names::excerpt;
use crate::experiment::refused;

impl Shard {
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
    pub(in crate::experiment) fn launched_with(self) -> Vec<Shard> {
        let launch = rank(&|name| std::env::var(name).ok()).ok().flatten();
        let ranks = launch.filter(|_| Shard::from_env().ok() == Some(Some(self))).map_or(1, |(_, ranks)| ranks as u32);
        let first = (self.number - 1) / ranks * ranks + 1;
        (first..first + ranks).filter(|&number| number != self.number).map(|number| Shard { number, ..self }).collect()
    }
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
