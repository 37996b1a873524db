//! xoshiro256++ (Blackman and Vigna, 2021) behind `&self`.

use std::sync::atomic::{AtomicU64, Ordering::Relaxed};

/// `rand_xoshiro`'s generator with its state in relaxed atomics, which cost what a `Cell` does and are `Sync`.
/// The baton orders the draws of different processes.
#[derive(Default)]
pub(super) struct Xoshiro([AtomicU64; 4]);

impl Xoshiro {
    #[inline]
    pub(super) fn state(&self) -> [u64; 4] {
        let [a, b, c, d] = &self.0;
        [a.load(Relaxed), b.load(Relaxed), c.load(Relaxed), d.load(Relaxed)]
    }

    #[inline]
    pub(super) fn set_state(&self, state: [u64; 4]) {
        for (word, value) in self.0.iter().zip(state) {
            word.store(value, Relaxed);
        }
    }

    #[inline]
    pub(super) fn next(&self) -> u64 {
        let [a, b, c, d] = self.state();
        self.set_state([a ^ b ^ d, a ^ b ^ c, a ^ c ^ (b << 17), (b ^ d).rotate_left(45)]);
        a.wrapping_add(d).rotate_left(23).wrapping_add(a)
    }
}

/// A uniform strictly between 0 and 1, whose distance from 1 is exact too.
#[inline]
pub(super) fn open_unit(bits: u64) -> f64 {
    ((bits >> 11) | 1) as f64 / (1u64 << 53) as f64
}

#[cfg(test)]
mod tests {
    use rand::{Rng, SeedableRng};
    use rand_xoshiro::Xoshiro256PlusPlus;

    use super::*;

    #[test]
    fn follows_the_reference_generator() {
        let mut reference = Xoshiro256PlusPlus::from_seed([7; 32]);
        let ours = Xoshiro::default();
        ours.set_state([0x0707_0707_0707_0707; 4]);
        assert!((0..1000).all(|_| ours.next() == reference.next_u64()));
    }

    #[test]
    fn uniforms_never_reach_their_bounds() {
        assert!(open_unit(0) > 0.0);
        assert_eq!(open_unit(u64::MAX), 1.0 - open_unit(0));
    }
}
