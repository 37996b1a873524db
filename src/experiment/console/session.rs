//! What the server knows: the study, the settings on the page, and the run that they belong to.

use super::driver::{self, Command, Frame, LatestFrame};
use crate::error::{SimError, SimResult};
use crate::experiment::Study;
use crossbeam_channel::Sender;
use serde_json::Value;
use std::sync::Arc;

/// Units of simulated time in a second.
const USUAL_SPEED: f64 = 10.0;
/// Replications are counted in a `usize`, on any machine.
const MOST_REPLICATIONS: u64 = u32::MAX as u64;

pub(super) struct Session {
    pub(super) study: Study,
    /// A canonical text for each parameter.
    pub(super) values: Vec<String>,
    /// From 1.
    pub(super) replication: u64,
    /// `None` is full speed.
    pub(super) speed: Option<f64>,
    /// Counts the runs, from 1.
    pub(super) run: u64,
    /// Dropping this ends the run.
    orders: Sender<Command>,
    screen: LatestFrame,
}

impl Session {
    pub(super) fn new(study: Study) -> SimResult<Session> {
        let first = study.design()?.scenarios.into_iter().next();
        let values = first.ok_or_else(|| SimError::bare_misuse("the study has no scenario"))?.values;
        Session::at(study, values, 1)
    }

    /// One that begins with these values and this replication.
    pub(super) fn at(study: Study, values: Vec<String>, replication: u64) -> SimResult<Session> {
        let (orders, screen) = driver::start(&study, &values, replication, Some(USUAL_SPEED))?;
        Ok(Session { study, values, replication, speed: Some(USUAL_SPEED), run: 1, orders, screen })
    }

    /// `None` until the model has been built.
    pub(super) fn frame(&self) -> Option<Arc<Frame>> {
        self.screen.lock().clone()
    }

    /// Carries out a command of the page's, or says why not and changes nothing.
    pub(super) fn obey(&mut self, command: &Value) -> Result<(), String> {
        let order = match command["do"].as_str() {
            Some("step") => Command::Step,
            Some("pause") => Command::Pause,
            Some("run") if command["until"].is_null() => Command::Run(f64::INFINITY),
            Some("run") => Command::Run(self.time(&command["until"])?),
            Some("speed") => {
                let speed = command["speed"].as_f64().filter(|&speed| speed > 0.0);
                if speed.is_none() && !command["speed"].is_null() {
                    return Err("the speed must be a positive number".to_owned());
                }
                self.speed = speed;
                Command::Speed(speed)
            }
            Some("reset") => return self.reset(command),
            _ => return Err("the commands are step, run, pause, speed and reset".to_owned()),
        };
        // A run that has ended takes no orders, and needs none.
        let _ = self.orders.send(order);
        Ok(())
    }

    fn time(&self, until: &Value) -> Result<f64, String> {
        let now = self.frame().map_or(0.0, |frame| frame.time);
        let refusal = || format!("the time to run until must be a number, and not before {now}; reset to go back");
        until.as_f64().filter(|&time| time >= now).ok_or_else(refusal)
    }

    /// A reset calls the model anew, so that the run is the one that a study would make with these settings.
    fn reset(&mut self, command: &Value) -> Result<(), String> {
        let (mut values, parameters) = (self.values.clone(), &self.study.parameters);
        for (name, text) in command["parameters"].as_object().into_iter().flatten() {
            let index = parameters.iter().position(|parameter| parameter.name == *name);
            let index = index.ok_or_else(|| format!("there is no parameter `{name}`"))?;
            values[index] = parameters[index].canonical(&text.as_str().map_or(text.to_string(), str::to_owned))?;
        }
        let replication = match &command["replication"] {
            Value::Null => Some(self.replication),
            number => number.as_u64().filter(|number| (1..=MOST_REPLICATIONS).contains(number)),
        };
        let replication = replication.ok_or("the replication must be a whole number, from 1")?;
        let started = driver::start(&self.study, &values, replication, self.speed);
        (self.orders, self.screen) = started.map_err(|error| format!("the model cannot be started: {error}"))?;
        (self.values, self.replication, self.run) = (values, replication, self.run + 1);
        Ok(())
    }
}
