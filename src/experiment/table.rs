//! The one reader of users' tables, as people really save them.
//!
//! It finds the encoding, the delimiter, the header and the decimal mark. Where a file can be read in two ways it
//! refuses, naming the line.

mod number;
mod text;

use std::cell::OnceCell;
use std::cmp::Reverse;
use std::fmt::Display;
use std::io::Read;
use std::path::{Path, PathBuf};

use self::number::DecimalMark;
use super::names::{self, excerpt, folded};
use super::refused;
use crate::{SimError, SimResult};

/// Where several fit equally, the first wins. The comma is last because it may be a decimal mark.
const DELIMITERS: [u8; 4] = [b'\t', b';', b'|', b','];
/// The header is among this many rows at the top.
const HEADER_SEARCH: usize = 100;
const MAX_COLUMNS: usize = 20_000;
/// A row appended to the text. If it does not come back as a row, an open quotation mark has swallowed it.
const END: &str = "\0";

pub(super) struct Table {
    path: PathBuf,
    text: String,
    delimiter: u8,
    header: Row,
    proved_mark: OnceCell<Option<DecimalMark>>,
}

/// A row that is not empty.
#[derive(Clone, Debug)]
pub(super) struct Row {
    pub(super) line: u64,
    cells: csv::StringRecord,
}

impl Row {
    /// The cell without its padding; empty if the row ends before it.
    pub(super) fn cell(&self, column: usize) -> &str {
        let cell = self.cells.get(column).unwrap_or("").trim();
        // Quotation marks after a space are still there.
        cell.strip_prefix('"').and_then(|rest| rest.strip_suffix('"')).map_or(cell, str::trim)
    }

    pub(super) fn cells(&self) -> impl Iterator<Item = &str> {
        (0..self.cells.len()).map(|column| self.cell(column))
    }

    /// The number of cells up to the last that holds something.
    pub(super) fn width(&self) -> usize {
        (0..self.cells.len()).rfind(|&column| !self.cell(column).is_empty()).map_or(0, |last| last + 1)
    }

    /// The number of cells, empty ones too.
    pub(super) fn len(&self) -> usize {
        self.cells.len()
    }
}

impl Table {
    /// Reads a table whose header is the row that looks most like the `expected` names.
    pub(super) fn read(path: &Path, expected: &[&str]) -> SimResult<Table> {
        let unreadable = |why: String| refused(format!("cannot read {}: {why}", path.display()));
        let text = text::read(path).map_err(unreadable)?;
        let too_wide =
            |line: &str| line.len() > MAX_COLUMNS && line.split([',', ';', '\t', '|']).nth(MAX_COLUMNS).is_some();
        if let Some(index) = text.lines().position(too_wide) {
            return Err(unreadable(format!("line {} has more than the limit of {MAX_COLUMNS} columns", index + 1)));
        }
        let candidates = DELIMITERS.into_iter().enumerate().filter_map(|(rank, delimiter)| {
            let top: Vec<Row> = rows(&text, delimiter).map_while(Result::ok).take(HEADER_SEARCH).collect();
            let (fit, index) = (0..top.len()).map(|index| (fit(&top[index..], expected), Reverse(index))).max()?;
            Some(((fit, Reverse(rank)), delimiter, top[index.0].clone()))
        });
        let Some((_, delimiter, header)) = candidates.max_by_key(|(score, ..)| *score) else {
            let open_quote = rows(&text, b',').find_map(Result::err);
            return Err(unreadable(
                open_quote.map_or("it is empty".to_owned(), |line| format!("line {line}: {OPEN_QUOTE}")),
            ));
        };
        Ok(Table { path: path.to_owned(), text, delimiter, header, proved_mark: OnceCell::new() })
    }

    pub(super) fn header(&self) -> &Row {
        &self.header
    }

    /// The rows below the header, without comments and repeats of the header.
    pub(super) fn rows(&self) -> impl Iterator<Item = SimResult<Row>> {
        let width = self.header.width();
        let is_data = move |row: &Row| {
            let comment = row.cell(0).starts_with("# ") && (width == 1 || row.width() != width);
            let header_again = (0..width).all(|column| row.cell(column) == self.header.cell(column));
            row.line > self.header.line && !comment && !header_again
        };
        rows(&self.text, self.delimiter).filter(move |row| row.as_ref().map_or(true, is_data)).map(move |row| {
            let row = row.map_err(|line| self.error(line, OPEN_QUOTE))?;
            if row.width() > width {
                let hint = if self.delimiter == b',' { "; put a value with a comma in quotation marks" } else { "" };
                return Err(self.error(row.line, format!("{} values, but the header has {width}{hint}", row.width())));
            }
            if width > 1
                && ["total", "totals", "grandtotal", "sum"].contains(&folded(row.cell(0)).trim_end_matches(':'))
            {
                return Err(
                    self.error(row.line, "this looks like a row of totals; remove it, or call it something else")
                );
            }
            Ok(row)
        })
    }

    /// The number in a cell, in Rust's spelling.
    pub(super) fn number(&self, row: &Row, column: usize) -> SimResult<String> {
        let cell = row.cell(column);
        let refuse = |why: &str| {
            let name = excerpt(self.header.cell(column));
            Err(self.error(row.line, format!("`{}` under `{name}` {why}", excerpt(cell))))
        };
        match (DecimalMark::Point.read(cell), DecimalMark::Comma.read(cell)) {
            (Some(point), Some(comma)) if point != comma => match self.decimal_mark(cell) {
                Some(DecimalMark::Point) => Ok(point),
                Some(DecimalMark::Comma) => Ok(comma),
                None => {
                    let (whole, fraction) = (cell.replace(['.', ','], ""), cell.replace(',', "."));
                    refuse(&format!("can be read in two ways; write {whole} or {fraction}0"))
                }
            },
            (Some(number), _) | (_, Some(number)) => Ok(number),
            (None, None) => refuse("is not a number"),
        }
    }

    /// The mark for a cell such as `1,250`: what the other cells prove, or else what goes with the delimiter.
    fn decimal_mark(&self, cell: &str) -> Option<DecimalMark> {
        let proved = self.proved_mark.get_or_init(|| {
            let marks_in = |row: Row| row.cells().filter_map(DecimalMark::proved_by).collect::<Vec<_>>();
            let mut marks = self.rows().map_while(Result::ok).flat_map(marks_in);
            marks.next().filter(|&first| marks.all(|mark| mark == first))
        });
        let semicolons = self.delimiter == b';' && self.header.len() > 1;
        let (usual, sign) = if semicolons { (DecimalMark::Comma, ',') } else { (DecimalMark::Point, '.') };
        proved.or(cell.contains(sign).then_some(usual))
    }

    pub(super) fn error(&self, line: u64, cause: impl Display) -> SimError {
        error_at(&self.path, line, cause)
    }
}

pub(super) fn error_at(path: &Path, line: u64, cause: impl Display) -> SimError {
    refused(format!("{}, line {line}: {cause}", path.display()))
}

const OPEN_QUOTE: &str = "a quotation mark is never closed";

/// How well the first of `rows` would do as the header of the others. Greater is better.
fn fit(rows: &[Row], expected: &[&str]) -> (usize, bool, usize, bool) {
    let header = &rows[0];
    let known = header.cells().filter(|cell| names::position(expected, cell).is_some()).count();
    let misspelt = known == 0 && header.cells().any(|cell| names::nearest(expected, cell).is_some());
    let filled = header.cells().filter(|cell| !cell.is_empty()).count();
    // Where no name is known, digits tell data from a header.
    let words = header.cells().filter(|cell| cell.starts_with(char::is_alphabetic)).count();
    let covers = rows.iter().all(|row| row.width() <= header.width());
    (known, misspelt, if known > 0 { filled } else { words }, covers)
}

/// The rows that are not empty. An error is the line of a quotation mark that is never closed.
fn rows(text: &str, delimiter: u8) -> impl Iterator<Item = Result<Row, u64>> {
    let source = text.as_bytes().chain(&b"\n"[..]).chain(END.as_bytes());
    let reader = csv::ReaderBuilder::new().delimiter(delimiter).has_headers(false).flexible(true).from_reader(source);
    // The source is valid UTF-8 in memory and rows may have any length, so the reader has no errors to give.
    reader.into_records().map_while(Result::ok).filter_map(|cells| {
        // The reader's position is before the blank lines that it skipped.
        let position = cells.position()?;
        let blank = text.as_bytes().get(position.byte() as usize..)?.iter().take_while(|&&byte| byte == b'\n').count();
        let row = Row { line: position.line() + blank as u64, cells };
        match row.cells.as_slice() {
            END => None,
            swallowed if swallowed.ends_with(END) => Some(Err(row.line)),
            _ => (row.width() > 0).then_some(Ok(row)),
        }
    })
}
