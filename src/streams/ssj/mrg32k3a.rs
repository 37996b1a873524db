//! The combined multiple recursive generator of L'Ecuyer (1999), with its streams and substreams.

use std::fmt;
use std::sync::Arc;
use std::sync::atomic::{AtomicBool, AtomicU32, Ordering::Relaxed};

use parking_lot::Mutex;

use crate::error::{SimResult, or_panic};
use crate::hash::digest_with;
use crate::simulation::extension;
use crate::streams::RandomStream;
use crate::streams::check::ParameterCheck;
use crate::streams::handle::name_or_kind;
use crate::streams::stream_set::{Key, Rewind, StreamSet};

/// The last three values of the first recurrence, then of the second, oldest first.
type Words = [u32; 6];
type Matrix = [[u64; 3]; 3];

const MODULI: [u64; 2] = [4_294_967_087, 4_294_944_443];
const STEP: [Matrix; 2] = [
    [[0, 1, 0], [0, 0, 1], [MODULI[0] - 810_728, 1_403_580, 0]],
    [[0, 1, 0], [0, 0, 1], [MODULI[1] - 1_370_589, 0, 527_612]],
];
/// Substreams start 2⁷⁶ draws apart, and streams 2¹²⁷.
const SUBSTREAM: usize = 76;
const STREAM: usize = 127;

/// `JUMPS[e]` takes both recurrences 2ᵉ draws ahead.
static JUMPS: [[Matrix; 2]; STREAM + 64] = {
    let mut jumps = [STEP; STREAM + 64];
    let mut e = 1;
    while e < jumps.len() {
        jumps[e] = [squared(&jumps[e - 1][0], MODULI[0]), squared(&jumps[e - 1][1], MODULI[1])];
        e += 1;
    }
    jumps
};

const fn dot(row: &[u64; 3], column: [u64; 3], modulus: u64) -> u64 {
    (row[0] * column[0] % modulus + row[1] * column[1] % modulus + row[2] * column[2] % modulus) % modulus
}

const fn squared(matrix: &Matrix, modulus: u64) -> Matrix {
    let mut square = [[0; 3]; 3];
    let mut cell = 0;
    while cell < 9 {
        let (i, j) = (cell / 3, cell % 3);
        square[i][j] = dot(&matrix[i], [matrix[0][j], matrix[1][j], matrix[2][j]], modulus);
        cell += 1;
    }
    square
}

fn jumped(words: Words, exponent: usize) -> Words {
    std::array::from_fn(|i| {
        let half = i / 3;
        let column = std::array::from_fn(|j| u64::from(words[3 * half + j]));
        dot(&JUMPS[exponent][half][i % 3], column, MODULI[half]) as u32
    })
}

/// The seed of a simulation's first stream, and how often it has been set: each setting starts a series of its own.
#[derive(Clone, Copy)]
struct PackageSeed {
    seed: Words,
    settings: u64,
}

impl Default for PackageSeed {
    fn default() -> Self {
        Self { seed: [12_345; 6], settings: 0 }
    }
}

/// A stream of SSJ's `MRG32k3a`, divided into substreams. It is also the type for a field that is a `RandomStream` there.
///
/// A simulation's streams follow from its package seed in the order in which they are made, whatever its
/// [`Generator`](crate::Generator) and seed. In a study, each replication has its own numbers, also for seeds set here.
///
/// ```
/// use baton_sim::ssj::prelude::*;
///
/// let _sim = Simulation::new();
/// let stream = MRG32k3a::new()?;
/// let gaps = ExponentialGen::new(&stream, 2.0)?;
/// let first = gaps.next_double();
/// stream.reset_start_substream();
/// assert_eq!(gaps.next_double(), first);
/// # Ok::<(), SimError>(())
/// ```
#[derive(Clone)]
pub struct MRG32k3a(Arc<State>);

struct State {
    words: [AtomicU32; 6],
    mirrored: AtomicBool,
    key: Key,
    stream_set: Arc<StreamSet>,
    starts: Mutex<StartStates>,
}

struct StartStates {
    stream: Words,
    substream: Words,
    name: Option<String>,
}

impl MRG32k3a {
    /// The next stream of the current simulation, 2¹²⁷ draws after the one before.
    ///
    /// # Errors
    ///
    /// The thread has no simulation.
    #[track_caller]
    pub fn new() -> SimResult<Self> {
        let stream_set = StreamSet::current()?;
        let package = extension(|package: &mut PackageSeed| *package)?;
        let key = stream_set.numbering().next_key(digest_with("MRG32k3a", [package.settings]));
        let set_bits = (0..64).filter(|bit| key.number >> bit & 1 == 1);
        let start = set_bits.fold(replicated(&stream_set, package.seed), |words, bit| jumped(words, STREAM + bit));
        let state = Arc::new(State {
            words: start.map(AtomicU32::new),
            mirrored: AtomicBool::new(stream_set.mirrored()),
            key,
            stream_set,
            starts: Mutex::new(StartStates { stream: start, substream: start, name: None }),
        });
        state.stream_set.register(&state);
        Ok(Self(state))
    }

    /// Sets where the next stream of the current simulation starts. At first that is six times 12345.
    ///
    /// # Errors
    ///
    /// The first three values must be below 4294967087, the others below 4294944443, and neither three all 0.
    /// It is also an error if the thread has no simulation.
    #[doc(alias = "setPackageSeed")]
    #[track_caller]
    pub fn set_package_seed(seed: [u64; 6]) -> SimResult {
        let seed = checked(seed)?;
        extension(|package: &mut PackageSeed| *package = PackageSeed { seed, settings: package.settings + 1 })
    }

    /// Starts this stream from `seed`, and leaves the others alone.
    ///
    /// # Errors
    ///
    /// The seed is not valid for [`set_package_seed`](Self::set_package_seed).
    #[doc(alias = "setSeed")]
    #[track_caller]
    pub fn set_seed(&self, seed: [u64; 6]) -> SimResult {
        self.0.starts.lock().stream = replicated(&self.0.stream_set, checked(seed)?);
        self.reset_start_stream();
        Ok(())
    }

    /// Names the stream. As in SSJ, this changes no number.
    #[must_use]
    pub fn named(self, name: impl Into<String>) -> Self {
        self.0.starts.lock().name = Some(name.into());
        self
    }

    /// The name given by [`named`](Self::named), or else `stream`.
    #[must_use]
    pub fn name(&self) -> String {
        name_or_kind(self.0.starts.lock().name.as_deref())
    }

    /// The present state, as a seed with which [`set_seed`](Self::set_seed) comes back here.
    ///
    /// So that this holds in a study too, a replication remembers each state that it has given out.
    #[doc(alias = "getState")]
    #[must_use]
    pub fn get_state(&self) -> [u64; 6] {
        let state = self.words();
        if self.0.stream_set.randomness.replication.is_some() {
            self.0.stream_set.numbering().saved_states.insert(state.map(|word| word as u32));
        }
        state
    }

    #[inline]
    fn words(&self) -> [u64; 6] {
        self.0.words.each_ref().map(|word| word.load(Relaxed).into())
    }

    /// Goes back to the start of the first substream.
    #[doc(alias = "resetStartStream")]
    pub fn reset_start_stream(&self) {
        self.0.rewind();
    }

    /// Goes back to the start of the present substream.
    #[doc(alias = "resetStartSubstream")]
    pub fn reset_start_substream(&self) {
        self.0.enter_substream(|starts| starts.substream);
    }

    /// Goes to the start of the next substream.
    #[doc(alias = "resetNextSubstream")]
    pub fn reset_next_substream(&self) {
        self.0.enter_substream(|starts| jumped(starts.substream, SUBSTREAM));
    }

    /// Makes the stream give 1 − u for each u, or stop doing so. SSJ's `AntitheticStream`.
    #[doc(alias = "setAntithetic", alias = "AntitheticStream")]
    pub fn set_antithetic(&self, antithetic: bool) {
        self.0.mirrored.store(antithetic != self.0.stream_set.mirrored(), Relaxed);
    }

    /// Draws a number strictly between 0 and 1.
    #[doc(alias = "nextDouble")]
    #[inline]
    pub fn next_double(&self) -> f64 {
        self.0.stream_set.owner.check();
        let [m1, m2] = MODULI;
        let [x0, x1, x2, y0, y1, y2] = self.words();
        let x = (1_403_580 * x1 + 810_728 * (m1 - x0)) % m1;
        let y = (527_612 * y2 + 1_370_589 * (m2 - y0)) % m2;
        self.0.store([x1, x2, x, y1, y2, y].map(|word| word as u32));
        let u = (if x > y { x - y } else { x + m1 - y }) as f64 * 2.328_306_549_295_728e-10;
        if self.0.mirrored.load(Relaxed) { 1.0 - u } else { u }
    }

    /// Draws a whole number from `lo` to `hi`, both included.
    ///
    /// # Panics
    ///
    /// `lo` is above `hi`.
    #[doc(alias = "nextInt")]
    #[track_caller]
    pub fn next_int(&self, lo: i32, hi: i32) -> i32 {
        or_panic(ParameterCheck("next_int").bounds(lo.into(), hi.into()));
        (f64::from(lo) + (self.next_double() * (f64::from(hi) - f64::from(lo) + 1.0)).floor()) as i32
    }
}

#[track_caller]
fn checked(seed: [u64; 6]) -> SimResult<Words> {
    for ((half, modulus), which) in seed.chunks(3).zip(MODULI).zip(["first", "last"]) {
        ParameterCheck("MRG32k3a").that(
            half != [0; 3] && half.iter().all(|&word| word < modulus),
            format_args!("the {which} three values of a seed must be below {modulus} and not all 0, not {half:?}"),
        )?;
    }
    Ok(seed.map(|word| word as u32))
}

/// A valid seed for this replication. Outside a study, or if it is one already, that is the seed itself.
fn replicated(stream_set: &StreamSet, seed: Words) -> Words {
    if stream_set.numbering().saved_states.contains(&seed) {
        return seed;
    }
    replaced(stream_set, seed)
}

fn replaced(stream_set: &StreamSet, seed: Words) -> Words {
    stream_set.replacement_for_seeds(seed.map(u64::from)).map_or(seed, |seed_words| {
        std::array::from_fn(|i| 1 + (seed_words[i / 2] >> (32 * (i % 2))) as u32 % (MODULI[i / 3] as u32 - 1))
    })
}

impl State {
    #[inline]
    fn store(&self, words: Words) {
        for (word, value) in self.words.iter().zip(words) {
            word.store(value, Relaxed);
        }
    }

    fn enter_substream(&self, start: impl FnOnce(&StartStates) -> Words) {
        let mut starts = self.starts.lock();
        starts.substream = start(&starts);
        self.store(starts.substream);
    }
}

impl Rewind for State {
    fn rewind(&self) -> Option<Key> {
        self.enter_substream(|starts| starts.stream);
        Some(self.key)
    }

    /// States that were equal stay equal, so a model's own common random numbers still work.
    fn branch(&self) {
        let own = |words| replaced(&self.stream_set, words);
        let mut starts = self.starts.lock();
        (starts.stream, starts.substream) = (own(starts.stream), own(starts.substream));
        self.store(own(self.words.each_ref().map(|word| word.load(Relaxed))));
        self.mirrored.fetch_xor(self.stream_set.mirrored(), Relaxed);
    }
}

impl RandomStream for MRG32k3a {
    #[inline]
    fn get_number(&self) -> f64 {
        self.next_double()
    }
}

impl fmt::Debug for MRG32k3a {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.debug_struct("MRG32k3a").field("name", &self.name()).field("state", &self.words()).finish()
    }
}
