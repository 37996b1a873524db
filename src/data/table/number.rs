//! Numbers as spreadsheets write them around the world: `1234.5`, `1234,5`, `1,234.5`, `1.234,5` and `1 234,5`.

/// The sign between a number's whole part and its fraction.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub(super) enum DecimalMark {
    Point,
    Comma,
}

impl DecimalMark {
    /// Whether `cell` is a number with either mark.
    pub(super) fn is_number(cell: &str) -> bool {
        DecimalMark::Point.read(cell).or_else(|| DecimalMark::Comma.read(cell)).is_some()
    }

    /// `cell` in Rust's spelling, if it is a number when this is the decimal mark.
    pub(super) fn read(self, cell: &str) -> Option<String> {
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

/// What some cells say about their decimal mark.
#[derive(Clone, Debug, Default)]
pub(super) struct MarkEvidence {
    /// `0.25` proves a point and `0,25` a comma, while `1,250` and `7` prove nothing.
    point: bool,
    comma: bool,
    /// The most digits in a number without any mark.
    whole_digits: usize,
    /// Whether a number such as `1.250` ends with a zero.
    final_zero: bool,
}

impl MarkEvidence {
    pub(super) fn add(&mut self, cell: &str) {
        if !cell.contains(['.', ',']) {
            let digits = cell.trim_start_matches(['+', '-', '−']);
            if digits.bytes().all(|byte| byte.is_ascii_digit()) {
                self.whole_digits = self.whole_digits.max(digits.len());
            }
            return;
        }
        match (DecimalMark::Point.read(cell), DecimalMark::Comma.read(cell)) {
            (Some(_), None) => self.point = true,
            (None, Some(_)) => self.comma = true,
            (Some(_), Some(_)) => self.final_zero |= cell.ends_with('0'),
            (None, None) => {}
        }
    }

    pub(super) fn add_proofs(&mut self, other: &MarkEvidence) {
        self.point |= other.point;
        self.comma |= other.comma;
    }

    pub(super) fn proved(&self) -> Option<DecimalMark> {
        match (self.point, self.comma) {
            (true, false) => Some(DecimalMark::Point),
            (false, true) => Some(DecimalMark::Comma),
            _ => None,
        }
    }

    /// Whether whole numbers stand where fractions would not put them: a program that writes `1.250` writes `9.000`
    /// and not `9`, and `900` is nearer to 1234 than to 1.234.
    pub(super) fn suggests_thousands(&self) -> bool {
        self.whole_digits >= 3 || (self.whole_digits > 0 && self.final_zero)
    }
}
