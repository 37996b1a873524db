//! The ways to run a study: whole, as one shard, by merging shards, or one replication alone.

use std::collections::BTreeMap;
use std::num::NonZero;
use std::path::Path;

use super::design::Design;
use super::folder::{Claim, Folder};
use super::journal::Stored;
use super::plan::{Plan, Progress};
use super::pool::{self, Coordinator};
use super::rows::{Job, Outcome, Rows};
use super::verification::{Change, Verification};
use super::{Results, Shard, Study, names, refused};
use crate::error::SimResult;

const MAX_JOBS: usize = 4096;
/// Jobs that wait for each worker, so that none is idle while the calling thread wakes up.
const BACKLOG: usize = 32;

/// Told of the progress once before the first replication, and after each.
pub(super) type Watcher<'a> = &'a mut dyn FnMut(Progress);

impl Study {
    /// Runs every replication that the [`out`](Self::out) folder does not hold yet, and writes the results there.
    ///
    /// A replication that fails does not stop the others: see [`Results::failures`] and [`Results::check`].
    ///
    /// # Errors
    /// If a setting or the scenario table is wrong, or the folder cannot be written, is in use, or holds a study with
    /// other settings or another model. Only more replications, or a finer precision, go on from an earlier study.
    pub fn run(&self) -> SimResult<Results> {
        self.run_watched(&mut |_| {})
    }

    /// Runs one shard of the study into the [`out`](Self::out) folder, which all the shards share.
    ///
    /// # Errors
    /// As [`run`](Self::run); if there is no folder, or a precision is set; and, once the whole shard is stored, if
    /// any of its replications failed.
    pub fn run_shard(&self, shard: Shard) -> SimResult {
        self.run_shard_watched(shard, &mut |_| {})?.check()
    }

    /// Joins the shards in the [`out`](Self::out) folder, and writes the files that one run would have written.
    ///
    /// # Errors
    /// If the folder holds another study, or shards are missing or unfinished: the message names them.
    pub fn merge(&self) -> SimResult<Results> {
        let (design, path) = (self.design()?, self.folder("merging")?);
        let folder = Folder(path);
        if folder.agreeing(&design)?.is_none() {
            return Err(refused(format!("{} holds no study to merge", path.display())));
        }
        let stored = folder.read(&design, Shard::WHOLE)?;
        let mut plan = Plan::new(&design, Shard::WHOLE, &stored.rows)?;
        if let Some(first) = plan.next(&stored.rows) {
            let lacking = std::iter::once(first).chain(std::iter::from_fn(|| plan.next(&stored.rows)));
            return Err(refused(format!("cannot merge {}: {}", path.display(), unfinished(folder, &design, lacking)?)));
        }
        // Shards from one build agree with each other, so merging them needs no time to run the model.
        let change = if stored.builds() > 1 { self.change(&design, &stored)? } else { None };
        // What other releases have stored must open even where this one has corrected it.
        if let Some(change) = change.as_ref().filter(|_| stored.has_results_of_this_release()) {
            return Err(change.refusal(path));
        }
        let extents = plan.extents();
        let mut results = Results::new(self, design, stored.rows, extents);
        results.unconfirmed = change.is_some();
        results.write(path)?;
        Ok(results)
    }

    /// Runs one replication alone on the calling thread, as a debugger likes it, and returns its outputs. Both
    /// numbers are from 1. Nothing is stored.
    ///
    /// # Errors
    /// The replication's own error, or that there is no such scenario or replication.
    pub fn rerun(&self, scenario: usize, replication: usize) -> SimResult<Vec<(String, Option<f64>)>> {
        let design = self.design()?;
        let figures = self.figures(&design, design.job(scenario, replication).map_err(refused)?)?;
        let values = figures.values.into_iter().map(|value| Some(value).filter(|value| !value.is_nan()));
        Ok(figures.names.into_iter().zip(values).collect())
    }

    pub(super) fn run_watched(&self, watcher: Watcher<'_>) -> SimResult<Results> {
        let (results, _claim) = self.work(Shard::WHOLE, watcher)?;
        if let Some(folder) = &self.out {
            results.write(folder)?;
        }
        Ok(results)
    }

    /// Of these results, only the failures mean anything.
    pub(super) fn run_shard_watched(&self, shard: Shard, watcher: Watcher<'_>) -> SimResult<Results> {
        self.folder(&format!("shard {shard}"))?;
        if self.settings.precision.is_some() && shard != Shard::WHOLE {
            return Err(refused(
                "a shard sees too few replications to judge a precision; find the number with a short study, and \
                 ask the shards for that many",
            ));
        }
        Ok(self.work(shard, watcher)?.0)
    }

    fn folder(&self, user: &str) -> SimResult<&Path> {
        self.out.as_deref().ok_or_else(|| refused(format!("{user} needs the study's folder; name it with `out`")))
    }

    fn workers(&self) -> SimResult<usize> {
        match self.jobs {
            Some(jobs @ 1..=MAX_JOBS) => Ok(jobs),
            Some(jobs) => Err(refused(format!("the number of jobs is {jobs}; it must be from 1 to {MAX_JOBS}"))),
            None => Ok(std::thread::available_parallelism().map_or(1, NonZero::get)),
        }
    }

    fn work(&self, shard: Shard, watcher: Watcher<'_>) -> SimResult<(Results, Option<Claim>)> {
        let (design, workers) = (self.design()?, self.workers()?);
        let (mut claim, mut rows) = (None, Rows::new(design.scenarios.len()));
        if let Some(path) = &self.out {
            claim = Some(Folder(path).claim(&design, shard)?);
            let stored = Folder(path).read(&design, shard)?;
            if let Some(change) = self.change(&design, &stored)? {
                return Err(change.refusal(path));
            }
            Folder(path).raise(&design)?;
            rows = stored.rows;
            // The cause may have been mended, or have been a lack of memory or threads.
            rows.failures.clear();
        }
        let plan = Plan::new(&design, shard, &rows)?;
        watcher(plan.progress);
        let mut sitting = Sitting { plan, rows, claim, watcher };
        // Under a precision, any waiting job may turn out to be needless.
        let backlog = if design.precision.is_some() { 0 } else { BACKLOG * workers };
        pool::run(workers, backlog, &|job| self.outcome(&design, job), &mut sitting)?;
        let Sitting { plan, rows, mut claim, .. } = sitting;
        claim.iter_mut().try_for_each(Claim::sync)?;
        let extents = plan.extents();
        Ok((Results::new(self, design, rows, extents), claim))
    }

    /// Settings cannot tell that the model's code or its data have changed. Running stored replications again can.
    fn change(&self, design: &Design, stored: &Stored) -> SimResult<Option<Change>> {
        let mut check = Verification::new(stored);
        pool::run(self.workers()?, 0, &|job| self.outcome(design, job), &mut check)?;
        Ok(check.change)
    }
}

/// One program's time at a study.
struct Sitting<'a, 'w> {
    plan: Plan<'a>,
    rows: Rows,
    claim: Option<Claim>,
    watcher: Watcher<'w>,
}

impl Coordinator for Sitting<'_, '_> {
    fn next(&mut self) -> Option<Job> {
        self.plan.next(&self.rows)
    }

    fn finished(&mut self, job: Job, outcome: Outcome) -> SimResult {
        if let Some(claim) = &mut self.claim {
            claim.store(job, &outcome)?;
        }
        self.rows.insert(job, outcome)?;
        self.plan.finished(job, &self.rows)?;
        (self.watcher)(self.plan.progress);
        Ok(())
    }
}

/// Names the shards to which the `lacking` replications belong.
fn unfinished(folder: Folder<'_>, design: &Design, lacking: impl Iterator<Item = Job>) -> SimResult<String> {
    let started = folder.shards()?;
    let Some(&split) = started.last().filter(|&&shard| shard != Shard::WHOLE && design.precision.is_none()) else {
        return Ok("the study is unfinished; run its command again".to_owned());
    };
    let mut counts = BTreeMap::new();
    for job in lacking {
        *counts.entry(split.owner(job, design.scenarios.len())).or_insert(0_usize) += 1;
    }
    let describe = |(shard, count): (Shard, usize)| match started.binary_search(&shard) {
        Err(_) => format!("shard {shard} is missing"),
        Ok(_) => format!("shard {shard} is unfinished (it has {count} to go)"),
    };
    let indices = folder.resubmission(&Vec::from_iter(counts.keys().copied()))?;
    Ok(format!("{}; run those, or wait for them{indices}", names::list(counts.into_iter().map(describe))))
}
