//! The 48-bit linear congruential generator that the Java platform specifies for `java.util.Random`.

use std::fmt;
use std::sync::Arc;
use std::sync::atomic::{AtomicU64, Ordering::Relaxed};

use parking_lot::Mutex;

use super::RandomStream;
use super::check::ParameterCheck;
use super::elementary::ln;
use super::handle::name_or_kind;
use super::source::SpareNormal;
use super::stream_set::{Key, Rewind, StreamSet};
use crate::error::{SimResult, or_panic};
use crate::hash::digest_with;
use crate::simulation::extension;

const MULTIPLIER: u64 = 0x5_DEEC_E66D;
const STATE_BITS: u32 = 48;
/// The distance between two of Java's doubles.
const GRAIN: f64 = 1.0 / (1u64 << 53) as f64;

/// A number from 0 to below 1, from the simulation's [shared generator](JavaRandom::shared). Java's `Math.random`.
///
/// # Panics
///
/// The thread has no simulation.
#[track_caller]
pub fn random() -> f64 {
    or_panic(JavaRandom::shared()).next_double()
}

/// `java.util.Random`, for ports that draw their own numbers from one.
///
/// ```
/// use baton_sim::prelude::*;
///
/// let _sim = Simulation::new();
/// let die = JavaRandom::new()?.with_seed(42);
/// assert_eq!(die.next_int(6), 2);
/// # Ok::<(), SimError>(())
/// ```
#[doc(alias = "Random")]
#[derive(Clone)]
pub struct JavaRandom(Arc<State>);

struct State {
    /// Only the low `STATE_BITS` count.
    word: AtomicU64,
    spare: SpareNormal,
    stream_set: Arc<StreamSet>,
    origin: Mutex<Origin>,
}

struct Origin {
    key: Key,
    name: Option<String>,
    seed: Option<i64>,
}

impl JavaRandom {
    /// Java's `new Random()`, except that its numbers follow from the simulation's seed and so can be repeated.
    ///
    /// # Errors
    ///
    /// The thread has no simulation.
    #[track_caller]
    pub fn new() -> SimResult<Self> {
        Self::in_series("java.util.Random")
    }

    /// The generator behind [`random`] and J-Sim's random functions. Each simulation has its own.
    ///
    /// Java gives it no seed. To compare digits, seed it there by reflection, and here with [`set_seed`](Self::set_seed).
    ///
    /// # Errors
    ///
    /// The thread has no simulation.
    #[track_caller]
    pub fn shared() -> SimResult<Self> {
        if let Some(shared) = extension(|slot: &mut Option<Self>| slot.clone())? {
            return Ok(shared);
        }
        let shared = Self::in_series("Math.random")?;
        extension(|slot: &mut Option<Self>| slot.insert(shared).clone())
    }

    #[track_caller]
    fn in_series(group: &str) -> SimResult<Self> {
        let stream_set = StreamSet::current()?;
        let key = stream_set.numbering().next_key(digest_with(group, [0]));
        let origin = Mutex::new(Origin { key, name: None, seed: None });
        let state = Arc::new(State { word: AtomicU64::new(0), spare: SpareNormal::default(), stream_set, origin });
        state.rewind();
        state.stream_set.register(&state);
        Ok(Self(state))
    }

    /// Java's `new Random(seed)`, with its numbers. In a study, each replication has its own whatever the seed.
    #[must_use]
    pub fn with_seed(self, seed: i64) -> Self {
        self.set_seed(seed);
        self
    }

    /// Starts again as [`with_seed`](Self::with_seed) does.
    #[doc(alias = "setSeed")]
    pub fn set_seed(&self, seed: i64) {
        self.0.origin.lock().seed = Some(seed);
        self.0.rewind();
    }

    /// Names the generator, before its first draw. Unless it has a seed, its numbers then depend on the name and not
    /// on the order in which streams are made.
    #[must_use]
    pub fn named(self, name: impl Into<String>) -> Self {
        let (state, name) = (&*self.0, name.into());
        let mut origin = state.origin.lock();
        let unused = state.word.load(Relaxed) == state.start(&origin);
        origin.key = state.stream_set.numbering().rename(origin.key, unused, &name);
        origin.name = Some(name);
        drop(origin);
        state.rewind();
        self
    }

    /// The name given by [`named`](Self::named), or else `stream`.
    #[must_use]
    pub fn name(&self) -> String {
        name_or_kind(self.0.origin.lock().name.as_deref())
    }

    /// Draws a number from 0 to below 1.
    #[doc(alias = "nextDouble")]
    pub fn next_double(&self) -> f64 {
        let u = self.next_unmirrored_double();
        if self.0.stream_set.mirrored() { (1.0 - GRAIN) - u } else { u }
    }

    /// Draws one of the 2²⁴ evenly spaced numbers from 0 to below 1.
    #[doc(alias = "nextFloat")]
    pub fn next_float(&self) -> f32 {
        self.next_int(1 << 24) as f32 / (1 << 24) as f32
    }

    /// Draws any `i32`: Java's `nextInt()` without a bound.
    pub fn next_int_unbounded(&self) -> i32 {
        let value = self.bits(32) as i32;
        if self.0.stream_set.mirrored() { !value } else { value }
    }

    /// Draws any `i64`.
    #[doc(alias = "nextLong")]
    pub fn next_long(&self) -> i64 {
        (i64::from(self.next_int_unbounded()) << 32).wrapping_add(self.next_int_unbounded().into())
    }

    /// Draws a whole number from 0 to below `bound`.
    ///
    /// # Panics
    ///
    /// `bound` is not positive.
    #[doc(alias = "nextInt")]
    #[track_caller]
    pub fn next_int(&self, bound: i32) -> i32 {
        or_panic(ParameterCheck("next_int").that(bound > 0, format_args!("the bound must be positive, not {bound}")));
        let bound = u64::from(bound.unsigned_abs());
        let value = if bound.is_power_of_two() {
            (self.bits(31) * bound) >> 31
        } else {
            // The last, incomplete run of remainders would favour the small ones.
            let fair = (1 << 31) / bound * bound;
            loop {
                let bits = self.bits(31);
                if bits < fair {
                    break bits % bound;
                }
            }
        };
        (if self.0.stream_set.mirrored() { bound - 1 - value } else { value }) as i32
    }

    /// Draws true or false, equally often.
    #[doc(alias = "nextBoolean")]
    pub fn next_boolean(&self) -> bool {
        self.next_int(2) == 1
    }

    /// Draws a normal variate of mean 0 and standard deviation 1.
    #[doc(alias = "nextGaussian")]
    pub fn next_gaussian(&self) -> f64 {
        // Java specifies `StrictMath.log` here, to which `ln` is closer than `java_log` is.
        self.0.spare.polar(|| self.next_double(), ln)
    }

    pub(super) fn next_unmirrored_double(&self) -> f64 {
        (self.bits(26) << 27 | self.bits(27)) as f64 * GRAIN
    }

    fn bits(&self, count: u32) -> u64 {
        self.0.stream_set.owner.check();
        let word = self.0.word.load(Relaxed).wrapping_mul(MULTIPLIER).wrapping_add(11) % (1 << STATE_BITS);
        self.0.word.store(word, Relaxed);
        word >> (STATE_BITS - count)
    }
}

impl State {
    fn start(&self, origin: &Origin) -> u64 {
        match origin.seed.map(i64::cast_unsigned) {
            Some(seed) => {
                self.stream_set.replacement_for_seeds([seed]).map_or(seed ^ MULTIPLIER, |seed_words| seed_words[0])
            }
            None => self.stream_set.seed_words(origin.key)[0],
        }
    }
}

impl Rewind for State {
    fn rewind(&self) -> Option<Key> {
        let origin = self.origin.lock();
        self.word.store(self.start(&origin), Relaxed);
        self.spare.clear();
        Some(origin.key)
    }

    fn branch(&self) {
        self.rewind();
    }
}

impl RandomStream for JavaRandom {
    fn get_number(&self) -> f64 {
        self.next_double()
    }
}

impl fmt::Debug for JavaRandom {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        let origin = self.0.origin.lock();
        f.debug_struct("JavaRandom").field("name", &origin.name).field("seed", &origin.seed).finish_non_exhaustive()
    }
}
