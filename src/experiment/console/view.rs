//! The console's page, and the panels that fill it. All markup is made here, so the script only has to place it.

use super::driver::{FITTED_SECONDS, Frame, Speed, Status};
use super::forecast::Forecast;
use super::form;
use super::look::ModelView;
use super::progress::Progress;
use super::session::Session;
use crate::experiment::outputs;
use crate::report::html::{self, Text, grouped, shortened};
use crate::report::picture::Picture;
use crate::report::{charts, curve::Curve, headlines, replay, run};
use crate::stats::{Measure, Number, TextTable};
use crate::trace::Short;
use serde_json::{Value, json};

const MOST_CHARTS: usize = 12;
const MOST_GAUGES: usize = 24;
/// Up to this many, each unit of a level is drawn. More make a bar.
const MOST_UNITS: f64 = 40.0;
const SPEEDS: [f64; 14] = [0.001, 0.01, 0.1, 0.3, 1.0, 3.0, 10.0, 30.0, 100.0, 300.0, 1e3, 1e4, 1e5, 1e6];

pub(super) fn page(session: &Session) -> String {
    let (title, style) = (&session.study.settings.name, session.time_style());
    let mut speeds = format!("<option value=\"fitted\">Whole run in {FITTED_SECONDS} s</option>");
    for speed in SPEEDS {
        speeds += &format!("<option value=\"{speed}\">{} a second</option>", style.duration(&speed));
    }
    // The model's text is escaped, so it cannot pass for a later one of these comments.
    let body = include_str!("console.html")
        .replace("<!-- speeds -->", &speeds)
        .replace("<!-- title -->", &Text(title).to_string())
        .replace("<!-- parameters -->", &form::fields(&session.study.parameters));
    let head = r#"<script type="module" src="console.js"></script>"#;
    html::page(title, head, &format!("<style>{}{}</style>{body}", replay::STYLE, include_str!("console.css")))
}

/// `None` if the page has `seen` this state.
pub(super) fn state(session: &Session, seen: Option<&str>) -> Option<Value> {
    let (frame, forecast) = (session.run.frame(), session.run.forecast.get());
    let number = frame.as_ref().map_or(0, |frame| frame.number);
    let version = format!("{}.{number}.{}", session.number, u8::from(forecast.is_some()));
    if seen == Some(&version) {
        return None;
    }
    let status = frame.as_ref().map_or("starting", |frame| match frame.status {
        Status::Paused => "paused",
        Status::Running => "running",
        Status::Finished => "finished",
        Status::Failed => "failed",
    });
    let panels = match frame.as_ref().map(|frame| (frame, &frame.view)) {
        Some((frame, Ok(view))) => panels(frame, view, forecast, &session.study.show),
        Some((_, Err(message))) => {
            json!({ "ending": html::alert("bad", "The model failed", &html::list([message].iter())) })
        }
        None => json!({}),
    };
    let view = frame.as_ref().and_then(|frame| frame.view.as_ref().ok());
    let (time, names) = (frame.as_ref().map_or(0.0, |frame| frame.time), &session.study.settings.parameters);
    let settings = &session.run.settings;
    Some(json!({
        "version": version,
        "run": session.number,
        "status": status,
        "time": time,
        "clock": session.time_style().time(time, &Short(time)),
        "target": frame.as_ref().and_then(|frame| frame.target),
        "events": view.map_or(0, |view| view.contents.picture.entries),
        "speed": match session.speed {
            Speed::Fitted => json!("fitted"),
            Speed::Fixed(speed) => json!(speed),
            Speed::Full => Value::Null,
        },
        "replication": settings.replication,
        "parameters": names.iter().cloned().zip(settings.values.iter().cloned()).collect::<Value>(),
        "refusal": session.refusal.as_ref().map(|(message, problems)| json!({ "message": message, "problems": problems.0 })),
        "file": frame.as_ref().zip(view).map(|(frame, view)| file_name(frame, view)),
        "panels": panels,
        "picture": view.map(|view| &view.picture),
    }))
}

pub(super) fn script() -> String {
    replay::script(&[replay::LIVE], include_str!("console.js"))
}

pub(super) fn floor_plan(session: &Session) -> Option<String> {
    Some(replay::data_url(session.run.frame()?.view.as_ref().ok()?.floor_plan.as_ref()?))
}

fn is_unfinished(frame: &Frame) -> bool {
    matches!(frame.status, Status::Paused | Status::Running)
}

pub(super) fn report(session: &Session) -> Option<String> {
    let frame = session.run.frame()?;
    let view = frame.view.as_ref().ok()?;
    Some(run::page(&session.study.settings.name, &view.contents, is_unfinished(&frame)))
}

/// Such as `call-centre-day-agents-8-replication-1.html`.
fn file_name(frame: &Frame, view: &ModelView) -> String {
    let title = run::title("run", &view.contents.state);
    let until = if is_unfinished(frame) { format!(" until {}", Short(frame.time)) } else { String::new() };
    let name = (shortened(&title, 100) + &until).to_lowercase();
    let words =
        name.split(|letter: char| !letter.is_alphanumeric() && letter != '.').map(|word| word.trim_matches('.'));
    words.filter(|word| !word.is_empty()).collect::<Vec<_>>().join("-") + ".html"
}

/// Says how many rows are left out, if any are.
pub(super) fn more(rows: usize) -> String {
    if rows == 0 { String::new() } else { html::remark(&format!("and {} more", grouped(rows as u64))) }
}

fn panels(frame: &Frame, view: &ModelView, forecast: Option<&Forecast>, show: &[String]) -> Value {
    let (contents, picture) = (&view.contents, &view.contents.picture);
    let cut = |(table, rows): &(TextTable, usize), empty: &str| match table.columns().first() {
        Some((_, cells)) if *rows > 0 => html::table(table) + &more(rows.saturating_sub(cells.len() - 1)),
        _ => html::remark(empty),
    };
    let sheet = picture.timeline.last_sheet(picture.end);
    let progress = Progress::of(frame, view, forecast);
    json!({
        "ending": run::ending(contents),
        "progress": progress.html(),
        "outputs": outputs(view, show),
        "gauges": gauges(picture),
        "waiters": cut(&view.waiters, "Nobody is in a queue."),
        "trace": trace(view),
        "event-list": progress.event_list(),
        "charts": charts::levels(contents, MOST_CHARTS),
        "processes": cut(&view.processes, "No process is alive."),
        "timeline": sheet.map(|sheet| html::figure("The latest stretch", "", &sheet.html(&picture.colours(), &picture.style))),
        "histograms": charts::histograms(contents, MOST_CHARTS),
        "statistics": run::statistics(contents),
    })
}

/// Those that the study shows, or else the chief ones.
fn outputs(view: &ModelView, show: &[String]) -> String {
    let (statistics, recorded) = (view.contents.state.statistics(), &view.contents.state.recorded);
    let mut names: Vec<String> = recorded.iter().map(|(name, _)| name.clone()).collect();
    for summary in statistics.summaries().iter().filter(|_| !show.is_empty()) {
        let figures = summary.iter().filter(|figure| outputs::is_output(figure));
        names.extend(figures.map(|figure| format!("{}.{}", summary.name(), figure.name())));
    }
    let chosen = outputs::shown(&names, show).filter(|_| !outputs::shows_all(&names, show));
    headlines::of_run(statistics, recorded, chosen.as_deref())
}

fn trace(view: &ModelView) -> String {
    let (trace, style) = (&view.trace, &view.contents.picture.style);
    let (mut html, mut before) = (String::from("<table>"), None);
    for line in &trace.lines {
        let is_last = line.step == trace.step && line.step > 0;
        let class = [("last", is_last), ("main", line.is_main), ("first", before != Some((line.step, line.time)))];
        let class: Vec<&str> = class.iter().filter(|(_, applies)| *applies).map(|(name, _)| *name).collect();
        let time = style.time(line.time, &Short(line.time));
        let what = format!("<b>{}</b> {}", Text(&shortened(&line.who, 80)), Text(&shortened(&line.what, 200)));
        html += &format!("<tr class=\"{}\"><td>{}</td><td>{what}</td></tr>", class.join(" "), Text(&time));
        before = Some((line.step, line.time));
    }
    html + "</table>"
}

/// Each thing with its levels as they are now.
fn gauges(picture: &Picture) -> String {
    let gauges = charts::own_first(picture).into_iter().filter_map(|thing| {
        let levels = charts::shown_levels(thing, picture.end);
        let rows: String =
            levels.map(|(measure, curve)| gauge(measure, curve, thing.limit(measure), picture.end)).collect();
        let name = shortened(&thing.name, 120);
        (!rows.is_empty()).then(|| format!("<div><b>{}</b>{rows}</div>", Text(&name)))
    });
    gauges.take(MOST_GAUGES).collect()
}

fn gauge(measure: Measure, curve: &Curve, limit: Option<&Curve>, end: f64) -> String {
    let ((name, colour), value, limit) = (charts::style(measure), curve.value(), limit.map(Curve::value));
    // A level with no limit is measured against its peak, so that it keeps one shape as it fills and drains.
    let whole = limit.unwrap_or_else(|| curve.outline(end).high).max(value);
    let is_line = matches!(measure, Measure::Length | Measure::QueueLength | Measure::PutQueueLength);
    let drawing = if (is_line || matches!(measure, Measure::InUse | Measure::Down)) && whole <= MOST_UNITS {
        let free = limit.map_or(0.0, |limit| limit - value);
        let units = "<i></i>".repeat(value as usize) + &"<i class=\"free\"></i>".repeat(free as usize);
        format!("<div class=\"units{}\">{units}</div>", if is_line { " line" } else { "" })
    } else {
        let share = if whole > 0.0 { 100.0 * value.max(0.0) / whole } else { 0.0 };
        format!("<div class=\"bar\"><i style=\"width:{share:.1}%\"></i></div>")
    };
    let mut of = limit.map(|limit| format!(" of {}", Number(Some(limit)))).unwrap_or_default();
    if let Some(beyond) = limit.map(|limit| value - limit).filter(|&beyond| beyond > 0.0 && measure == Measure::InUse) {
        of += &format!(", {} in overtime", Number(Some(beyond)));
    }
    format!(
        "<div class=\"gauge\" style=\"--fill:{}\"><span>{}</span><output>{}{of}</output>{drawing}</div>",
        html::css(colour),
        Text(&name),
        Number(Some(value)),
    )
}
