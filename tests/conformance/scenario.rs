//! What all dialects share: reading a scenario, playing a body's steps, and comparing the trace.

use baton_sim::{Shared, SimError, SimResult, Simulation, current_time, main_resume};
use serde_json::{Value, json};
use std::sync::Arc;

pub(crate) struct Dialect {
    pub(crate) name: &'static str,
    /// Separated by white space.
    pub(crate) verbs: &'static str,
    /// Its recordings, under `tests/data`.
    pub(crate) files: &'static [&'static str],
    /// Makes the objects and the bodies, schedules `main`, and runs.
    pub(crate) play: fn(&Simulation, &Replay) -> SimResult,
}

/// `[verb, arguments…]`, or an object's `[kind, arguments…]`. Arguments count from 1.
#[derive(Debug)]
pub(crate) struct Step(Vec<Value>);

impl Step {
    fn parse(value: &Value) -> Option<Step> {
        value.as_array().filter(|parts| parts.first().is_some_and(Value::is_string)).cloned().map(Step)
    }

    pub(crate) fn verb(&self) -> &str {
        self.text(0)
    }

    /// `Null` if it is left out.
    pub(crate) fn value(&self, index: usize) -> &Value {
        self.0.get(index).unwrap_or(&Value::Null)
    }

    pub(crate) fn text(&self, index: usize) -> &str {
        self.value(index).as_str().unwrap_or_else(|| panic!("argument {index} of {self:?} is no text"))
    }

    /// Also `"nan"` and `"inf"`.
    pub(crate) fn number(&self, index: usize) -> f64 {
        self.value(index).as_f64().unwrap_or_else(|| self.text(index).parse().expect("a number"))
    }

    pub(crate) fn flag_or(&self, index: usize, default: bool) -> bool {
        self.value(index).as_bool().unwrap_or(default)
    }
}

pub(crate) struct Scenario {
    pub(crate) name: String,
    pub(crate) dialect: String,
    pub(crate) objects: Vec<(String, Step)>,
    pub(crate) bodies: Vec<(String, Vec<Step>)>,
    trace: Vec<Value>,
}

impl Scenario {
    pub(crate) fn parse(line: &str) -> Result<Arc<Scenario>, String> {
        let json: Value = serde_json::from_str(line).map_err(|error| format!("a line is no JSON: {error}"))?;
        let steps = |body: &Value| body.as_array()?.iter().map(Step::parse).collect::<Option<_>>();
        let entries = |field: &str| json[field].as_object().into_iter().flatten();
        let scenario = || {
            Some(Scenario {
                name: json["name"].as_str()?.to_owned(),
                dialect: json["dialect"].as_str()?.to_owned(),
                objects: entries("objects")
                    .map(|(name, kind)| Some((name.clone(), Step::parse(kind)?)))
                    .collect::<Option<_>>()?,
                bodies: entries("bodies")
                    .map(|(name, body)| Some((name.clone(), steps(body)?)))
                    .collect::<Option<_>>()?,
                trace: json["trace"].as_array()?.clone(),
            })
        };
        scenario().map(Arc::new).ok_or_else(|| format!("{} is not in the format of a scenario", json["name"]))
    }

    pub(crate) fn verbs(&self) -> impl Iterator<Item = &str> {
        self.bodies.iter().flat_map(|(_, steps)| steps).map(Step::verb)
    }

    pub(crate) fn replay(self: &Arc<Self>) -> Replay {
        Replay { scenario: Arc::clone(self), rows: Shared::default(), closed: Shared::default() }
    }
}

/// One playing of a scenario.
#[derive(Clone)]
pub(crate) struct Replay {
    pub(crate) scenario: Arc<Scenario>,
    rows: Shared<Vec<Value>>,
    closed: Shared<bool>,
}

impl Replay {
    /// Plays the steps of body number `index`, and records each one that returns.
    pub(crate) fn play(&self, index: usize, mut act: impl FnMut(&Step) -> SimResult<Value>) -> SimResult {
        let (name, steps) = &self.scenario.bodies[index];
        for (number, step) in steps.iter().enumerate() {
            let outcome = match act(step) {
                Ok(value) => value,
                Err(SimError::Misuse(_)) => json!("error"),
                Err(SimError::Interrupted(_)) => json!("interrupted"),
                Err(SimError::Restart) => json!("restart"),
                Err(error) => return Err(error),
            };
            if !self.closed.get() {
                self.rows.with(|rows| rows.push(json!([current_time(), name, number, outcome])));
            }
        }
        if name == "main" {
            self.close();
            main_resume();
        }
        Ok(())
    }

    pub(crate) fn close(&self) {
        self.closed.set(true);
    }

    pub(crate) fn compare(&self) -> Result<(), String> {
        let (recorded, ours) = (&self.scenario.trace, self.rows.get());
        let same = |row: usize| match (recorded.get(row), ours.get(row)) {
            (Some(recorded), Some(ours)) => recorded[0].as_f64() == ours[0].as_f64() && agree(recorded, ours),
            _ => false,
        };
        let Some(row) = (0..recorded.len().max(ours.len())).find(|&row| !same(row)) else { return Ok(()) };
        let show = |row: Option<&Value>| row.map_or("nothing".to_owned(), Value::to_string);
        Err(format!("row {row} is {}, but {} was recorded", show(ours.get(row)), show(recorded.get(row))))
    }
}

/// Numbers agree to a relative 1e-9.
fn agree(recorded: &Value, ours: &Value) -> bool {
    match (recorded, ours) {
        (Value::Array(recorded), Value::Array(ours)) => {
            recorded.len() == ours.len() && recorded.iter().zip(ours).all(|(recorded, ours)| agree(recorded, ours))
        }
        _ => match (recorded.as_f64(), ours.as_f64()) {
            (Some(recorded), Some(ours)) => (recorded - ours).abs() <= 1e-9 * recorded.abs().max(1e-3),
            _ => recorded == ours,
        },
    }
}

/// The outcome of a call that returns nothing.
pub(crate) fn ok(result: SimResult) -> SimResult<Value> {
    result.map(|()| json!("ok"))
}

/// Runs until the scenario ends, which it also does when its bodies wait for one another.
pub(crate) fn run(sim: &Simulation) -> SimResult {
    match sim.run() {
        Ok(_) | Err(SimError::Deadlock(_)) => Ok(()),
        Err(error) => Err(error),
    }
}
