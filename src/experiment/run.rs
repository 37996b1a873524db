//! The ways to run a study: whole, as one shard, or one replication alone.

use std::path::Path;

use super::folder::Claim;
use super::plan::Plan;
use super::pool::Context;
use super::reporter::{Quiet, Reporter};
use super::runner::Runner;
use super::{Results, Shard, Study, refused};
use crate::error::SimResult;

impl Study {
    /// Runs every replication that the [`out`](Self::out) folder does not hold yet, and writes the results there.
    ///
    /// A replication that fails does not stop the others: see [`Results::failures`] and [`Results::check`].
    ///
    /// # Errors
    /// If a setting or the scenario table is wrong, or the folder cannot be written, is in use, or holds a study with
    /// other settings or another model. Only more replications, a finer precision or further scenarios go on from an
    /// earlier study.
    pub fn run(&self) -> SimResult<Results> {
        self.run_reporting(&Quiet)
    }

    /// Runs one shard of the study into the [`out`](Self::out) folder, which all the shards share.
    ///
    /// # Errors
    /// As [`run`](Self::run); if there is no folder, or a precision is set; and, once the whole shard is stored, if
    /// any of its replications failed.
    pub fn run_shard(&self, shard: Shard) -> SimResult {
        self.run_shard_reporting(shard, &Quiet)?.check()
    }

    /// Runs one replication alone on the calling thread, as a debugger likes it, and returns its outputs. Both
    /// numbers are from 1. Nothing is stored.
    ///
    /// # Errors
    /// The replication's own error, or that there is no such scenario or replication.
    #[inline]
    pub fn rerun(&self, scenario: usize, replication: usize) -> SimResult<Vec<(String, Option<f64>)>> {
        let design = self.design()?;
        let figures = self.figures(&design, design.job(scenario, replication).map_err(refused)?)?;
        let values = figures.values.into_iter().map(|value| Some(value).filter(|value| !value.is_nan()));
        Ok(figures.names.into_iter().zip(values).collect())
    }

    pub(super) fn run_reporting(&self, reporter: &dyn Reporter) -> SimResult<Results> {
        let (results, _claim) = self.work(Shard::WHOLE, reporter)?;
        if let Some(folder) = &self.out {
            results.write(folder, self.byte_order_mark)?;
            #[cfg(feature = "analysis")]
            self.write_event_log(&results, super::event_log::Builds::ThisOne, reporter)?;
        }
        Ok(results)
    }

    /// Of these results, only the failures and the caveats mean anything.
    pub(super) fn run_shard_reporting(&self, shard: Shard, reporter: &dyn Reporter) -> SimResult<Results> {
        self.folder(&format!("shard {shard}"))?;
        if self.settings.precision.is_some() && shard != Shard::WHOLE {
            return Err(refused(
                "a shard sees too few replications to judge a precision; find the number with a short study, and \
                 ask the shards for that many",
            ));
        }
        Ok(self.work(shard, reporter)?.0)
    }

    pub(super) fn folder(&self, user: &str) -> SimResult<&Path> {
        self.out.as_deref().ok_or_else(|| refused(format!("{user} needs the study's folder; name it with `out`")))
    }

    pub(super) fn work(&self, shard: Shard, reporter: &dyn Reporter) -> SimResult<(Results, Option<Claim>)> {
        let design = self.design()?;
        let mut runner = Runner::open(self, &design, &mut design.clone(), shard, reporter)?;
        let mut plan = Plan::new(&design, shard, &runner.stored.rows)?;
        reporter.progress(plan.progress);
        let study = self;
        #[cfg(feature = "analysis")]
        let study = &*study.recording()?;
        runner.run(Context { study, design: &design, reporter }, &mut plan)?;
        let (stored, claim) = runner.close()?;
        let (ends, caveat) = (plan.ends(), stored.mixed_builds());
        let mut results = Results::new(self, design, stored.rows, ends);
        results.caveats.extend(caveat);
        Ok((results, claim))
    }
}
