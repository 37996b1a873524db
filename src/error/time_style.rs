//! How times are written for people: as plain numbers, or by the model's clock.

use std::any::Any;
use std::fmt::{Debug, Display};
use std::panic::{RefUnwindSafe, UnwindSafe};
use std::sync::Arc;

/// What the layers below `calendar` need of its clock. A time that has no date, such as 1e300, gives `None`.
pub(crate) trait TimeFormat: Any + Debug + Send + Sync + UnwindSafe + RefUnwindSafe {
    /// Such as `min`.
    fn unit(&self) -> &'static str;

    /// Such as `2026-03-02 Mon 08:15`.
    fn moment(&self, time: f64) -> Option<String>;

    /// The same for programs, in ISO 8601, if the clock has a date.
    fn timestamp(&self, time: f64) -> Option<String>;

    /// The same for any clock. One without a date starts in the week of Monday, 1 January 2001.
    #[cfg(feature = "analysis")]
    fn timestamp_or_nominal(&self, time: f64) -> Option<String>;

    /// The hour of the week from 0, and the time at which the clock next shows another, or changes.
    #[cfg(feature = "analysis")]
    fn hour_of_week(&self, time: f64) -> Option<(usize, f64)>;

    /// At most `most` round times from `low` to `high`, with short labels.
    #[cfg(feature = "report")]
    fn ticks(&self, low: f64, high: f64, most: usize) -> Option<Vec<(f64, String)>>;

    /// Whether it has a date, and what it shows at `low` and wherever it is put forward or back before `high`: each time
    /// with the seconds of wall time since 1970.
    #[cfg(feature = "report")]
    fn wall_times(&self, low: f64, high: f64) -> Option<(bool, Vec<(f64, f64)>)>;
}

/// The model's clock, if it has one.
#[derive(Clone, Debug, Default)]
pub(crate) struct TimeStyle(pub(crate) Option<Arc<dyn TimeFormat>>);

impl TimeStyle {
    pub(crate) fn unit(&self) -> Option<&'static str> {
        Some(self.0.as_ref()?.unit())
    }

    pub(crate) fn moment(&self, time: f64) -> Option<String> {
        self.0.as_ref()?.moment(time)
    }

    /// `Mon 08:15`, or else `time` and the `number`: what follows "at" or "since".
    pub(crate) fn phrase(&self, time: f64, number: &dyn Display) -> String {
        self.moment(time).unwrap_or_else(|| format!("time {number}"))
    }

    /// `Mon 08:15`, or else just the `number`.
    pub(crate) fn time(&self, time: f64, number: &dyn Display) -> String {
        self.moment(time).unwrap_or_else(|| number.to_string())
    }

    /// `12.4 min`, or else just the `number`.
    pub(crate) fn duration(&self, number: &dyn Display) -> String {
        self.unit().map_or_else(|| number.to_string(), |unit| format!("{number} {unit}"))
    }

    /// `wait (min)`, or else just the `name`.
    pub(crate) fn heading(&self, name: &str) -> String {
        self.unit().map_or_else(|| name.to_owned(), |unit| format!("{name} ({unit})"))
    }
}

/// How a value is shown is no part of it.
impl PartialEq for TimeStyle {
    fn eq(&self, _: &TimeStyle) -> bool {
        true
    }
}
