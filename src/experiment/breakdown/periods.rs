//! The periods into which time is divided.

use crate::error::TimeStyle;
use crate::kernel::rounding;
use crate::names::{excerpt, folded};

const WEEKDAYS: [&str; 7] = ["Mon", "Tue", "Wed", "Thu", "Fri", "Sat", "Sun"];
/// The units of a length of time, as clocks name them, in seconds.
const UNITS: [(&str, f64); 4] = [("s", 1.0), ("min", 60.0), ("h", 3600.0), ("d", 86_400.0)];
const NO_CLOCK: &str = "that needs a clock, which `Study::clock` gives";
/// A run may pass through so many periods.
const MAX_PASSED: f64 = 1e7;

/// In place of a period that does not repeat: it began before the measuring did, so only its survivors are seen.
pub(super) const EARLIER: i64 = i64::MIN;

#[derive(Clone, Copy, Debug, PartialEq)]
pub(in crate::experiment) enum Period {
    Hour,
    Weekday,
    HourOfWeek,
    /// From time 0. With a `cycle`, the first comes again after so many.
    Length {
        length: f64,
        cycle: Option<i64>,
    },
}

impl Period {
    /// The period that a key names. `None` if the key is an attribute.
    pub(super) fn named(key: &str, style: &TimeStyle) -> Result<Option<Period>, String> {
        let of_clock = match &*folded(key) {
            "hour" | "hourofday" => Period::Hour,
            "weekday" => Period::Weekday,
            "hourofweek" => Period::HourOfWeek,
            _ if key.trim_start_matches(['-', '+', '.']).starts_with(|first: char| first.is_ascii_digit()) => {
                return Period::of_length(key, style).map(Some);
            }
            _ => return Ok(None),
        };
        let advice = "without one, `60/1440` gives periods of 60 in a cycle of 1440";
        style.unit().map(|_| Some(of_clock)).ok_or_else(|| format!("{NO_CLOCK}; {advice}"))
    }

    fn of_length(key: &str, style: &TimeStyle) -> Result<Period, String> {
        let (length, cycle) = key.split_once('/').map_or((key, None), |(length, cycle)| (length, Some(cycle)));
        let length = duration(length, style)?;
        if !(length > 0.0 && length.is_finite()) {
            return Err("a period must have a finite length above 0".to_owned());
        }
        let Some(cycle) = cycle else { return Ok(Period::Length { length, cycle: None }) };
        let periods = duration(cycle, style)? / length;
        if !(1.0..=MAX_PASSED).contains(&periods.round()) || (periods - periods.round()).abs() > 1e-9 * periods {
            return Err(format!("a cycle must be a whole number of periods, from 1 to {MAX_PASSED}"));
        }
        Ok(Period::Length { length, cycle: Some(periods.round() as i64) })
    }

    pub(super) fn columns(self) -> &'static [&'static str] {
        match self {
            Period::Hour => &["hour"],
            Period::Weekday => &["weekday"],
            Period::HourOfWeek => &["weekday", "hour"],
            Period::Length { .. } => &["period"],
        }
    }

    pub(super) fn repeats(self) -> bool {
        !matches!(self, Period::Length { cycle: None, .. })
    }

    /// The number of the period that has `time`, and a later time up to which that lasts at least.
    pub(super) fn at(self, time: f64, style: &TimeStyle) -> Result<(i64, f64), String> {
        let length = match self {
            Period::Length { length, .. } => length,
            _ => 3600.0 / style.unit().and_then(seconds_in).ok_or(NO_CLOCK)?,
        };
        if time.abs() / length > MAX_PASSED {
            return Err(format!("the time {time} is beyond the limit of {MAX_PASSED} periods; choose longer ones"));
        }
        if let Period::Length { cycle, .. } = self {
            let number = ((time + rounding(time.abs())) / length).floor();
            let end = ((number + 1.0) * length).max(time.next_up());
            return Ok((cycle.map_or(number as i64, |cycle| (number as i64).rem_euclid(cycle)), end));
        }
        let found = style.0.as_ref().and_then(|clock| clock.hour_of_week(time));
        let (hour, end) = found.ok_or_else(|| format!("the time {time} has no date"))?;
        let number = match self {
            Period::Hour => hour % 24,
            Period::Weekday => hour / 24,
            _ => hour,
        };
        Ok((number as i64, end.max(time.next_up())))
    }

    /// A label for each of its [`columns`](Self::columns). That of a length is the time at which it begins.
    pub(in crate::experiment) fn labels(self, number: i64) -> Vec<String> {
        let weekday = |day: i64| WEEKDAYS[day.rem_euclid(7) as usize].to_owned();
        match self {
            _ if number == EARLIER => vec!["earlier".to_owned()],
            Period::Hour => vec![number.to_string()],
            Period::Weekday => vec![weekday(number)],
            Period::HourOfWeek => vec![weekday(number / 24), (number % 24).to_string()],
            Period::Length { length, .. } => {
                // Three times 0.1 is 0.3.
                let start = format!("{:.12e}", number as f64 * length);
                vec![start.parse().unwrap_or(f64::NAN).to_string()]
            }
        }
    }
}

fn seconds_in(unit: &str) -> Option<f64> {
    UNITS.iter().find(|(name, _)| *name == unit).map(|&(_, seconds)| seconds)
}

/// A length of time in the model's unit: a number, or with a clock one such as `4h`.
pub(in crate::experiment) fn duration(text: &str, style: &TimeStyle) -> Result<f64, String> {
    let text = text.trim();
    if let Ok(number) = text.parse() {
        return Ok(number);
    }
    let number = text.trim_end_matches(char::is_alphabetic);
    let (Ok(count), Some(seconds)) = (number.trim().parse::<f64>(), seconds_in(&text[number.len()..])) else {
        return Err(format!("`{}` is no length of time; write a number, perhaps with s, min, h or d", excerpt(text)));
    };
    let own =
        style.unit().and_then(seconds_in).ok_or_else(|| format!("`{}` has a unit, and {NO_CLOCK}", excerpt(text)));
    Ok(count * seconds / own?)
}
