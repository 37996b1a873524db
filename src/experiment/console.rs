//! A page in the browser for stepping and watching a model.
//!
//! The model runs on a thread of its own, where a hook holds it up between entries and publishes frames. The server's
//! thread only passes orders on and draws the latest frame, so it answers whatever the model does.

mod driver;
mod forecast;
mod form;
mod lines;
mod look;
mod progress;
mod session;
mod view;

use super::Study;
use crate::error::SimResult;
use crate::http::{Reply, Server, Site};
use parking_lot::Mutex;
use session::Session;
use std::fmt;

/// A study's model, served to a browser on this machine. [`Study::console`] starts it, and dropping it stops it.
#[must_use = "the console stops when it is dropped: call `wait`, or keep it in a variable"]
pub struct Console(Server);

impl Study {
    /// Serves a page on which one replication can be stepped, run, paused and reset with other parameters. It begins
    /// with the first scenario, paused. This is the command line's `--console`. Needs the feature `console`.
    ///
    /// It listens on the loopback interface only; port 0 takes any free one. The address holds a secret, without which
    /// nothing is answered. Looking changes no result. What the page and the server say to each other is internal.
    ///
    /// The model is called twice for each run: the second call, which no observer hears of, finds when the run will end.
    ///
    /// ```no_run
    /// # use baton_sim::prelude::*;
    /// # fn bank(_: &Simulation, _: ()) -> SimResult { Ok(()) }
    /// let console = Study::new(bank).named("Bank").console(0)?;
    /// println!("{}", console.url());
    /// console.wait();
    /// # SimResult::Ok(())
    /// ```
    ///
    /// # Errors
    /// If a setting of the study is wrong, or the port cannot be used.
    pub fn console(&self, port: u16) -> SimResult<Console> {
        Ok(Console(Server::start(port, Mutex::new(Session::new(self.clone())?))?))
    }
}

impl Console {
    /// One that begins with these values and this replication, from 1.
    pub(super) fn at(study: Study, values: Vec<String>, replication: usize, port: u16) -> SimResult<Console> {
        Ok(Console(Server::start(port, Mutex::new(Session::at(study, values, replication)?))?))
    }

    /// What to open in a browser. Whoever has it, on this machine, can drive the model.
    #[must_use]
    pub fn url(&self) -> String {
        self.0.url()
    }

    /// Serves until the program is ended, as by Ctrl-C.
    pub fn wait(mut self) {
        self.0.join();
    }
}

impl fmt::Debug for Console {
    // The address is left out, since it holds the secret.
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.debug_struct("Console").finish_non_exhaustive()
    }
}

impl Site for Mutex<Session> {
    fn get(&self, path: &str, query: Option<&str>) -> Reply {
        let html = |page| Reply::Content("text/html; charset=utf-8", page);
        let session = &mut *self.lock();
        session.settle();
        match path {
            "" => html(view::page(session)),
            "console.js" => Reply::Content("text/javascript", view::script()),
            "floor-plan" => view::floor_plan(session).map_or(Reply::NotFound, |url| Reply::Content("text/plain", url)),
            "state" => match view::state(session, query.and_then(|query| query.strip_prefix("seen="))) {
                Some(state) => Reply::Content("application/json", state.to_string()),
                None => Reply::Unchanged,
            },
            "report.html" => view::report(session).map_or(Reply::NotReady("There is no run to report on."), html),
            _ => Reply::NotFound,
        }
    }

    fn command(&self, body: &[u8]) -> Result<Option<String>, String> {
        let command = serde_json::from_slice(body).map_err(|error| format!("the command is not JSON: {error}"))?;
        let problems = self.lock().obey(&command)?.0;
        Ok((!problems.is_empty()).then(|| serde_json::Value::Object(problems).to_string()))
    }
}
