//! A queue of waiters, in order of priority and then of arrival.

use crate::engine;
use crate::kernel::{Chain, Kernel, ProcessId, Tie, WaitId};
use crate::ordered_map::Ranked;
use std::collections::BTreeMap;
use std::ops::{Index, IndexMut};

/// A thing can have two lines: those who wait to take from it, and those who wait to give to it.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq)]
pub(crate) enum Lane {
    #[default]
    Take,
    Put,
}

impl Lane {
    /// The lane of a key that the kernel has kept in a ticket.
    pub(crate) fn of(key: u32) -> Lane {
        Key(key).lane()
    }
}

/// Where a newcomer goes.
#[derive(Clone, Copy, Debug, Default)]
pub(crate) struct Placement {
    pub(crate) lane: Lane,
    /// Lower goes first.
    pub(crate) priority: i32,
    /// Ahead of those of equal priority, instead of behind them.
    pub(crate) ahead: bool,
}

/// A waiter's key, valid until its process has left the wait. The lowest bit is the lane.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub(crate) struct Key(pub(super) u32);

impl Key {
    #[inline]
    fn new(lane: Lane, index: u32) -> Key {
        Key(index << 1 | lane as u32)
    }

    #[inline]
    pub(crate) fn lane(self) -> Lane {
        if self.0 & 1 == 0 { Lane::Take } else { Lane::Put }
    }

    #[inline(always)]
    fn index(self) -> u32 {
        self.0 >> 1
    }
}

#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub(super) enum Stage {
    Queued,
    /// Its wait was over when its turn came. It is out of the line, and the rule has yet to hear that it leaves.
    PassedOver,
    Granted,
    Gone,
}

pub(crate) struct Waiter<A> {
    /// What it asks for. A rule also writes here what it sets aside.
    pub(crate) request: A,
    pub(crate) since: f64,
    /// NaN until it is granted.
    granted: f64,
    /// It was not granted as it joined.
    pub(crate) has_queued: bool,
    /// It was taken out of the line by [`Queue::dismiss`].
    pub(crate) dismissed: bool,
    pub(super) wait: WaitId,
    pub(super) stage: Stage,
    pub(super) priority: i32,
}

impl<A> Waiter<A> {
    pub(crate) fn process(&self) -> ProcessId {
        self.wait.process
    }

    /// Later waiters have higher numbers, in whatever queue.
    pub(crate) fn arrival(&self) -> u64 {
        self.wait.number()
    }

    pub(super) fn granted_at(&self) -> Option<f64> {
        Some(self.granted).filter(|time| !time.is_nan())
    }

    /// The time until its grant.
    #[inline]
    pub(crate) fn waited(&self) -> f64 {
        self.granted - self.since
    }

    /// Whether it waits for all of several things, so that what it is granted may stay set aside for long.
    pub(crate) fn is_joint(&self) -> bool {
        engine::with(|kernel| kernel.is_joint(self.wait))
    }

    /// Whether it leaves because another of the things that it waited for has served it.
    pub(crate) fn is_served_elsewhere(&self) -> bool {
        engine::peek(|kernel| kernel.is_served(self.wait)) == Some(true)
    }
}

struct PriorityList<A> {
    chain: Chain<Waiter<A>>,
    /// The last waiter of each priority but the least urgent. With one priority it stays empty. The keys are the
    /// priorities' ranks, which makes it the kind of B-tree that `OrderedMap` has compiled.
    ends: BTreeMap<u128, u32>,
}

impl<A> PriorityList<A> {
    #[inline(always)]
    fn priority(&self, index: Option<u32>) -> Option<i32> {
        index.map(|index| self.chain[index].priority)
    }

    #[inline(always)]
    fn link(&mut self, index: u32, priority: i32, ahead: bool) {
        let last = self.chain.last();
        let goes_last = self.priority(last).is_none_or(|least| least == priority && !ahead);
        let after = if goes_last { last } else { self.find_place(index, ahead) };
        self.chain.link(index, after);
    }

    /// The waiter that a newcomer comes after. It brings `ends` up to date.
    #[inline(never)]
    fn find_place(&mut self, index: u32, ahead: bool) -> Option<u32> {
        let (priority, last) = (self.chain[index].priority, self.chain.last());
        match last.zip(self.priority(last)) {
            None => None,
            Some((end, least)) if least < priority => {
                self.ends.insert(least.rank(), end);
                last
            }
            Some((_, least)) => {
                let more_urgent = self.ends.range(..priority.rank()).next_back().map(|(_, &end)| end);
                if !ahead {
                    self.ends.insert(priority.rank(), index).or(more_urgent)
                } else {
                    if least != priority {
                        self.ends.entry(priority.rank()).or_insert(index);
                    }
                    more_urgent
                }
            }
        }
    }

    #[inline(always)]
    fn unlink(&mut self, index: u32) {
        if !self.ends.is_empty() {
            self.pass_on_end(index);
        }
        self.chain.unlink(index);
    }

    /// Keeps `ends` true for a waiter that is about to be unlinked.
    #[inline(never)]
    fn pass_on_end(&mut self, index: u32) {
        let (priority, prev) = (self.chain[index].priority, self.chain.prev(index));
        match (self.priority(self.chain.next(index)), prev.zip(self.priority(prev))) {
            (Some(next), _) if next == priority => None,
            (Some(_), Some((prev, theirs))) if theirs == priority => self.ends.insert(priority.rank(), prev),
            (Some(_), _) => self.ends.remove(&priority.rank()),
            (None, before) => before.and_then(|(_, theirs)| self.ends.remove(&theirs.rank())),
        };
    }
}

/// Joining, leaving from anywhere and being served are O(1), or logarithmic in the number of priorities.
pub(crate) struct Queue<A> {
    lines: [PriorityList<A>; 2],
    /// The grants that observers have yet to hear of.
    pub(super) newly_granted: Vec<Key>,
}

impl<A> Queue<A> {
    pub(super) fn new() -> Queue<A> {
        let line = || PriorityList { chain: Chain::default(), ends: BTreeMap::new() };
        Queue { lines: [line(), line()], newly_granted: Vec::new() }
    }

    #[inline(always)]
    fn line(&mut self, lane: Lane) -> &mut PriorityList<A> {
        &mut self.lines[lane as usize]
    }

    #[inline]
    pub(crate) fn len(&self, lane: Lane) -> usize {
        self.lines[lane as usize].chain.len()
    }

    #[inline]
    pub(crate) fn first(&self, lane: Lane) -> Option<Key> {
        self.lines[lane as usize].chain.first().map(|index| Key::new(lane, index))
    }

    pub(crate) fn last(&self, lane: Lane) -> Option<Key> {
        self.lines[lane as usize].chain.last().map(|index| Key::new(lane, index))
    }

    /// The last waiter of a priority, if there is one of it.
    pub(crate) fn last_of_priority(&self, lane: Lane, priority: i32) -> Option<Key> {
        let line = &self.lines[lane as usize];
        let end = line.ends.get(&priority.rank()).copied().or(line.chain.last());
        end.filter(|&index| line.chain[index].priority == priority).map(|index| Key::new(lane, index))
    }

    /// Ask this before `key` is granted.
    pub(crate) fn next(&self, key: Key) -> Option<Key> {
        self.lines[key.lane() as usize].chain.next(key.index()).map(|index| Key::new(key.lane(), index))
    }

    pub(crate) fn iter(&self, lane: Lane) -> impl Iterator<Item = (Key, &Waiter<A>)> {
        self.lines[lane as usize].chain.iter().map(move |(index, waiter)| (Key::new(lane, index), waiter))
    }

    #[inline]
    pub(crate) fn is_queued(&self, key: Key) -> bool {
        self[key].stage == Stage::Queued
    }

    /// The waiter that has a key, if one has and is in the line.
    pub(crate) fn queued(&self, key: Key) -> Option<&Waiter<A>> {
        self.lines[key.lane() as usize].chain.get(key.index()).filter(|waiter| waiter.stage == Stage::Queued)
    }

    /// Whether a newcomer in this place would be the first in its line.
    #[inline]
    pub(crate) fn is_front(&self, place: Placement) -> bool {
        let line = &self.lines[place.lane as usize];
        line.priority(line.chain.first())
            .is_none_or(|first| place.priority < first || (place.ahead && place.priority == first))
    }

    /// Whether its process still waits, for this or for anything else.
    pub(crate) fn is_open(&self, key: Key) -> bool {
        let wait = self[key].wait;
        engine::peek(|kernel| kernel.id == wait.process.sim && kernel.is_open(wait)) == Some(true)
    }

    #[inline(always)]
    pub(crate) fn join(&mut self, wait: WaitId, since: f64, request: A, place: Placement) -> Key {
        let line = self.line(place.lane);
        let (priority, granted, stage) = (place.priority, f64::NAN, Stage::Queued);
        let waiter =
            move || Waiter { request, since, granted, has_queued: false, dismissed: false, wait, stage, priority };
        let index = line.chain.store_with(waiter);
        line.link(index, priority, place.ahead);
        Key::new(place.lane, index)
    }

    /// Moves a queued waiter behind all others of its new priority.
    pub(crate) fn reprioritise(&mut self, key: Key, priority: i32) {
        let line = self.line(key.lane());
        line.unlink(key.index());
        line.chain[key.index()].priority = priority;
        line.link(key.index(), priority, false);
    }

    /// Takes a queued waiter out of the line, and wakes it first or last among those due now. False if something else
    /// has ended its wait: then nothing must be set aside for it.
    #[inline(always)]
    #[must_use]
    pub(crate) fn grant(&mut self, key: Key, tie: Tie) -> bool {
        let sim = self[key].wait.process.sim;
        let granted = engine::peek(|kernel| (kernel.id == sim).then(|| self.grant_in(kernel, key, tie)));
        granted.flatten().unwrap_or_else(|| {
            self.unqueue(key, Stage::PassedOver);
            false
        })
    }

    /// The same, with the waiter's kernel at hand.
    #[inline(always)]
    #[must_use]
    pub(crate) fn grant_in(&mut self, kernel: &mut Kernel, key: Key, tie: Tie) -> bool {
        let claimed = kernel.claim(self[key].wait, tie);
        self.unqueue(key, if claimed { Stage::Granted } else { Stage::PassedOver });
        if claimed {
            self[key].granted = kernel.now();
            if kernel.observed() {
                self.newly_granted.push(key);
            }
        }
        claimed
    }

    /// Grants one of several requests of an open wait, which the caller claims once for them all.
    pub(crate) fn grant_along(&mut self, key: Key) {
        self.unqueue(key, Stage::Granted);
        let (now, is_observed) = engine::with(|kernel| (kernel.now(), kernel.observed()));
        self[key].granted = now;
        self.newly_granted.extend(is_observed.then_some(key));
    }

    /// Takes a queued waiter out of the line, and leaves it suspended. Activation then ends its wait, with nothing.
    pub(crate) fn dismiss(&mut self, key: Key) {
        self.unqueue(key, Stage::PassedOver);
        self[key].dismissed = true;
    }

    #[inline(always)]
    pub(super) fn unqueue(&mut self, key: Key, stage: Stage) {
        self.line(key.lane()).unlink(key.index());
        self[key].stage = stage;
    }

    /// [`discard`](Self::discard) for a waiter that owns nothing of the model's any more.
    #[inline(always)]
    pub(super) fn forget(&mut self, key: Key) {
        self.line(key.lane()).chain.forget(key.index());
    }

    /// Takes a waiter that is out of the line.
    #[inline]
    pub(crate) fn discard(&mut self, key: Key) -> Waiter<A> {
        self.line(key.lane()).chain.discard(key.index())
    }
}

impl<A> Index<Key> for Queue<A> {
    type Output = Waiter<A>;

    #[inline(always)]
    fn index(&self, key: Key) -> &Waiter<A> {
        &self.lines[key.lane() as usize].chain[key.index()]
    }
}

impl<A> IndexMut<Key> for Queue<A> {
    #[inline(always)]
    fn index_mut(&mut self, key: Key) -> &mut Waiter<A> {
        &mut self.line(key.lane()).chain[key.index()]
    }
}

#[cfg(test)]
mod tests {
    use super::*;
    use rand::{RngExt, SeedableRng};

    #[test]
    fn waiters_stay_in_order_of_priority_and_arrival() {
        let mut random = rand_xoshiro::Xoshiro256PlusPlus::seed_from_u64(1);
        let wait = WaitId::none(ProcessId { sim: 0, slot: 0, serial: 1 });
        let (mut queue, mut expected) = (Queue::new(), Vec::<(i32, Key)>::new());
        for _ in 0..20_000 {
            let (priority, ahead) = (random.random_range(-2..3), random.random_bool(0.3));
            let enter = |expected: &mut Vec<(i32, Key)>, key, ahead: bool| {
                let index = expected.partition_point(|other| other.0 < priority || (other.0 == priority && !ahead));
                expected.insert(index, (priority, key));
            };
            if random.random_range(0..12) >= expected.len() {
                enter(&mut expected, queue.join(wait, 0.0, (), Placement { priority, ahead, lane: Lane::Take }), ahead);
            } else {
                let (_, key) = expected.remove(random.random_range(0..expected.len()));
                if ahead {
                    queue.reprioritise(key, priority);
                    enter(&mut expected, key, false);
                } else {
                    queue.dismiss(key);
                    queue.discard(key);
                }
            }
            assert_eq!(
                queue.iter(Lane::Take).map(|(key, waiter)| (waiter.priority, key)).collect::<Vec<_>>(),
                expected
            );
        }
    }
}
