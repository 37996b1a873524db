//! The report of a sensitivity analysis.

use std::path::Path;

use super::{Effects, MOST_SHOWN, Sensitivity};
use crate::atomic_file::write_atomically;
use crate::error::SimResult;
use crate::report::html::{self, grouped, shortened};
use crate::report::plot::{Axis, BLUE, CARD, Mark, ORANGE, Plot, SLATE};
use crate::stats::Number;

const MOST_BARS: usize = 20;

impl Sensitivity {
    /// Writes a page that needs no network, with a tornado chart and the indices for each output that is shown. A study
    /// with a folder writes it there by itself, as `report.html`. Needs the feature `report`.
    ///
    /// # Errors
    /// If the file cannot be written. An older one is then left as it was.
    pub fn write_report(&self, path: impl AsRef<Path>) -> SimResult {
        let settings = &self.study.settings;
        let facts = [
            ("Base points", grouped(self.base_points as u64)),
            ("Replications", grouped((settings.replications * self.results.scenarios().len()) as u64)),
            ("Confidence", format!("{}%", Number(Some(100.0 * settings.confidence)))),
            ("Seed", settings.seed.to_string()),
        ];
        let page = html::report("Report of a sensitivity analysis", &settings.name, &facts, &self.sections());
        Ok(write_atomically(path.as_ref(), |out| out.write_all(page.as_bytes()))?)
    }

    pub(in crate::experiment) fn sections(&self) -> String {
        let mut warnings = self.warnings();
        warnings.extend(self.check().err().map(|error| error.to_string()));
        let alert = if warnings.is_empty() {
            String::new()
        } else {
            html::alert("doubtful", "Warnings", &html::list(warnings.iter()))
        };
        let about = "Each tornado chart has an output's mean when a parameter is in the lowest and in the highest fifth of \
                     its range, while the others vary; for choices without order, at the two extremes. Each table has the \
                     parameters' shares in the variation of that mean, alone and together with others.";
        let figures = html::gallery(2 * MOST_SHOWN, self.shown().into_iter().map(|effects| || self.figure(effects)));
        alert + &html::section("What matters most", about, &figures)
    }

    fn figure(&self, effects: &Effects) -> String {
        let (mean, mut order) = (effects.indices.mean, effects.order());
        if order.is_empty() {
            return html::figure(&effects.output, &Sensitivity::remark(effects), "");
        }
        let swing = |range: usize| effects.swings[range].map(|end| end.unwrap_or(mean));
        let width = |range: usize| {
            swing(range)[0].max(swing(range)[1]).max(mean) - swing(range)[0].min(swing(range)[1]).min(mean)
        };
        crate::sort::sort_by(&mut order, |&a, &b| width(b).total_cmp(&width(a)));
        order.truncate(MOST_BARS);
        let mut marks = Vec::new();
        for (row, &range) in order.iter().enumerate() {
            let ([low, high], y) = (swing(range), -(row as f64));
            // Bars on the same side of the mean share the row.
            let split = if (low - mean) * (high - mean) > 0.0 { 0.0 } else { 0.3 };
            marks.push(Mark::Block((low.min(mean), y + 0.3), (low.max(mean), y - split), BLUE));
            marks.push(Mark::Block((high.min(mean), y + split), (high.max(mean), y - 0.3), ORANGE));
        }
        let x = Axis::around(&effects.output, order.iter().flat_map(|&range| swing(range)).chain([mean]));
        let y = Axis::rows(
            "parameter",
            order.iter().map(|&range| shortened(self.sampler.ranges[range].variable.name(), 20)).collect(),
        );
        marks.push(Mark::Hairline(vec![(mean, y.bottom()), (mean, y.top())], SLATE));
        let svg = Plot { size: (CARD.0, Plot::height_for(order.len().max(3), 68)), x, y, marks }.svg("A tornado chart");
        let key = html::legend([("parameter low", BLUE), ("parameter high", ORANGE)]);
        html::figure(&effects.output, &Sensitivity::remark(effects), &(svg + &key + &html::table(&self.table(effects))))
    }
}
