//! Streams of the continuous distributions that JavaSim lacks.

use super::handle::stream;
use super::sampler::{Beta, Gamma, LogNormal, Normal, Weibull};

stream! {
    /// Positive numbers whose logarithm is normal: a common fit for service and repair times.
    LogNormalStream(LogNormal);

    /// A stream whose own values have this mean and standard deviation.
    ///
    /// # Errors
    ///
    /// A parameter is negative or not finite, or `mean` is 0 and `sd` is not.
    fn new(mean: f64, sd: f64) = |check| LogNormal::with_moments(check, mean, sd)?;

    /// A stream whose logarithms have mean `mu` and standard deviation `sigma`.
    ///
    /// # Errors
    ///
    /// A parameter is not finite, or `sigma` is negative.
    fn from_log(mu: f64, sigma: f64) = |check| LogNormal(Normal::new(check, mu, sigma)?);
}

stream! {
    /// Gamma-distributed numbers. With a whole shape k, they are sums of k exponential phases.
    GammaStream(Gamma);

    /// A stream of mean `shape` × `scale` and variance `shape` × `scale`².
    ///
    /// # Errors
    ///
    /// A parameter is not finite, `shape` is not positive, or `scale` is negative.
    fn new(shape: f64, scale: f64) = |check| {
        check.positive("the shape", shape)?;
        check.not_negative("the scale", scale)?;
        Gamma { shape, scale }
    };
}

stream! {
    /// Weibull-distributed numbers: lifetimes, of parts that wear out if the shape is above 1.
    WeibullStream(Weibull);

    /// A stream that exceeds x with probability exp(−(x / `scale`)^`shape`).
    ///
    /// # Errors
    ///
    /// A parameter is not finite, `shape` is not positive, or `scale` is negative.
    fn new(shape: f64, scale: f64) = |check| {
        check.positive("the shape", shape)?;
        check.not_negative("the scale", scale)?;
        Weibull { shape, scale, location: 0.0 }
    };
}

stream! {
    /// Beta-distributed numbers from 0 to 1: proportions.
    BetaStream(Beta);

    /// A stream of mean `alpha` / (`alpha` + `beta`).
    ///
    /// # Errors
    ///
    /// A parameter is not positive, or above 10⁸.
    fn new(alpha: f64, beta: f64) = |check| Beta::new(check, alpha, beta, 0.0, 1.0)?;
}

stream! {
    /// The smooth counterpart of [`TriangularStream`](super::TriangularStream), for durations given by three estimates.
    PertStream(Beta);

    /// A stream from `lo` to `hi` of mean (`lo` + 4 `mode` + `hi`) / 6. The mode comes last, as for the triangle.
    ///
    /// # Errors
    ///
    /// A parameter is not finite, or `lo` ≤ `mode` ≤ `hi` does not hold.
    fn new(lo: f64, hi: f64, mode: f64) = |check| Beta::pert(check, lo, hi, mode)?;
}
