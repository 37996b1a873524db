//! Reading the pages that the library writes.

use crate::support::for_each_engine;
use baton_sim::prelude::*;

/// The report of a run of `model`, which must be the same on every engine.
pub(crate) fn report_of(model: impl Fn(&Simulation) -> SimResult + Clone + Send + 'static) -> String {
    for_each_engine(move |engine| {
        let folder = tempfile::tempdir()?;
        let path = folder.path().join("run.html");
        model(&Simulation::builder().engine(engine).report_to(&path).build())?;
        Ok(std::fs::read_to_string(path)?)
    })
}

/// What a reader sees: the text between the tags, with single spaces.
pub(crate) fn text(html: &str) -> String {
    let body = html.rsplit("</style>").next().unwrap_or_default();
    let pieces = body.split('<').map(|piece| piece.split_once('>').map_or(piece, |(_, text)| text));
    let text = pieces.flat_map(str::split_whitespace).collect::<Vec<_>>().join(" ");
    text.replace("&lt;", "<").replace("&gt;", ">").replace("&quot;", "\"").replace("&#39;", "'").replace("&amp;", "&")
}

/// Every figure with this title.
pub(crate) fn figures<'a>(html: &'a str, title: &str) -> Vec<&'a str> {
    let start = format!("<figcaption><b>{title}</b>");
    html.split("<figure>")
        .filter(|rest| rest.starts_with(&start))
        .filter_map(|rest| rest.split("</figure>").next())
        .collect()
}

#[track_caller]
pub(crate) fn figure<'a>(html: &'a str, title: &str) -> &'a str {
    figures(html, title).first().unwrap_or_else(|| panic!("no figure `{title}` in: {}", text(html)))
}

#[track_caller]
pub(crate) fn assert_reads(html: &str, phrases: &[&str]) {
    let text = text(html);
    phrases.iter().for_each(|phrase| assert!(text.contains(phrase), "no `{phrase}` in: {text}"));
}

/// The value of an attribute, in each element of a kind that has `colour`.
pub(crate) fn attributes<'a>(svg: &'a str, element: &str, colour: &str, name: &str) -> Vec<&'a str> {
    let elements = svg.split('<').filter(|tag| tag.starts_with(element) && tag.contains(colour));
    elements.filter_map(|tag| tag.split(&format!(" {name}=\"")).nth(1)?.split('"').next()).collect()
}

/// Turns a plot's coordinate into a value, by two of the labels on its axis `x` or `y`.
pub(crate) fn scale(svg: &str, axis: &str, labels: [f64; 2]) -> impl Fn(f64) -> f64 + use<> {
    let anchor = if axis == "x" { "\"middle\"" } else { "\"end\"" };
    let [a, b] = labels.map(|label| {
        let tag = svg.split('<').find(|tag| tag.contains(anchor) && text(tag) == label.to_string());
        let tag = tag.unwrap_or_else(|| panic!("no label {label} on {axis}: {}", text(svg)));
        attributes(tag, "text", "", axis)[0].parse::<f64>().unwrap()
    });
    move |place| labels[0] + (place - a) / (b - a) * (labels[1] - labels[0])
}

pub(crate) fn points(list: &str) -> Vec<(f64, f64)> {
    let point = |pair: &str| pair.split_once(',').map(|(x, y)| (x.parse().unwrap(), y.parse().unwrap()));
    list.split_whitespace().filter_map(point).collect()
}

pub(crate) const BLUE: &str = "#2F6FDE";
pub(crate) const ORANGE: &str = "#E8831A";
pub(crate) const GREEN: &str = "#12997C";
pub(crate) const ROSE: &str = "#D8436B";
