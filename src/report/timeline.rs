//! What each process did when: kept for the beginning and the end of a run, and cut into sheets that can be read.

use super::html::{self, shortened};
use super::plot::{Axis, BLUE, Colour, GREEN, MIST, Mark, OCHRE, ORANGE, PURPLE, Plot, ROSE, SKY, SLATE};

use crate::error::TimeStyle;
use crate::trace::{Processes, Span, State};
use std::collections::{BTreeMap, VecDeque};

/// A sheet ends after this many spans or this many new processes, and has at most this many lanes.
const SPANS: usize = 500;
const NEWCOMERS: usize = 20;
const LANES: usize = 36;
/// How many sheets the beginning of a run gets.
const SHEETS: usize = 8;
/// The colours of the first things that are waited for. The others share the last.
const WAITING: [Colour; 6] = [ORANGE, ROSE, PURPLE, GREEN, OCHRE, SLATE];

#[derive(Clone, Debug, Default)]
pub(crate) struct Timeline {
    head: Vec<Span>,
    /// When the head became full.
    head_ends: Option<f64>,
    tail: VecDeque<Span>,
    /// The tail lacks no span that ends after this.
    tail_begins: f64,
}

/// The spans in progress of the oldest and the youngest processes, of which the lanes are chosen.
fn in_progress(processes: &Processes, now: f64) -> Vec<Span> {
    let mut spans = BTreeMap::new();
    for span in processes.spans(now).filter(|span| span.to > span.from) {
        spans.insert(span.number, span);
        if spans.len() > 4 * LANES {
            spans.keys().nth(2 * LANES).copied().and_then(|middle| spans.remove(&middle));
        }
    }
    spans.into_values().collect()
}

impl Timeline {
    pub(crate) fn add(&mut self, span: Span, processes: &Processes) {
        if span.to <= span.from {
            return;
        }
        if self.head_ends.is_none() {
            self.head.push(span.clone());
            if self.head.len() == SHEETS * SPANS {
                self.head.extend(in_progress(processes, span.to));
                self.head_ends = Some(span.to);
            }
        }
        if self.tail.len() == SPANS {
            self.tail_begins = self.tail.pop_front().map_or(0.0, |oldest| oldest.to);
        }
        self.tail.push_back(span);
    }

    /// Adds the spans in progress. Nothing can be added after them.
    pub(crate) fn complete(&mut self, processes: &Processes, now: f64) {
        let spans = in_progress(processes, now);
        if self.head_ends.is_none() {
            self.head.extend(spans.iter().cloned());
        }
        self.tail.extend(spans);
    }

    /// Consecutive sheets from time 0, and the last one if they do not reach the `end`.
    pub(crate) fn sheets(&self, end: f64) -> Vec<Sheet<'_>> {
        let (mut sheets, mut from, known) = (Vec::new(), 0.0, self.head_ends.unwrap_or(end));
        let births = births(&self.head);
        while from < known && sheets.len() < SHEETS && !self.head.is_empty() {
            let to = births.iter().copied().filter(|&birth| birth > from).nth(NEWCOMERS).unwrap_or(known);
            let wide = Sheet::new(&self.head, from, to);
            let mut starts: Vec<f64> = wide.spans().map(|span| span.from).filter(|&start| start > from).collect();
            starts.sort_by(f64::total_cmp);
            let to = starts.get(SPANS).copied().unwrap_or(to);
            sheets.push(Sheet::new(&self.head, from, to));
            from = to;
        }
        sheets.extend(self.last_sheet(end).filter(|_| from < end));
        sheets
    }

    pub(crate) fn last_sheet(&self, end: f64) -> Option<Sheet<'_>> {
        let births = births(&self.tail);
        let from = births.iter().rev().take(NEWCOMERS + 1).next_back()?;
        let from = if self.tail_begins < end { from.max(self.tail_begins) } else { *from };
        Some(Sheet::new(&self.tail, from, end))
    }
}

/// When each process is first seen, in ascending order.
fn births<'a>(spans: impl IntoIterator<Item = &'a Span>) -> Vec<f64> {
    let mut first = BTreeMap::new();
    spans.into_iter().for_each(|span| _ = first.entry(span.number).or_insert(span.from));
    let mut births: Vec<f64> = first.into_values().collect();
    births.sort_by(f64::total_cmp);
    births
}

pub(crate) struct Sheet<'a> {
    from: f64,
    to: f64,
    /// In order of creation.
    lanes: Vec<Vec<&'a Span>>,
    is_crowded: bool,
}

impl<'a> Sheet<'a> {
    fn new(spans: impl IntoIterator<Item = &'a Span>, from: f64, to: f64) -> Sheet<'a> {
        let mut lanes: BTreeMap<u64, Vec<&Span>> = BTreeMap::new();
        for span in spans.into_iter().filter(|span| span.to > from && span.from < to) {
            lanes.entry(span.number).or_default().push(span);
        }
        Sheet { from, to, is_crowded: lanes.len() > LANES, lanes: lanes.into_values().take(LANES).collect() }
    }

    fn spans(&self) -> impl Iterator<Item = &'a Span> {
        self.lanes.iter().flatten().copied()
    }

    pub(crate) fn span(&self) -> f64 {
        self.to - self.from
    }

    /// Its two ends, with as many digits as tell those of the `shortest` span apart.
    pub(crate) fn title(&self, shortest: f64, style: &TimeStyle) -> String {
        if let Some((from, to)) = style.moment(self.from).zip(style.moment(self.to)).filter(|(from, to)| from != to) {
            return format!("{from} to {to}");
        }
        let decimals = (1.0 - shortest.log10().floor()).clamp(0.0, 30.0) as usize;
        format!("{:.decimals$} to {:.decimals$}", self.from, self.to)
    }

    /// Draws it twice, for wide and for narrow screens.
    pub(crate) fn html(&self, colours: &Colours, style: &TimeStyle) -> String {
        let block = |row: f64, span: &Span| {
            let half = if matches!(span.state, State::Passive | State::Scheduled) { 0.16 } else { 0.36 };
            Mark::Block((span.from, half - row), (span.to, -half - row), colours.of(&span.state).1)
        };
        let draw = |class: &str, width, letters, ticks| {
            let lanes = self.lanes.iter().enumerate();
            let marks = lanes.flat_map(|(row, lane)| lane.iter().map(move |span| block(row as f64, span))).collect();
            let names = self.names().map(|name| shortened(&name, letters)).collect();
            let (x, y) = (Axis::time(style, self.from, self.to, ticks), Axis::rows("process", names));
            let plot = Plot { size: (width, Plot::height_for(self.lanes.len().max(3), 38)), x, y, marks };
            format!(
                "<div class=\"{class}\">{}</div>",
                plot.svg(&format!("The processes from {}", self.title(self.span(), style)))
            )
        };
        let used: BTreeMap<_, _> = self.spans().map(|span| colours.of(&span.state)).collect();
        let crowded =
            if self.is_crowded { format!("Only the oldest {LANES} processes are shown.") } else { String::new() };
        [html::legend(used), draw("wide", 2200, 24, 9), draw("narrow", 780, 13, 3), html::remark(&crowded)].concat()
    }

    /// Namesakes get their numbers.
    fn names(&self) -> impl Iterator<Item = String> {
        let latest = || self.lanes.iter().filter_map(|lane| lane.last());
        latest().map(move |span| match latest().filter(|other| other.name == span.name).count() {
            1 => span.name.to_string(),
            _ => format!("{} #{}", span.name, span.number),
        })
    }
}

/// Gives a state the same colour on every sheet.
pub(crate) struct Colours(Vec<State>);

impl Colours {
    pub(crate) fn for_things<'a>(waited_for: impl Iterator<Item = &'a std::sync::Arc<str>>) -> Colours {
        Colours(waited_for.take(WAITING.len() - 1).map(|name| State::Waiting(vec![name.clone()])).collect())
    }

    fn of(&self, state: &State) -> (String, Colour) {
        match (state, self.0.iter().position(|known| known == state)) {
            (_, Some(index)) => (state.to_string(), WAITING[index]),
            (State::Waiting(_), _) if self.0.is_empty() => ("waiting".to_owned(), WAITING[0]),
            (State::Waiting(_), _) => ("waiting for something else".to_owned(), WAITING[WAITING.len() - 1]),
            (State::Holding, _) => (state.to_string(), BLUE),
            (State::Scheduled, _) => (state.to_string(), SKY),
            (State::Passive, _) => (state.to_string(), MIST),
        }
    }
}
