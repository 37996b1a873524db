//! The table that opens a study's report: a row for each scenario, and a column for each chief output.

use super::{Results, ScenarioResults};
use crate::report::headlines::{self, CHIEF, Quantity};
use crate::report::html::{self, Text, grouped, shortened};
use crate::stats::{ConfidenceInterval, Measure, Number};
use std::collections::BTreeSet;

pub(super) const MOST_SCENARIOS: usize = 30;
const MOST_COLUMNS: usize = 8;

/// The index of each parameter that has several values, and how many.
pub(super) fn varied(results: &Results) -> Vec<(usize, usize)> {
    let values =
        |column: usize| results.design.scenarios.iter().map(|row| &row.values[column]).collect::<BTreeSet<_>>();
    (0..results.parameters.len()).map(|column| (column, values(column).len())).filter(|&(_, count)| count > 1).collect()
}

/// Such as `servers 2, talk time 5 minutes`.
pub(super) fn settings(scenario: ScenarioResults<'_>, columns: impl Iterator<Item = usize>) -> String {
    let (parameters, values) =
        (&scenario.results.parameters, &scenario.results.design.scenarios[scenario.index].values);
    let words =
        |column: usize| format!("{} {}", parameters[column].label(), parameters[column].in_words(&values[column]));
    columns.map(words).collect::<Vec<_>>().join(", ")
}

/// A scenario in words.
pub(super) struct Label {
    /// The name that it was given, or else its settings.
    pub(super) name: String,
    /// Its settings, if it was given a name.
    details: String,
}

/// For the scenarios that a report shows.
pub(super) fn labels(results: &Results) -> Vec<Label> {
    let varied = varied(results);
    let label = |scenario: ScenarioResults<'_>| {
        // A name is what the user gave, if anything, and then `parameter=value` for each that was swept.
        let (mut given, mut columns) = (scenario.name(), BTreeSet::new());
        let pairs: Vec<String> = scenario.parameters().map(|(name, value)| format!("{name}={value}")).collect();
        let strip = |text: &'_ str, pair: &str| {
            text.strip_suffix(pair)
                .filter(|rest| rest.is_empty() || rest.ends_with(' '))
                .map(|rest| rest.trim_end().len())
        };
        while let Some((column, rest)) = pairs.iter().enumerate().find_map(|(at, pair)| Some((at, strip(given, pair)?)))
        {
            given = &given[..rest];
            columns.insert(column);
        }
        let others = varied.iter().map(|&(column, _)| column);
        if given.is_empty() {
            columns.extend(others);
            return Label { name: settings(scenario, columns.into_iter()), details: String::new() };
        }
        let details = settings(scenario, others.filter(|column| !columns.contains(column)));
        let swept = settings(scenario, columns.into_iter());
        Label { name: if swept.is_empty() { given.to_owned() } else { format!("{given}, {swept}") }, details }
    };
    results.scenarios().take(MOST_SCENARIOS).map(label).collect()
}

struct Column<'a> {
    output: &'a str,
    owner: &'a str,
    words: String,
    quantity: Quantity,
    /// Those of the lowest are kept if there are too many. `None` for one that is shown only if it is asked for.
    rank: Option<usize>,
}

impl<'a> Column<'a> {
    /// A folder stores only the names of outputs, so this goes by the name.
    fn of(results: &Results, output: &'a str) -> Column<'a> {
        let whole = [".mean", ".max", ".count"].iter().find_map(|part| output.strip_suffix(part));
        let has = |owner: &str, figure: &str| results.rows.has(&format!("{owner}.{figure}"));
        let measured = whole.unwrap_or(output).rsplit_once('.').filter(|(owner, measure)| {
            let siblings = ["queue_length.max", "in_system.max", "length.max", "max"];
            Measure::NAMES.contains(measure) && siblings.iter().any(|sibling| has(owner, sibling))
        });
        let Some(owner) = measured.map(|(owner, _)| owner).or(whole.filter(|owner| has(owner, "max"))) else {
            return Column { output, owner: "", words: output.to_owned(), quantity: Quantity::Plain, rank: Some(0) };
        };
        let figure = &output[owner.len() + 1..];
        let (words, quantity) = headlines::describe(figure);
        let rank = CHIEF.iter().position(|chief| chief.0 == figure).map(|rank| rank + 1);
        // What the model has declared comes before what each resource gives by itself.
        let rank = rank.map(|rank| if has(owner, "queue_length.max") { rank + CHIEF.len() } else { rank });
        Column { output, owner, words, quantity, rank }
    }

    /// The mean with its unit, and the half-width if there is one.
    fn estimate(&self, scenario: ScenarioResults<'_>) -> (String, Option<String>) {
        let (results, sample) = (scenario.results, scenario.sample(self.output));
        let Some(mean) = sample.mean() else { return ("–".to_owned(), None) };
        let scale = if self.quantity.is_share() { 100.0 } else { 1.0 };
        let interval = ConfidenceInterval::student(&sample, results.design.confidence);
        let half_width = interval.map(|interval| scale * interval.half_width());
        let [mean, half_width] = super::text::rounded(Some(scale * mean), half_width);
        let mean = match self.quantity {
            Quantity::Plain => mean,
            Quantity::Duration => results.time_style.duration(&mean),
            Quantity::Share | Quantity::Loss => mean + "%",
        };
        (mean, Some(half_width).filter(|_| sample.min() != sample.max()))
    }
}

/// Those that were chosen, or else the chief ones, and how many of them do not fit.
fn columns(results: &Results) -> (Vec<Column<'_>>, usize) {
    let chosen = results.shown().filter(|_| !results.shows_all());
    let is_chosen = chosen.is_some();
    let outputs = chosen.unwrap_or_else(|| results.outputs().iter().map(String::as_str).collect());
    let mut columns: Vec<Column<'_>> = outputs.into_iter().map(|output| Column::of(results, output)).collect();
    if !is_chosen {
        columns.retain(|column| column.rank.is_some());
        columns.sort_by_key(|column| column.rank);
        let is_loss =
            |column: &Column<'_>| column.quantity == Quantity::Loss || column.output.ends_with("put_wait.mean");
        columns.retain(|column| !(is_loss(column) && results.is_idle(column.output)));
    }
    let more = columns.split_off(columns.len().min(MOST_COLUMNS)).len();
    if !is_chosen {
        let owners: Vec<&str> = columns.iter().map(|column| column.owner).collect();
        columns.sort_by_key(|column| owners.iter().position(|owner| *owner == column.owner));
    }
    (columns, more)
}

/// On a phone, the style sheet makes a card of each row, in which each cell repeats its heading.
pub(super) fn section(results: &Results, labels: &[Label]) -> String {
    let (columns, more) = columns(results);
    if columns.is_empty() {
        return String::new();
    }
    let mut html = String::from("<table class=\"comparison\"><tr><th scope=\"col\">scenario</th>");
    for Column { owner, words, .. } in &columns {
        let [owner, words] = [owner, &**words].map(|text| shortened(text, 60));
        html += &format!("<th scope=\"col\"><b>{}</b> {}</th>", Text(&owner), Text(&words));
    }
    html += "</tr>\n";
    for (scenario, label) in results.scenarios().zip(labels) {
        let missing = match scenario.failures().count() {
            0 => String::new(),
            count => format!(" <small class=\"missing\">{count} failed and are left out</small>"),
        };
        let [name, details] = [&label.name, &label.details].map(|text| shortened(text, 160));
        let (number, name, details) = (scenario.index + 1, Text(&name), Text(&details));
        html += &format!("<tr><th scope=\"row\"><i>{number}</i> {name} <small>{details}</small>{missing}</th>");
        for column in &columns {
            html += &cell(scenario, column);
        }
        html += "</tr>\n";
    }
    let mut about = format!(
        "Means, ± the half-width of the {}% confidence interval.",
        Number(Some(100.0 * results.design.confidence))
    );
    let count = results.scenarios().len();
    if count > 1 {
        about += " ▲ and ▼ mark a mean that is clearly above or below that of scenario 1, by the interval of their difference.";
    }
    if count > labels.len() {
        about += &format!(" Only the first {} of {} scenarios are shown.", labels.len(), grouped(count as u64));
    }
    if more > 0 {
        about += &format!(" {} more outputs do not fit: `show` chooses.", grouped(more as u64));
    }
    let outputs: Vec<&str> = columns.iter().map(|column| column.output).collect();
    about.extend(super::text::quantile_remark(&outputs).map(|remark| format!(" {remark}")));
    let heading = if count > 1 { "The scenarios compared" } else { "The chief outputs" };
    html::section(heading, "", &(html::card(&(html + "</table>")) + &html::remark(&about)))
}

fn cell(scenario: ScenarioResults<'_>, column: &Column<'_>) -> String {
    let (mean, half_width) = column.estimate(scenario);
    let first = ScenarioResults { index: 0, ..scenario };
    let mark = match scenario.results.difference(scenario, column.output).filter(|difference| difference.is_clear) {
        Some(_) if scenario.differences(first, column.output).mean() > Some(0.0) => {
            "<i title=\"clearly above scenario 1\">▲</i> "
        }
        Some(_) => "<i title=\"clearly below scenario 1\">▼</i> ",
        None => "",
    };
    let heading =
        if column.owner.is_empty() { column.words.clone() } else { format!("{}: {}", column.owner, column.words) };
    format!(
        "<td data-heading=\"{}\">{mark}<b>{}</b> <small>{}</small></td>",
        Text(&shortened(&heading, 120)),
        Text(&mean),
        half_width.map(|half_width| format!("± {half_width}")).unwrap_or_default(),
    )
}
