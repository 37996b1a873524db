//! One kind of plot, drawn by plotters as SVG: two named axes, and marks between them.

use super::html::{Text, shortened};
use crate::error::TimeStyle;
use plotters::coord::ranged1d::{KeyPointHint, NoDefaultFormatting, ValueFormatter};
use plotters::coord::types::RangedCoordf64;
use plotters::element::DashedPathElement;
use plotters::prelude::*;
use plotters::style::text_anchor::{HPos, Pos, VPos};
use std::ops::Range;

pub(crate) type Colour = RGBColor;

pub(crate) const BLUE: Colour = RGBColor(0x2f, 0x6f, 0xde);
pub(crate) const ORANGE: Colour = RGBColor(0xe8, 0x83, 0x1a);
pub(crate) const GREEN: Colour = RGBColor(0x12, 0x99, 0x7c);
pub(crate) const PURPLE: Colour = RGBColor(0x8d, 0x5b, 0xd4);
pub(crate) const ROSE: Colour = RGBColor(0xd8, 0x43, 0x6b);
pub(crate) const SKY: Colour = RGBColor(0x7f, 0xb8, 0xea);
pub(crate) const OCHRE: Colour = RGBColor(0xb0, 0x9a, 0x1c);
pub(crate) const SLATE: Colour = RGBColor(0x76, 0x82, 0x94);
pub(crate) const MIST: Colour = RGBColor(0xc3, 0xca, 0xd5);
/// The style sheet knows this one, and replaces it on a dark page.
const GRID: Colour = RGBColor(0xe6, 0xe9, 0xef);

/// Sizes are in half pixels, because plotters draws on whole units.
const FONT: u32 = 30;
pub(crate) const CARD: (u32, u32) = (1040, 460);
/// What a letter may take at the largest size that the style sheet gives it.
const LETTER: u32 = 18;
/// Beyond this, differences of coordinates would overflow. No axis is shorter than its inverse.
const HUGE: f64 = 1e307;

type Point = (f64, f64);

pub(crate) enum Mark {
    Line(Vec<Point>, Colour),
    Hairline(Vec<Point>, Colour),
    Dashes(Vec<Point>, Colour),
    /// A pale polygon.
    Wash(Vec<Point>, Colour),
    Block(Point, Point, Colour),
    Dot(Point, Colour),
    Speck(Point, Colour),
    /// Words above a point, on the side of it that has more room.
    Label(Point, String),
}

impl Mark {
    /// A dot between whiskers, in the row at `y`.
    pub(crate) fn whiskers([low, centre, high]: [f64; 3], y: f64, colour: Colour) -> [Mark; 2] {
        let whiskers = [(low, 0.1), (low, -0.1), (low, 0.0), (high, 0.0), (high, 0.1), (high, -0.1)];
        let whiskers = Mark::Line(whiskers.map(|(x, above)| (x, y + above)).into(), colour);
        [whiskers, Mark::Dot((centre, y), colour)]
    }

    /// The same, with a label above the dot.
    #[cfg(feature = "analysis")]
    pub(crate) fn interval(estimate: [f64; 3], y: f64, label: String, colour: Colour) -> [Mark; 3] {
        let [whiskers, dot] = Mark::whiskers(estimate, y, colour);
        [whiskers, dot, Mark::Label((estimate[1], y + 0.05), label)]
    }
}

#[derive(Clone)]
enum Ticks {
    Any,
    Whole,
    /// Row `n` from the top is at `-n`.
    Rows(Vec<String>),
    Labelled(Vec<(f64, String)>),
}

#[derive(Clone)]
pub(crate) struct Axis {
    name: String,
    range: Range<f64>,
    ticks: Ticks,
}

impl Axis {
    pub(crate) fn new(name: &str, low: f64, high: f64) -> Axis {
        let bounded = |value: f64| if value.is_nan() { 0.0 } else { value.clamp(-HUGE, HUGE) };
        let (low, high) = (bounded(low), bounded(high));
        let range = match low.abs().max(high.abs()) {
            size if size < 10.0 / HUGE => 0.0..1.0,
            size if high - low < (size * 1e-12).max(1.0 / HUGE) => low - size / 2.0..low + size / 2.0,
            _ => low..high,
        };
        Axis { name: shortened(name, 28), range, ticks: Ticks::Any }
    }

    /// An axis that covers `values`, with some room on each side but that of a bound at 0.
    pub(crate) fn around(name: &str, values: impl IntoIterator<Item = f64>) -> Axis {
        let widen = |(low, high): (f64, f64), value: f64| (low.min(value), high.max(value));
        let (low, high) = values.into_iter().fold((HUGE, -HUGE), widen);
        let (low, high) = if low <= high { (low, high) } else { (0.0, 0.0) };
        let room = (high - low) * 0.06;
        Axis::new(name, if low == 0.0 { low } else { low - room }, high + room)
    }

    /// An axis of simulated time. With a clock, it has at most `most` ticks, at round hours or days.
    pub(crate) fn time(style: &TimeStyle, low: f64, high: f64, most: usize) -> Axis {
        let axis = Axis::new("simulated time", low, high);
        match style.0.as_ref().and_then(|clock| clock.ticks(axis.bottom(), axis.top(), most)) {
            Some(ticks) => Axis { ticks: Ticks::Labelled(ticks), ..axis },
            None => Axis { name: style.heading(&axis.name), ..axis },
        }
    }

    pub(crate) fn rows(name: &str, rows: Vec<String>) -> Axis {
        Axis { name: name.to_owned(), range: 0.4 - rows.len().max(1) as f64..0.6, ticks: Ticks::Rows(rows) }
    }

    #[cfg(feature = "analysis")]
    pub(crate) fn labelled(self, ticks: Vec<(f64, String)>) -> Axis {
        Axis { ticks: Ticks::Labelled(ticks), ..self }
    }

    /// Leaves out the ticks between whole numbers, if `whole`.
    pub(crate) fn whole(self, whole: bool) -> Axis {
        if whole { Axis { ticks: Ticks::Whole, ..self } } else { self }
    }

    pub(crate) fn top(&self) -> f64 {
        self.range.end
    }

    pub(crate) fn bottom(&self) -> f64 {
        self.range.start
    }

    /// The length of its longest label.
    fn letters(&self) -> u32 {
        self.key_points(7).iter().map(|tick| self.format_ext(tick).chars().count() as u32).max().unwrap_or(1)
    }
}

impl Ranged for Axis {
    type FormatOption = NoDefaultFormatting;
    type ValueType = f64;

    fn map(&self, value: &f64, limit: (i32, i32)) -> i32 {
        RangedCoordf64::from(self.range()).map(&value.clamp(self.range.start, self.range.end), limit)
    }

    fn key_points<Hint: KeyPointHint>(&self, hint: Hint) -> Vec<f64> {
        // Plotters finds no ticks in a range that is narrower than the spacing of numbers near 1.
        let unit = 10f64.powi((self.range.end - self.range.start).log10().floor() as i32);
        let scaled = RangedCoordf64::from(self.range.start / unit..self.range.end / unit);
        let ticks = scaled.key_points(hint.max_num_points()).into_iter().map(|tick| tick * unit);
        match &self.ticks {
            _ if hint.max_num_points() == 0 => Vec::new(),
            Ticks::Any => ticks.collect(),
            Ticks::Whole => ticks.filter(|tick| (tick - tick.round()).abs() < 1e-6).collect(),
            Ticks::Rows(rows) => (0..rows.len()).map(|row| -(row as f64)).collect(),
            Ticks::Labelled(ticks) => ticks.iter().map(|tick| tick.0).collect(),
        }
    }

    fn range(&self) -> Range<f64> {
        self.range.clone()
    }
}

impl ValueFormatter<f64> for Axis {
    /// As many digits as tell the ticks apart.
    fn format_ext(&self, &value: &f64) -> String {
        if let Ticks::Rows(rows) = &self.ticks {
            return rows.get(-value as usize).cloned().unwrap_or_default();
        }
        if let Ticks::Labelled(ticks) = &self.ticks {
            return ticks.iter().find(|tick| tick.0 == value).map(|tick| tick.1.clone()).unwrap_or_default();
        }
        let span = self.range.end - self.range.start;
        let (unit, suffix) = match span.log10().floor() as i32 {
            -3..4 => (1.0, String::new()),
            4..6 => (1e3, "k".to_owned()),
            6..9 => (1e6, "M".to_owned()),
            power => (10f64.powi(power), format!("e{power}")),
        };
        let decimals = (2.0 - (span / unit).log10().floor()).max(1.0) as usize;
        match format!("{:.decimals$}", value / unit).trim_end_matches('0').trim_end_matches('.') {
            "0" | "-0" => "0".to_owned(),
            digits => digits.replace('-', "−") + &suffix,
        }
    }
}

pub(crate) struct Plot {
    pub(crate) size: (u32, u32),
    pub(crate) x: Axis,
    pub(crate) y: Axis,
    pub(crate) marks: Vec<Mark>,
}

impl Plot {
    /// The height that gives each of so many rows this much.
    pub(crate) fn height_for(rows: usize, each: u32) -> u32 {
        rows.max(1) as u32 * each + 120
    }

    /// An `svg` element that takes the width of its container. `description` is for those who cannot see it.
    pub(crate) fn svg(&self, description: &str) -> String {
        let mut svg = String::new();
        if let Err(error) = self.draw(&SVGBackend::with_string(&mut svg, self.size).into_drawing_area()) {
            return format!("<p>This plot cannot be drawn: {}</p>", Text(&error.to_string()));
        }
        let (drawing, (width, height)) = (svg.split_once('>').map_or("", |(_, drawing)| drawing), self.size);
        format!(r#"<svg viewBox="0 0 {width} {height}" role="img" aria-label="{}">{drawing}"#, Text(description))
    }

    fn draw(
        &self,
        area: &DrawingArea<SVGBackend<'_>, plotters::coord::Shift>,
    ) -> Result<(), DrawingAreaErrorKind<std::io::Error>> {
        let left = self.y.letters().max(2) * LETTER + 56;
        let mut chart = ChartBuilder::on(area)
            .margin_top(20)
            .margin_right((self.x.letters() * LETTER / 2).max(16))
            .margin_left(4)
            .margin_bottom(6)
            .x_label_area_size(88)
            .y_label_area_size(left)
            .build_cartesian_2d(self.x.clone(), self.y.clone())?;
        let columns = self.size.0.saturating_sub(left) / ((self.x.letters() + 2) * LETTER);
        let mut mesh = chart.configure_mesh();
        mesh.x_desc(&self.x.name).y_desc(&self.y.name).x_labels(columns.clamp(3, 10) as usize).y_labels(7);
        mesh.max_light_lines(0).bold_line_style(GRID.stroke_width(2)).axis_style(GRID.stroke_width(2));
        mesh.label_style(("sans-serif", FONT))
            .axis_desc_style(("sans-serif", FONT))
            .set_all_tick_mark_size(6)
            .draw()?;
        let (area, middle) = (chart.plotting_area(), self.x.range.start.midpoint(self.x.range.end));
        for mark in &self.marks {
            match mark {
                Mark::Line(line, colour) => area.draw(&PathElement::new(line.clone(), colour.stroke_width(3))),
                Mark::Hairline(line, colour) => area.draw(&PathElement::new(line.clone(), colour.stroke_width(2))),
                Mark::Dashes(line, colour) => {
                    area.draw(&DashedPathElement::new(line.clone(), 12, 8, colour.stroke_width(3)))
                }
                Mark::Wash(corners, colour) => area.draw(&Polygon::new(corners.clone(), colour.mix(0.2))),
                Mark::Block(from, to, colour) => {
                    // A gap tells neighbours apart, and what is too short for that is still seen.
                    let (a, b) = (area.map_coordinate(from), area.map_coordinate(to));
                    let corners = [(0, 0), (if b.0 - a.0 > 6 { b.0 - a.0 - 2 } else { (b.0 - a.0).max(1) }, b.1 - a.1)];
                    area.draw(&(EmptyElement::at(*from) + Rectangle::new(corners, colour.filled())))
                }
                Mark::Dot(point, colour) => area.draw(&Circle::new(*point, 8, colour.filled())),
                Mark::Speck(point, colour) => area.draw(&Circle::new(*point, 6, colour.mix(0.45).filled())),
                Mark::Label(point, words) => {
                    let (side, gap) = if point.0 > middle { (HPos::Right, -8) } else { (HPos::Left, 8) };
                    let style = TextStyle::from(("sans-serif", FONT)).pos(Pos::new(side, VPos::Bottom));
                    let words = plotters::element::Text::new(words.clone(), (gap, -8), style);
                    area.draw(&(EmptyElement::at(*point) + words))
                }
            }?;
        }
        area.present()
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn any_range_gets_ticks_that_differ() {
        let ranges = [
            (0.0, 0.0),
            (3.0, 3.0),
            (0.0, 1e-30),
            (-0.5, 0.25),
            (9_999_990.0, 9_999_990.5),
            (1e16, 1e16 + 2.0),
            (0.0, 4.3e6),
            (1e300, 3e300),
            (1e-300, 1.000_000_001e-300),
            (f64::MIN, f64::MAX),
            (f64::NAN, f64::INFINITY),
        ];
        for (low, high) in ranges {
            let axis = Axis::new("x", low, high);
            let mut labels: Vec<String> = axis.key_points(7).iter().map(|tick| axis.format_ext(tick)).collect();
            let count = labels.len();
            labels.dedup();
            assert!(count >= 2 && labels.len() == count, "{low} to {high}: {labels:?}");
            let marks = vec![Mark::Dashes(vec![(low, low), (high, high)], BLUE)];
            assert!(Plot { size: CARD, x: axis.clone(), y: axis, marks }.svg("").ends_with("</svg>\n"));
        }
    }
}
