//! Progress on standard error: a bar on a terminal, and now and then a line in a log.

use std::cell::Cell;
use std::time::{Duration, Instant};

use indicatif::{HumanDuration, ProgressBar, ProgressStyle};

use super::note;
use crate::experiment::plan::Progress;
use crate::experiment::reporter::Reporter;

const REDRAW: Duration = Duration::from_millis(100);
/// A log gets a line after a tenth of the time so far, within these bounds.
const LINE_GAPS: (Duration, Duration) = (Duration::from_secs(2), Duration::from_secs(300));

pub(super) struct ProgressMeter<'a> {
    prefix: String,
    command: &'a str,
    bar: ProgressBar,
    /// When this run began, and with how many replications.
    start: Cell<Option<(Instant, usize)>>,
    due: Cell<Instant>,
    latest: Cell<Progress>,
}

impl ProgressMeter<'_> {
    /// Shows the progress of `work` for as long as it runs.
    pub(super) fn show<R>(prefix: String, command: &str, work: impl FnOnce(&dyn Reporter) -> R) -> R {
        let style = ProgressStyle::with_template("{spinner} {bar:30} {wide_msg}").expect("the template is valid");
        let bar = ProgressBar::no_length().with_style(style);
        let due = Cell::new(Instant::now());
        let meter = ProgressMeter { prefix, command, bar, start: Cell::default(), due, latest: Cell::default() };
        let result = work(&meter);
        meter.bar.finish_and_clear();
        if let Some((start, _)) = meter.start.get() {
            note(format_args!("{} in {:.1} s", meter.count(), start.elapsed().as_secs_f64()));
        }
        result
    }

    fn count(&self) -> String {
        let Progress { done, total, failed } = self.latest.get();
        let failed = if failed > 0 { format!(" ({failed} failed)") } else { String::new() };
        format!("{}{done}/{total} replications{failed}", self.prefix)
    }
}

impl Reporter for ProgressMeter<'_> {
    fn progress(&self, progress: Progress) {
        self.latest.set(progress);
        let now = Instant::now();
        if self.start.get().is_none() {
            if progress.done > 0 {
                note(format_args!("{}resuming with {} replications stored", self.prefix, progress.done));
            }
            if !self.bar.is_hidden() {
                self.bar.enable_steady_tick(REDRAW);
            }
        }
        let (start, done_before) = self.start.get().unwrap_or((now, progress.done));
        self.start.set(Some((start, done_before)));
        if now < self.due.get() {
            return;
        }
        let mut text = self.count();
        if progress.done > done_before {
            let share_left = (progress.total - progress.done) as f64 / (progress.done - done_before) as f64;
            text += &format!(", about {} left", HumanDuration((now - start).mul_f64(share_left)));
        }
        if self.bar.is_hidden() {
            note(text);
            self.due.set(now + ((now - start) / 10).clamp(LINE_GAPS.0, LINE_GAPS.1));
        } else {
            self.bar.set_length(progress.total as u64);
            self.bar.set_position(progress.done as u64);
            self.bar.set_message(text);
        }
    }

    fn warn(&self, text: &str) {
        let line = format!("warning: {}{text}", self.prefix);
        if self.start.get().is_some() { self.bar.suspend(|| note(line)) } else { note(line) }
    }

    fn command(&self) -> Option<&str> {
        Some(self.command)
    }
}
