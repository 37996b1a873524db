//! A map in the order of its keys, which are numbers or pairs of them.
//!
//! Each kind of `BTreeMap` is compiled anew, and a dozen kinds make a sixth of a debug build of the library. All kinds of
//! this map share one B-tree, from the rank of a key to a place in a slab.

use crate::slab::Slab;
use std::collections::BTreeMap;
use std::ops::{Index, RangeInclusive};

/// A key whose order is that of an unsigned number.
pub(crate) trait Ranked: Copy {
    /// The rank has no more bits than this.
    const BITS: u32 = 8 * size_of::<Self>() as u32;
    fn rank(self) -> u128;
}

impl Ranked for u32 {
    fn rank(self) -> u128 {
        self.into()
    }
}

impl Ranked for u64 {
    fn rank(self) -> u128 {
        self.into()
    }
}

impl Ranked for usize {
    fn rank(self) -> u128 {
        self as u128
    }
}

impl Ranked for i32 {
    fn rank(self) -> u128 {
        self.abs_diff(i32::MIN).into()
    }
}

/// The order of `total_cmp`.
impl Ranked for f64 {
    fn rank(self) -> u128 {
        (if self.is_sign_negative() { !self.to_bits() } else { self.to_bits() | 1 << 63 }).into()
    }
}

impl<A: Ranked, B: Ranked> Ranked for (A, B) {
    const BITS: u32 = A::BITS + B::BITS;

    fn rank(self) -> u128 {
        const { assert!(Self::BITS <= u128::BITS) };
        self.0.rank() << B::BITS | self.1.rank()
    }
}

#[derive(Clone, Debug)]
pub(crate) struct OrderedMap<K, V> {
    places: BTreeMap<u128, u32>,
    entries: Slab<Option<(K, V)>>,
}

impl<K: Ranked, V> Default for OrderedMap<K, V> {
    fn default() -> Self {
        Self::new()
    }
}

impl<K: Ranked, V> OrderedMap<K, V> {
    pub(crate) const fn new() -> Self {
        OrderedMap { places: BTreeMap::new(), entries: Slab::new() }
    }

    pub(crate) fn len(&self) -> usize {
        self.places.len()
    }

    pub(crate) fn is_empty(&self) -> bool {
        self.places.is_empty()
    }

    pub(crate) fn get(&self, key: K) -> Option<&V> {
        Some(self.at(*self.places.get(&key.rank())?).1)
    }

    pub(crate) fn get_mut(&mut self, key: K) -> Option<&mut V> {
        Some(&mut self.entries[*self.places.get(&key.rank())?].as_mut()?.1)
    }

    /// The value of `key`, which is `new` if it had none.
    pub(crate) fn get_or_insert(&mut self, key: K, new: V) -> &mut V {
        &mut self.place(key).get_or_insert((key, new)).1
    }

    pub(crate) fn insert(&mut self, key: K, value: V) {
        *self.place(key) = Some((key, value));
    }

    pub(crate) fn remove(&mut self, key: K) -> Option<V> {
        let place = self.places.remove(&key.rank())?;
        self.entries.free(place);
        Some(self.entries[place].take()?.1)
    }

    pub(crate) fn first(&self) -> Option<(K, &V)> {
        Some(self.at(*self.places.first_key_value()?.1))
    }

    /// The entry with the greatest key below `key`.
    pub(crate) fn before(&self, key: K) -> Option<(K, &V)> {
        Some(self.at(*self.places.range(0..=key.rank().checked_sub(1)?).next_back()?.1))
    }

    pub(crate) fn range(&self, keys: RangeInclusive<K>) -> impl DoubleEndedIterator<Item = (K, &V)> {
        self.places.range(keys.start().rank()..=keys.end().rank()).map(|(_, &place)| self.at(place))
    }

    pub(crate) fn iter(&self) -> impl DoubleEndedIterator<Item = (K, &V)> + ExactSizeIterator {
        self.places.values().map(|&place| self.at(place))
    }

    /// Visits the entries from the key `first` on, in order.
    pub(crate) fn change_from(&mut self, first: K, mut change: impl FnMut(K, &mut V)) {
        for (_, &place) in self.places.range(first.rank()..=u128::MAX) {
            if let Some((key, value)) = &mut self.entries[place] {
                change(*key, value);
            }
        }
    }

    fn at(&self, place: u32) -> (K, &V) {
        let Some((key, value)) = &self.entries[place] else { unreachable!("each key has an entry") };
        (*key, value)
    }

    /// The place of `key`, which the caller fills if it is empty.
    fn place(&mut self, key: K) -> &mut Option<(K, V)> {
        let place = self.places.entry(key.rank()).or_insert(u32::MAX);
        if *place == u32::MAX {
            *place = self.entries.insert(None);
        }
        &mut self.entries[*place]
    }
}

impl<K: Ranked, V> Index<K> for OrderedMap<K, V> {
    type Output = V;

    fn index(&self, key: K) -> &V {
        self.get(key).expect("the key is in the map")
    }
}

/// In the order of the keys, since a model can see its values being dropped.
impl<K, V> Drop for OrderedMap<K, V> {
    fn drop(&mut self) {
        if std::mem::needs_drop::<V>() {
            for &place in self.places.values() {
                self.entries[place] = None;
            }
        }
    }
}

#[cfg(test)]
mod tests {
    use super::*;
    use rand::{RngExt, SeedableRng};

    #[test]
    fn it_agrees_with_a_b_tree() {
        const PRIORITIES: [i32; 5] = [i32::MIN, -1, 0, 1, i32::MAX];
        let mut rng = rand_xoshiro::Xoshiro256PlusPlus::seed_from_u64(1);
        let (mut map, mut tree) = (OrderedMap::new(), BTreeMap::new());
        for value in 0..2000 {
            let key = (PRIORITIES[rng.random_range(0..5)], [0, 1, u64::MAX][rng.random_range(0..3)]);
            match rng.random_range(0..4) {
                0 => _ = (map.insert(key, value), tree.insert(key, value)),
                1 => assert_eq!(map.get_or_insert(key, value), tree.entry(key).or_insert(value)),
                _ => assert_eq!(map.remove(key), tree.remove(&key)),
            }
            let by_value = |(&key, value)| (key, value);
            assert!(map.iter().eq(tree.iter().map(by_value)));
            assert!(map.range(key..=(i32::MAX, u64::MAX)).eq(tree.range(key..).map(by_value)));
            assert_eq!(map.before(key), tree.range(..key).next_back().map(by_value));
            assert_eq!((map.first(), map.get(key)), (tree.first_key_value().map(by_value), tree.get(&key)));
        }
    }

    #[test]
    fn numbers_rank_as_they_compare() {
        let ascending = [f64::NEG_INFINITY, -2.0, -1.0, -5e-324, -0.0, 0.0, 5e-324, 1.0, 2.0, f64::INFINITY];
        assert!(ascending.windows(2).all(|pair| pair[0].rank() < pair[1].rank()));
    }

    #[test]
    fn values_are_dropped_in_the_order_of_their_keys() {
        struct Noted<'a>(u32, &'a std::cell::RefCell<Vec<u32>>);
        impl Drop for Noted<'_> {
            fn drop(&mut self) {
                self.1.borrow_mut().push(self.0);
            }
        }
        let dropped = Default::default();
        let mut map = OrderedMap::new();
        [3, 1, 2].into_iter().for_each(|key| map.insert(key, Noted(key, &dropped)));
        drop(map);
        assert_eq!(dropped.into_inner(), [1, 2, 3]);
    }
}
