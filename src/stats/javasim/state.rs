//! The one state behind all of JavaSim's statistics classes.

use super::buckets::{BucketRule, Buckets};
use crate::kernel::Measure;
use crate::stats::{Level, Moments, Summary, Timestamp};

#[derive(Clone, Debug)]
pub(super) struct State {
    pub(super) moments: Moments,
    pub(super) class: Class,
}

/// The most derived class, with what it adds to the moments.
#[derive(Clone, Debug)]
pub(super) enum Class {
    Mean,
    Variance,
    /// The level starts with the first value.
    TimeVariance(Option<Level>),
    Histogram(Buckets),
}

impl Class {
    pub(super) fn kind(&self) -> &'static str {
        match self {
            Self::Mean => "mean",
            Self::Variance => "variance",
            Self::TimeVariance(_) => "time variance",
            Self::Histogram(_) => "histogram",
        }
    }
}

impl State {
    /// Records a finite value, or says why not and changes nothing.
    pub(super) fn add(&mut self, now: Timestamp, value: f64) -> Result<(), String> {
        match &mut self.class {
            Class::Mean | Class::Variance => {}
            Class::TimeVariance(level) => level.get_or_insert_with(|| Level::new(now, value)).set(now, value),
            Class::Histogram(buckets) => buckets.add(value)?,
        }
        self.moments.add(value);
        Ok(())
    }

    /// Forgets the values. With a time, a level goes on from there; without, it goes too.
    pub(super) fn forget(&mut self, keep_level_from: Option<Timestamp>) {
        self.moments = Moments::new();
        match (&mut self.class, keep_level_from) {
            (Class::TimeVariance(Some(level)), Some(now)) => level.restart(now),
            (Class::TimeVariance(level), _) => *level = None,
            (Class::Histogram(buckets), _) => buckets.clear(),
            (Class::Mean | Class::Variance, _) => {}
        }
    }

    pub(super) fn time_average(&self, now: Timestamp) -> Option<f64> {
        let Class::TimeVariance(level) = &self.class else { return None };
        level.as_ref()?.until(now).mean()
    }

    pub(super) fn summary(&self, now: Timestamp) -> Summary {
        let summary = Summary::new(self.class.kind()).tally(Measure::Value, &self.moments);
        match &self.class {
            // A mean restored from JavaSim's file knows nothing of its spread.
            Class::Mean => summary.without_deviation(),
            Class::Variance => summary,
            Class::TimeVariance(_) => summary.average(Measure::TimeAverage, self.time_average(now)),
            Class::Histogram(buckets) => {
                let (summary, width) = match buckets.rule() {
                    BucketRule::Exact { quantile: Some(q) } => {
                        (summary.average(Measure::Quantile, buckets.quantile(q)), None)
                    }
                    BucketRule::Ranges(ranges) => (summary, Some(ranges.width)),
                    BucketRule::Exact { .. } | BucketRule::Merging { .. } => (summary, None),
                };
                summary.with_buckets(buckets.iter().collect(), width)
            }
        }
    }
}
