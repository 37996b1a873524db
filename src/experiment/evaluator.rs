//! The evaluator: it is given a plan, and sees to it that each of the plan's replications has an outcome.
//!
//! The plan only says which replications are wanted. All else is here or in the [`Pool`]: the claim on the folder, the
//! check that the model still gives what is stored, the journal, the replications that the user skips, and those that
//! were running when an earlier run ended. The last wait until the others have finished, so that one that aborts or
//! never ends holds up no other.

use std::collections::BTreeSet;

use super::design::Design;
use super::folder::{Claim, Folder};
use super::journal::Stored;
use super::plan::Plan;
use super::pool::{Coordinator, Pool};
use super::rows::{Job, Outcome, Rows};
use super::running::{self, Interrupted, Running};
use super::verification::find_change;
use super::watcher::Watcher;
use super::{Shard, Study};
use crate::error::SimResult;

/// The failure of a replication that the user skips.
pub(super) const SKIPPED: &str = "it was skipped on request";
const BACKLOG: usize = 32;

pub(super) struct Evaluator<'a> {
    /// Before `claim`, so that its file is removed while the folder is still ours.
    pool: Pool<'a>,
    claim: Option<Claim>,
    stored: Stored,
    skipped: BTreeSet<Job>,
    earlier: Interrupted,
}

impl<'a> Evaluator<'a> {
    /// Claims `shard` in the study's folder, if it has one, and reads and checks what is there.
    pub(super) fn open(
        study: &'a Study,
        design: &'a Design,
        shard: Shard,
        watcher: &'a dyn Watcher,
    ) -> SimResult<Self> {
        let (workers, mut skipped) = (study.workers()?, study.skipped_jobs(design)?);
        skipped.retain(|&job| shard.owner(job, design.scenarios.len()) == shard);
        let (advice, folder) = (study.advice(design, watcher), study.out.as_deref().map(Folder));
        let (mut claim, mut stored, mut earlier) = (None, Stored::new(design), Interrupted::default());
        if let Some(folder) = folder {
            claim = Some(folder.claim(design, shard)?);
            stored = folder.read(design, shard)?;
            earlier = Interrupted::read(folder, design, shard, &stored)?;
        }
        if let Some(warning) = earlier.warning(advice) {
            watcher.warn(&warning);
        }
        let workers = earlier.most_jobs.map_or(workers, |most| workers.min(most));
        let running = Running::new(advice, workers, folder.map(|folder| running::path(folder, shard)), &earlier);
        let mut pool = Pool { study, design, workers, running, watcher };
        if let Some(folder) = folder {
            if let Some(change) = find_change(&mut pool, &stored)? {
                return Err(change.refusal(folder.0));
            }
            folder.raise(design)?;
        }
        // The cause may have been mended, or have been a lack of memory or threads.
        stored.rows.failures.clear();
        Ok(Evaluator { pool, claim, stored, skipped, earlier })
    }

    /// The outcomes so far.
    pub(super) fn rows(&self) -> &Rows {
        &self.stored.rows
    }

    /// Runs and stores replications until `plan` wants no more.
    pub(super) fn evaluate(&mut self, plan: &mut Plan<'_>) -> SimResult {
        let Evaluator { pool, claim, stored, skipped, earlier } = self;
        let (watcher, in_order) = (pool.watcher, pool.design.precision.is_some());
        watcher.progress(plan.progress);
        let mut run = Evaluation { plan, claim, stored, earlier, watcher, in_order, postponed: Vec::new() };
        for &job in skipped.iter() {
            if !run.stored.rows.finished(job) {
                run.finished(job, Err(SKIPPED.to_owned()))?;
            }
        }
        pool.run(Vec::new(), &mut run)?;
        let (alone, together) = run.postponed.iter().partition(|&job| earlier.suspects[job]);
        pool.run(together, &mut run)?;
        pool.run_alone(alone, &mut run)?;
        claim.iter_mut().try_for_each(Claim::sync)
    }

    /// All that is stored now, and the claim, which keeps others out while the caller writes the tables.
    pub(super) fn close(self) -> (Stored, Option<Claim>) {
        (self.stored, self.claim)
    }
}

/// One call of [`Evaluator::evaluate`], as the pool sees it.
struct Evaluation<'a, 'p> {
    plan: &'a mut Plan<'p>,
    claim: &'a mut Option<Claim>,
    stored: &'a mut Stored,
    earlier: &'a Interrupted,
    watcher: &'a dyn Watcher,
    /// A precision is judged in the order of the replications. None can come last then, and any that waits for a
    /// worker may turn out to be needless.
    in_order: bool,
    postponed: Vec<Job>,
}

impl Coordinator for Evaluation<'_, '_> {
    fn next(&mut self) -> Option<Job> {
        loop {
            let job = self.plan.next(&self.stored.rows)?;
            if self.in_order || !self.earlier.suspects.contains_key(&job) {
                return Some(job);
            }
            self.postponed.push(job);
        }
    }

    fn finished(&mut self, job: Job, outcome: Outcome) -> SimResult {
        if let Some(claim) = self.claim {
            claim.store(job, &outcome)?;
        }
        self.stored.add(job, outcome)?;
        self.plan.finished(job, &self.stored.rows)?;
        self.watcher.progress(self.plan.progress);
        Ok(())
    }

    fn backlog(&self) -> usize {
        if self.in_order { 0 } else { BACKLOG }
    }
}
