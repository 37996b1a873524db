//! JavaSim's histograms.

use std::path::Path;

use super::buckets::{BucketRule, Buckets, Ranges};
use super::state::Class;
use super::{Bucket, Mean, MergePolicy, Variance};
use crate::atomic_file::write_atomically;
use crate::engine::misuse;
use crate::error::SimResult;
use crate::stats::subclass::extends;

/// A [`Variance`] that keeps a bucket for each distinct value. JavaSim's `PrecisionHistogram`.
///
/// Its memory grows with the number of distinct values; that of a [`Histogram`] or a [`SimpleHistogram`] does not. In
/// all of them, the inherited figures are those of the values themselves, not of the buckets.
#[derive(Clone, Debug)]
pub struct PrecisionHistogram(Variance);

extends!(PrecisionHistogram, Variance);

impl PrecisionHistogram {
    /// A histogram with no values.
    #[must_use]
    pub fn new() -> Self {
        Self::with_rule(BucketRule::Exact { quantile: None })
    }

    fn with_rule(rule: BucketRule) -> Self {
        Self(Variance(Mean::of_class(Class::Histogram(Buckets::new(rule)))))
    }

    fn with_buckets<R>(&self, action: impl FnOnce(&mut Buckets) -> R) -> R {
        self.with(|state| match &mut state.class {
            Class::Histogram(buckets) => action(buckets),
            _ => unreachable!("an object never changes its class"),
        })
    }

    /// The number of buckets.
    #[doc(alias = "numberOfBuckets")]
    #[must_use]
    pub fn number_of_buckets(&self) -> usize {
        self.with_buckets(|buckets| buckets.iter().len())
    }

    /// The number of entries in a bucket, counting from 0 for the lowest.
    ///
    /// # Errors
    /// If there are not that many buckets.
    #[doc(alias = "sizeByIndex")]
    #[track_caller]
    pub fn size_by_index(&self, index: usize) -> SimResult<u64> {
        self.refuse(self.with_buckets(|buckets| buckets.size_by_index(index)))
    }

    /// The number of entries in the bucket of that name; in a [`SimpleHistogram`], in the bucket that would take it.
    ///
    /// # Errors
    /// If there is no such bucket.
    #[doc(alias = "sizeByName")]
    #[track_caller]
    pub fn size_by_name(&self, name: f64) -> SimResult<u64> {
        self.refuse(self.with_buckets(|buckets| buckets.size_by_name(name)))
    }

    /// The buckets as (name, size), in ascending order.
    #[must_use]
    pub fn buckets(&self) -> Vec<(f64, u64)> {
        self.with_buckets(|buckets| buckets.iter().collect())
    }

    /// A copy of the buckets as a chain, from the lowest on.
    #[must_use]
    pub fn first_bucket(&self) -> Option<Bucket> {
        self.buckets().into_iter().rev().fold(None, |next, (name, size)| {
            let bucket = Bucket::with_size(name, size);
            bucket.set_cdr(next);
            Some(bucket)
        })
    }

    /// Writes a file for a plotting tool: a line for each bucket, with its name, a tab and its size.
    ///
    /// # Errors
    /// If the file cannot be written. An older one is then as it was.
    pub fn write(&self, path: impl AsRef<Path>) -> SimResult {
        let buckets = self.buckets();
        Ok(write_atomically(path.as_ref(), |file| {
            buckets.iter().try_for_each(|(name, size)| writeln!(file, "{name:?}\t{size}"))
        })?)
    }
}

impl Default for PrecisionHistogram {
    fn default() -> Self {
        Self::new()
    }
}

/// A histogram with a limit on its buckets. JavaSim's `Histogram`.
///
/// When it is full and meets a new value, it first merges its buckets in pairs, from the lowest. An odd one at the top
/// stays as it is.
#[derive(Clone, Debug)]
pub struct Histogram(PrecisionHistogram);

extends!(Histogram, PrecisionHistogram);

impl Histogram {
    /// A histogram of at most `size` buckets, merged by [`MergePolicy::Mean`]. A size below 2 is taken as 2.
    #[must_use]
    pub fn new(size: usize) -> Self {
        Self::with_policy(size, MergePolicy::default())
    }

    /// As [`new`](Self::new), with a choice of how to merge.
    #[must_use]
    pub fn with_policy(size: usize, policy: MergePolicy) -> Self {
        let most = (size as u64).clamp(2, i64::MAX.cast_unsigned());
        Self(PrecisionHistogram::with_rule(BucketRule::Merging { most, policy }))
    }
}

/// A histogram with buckets of equal width over a fixed range. JavaSim's `SimpleHistogram`.
///
/// A bucket is named after its lower edge and takes the values above that, up to and including its upper edge. The first
/// takes its lower edge too. A value that misses an edge only by rounding, as 0.1 + 0.2 misses 0.3, is on it. A value
/// outside the range is an error.
///
/// ```
/// use baton_sim::prelude::*;
///
/// let waits = SimpleHistogram::with_count(0.0, 6.0, 3)?;
/// for wait in [0.0, 2.0, 2.5, 6.0] {
///     waits.set_value(wait)?;
/// }
/// assert_eq!(waits.buckets(), [(0.0, 2), (2.0, 1), (4.0, 1)]);
/// waits.print();
/// # SimResult::Ok(())
/// ```
#[derive(Clone, Debug)]
pub struct SimpleHistogram(PrecisionHistogram);

extends!(SimpleHistogram, PrecisionHistogram);

impl SimpleHistogram {
    /// `count` buckets between `min` and `max`, which may come in either order.
    ///
    /// # Errors
    /// If the ends are equal or not finite, or there would be no buckets or over a million.
    #[track_caller]
    pub fn with_count(min: f64, max: f64, count: usize) -> SimResult<Self> {
        Self::over(min, max, (max - min).abs() / count as f64, count as u64)
    }

    /// As many buckets of `width` as it takes to reach from `min` to `max`, which may come in either order.
    ///
    /// # Errors
    /// As [`with_count`](Self::with_count), and unless `width` is positive and finite.
    #[track_caller]
    pub fn with_width(min: f64, max: f64, width: f64) -> SimResult<Self> {
        // 2.1 / 0.3 is rounded to more than 7.
        let count = (max - min).abs() / width;
        Self::over(min, max, width, (count - 1e-9 * count.min(100.0)).ceil() as u64)
    }

    #[track_caller]
    fn over(min: f64, max: f64, width: f64, count: u64) -> SimResult<Self> {
        let (min, max) = if min > max { (max, min) } else { (min, max) };
        match (Ranges { min, max, width, count }).check() {
            Ok(ranges) => Ok(Self(PrecisionHistogram::with_rule(BucketRule::Ranges(ranges)))),
            Err(reason) => Err(misuse(format!("cannot make a histogram: {reason}"))),
        }
    }

    /// The width of each bucket.
    #[doc(alias = "Width")]
    #[must_use]
    pub fn width(&self) -> f64 {
        match self.with_buckets(|buckets| buckets.rule()) {
            BucketRule::Ranges(ranges) => ranges.width,
            _ => unreachable!("an object never changes its class"),
        }
    }
}

/// A [`PrecisionHistogram`] that gives one quantile of its values, exactly. JavaSim's `Quantile`.
///
/// The default is the 0.95 quantile. A [`TallyStore`](crate::stats::TallyStore) gives any number of quantiles.
#[derive(Clone, Debug)]
pub struct Quantile(PrecisionHistogram);

extends!(Quantile, PrecisionHistogram);

impl Quantile {
    /// The value at or below which a share `q` of the values lie.
    ///
    /// # Errors
    /// Unless 0 < `q` ≤ 1.
    #[track_caller]
    pub fn new(q: f64) -> SimResult<Self> {
        if q > 0.0 && q <= 1.0 {
            Ok(Self::at(q))
        } else {
            Err(misuse(format!("a quantile needs a share above 0 and at most 1, not {q}")))
        }
    }

    fn at(q: f64) -> Self {
        Self(PrecisionHistogram::with_rule(BucketRule::Exact { quantile: Some(q) }))
    }

    /// The ⌈nq⌉th smallest of the n values, if there are any.
    #[doc(alias = "getValue")]
    #[must_use]
    pub fn get_value(&self) -> Option<f64> {
        let q = self.range();
        self.with_buckets(|buckets| buckets.quantile(q))
    }

    /// The share q.
    #[must_use]
    pub fn range(&self) -> f64 {
        match self.with_buckets(|buckets| buckets.rule()) {
            BucketRule::Exact { quantile: Some(q) } => q,
            _ => unreachable!("an object never changes its class"),
        }
    }
}

impl Default for Quantile {
    fn default() -> Self {
        Self::at(0.95)
    }
}
