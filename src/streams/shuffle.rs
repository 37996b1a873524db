//! JavaSim's generator: a multiplicative generator, shuffled by a linear congruential one.

use rand::{Rng, SeedableRng};
use rand_xoshiro::Xoshiro256PlusPlus;

use super::stream_set::StreamSet;
use super::xoshiro::open_unit;

/// JavaSim's `MGSeed` and `LCGSeed`.
pub(super) type Seeds = [i64; 2];

const DEFAULT_SEEDS: Seeds = [772_531, 1_878_892_440];
const SLOTS: u32 = 128;
const MULTIPLIER: u32 = 3125;
const MODULUS: u32 = 1 << 26;

/// The state of one stream under `Generator::JavaSimPerStream`, or of all under `Generator::JavaSim`.
pub(super) struct Shuffle {
    now: State,
    /// The state as it was seeded before the first draw.
    start: State,
    start_seeds: Seeds,
    drawn: bool,
}

#[derive(Clone)]
#[expect(clippy::large_enum_variant, reason = "the large variant is the usual one")]
enum State {
    Java(JavaGenerator),
    /// In a study. JavaSim's period of 2²⁴ is so short that replications would share their numbers.
    Replicated(Xoshiro256PlusPlus),
}

#[derive(Clone)]
struct JavaGenerator {
    multiplicative: u32,
    /// The congruential generator runs modulo 10⁸, a multiple of `SLOTS`, and only picks slots: its remainder is all
    /// that matters, and visits every slot once in `SLOTS` draws.
    slot: u32,
    entries: [u32; SLOTS as usize],
}

impl Shuffle {
    pub(super) fn new(stream_set: &StreamSet) -> Self {
        let start = State::new(stream_set, DEFAULT_SEEDS);
        Self { now: start.clone(), start, start_seeds: DEFAULT_SEEDS, drawn: false }
    }

    pub(super) fn seed(&mut self, stream_set: &StreamSet, seeds: Seeds) {
        self.now = State::new(stream_set, seeds);
        if !self.drawn {
            (self.start, self.start_seeds) = (self.now.clone(), seeds);
        }
    }

    pub(super) fn rewind(&mut self) {
        self.now = self.start.clone();
        self.drawn = false;
    }

    /// Starts again, with the numbers that the seeds give now.
    pub(super) fn branch(&mut self, stream_set: &StreamSet) {
        self.start = State::new(stream_set, self.start_seeds);
        self.rewind();
    }

    pub(super) fn uniform(&mut self) -> f64 {
        self.drawn = true;
        match &mut self.now {
            State::Java(java) => f64::from(java.draw()) / f64::from(MODULUS),
            State::Replicated(generator) => open_unit(generator.next_u64()),
        }
    }

    /// Skips what JavaSim's `StreamSelect` does, in constant time.
    pub(super) fn select(&mut self, select: u32) {
        let draws = 1000 * u64::from(select);
        match &mut self.now {
            _ if draws == 0 => {}
            State::Java(java) => java.skip(draws),
            State::Replicated(generator) => generator.jump_ce(draws, 0),
        }
    }
}

impl State {
    fn new(stream_set: &StreamSet, seeds: Seeds) -> Self {
        match stream_set.replacement_for_seeds(seeds.map(i64::cast_unsigned)) {
            None => Self::Java(JavaGenerator::new(seeds)),
            Some(words) => {
                let bytes = std::array::from_fn(|i| words[i / 8].to_le_bytes()[i % 8]);
                Self::Replicated(Xoshiro256PlusPlus::from_seed(bytes))
            }
        }
    }
}

impl JavaGenerator {
    fn new([multiplicative, congruential]: Seeds) -> Self {
        let odd = if multiplicative % 2 == 0 { multiplicative.wrapping_sub(1) } else { multiplicative };
        let mut java = Self {
            multiplicative: odd.unsigned_abs() as u32 % MODULUS,
            slot: congruential.unsigned_abs() as u32 % SLOTS,
            entries: [0; SLOTS as usize],
        };
        java.entries = std::array::from_fn(|_| java.next_entry());
        java
    }

    fn next_entry(&mut self) -> u32 {
        self.multiplicative = self.multiplicative.wrapping_mul(MULTIPLIER) % MODULUS;
        self.multiplicative
    }

    fn draw(&mut self) -> u32 {
        self.slot = (31_415_821 * self.slot + 1) % SLOTS;
        let entry = self.next_entry();
        std::mem::replace(&mut self.entries[self.slot as usize], entry)
    }

    /// Whole rounds of the slots are jumped; the last round is drawn, and replaces every entry.
    fn skip(&mut self, draws: u64) {
        let jumped = (draws / u64::from(SLOTS)).saturating_sub(1) * u64::from(SLOTS);
        let factor = MULTIPLIER.wrapping_pow((jumped % u64::from(MODULUS)) as u32);
        self.multiplicative = self.multiplicative.wrapping_mul(factor) % MODULUS;
        for _ in jumped..draws {
            self.draw();
        }
    }
}
