//! The console's page, and the panels that fill it. All markup is made here, so the script only has to place it.

use super::driver::{ModelView, Status};
use super::session::Session;
use crate::experiment::parameters::Kind;
use crate::report::html::{self, Text, grouped, shortened};
use crate::report::picture::Picture;
use crate::report::{charts, curve::Curve, run};
use crate::stats::{Measure, Number, TextTable};
use crate::trace::Short;
use serde_json::{Value, json};

const MOST_CHARTS: usize = 12;
const MOST_GAUGES: usize = 24;
/// Up to this many, each unit of a level is drawn. More make a bar.
const MOST_UNITS: f64 = 40.0;
const SPEEDS: [f64; 14] = [0.001, 0.01, 0.1, 0.3, 1.0, 3.0, 10.0, 30.0, 100.0, 300.0, 1e3, 1e4, 1e5, 1e6];

pub(super) fn page(session: &Session) -> String {
    let title = &session.study.settings.name;
    let head = r#"<script type="module" src="console.js"></script>"#;
    let (before, rest) = include_str!("console.html").split_once("<!-- title -->").unwrap_or_default();
    let (between, after) = rest.split_once("<!-- parameters -->").unwrap_or_default();
    let option = |&speed: &f64| format!("<option value=\"{speed}\">{speed} a second</option>");
    let between = between.replace("<!-- speeds -->", &SPEEDS.iter().map(option).collect::<String>());
    let style = include_str!("console.css");
    html::page(
        title,
        head,
        &format!("<style>{style}</style>{before}{}{between}{}{after}", Text(title), fields(session)),
    )
}

fn fields(session: &Session) -> String {
    let fields = session.study.parameters.iter().map(|parameter| {
        let kind = match parameter.kind {
            Kind::Flag => r#"type="checkbox""#,
            Kind::Integer | Kind::Real | Kind::Text => r#"type="text" autocomplete="off" spancheck="false""#,
        };
        format!(
            "<label><b>{}</b><input name=\"{}\" {kind}><small>{}</small></label>",
            Text(&parameter.name.replace('_', " ")),
            Text(&parameter.name),
            Text(&parameter.help),
        )
    });
    fields.collect()
}

/// `None` if the page has `seen` this frame.
pub(super) fn state(session: &Session, seen: Option<&str>) -> Option<Value> {
    let frame = session.frame();
    let version = format!("{}.{}", session.run, frame.as_ref().map_or(0, |frame| frame.number));
    if seen == Some(&version) {
        return None;
    }
    let status = frame.as_ref().map_or("starting", |frame| match frame.status {
        Status::Paused => "paused",
        Status::Running => "running",
        Status::Finished => "finished",
        Status::Failed => "failed",
    });
    let panels = match frame.as_ref().map(|frame| &frame.view) {
        Some(Ok(view)) => panels(view),
        Some(Err(message)) => {
            json!({ "ending": html::alert("bad", "The model failed", &html::list([message].iter())) })
        }
        None => json!({}),
    };
    let view = frame.as_ref().and_then(|frame| frame.view.as_ref().ok());
    let (time, names) = (frame.as_ref().map_or(0.0, |frame| frame.time), &session.study.settings.parameters);
    Some(json!({
        "version": version,
        "run": session.run,
        "status": status,
        "time": time,
        "clock": session.study.time_style.time(time, &Short(time)),
        "events": view.map_or(0, |view| view.contents.picture.entries),
        "speed": session.speed,
        "replication": session.replication,
        "parameters": names.iter().cloned().zip(session.values.iter().cloned()).collect::<Value>(),
        "panels": panels,
    }))
}

pub(super) fn report(session: &Session) -> Option<String> {
    Some(run::page(&session.study.settings.name, &session.frame()?.view.as_ref().ok()?.contents))
}

fn panels(ModelView { contents, processes, events, trace, outputs }: &ModelView) -> Value {
    let picture = &contents.picture;
    let cut = |(table, rows): &(TextTable, usize), empty: &str| match table.columns().first() {
        _ if *rows == 0 => html::remark(empty),
        Some((_, cells)) if cells.len() <= *rows => {
            html::table(table) + &html::remark(&format!("of {}", grouped(*rows as u64)))
        }
        _ => html::table(table),
    };
    let mut recorded = TextTable::new(1, ["output", "value"]);
    for (name, value) in outputs {
        recorded.row([name.clone(), Number(Some(*value).filter(|value| !value.is_nan())).to_string()]);
    }
    let sheet = picture.timeline.last_sheet(picture.end);
    json!({
        "ending": run::ending(contents),
        "gauges": gauges(picture),
        "charts": charts::levels(contents, MOST_CHARTS),
        "processes": cut(processes, "No process is alive."),
        "event-list": cut(events, "Nothing is due."),
        "trace": html::table(trace),
        "timeline": sheet.map(|sheet| html::figure("The latest stretch", "", &sheet.html(&picture.colours(), &picture.style))),
        "histograms": charts::histograms(contents, MOST_CHARTS),
        "outputs": (!outputs.is_empty()).then(|| html::table(&recorded)),
        "statistics": run::statistics(contents),
    })
}

/// Each thing with its levels as they are now.
fn gauges(picture: &Picture) -> String {
    let gauges = picture.things.iter().filter_map(|thing| {
        let levels = charts::shown_levels(thing, picture.end);
        let rows: String =
            levels.map(|(measure, curve)| gauge(measure, curve, thing.limit(measure), picture.end)).collect();
        let name = shortened(&thing.name, 120);
        (!rows.is_empty()).then(|| format!("<div class=\"card\"><b>{}</b>{rows}</div>", Text(&name)))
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
    let of = limit.map(|limit| format!(" of {}", Number(Some(limit)))).unwrap_or_default();
    format!(
        "<div class=\"gauge\" style=\"--fill:{}\"><span>{}</span><output>{}{of}</output>{drawing}</div>",
        html::css(colour),
        Text(&name),
        Number(Some(value)),
    )
}
