//! Numbers as spreadsheets write them around the world: `1234.5`, `1234,5`, `1,234.5`, `1.234,5` and `1 234,5`.

/// The sign between a number's whole part and its fraction.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash)]
pub(super) enum DecimalMark {
    Point,
    Comma,
}

impl DecimalMark {
    /// The mark that `cell` proves its file to use: `0,25` proves a comma, while `1,250` and `7` prove nothing.
    pub(super) fn proved_by(cell: &str) -> Option<DecimalMark> {
        if !cell.contains(['.', ',']) {
            return None;
        }
        match (DecimalMark::Point.read(cell), DecimalMark::Comma.read(cell)) {
            (Some(_), None) => Some(DecimalMark::Point),
            (None, Some(_)) => Some(DecimalMark::Comma),
            _ => None,
        }
    }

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
