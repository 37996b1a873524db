//! JavaSim's `Mean`, the root of its statistics classes.

use std::fmt;
use std::fs::File;
use std::io::{self, BufReader, Read, Write};
use std::path::Path;
use std::sync::Arc;

use parking_lot::Mutex;

use super::state::{Class, State};
use super::state_file;
use crate::atomic_file::write_atomically;
use crate::engine::misuse;
use crate::error::{SimError, SimResult};
use crate::kernel::Measure;
use crate::stats::{Collector, Membership, Moments, Summary, TextTable, Timestamp, register, set_name};

/// The count, sum, mean and extremes of some values. JavaSim's `Mean`.
///
/// JavaSim's other statistics classes deref to this one, so they have all its methods and can be passed as a `&Mean`.
/// A clone is another handle to the same object. It needs no simulation, and can be read from any thread.
///
/// ```
/// use baton_sim::prelude::*;
///
/// let jobs = Mean::new();
/// jobs.set_value(3.0)?;
/// jobs.set_value(5.0)?;
/// assert_eq!((jobs.mean(), jobs.max()), (4.0, Some(5.0)));
/// # SimResult::Ok(())
/// ```
#[derive(Clone)]
pub struct Mean(Arc<Statistic>);

struct Statistic {
    membership: Membership,
    kind: &'static str,
    /// Whether values are weighted by time, which ties the object to one simulation.
    timed: bool,
    state: Mutex<State>,
}

impl Mean {
    /// An object with no values.
    #[must_use]
    pub fn new() -> Self {
        Self::of_class(Class::Mean)
    }

    pub(super) fn of_class(class: Class) -> Self {
        let (kind, timed) = (class.kind(), matches!(class, Class::TimeVariance(_)));
        let state = Mutex::new(State { moments: Moments::new(), class });
        let statistic = Arc::new(Statistic { membership: Membership::default(), kind, timed, state });
        register(&statistic);
        Self(statistic)
    }

    pub(super) fn with<R>(&self, action: impl FnOnce(&mut State) -> R) -> R {
        action(&mut self.0.state.lock())
    }

    pub(super) fn moments(&self) -> Moments {
        self.with(|state| state.moments)
    }

    pub(super) fn now(&self) -> Timestamp {
        self.0.membership.now()
    }

    /// Turns a reason into an error that names this object.
    #[track_caller]
    pub(super) fn refuse<T>(&self, result: Result<T, String>) -> SimResult<T> {
        match result {
            Ok(value) => Ok(value),
            Err(reason) => Err(misuse(format!("{}: {reason}", self.0.membership.describe(self.0.kind)))),
        }
    }

    /// Gives it a name, under which [`statistics`](crate::stats::statistics) lists it.
    #[must_use]
    pub fn named(self, name: impl Into<String>) -> Self {
        set_name(&self.0, name.into());
        self
    }

    /// Its name, or else its kind, such as `histogram`.
    #[must_use]
    pub fn name(&self) -> String {
        self.0.membership.name().unwrap_or_else(|| self.0.kind.to_owned())
    }

    /// Records a value.
    ///
    /// # Errors
    /// If `value` is NaN, infinite or outside the range of a [`SimpleHistogram`](super::SimpleHistogram), or a
    /// [`TimeVariance`](super::TimeVariance) belongs to another simulation. Nothing is recorded then.
    #[doc(alias = "setValue", alias = "add")]
    #[track_caller]
    pub fn set_value(&self, value: f64) -> SimResult {
        let Statistic { membership, kind, timed, .. } = &*self.0;
        membership.check_value(kind, value)?;
        register(&self.0);
        let now = if *timed { membership.time_of_change(kind)? } else { Timestamp::default() };
        self.refuse(self.with(|state| state.add(now, value)))?;
        if *timed {
            membership.emit_level(Measure::Value, value);
        } else {
            membership.emit_observation(value);
        }
        Ok(())
    }

    /// Forgets all values.
    pub fn reset(&self) {
        self.with(|state| state.forget(None));
        self.0.membership.emit_clearing();
    }

    /// The number of values.
    #[doc(alias = "numberOfSamples")]
    #[must_use]
    pub fn number_of_samples(&self) -> u64 {
        self.moments().count()
    }

    /// The smallest value, if there is any.
    #[must_use]
    pub fn min(&self) -> Option<f64> {
        self.moments().min()
    }

    /// The largest value, if there is any.
    #[must_use]
    pub fn max(&self) -> Option<f64> {
        self.moments().max()
    }

    /// The sum of the values.
    #[must_use]
    pub fn sum(&self) -> f64 {
        self.moments().sum()
    }

    /// The mean of the values; as in JavaSim, 0 if there are none.
    #[must_use]
    pub fn mean(&self) -> f64 {
        self.moments().mean().unwrap_or(0.0)
    }

    /// Prints the figures, and a histogram's buckets, to standard output. `to_string` gives the same text.
    pub fn print(&self) {
        println!("{self}");
    }

    /// Saves the state in a file. An older file is replaced only once the new one is complete.
    ///
    /// The file is not in JavaSim's layout, which has no room for an exact variance. JavaSim would read wrong figures from
    /// it, with no error.
    ///
    /// # Errors
    /// If the file cannot be written, or a sum has overflowed.
    #[doc(alias = "saveState")]
    pub fn save_state(&self, path: impl AsRef<Path>) -> SimResult {
        Ok(write_atomically(path.as_ref(), |file| file.write_all(&self.encode()?))?)
    }

    /// Writes the state to a stream, where other states may come before and after it.
    ///
    /// # Errors
    /// If the stream fails, or a sum has overflowed.
    pub fn save_state_to(&self, mut stream: impl Write) -> SimResult {
        Ok(stream.write_all(&self.encode()?)?)
    }

    fn encode(&self) -> io::Result<Vec<u8>> {
        self.with(|state| state_file::encode(state, self.now()))
    }

    /// Takes over the state in a file that this class saved, here or in JavaSim.
    ///
    /// A histogram takes its size, policy or range from the file too; a [`Quantile`](super::Quantile) keeps its own
    /// probability. A [`TimeVariance`](super::TimeVariance) holds its last value from the saved time on; if it gets a
    /// new one before the clock is there, it goes on from then.
    ///
    /// # Errors
    /// If the file cannot be read, or is too short, too long or inconsistent. The object is then as it was.
    #[doc(alias = "restoreState")]
    pub fn restore_state(&self, path: impl AsRef<Path>) -> SimResult {
        let path = path.as_ref();
        self.restore(&path.display(), |layout, now| {
            let mut file = BufReader::new(File::open(path)?);
            let state = state_file::decode(&mut file, layout, now)?;
            state_file::expect_end(&mut file)?;
            Ok(state)
        })
    }

    /// As [`restore_state`](Self::restore_state), from a stream. It reads one state and not a byte more.
    ///
    /// # Errors
    /// If the stream fails or ends early, or the state is inconsistent. The object is then as it was.
    pub fn restore_state_from(&self, mut stream: impl Read) -> SimResult {
        self.restore(&"a stream", |layout, now| state_file::decode(&mut stream, layout, now))
    }

    fn restore(
        &self,
        source: &dyn fmt::Display,
        read: impl FnOnce(state_file::Layout, Timestamp) -> io::Result<State>,
    ) -> SimResult {
        register(&self.0);
        let layout = self.with(|state| state_file::Layout::of(&state.class));
        let restored = read(layout, self.now()).map_err(|error| {
            let statistic = self.0.membership.describe(self.0.kind);
            SimError::from(io::Error::new(error.kind(), format!("cannot restore {statistic} from {source}: {error}")))
        })?;
        self.with(|state| *state = restored);
        Ok(())
    }
}

impl Default for Mean {
    fn default() -> Self {
        Self::new()
    }
}

impl fmt::Display for Mean {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        let summary = self.0.report();
        write!(f, "{summary}")?;
        let Some(largest) = summary.buckets().iter().map(|&(_, size)| size.max(1)).max() else { return Ok(()) };
        let mut table = TextTable::new(0, [if summary.bucket_width().is_some() { "above" } else { "value" }, "count"]);
        summary.buckets().iter().for_each(|(name, size)| table.row([name.to_string(), size.to_string()]));
        let bars = summary.buckets().iter().map(|&(_, size)| (40.0 * size as f64 / largest as f64).ceil() as usize);
        writeln!(f)?;
        for (line, bar) in table.to_string().lines().zip([0].into_iter().chain(bars)) {
            write!(f, "\n{}", format!("{line}  {}", "#".repeat(bar)).trim_end())?;
        }
        Ok(())
    }
}

impl fmt::Debug for Mean {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        let mut fields = f.debug_struct("Mean");
        fields.field("name", &self.name()).field("samples", &self.number_of_samples()).field("mean", &self.mean());
        fields.finish_non_exhaustive()
    }
}

impl Collector for Statistic {
    fn membership(&self) -> &Membership {
        &self.membership
    }

    fn restart(&self, now: Timestamp) {
        self.state.lock().forget(Some(now));
    }

    fn summary(&self, now: Timestamp) -> Summary {
        self.state.lock().summary(now)
    }
}
