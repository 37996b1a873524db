//! Tables and numbers for people to read.

use std::fmt;

use crate::error::one_line;

/// A text table. Its first columns hold words and align left; the others hold numbers and align right.
///
/// A column with no entry under its heading is left out. The last line has no line break.
#[derive(Debug)]
pub(crate) struct TextTable {
    word_columns: usize,
    /// The headings come first.
    rows: Vec<Vec<String>>,
}

impl TextTable {
    pub(crate) fn new(word_columns: usize, headings: impl IntoIterator<Item: fmt::Display>) -> Self {
        let mut table = Self { word_columns, rows: Vec::new() };
        table.row(headings);
        table
    }

    /// Adds a row, which may be shorter than the others.
    pub(crate) fn row(&mut self, cells: impl IntoIterator<Item: fmt::Display>) {
        let mut row = Vec::new();
        for cell in cells {
            row.push(one_line(&cell.to_string()));
        }
        self.rows.push(row);
    }

    /// The columns that are not left out: whether each holds words, and its cells from the heading down.
    #[cfg(feature = "report")]
    pub(crate) fn columns(&self) -> Vec<(bool, Vec<&str>)> {
        let cells = |column| self.rows.iter().map(move |row| row.get(column).map_or("", String::as_str)).collect();
        let used = (0..self.rows[0].len()).filter(|&column| self.width(column).is_some());
        used.map(|column| (column < self.word_columns, cells(column))).collect()
    }

    fn width(&self, column: usize) -> Option<usize> {
        let widths = self.rows.iter().map(|row| row.get(column).map_or(0, |cell| cell.chars().count()));
        let used = self.rows.len() == 1 || widths.clone().skip(1).any(|width| width > 0);
        widths.max().filter(|_| used)
    }
}

impl fmt::Display for TextTable {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        let columns = self.rows.iter().map(Vec::len).max().unwrap_or(0);
        let shown: Vec<_> = (0..columns).filter_map(|column| Some((column, self.width(column)?))).collect();
        for (index, row) in self.rows.iter().enumerate() {
            let mut line = String::new();
            for &(column, width) in &shown {
                let cell = row.get(column).map_or("", String::as_str);
                let gap = " ".repeat(width - cell.chars().count());
                line.extend(if column < self.word_columns { [cell, &gap, "  "] } else { [&gap, cell, "  "] });
            }
            write!(f, "{}{}", if index == 0 { "" } else { "\n" }, line.trim_end())?;
        }
        Ok(())
    }
}

/// Prints a figure to six significant digits (or its whole part, if that is longer), and `n/a` for `None`.
#[derive(Clone, Copy, Debug)]
pub(crate) struct Number(pub(crate) Option<f64>);

impl fmt::Display for Number {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        fn trimmed(digits: &str) -> &str {
            if digits.contains('.') { digits.trim_end_matches('0').trim_end_matches('.') } else { digits }
        }
        let Some(value) = self.0 else { return f.write_str("n/a") };
        if (1e-4..1e15).contains(&value.abs()) {
            let decimals = (5.0 - libm::log10(value.abs()).floor()).max(0.0) as usize;
            return f.write_str(trimmed(&format!("{value:.decimals$}")));
        }
        match format!("{value:.5e}").split_once('e') {
            Some((digits, exponent)) if value != 0.0 => write!(f, "{}e{exponent}", trimmed(digits)),
            // Adding 0 turns −0 into 0.
            _ => write!(f, "{}", value + 0.0),
        }
    }
}
