//! How a cluster's scheduler tells a task which shard it is.

use super::Shard;
use super::slurm::Origin;
use crate::error::{SimError, SimResult};
use crate::experiment::refused;
use crate::names::excerpt;

impl Shard {
    /// This task's shard under a Slurm job array, `srun` or `mpirun`, or under either launcher inside a job array.
    /// `None` if this task is the only one, as in a batch script or in a shell from `srun --pty`.
    ///
    /// It takes every array for a whole one. To submit the failed indices of an array again, use
    /// [`Study::shard_from_env`](crate::experiment::Study::shard_from_env).
    ///
    /// # Errors
    /// If the scheduler's variables make no sense, or an array's indices are unevenly spaced.
    pub fn from_env() -> SimResult<Option<Shard>> {
        Task::from_env()?.shard()
    }

    /// The other shards that `srun` or `mpirun` started together with this one.
    #[cfg(feature = "cli")]
    pub(in crate::experiment) fn launched_with(self) -> Vec<Shard> {
        let (rank, ranks) = Task::from_env().map_or((0, 1), |task| (task.rank as u32, task.ranks as u32));
        if !self.count.is_multiple_of(ranks) || (self.number - 1) % ranks != rank {
            return Vec::new();
        }
        let first = self.number - rank;
        (first..first + ranks).filter(|&number| number != self.number).map(|number| Shard { number, ..self }).collect()
    }
}

/// What the scheduler's variables say about this program.
#[derive(Clone, Copy)]
pub(in crate::experiment) struct Task {
    /// Its index in a job array, and that array.
    pub(in crate::experiment) element: Option<(u64, Array)>,
    rank: u64,
    /// The number of tasks that were launched together.
    pub(in crate::experiment) ranks: u64,
}

impl Task {
    pub(in crate::experiment) fn from_env() -> SimResult<Task> {
        let variable = |name: &str| std::env::var(name).ok();
        let process = variable("SLURM_TASK_PID").and_then(|id| id.parse().ok());
        let origin = process.and_then(|task| Origin::of(task, std::process::id(), "/proc".as_ref()));
        Task::new(&variable, origin)
    }

    fn new(variable: Variables<'_>, origin: Option<Origin>) -> SimResult<Task> {
        let (rank, ranks) = rank(variable, origin)?.unwrap_or((0, 1));
        Ok(Task { element: array_element(variable)?, rank, ranks })
    }

    /// Its shard, if its array is a whole one. `None` if it is the only task.
    pub(in crate::experiment) fn shard(self) -> SimResult<Option<Shard>> {
        let shard = match self.element {
            None => self.shard_at(0, 1)?,
            Some((index, array)) => {
                self.shard_at(array.even_position(index).ok_or_else(unknown_range)?, array.count)?
            }
        };
        Ok((shard != Shard::WHOLE).then_some(shard))
    }

    /// Its shard, if its index is at this `position`, from 0, among `count`.
    pub(in crate::experiment) fn shard_at(self, position: u64, count: u64) -> SimResult<Shard> {
        let size = |number: u64| usize::try_from(number).unwrap_or(usize::MAX);
        Shard::new(size(position * self.ranks + self.rank + 1), size(count * self.ranks))
    }
}

/// All that Slurm says about the indices of a job array.
#[derive(Clone, Copy, PartialEq)]
pub(in crate::experiment) struct Array {
    pub(in crate::experiment) first: u64,
    pub(in crate::experiment) last: u64,
    pub(in crate::experiment) count: u64,
    /// The number after a colon, as in `0-6:2`. For a list such as `0,2,4,6` it is 1.
    pub(in crate::experiment) step: u64,
}

impl Array {
    pub(in crate::experiment) fn new(first: u64, last: u64, count: u64, step: u64) -> Option<Array> {
        let span = last.checked_sub(first)?;
        let is_possible = (1..=span + 1).contains(&count) && (count > 1 || span == 0) && step > 0;
        is_possible.then_some(Array { first, last, count, step })
    }

    /// Whether the indices go from the first to the last by the step.
    pub(in crate::experiment) fn is_range(self) -> bool {
        self.last - self.first == (self.count - 1) * self.step
    }

    pub(in crate::experiment) fn may_have(self, index: u64) -> bool {
        (self.first..=self.last).contains(&index) && (!self.is_range() || self.even_position(index).is_some())
    }

    /// Whether `part` may consist of indices of this array.
    pub(in crate::experiment) fn includes(self, part: Array) -> bool {
        part.count <= self.count && self.may_have(part.first) && self.may_have(part.last)
    }

    /// The position of `index`, from 0, if it fits an even spacing.
    pub(in crate::experiment) fn even_position(self, index: u64) -> Option<u64> {
        let (offset, span) = (index.checked_sub(self.first)?, (self.last - self.first).max(1));
        let scaled = offset * (self.count - 1);
        (index <= self.last && scaled.is_multiple_of(span)).then_some(scaled / span)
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

fn array_element(variable: Variables<'_>) -> SimResult<Option<(u64, Array)>> {
    let get = |suffix: &str| number(variable, &format!("SLURM_ARRAY_TASK_{suffix}"));
    let Some(index) = get("ID")? else { return Ok(None) };
    let (first, count) = get("MIN")?.zip(get("COUNT")?).ok_or_else(unknown_range)?;
    let step = get("STEP")?.unwrap_or(1).max(1);
    let last = get("MAX")?.unwrap_or(first + count.saturating_sub(1) * step);
    match Array::new(first, last, count, step) {
        Some(array) if (first..=last).contains(&index) => Ok(Some((index, array))),
        _ => Err(unknown_range()),
    }
}

fn unknown_range() -> SimError {
    refused("this job array's indices are not a known, even range; give each task its --shard K/N, with K from 1 to N")
}

/// This task's rank, from 0, and the number of tasks that were launched with it.
fn rank(variable: Variables<'_>, origin: Option<Origin>) -> SimResult<Option<(u64, u64)>> {
    let is_set = |name: &str| variable(name).is_some_and(|value| !value.is_empty());
    // A shell from `srun --pty` has the variables of task 0, yet what is typed there runs once. Whatever is started
    // from that shell inherits them all, so they alone cannot tell the shell from a later `srun` or `sbatch`.
    let runs_once = match origin {
        Some(Origin::Launched) => false,
        Some(Origin::BatchScript) => true,
        Some(Origin::Terminal) | None => is_set("SLURM_PTY_PORT") && number(variable, "SLURM_PROCID")? == Some(0),
    };
    // `srun --mpi=pmi2` sets the same two variables as MPICH's `mpiexec`, which also sets MPI_LOCALNRANKS.
    let pmi_is_sruns = !is_set("MPI_LOCALNRANKS")
        && variable("PMI_SIZE") == variable("SLURM_STEP_NUM_TASKS")
        && (origin == Some(Origin::BatchScript) || variable("PMI_RANK") == variable("SLURM_PROCID"));
    let launchers = [
        ("OMPI_COMM_WORLD_RANK", "OMPI_COMM_WORLD_SIZE", true),
        ("PMI_RANK", "PMI_SIZE", !(runs_once && pmi_is_sruns)),
        ("SLURM_PROCID", "SLURM_STEP_NUM_TASKS", !runs_once),
        // A job's batch script has these two as well. Only `srun` sets the step's size.
        ("SLURM_PROCID", "SLURM_NTASKS", !runs_once && !is_set("SLURM_JOB_ID")),
    ];
    for (rank_name, size_name, _) in launchers.into_iter().filter(|launcher| launcher.2) {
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
        shard_from(None, environment)
    }

    fn shard_from(origin: Option<Origin>, environment: &str) -> Result<String, String> {
        let environment = environment.replace('@', "SLURM_ARRAY_TASK_");
        let pairs: Vec<_> = environment.split_whitespace().filter_map(|pair| pair.split_once('=')).collect();
        let variable = |name: &str| pairs.iter().rfind(|pair| pair.0 == name).map(|pair| pair.1.into());
        let found = Task::new(&variable, origin).and_then(Task::shard);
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
            ("@ID=3 @MIN=1 @MAX=5 @COUNT=3 @STEP=1", "2/3"),
            ("@ID=3 @MIN=3 @MAX=3 @COUNT=1 @STEP=1", "none"),
        ] {
            assert_eq!(shard(environment).as_deref(), Ok(expected), "{environment}");
        }
    }

    #[test]
    fn a_batch_script_is_not_one_of_its_tasks() {
        assert_eq!(shard("SLURM_JOB_ID=7 SLURM_PROCID=0 SLURM_NTASKS=8").unwrap(), "none");
    }

    #[test]
    fn a_shell_is_no_task_but_what_it_launches_is() {
        let shell = "SLURM_JOB_ID=7 SLURM_PTY_PORT=36767 SLURM_PROCID=0 SLURM_NTASKS=4 SLURM_STEP_NUM_TASKS=4";
        for (origin, further, expected) in [
            (None, "", "none"),
            (Some(Origin::Terminal), "", "none"),
            (Some(Origin::Terminal), "PMI_RANK=0 PMI_SIZE=4", "none"),
            (Some(Origin::Terminal), "PMI_RANK=0 PMI_SIZE=4 MPI_LOCALNRANKS=4", "1/4"),
            (Some(Origin::Terminal), "PMI_RANK=0 PMI_SIZE=2", "1/2"),
            (Some(Origin::Terminal), "OMPI_COMM_WORLD_RANK=0 OMPI_COMM_WORLD_SIZE=4", "1/4"),
            (Some(Origin::Launched), "SLURM_STEP_NUM_TASKS=2", "1/2"),
            (None, "SLURM_PROCID=1 SLURM_STEP_NUM_TASKS=2", "2/2"),
            (Some(Origin::BatchScript), "PMI_RANK=2 PMI_SIZE=4", "none"),
            (Some(Origin::BatchScript), "@ID=1 @MIN=0 @MAX=2 @COUNT=3", "2/3"),
        ] {
            assert_eq!(shard_from(origin, &format!("{shell} {further}")).unwrap(), expected, "{origin:?} {further}");
        }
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
