//! The trace for people to read.

use super::{Cast, Deed, Outlet};
use crate::error::one_line;
use crate::kernel::{Kernel, Note, Observer};

pub(super) struct TextTrace {
    outlet: Outlet,
    cast: Cast,
}

impl TextTrace {
    pub(super) fn new(outlet: Outlet) -> TextTrace {
        TextTrace { outlet, cast: Cast::default() }
    }
}

impl Observer for TextTrace {
    /// Each line is written at once, so that a model that hangs or aborts leaves its whole trace.
    fn note(&mut self, kernel: &Kernel, note: Note<'_>) {
        if let Some(deed) = Deed::of(kernel, &self.cast, note) {
            self.outlet.write_under_heading(&lines(kernel.now(), &deed, matches!(note, Note::Halts(_))));
        }
        self.cast.follow(kernel, note);
    }
}

/// The time is exact, so that two traces can be compared. Only an error may take several lines: a name
/// can neither break one nor drive a terminal.
fn lines(time: f64, deed: &Deed<'_>, is_error: bool) -> String {
    let time = time.to_string();
    let (whole, fraction) = time.split_at(time.find('.').unwrap_or(time.len()));
    let site = deed.site.map_or(String::new(), |site| format!("{}:{}", site.file(), site.line()));
    let text = format!("{whole:>6}{fraction:<19} {:<24} {:<46} {site}", one_line(&deed.actor.name), deed.to_string());
    let lines = text.trim_end().split(|character| is_error && character == '\n');
    lines.map(one_line).collect::<Vec<_>>().join(&format!("\n{:51}", "")) + "\n"
}
