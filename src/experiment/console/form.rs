//! The fields of the page: their markup, and reading what is typed into them.

use super::driver::Settings;
use crate::calendar::Clock;
use crate::error::TimeStyle;
use crate::experiment::parameters::{self, Kind, Parameter, TAKES};
use crate::report::html::Text;
use crate::trace::Short;
use serde_json::{Map, Value};

/// For the id of each field that is wrong, a sentence to be shown beside it.
#[derive(Clone, Debug, Default)]
pub(super) struct Problems(pub(super) Map<String, Value>);

impl Problems {
    pub(super) fn add(&mut self, field: impl Into<String>, why: &str) {
        let mut letters = why.chars();
        let sentence = match why.strip_prefix(TAKES) {
            Some(wanted) => format!("Enter {wanted}"),
            None => letters.next().into_iter().flat_map(char::to_uppercase).chain(letters).collect(),
        };
        self.0.insert(field.into(), format!("{}.", sentence.trim_end_matches('.')).into());
    }
}

pub(super) fn id_of(index: usize) -> String {
    format!("parameter-{index}")
}

pub(super) fn fields(parameters: &[Parameter]) -> String {
    let mut html = String::new();
    for (index, parameter) in parameters.iter().enumerate() {
        let (id, limits) = (id_of(index), &parameter.limits);
        let (class, kind) = match parameter.kind {
            Kind::Flag => ("", r#"type="checkbox""#),
            Kind::Integer | Kind::Real => ("", r#"type="text""#),
            Kind::Text => (" text", r#"type="text""#),
        };
        let unit = limits.unit().map(|unit| format!(" <span>({})</span>", Text(unit))).unwrap_or_default();
        let range = limits.range().map(|range| format!(" <span>({})</span>", Text(&range))).unwrap_or_default();
        html += &format!(
            "<div class=\"field{class}\"><label for=\"{id}\">{}{unit}</label>\
             <input id=\"{id}\" name=\"{}\" {kind} spellcheck=\"false\" aria-describedby=\"{id}-note {id}-help\">\
             <p id=\"{id}-note\" class=\"note\"></p><small id=\"{id}-help\">{}{range}</small></div>",
            Text(&parameter.label()),
            Text(&parameter.name),
            Text(&parameter.help),
        );
    }
    html
}

fn text_of(value: &Value) -> String {
    value.as_str().map_or_else(|| value.to_string(), str::to_owned)
}

/// `settings` with what a command changes. The error is for a command that no form would send.
pub(super) fn read_settings(
    command: &Value,
    parameters: &[Parameter],
    mut settings: Settings,
    problems: &mut Problems,
) -> Result<Settings, String> {
    for (name, text) in command["parameters"].as_object().into_iter().flatten() {
        let index = parameters.iter().position(|parameter| parameter.name == *name);
        let index = index.ok_or_else(|| format!("there is no parameter `{name}`"))?;
        match parameters[index].read(&text_of(text)) {
            Ok(value) => settings.values[index] = value,
            Err(why) => problems.add(id_of(index), &why),
        }
    }
    if let Some(text) = command.get("replication") {
        // Replications are counted in a `usize`, on any machine.
        match parameters::parse::<u32>(text_of(text).trim()) {
            Ok(number @ 1..) => settings.replication = number as usize,
            Err(why) if !why.starts_with(TAKES) => problems.add("replication", &why),
            _ => problems.add("replication", "it takes a whole number, 1 or more"),
        }
    }
    Ok(settings)
}

/// A number is a time of the model. With a clock, `8:00` and `Tue 8:00` are the next such times after `now`.
pub(super) fn read_time(until: &Value, now: f64, style: &TimeStyle) -> Result<f64, String> {
    let (text, clock) = (text_of(until), Clock::of(style));
    let text = text.trim();
    let number = style.unit().and_then(|unit| text.strip_suffix(unit)).unwrap_or(text).trim_end().parse::<f64>();
    let time = match (number, clock) {
        (Ok(time), _) if time.is_finite() => time,
        _ if text.contains(',') && !text.contains(char::is_alphabetic) => {
            return Err(format!("{TAKES}a time without a comma, as in 1.5 or 1200"));
        }
        (_, Some(clock)) => clock.next(text, now).map_err(|_| {
            let date = if clock.is_dated() { ", a date such as 2026-03-02 8:00" } else { "" };
            format!("{TAKES}a time such as 8:00 or Tue 8:00{date}, or a number of {} from the start", clock.unit())
        })?,
        _ if text.contains(':') => return Err(format!("{TAKES}a plain number, since this model has no time of day")),
        _ => return Err(format!("{TAKES}a time, such as 480")),
    };
    if time < now {
        return Err(format!("that is before the present, {}; to go back, press Reset", style.phrase(now, &Short(now))));
    }
    Ok(time)
}
