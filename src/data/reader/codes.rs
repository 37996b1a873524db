//! Finds columns whose digits are no quantity: times of day such as `0830` or `08.30`, and dates such as `20240304`.

use std::collections::BTreeMap;

use crate::names::excerpt;

/// What the numbers of one column look like.
#[derive(Default)]
pub(crate) struct CodeDetector {
    /// How many have each number of digits before any punctuation.
    widths: BTreeMap<usize, usize>,
    /// The line of the first that is padded with a zero, its text and its width.
    padded: Option<(u64, String, usize)>,
    /// The first, while all are dates.
    date: Option<(u64, String)>,
}

impl CodeDetector {
    /// Notes a cell that holds a number.
    pub(crate) fn add(&mut self, line: u64, text: &str) {
        let cell = text.trim_start_matches(['+', '-', '−']);
        let width = cell.bytes().take_while(u8::is_ascii_digit).count();
        if !is_date(text) {
            self.date = None;
        } else if self.widths.is_empty() {
            self.date = Some((line, text.to_owned()));
        }
        if self.padded.is_none() && width > 1 && cell.starts_with('0') {
            self.padded = Some((line, text.to_owned(), width));
        }
        *self.widths.entry(width).or_default() += 1;
    }

    /// If the column `name` holds codes, the line and the cause of its refusal.
    pub(crate) fn refusal(&self, name: &str) -> Option<(u64, String)> {
        let count: usize = self.widths.values().sum();
        let (line, cell, why) = match (&self.padded, &self.date) {
            // A `930` that was typed among `0815` and `1040` does not make them quantities.
            (Some((line, cell, width)), _)
                if self.widths.len() == 1 || (*width >= 4 && 2 * self.widths[width] > count) =>
            {
                (
                    line,
                    cell,
                    "is padded with zeros, like a time of day or a code; write a quantity, such as the minutes since the \
                 start, without leading zeros",
                )
            }
            (_, Some((line, cell))) if count > 1 => {
                (line, cell, "looks like a date; write a quantity, such as the days since the start")
            }
            _ => return None,
        };
        Some((*line, format!("`{}` under `{}` {why}", excerpt(cell), excerpt(name))))
    }
}

/// Whether `cell` is a year, a month and a day, perhaps with hours, minutes and seconds.
fn is_date(cell: &str) -> bool {
    let within = |start: usize, lo, hi| cell.get(start..start + 2).is_none_or(|pair| (lo..=hi).contains(&pair));
    matches!(cell.len(), 8 | 12 | 14)
        && cell.bytes().all(|byte| byte.is_ascii_digit())
        && within(0, "19", "20")
        && within(4, "01", "12")
        && within(6, "01", "31")
        && within(8, "00", "24")
        && within(10, "00", "59")
}
