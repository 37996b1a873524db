//! How Slurm came to start this program. Its variables do not say, since later jobs and steps inherit them.

use std::fs;
use std::path::Path;

#[derive(Clone, Copy, Debug, PartialEq)]
pub(super) enum Origin {
    /// `srun` started it, or a script that runs it, once for each task.
    Launched,
    /// It was started from a task that has a terminal, such as a shell.
    Terminal,
    /// It was started by a job's batch script, without `srun`.
    BatchScript,
}

impl Origin {
    /// Looks up in `proc` the process that Slurm started as the `task`. `None` if that cannot be seen.
    pub(super) fn of(task: u32, own: u32, proc: &Path) -> Option<Origin> {
        let stat = fs::read_to_string(proc.join(format!("{task}/stat"))).ok()?;
        // After the name come the state, the parent, the group, the session and the terminal.
        let fields: Vec<&str> = stat.rsplit_once(')')?.1.split_whitespace().collect();
        // The parent calls itself `slurmstepd: [JOB.STEP]`.
        let parent = fs::read_to_string(proc.join(fields.get(1)?).join("cmdline")).unwrap_or_default();
        Some(if parent.contains(".batch]") {
            Origin::BatchScript
        } else if task == own || *fields.get(4)? == "0" {
            Origin::Launched
        } else {
            Origin::Terminal
        })
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn the_tasks_process_shows_the_origin() {
        let proc = tempfile::tempdir().unwrap();
        for (id, file, text) in [
            (10, "cmdline", "slurmstepd: [27.0]\0\0"),
            (11, "stat", "11 (bash) S 10 11 11 34817 11"),
            (12, "stat", "12 (my (2) study) S 10 12 10 0 -1"),
            (20, "cmdline", "slurmstepd: [28.batch]\0"),
            (21, "stat", "21 (slurm_script) S 20 21 20 0 -1"),
        ] {
            let folder = proc.path().join(id.to_string());
            fs::create_dir(&folder).unwrap();
            fs::write(folder.join(file), text).unwrap();
        }
        let origin = |task, own| Origin::of(task, own, proc.path());
        assert_eq!(origin(11, 99), Some(Origin::Terminal));
        assert_eq!([origin(11, 11), origin(12, 99)], [Some(Origin::Launched); 2]);
        assert_eq!([origin(21, 21), origin(21, 99)], [Some(Origin::BatchScript); 2]);
        assert_eq!(origin(30, 99), None);
    }
}
