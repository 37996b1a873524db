//! The parts that every page is made of. A `&str` is text and is escaped here; a parameter called `html` is not.

use super::plot::Colour;
use crate::error::one_line;
use crate::stats::TextTable;
use std::fmt::{self, Display, Write};

const STYLE: &str = include_str!("style.css");
/// A longer table is cut here, so that a page stays small whatever the model.
const MOST_ROWS: usize = 2000;

/// Displays as text, between tags and in quoted attributes.
pub(crate) struct Text<'a>(pub(crate) &'a str);

impl Display for Text<'_> {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        self.0.chars().try_for_each(|character| match character {
            '&' => f.write_str("&amp;"),
            '<' => f.write_str("&lt;"),
            '>' => f.write_str("&gt;"),
            '"' => f.write_str("&quot;"),
            '\'' => f.write_str("&#39;"),
            '\0' => f.write_char('\u{fffd}'),
            other => f.write_char(other),
        })
    }
}

/// One line of at most so many letters. The middle goes, since names often differ only in a number at their end.
pub(crate) fn shortened(text: &str, most: usize) -> String {
    let letters: Vec<char> = one_line(text).chars().collect();
    if letters.len() <= most {
        return letters.into_iter().collect();
    }
    let end = (most - 1) / 2;
    letters[..most - 1 - end].iter().chain(&['…']).chain(&letters[letters.len() - end..]).collect()
}

/// `12,345`.
pub(crate) fn grouped(count: u64) -> String {
    if count < 1000 { count.to_string() } else { format!("{},{:03}", grouped(count / 1000), count % 1000) }
}

pub(crate) fn page(title: &str, head_html: &str, body_html: &str) -> String {
    format!(
        "<!DOCTYPE html>\n<html lang=\"en\"><head><meta charset=\"utf-8\">{head_html}\
         <meta name=\"viewport\" content=\"width=device-width, initial-scale=1\">\
         <meta name=\"generator\" content=\"baton-sim {}\"><link rel=\"icon\" href=\"data:,\">\
         <title>{}</title><style>{STYLE}</style></head>\n<body>{body_html}</body></html>\n",
        env!("CARGO_PKG_VERSION"),
        Text(title),
    )
}

/// A page that stands alone: it has no script, and may load nothing.
pub(crate) fn report(kind: &str, title: &str, facts: &[(&str, String)], html: &str) -> String {
    let policy = r#"<meta http-equiv="Content-Security-Policy" content="default-src 'none'; style-src 'unsafe-inline'; img-src data:">"#;
    let body = format!(
        "<main><header><p class=\"kind\">{}</p><h1>{}</h1>{}</header>\n{html}\
         <footer>Made by baton-sim {}</footer></main>",
        Text(kind),
        Text(title),
        self::facts(facts.iter()),
        env!("CARGO_PKG_VERSION"),
    );
    page(title, policy, &body)
}

/// Values in large type, each under its name.
pub(crate) fn facts<'a>(facts: impl Iterator<Item = &'a (impl AsRef<str> + 'a, String)>) -> String {
    let mut html = String::from("<dl class=\"facts\">");
    for (name, value) in facts {
        let [name, value] = [name.as_ref(), value].map(|text| shortened(text, 120));
        html += &format!("<div><dt>{}</dt><dd>{}</dd></div>", Text(&name), Text(&value));
    }
    html + "</dl>"
}

/// Nothing, if there is nothing to put in it.
pub(crate) fn section(heading: &str, about: &str, html: &str) -> String {
    if html.is_empty() {
        return String::new();
    }
    format!("<section><h2>{}</h2>{}{html}</section>\n", Text(heading), remark(about))
}

pub(crate) fn remark(text: &str) -> String {
    if text.is_empty() { String::new() } else { format!("<p class=\"remark\">{}</p>", Text(text)) }
}

/// `tone` is `bad` or `doubtful`.
pub(crate) fn alert(tone: &str, heading: &str, html: &str) -> String {
    format!("<div class=\"alert {}\"><h2>{}</h2>{html}</div>\n", Text(tone), Text(heading))
}

/// The first few of `lines`, and how many more there are.
pub(crate) fn list(lines: impl Iterator<Item: Display>) -> String {
    let mut lines = lines.map(|line| line.to_string());
    let item = |line: String| format!("<li>{}</li>", Text(&line.chars().take(2000).collect::<String>()));
    let shown: String = lines.by_ref().take(20).map(item).collect();
    match lines.count() {
        0 => format!("<ul>{shown}</ul>"),
        more => format!("<ul>{shown}<li>and {} more</li></ul>", grouped(more as u64)),
    }
}

pub(crate) fn figure(title: &str, aside: &str, html: &str) -> String {
    let (title, aside) = (shortened(title, 120), shortened(aside, 160));
    format!("<figure><figcaption><b>{}</b> <span>{}</span></figcaption>{html}</figure>\n", Text(&title), Text(&aside))
}

/// The first `most` figures side by side, and how many more there are.
pub(crate) fn gallery<F: FnOnce() -> String>(most: usize, mut figures: impl Iterator<Item = F>) -> String {
    let shown: String = figures.by_ref().take(most).map(|draw| draw()).collect();
    let more = match figures.count() {
        0 => String::new(),
        more => remark(&format!("{} more are left out.", grouped(more as u64))),
    };
    if shown.is_empty() { shown } else { format!("<div class=\"gallery\">{shown}</div>{more}") }
}

pub(crate) fn css(colour: Colour) -> String {
    format!("#{:02x}{:02x}{:02x}", colour.0, colour.1, colour.2)
}

pub(crate) fn legend(entries: impl IntoIterator<Item = (impl AsRef<str>, Colour)>) -> String {
    let entry = |name: &str, colour| {
        format!("<span><i style=\"background:{}\"></i>{}</span>", css(colour), Text(&shortened(name, 80)))
    };
    let entries: String = entries.into_iter().map(|(name, colour)| entry(name.as_ref(), colour)).collect();
    format!("<p class=\"legend\">{entries}</p>")
}

/// A row with an empty first cell goes on from the one above it.
pub(crate) fn table(table: &TextTable) -> String {
    let columns = table.columns();
    let rows = columns.first().map_or(0, |(_, cells)| cells.len());
    let mut html = String::from("<table>");
    for row in 0..rows.min(MOST_ROWS + 1) {
        let tag = if row == 0 { "th" } else { "td" };
        html += if columns[0].1[row].is_empty() { "<tr class=\"more\">" } else { "<tr>" };
        for (holds_words, cells) in &columns {
            let class = if *holds_words { " class=\"words\"" } else { "" };
            html += &format!("<{tag}{class}>{}</{tag}>", Text(&shortened(cells[row], 120)));
        }
        html += "</tr>\n";
    }
    html += "</table>";
    match rows.saturating_sub(MOST_ROWS + 1) {
        0 => html,
        more => html + &remark(&format!("{} more rows are left out.", grouped(more as u64))),
    }
}

/// A box in which what is too wide scrolls sideways.
pub(crate) fn card(html: &str) -> String {
    format!("<div class=\"card\">{html}</div>")
}
