//! Observations in their order: where the warm-up ends (MSER-5), and an interval from one long run (batch means).

use std::fmt;
use std::sync::Arc;

use parking_lot::Mutex;

use super::{ConfidenceInterval, Moments};
use crate::engine::misuse;
use crate::error::SimResult;
use crate::kernel::Clock;
use crate::simulation::{clock, extension};

/// The 5 of MSER-5.
const FIRST_BATCH: u64 = 5;
const MAX_BATCHES: usize = 1 << 20;
/// With fewer batches than this, there is no telling a trend from noise.
const FEWEST_BATCHES: usize = 10;
/// MSER keeps at least this many batches, since the error of fewer is small by chance.
const LAST_BATCHES: usize = 5;
/// A run drifts if the means of this many stretches are this smooth: over all of it, and after the warm-up.
const STRETCHES: usize = 20;
const DRIFT: (f64, f64) = (0.7, 0.5);

/// Observations of one quantity in the order in which they were made, such as each customer's wait.
///
/// It finds the end of the warm-up and gives an interval from one long run. In a [`Study`](crate::experiment::Study), a named
/// series also gives [Welch's plot](crate::experiment::Welch). [`end_warm_up`](crate::stats::end_warm_up) leaves it alone.
///
/// It keeps means of five observations. Past five million observations it doubles the batches, so it never needs
/// more than 16 MiB.
///
/// ```
/// use baton_sim::prelude::*;
///
/// let sim = Simulation::new();
/// let (noise, temperature) = (UniformStream::new(-1.0, 1.0)?, Series::new());
/// for minute in 0..10_000 {
///     sim.run_until(f64::from(minute))?;
///     temperature.add(20.0 - 15.0 * (-current_time() / 50.0).exp() + noise.get_number());
/// }
/// let steady = temperature.batch_means(20, 0.95)?;
/// assert!((100.0..1000.0).contains(&steady.warm_up().time().unwrap()));
/// assert!((steady.interval().centre() - 20.0).abs() < 0.05);
/// # SimResult::Ok(())
/// ```
#[derive(Clone)]
pub struct Series(Arc<Mutex<State>>);

/// A simulation's series that have a name, for a study to collect.
#[derive(Default)]
pub(crate) struct NamedSeries(pub(crate) Vec<Series>);

struct State {
    name: Option<String>,
    clock: Option<Clock>,
    curve: Curve,
    /// The batch that is being filled.
    partial: Moments,
}

impl Series {
    /// An empty series. It needs no simulation, but knows no times without one.
    #[must_use]
    pub fn new() -> Series {
        let curve = Curve { batch: FIRST_BATCH, means: Vec::new(), times: Vec::new() };
        Series(Arc::new(Mutex::new(State { name: None, clock: clock().ok(), curve, partial: Moments::new() })))
    }

    /// Gives it a name, under which a study of the current simulation collects it.
    #[must_use]
    pub fn named(self, name: impl Into<String>) -> Series {
        if self.0.lock().name.replace(name.into()).is_none() {
            // Without a simulation there is no study to tell.
            let _ = extension(|named: &mut NamedSeries| named.0.push(self.clone()));
        }
        self
    }

    /// Its name, or `series` if it has none.
    #[must_use]
    pub fn name(&self) -> String {
        self.0.lock().name.clone().unwrap_or_else(|| "series".to_owned())
    }

    /// Adds the next observation.
    ///
    /// # Panics
    /// If `value` is NaN or infinite.
    #[track_caller]
    pub fn add(&self, value: f64) {
        if !value.is_finite() {
            panic!("{}", misuse(format!("{} was given {value}, which is not a finite number", self.describe())));
        }
        let state = &mut *self.0.lock();
        state.partial.add(value);
        if state.partial.count() == state.curve.batch {
            state.curve.means.extend(std::mem::take(&mut state.partial).mean());
            state.curve.times.push(state.clock.as_ref().map_or(f64::NAN, Clock::now));
            if state.curve.means.len() == MAX_BATCHES {
                state.curve = state.curve.coarsened(2 * state.curve.batch);
            }
        }
    }

    /// The number of observations.
    #[must_use]
    pub fn count(&self) -> u64 {
        let state = self.0.lock();
        state.curve.means.len() as u64 * state.curve.batch + state.partial.count()
    }

    /// The start that is best left out, by White's rule MSER-5: the cut that leaves the smallest standard error.
    ///
    /// `None` if the run is too short to tell: it has under 50 observations, or has not settled by its middle, as
    /// the waits of an overloaded queue never do.
    #[doc(alias = "mser", alias = "mser5")]
    #[must_use]
    pub fn warm_up(&self) -> Option<WarmUp> {
        self.0.lock().curve.warm_up()
    }

    /// Leaves out the [warm-up](Self::warm_up), cuts the rest into equal `batches`, and gives Student's interval over
    /// their means. Twenty batches are usual.
    ///
    /// # Errors
    /// If there are fewer than two batches, `confidence` is not between 0 and 1, or the run is too short.
    #[track_caller]
    pub fn batch_means(&self, batches: usize, confidence: f64) -> SimResult<BatchMeans> {
        if batches < 2 || !(confidence > 0.0 && confidence < 1.0) {
            return Err(misuse(format!(
                "batch means need at least 2 batches and a confidence between 0 and 1, not {batches} and {confidence}"
            )));
        }
        let found = self.0.lock().curve.batch_means(batches, confidence);
        let Some(found) = found else {
            let (name, count) = (self.describe(), self.count());
            return Err(misuse(format!(
                "the {count} observations of {name} show no steady state long enough for {batches} batches; \
                 run for longer, unless they grow without bound"
            )));
        };
        Ok(found)
    }

    fn describe(&self) -> String {
        self.0.lock().name.as_ref().map_or("a series".to_owned(), |name| format!("series {name:?}"))
    }

    /// Its curve in at most `points` batches.
    pub(crate) fn outline(&self, points: usize) -> Curve {
        let state = self.0.lock();
        let factor = state.curve.means.len().div_ceil(points).next_power_of_two();
        state.curve.coarsened(state.curve.batch * factor as u64)
    }
}

impl Default for Series {
    fn default() -> Series {
        Series::new()
    }
}

impl FromIterator<f64> for Series {
    #[track_caller]
    fn from_iter<I: IntoIterator<Item = f64>>(values: I) -> Series {
        let series = Series::new();
        for value in values {
            series.add(value);
        }
        series
    }
}

impl fmt::Debug for Series {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        let name = self.0.lock().name.clone();
        f.debug_struct("Series").field("name", &name).field("count", &self.count()).finish()
    }
}

/// The start of a series that does not yet show the steady state.
#[derive(Clone, Copy, Debug, PartialEq)]
pub struct WarmUp {
    observations: u64,
    time: Option<f64>,
}

impl WarmUp {
    /// How many observations to leave out.
    #[must_use]
    pub fn observations(&self) -> u64 {
        self.observations
    }

    /// The simulated time of the last of them; `None` if the series was made outside a simulation.
    #[must_use]
    pub fn time(&self) -> Option<f64> {
        self.time
    }
}

/// What [`Series::batch_means`] finds.
#[derive(Clone, Copy, Debug, PartialEq)]
pub struct BatchMeans {
    interval: ConfidenceInterval,
    warm_up: WarmUp,
    batch_size: u64,
    correlation: f64,
}

impl BatchMeans {
    /// The interval for the steady-state mean.
    #[must_use]
    pub fn interval(&self) -> ConfidenceInterval {
        self.interval
    }

    /// What was left out at the start, besides the few observations that did not fill a batch.
    #[must_use]
    pub fn warm_up(&self) -> WarmUp {
        self.warm_up
    }

    /// The observations in each batch.
    #[must_use]
    pub fn batch_size(&self) -> u64 {
        self.batch_size
    }

    /// The correlation of neighbouring batch means. The interval assumes none: above about 2/√batches, it is too
    /// narrow, and the run should be longer.
    #[must_use]
    pub fn correlation(&self) -> f64 {
        self.correlation
    }
}

/// The means of equal batches, and the time at which each was full. A batch is five observations times a power of two,
/// so any two curves can be brought to the same.
#[derive(Clone, Debug)]
pub(crate) struct Curve {
    pub(crate) batch: u64,
    pub(crate) means: Vec<f64>,
    pub(crate) times: Vec<f64>,
}

impl Curve {
    /// `None` unless the parts fit together, and its observations can be counted.
    pub(crate) fn new(batch: u64, means: Vec<f64>, times: Vec<f64>) -> Option<Curve> {
        let fits =
            batch.is_multiple_of(FIRST_BATCH) && (batch / FIRST_BATCH).is_power_of_two() && means.len() == times.len();
        (fits && batch.checked_mul(means.len() as u64).is_some()).then_some(Curve { batch, means, times })
    }

    /// The same curve in longer batches. What does not fill the last is dropped.
    pub(crate) fn coarsened(&self, batch: u64) -> Curve {
        let factor = usize::try_from(batch / self.batch).unwrap_or(usize::MAX);
        Curve {
            batch,
            means: self.means.chunks_exact(factor).map(mean).collect(),
            times: self.times.chunks_exact(factor).map(|times| times[factor - 1]).collect(),
        }
    }

    /// The means, scaled so that their squares are in range.
    fn scaled(means: &[f64]) -> Vec<f64> {
        let scale = Moments::scale_for(means.iter().fold(0.0, |size, mean| mean.abs().max(size)));
        means.iter().map(|mean| mean * scale).collect()
    }

    pub(crate) fn warm_up(&self) -> Option<WarmUp> {
        let (means, half) = (Curve::scaled(&self.means), self.means.len() / 2);
        if means.len() < FEWEST_BATCHES {
            return None;
        }
        let mut kept = Moments::new();
        let (mut cut, mut least, mut least_late) = (half, f64::INFINITY, f64::INFINITY);
        for (index, &value) in means.iter().enumerate().rev() {
            kept.add(value);
            let error = kept.weighted_variance()? / kept.weight();
            if index <= half && error <= least {
                (cut, least) = (index, error);
            } else if index > half && index + LAST_BATCHES <= means.len() {
                least_late = least_late.min(error);
            }
        }
        // A better cut past the middle means that the run has not settled (Hoad, Robinson and Davies, 2008). But a
        // stable queue that ends in a quiet spell has one too, so it counts only if the run also drifts.
        let drifts = || smoothness(&means) > DRIFT.0 && smoothness(&means[cut..]) > DRIFT.1;
        let settled = cut < half && !(least_late < least && drifts());
        settled.then(|| WarmUp {
            observations: cut as u64 * self.batch,
            time: (!self.times[0].is_nan()).then(|| cut.checked_sub(1).map_or(0.0, |last| self.times[last])),
        })
    }

    fn batch_means(&self, batches: usize, confidence: f64) -> Option<BatchMeans> {
        let warm_up = self.warm_up()?;
        let steady = &self.means[(warm_up.observations / self.batch) as usize..];
        let size = Some(steady.len() / batches).filter(|&size| size > 0)?;
        let means: Vec<f64> = steady[steady.len() % batches..].chunks(size).map(mean).collect();
        let scaled = Curve::scaled(&means);
        let (centre, scatter) = centre_and_scatter(&scaled);
        let shared: f64 = scaled.windows(2).map(|pair| (pair[0] - centre) * (pair[1] - centre)).sum();
        Some(BatchMeans {
            interval: ConfidenceInterval::student(&Moments::of(means), confidence)?,
            warm_up,
            batch_size: size as u64 * self.batch,
            correlation: if scatter > 0.0 { shared / scatter } else { 0.0 },
        })
    }
}

/// Von Neumann's statistic for the means of equal stretches: near 0 if they are independent, and near 1 for a drift.
fn smoothness(values: &[f64]) -> f64 {
    let size = (values.len() / STRETCHES).max(1);
    let means: Vec<f64> = values.rchunks_exact(size).map(mean).collect();
    let steps: f64 = means.windows(2).map(|pair| (pair[1] - pair[0]).powi(2)).sum();
    let (_, scatter) = centre_and_scatter(&means);
    if scatter > 0.0 { 1.0 - steps / (2.0 * scatter) } else { 0.0 }
}

fn centre_and_scatter(values: &[f64]) -> (f64, f64) {
    let sample = Moments::of(values.iter().copied());
    (sample.mean().unwrap_or(0.0), sample.weighted_variance().unwrap_or(0.0) * sample.weight())
}

pub(crate) fn mean(values: &[f64]) -> f64 {
    let (sum, count) = (values.iter().sum::<f64>(), values.len() as f64);
    if sum.is_infinite() { values.iter().map(|value| value / count).sum() } else { sum / count }
}

#[cfg(all(test, not(baton_loom)))]
mod tests {
    use super::*;

    #[test]
    fn a_stored_curve_with_more_observations_than_can_be_counted_is_not_believed() {
        let curve = |points| Curve::new(5 << 61, vec![0.0; points], vec![0.0; points]);
        assert!(curve(1).is_some() && curve(2).is_none());
    }
}
