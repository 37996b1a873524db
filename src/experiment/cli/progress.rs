//! Progress on standard error: a bar on a terminal, and now and then a line in a log.

use std::time::{Duration, Instant};

use indicatif::{HumanDuration, ProgressBar, ProgressStyle};

use super::note;
use crate::experiment::plan::Progress;
use crate::experiment::run::Watcher;

const REDRAW: Duration = Duration::from_millis(100);
/// A log gets a line after a tenth of the time so far, within these bounds.
const LINE_GAPS: (Duration, Duration) = (Duration::from_secs(2), Duration::from_secs(300));

pub(super) struct Meter {
    prefix: String,
    bar: ProgressBar,
    /// When this sitting began, and with how many replications.
    start: Option<(Instant, usize)>,
    due: Instant,
    latest: Progress,
}

impl Meter {
    /// Shows the progress of `work` for as long as it runs.
    pub(super) fn show<R>(prefix: String, work: impl FnOnce(Watcher<'_>) -> R) -> R {
        let style = ProgressStyle::with_template("{spinner} {bar:30} {wide_msg}").expect("the template is valid");
        let bar = ProgressBar::no_length().with_style(style);
        let mut meter = Meter { prefix, bar, start: None, due: Instant::now(), latest: Progress::default() };
        let result = work(&mut |progress| meter.update(progress));
        meter.bar.finish_and_clear();
        if let Some((start, _)) = meter.start {
            note(format_args!("{} in {:.1} s", meter.count(), start.elapsed().as_secs_f64()));
        }
        result
    }

    fn update(&mut self, progress: Progress) {
        self.latest = progress;
        let now = Instant::now();
        let (start, done_before) = *self.start.get_or_insert_with(|| {
            if progress.done > 0 {
                note(format_args!("{}resuming with {} replications stored", self.prefix, progress.done));
            }
            if !self.bar.is_hidden() {
                self.bar.enable_steady_tick(REDRAW);
            }
            (now, progress.done)
        });
        if now < self.due {
            return;
        }
        let mut text = self.count();
        if progress.done > done_before {
            let share_left = (progress.total - progress.done) as f64 / (progress.done - done_before) as f64;
            text += &format!(", about {} left", HumanDuration((now - start).mul_f64(share_left)));
        }
        if self.bar.is_hidden() {
            note(text);
            self.due = now + ((now - start) / 10).clamp(LINE_GAPS.0, LINE_GAPS.1);
        } else {
            self.bar.set_length(progress.total as u64);
            self.bar.set_position(progress.done as u64);
            self.bar.set_message(text);
        }
    }

    fn count(&self) -> String {
        let Progress { done, total, failed } = self.latest;
        let failed = if failed > 0 { format!(" ({failed} failed)") } else { String::new() };
        format!("{}{done}/{total} replications{failed}", self.prefix)
    }
}
