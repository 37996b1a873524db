//! A histogram that finds its own range, in bounded memory.

use std::collections::BTreeMap;

const MOST_BINS: i64 = 64;

/// Bins of one width, which is a power of two. When the values spread over too many, neighbours are joined.
#[derive(Clone, Debug)]
pub(super) struct Bins {
    width: f64,
    counts: BTreeMap<i64, u64>,
    all_whole: bool,
}

/// From, to and count.
pub(super) type Bar = (f64, f64, u64);

impl Default for Bins {
    fn default() -> Bins {
        Bins { width: f64::MIN_POSITIVE, counts: BTreeMap::new(), all_whole: true }
    }
}

impl Bins {
    pub(super) fn add(&mut self, value: f64, count: u64) {
        if !value.is_finite() {
            return;
        }
        self.all_whole &= value.fract() == 0.0;
        while (value / self.width).abs() > 1e15 {
            self.coarsen();
        }
        *self.counts.entry((value / self.width).floor() as i64).or_default() += count;
        while self.spread() >= MOST_BINS {
            self.coarsen();
        }
    }

    fn spread(&self) -> i64 {
        self.counts.last_key_value().zip(self.counts.first_key_value()).map_or(0, |(last, first)| last.0 - first.0)
    }

    fn coarsen(&mut self) {
        self.width *= 2.0;
        for (bin, count) in std::mem::take(&mut self.counts) {
            *self.counts.entry(bin.div_euclid(2)).or_default() += count;
        }
    }

    /// Few values get wide bars, since narrow ones would show only noise. A whole number gets a bar around itself.
    pub(super) fn bars(&self) -> Vec<Bar> {
        let mut bins = self.clone();
        let most = (2.0 * (self.counts.values().sum::<u64>() as f64).sqrt()).max(16.0);
        while bins.spread() as f64 > most {
            bins.coarsen();
        }
        let (before, after) = if bins.all_whole && bins.width <= 1.0 { (0.375, 0.375) } else { (0.0, bins.width) };
        let bar =
            |(&bin, &count): (&i64, &u64)| (bin as f64 * bins.width - before, bin as f64 * bins.width + after, count);
        bins.counts.iter().map(bar).collect()
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn every_value_is_counted_in_the_bar_that_covers_it() {
        for scale in [1e-300, 1e-20, 1.0, 1e300] {
            let values: Vec<f64> = (0..5000).map(|n| scale * (f64::from(n * n % 977) - 300.0)).collect();
            let mut bins = Bins::default();
            values.iter().for_each(|&value| bins.add(value, 1));
            let bars = bins.bars();
            assert!((16..=64).contains(&bars.len()));
            assert_eq!(bars.iter().map(|bar| bar.2).sum::<u64>(), 5000);
            for (from, to, count) in bars {
                assert_eq!(values.iter().filter(|value| (from..to).contains(value)).count() as u64, count);
            }
        }
    }
}
