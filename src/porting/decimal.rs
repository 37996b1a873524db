//! Decimal digits as Java writes them.
//!
//! Java begins with the fewest digits that identify a number, and rounds those half up. So 1.005 becomes 1.01, although
//! the `f64` is a little less than that. Rust rounds the exact value, and to even.
//!
//! Every function here is `#[inline]`, so that a program that formats nothing does not compile it.

use std::fmt::LowerExp;
use std::str::FromStr;

/// A finite number without its sign.
pub(super) struct Decimal {
    /// From 0 to 9 each. Zeros follow them.
    digits: Vec<u8>,
    /// The power of ten of the first digit.
    pub(super) exponent: i32,
}

impl Decimal {
    /// The fewest digits that identify `number`, but at least two. Of two such that are equally near, the even one.
    ///
    /// JDK 17 writes more digits of a whole number below 2⁶³: all but those that are worth less than a quarter of the gap
    /// to the next number. `precision` is the type's number of significant bits.
    #[inline]
    pub(super) fn of<F: LowerExp + FromStr + PartialEq + Copy + Into<f64>>(number: F, precision: u32) -> Decimal {
        let whole = number.into() as u64;
        if (1 << precision..1 << 63).contains(&whole) {
            let gap: u64 = 1 << (whole.ilog2() + 1 - precision);
            let mut decimal = Decimal::parse(&format!("{whole:e}"));
            decimal.round(decimal.exponent + 1 - (gap / 4).checked_ilog10().unwrap_or(0) as i32);
            return decimal;
        }
        let fewest = format!("{number:e}");
        let decimals = Decimal::parse(&fewest).digits.len().max(2) - 1;
        let nearest = format!("{number:.decimals$e}");
        Decimal::parse(if nearest.parse().is_ok_and(|again: F| again == number) { &nearest } else { &fewest })
    }

    #[inline]
    fn parse(scientific: &str) -> Decimal {
        let (digits, exponent) = scientific.split_once('e').expect("a finite number has an exponent");
        let digits = digits.bytes().filter(u8::is_ascii_digit).map(|digit| digit - b'0').collect();
        Decimal { digits, exponent: exponent.parse().expect("an exponent is a whole number") }
    }

    /// Rounds half up, to this many significant digits.
    #[inline]
    pub(super) fn round(&mut self, significant: i32) {
        let Ok(kept) = usize::try_from(significant) else { return self.digits.clear() };
        let goes_up = self.digits.get(kept).is_some_and(|&next| next >= 5);
        self.digits.truncate(kept);
        if goes_up {
            while self.digits.pop_if(|last| *last == 9).is_some() {}
            match self.digits.last_mut() {
                Some(last) => *last += 1,
                None => (self.digits, self.exponent) = (vec![1], self.exponent + 1),
            }
        }
    }

    /// The digits from the power of ten `high` down to `low`, with a point after that of `units` if any follow.
    #[inline]
    fn span(&self, high: i32, units: i32, low: i32) -> String {
        let mut text = String::new();
        for power in (low..=high).rev() {
            let digit = usize::try_from(self.exponent - power).ok().and_then(|index| self.digits.get(index));
            text.push(char::from(b'0' + digit.unwrap_or(&0)));
            if power == units && power > low {
                text.push('.');
            }
        }
        text
    }

    /// As `%f` writes it.
    #[inline]
    pub(super) fn fixed(mut self, decimals: i32) -> String {
        self.round(self.exponent + 1 + decimals);
        self.span(self.exponent.max(0), 0, -decimals)
    }

    /// As `%e` writes it.
    #[inline]
    pub(super) fn scientific(mut self, decimals: i32) -> String {
        self.round(1 + decimals);
        format!("{}e{:+03}", self.span(self.exponent, self.exponent, self.exponent - decimals), self.exponent)
    }

    /// As `toString` writes it: with an exponent below 0.001 and from 10⁷.
    #[inline]
    pub(super) fn plain(self) -> String {
        let significant = self.digits.iter().rposition(|&digit| digit != 0).unwrap_or(0);
        let last = self.exponent - significant as i32;
        if (-3..7).contains(&self.exponent) {
            self.span(self.exponent.max(0), 0, last.min(-1))
        } else {
            format!("{}E{}", self.span(self.exponent, self.exponent, last.min(self.exponent - 1)), self.exponent)
        }
    }
}
