//! The sorted buckets of a histogram, and the rules by which values enter them.

use crate::ordered_map::OrderedMap;

/// The most buckets that may be made in advance. It keeps a slip in the width from taking all memory.
const MOST_RANGES: u64 = 1_000_000;
/// A value that is within this share of a bucket's width of an edge is on it: a wait of 100.4 − 100.1 is 0.3.
const EDGE_ROUNDING: f64 = 1e-10;

/// What a full [`Histogram`](super::Histogram) makes of two neighbouring buckets.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq, Hash)]
#[non_exhaustive]
pub enum MergePolicy {
    /// One bucket of both sizes, under the upper name.
    #[doc(alias = "ACCUMULATE")]
    Accumulate,
    /// One bucket of both sizes, under the mean of the names weighted by size.
    #[doc(alias = "MEAN")]
    #[default]
    Mean,
    /// The upper bucket; the entries of the lower are lost.
    #[doc(alias = "MAX")]
    Max,
    /// The lower bucket; the entries of the upper are lost.
    #[doc(alias = "MIN")]
    Min,
}

impl MergePolicy {
    fn merge(self, (low, low_size): (f64, u64), (high, high_size): (f64, u64)) -> (f64, u64) {
        let size = low_size + high_size;
        match self {
            Self::Accumulate => (high, size),
            Self::Mean => {
                let mean = (low * low_size as f64 + high * high_size as f64) / size as f64;
                (mean.max(low).min(high), size)
            }
            Self::Max => (high, high_size),
            Self::Min => (low, low_size),
        }
    }
}

#[derive(Clone, Copy, Debug)]
pub(super) enum BucketRule {
    /// A bucket for each distinct value. A `Quantile` keeps its probability here.
    Exact {
        quantile: Option<f64>,
    },
    Merging {
        most: u64,
        policy: MergePolicy,
    },
    Ranges(Ranges),
}

/// `count` buckets (name, name + width] from `min` on; the first includes `min`, and the last ends at `max`.
#[derive(Clone, Copy, Debug)]
pub(super) struct Ranges {
    pub(super) min: f64,
    pub(super) max: f64,
    pub(super) width: f64,
    pub(super) count: u64,
}

impl Ranges {
    pub(super) fn check(self) -> Result<Self, String> {
        let Self { min, max, width, count } = self;
        let span = max - min;
        if !(span > 0.0 && span.is_finite()) {
            Err(format!("the range needs two different finite ends, not {min} and {max}"))
        } else if !(width > 0.0 && width.is_finite()) {
            Err(format!("{min} to {max} cannot be cut into {count} buckets of width {width}"))
        } else if !(1..=MOST_RANGES).contains(&count) {
            Err(format!("there can be 1 to {MOST_RANGES} buckets, not {count}"))
        } else if (span / width - (count as f64 - 0.5)).abs() > 0.5 + 1e-6 {
            Err(format!("{count} buckets of width {width} do not fit {min} to {max}"))
        } else if (1..count).any(|index| self.name(index) <= self.name(index - 1)) {
            Err(format!("a width of {width} is lost in rounding between {min} and {max}"))
        } else {
            Ok(self)
        }
    }

    /// The lower edge of a bucket. Where that is a short decimal but for rounding, as 3 × 0.3 is 0.9, it is that
    /// decimal, so that a value on the edge falls where a reader expects.
    pub(super) fn name(&self, index: u64) -> f64 {
        let edge = self.min + index as f64 * self.width;
        let size = self.min.abs().max(self.max.abs());
        let scale = libm::exp10((11.0 - libm::log10(size).floor()).clamp(0.0, 22.0));
        let decimal = (edge * scale).round() / scale;
        if index > 0 && (decimal - edge).abs() <= 4.0 * f64::EPSILON * size { decimal } else { edge }
    }
}

/// Turns −0 into 0, so that both share a bucket.
fn key(value: f64) -> f64 {
    value + 0.0
}

#[derive(Clone, Debug)]
pub(super) struct Buckets {
    rule: BucketRule,
    sizes: OrderedMap<f64, u64>,
    /// The sizes in order, kept between changes so that a loop over the indices is linear.
    by_index: Option<Vec<u64>>,
}

impl Buckets {
    pub(super) fn new(rule: BucketRule) -> Self {
        match rule {
            BucketRule::Ranges(ranges) => Self::filled(rule, (0..ranges.count).map(|index| (ranges.name(index), 0))),
            BucketRule::Exact { .. } | BucketRule::Merging { .. } => Self::filled(rule, []),
        }
    }

    pub(super) fn filled(rule: BucketRule, buckets: impl IntoIterator<Item = (f64, u64)>) -> Self {
        let mut sizes = OrderedMap::new();
        for (name, size) in buckets {
            sizes.insert(key(name), size);
        }
        Self { rule, sizes, by_index: None }
    }

    pub(super) fn rule(&self) -> BucketRule {
        self.rule
    }

    pub(super) fn iter(&self) -> impl ExactSizeIterator<Item = (f64, u64)> {
        self.sizes.iter().map(|(name, &size)| (name, size))
    }

    pub(super) fn clear(&mut self) {
        *self = Self::new(self.rule);
    }

    pub(super) fn add(&mut self, value: f64) -> Result<(), String> {
        let name = self.key_for(value)?;
        if let BucketRule::Merging { most, policy } = self.rule
            && self.sizes.len() as u64 >= most
            && self.sizes.get(name).is_none()
        {
            let old: Vec<_> = self.iter().collect();
            let merged = old.chunks(2).map(|pair| pair.get(1).map_or(pair[0], |&high| policy.merge(pair[0], high)));
            *self = Self::filled(self.rule, merged);
        }
        *self.sizes.get_or_insert(name, 0) += 1;
        self.by_index = None;
        Ok(())
    }

    fn key_for(&self, value: f64) -> Result<f64, String> {
        let BucketRule::Ranges(Ranges { min, max, width, .. }) = self.rule else { return Ok(key(value)) };
        let rounding = EDGE_ROUNDING * width.min(max - min);
        if !(min - rounding..=max + rounding).contains(&value) {
            return Err(format!("{value} is outside its range, {min} to {max}"));
        }
        Ok(self.sizes.before(key(value - rounding)).map_or(key(min), |(name, _)| name))
    }

    pub(super) fn size_by_name(&self, name: f64) -> Result<u64, String> {
        self.sizes.get(self.key_for(name)?).copied().ok_or_else(|| format!("there is no bucket named {name}"))
    }

    pub(super) fn size_by_index(&mut self, index: usize) -> Result<u64, String> {
        let sizes = self.by_index.get_or_insert_with(|| self.sizes.iter().map(|(_, &size)| size).collect());
        sizes.get(index).copied().ok_or_else(|| format!("there is no bucket {index} among its {}", sizes.len()))
    }

    /// The ⌈nq⌉th smallest value.
    pub(super) fn quantile(&self, q: f64) -> Option<f64> {
        // 100 × 0.07 is rounded to more than 7.
        let rank = self.iter().map(|(_, size)| size).sum::<u64>() as f64 * q * (1.0 - 4.0 * f64::EPSILON);
        let mut seen = 0;
        self.iter().find_map(|(name, size)| {
            seen += size;
            (seen as f64 >= rank).then_some(name)
        })
    }
}
