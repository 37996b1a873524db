//! What is kept of one round of a simulation. Its size is bounded, however long the round.

use super::{bins::Bins, curve::Curve, timeline::Colours, timeline::Timeline};
use crate::trace::{Spell, State, WAITS};
use std::collections::{BTreeMap, HashMap, VecDeque};
use std::sync::Arc;

const MOST_THINGS: usize = 100;
/// Things that are known only because somebody waited for them are often many and short-lived, so they get less room.
const MOST_WAITED_FOR: usize = 30;
const MOST_KINDS: usize = 40;

/// A resource, a queue or a statistic.
#[derive(Clone, Debug)]
pub(crate) struct Thing {
    pub(crate) name: Arc<str>,
    /// By the names that its summary gives them.
    levels: Vec<(String, Curve)>,
    /// The processes that wait for it, for a thing that does not count them itself.
    line: Option<Curve>,
    /// The waits that took time, to take and to put. A thing that keeps figures tells which waits count.
    pub(super) waits: [Bins; 2],
    pub(super) observations: Bins,
}

impl Thing {
    pub(crate) fn level(&self, figure: &str) -> Option<&Curve> {
        self.levels().find(|(name, _)| *name == figure).map(|(_, curve)| curve)
    }

    pub(crate) fn levels(&self) -> impl Iterator<Item = (&str, &Curve)> {
        let own = self.levels.iter().map(|(figure, curve)| (figure.as_str(), curve));
        let counts_itself = self.counts_itself();
        own.chain(self.line.iter().filter(move |_| !counts_itself).map(|line| ("queue_length", line)))
    }

    fn counts_itself(&self) -> bool {
        self.levels.iter().any(|(figure, _)| figure == "queue_length")
    }

    /// The capacity that limits one of its levels.
    pub(crate) fn limit(&self, figure: &str) -> Option<&Curve> {
        self.level("capacity").filter(|_| matches!(figure, "in_use" | "contents"))
    }
}

/// The processes whose names differ only in a number at the end.
#[derive(Clone, Debug, Default)]
pub(crate) struct Kind {
    pub(crate) processes: u64,
    /// Holding, scheduled, waiting and passive.
    pub(crate) time: [f64; 4],
}

#[derive(Clone, Debug)]
pub(crate) struct Picture {
    pub(crate) round: u64,
    pub(crate) end: f64,
    /// Entries of the event list that have run.
    pub(crate) entries: u64,
    pub(crate) warm_up: Option<f64>,
    pub(crate) things: Vec<Thing>,
    positions: HashMap<Arc<str>, usize>,
    /// The positions of the things that are between two names; `None` for one that is not recorded.
    nameless: VecDeque<Option<usize>>,
    pub(crate) things_are_missing: bool,
    pub(crate) alive: Curve,
    pub(crate) kinds: BTreeMap<String, Kind>,
    pub(crate) timeline: Timeline,
}

impl Picture {
    pub(crate) fn new() -> Picture {
        Picture {
            round: 0,
            end: 0.0,
            entries: 0,
            warm_up: None,
            things: Vec::new(),
            positions: HashMap::new(),
            nameless: VecDeque::new(),
            things_are_missing: false,
            alive: Curve::new(0.0, 0.0),
            kinds: BTreeMap::new(),
            timeline: Timeline::default(),
        }
    }

    /// A later round begins with the levels that this one ends with, and with nobody waiting. The histograms go on, as
    /// the model's own statistics do.
    pub(crate) fn successor(&self, round: u64) -> Picture {
        let mut next = Picture { round, alive: Curve::new(0.0, self.alive.value()), ..Picture::new() };
        for thing in &self.things {
            thing.levels.iter().for_each(|(figure, curve)| next.level(&thing.name, figure, 0.0, curve.value()));
            if let Some(kept) = next.thing(&thing.name, MOST_THINGS) {
                (kept.waits, kept.observations) = (thing.waits.clone(), thing.observations.clone());
            }
        }
        next
    }

    fn thing(&mut self, name: &str, room: usize) -> Option<&mut Thing> {
        if let Some(&position) = self.positions.get(name) {
            return self.things.get_mut(position);
        }
        if self.things.len() >= room {
            self.things_are_missing = true;
            return None;
        }
        let (name, waits, observations) = (Arc::<str>::from(name), Default::default(), Bins::default());
        self.positions.insert(name.clone(), self.things.len());
        self.things.push(Thing { name, levels: Vec::new(), line: None, waits, observations });
        self.things.last_mut()
    }

    pub(crate) fn level(&mut self, owner: &str, figure: &str, time: f64, value: f64) {
        let Some(thing) = self.thing(owner, MOST_THINGS) else { return };
        if let Some(lane) = WAITS.iter().position(|&waits| waits == figure) {
            if value > 0.0 {
                thing.waits[lane].add(value, 1);
            }
            return;
        }
        match thing.levels.iter_mut().find(|(name, _)| name == figure) {
            Some((_, curve)) => curve.set(time, value),
            None if value.is_finite() => thing.levels.push((figure.to_owned(), Curve::new(time, value))),
            None => {}
        }
    }

    pub(crate) fn observe(&mut self, owner: &str, value: f64) {
        self.thing(owner, MOST_THINGS).into_iter().for_each(|thing| thing.observations.add(value, 1));
    }

    pub(crate) fn clear(&mut self, owner: &str) {
        if let Some(&position) = self.positions.get(owner) {
            self.things[position].observations = Bins::default();
        }
    }

    pub(crate) fn withdraw_name(&mut self, name: &str) {
        self.nameless.push_back(self.positions.remove(name));
    }

    pub(crate) fn give_name(&mut self, name: &str) {
        if let Some(position) = self.nameless.pop_front().flatten() {
            self.things[position].name = name.into();
            self.positions.insert(name.into(), position);
        }
    }

    pub(crate) fn begin_wait(&mut self, target: &str, time: f64) {
        // Each process has an end of its own to be waited for, which is no queue worth a chart.
        if !target.starts_with("the end of ")
            && let Some(thing) = self.thing(target, MOST_WAITED_FOR)
        {
            let line = thing.line.get_or_insert_with(|| Curve::new(0.0, 0.0));
            line.set(time, line.value() + 1.0);
        }
    }

    /// Takes a process out of the lines in which it has spent `spell`.
    pub(crate) fn end_waits(&mut self, spell: &Spell) {
        let State::Waiting(targets) = &spell.state else { return };
        for &position in targets.iter().filter_map(|target| self.positions.get(target)) {
            let counts_itself = self.things[position].counts_itself();
            let Thing { line: Some(line), waits: [waits, _], .. } = &mut self.things[position] else { continue };
            line.set(spell.to, (line.value() - 1.0).max(0.0));
            if spell.to > spell.from && !counts_itself {
                waits.add(spell.to - spell.from, 1);
            }
        }
    }

    /// Adds a spell to the time of its kind. Each process is counted with its last.
    pub(crate) fn account(&mut self, spell: &Spell, is_last: bool) {
        if spell.to == spell.from && !is_last {
            return;
        }
        let name = spell.name.trim_end_matches(|letter: char| letter.is_ascii_digit()).trim_end_matches([' ', '#']);
        let name = if self.kinds.len() < MOST_KINDS || self.kinds.contains_key(name) { name } else { "(others)" };
        let kind = match self.kinds.get_mut(name) {
            Some(kind) => kind,
            None => self.kinds.entry(name.to_owned()).or_default(),
        };
        let index = match spell.state {
            State::Holding => 0,
            State::Scheduled => 1,
            State::Waiting(_) => 2,
            State::Passive => 3,
        };
        kind.time[index] += spell.to - spell.from;
        kind.processes += u64::from(is_last);
    }

    pub(crate) fn colours(&self) -> Colours {
        Colours::for_things(self.things.iter().filter(|thing| thing.line.is_some()).map(|thing| &thing.name))
    }

    /// The histograms forget what they have seen, as the model's own statistics do.
    pub(crate) fn end_warm_up(&mut self, time: f64) {
        self.warm_up = Some(time);
        self.things.iter_mut().for_each(|thing| (thing.waits, thing.observations) = Default::default());
    }
}
