//! Running stored replications again, to see that the model still gives what the folder holds.

use std::path::Path;

use super::journal::{RELEASE, Stored};
use super::pool::{Context, Dispatcher, Pool};
use super::refused;
use super::rows::{Job, Outcome, Rows};
use crate::error::{SimError, SimResult};
use crate::names::excerpt;

/// Settings cannot tell that the model's code or its data have changed. Running stored replications again can.
pub(super) fn find_change(pool: &mut Pool, context: Context<'_>, stored: &Stored) -> SimResult<Option<Change>> {
    let checks = stored.spot_checks();
    let mut verification =
        Verification { rows: &stored.rows, pending: checks.len(), checks, is_lenient: false, change: None };
    pool.run(context, Vec::new(), &mut verification)?;
    Ok(verification.change)
}

/// Runs all these stored replications again, whichever release has stored them.
#[cfg(feature = "analysis")]
pub(super) fn find_change_in(
    pool: &mut Pool,
    context: Context<'_>,
    rows: &Rows,
    jobs: &[Job],
) -> SimResult<Option<Change>> {
    let checks: Vec<_> = jobs.iter().rev().map(|&job| (job, None)).collect();
    let mut verification = Verification { rows, pending: checks.len(), checks, is_lenient: true, change: None };
    pool.run(context, Vec::new(), &mut verification)?;
    Ok(verification.change)
}

struct Verification<'a> {
    rows: &'a Rows,
    checks: Vec<(Job, Option<&'a str>)>,
    /// How many of them have not been started.
    pending: usize,
    /// All may differ as those of another release may.
    is_lenient: bool,
    /// The first that was found.
    change: Option<Change>,
}

/// A stored replication that now turns out otherwise.
pub(super) struct Change {
    job: Job,
    how: String,
    other_release: Option<String>,
}

impl Dispatcher for Verification<'_> {
    fn next(&mut self) -> Option<Job> {
        self.pending = self.pending.checked_sub(1)?;
        Some(self.checks[self.pending].0)
    }

    fn finished(&mut self, job: Job, outcome: Outcome) -> SimResult {
        // It is among the last that were started.
        let other_release = self.checks[self.pending..].iter().find(|check| check.0 == job).and_then(|check| check.1);
        let agree = if self.is_lenient || other_release.is_some() { Rows::agree_across_releases } else { Rows::agree };
        let how = match outcome {
            Ok(figures) if agree(self.rows, job, &figures) => return Ok(()),
            Ok(_) => "gives other results".to_owned(),
            Err(message) => format!("fails ({message})"),
        };
        self.pending = 0;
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
