//! Numbers as spreadsheets write them around the world: `1234.5`, `1234,5`, `1,234.5`, `1.234,5` and `1 234,5`.

use std::borrow::Cow;

/// Where a cell comes from, which hints at its decimal mark.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub(crate) enum Source {
    /// With its delimiter, if it has several columns.
    Text(Option<u8>),
    Workbook,
}

/// The sign between a number's whole part and its fraction.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub(crate) enum DecimalMark {
    Point,
    Comma,
}

impl DecimalMark {
    /// Whether `cell` is a number with either mark.
    pub(crate) fn is_number(cell: &str) -> bool {
        DecimalMark::Point.read(cell).or_else(|| DecimalMark::Comma.read(cell)).is_some()
    }

    /// `cell` in Rust's spelling. `mark` is asked only if it matters. The error is the doubt, or `None` for no number.
    pub(crate) fn read_either(
        cell: &str,
        mark: impl FnOnce() -> Option<DecimalMark>,
    ) -> Result<Cow<'_, str>, Option<String>> {
        let doubt = || {
            let (whole, fraction) = (cell.replace(['.', ','], ""), cell.replace(',', "."));
            Some(format!("can be read in two ways; write {whole} or {fraction}0"))
        };
        match Plain::of(cell) {
            Some(Plain::Whole | Plain::Fraction(DecimalMark::Point)) => Ok(cell.into()),
            Some(Plain::Fraction(DecimalMark::Comma)) => Ok(cell.replace(',', ".").into()),
            Some(Plain::Either(written)) => Ok(match mark().ok_or_else(doubt)? {
                mark if mark != written => cell.replace(['.', ','], "").into(),
                DecimalMark::Point => cell.into(),
                DecimalMark::Comma => cell.replace(',', ".").into(),
            }),
            None => match (DecimalMark::Point.read(cell), DecimalMark::Comma.read(cell)) {
                (Some(point), Some(comma)) if point != comma => {
                    Ok(if mark().ok_or_else(doubt)? == DecimalMark::Point { point } else { comma }.into())
                }
                (Some(number), _) | (_, Some(number)) => Ok(number.into()),
                (None, None) => Err(None),
            },
        }
    }

    /// `cell` in Rust's spelling, if it is a number when this is the decimal mark.
    pub(crate) fn read(self, cell: &str) -> Option<String> {
        let (mark, grouping) = if self == DecimalMark::Point { ('.', ',') } else { (',', '.') };
        let (sign, unsigned) = match cell.strip_prefix(['-', '−']) {
            Some(rest) => ("-", rest),
            None => ("", cell.strip_prefix('+').unwrap_or(cell)),
        };
        let (whole, rest) = unsigned.split_at(unsigned.find([mark, 'e', 'E']).unwrap_or(unsigned.len()));
        let mut groups = whole.split([grouping, ' ', '\u{a0}', '\u{202f}', '\u{2009}', '\'', '’']);
        let first = groups.next()?;
        let mut plain = [sign, first].concat();
        for group in groups {
            if group.len() != 3
                || !(1..=3).contains(&first.len())
                || first.starts_with('0')
                || rest.contains(['e', 'E'])
            {
                return None;
            }
            plain.push_str(group);
        }
        if rest.contains(grouping) || first.starts_with(['+', '-']) {
            return None;
        }
        plain.extend(rest.chars().map(|c| if c == mark { '.' } else { c }));
        plain.parse::<f64>().is_ok_and(|number| !number.is_nan()).then_some(plain)
    }
}

/// Digits with at most one mark among them. Nearly all cells are such, and are read without allocating.
enum Plain {
    Whole,
    Fraction(DecimalMark),
    /// Such as `1.250`, with the mark that it has.
    Either(DecimalMark),
}

impl Plain {
    fn of(cell: &str) -> Option<Plain> {
        let whole = cell.bytes().take_while(u8::is_ascii_digit).count();
        let (mark, fraction) = match &cell.as_bytes()[whole..] {
            _ if whole == 0 => return None,
            [] => return Some(Plain::Whole),
            [b'.', fraction @ ..] => (DecimalMark::Point, fraction),
            [b',', fraction @ ..] => (DecimalMark::Comma, fraction),
            _ => return None,
        };
        let either = fraction.len() == 3 && whole <= 3 && !cell.starts_with('0');
        fraction.iter().all(u8::is_ascii_digit).then_some(if either {
            Plain::Either(mark)
        } else {
            Plain::Fraction(mark)
        })
    }
}

/// What some cells say about their decimal mark.
#[derive(Clone, Debug, Default)]
pub(crate) struct MarkEvidence {
    /// `0.25` proves a point and `0,25` a comma, while `1,250` and `7` prove nothing.
    point: bool,
    comma: bool,
    /// The most digits in a number without any mark.
    whole_digits: usize,
    /// Whether a number such as `1.250` ends with a zero.
    final_zero: bool,
}

impl MarkEvidence {
    pub(crate) fn add(&mut self, cell: &str) {
        if !cell.contains(['.', ',']) {
            let digits = cell.trim_start_matches(['+', '-', '−']);
            if digits.bytes().all(|byte| byte.is_ascii_digit()) {
                self.whole_digits = self.whole_digits.max(digits.len());
            }
            return;
        }
        let readings = match Plain::of(cell) {
            Some(Plain::Fraction(mark)) => (mark == DecimalMark::Point, mark == DecimalMark::Comma),
            Some(_) => (true, true),
            None => (DecimalMark::Point.read(cell).is_some(), DecimalMark::Comma.read(cell).is_some()),
        };
        match readings {
            (true, false) => self.point = true,
            (false, true) => self.comma = true,
            (true, true) => self.final_zero |= cell.ends_with('0'),
            (false, false) => {}
        }
    }

    /// The mark for a cell such as `1,250`: what this, its column, proves; or the whole `file`; or else the delimiter.
    pub(crate) fn mark_for(
        &self,
        cell: &str,
        source: Source,
        file: impl FnOnce() -> Option<DecimalMark>,
    ) -> Option<DecimalMark> {
        let has_point = cell.contains('.');
        if source == Source::Workbook && has_point {
            // A number of the workbook's own is spelt so, but never with a final zero. Beside `3,5` it may be text.
            if !self.comma && !self.final_zero {
                return Some(DecimalMark::Point);
            }
            return self.proved().filter(|&mark| mark == DecimalMark::Point);
        }
        if source == Source::Workbook {
            // Those numbers prove nothing about a text.
            return self.comma.then_some(DecimalMark::Comma);
        }
        // Tabs and bars are used with either mark.
        let as_usual = match source {
            Source::Text(Some(b';')) if !has_point => Some(DecimalMark::Comma),
            Source::Text(Some(b',')) if has_point => Some(DecimalMark::Point),
            Source::Text(None) if has_point && !self.suggests_thousands() => Some(DecimalMark::Point),
            _ => None,
        };
        self.proved().or_else(|| match (file(), as_usual) {
            // Another column may hold labels such as `1.2`: too little to turn a fraction into thousands.
            (Some(proved), Some(usual)) if proved != usual => None,
            (proved, usual) => proved.or(usual),
        })
    }

    pub(crate) fn add_proofs(&mut self, other: &MarkEvidence) {
        self.point |= other.point;
        self.comma |= other.comma;
    }

    pub(crate) fn proved(&self) -> Option<DecimalMark> {
        match (self.point, self.comma) {
            (true, false) => Some(DecimalMark::Point),
            (false, true) => Some(DecimalMark::Comma),
            _ => None,
        }
    }

    /// Whether whole numbers stand where fractions would not put them: a program that writes `1.250` writes `9.000`
    /// and not `9`, and `900` is nearer to 1234 than to 1.234.
    fn suggests_thousands(&self) -> bool {
        self.whole_digits >= 3 || (self.whole_digits > 0 && self.final_zero)
    }
}
