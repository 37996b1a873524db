//! The one accumulator under every statistic.

/// Values between these are squared as they are.
const TINY: f64 = 1e-100;
const HUGE: f64 = 1e100;
/// 2⁶⁰⁰, which brings every other value near that range.
const SCALE: f64 = f64::from_bits((1023 + 600) << 52);

/// The total, extremes, mean and variance of weighted values. An observation weighs 1, a level its duration.
///
/// The variance follows West's update, applied to the distance from the first value, so that a large common offset
/// costs no digits. The sum carries its own rounding error along. Huge and tiny values are scaled by a power of two, which
/// is exact, so that their squares neither overflow nor vanish.
#[derive(Clone, Copy, Debug)]
pub(crate) struct Moments {
    weight: f64,
    sum: f64,
    /// What rounding has taken from `sum`.
    lost: f64,
    /// The factor on values in `origin`, `offset` and `scatter`.
    scale: f64,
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
        Self { weight: 0.0, sum: 0.0, lost: 0.0, scale: 1.0, origin: 0.0, offset: 0.0, scatter: 0.0, min, max }
    }

    /// The moments of finite observations.
    pub(crate) fn of(values: impl IntoIterator<Item = f64>) -> Self {
        let mut sample = Self::new();
        values.into_iter().for_each(|value| sample.add(value));
        sample
    }

    /// Moments with a positive weight, from their saved figures.
    pub(super) fn from_parts(weight: f64, min: f64, max: f64, sum: f64, scatter: f64) -> Self {
        Self { weight, sum, lost: 0.0, scale: 1.0, origin: sum / weight, offset: 0.0, scatter, min, max }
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
        // No short circuits: whether a level is 0 cannot be predicted.
        let size = (value * self.scale).abs();
        if (size > HUGE) | ((size < TINY) & (value != 0.0)) {
            self.rescale(value);
        }
        let (before, scaled) = (self.weight, value * self.scale);
        if before == 0.0 {
            self.origin = scaled;
        }
        self.weight += weight;
        let distance = (scaled - self.origin) - self.offset;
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

    /// The greatest value so far decides the scale.
    #[cold]
    fn rescale(&mut self, value: f64) {
        let scale = Self::scale_for(value.abs());
        if scale < self.scale || (self.origin == 0.0 && self.offset == 0.0 && self.scatter == 0.0) {
            // From tiny to huge the ratio is 0. The other way there is nothing to convert.
            let ratio = (scale / self.scale).min(1.0);
            (self.origin, self.offset) = (self.origin * ratio, self.offset * ratio);
            (self.scatter, self.scale) = (self.scatter * ratio * ratio, scale);
        }
    }

    /// A power of two by which values up to `size` can be multiplied, so that their squares are in range.
    pub(crate) fn scale_for(size: f64) -> f64 {
        match size {
            ..TINY => SCALE,
            ..=HUGE => 1.0,
            _ => 1.0 / SCALE,
        }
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
        let mean = if sum.is_finite() { sum / self.weight } else { (self.origin + self.offset) / self.scale };
        // Rounding must not put the mean of equal values beside them.
        (self.weight > 0.0).then(|| mean.max(self.min).min(self.max))
    }

    /// The weighted sum of squared distances from the mean.
    pub(super) fn scatter(&self) -> f64 {
        self.unscaled(self.scatter)
    }

    fn unscaled(&self, square: f64) -> f64 {
        square / self.scale / self.scale
    }

    /// The variance of observations, with n − 1.
    pub(crate) fn sample_variance(&self) -> Option<f64> {
        (self.weight >= 2.0).then(|| self.unscaled(self.scatter / (self.weight - 1.0)))
    }

    /// The variance with the whole weight as the divisor, as befits a level.
    pub(crate) fn weighted_variance(&self) -> Option<f64> {
        (self.weight > 0.0).then(|| self.unscaled(self.scatter / self.weight))
    }

    /// The root of the [`sample_variance`](Self::sample_variance), also where that is out of range.
    pub(crate) fn sample_deviation(&self) -> Option<f64> {
        (self.weight >= 2.0).then(|| (self.scatter / (self.weight - 1.0)).sqrt() / self.scale)
    }

    /// The root of the [`weighted_variance`](Self::weighted_variance), likewise.
    pub(crate) fn weighted_deviation(&self) -> Option<f64> {
        (self.weight > 0.0).then(|| (self.scatter / self.weight).sqrt() / self.scale)
    }

    /// The standard deviation of the mean of independent observations.
    pub(crate) fn standard_error(&self) -> Option<f64> {
        (self.weight >= 2.0).then(|| (self.scatter / (self.weight - 1.0) / self.weight).sqrt() / self.scale)
    }
}
