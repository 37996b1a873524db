//! What the server knows: the study, and the run that is on the page.

use super::driver::{Command, Run, Settings, Speed, Status};
use super::form::{self, Problems};
use crate::error::{SimError, SimResult, TimeStyle};
use crate::experiment::Study;
use crate::names::list;
use crate::report::recording::Halt;
use serde_json::Value;

pub(super) struct Session {
    pub(super) study: Study,
    pub(super) speed: Speed,
    pub(super) run: Run,
    /// Changes whenever another run takes the page.
    pub(super) number: u64,
    /// The run before this one. It is kept until the model has been built with the new parameters.
    earlier: Option<Run>,
    /// Why the model could not be built with the parameters that were last asked for.
    pub(super) refusal: Option<(String, Problems)>,
}

impl Session {
    pub(super) fn new(study: Study) -> SimResult<Session> {
        let first = study.design()?.scenarios.into_iter().next();
        let values = first.ok_or_else(|| SimError::bare_misuse("the study has no scenario"))?.values;
        Session::at(study, values, 1)
    }

    /// One that begins with these values and this replication.
    pub(super) fn at(study: Study, values: Vec<String>, replication: usize) -> SimResult<Session> {
        let run = Run::start(&study, Settings { values, replication }, Speed::Fitted)?;
        Ok(Session { study, speed: Speed::Fitted, run, number: 1, earlier: None, refusal: None })
    }

    /// The model may have been given its clock by `configure`, of which the study knows nothing.
    pub(super) fn time_style(&self) -> TimeStyle {
        let frame = self.run.frame();
        let view = frame.as_ref().and_then(|frame| frame.view.as_ref().ok());
        view.map_or(&self.study.time_style, |view| &view.contents.picture.style).clone()
    }

    /// Carries out a command of the page's. If it has problems or an error, nothing changes.
    ///
    /// A command that comes with parameters starts a new run with them first.
    pub(super) fn obey(&mut self, command: &Value) -> Result<Problems, String> {
        self.settle();
        let mut problems = Problems::default();
        let settings = form::read_settings(command, &self.study.parameters, self.run.settings.clone(), &mut problems)?;
        let restarts = command["do"] == "reset" || settings != self.run.settings;
        let order = match command["do"].as_str() {
            Some("check") => return Ok(problems),
            Some("reset") => None,
            Some("step") => Some(Command::Step),
            Some("pause") => Some(Command::Pause),
            Some("finish") => Some(Command::Finish),
            Some("resume") => Some(Command::Resume),
            Some("run") if command["until"].is_null() => Some(Command::Run(f64::INFINITY)),
            Some("run") => {
                let now = self.run.frame().filter(|_| !restarts).map_or(0.0, |frame| frame.time);
                let time = form::read_time(&command["until"], now, &self.time_style());
                time.map_err(|why| problems.add("until-time", &why)).ok().map(Command::Run)
            }
            Some("speed") => Some(Command::Speed(match &command["speed"] {
                Value::Null => Speed::Full,
                speed if speed == "fitted" => Speed::Fitted,
                speed => Speed::Fixed(speed.as_f64().filter(|&speed| speed > 0.0).ok_or("the speed must be positive")?),
            })),
            _ => return Err("the commands are step, run, resume, finish, pause, speed, reset and check".to_owned()),
        };
        if !problems.0.is_empty() {
            return Ok(problems);
        }
        if restarts {
            self.restart(settings)?;
        }
        if let Some(Command::Speed(speed)) = order {
            self.speed = speed;
        }
        order.into_iter().for_each(|order| self.run.send(order));
        Ok(problems)
    }

    /// Calls the model anew, so that the run is the one that a study would make with these settings.
    fn restart(&mut self, settings: Settings) -> Result<(), String> {
        let run = Run::start(&self.study, settings, self.speed);
        let run = run.map_err(|error| format!("the model cannot be started: {error}"))?;
        let replaced = std::mem::replace(&mut self.run, run);
        let earlier = self.earlier.take().unwrap_or(replaced);
        self.earlier = Some(earlier).filter(|earlier| earlier.settings.values != self.run.settings.values);
        (self.number, self.refusal) = (self.number + 1, None);
        Ok(())
    }

    /// Once the new run has shown itself, ends the earlier one, or goes back to it if the model has refused the change.
    pub(super) fn settle(&mut self) {
        let Some(frame) = self.run.frame() else { return };
        let Some(earlier) = self.earlier.take() else { return };
        let why = match &frame.view {
            _ if frame.status != Status::Failed || frame.number > 1 => return,
            Err(why) => why,
            Ok(view) => match &view.contents.halt {
                Some(Halt::Other(why)) if view.contents.picture.entries == 0 => why,
                _ => return,
            },
        };
        let (mut problems, mut changes) = (Problems::default(), Vec::new());
        for (index, (parameter, value)) in self.study.parameters.iter().zip(&self.run.settings.values).enumerate() {
            if *value != earlier.settings.values[index] {
                problems.add(form::id_of(index), "the model cannot be built with this change");
                changes.push(format!("{} {}", parameter.label(), parameter.in_words(value)));
            }
        }
        let message = format!("The run is kept, since the model refuses {}: {why}", list(changes));
        earlier.send(Command::Speed(self.speed));
        (self.run, self.number, self.refusal) = (earlier, self.number + 1, Some((message, problems)));
    }
}
