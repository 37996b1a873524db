//! Running stored replications again, to see that the model still gives what the folder holds.

use std::collections::BTreeMap;
use std::path::Path;

use super::journal::{RELEASE, Stored};
use super::pool::{Coordinator, Pool};
use super::refused;
use super::rows::{Job, Outcome, Rows};
use crate::error::{SimError, SimResult};
use crate::names::excerpt;

/// Settings cannot tell that the model's code or its data have changed. Running stored replications again can.
pub(super) fn find_change(pool: &mut Pool<'_>, stored: &Stored) -> SimResult<Option<Change>> {
    let mut check = Verification::new(stored);
    pool.run(Vec::new(), &mut check)?;
    Ok(check.change)
}

struct Verification<'a> {
    rows: &'a Rows,
    pending: Vec<Job>,
    other_releases: BTreeMap<Job, &'a str>,
    /// The first that was found.
    change: Option<Change>,
}

/// A stored replication that now turns out otherwise.
pub(super) struct Change {
    job: Job,
    how: String,
    other_release: Option<String>,
}

impl Verification<'_> {
    fn new(stored: &Stored) -> Verification<'_> {
        let witnesses = stored.witnesses();
        Verification {
            rows: &stored.rows,
            pending: witnesses.iter().map(|witness| witness.job).collect(),
            other_releases: witnesses
                .iter()
                .filter_map(|witness| Some((witness.job, witness.other_release?)))
                .collect(),
            change: None,
        }
    }
}

impl Coordinator for Verification<'_> {
    fn next(&mut self) -> Option<Job> {
        self.pending.pop()
    }

    fn finished(&mut self, job: Job, outcome: Outcome) -> SimResult {
        let other_release = self.other_releases.get(&job).copied();
        let agree = if other_release.is_some() { Rows::agree_across_releases } else { Rows::agree };
        let how = match outcome {
            Ok(figures) if agree(self.rows, job, &figures) => return Ok(()),
            Ok(_) => "gives other results".to_owned(),
            Err(message) => format!("fails ({message})"),
        };
        self.pending.clear();
        self.change.get_or_insert(Change { job, how, other_release: other_release.map(excerpt) });
        Ok(())
    }
}

impl Change {
    pub(super) fn refusal(&self, folder: &Path) -> SimError {
        let or_corrected = |release| format!(", or results of baton-sim {release} that {RELEASE} gives otherwise");
        refused(format!(
            "{} holds a study of another model, or of other data{}: replication {} of scenario {} now {}; choose \
             another folder",
            folder.display(),
            self.other_release.as_ref().map(or_corrected).unwrap_or_default(),
            self.job.replication + 1,
            self.job.scenario + 1,
            self.how,
        ))
    }
}
