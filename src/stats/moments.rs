//! The one accumulator under every statistic.

/// The total, extremes, mean and variance of weighted values. An observation weighs 1, a level its duration.
///
/// The variance follows West's update, applied to the distance from the first value, so that a large common offset
/// costs no digits. The sum carries its own rounding error along.
#[derive(Clone, Copy, Debug)]
pub(crate) struct Moments {
    weight: f64,
    sum: f64,
    /// What rounding has taken from `sum`.
    lost: f64,
    origin: f64,
    /// The mean distance from `origin`.
    offset: f64,
    /// The weighted sum of squared distances from the mean.
    scatter: f64,
    min: f64,
    max: f64,
}

impl Default for Moments {
    fn default() -> Self {
        Self::new()
    }
}

impl Moments {
    pub(crate) const fn new() -> Self {
        let (min, max) = (f64::INFINITY, f64::NEG_INFINITY);
        Self { weight: 0.0, sum: 0.0, lost: 0.0, origin: 0.0, offset: 0.0, scatter: 0.0, min, max }
    }

    /// Moments with a positive weight, from their saved figures.
    pub(super) fn from_parts(weight: f64, min: f64, max: f64, sum: f64, scatter: f64) -> Self {
        Self { weight, sum, lost: 0.0, origin: sum / weight, offset: 0.0, scatter, min, max }
    }

    /// Records one observation, which must be finite.
    #[inline]
    pub(crate) fn add(&mut self, value: f64) {
        self.add_weighted(value, 1.0);
    }

    /// Records a finite value with a positive weight.
    #[inline]
    pub(crate) fn add_weighted(&mut self, value: f64, weight: f64) {
        self.touch(value);
        let before = self.weight;
        if before == 0.0 {
            self.origin = value;
        }
        self.weight += weight;
        let distance = (value - self.origin) - self.offset;
        let step = distance * (weight / self.weight);
        self.offset += step;
        self.scatter += before * distance * step;

        // Knuth's two-sum gives the exact error of the addition.
        let term = value * weight;
        let sum = self.sum + term;
        let taken = sum - self.sum;
        self.lost += (self.sum - (sum - taken)) + (term - taken);
        self.sum = sum;
    }

    /// Records a value of no weight: it counts in the extremes alone.
    #[inline]
    pub(crate) fn touch(&mut self, value: f64) {
        if value < self.min {
            self.min = value;
        }
        if value > self.max {
            self.max = value;
        }
    }

    /// The number of observations, if all weigh 1.
    pub(crate) fn count(&self) -> u64 {
        self.weight as u64
    }

    /// The total weight: for a level, the time observed.
    pub(crate) fn weight(&self) -> f64 {
        self.weight
    }

    /// The weighted sum: for a level, its integral.
    pub(crate) fn sum(&self) -> f64 {
        if self.lost.is_finite() { self.sum + self.lost } else { self.sum }
    }

    pub(crate) fn min(&self) -> Option<f64> {
        (self.min <= self.max).then_some(self.min)
    }

    pub(crate) fn max(&self) -> Option<f64> {
        (self.min <= self.max).then_some(self.max)
    }

    pub(crate) fn mean(&self) -> Option<f64> {
        let sum = self.sum();
        let mean = if sum.is_finite() { sum / self.weight } else { self.origin + self.offset };
        // Rounding must not put the mean of equal values beside them.
        (self.weight > 0.0).then(|| mean.max(self.min).min(self.max))
    }

    /// The weighted sum of squared distances from the mean.
    pub(super) fn scatter(&self) -> f64 {
        self.scatter
    }

    /// The variance of observations, with n − 1.
    pub(crate) fn sample_variance(&self) -> Option<f64> {
        (self.weight >= 2.0).then(|| self.scatter / (self.weight - 1.0))
    }

    /// The variance with the whole weight as the divisor, as befits a level.
    pub(crate) fn weighted_variance(&self) -> Option<f64> {
        (self.weight > 0.0).then(|| self.scatter / self.weight)
    }
}
