//! The uniforms under every stream of the simulation's own generator.

use std::convert::Infallible;
use std::fmt;
use std::sync::Arc;
use std::sync::atomic::{AtomicBool, AtomicU64, Ordering::Relaxed};

use parking_lot::Mutex;

use super::elementary::ln;
use super::handle::name_or_kind;
use super::java_log::java_log;
use super::shuffle::{Seeds, Shuffle};
use super::stream_set::{Key, Owner, Rewind, StreamSet, UNNAMED};
use super::xoshiro::{Xoshiro, open_unit};
use super::{RandomStream, special, ziggurat};
use crate::error::SimResult;
use crate::hash::digest_with;
use crate::simulation::Generator;

/// Uniform numbers from the simulation's [`Generator`], on which to write a [`RandomStream`] of your own.
///
/// It is what a subclass of JavaSim's `RandomStream` inherits. It is also a [`rand::Rng`], for shuffles and the like;
/// what `rand` makes of its bits can change with a release of that crate.
#[derive(Clone)]
pub struct RandomSource(Arc<State>);

struct State {
    /// Unused if there is a `shuffle`.
    xoshiro: Xoshiro,
    /// `Generator::Independent`, and not half of an antithetic pair: the only test on the fast path.
    plain: bool,
    mirrored: AtomicBool,
    /// A copy of the set's, which saves a load in each draw.
    owner: Owner,
    shuffle: Option<Arc<Mutex<Shuffle>>>,
    spare: SpareNormal,
    stream_set: Arc<StreamSet>,
    origin: Mutex<Origin>,
}

/// All that decides where a source starts.
struct Origin {
    key: Key,
    name: Option<String>,
    select: u32,
    seeds: Option<Seeds>,
}

impl RandomSource {
    /// The next stream of the current simulation.
    ///
    /// # Errors
    ///
    /// The thread has no simulation.
    #[track_caller]
    pub fn new() -> SimResult<Self> {
        let stream_set = StreamSet::current()?;
        let new_shuffle = || Arc::new(Mutex::new(Shuffle::new(&stream_set)));
        let shuffle = match stream_set.randomness.generator {
            Generator::Independent => None,
            Generator::JavaSim => Some(Arc::clone(stream_set.numbering().shuffle.get_or_insert_with(new_shuffle))),
            Generator::JavaSimPerStream => Some(new_shuffle()),
        };
        let key = stream_set.numbering().next_key(UNNAMED);
        let xoshiro = Xoshiro::default();
        xoshiro.set_state(stream_set.seed_words(key));
        let state = Arc::new(State {
            xoshiro,
            plain: shuffle.is_none() && !stream_set.paired(),
            mirrored: AtomicBool::new(stream_set.mirrored()),
            owner: stream_set.owner,
            shuffle,
            spare: SpareNormal::default(),
            stream_set,
            origin: Mutex::new(Origin { key, name: None, select: 0, seeds: None }),
        });
        state.stream_set.register(&state);
        Ok(Self(state))
    }

    /// Names the stream, before its first draw.
    ///
    /// Under [`Generator::Independent`] its numbers then depend on the name, and not on which other streams are made
    /// or when. Streams of one name all differ: they count as the first, the second… of that name. The simulation
    /// keeps a counter for each distinct name. Under JavaSim's generators a name changes no number.
    #[must_use]
    pub fn named(self, name: impl Into<String>) -> Self {
        let (state, name) = (&*self.0, name.into());
        let mut origin = state.origin.lock();
        let unused = state.xoshiro.state() == state.start(&origin);
        origin.key = state.stream_set.numbering().rename(origin.key, unused, &name);
        origin.name = Some(name);
        state.xoshiro.set_state(state.start(&origin));
        drop(origin);
        self
    }

    /// JavaSim's `StreamSelect`: under its generators, skips 1,000 × `select` uniforms, and none if that is negative.
    ///
    /// Under [`Generator::Independent`], where streams differ anyway, it picks another sequence for this stream.
    #[doc(alias = "StreamSelect")]
    #[must_use]
    pub fn with_select(self, select: i32) -> Self {
        let (state, select) = (&*self.0, u32::try_from(select).unwrap_or(0));
        let mut origin = state.origin.lock();
        origin.select = origin.select.saturating_add(select);
        match &state.shuffle {
            Some(shuffle) => shuffle.lock().select(select),
            None => state.xoshiro.set_state(state.start(&origin)),
        }
        drop(origin);
        self
    }

    /// JavaSim's `MGSeed` and `LCGSeed`. Under [`Generator::JavaSim`] they reseed the state that all streams share.
    ///
    /// Under [`Generator::Independent`] they pick another sequence for this stream, which still differs from every
    /// other stream's. In a study, each replication has its own numbers whatever the seeds.
    #[doc(alias = "MGSeed", alias = "LCGSeed")]
    #[must_use]
    pub fn with_seeds(self, mg_seed: i64, lcg_seed: i64) -> Self {
        let mut origin = self.0.origin.lock();
        origin.seeds = Some([mg_seed, lcg_seed]);
        self.0.seed(&origin);
        drop(origin);
        self
    }

    /// The name given by [`named`](Self::named), or else `stream`.
    #[must_use]
    pub fn name(&self) -> String {
        name_or_kind(self.0.origin.lock().name.as_deref())
    }

    /// Draws a number strictly between 0 and 1. JavaSim's `uniform`.
    #[inline]
    pub fn uniform(&self) -> f64 {
        self.0.owner.check();
        if self.0.plain { open_unit(self.0.xoshiro.next()) } else { self.0.other_uniform() }
    }

    /// JavaSim's chi-square measure of the generator: 1 − χ²/100 for the next 10,000 uniforms in 100 classes.
    ///
    /// It uses those uniforms up. A good generator mostly gives between −0.3 and 0.3.
    pub fn error(&self) -> f64 {
        let mut counts = [0u32; 100];
        for _ in 0..10_000 {
            counts[(100.0 * self.uniform()) as usize] += 1;
        }
        let squares = f64::from(counts.iter().map(|count| count * count).sum::<u32>());
        1.0 - (100.0 * squares / 10_000.0 - 10_000.0) / 100.0
    }

    /// An exponential variate of mean 1.
    #[inline]
    pub(super) fn exponential(&self) -> f64 {
        self.0.owner.check();
        if self.0.plain { ziggurat::exponential(&self.0.xoshiro) } else { self.0.inverted_exponential() }
    }

    /// A normal variate of mean 0 and deviation 1.
    pub(super) fn normal(&self) -> f64 {
        if self.follows_javasim() {
            self.0.spare.polar(|| self.uniform(), java_log)
        } else {
            special::normal_quantile(self.uniform())
        }
    }

    /// The natural logarithm, for a variate that is made by hand from uniforms.
    pub(super) fn log(&self, x: f64) -> f64 {
        self.0.logarithm()(x)
    }

    /// Whether variates must use their uniforms as JavaSim's do.
    pub(super) fn follows_javasim(&self) -> bool {
        self.0.shuffle.is_some()
    }

    /// Whether variates must be monotone in their uniforms, which rules out rejection.
    pub(super) fn paired(&self) -> bool {
        self.0.stream_set.paired()
    }

    fn bits(&self) -> u64 {
        self.0.owner.check();
        if self.follows_javasim() {
            // JavaSim's uniforms have 26 bits, of which the low ones are far from random.
            (0..4).fold(0, |bits, _| bits << 16 | (self.uniform() * 65_536.0) as u64)
        } else if self.0.mirrored.load(Relaxed) {
            !self.0.xoshiro.next()
        } else {
            self.0.xoshiro.next()
        }
    }
}

impl State {
    fn start(&self, origin: &Origin) -> [u64; 4] {
        let mut key = origin.key;
        if origin.select != 0 || origin.seeds.is_some() {
            let seeds = origin.seeds.into_iter().flatten().map(i64::cast_unsigned);
            key.group = digest_with("selected", [key.group, origin.select.into()].into_iter().chain(seeds));
        }
        self.stream_set.seed_words(key)
    }

    /// Does to the generator what making this stream does.
    fn seed(&self, origin: &Origin) {
        self.spare.clear();
        let Some(shuffle) = &self.shuffle else {
            return self.xoshiro.set_state(self.start(origin));
        };
        let mut shuffle = shuffle.lock();
        if let Some(seeds) = origin.seeds {
            shuffle.seed(&self.stream_set, seeds);
        }
        shuffle.select(origin.select);
    }

    #[inline(never)]
    fn other_uniform(&self) -> f64 {
        let u = match &self.shuffle {
            Some(shuffle) => shuffle.lock().uniform(),
            None => open_unit(self.xoshiro.next()),
        };
        if self.mirrored.load(Relaxed) { 1.0 - u } else { u }
    }

    /// Only the digits of a port are worth the slower logarithm.
    fn logarithm(&self) -> fn(f64) -> f64 {
        if self.shuffle.is_some() { java_log } else { ln }
    }

    #[cold]
    #[inline(never)]
    fn inverted_exponential(&self) -> f64 {
        -self.logarithm()(self.other_uniform())
    }
}

impl Rewind for State {
    fn rewind(&self) -> Option<Key> {
        let origin = self.origin.lock();
        // A shared state has been rewound already, once for all its streams.
        if let (Generator::JavaSimPerStream, Some(shuffle)) = (self.stream_set.randomness.generator, &self.shuffle) {
            shuffle.lock().rewind();
        }
        self.seed(&origin);
        Some(origin.key)
    }

    fn branch(&self) {
        self.mirrored.store(self.stream_set.mirrored(), Relaxed);
        if let (Generator::JavaSimPerStream, Some(shuffle)) = (self.stream_set.randomness.generator, &self.shuffle) {
            shuffle.lock().branch(&self.stream_set);
        }
        self.rewind();
    }
}

impl RandomStream for RandomSource {
    #[inline]
    fn get_number(&self) -> f64 {
        self.uniform()
    }
}

impl rand::TryRng for RandomSource {
    type Error = Infallible;

    fn try_next_u32(&mut self) -> Result<u32, Infallible> {
        Ok((self.bits() >> 32) as u32)
    }

    fn try_next_u64(&mut self) -> Result<u64, Infallible> {
        Ok(self.bits())
    }

    fn try_fill_bytes(&mut self, bytes: &mut [u8]) -> Result<(), Infallible> {
        rand::rand_core::utils::fill_bytes_via_next_word(bytes, || self.try_next_u64())
    }
}

impl fmt::Debug for RandomSource {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        let origin = self.0.origin.lock();
        f.debug_struct("RandomSource")
            .field("generator", &self.0.stream_set.randomness.generator)
            .field("name", &origin.name)
            .field("number", &origin.key.number)
            .finish_non_exhaustive()
    }
}

/// The second variate of Marsaglia's polar method, kept for the next call; 0 if there is none.
#[derive(Default)]
pub(super) struct SpareNormal(AtomicU64);

impl SpareNormal {
    pub(super) fn clear(&self) {
        self.0.store(0, Relaxed);
    }

    /// Mirrored uniforms are rejected alike and give the opposite variate, so this serves antithetic pairs too.
    pub(super) fn polar(&self, uniform: impl Fn() -> f64, log: fn(f64) -> f64) -> f64 {
        let spare = f64::from_bits(self.0.load(Relaxed));
        if spare != 0.0 {
            self.clear();
            return spare;
        }
        loop {
            let (x, y) = (2.0 * uniform() - 1.0, 2.0 * uniform() - 1.0);
            let square = x * x + y * y;
            if square > 0.0 && square < 1.0 {
                let factor = (-2.0 * log(square) / square).sqrt();
                self.0.store((y * factor).to_bits(), Relaxed);
                return x * factor;
            }
        }
    }
}
