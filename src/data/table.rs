//! The one reader of users' tables, as people really save them.
//!
//! It finds the encoding, the delimiter, the header and the decimal mark. Where a file can be read in two ways it
//! refuses, naming the line.

mod codes;
mod labels;
mod number;
mod text;
mod totals;

use std::cell::OnceCell;
use std::fmt::Display;
use std::io::Read;
use std::path::{Path, PathBuf};

pub(crate) use self::codes::CodeDetector;
pub(crate) use self::labels::LabelClassifier;
use self::number::{DecimalMark, MarkEvidence};
pub(crate) use self::totals::{ROW_OF_TOTALS, TotalsDetector};
use crate::error::{SimError, SimResult, cannot};
use crate::names::{self, excerpt, folded};

/// Where several fit equally, the first wins. The comma is last because it may be a decimal mark.
const DELIMITERS: [u8; 4] = [b'\t', b';', b'|', b','];
/// The header is among this many rows at the top.
const HEADER_SEARCH: usize = 100;
const MAX_COLUMNS: usize = 20_000;
/// A row appended to the text. If it does not come back as a row, an open quotation mark has swallowed it.
const END: &str = "\0";

pub(crate) struct Table {
    path: PathBuf,
    text: String,
    delimiter: u8,
    header: Row,
    /// What the cells say about the decimal mark: those of each column, and those of the whole file.
    evidence: OnceCell<(Vec<MarkEvidence>, MarkEvidence)>,
}

/// A row that holds something, or is `""`: that is how pandas writes a missing value in a file of one column.
#[derive(Clone, Debug)]
pub(crate) struct Row {
    pub(crate) line: u64,
    cells: csv::StringRecord,
}

impl Row {
    /// The cell without its padding; empty if the row ends before it.
    pub(crate) fn cell(&self, column: usize) -> &str {
        let cell = self.cells.get(column).unwrap_or("").trim();
        // Quotation marks after a space are still there.
        cell.strip_prefix('"').and_then(|rest| rest.strip_suffix('"')).map_or(cell, str::trim)
    }

    pub(crate) fn cells(&self) -> impl Iterator<Item = &str> {
        (0..self.cells.len()).map(|column| self.cell(column))
    }

    /// The number of cells up to the last that holds something.
    pub(crate) fn width(&self) -> usize {
        (0..self.cells.len()).rfind(|&column| !self.cell(column).is_empty()).map_or(0, |last| last + 1)
    }

    /// The number of cells, empty ones too.
    pub(crate) fn len(&self) -> usize {
        self.cells.len()
    }
}

impl Table {
    /// Reads a table whose header is the row that looks most like the `expected` names.
    pub(crate) fn read(path: &Path, expected: &[&str]) -> SimResult<Table> {
        let unreadable = |why: String| SimError::bare_misuse(format!("cannot read {}: {why}", path.display()));
        let text = text::read(path).map_err(cannot("read", path))?;
        let too_wide =
            |line: &str| line.len() > MAX_COLUMNS && line.split([',', ';', '\t', '|']).nth(MAX_COLUMNS).is_some();
        if let Some(index) = text.lines().position(too_wide) {
            return Err(unreadable(format!("line {} has more than the limit of {MAX_COLUMNS} columns", index + 1)));
        }
        let mut best: Option<(HeaderScore, _, _, _)> = None;
        for delimiter in DELIMITERS {
            let mut top = Vec::new();
            let mut rows = rows(&text, delimiter);
            while top.len() < HEADER_SEARCH
                && let Some(Ok(row)) = rows.next()
            {
                if row.width() > 0 {
                    top.push(row);
                }
            }
            for index in 0..top.len() {
                let score = header_score(&top[index..], expected);
                if best.as_ref().is_none_or(|(most, ..)| score > *most) {
                    best = Some((score, delimiter, top[index].clone(), header_among(&top[..index], expected)));
                }
            }
        }
        let Some((_, delimiter, header, earlier)) = best else {
            let open_quote = rows(&text, b',').find_map(Result::err);
            return Err(unreadable(
                open_quote.map_or("it is empty".to_owned(), |line| format!("line {line}: {OPEN_QUOTE}")),
            ));
        };
        if let Some(earlier) = earlier {
            let cause = format!("this header differs from the one on line {earlier}; keep one table in a file");
            return Err(error_at(path, header.line, cause));
        }
        Ok(Table { path: path.to_owned(), text, delimiter, header, evidence: OnceCell::new() })
    }

    pub(crate) fn header(&self) -> &Row {
        &self.header
    }

    /// The rows below the header, without comments and repeats of the header.
    pub(crate) fn rows(&self) -> impl Iterator<Item = SimResult<Row>> {
        let width = self.header.width();
        let is_data = move |row: &Row| {
            // A row that is shaped like the others may well be about `# 17`.
            let comment = row.cell(0).starts_with("# ") && (row.len() < width || !(2..=width).contains(&row.width()));
            let markdown_fence = row.width() == 1 && row.cell(0) == "```";
            let header_again = (0..width).all(|column| row.cell(column) == self.header.cell(column));
            row.line > self.header.line
                && !(comment || markdown_fence || header_again)
                && (width == 1 || row.width() > 0)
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
                return Err(self.error(row.line, ROW_OF_TOTALS));
            }
            Ok(row)
        })
    }

    /// The number in a cell, in Rust's spelling.
    pub(crate) fn number(&self, row: &Row, column: usize) -> SimResult<String> {
        let cell = row.cell(column);
        let refuse = |why: &str| {
            let name = excerpt(self.header.cell(column));
            Err(self.error(row.line, format!("`{}` under `{name}` {why}", excerpt(cell))))
        };
        match (DecimalMark::Point.read(cell), DecimalMark::Comma.read(cell)) {
            (Some(point), Some(comma)) if point != comma => match self.decimal_mark(cell, column) {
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

    /// The mark for a cell such as `1,250`: what its column proves, or the other columns, or else the delimiter.
    fn decimal_mark(&self, cell: &str, column: usize) -> Option<DecimalMark> {
        let (columns, file) = self.evidence.get_or_init(|| {
            let (mut columns, mut file) = (vec![MarkEvidence::default(); self.header.width()], MarkEvidence::default());
            for row in self.rows() {
                let Ok(row) = row else { break };
                for (column, evidence) in columns.iter_mut().enumerate().take(row.len()) {
                    evidence.add(row.cell(column));
                }
            }
            for evidence in &columns {
                file.add_proofs(evidence);
            }
            (columns, file)
        });
        let delimiter = (self.header.len() > 1).then_some(self.delimiter);
        // Tabs and bars are used with either mark.
        let as_usual = match delimiter {
            Some(b';') if cell.contains(',') => Some(DecimalMark::Comma),
            Some(b',') if cell.contains('.') => Some(DecimalMark::Point),
            None if cell.contains('.') && !columns[column].suggests_thousands() => Some(DecimalMark::Point),
            _ => None,
        };
        // Another column may hold labels such as `1.2`: too little to turn a fraction into thousands.
        let disputed = as_usual.zip(file.proved()).is_some_and(|(a, b)| a != b);
        columns[column].proved().or(file.proved().or(as_usual).filter(|_| !disputed))
    }

    pub(crate) fn error(&self, line: u64, cause: impl Display) -> SimError {
        error_at(&self.path, line, cause)
    }
}

pub(crate) fn error_at(path: &Path, line: u64, cause: impl Display) -> SimError {
    SimError::bare_misuse(format!("{}, line {line}: {cause}", path.display()))
}

const OPEN_QUOTE: &str = "a quotation mark is never closed";

/// In order of weight: the expected names in a row, whether it has a misspelt one, its cells that could be names, and
/// whether no later row is wider.
type HeaderScore = (usize, bool, usize, bool);

/// How well the first of `rows` would do as the header of the others. Greater is better.
fn header_score(rows: &[Row], expected: &[&str]) -> HeaderScore {
    let header = &rows[0];
    let (mut known, mut filled, mut words) = (0, 0, 0);
    for cell in header.cells() {
        known += usize::from(names::position(expected, cell).is_some());
        filled += usize::from(!cell.is_empty());
        // Where no name is known, digits tell data from a header.
        words += usize::from(cell.starts_with(char::is_alphabetic));
    }
    let misspelt = known == 0 && header.cells().any(|cell| names::nearest(expected, cell).is_some());
    let covers = rows.iter().all(|row| row.width() <= header.width());
    (known, misspelt, if known > 0 { filled } else { words }, covers)
}

/// The line of a row that is no title, since it has a number under an `expected` name.
fn header_among(rows: &[Row], expected: &[&str]) -> Option<u64> {
    let heads = |pair: &&[Row]| {
        let mut columns = pair[0].cells().zip(pair[1].cells());
        columns.any(|(name, value)| names::position(expected, name).is_some() && DecimalMark::is_number(value))
    };
    rows.windows(2).find(heads).map(|pair| pair[0].line)
}

/// The rows that are not blank. An error is the line of a quotation mark that is never closed.
fn rows(text: &str, delimiter: u8) -> impl Iterator<Item = Result<Row, u64>> {
    let source = text.as_bytes().chain(&b"\n"[..]).chain(END.as_bytes());
    let reader = csv::ReaderBuilder::new().delimiter(delimiter).has_headers(false).flexible(true).from_reader(source);
    // The source is valid UTF-8 in memory and rows may have any length, so the reader has no errors to give.
    reader.into_records().map_while(Result::ok).filter_map(|cells| {
        // The reader's position is before the blank lines that it skipped.
        let position = cells.position()?;
        let rest = text.as_bytes().get(position.byte() as usize..)?;
        let blank = rest.iter().take_while(|&&byte| byte == b'\n').count();
        let row = Row { line: position.line() + blank as u64, cells };
        match row.cells.as_slice() {
            END => None,
            swallowed if swallowed.ends_with(END) => Some(Err(row.line)),
            _ => (row.width() > 0 || (row.len() == 1 && rest[blank..].starts_with(b"\"\""))).then_some(Ok(row)),
        }
    })
}
