//! The ways to run a study: whole, as one shard, by merging shards, or one replication alone.

use std::collections::{BTreeMap, BTreeSet};
use std::num::NonZero;
use std::path::Path;

use super::design::Design;
use super::folder::{Claim, Folder};
use super::journal::Stored;
use super::plan::Plan;
use super::pool::{Coordinator, Pool};
use super::rows::{Job, Outcome, Rows};
use super::running::{self, Interrupted, Running};
use super::verification::{Change, Verification};
use super::watcher::{Advice, Quiet, Watcher};
use super::{Results, Shard, Study, names, refused};
use crate::error::SimResult;

const MAX_JOBS: usize = 4096;
const BACKLOG: usize = 32;
/// The failures of replications that have not run.
const SKIPPED: &str = "it was skipped on request";
const UNFINISHED: &str = "it had not finished when a partial merge was asked for";

impl Study {
    /// Runs every replication that the [`out`](Self::out) folder does not hold yet, and writes the results there.
    ///
    /// A replication that fails does not stop the others: see [`Results::failures`] and [`Results::check`].
    ///
    /// # Errors
    /// If a setting or the scenario table is wrong, or the folder cannot be written, is in use, or holds a study with
    /// other settings or another model. Only more replications, or a finer precision, go on from an earlier study.
    pub fn run(&self) -> SimResult<Results> {
        self.run_watched(&Quiet)
    }

    /// Runs one shard of the study into the [`out`](Self::out) folder, which all the shards share.
    ///
    /// # Errors
    /// As [`run`](Self::run); if there is no folder, or a precision is set; and, once the whole shard is stored, if
    /// any of its replications failed.
    pub fn run_shard(&self, shard: Shard) -> SimResult {
        self.run_shard_watched(shard, &Quiet)?.check()
    }

    /// Joins the shards in the [`out`](Self::out) folder, and writes the files that one run would have written.
    ///
    /// # Errors
    /// If the folder holds another study, or shards are missing or unfinished: the message names them.
    pub fn merge(&self) -> SimResult<Results> {
        self.merge_watched(false, &Quiet)
    }

    /// As [`merge`](Self::merge), for a study that is unfinished or still running. A replication that has not finished
    /// counts as failed, so every table says what it lacks. A later [`run`](Self::run) still goes on with those.
    ///
    /// # Errors
    /// If the folder holds no study, or another one.
    pub fn merge_partial(&self) -> SimResult<Results> {
        self.merge_watched(true, &Quiet)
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

    pub(super) fn merge_watched(&self, partial: bool, watcher: &dyn Watcher) -> SimResult<Results> {
        let (design, path) = (self.design()?, self.folder("merging")?);
        let folder = Folder(path);
        if folder.agreeing(&design)?.is_none() {
            return Err(refused(format!("{} holds no study to merge", path.display())));
        }
        let mut stored = folder.read(&design, Shard::WHOLE)?;
        for job in self.skipped_jobs(&design)? {
            stored.rows.insert(job, Err(SKIPPED.to_owned()))?;
        }
        let ends = if partial { fail_unfinished(&design, &mut stored)? } else { Vec::new() };
        let advice = self.advice(&design, watcher);
        let mut plan = Plan::new(&design, Shard::WHOLE, &stored.rows)?;
        if !partial && let Some(first) = plan.next(&stored.rows) {
            let lacking = std::iter::once(first).chain(std::iter::from_fn(|| plan.next(&stored.rows)));
            let mut why = unfinished(folder, &design, lacking)? + "\n";
            let mut running = Interrupted::read(folder, &design, Shard::WHOLE, &stored)?.running;
            running.retain(|&job| !stored.rows.finished(job));
            if !running.is_empty() {
                why += &format!("it is running, or was stopped while it was running\n{}", advice.lines(&running));
            }
            return Err(refused(format!("cannot merge {}: {why}{}", path.display(), advice.without())));
        }
        let mut change = None;
        // Shards from one build agree with each other, so merging them needs no time to run the model.
        if stored.builds() > 1 {
            let workers = self.workers()?;
            let running = Running::new(advice, workers, None, &Interrupted::default());
            change = find_change(&mut Pool { study: self, design: &design, workers, running, watcher }, &stored)?;
        }
        // What other releases have stored must open even where this one has corrected it.
        if let Some(change) = change.as_ref().filter(|_| stored.has_results_of_this_release()) {
            return Err(change.refusal(path));
        }
        let mut extents = plan.extents();
        for (extent, end) in extents.iter_mut().zip(ends) {
            extent.replications = extent.replications.min(end);
        }
        let caveat = stored.mixed_builds(0).filter(|_| change.is_none());
        let mut results = Results::new(self, design, stored.rows, extents);
        results.unconfirmed = change.is_some();
        results.caveats.extend(caveat);
        results.write(path, self.byte_order_mark)?;
        Ok(results)
    }

    pub(super) fn run_watched(&self, watcher: &dyn Watcher) -> SimResult<Results> {
        let (results, _claim) = self.work(Shard::WHOLE, watcher)?;
        if let Some(folder) = &self.out {
            results.write(folder, self.byte_order_mark)?;
        }
        Ok(results)
    }

    /// Of these results, only the failures and the caveats mean anything.
    pub(super) fn run_shard_watched(&self, shard: Shard, watcher: &dyn Watcher) -> SimResult<Results> {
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

    fn advice<'a>(&self, design: &'a Design, watcher: &'a dyn Watcher) -> Advice<'a> {
        Advice { design, command: watcher.command(), has_folder: self.out.is_some() }
    }

    fn skipped_jobs(&self, design: &Design) -> SimResult<BTreeSet<Job>> {
        let mut jobs = BTreeSet::new();
        for &(scenario, replication) in &self.skipped {
            if replication > design.limit() {
                let limit = design.limit();
                return Err(refused(format!(
                    "there is no replication {replication} to skip; they go from 1 to {limit}"
                )));
            }
            for scenario in scenario.map_or(1..=design.scenarios.len(), |only| only..=only) {
                jobs.insert(design.job(scenario, replication).map_err(refused)?);
            }
        }
        Ok(jobs)
    }

    fn work(&self, shard: Shard, watcher: &dyn Watcher) -> SimResult<(Results, Option<Claim>)> {
        let (design, workers) = (self.design()?, self.workers()?);
        let (advice, skipped) = (self.advice(&design, watcher), self.skipped_jobs(&design)?);
        let folder = self.out.as_deref().map(Folder);
        let (mut claim, mut stored, mut earlier) = (None, Stored::new(&design), Interrupted::default());
        if let Some(folder) = folder {
            claim = Some(folder.claim(&design, shard)?);
            stored = folder.read(&design, shard)?;
            earlier = Interrupted::read(folder, &design, shard, &stored)?;
        }
        if let Some(warning) = earlier.warning(advice) {
            watcher.warn(&warning);
        }
        let workers = earlier.most_jobs.map_or(workers, |most| workers.min(most));
        let running = Running::new(advice, workers, folder.map(|folder| running::path(folder, shard)), &earlier);
        let mut pool = Pool { study: self, design: &design, workers, running, watcher };
        if let Some(folder) = folder {
            if let Some(change) = find_change(&mut pool, &stored)? {
                return Err(change.refusal(folder.0));
            }
            folder.raise(&design)?;
        }
        let mut rows = std::mem::take(&mut stored.rows);
        // The cause may have been mended, or have been a lack of memory or threads.
        rows.failures.clear();
        let plan = Plan::new(&design, shard, &rows)?;
        watcher.progress(plan.progress);
        // A precision is judged in the order of the replications, and any that waits may turn out to be needless.
        let (postponed, backlog) = match design.precision {
            Some(_) => (BTreeMap::new(), 0),
            None => (earlier.suspects, BACKLOG),
        };
        let mut run = Run { plan, rows, claim, watcher, postponed, backlog, successes: 0 };
        let own = skipped.into_iter().filter(|&job| shard.owner(job, design.scenarios.len()) == shard);
        run.complete(pool, own.collect())?;
        let Run { plan, rows, mut claim, successes, .. } = run;
        claim.iter_mut().try_for_each(Claim::sync)?;
        let extents = plan.extents();
        let mut results = Results::new(self, design, rows, extents);
        results.caveats.extend(stored.mixed_builds(successes));
        Ok((results, claim))
    }
}

/// Settings cannot tell that the model's code or its data have changed. Running stored replications again can.
fn find_change(pool: &mut Pool<'_>, stored: &Stored) -> SimResult<Option<Change>> {
    let mut check = Verification::new(stored);
    pool.run(Vec::new(), &mut check)?;
    Ok(check.change)
}

/// One program's work on a study.
struct Run<'a> {
    plan: Plan<'a>,
    rows: Rows,
    claim: Option<Claim>,
    watcher: &'a dyn Watcher,
    /// Those that were running when an earlier run ended, and whether they must run alone. They come last, so that one
    /// that aborts or never ends holds up no other.
    postponed: BTreeMap<Job, bool>,
    backlog: usize,
    successes: usize,
}

impl Run<'_> {
    /// Takes the pool, so that its file is gone before the claim is given up.
    fn complete(&mut self, mut pool: Pool<'_>, skipped: Vec<Job>) -> SimResult {
        for job in skipped {
            if !self.rows.succeeded(job) {
                self.postponed.remove(&job);
                self.finished(job, Err(SKIPPED.to_owned()))?;
            }
        }
        pool.run(Vec::new(), self)?;
        pool.run(self.postponed(false), self)?;
        pool.run_alone(self.postponed(true), self)?;
        Ok(())
    }

    fn postponed(&self, alone: bool) -> Vec<Job> {
        self.postponed.iter().filter(|(_, must)| **must == alone).map(|(job, _)| *job).collect()
    }
}

impl Coordinator for Run<'_> {
    fn next(&mut self) -> Option<Job> {
        loop {
            let job = self.plan.next(&self.rows)?;
            if !self.postponed.contains_key(&job) {
                return Some(job);
            }
        }
    }

    fn finished(&mut self, job: Job, outcome: Outcome) -> SimResult {
        if let Some(claim) = &mut self.claim {
            claim.store(job, &outcome)?;
        }
        self.successes += usize::from(outcome.is_ok());
        self.rows.insert(job, outcome)?;
        self.plan.finished(job, &self.rows)?;
        self.watcher.progress(self.plan.progress);
        Ok(())
    }

    fn backlog(&self) -> usize {
        self.backlog
    }
}

/// Counts what has not finished as failed, and returns each scenario's number of replications. Under a precision, that
/// is as far as the scenario has come.
fn fail_unfinished(design: &Design, stored: &mut Stored) -> SimResult<Vec<usize>> {
    let mut ends = Vec::new();
    for (scenario, &reached) in stored.reached.iter().enumerate() {
        let end = reached.max(design.replications).next_multiple_of(design.group());
        for job in (0..end).map(|replication| Job { scenario, replication }) {
            if !stored.rows.finished(job) {
                stored.rows.insert(job, Err(UNFINISHED.to_owned()))?;
            }
        }
        ends.push(end);
    }
    Ok(ends)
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
