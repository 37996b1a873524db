//! What a running study tells its user, and how it spells the commands that it advises.

use super::design::Design;
use super::plan::Progress;
use super::rows::Job;
use crate::names::excerpt;

/// Of a longer list of replications, only the number is given.
const LISTED: usize = 10;

pub(super) trait Reporter {
    /// Called once before the first replication, and after each.
    fn progress(&self, progress: Progress);
    /// Something that cannot wait for the results, since there may never be any.
    fn warn(&self, text: &str);
    /// The program's command line without its choice of action, if the study was started by one.
    fn command(&self) -> Option<&str>;
}

/// For a study that is run from code. It shows no progress, and warns on the standard error.
pub(super) struct Quiet;

impl Reporter for Quiet {
    fn progress(&self, _: Progress) {}

    fn warn(&self, text: &str) {
        crate::error::warn(text);
    }

    fn command(&self) -> Option<&str> {
        None
    }
}

/// Names replications, and says what to do about them, in flags or in calls.
#[derive(Clone, Copy)]
pub(super) struct Advice<'a> {
    pub(super) design: &'a Design,
    pub(super) command: Option<&'a str>,
    pub(super) has_folder: bool,
}

impl Advice<'_> {
    /// An indented line, with its end, that names a replication and says how to run it alone.
    pub(super) fn line(self, job: Job) -> String {
        let (scenario, replication) = (job.scenario + 1, job.replication + 1);
        let name = excerpt(&self.design.scenarios[job.scenario].name);
        if let Some(values) = self.design.added_values(job.scenario) {
            if let Some(command) = self.command {
                let mut command = command.to_owned();
                for (index, value) in
                    values.iter().enumerate().filter(|&(index, value)| *value != self.design.scenarios[0].values[index])
                {
                    let cell = if value.contains([',', '"']) {
                        format!("\"{}\"", value.replace('"', "\"\""))
                    } else {
                        value.clone()
                    };
                    command += &format!(" --set {}", quoted(&format!("{}={cell}", self.design.parameters[index])));
                }
                return format!(
                    "  replication {replication} of `{name}`; to run it alone: {command} --rerun {replication}\n"
                );
            }
            let mut study = "a study without scenarios".to_owned();
            for (name, value) in self.design.parameters.iter().zip(values) {
                study += &format!(", set({name:?}, {value:?})");
            }
            return format!(
                "  replication {replication} of `{name}`; to run it alone: {study}, rerun(1, {replication})\n"
            );
        }
        let rerun = match self.command {
            Some(command) => format!("{command} --rerun {scenario}:{replication}"),
            None => format!("study.rerun({scenario}, {replication})"),
        };
        format!("  replication {replication} of scenario {scenario} (`{name}`); to run it alone: {rerun}\n")
    }

    pub(super) fn lines(self, jobs: &[Job]) -> String {
        let mut lines = String::new();
        for &job in jobs.iter().take(LISTED) {
            lines += &self.line(job);
        }
        if jobs.len() > LISTED {
            lines += &format!("  and {} more\n", jobs.len() - LISTED);
        }
        lines
    }

    /// How to get the tables without a replication that aborts or never ends.
    pub(super) fn how_to_skip(self) -> String {
        if self.design.extension.is_some() {
            return "  to finish without one, leave its values out of the requests or the ranges".to_owned();
        }
        let (skip, merge) = match self.command {
            Some(command) => ("add --skip SCENARIO:N", format!("{command} --merge --partial")),
            None => ("call `skip(scenario, replication)`", "study.merge_partial()".to_owned()),
        };
        match self.has_folder {
            true => format!("  to finish without one, {skip}; for the tables of those that have finished: {merge}"),
            false => format!("  to finish without one, {skip}"),
        }
    }
}

/// One word of a command, as a shell reads it.
pub(super) fn quoted(word: &str) -> String {
    let is_plain = !word.is_empty() && word.chars().all(|c| c.is_ascii_alphanumeric() || "_-+=.,:/@%".contains(c));
    if is_plain { word.to_owned() } else { format!("'{}'", word.replace('\'', r"'\''")) }
}
