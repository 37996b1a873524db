//! Java's format strings. As in `decimal.rs`, every function is `#[inline]`.

use super::decimal::Decimal;

/// The most that a width or a precision can be.
const MOST_LETTERS: usize = 100_000;

/// Java's `String.format` in an English locale, so that a port's output can be compared with `diff`.
///
/// | Conversion | Takes |
/// |---|---|
/// | `%f`, `%e`, `%g` | `f64`, `f32`. They round as Java does: 0.125 and 1.005 are 0.13 and 1.01 |
/// | `%d`, `%x`, `%o` | Whole numbers |
/// | `%s` | Any [`FormatArgument`](crate::porting::FormatArgument), as `"" + x` gives it: `5.0`, `1.27E7`, `null` |
/// | `%b`, `%c` | `bool`, `char` |
/// | `%n`, `%%` | Nothing. `%n` is `\n` on every system |
///
/// The capital forms, widths, precisions, the flags `-`, `+`, space, `0`, `,` and `(`, and positions such as `%2$s` and
/// `%<s` are Java's too. Dates, `%a`, `%h` and the flag `#` are not offered.
///
/// # Panics
/// If a conversion is not one of these, or its argument is missing or of the wrong type.
#[doc(hidden)]
#[macro_export]
macro_rules! __string_format {
    ($format:expr $(, $argument:expr)* $(,)?) => {
        $crate::porting::__java_format(&$format, &[$(&$argument),*])
    };
}

/// Java's `System.out.printf`: prints what [`string_format!`](crate::porting::string_format) gives.
#[doc(hidden)]
#[macro_export]
macro_rules! __printf {
    ($($arguments:tt)*) => {
        ::std::print!("{}", $crate::porting::string_format!($($arguments)*))
    };
}

/// An argument, as one of Java's types. Nobody outside the crate can name this.
#[derive(Clone, Copy, Debug)]
pub enum Value<'a> {
    Double(f64),
    Float(f32),
    /// With its number of bits.
    Whole(i128, u32),
    Boolean(bool),
    Char(char),
    Text(&'a str),
    Null,
}

/// What [`string_format!`](crate::porting::string_format) takes: a number, a `bool`, a `char`, text, or an `Option` of
/// one, whose `None` is `null`. For anything else, pass its `to_string()`.
pub trait FormatArgument {
    #[doc(hidden)]
    fn java_value(&self) -> Value<'_>;
}

macro_rules! arguments {
    ($($($type:ty),+ => |$this:ident| $value:expr;)*) => {$($(
        impl FormatArgument for $type {
            #[inline]
            fn java_value(&self) -> Value<'_> {
                let $this = self;
                $value
            }
        }
    )+)*};
}

arguments! {
    f64 => |number| Value::Double(*number);
    f32 => |number| Value::Float(*number);
    i8, i16, i32, i64, isize, u8, u16, u32, u64, usize => |number| Value::Whole(*number as i128, Self::BITS);
    bool => |flag| Value::Boolean(*flag);
    char => |letter| Value::Char(*letter);
    str, String => |text| Value::Text(text);
}

impl<T: FormatArgument + ?Sized> FormatArgument for &T {
    fn java_value(&self) -> Value<'_> {
        T::java_value(self)
    }
}

impl<T: FormatArgument> FormatArgument for Option<T> {
    fn java_value(&self) -> Value<'_> {
        self.as_ref().map_or(Value::Null, T::java_value)
    }
}

/// What follows a `%`.
struct Conversion<'a> {
    /// From 1.
    position: Option<usize>,
    flags: &'a str,
    width: usize,
    precision: Option<usize>,
    letter: char,
}

#[allow(missing_docs, reason = "it is hidden")]
#[inline]
#[track_caller]
pub fn java_format(format: &str, arguments: &[&dyn FormatArgument]) -> String {
    let (mut text, mut rest, mut taken, mut latest) = (String::new(), format, 0, 0);
    while let Some((before, start)) = rest.split_once('%') {
        text += before;
        rest = start;
        let written = Conversion::parse(&mut rest).ok_or("is incomplete, or too wide").and_then(|conversion| {
            match conversion.letter {
                'n' => return Ok("\n".to_owned()),
                '%' => return Ok(conversion.padded("%".to_owned())),
                _ if conversion.flags.contains('<') => {}
                _ => {
                    taken += usize::from(conversion.position.is_none());
                    latest = conversion.position.unwrap_or(taken);
                }
            }
            conversion.write(arguments.get(latest.wrapping_sub(1)).ok_or("has no argument")?.java_value())
        });
        match written {
            Ok(written) => text += &written,
            Err(fault) => panic!("`%{}` in the format {format:?} {fault}", &start[..start.len() - rest.len()]),
        }
    }
    text + rest
}

impl<'a> Conversion<'a> {
    #[inline]
    fn parse(rest: &mut &'a str) -> Option<Conversion<'a>> {
        let take = |rest: &mut &'a str, letters: &str| {
            let taken;
            (taken, *rest) = rest.split_at(rest.find(|letter| !letters.contains(letter)).unwrap_or(rest.len()));
            taken
        };
        let number =
            |rest: &mut &'a str| take(rest, "0123456789").parse().ok().filter(|&number| number <= MOST_LETTERS);
        let mut ahead = *rest;
        let position = number(&mut ahead).filter(|_| ahead.starts_with('$'));
        if position.is_some() {
            *rest = &ahead[1..];
        }
        let flags = take(rest, "-+ 0,(<");
        let width = if rest.starts_with(|next: char| next.is_ascii_digit()) { number(rest)? } else { 0 };
        let precision = if take(rest, ".") == "." { Some(number(rest)?) } else { None };
        let letter = rest.chars().next()?;
        *rest = &rest[letter.len_utf8()..];
        Some(Conversion { position, flags, width, precision, letter })
    }

    #[inline]
    fn write(&self, value: Value<'_>) -> Result<String, &'static str> {
        let mut text = match (self.letter.to_ascii_lowercase(), value) {
            _ if !"sSbBcCdxXofeEgG".contains(self.letter) => return Err("is no conversion that is offered"),
            ('b', Value::Null | Value::Boolean(false)) => self.cut("false".to_owned()),
            ('b', _) => self.cut("true".to_owned()),
            ('s', _) | (_, Value::Null) | ('c', Value::Char(_)) => self.cut(to_string(value)),
            ('d', Value::Whole(number, _)) => self.signed(number < 0, number.unsigned_abs().to_string()),
            (letter @ ('x' | 'o'), Value::Whole(number, bits)) => {
                let number = number & ((1 << bits) - 1);
                self.signed(false, if letter == 'x' { format!("{number:x}") } else { format!("{number:o}") })
            }
            ('f' | 'e' | 'g', Value::Double(number)) => self.real(number),
            ('f' | 'e' | 'g', Value::Float(number)) => self.real(number.into()),
            _ => return Err("does not take an argument of this type"),
        };
        if self.letter.is_ascii_uppercase() {
            text = text.to_uppercase();
        }
        Ok(self.padded(text))
    }

    #[inline]
    fn real(&self, number: f64) -> String {
        if number.is_nan() {
            return "NaN".to_owned();
        }
        if number.is_infinite() {
            let (before, after) = self.sign(number < 0.0);
            return format!("{before}Infinity{after}");
        }
        let (mut decimal, precision) =
            (Decimal::of(number.abs(), f64::MANTISSA_DIGITS), self.precision.unwrap_or(6) as i32);
        let digits = match self.letter {
            'f' => decimal.fixed(precision),
            'e' | 'E' => decimal.scientific(precision),
            _ => {
                let significant = precision.max(1);
                decimal.round(significant);
                match decimal.exponent {
                    exponent if (-4..significant).contains(&exponent) => decimal.fixed(significant - 1 - exponent),
                    _ => decimal.scientific(significant - 1),
                }
            }
        };
        self.signed(number.is_sign_negative(), digits)
    }

    #[inline]
    fn sign(&self, is_negative: bool) -> (&'static str, &'static str) {
        match is_negative {
            true if self.flags.contains('(') => ("(", ")"),
            true => ("-", ""),
            false if self.flags.contains('+') => ("+", ""),
            false if self.flags.contains(' ') => (" ", ""),
            false => ("", ""),
        }
    }

    /// Adds the commas, the leading zeros and the sign.
    #[inline]
    fn signed(&self, is_negative: bool, mut digits: String) -> String {
        if self.flags.contains(',') {
            let whole = digits.find(['.', 'e']).unwrap_or(digits.len());
            (1..=(whole - 1) / 3).for_each(|group| digits.insert(whole - 3 * group, ','));
        }
        let (before, after) = self.sign(is_negative);
        let width = if self.flags.contains('0') { self.width.saturating_sub(before.len() + after.len()) } else { 0 };
        [before, &"0".repeat(width.saturating_sub(digits.len())), &digits, after].concat()
    }

    /// Java counts UTF-16 units, here and in the width.
    #[inline]
    fn cut(&self, text: String) -> String {
        let Some(most) = self.precision else { return text };
        String::from_utf16_lossy(&text.encode_utf16().take(most).collect::<Vec<_>>())
    }

    #[inline]
    fn padded(&self, text: String) -> String {
        let gap = " ".repeat(self.width.saturating_sub(text.encode_utf16().count()));
        if self.flags.contains('-') { text + &gap } else { gap + &text }
    }
}

#[inline]
fn to_string(value: Value<'_>) -> String {
    let real = |number: f64, digits: &dyn Fn() -> Decimal| {
        let sign = if number.is_sign_negative() { "-" } else { "" };
        match number {
            _ if number.is_nan() => "NaN".to_owned(),
            _ if number.is_infinite() => format!("{sign}Infinity"),
            _ => format!("{sign}{}", digits().plain()),
        }
    };
    match value {
        Value::Double(number) => real(number, &|| Decimal::of(number.abs(), f64::MANTISSA_DIGITS)),
        Value::Float(number) => real(number.into(), &|| Decimal::of(number.abs(), f32::MANTISSA_DIGITS)),
        Value::Whole(number, _) => number.to_string(),
        Value::Boolean(flag) => flag.to_string(),
        Value::Char(letter) => letter.to_string(),
        Value::Text(text) => text.to_owned(),
        Value::Null => "null".to_owned(),
    }
}
