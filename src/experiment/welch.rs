//! Welch's plot: a series averaged over replications, which shows the warm-up through the noise.

use crate::stats::series::{Curve, WarmUp, mean};

/// A study keeps the series of this many replications, in this many scenarios, in at most this many points each.
pub(super) const REPLICATIONS: usize = 50;
pub(super) const SCENARIOS: usize = 50;
pub(super) const POINTS: usize = 1024;

/// The data of Welch's plot for one named [`Series`](super::Series) in one scenario.
///
/// Point *i* is the mean, over the first 50 replications, of the *i*-th batch of observations. A batch is five
/// observations, doubled until there are at most 1,024 points. The plot ends with the shortest replication.
#[derive(Clone, Debug)]
pub struct Welch {
    name: String,
    curve: Curve,
    replications: usize,
}

impl Welch {
    /// `None` if there is not one whole batch.
    pub(super) fn average(name: &str, curves: &[&Curve]) -> Option<Welch> {
        let batch = curves.iter().map(|curve| curve.batch).max()?;
        let (mut coarse, mut points) = (Vec::new(), usize::MAX);
        for curve in curves {
            let curve = curve.coarsened(batch);
            points = points.min(curve.means.len());
            coarse.push(curve);
        }
        let mut average = Curve { batch, means: Vec::new(), times: Vec::new() };
        for point in 0..points {
            let (mut means, mut times) = (Vec::new(), Vec::new());
            for curve in &coarse {
                means.push(curve.means[point]);
                times.push(curve.times[point]);
            }
            average.means.push(mean(&means));
            average.times.push(mean(&times));
        }
        (points > 0).then(|| Welch { name: name.to_owned(), curve: average, replications: curves.len() })
    }

    /// The name of the series.
    #[must_use]
    pub fn name(&self) -> &str {
        &self.name
    }

    /// How many replications were averaged.
    #[must_use]
    pub fn replications(&self) -> usize {
        self.replications
    }

    /// The observations of one replication in each point.
    #[must_use]
    pub fn batch_size(&self) -> u64 {
        self.curve.batch
    }

    /// The points.
    #[must_use]
    pub fn means(&self) -> &[f64] {
        &self.curve.means
    }

    /// The mean simulated time of each point's last observation.
    #[must_use]
    pub fn times(&self) -> &[f64] {
        &self.curve.times
    }

    /// Welch's moving average: each point with `window` neighbours on either side, or as many as there are before
    /// it. The last `window` points have no such average.
    #[must_use]
    pub fn smoothed(&self, window: usize) -> Vec<f64> {
        let means = self.means();
        let around = |point: usize| mean(&means[point - window.min(point)..=point + window.min(point)]);
        (0..means.len().saturating_sub(window)).map(around).collect()
    }

    /// The window that `welch.csv` is smoothed with: a fortieth of the points.
    pub(super) fn usual_window(&self) -> usize {
        self.means().len() / 40
    }

    /// The warm-up that the MSER rule finds in the points; `None` if the run is too short to tell.
    #[must_use]
    pub fn warm_up(&self) -> Option<WarmUp> {
        self.curve.warm_up()
    }
}
