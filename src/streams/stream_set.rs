//! What the streams of one simulation have in common: its seed, their numbering, and the list that rewinds them.

use std::collections::{HashMap, HashSet};
use std::sync::atomic::{AtomicBool, Ordering::Relaxed};
use std::sync::{Arc, Weak};

use parking_lot::{Mutex, MutexGuard};

use super::shuffle::Shuffle;
use crate::engine::{self, misuse};
use crate::error::SimResult;
use crate::hash::{digest, digest_with, mix};
use crate::kernel::SimId;
use crate::simulation::{Randomness, extension, randomness};

/// Which stream of its simulation a stream is: the `number`th that was made in its `group`.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash)]
pub(super) struct Key {
    /// [`UNNAMED`], or the [`digest`] of a name or of whatever else sets a group of streams apart.
    pub(super) group: u64,
    pub(super) number: u64,
}

pub(super) const UNNAMED: u64 = 0;

/// The state behind a stream. It holds no model code, so it may be dropped anywhere.
pub(super) trait Rewind: Send + Sync {
    /// Goes back to the start, and tells the key that it keeps, if it has one.
    fn rewind(&self) -> Option<Key>;

    /// Goes on with the replication's own numbers, after the part of the run that all share.
    fn branch(&self) {}
}

/// The simulation in which a stream was made.
#[derive(Clone, Copy, Debug)]
pub(super) struct Owner(pub(super) SimId);

impl Owner {
    /// Refuses a draw in a replication that did not make the stream. Replications would take turns at it, so their
    /// results would depend on the timing of the workers.
    #[inline(always)]
    pub(super) fn check(self) {
        if engine::peek(|kernel| kernel.id).is_some_and(|current| current != self.0) {
            refuse_in_replication();
        }
    }
}

#[cold]
#[inline(never)]
fn refuse_in_replication() {
    if randomness().is_ok_and(|randomness| randomness.replication.is_some()) {
        let remedy = "make it inside the model's function, or in a `sim_static!`";
        let cause = format_args!(
            "this stream was made outside the replication's own simulation, so its numbers are not the replication's; \
             {remedy}"
        );
        panic!("{}", misuse(cause));
    }
}

/// The streams of one simulation. They keep it alive, so that they need no current simulation once they are made.
pub(super) struct StreamSet {
    pub(super) randomness: Randomness,
    pub(super) owner: Owner,
    /// This is a replication that has yet to reach its [`Branch`](super::Branch).
    is_shared: AtomicBool,
    numbering: Mutex<Numbering>,
}

#[derive(Default)]
pub(super) struct Numbering {
    next_unnamed: u64,
    /// The next number of each other group. It outlives the streams: were it to start again, short-lived streams of
    /// one name would all give the same values.
    next_in_group: HashMap<u64, u64>,
    /// The streams that lived through the last rewind. Numbering starts again then, and steps around them.
    survivors: HashMap<Key, Weak<dyn Rewind>>,
    /// In order of creation.
    streams: Vec<Weak<dyn Rewind>>,
    /// The one state of `Generator::JavaSim`.
    pub(super) shuffle: Option<Arc<Mutex<Shuffle>>>,
    /// In a study, the states that the model has read from an `MRG32k3a`. As seeds, they are not fixed in its code.
    pub(super) saved_states: HashSet<[u32; 6]>,
}

impl StreamSet {
    /// The set of the thread's current simulation.
    #[track_caller]
    pub(super) fn current() -> SimResult<Arc<Self>> {
        if let Some(stream_set) = Self::existing()? {
            return Ok(stream_set);
        }
        let owner = engine::call(|kernel| Ok(Owner(kernel.id)))?;
        let stream_set = Arc::new(Self {
            randomness: randomness()?,
            owner,
            is_shared: AtomicBool::new(false),
            numbering: Mutex::default(),
        });
        extension(|slot: &mut Option<Arc<Self>>| Arc::clone(slot.insert(stream_set)))
    }

    /// The same, if it has one yet.
    #[track_caller]
    pub(super) fn existing() -> SimResult<Option<Arc<Self>>> {
        extension(|slot: &mut Option<Arc<Self>>| slot.clone())
    }

    /// Gives all replications the same numbers. It must come before any stream is made.
    pub(super) fn share(&self) {
        self.is_shared.store(self.randomness.replication.is_some(), Relaxed);
    }

    pub(super) fn is_shared(&self) -> bool {
        self.is_shared.load(Relaxed)
    }

    /// Ends the sharing.
    pub(super) fn branch(&self) {
        if !self.is_shared.swap(false, Relaxed) {
            return;
        }
        let mut numbering = self.numbering();
        // States that were read so far are those of every replication.
        numbering.saved_states.clear();
        let (streams, shuffle) = (numbering.streams.clone(), numbering.shuffle.clone());
        drop(numbering);
        if let Some(shuffle) = shuffle {
            shuffle.lock().branch(self);
        }
        for stream in streams.iter().filter_map(Weak::upgrade) {
            stream.branch();
        }
    }

    pub(super) fn numbering(&self) -> MutexGuard<'_, Numbering> {
        self.numbering.lock()
    }

    pub(super) fn register(&self, stream: &Arc<impl Rewind + 'static>) {
        let streams = &mut self.numbering().streams;
        // Sweeping only when full, and leaving at least half free, costs O(1) a stream.
        if streams.len() == streams.capacity() {
            streams.retain(|stream| stream.strong_count() > 0);
            streams.reserve(streams.len().max(16));
        }
        streams.push(Arc::downgrade(stream) as _);
    }

    /// Whether this run is the mirrored half of an antithetic pair.
    pub(super) fn mirrored(&self) -> bool {
        self.randomness.antithetic == Some(true) && !self.is_shared()
    }

    /// Whether this run is either half of an antithetic pair, so that a variate must be monotone in its uniforms.
    pub(super) fn paired(&self) -> bool {
        self.randomness.antithetic.is_some()
    }

    /// 256 bits for the stream `key` in this run.
    ///
    /// Each step can be undone, so no two (seed, replication, key) of a study share a result; after the two passes
    /// every bit depends on all the input.
    pub(super) fn seed_words(&self, key: Key) -> [u64; 4] {
        let Randomness { seed, replication, .. } = self.randomness;
        let group = if replication.is_some() { !key.group } else { key.group };
        let replication = if self.is_shared() { u64::MAX } else { replication.unwrap_or(0) };
        let mut words = [seed, replication, group, key.number];
        for i in 0..8 {
            words[i % 4] = mix(words[i % 4] ^ words[(i + 3) % 4].rotate_left(32));
        }
        words
    }

    /// What replaces the seeds that a port fixes in its code: nothing outside a study, where the Java digits count.
    pub(super) fn replacement_for_seeds(&self, seeds: impl IntoIterator<Item = u64>) -> Option<[u64; 4]> {
        self.randomness
            .replication
            .map(|_| self.seed_words(Key { group: digest_with("fixed seeds", seeds), number: 0 }))
    }
}

impl Numbering {
    fn next_number(&mut self, group: u64) -> &mut u64 {
        if group == UNNAMED { &mut self.next_unnamed } else { self.next_in_group.entry(group).or_default() }
    }

    /// The next key of a group.
    pub(super) fn next_key(&mut self, group: u64) -> Key {
        loop {
            let next = self.next_number(group);
            let key = Key { group, number: *next };
            *next += 1;
            if self.survivors.get(&key).is_none_or(|survivor| survivor.strong_count() == 0) {
                return key;
            }
        }
    }

    /// The key of a stream that is given `name`.
    ///
    /// If nothing was drawn under its `old` key, and that was the last of its group, it is taken back: the unnamed
    /// streams then have the numbers that they would have without this one.
    pub(super) fn rename(&mut self, old: Key, unused: bool, name: &str) -> Key {
        let next = self.next_number(old.group);
        if unused && *next == old.number + 1 {
            *next = old.number;
        }
        self.next_key(digest(name.as_bytes()))
    }
}

/// Puts every stream of the current simulation back to its start, so that the next round repeats the first.
///
/// A reset alone leaves streams running, so that rounds differ. Rewind after the reset. Streams made from then on are
/// numbered from the start again, around those that still exist: a body that makes its own stream when it restarts
/// gets the sequence that it had before. A stream that replaces another does so only if the old one is dropped first.
///
/// # Errors
///
/// The thread has no simulation.
#[track_caller]
pub fn rewind_streams() -> SimResult {
    let stream_set = StreamSet::current()?;
    // A stream locks itself and then the numbering, so the numbering is unlocked while they are rewound.
    let (streams, shuffle) = {
        let numbering = stream_set.numbering();
        (numbering.streams.clone(), numbering.shuffle.clone())
    };
    if let Some(shuffle) = shuffle {
        shuffle.lock().rewind();
    }
    let survivors = streams.into_iter().filter_map(|stream| Some((stream.upgrade()?.rewind()?, stream))).collect();
    let mut numbering = stream_set.numbering();
    numbering.survivors = survivors;
    numbering.next_unnamed = 0;
    numbering.next_in_group.clear();
    Ok(())
}

#[cfg(test)]
mod tests {
    use super::*;
    use crate::Simulation;
    use crate::streams::RandomSource;

    #[test]
    fn short_lived_streams_leave_nothing_behind() -> SimResult {
        let _sim = Simulation::new();
        for _ in 0..20_000 {
            RandomSource::new()?;
            let _ = RandomSource::new()?.named("service");
        }
        let stream_set = StreamSet::current()?;
        let numbering = stream_set.numbering();
        assert!(numbering.streams.capacity() < 100);
        assert_eq!(numbering.next_in_group.len(), 1);
        Ok(())
    }
}
