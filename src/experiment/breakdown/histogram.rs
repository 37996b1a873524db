//! Observations that are rounded to three significant digits and counted.
//!
//! That takes at most 900 counts for each power of ten, however many observations there are. Histograms add up exactly
//! and in any order, and a quantile is off by at most 0.5%.

use std::collections::BTreeMap;

const PER_DECADE: i32 = 900;
/// Smaller values than this power of ten count as 0.
const LEAST_POWER: i32 = -300;

/// The count in each bucket. Buckets are numbered in the order of their values, and 0 has the value 0.
#[derive(Clone, Debug, Default)]
pub(super) struct Histogram(pub(super) BTreeMap<i32, u64>);

impl Histogram {
    pub(super) fn add(&mut self, value: f64) {
        *self.0.entry(bucket_of(value)).or_default() += 1;
    }

    pub(super) fn merge(&mut self, other: &Histogram) {
        for (&bucket, &count) in &other.0 {
            *self.0.entry(bucket).or_default() += count;
        }
    }

    pub(super) fn count(&self) -> u64 {
        self.0.values().sum()
    }

    /// The smallest rounded observation at or below which at least a `share` of them lie.
    pub(super) fn quantile(&self, share: f64) -> Option<f64> {
        let (all, mut up_to) = (self.count() as f64, 0);
        for (&bucket, &count) in &self.0 {
            up_to += count;
            if up_to as f64 / all >= share {
                return Some(value_of(bucket));
            }
        }
        None
    }
}

/// The least and the greatest value that is rounded to a bucket's.
pub(super) fn edges_of(bucket: i32) -> (f64, f64) {
    let edge =
        |side: i32| if bucket == 0 { 0.0 } else { value_of(bucket.saturating_add(side)).midpoint(value_of(bucket)) };
    (edge(-1), edge(1))
}

fn bucket_of(value: f64) -> i32 {
    let power = libm::log10(value.abs()).floor();
    if power < f64::from(LEAST_POWER) {
        return 0;
    }
    // 999.7 rounds to 1000, which has the number of the next decade's 100.
    let digits = (value.abs() / libm::exp10(power - 2.0)).round() as i32;
    ((power as i32 - LEAST_POWER) * PER_DECADE + digits - 99) * value.signum() as i32
}

pub(super) fn value_of(bucket: i32) -> f64 {
    let above_least = bucket.saturating_abs() - 1;
    let (power, digits) = (above_least / PER_DECADE + LEAST_POWER - 2, f64::from(above_least % PER_DECADE + 100));
    // Powers of ten are exact and their inverses are not, so this gives 0.3 and not a neighbour of it.
    let scale = libm::exp10(power.abs().into());
    f64::from(bucket.signum()) * if power < 0 { digits / scale } else { (digits * scale).min(f64::MAX) }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn a_value_is_rounded_to_three_digits_and_keeps_its_order() {
        let cases = [
            (-1e300, -1e300),
            (-12.34, -12.3),
            (-1e-310, 0.0),
            (0.0, 0.0),
            (0.1 + 0.2, 0.3),
            (99.94, 99.9),
            (99.96, 100.0),
            (832.6, 833.0),
            (1000.0_f64.next_down(), 1000.0),
            (1e15, 1e15),
            (f64::MAX, f64::MAX),
        ];
        for (value, rounded) in cases {
            let found = value_of(bucket_of(value));
            assert!(
                found == rounded || value.abs() > 1e20 && (found / rounded - 1.0).abs() < 1e-12,
                "{value}: {found}"
            );
        }
        assert!(cases.map(|(value, _)| bucket_of(value)).is_sorted());
    }

    #[test]
    fn its_size_depends_on_the_range_alone() {
        let mut histogram = Histogram::default();
        (10_000..100_000).for_each(|value| histogram.add(value.into()));
        assert_eq!((histogram.0.len(), histogram.quantile(0.9)), (901, Some(91_000.0)));
    }
}
