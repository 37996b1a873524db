//! One simulation's share of a log, and the table that is made of such parts.
//!
//! A part begins with CSV rows that have the [`OWN`] columns and then the attributes, as far as the last that has a value.
//! A line of JSON follows, with the `version`, the names of the `attributes`, the highest number among the `entities`,
//! whether there is a `clock`, and the part's `origin`. The last line says, in 20 digits, where the JSON begins.

use crate::atomic_file::Temporary;
use crate::error::{Exact, TimeStyle, is_formula};
use crate::trace::journeys::Profile;
use csv::ByteRecord;
use serde_json::{Value, json};
use std::collections::{HashMap, HashSet};
use std::fmt::{self, Write as _};
use std::fs::File;
use std::io::{self, Read, Seek, SeekFrom, Write};
use std::path::Path;

const VERSION: u64 = 1;
const LABELS: [&str; 2] = ["scenario", "replication"];
const OWN: [&str; 8] =
    ["entity_id", "time", "event_type", "event", "resource", "resource_id", "timestamp", "entity_kind"];
const TIMESTAMP: usize = 6;
const LAST_LINE: usize = 21;
const MOST_ATTRIBUTES: usize = 1000;
const BUFFER: usize = 64 * 1024;

/// What all the rows of a part begin with.
#[derive(Clone)]
pub(crate) struct Label {
    pub(crate) scenario: String,
    pub(crate) replication: u64,
}

/// A row.
pub(super) struct Cells<'a> {
    pub(super) time: f64,
    pub(super) entity: Option<&'a Profile>,
    pub(super) event_type: &'a str,
    /// The name of the resource goes before it, so that each step of a journey has a name of its own.
    pub(super) event: &'a str,
    pub(super) resource: Option<&'a str>,
    pub(super) number: Option<u32>,
}

/// The names of attributes, in the order in which they came.
#[derive(Default)]
struct Attributes {
    names: Vec<String>,
    places: HashMap<String, usize>,
}

impl Attributes {
    fn place(&mut self, name: &str) -> io::Result<usize> {
        if let Some(&place) = self.places.get(name) {
            return Ok(place);
        }
        if self.names.len() == MOST_ATTRIBUTES {
            return Err(io::Error::other(format!(
                "an event log has the limit of {MOST_ATTRIBUTES} attributes, and {name:?} is one more; put what varies \
                 into an attribute's value, and not into its name"
            )));
        }
        self.places.insert(name.to_owned(), self.names.len());
        self.names.push(name.to_owned());
        Ok(self.names.len() - 1)
    }
}

pub(super) struct PartWriter {
    rows: csv::Writer<Temporary>,
    attributes: Attributes,
    entities: u64,
    /// The latest row's time, and its two spellings.
    moment: (f64, String, String),
    has_clock: bool,
    field: String,
    /// For each attribute's column, its index among the entity's.
    sources: Vec<Option<usize>>,
}

impl PartWriter {
    pub(super) fn create(folder: &Path) -> io::Result<PartWriter> {
        Ok(PartWriter {
            rows: csv::WriterBuilder::new()
                .flexible(true)
                .buffer_capacity(BUFFER)
                .from_writer(Temporary::create(folder)?),
            attributes: Attributes::default(),
            entities: 0,
            moment: (f64::NAN, String::new(), String::new()),
            has_clock: false,
            field: String::new(),
            sources: Vec::new(),
        })
    }

    pub(super) fn write(&mut self, cells: Cells<'_>, style: &TimeStyle) -> io::Result<()> {
        let Cells { time, entity, event_type, event, resource, number } = cells;
        if time != self.moment.0 {
            let timestamp = style.0.as_ref().and_then(|clock| clock.timestamp_or_nominal(time));
            (self.moment, self.has_clock) =
                ((time, Exact(time).to_string(), timestamp.unwrap_or_default()), style.0.is_some());
        }
        self.write_number(entity.map(|entity| entity.number))?;
        self.rows.write_field(&self.moment.1)?;
        self.rows.write_field(event_type)?;
        match resource {
            Some(resource) => self.write_text(format_args!("{resource}_{event}"))?,
            None => self.write_text(event)?,
        }
        self.write_text(resource.unwrap_or_default())?;
        self.write_number(number.map(u64::from))?;
        self.rows.write_field(&self.moment.2)?;
        if let Some(entity) = entity {
            self.entities = self.entities.max(entity.number);
            self.write_text(&entity.kind)?;
            self.sources.clear();
            for (index, (name, _)) in entity.attributes.iter().enumerate() {
                let place = self.attributes.place(name)?;
                self.sources.resize(self.sources.len().max(place + 1), None);
                self.sources[place] = Some(index);
            }
            for place in 0..self.sources.len() {
                self.write_text(self.sources[place].map_or("", |index| &entity.attributes[index].1))?;
            }
        }
        Ok(self.rows.write_record(None::<&str>)?)
    }

    fn write_number(&mut self, number: Option<u64>) -> csv::Result<()> {
        match number {
            Some(number) => self.write_text(number),
            None => self.rows.write_field(""),
        }
    }

    fn write_text(&mut self, text: impl fmt::Display) -> csv::Result<()> {
        self.field.clear();
        write!(self.field, "{text}").map_err(io::Error::other)?;
        protect(&mut self.field);
        self.rows.write_field(&self.field)
    }

    pub(super) fn close(self, origin: Value) -> io::Result<Temporary> {
        let mut file = self.rows.into_inner().map_err(|error| error.into_error())?;
        let (attributes, clock, entities) = (self.attributes.names, self.has_clock, self.entities);
        let summary = json!({ "attributes": attributes, "clock": clock, "entities": entities, "origin": origin, "version": VERSION });
        let length = file.file().metadata()?.len();
        file.write_all(format!("{summary}\n{length:020}\n").as_bytes())?;
        Ok(file)
    }
}

/// Keeps a spreadsheet from running a user's text. An attribute such as `-2.5` stays a number.
fn protect(text: &mut String) {
    if is_formula(text) && !text.parse().is_ok_and(f64::is_finite) {
        text.insert(0, '\'');
    }
}

/// A complete part, open for reading.
pub(crate) struct Part {
    rows: io::Take<File>,
    attributes: Vec<String>,
    entities: u64,
    has_clock: bool,
    pub(crate) origin: Value,
}

impl Part {
    /// Fails if it has been cut short, or has another version.
    pub(crate) fn read(mut file: File) -> io::Result<Part> {
        let mut last_line = [0; LAST_LINE];
        let end = file.seek(SeekFrom::End(-(LAST_LINE as i64)))?;
        file.read_exact(&mut last_line)?;
        let length: u64 = String::from_utf8_lossy(&last_line).trim_end().parse().map_err(|_| damaged())?;
        file.seek(SeekFrom::Start(length))?;
        let mut summary: Value = serde_json::from_reader(io::BufReader::new((&file).take(end.saturating_sub(length))))?;
        let attributes = serde_json::from_value(summary.get_mut("attributes").ok_or_else(damaged)?.take())?;
        let entities = summary["entities"].as_u64().filter(|_| summary["version"] == VERSION).ok_or_else(damaged)?;
        file.rewind()?;
        let (has_clock, origin) = (summary["clock"] == true, summary["origin"].take());
        Ok(Part { rows: file.take(length), attributes, entities, has_clock, origin })
    }
}

fn damaged() -> io::Error {
    io::Error::new(io::ErrorKind::InvalidData, "a part of the event log is damaged")
}

/// Writes the heading, and the rows of `count` parts. Each part's entities are numbered on from those of the one before.
pub(crate) fn write_table(
    out: &mut dyn Write,
    count: usize,
    part: &dyn Fn(usize) -> io::Result<(Label, Part)>,
) -> io::Result<()> {
    let (mut attributes, mut has_clock) = (Attributes::default(), false);
    for index in 0..count {
        let (_, part) = part(index)?;
        part.attributes.iter().try_for_each(|name| attributes.place(name).map(drop))?;
        has_clock |= part.has_clock;
    }
    // The columns between `entity_id` and the attributes.
    let own: Vec<usize> = (1..OWN.len()).filter(|&column| column != TIMESTAMP || has_clock).collect();
    let mut table = csv::WriterBuilder::new().buffer_capacity(BUFFER).from_writer(out);
    let heading = LABELS.into_iter().chain([OWN[0]]).chain(own.iter().map(|&column| OWN[column]));
    table.write_record(heading.map(String::from).chain(headings(&attributes.names)))?;

    let (mut earlier_entities, mut row, mut copy, mut id) = (0, ByteRecord::new(), ByteRecord::new(), String::new());
    for index in 0..count {
        let (Label { mut scenario, replication }, part) = part(index)?;
        protect(&mut scenario);
        let (replication, mut sources) = (replication.to_string(), vec![usize::MAX; attributes.names.len()]);
        for (column, name) in part.attributes.iter().enumerate() {
            sources[*attributes.places.get(name).ok_or_else(damaged)?] = OWN.len() + column;
        }
        let mut rows = csv::ReaderBuilder::new().has_headers(false).flexible(true).from_reader(part.rows);
        while rows.read_byte_record(&mut row)? {
            id.clear();
            if let Some(number) = row.get(0).filter(|number| !number.is_empty()) {
                let number: u64 = String::from_utf8_lossy(number).parse().map_err(|_| damaged())?;
                write!(id, "{}", number.saturating_add(earlier_entities)).map_err(io::Error::other)?;
            }
            copy.clear();
            copy.extend([&scenario, &replication, &id]);
            copy.extend(own.iter().chain(&sources).map(|&column| row.get(column).unwrap_or_default()));
            table.write_byte_record(&copy)?;
        }
        earlier_entities = part.entities.saturating_add(earlier_entities);
    }
    table.flush()
}

/// Our own columns keep their names, and an attribute whose name is taken gets a suffix.
fn headings(attributes: &[String]) -> Vec<String> {
    let mut taken: HashSet<String> = LABELS.into_iter().chain(OWN).chain([""]).map(String::from).collect();
    let mut headings = attributes.to_vec();
    for heading in &mut headings {
        protect(heading);
        while !taken.insert(heading.clone()) {
            *heading += "_attribute";
        }
    }
    headings
}
