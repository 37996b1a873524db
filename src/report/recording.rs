//! The observer behind the report of a run and behind the console.

use super::picture::Picture;
use crate::engine;
use crate::error::{Deadlock, SimError, SimResult, Waiting};
use crate::kernel::{Kernel, Note};
use crate::simulation::{Randomness, randomness, waiting};
use crate::stats::{Statistics, statistics};
use crate::trace::{CLEARS, Cast, GIVES_NAME, WITHDRAWS_NAME};

/// The error with which the last run ended.
#[derive(Clone, Debug)]
pub(crate) enum Halt {
    Deadlock(Deadlock),
    Other(String),
}

pub(crate) struct Recording {
    pub(crate) cast: Cast,
    picture: Picture,
    /// The last round before this one in which the clock moved.
    earlier: Option<Picture>,
    halt: Option<Halt>,
}

/// All that a page shows of a simulation at one moment, as plain data.
#[derive(Debug)]
pub(crate) struct Snapshot {
    pub(crate) picture: Picture,
    pub(crate) statistics: Statistics,
    pub(crate) halt: Option<Halt>,
    /// Those who wait, if nothing is left to run.
    pub(crate) stuck: Vec<Waiting>,
    pub(crate) randomness: Randomness,
}

impl Recording {
    pub(crate) fn new() -> Recording {
        Recording { cast: Cast::default(), picture: Picture::new(), earlier: None, halt: None }
    }

    pub(crate) fn note(&mut self, kernel: &Kernel, note: Note<'_>) {
        self.catch_up(kernel);
        let (picture, now) = (&mut self.picture, kernel.now());
        if let Some(spell) = self.cast.follow(kernel, note) {
            picture.end_waits(&spell);
            picture.account(&spell, matches!(note, Note::Ends));
            picture.timeline.add(spell, &self.cast);
        }
        match note {
            Note::Runs => {
                picture.entries += 1;
                self.halt.take_if(|_| kernel.in_run);
            }
            Note::Created(id) if !id.is_event() => picture.alive.set(now, picture.alive.value() + 1.0),
            Note::Ends if kernel.current().is_some() => picture.alive.set(now, picture.alive.value() - 1.0),
            Note::Waits(target) => picture.begin_wait(target, now),
            Note::Level { owner, figure, value } => picture.level(owner, figure, now, value),
            Note::Observes { owner, value } => picture.observe(owner, value),
            Note::Acts { verb: CLEARS, object } => picture.clear(object),
            Note::Acts { verb: WITHDRAWS_NAME, object } => picture.withdraw_name(object),
            Note::Acts { verb: GIVES_NAME, object } => picture.give_name(object),
            Note::EndsWarmUp => picture.end_warm_up(now),
            Note::Halts(SimError::Deadlock(deadlock)) => self.halt = Some(Halt::Deadlock((**deadlock).clone())),
            Note::Halts(error) => self.halt = Some(Halt::Other(error.to_string())),
            _ => {}
        }
    }

    fn catch_up(&mut self, kernel: &Kernel) {
        if kernel.clock().round() != self.picture.round {
            let next = self.picture.successor(kernel.clock().round());
            if self.picture.end > 0.0 {
                self.earlier = Some(self.completed());
            }
            self.picture = next;
            self.cast.catch_up(kernel);
        }
        self.picture.end = kernel.now();
    }

    /// The picture, with the spells that are still going on.
    fn completed(&self) -> Picture {
        let mut picture = self.picture.clone();
        self.cast.spells(picture.end).for_each(|spell| picture.account(&spell, true));
        picture.timeline.complete(&self.cast, picture.end);
        picture
    }

    /// It must be the current simulation's recording. Looking changes nothing in the simulation.
    pub(crate) fn snapshot(&mut self) -> SimResult<Snapshot> {
        let more_is_due = engine::with(|kernel| {
            self.catch_up(kernel);
            kernel.next_time().is_finite()
        });
        // A model that ends with a reset is shown as it was before that.
        let earlier = self.earlier.as_ref().filter(|_| self.picture.end == 0.0 && !more_is_due);
        Ok(Snapshot {
            picture: earlier.cloned().unwrap_or_else(|| self.completed()),
            statistics: statistics()?,
            halt: self.halt.clone(),
            stuck: if more_is_due { Vec::new() } else { waiting() },
            randomness: randomness()?,
        })
    }
}
