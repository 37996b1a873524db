//! Items that belong together, by a key.
//!
//! The store keeps an index by key, so putting an item and taking a kit cost the same however many items wait for a match.

use super::Store;
use super::items::ItemKey;
use crate::engine;
use crate::error::SimResult;
use std::collections::{BTreeMap, BTreeSet, HashMap};
use std::hash::Hash;
use std::sync::Arc;

/// The index, whatever the type of its keys.
pub(super) trait Kits<T>: Send {
    /// What is wrong with an item that is to be put into a store of this capacity.
    fn fault(&self, item: &T, capacity: Option<usize>) -> Option<String>;

    fn insert(&mut self, place: ItemKey, item: &T);

    fn remove(&mut self, place: ItemKey);

    /// The items of the kit that was complete first, and of which none `is_claimed`.
    fn first(&self, is_claimed: &dyn Fn(ItemKey) -> bool) -> Option<Vec<ItemKey>>;
}

/// An item's key, which part of its kit it is, and how many of each part the kit has.
type Role<K> = (K, usize, Arc<[usize]>);

/// The items of one key.
struct Group {
    counts: Arc<[usize]>,
    parts: Vec<BTreeSet<ItemKey>>,
    /// The last item of its first kit, if that is complete.
    completed_by: Option<ItemKey>,
}

impl Group {
    fn kit(&self) -> impl Iterator<Item = ItemKey> {
        self.parts.iter().zip(&*self.counts).flat_map(|(items, &count)| items.iter().copied().take(count))
    }
}

/// The order of the hash maps is never seen.
struct Index<K, F> {
    role: F,
    groups: HashMap<K, Group>,
    items: HashMap<ItemKey, (K, usize)>,
    complete: BTreeMap<ItemKey, K>,
}

impl<K: Clone + Eq + Hash, F> Index<K, F> {
    fn review(&mut self, key: K) {
        let Some(group) = self.groups.get_mut(&key) else { return };
        group.completed_by.take().and_then(|last| self.complete.remove(&last));
        if group.parts.iter().all(BTreeSet::is_empty) {
            self.groups.remove(&key);
        } else if group.parts.iter().zip(&*group.counts).all(|(items, &count)| items.len() >= count) {
            group.completed_by = group.kit().max();
            self.complete.extend(group.completed_by.map(|last| (last, key)));
        }
    }
}

impl<T, K: Clone + Eq + Hash + Send, F: Fn(&T) -> Role<K> + Send> Kits<T> for Index<K, F> {
    fn fault(&self, item: &T, capacity: Option<usize>) -> Option<String> {
        let (key, part, counts) = (self.role)(item);
        let size = counts.iter().fold(0_usize, |size, &count| size.saturating_add(count));
        Some(match self.groups.get(&key) {
            _ if part >= counts.len() => format!("is part {part}, but a kit has only parts 0 to {}", counts.len() - 1),
            _ if size == 0 => "is for a kit of no items".to_owned(),
            _ if size > capacity.unwrap_or(size) => format!("is for a kit of {size}, which the store has no room for"),
            Some(group) if group.counts != counts => {
                format!("is for a kit of {size}, but others of its key are for one of {}", group.counts[0])
            }
            _ => return None,
        })
    }

    fn insert(&mut self, place: ItemKey, item: &T) {
        let (key, part, counts) = (self.role)(item);
        let new = || Group { parts: vec![BTreeSet::new(); counts.len()], counts, completed_by: None };
        if let Some(items) = self.groups.entry(key.clone()).or_insert_with(new).parts.get_mut(part) {
            items.insert(place);
            self.items.insert(place, (key.clone(), part));
        }
        self.review(key);
    }

    fn remove(&mut self, place: ItemKey) {
        if let Some((key, part)) = self.items.remove(&place) {
            self.groups.get_mut(&key).map(|group| group.parts[part].remove(&place));
            self.review(key);
        }
    }

    fn first(&self, is_claimed: &dyn Fn(ItemKey) -> bool) -> Option<Vec<ItemKey>> {
        let mut groups = self.complete.values().map(|key| &self.groups[key]);
        groups.find(|group| !group.kit().any(is_claimed)).map(|group| group.kit().collect())
    }
}

impl<T: Send + 'static> Store<T> {
    /// Matches items for assembly: a [`kit`](Self::kit) is `size` items with the same `key`, such as the lines of one order.
    ///
    /// ```
    /// # use baton_sim::prelude::*;
    /// let sim = Simulation::new();
    /// let halves = Store::new().matched_by(|&(order, _): &(u32, &str)| order, |_| 2)?;
    /// [(7, "lid"), (8, "lid"), (8, "box")].into_iter().try_for_each(|half| halves.put(half))?;
    /// let packer = spawn_joinable(move || halves.take_kit());
    /// sim.run()?;
    /// assert_eq!(packer.join()?, Some(vec![(8, "lid"), (8, "box")]));
    /// # SimResult::Ok(())
    /// ```
    ///
    /// Neither closure may use this store. If it is bounded, items that lack their match can fill it, and the run is stuck.
    ///
    /// # Errors
    /// `Misuse` if it has had items already. Putting an item is a `Misuse` if its size is 0, exceeds the capacity, or is not
    /// that of the others of its key.
    #[doc(alias = "assemble", alias = "Match", alias = "combine")]
    #[track_caller]
    pub fn matched_by<K: Clone + Eq + Hash + Send + 'static>(
        self,
        key: impl Fn(&T) -> K + Send + 'static,
        size: impl Fn(&T) -> usize + Send + 'static,
    ) -> SimResult<Store<T>> {
        self.with_kits(move |item| (key(item), 0, [size(item)].into()))
    }

    /// As [`matched_by`](Self::matched_by), for kits of different parts: `counts[n]` items whose `part` is `n`, all with the
    /// same `key`. A frame and two wheels of one colour are `[1, 2]`. A kit lists its items by part.
    ///
    /// # Errors
    /// `Misuse` if it has had items already, or the counts add up to 0. Putting an item is a `Misuse` if `counts` has no
    /// place for its part.
    #[track_caller]
    pub fn matched_by_parts<K: Clone + Eq + Hash + Send + 'static>(
        self,
        key: impl Fn(&T) -> K + Send + 'static,
        part: impl Fn(&T) -> usize + Send + 'static,
        counts: impl IntoIterator<Item = usize>,
    ) -> SimResult<Store<T>> {
        let counts: Arc<[usize]> = counts.into_iter().collect();
        if counts.iter().all(|&count| count == 0) {
            return Err(engine::misuse("a kit needs at least one item"));
        }
        self.with_kits(move |item| (key(item), part(item), counts.clone()))
    }

    #[track_caller]
    fn with_kits<K: Clone + Eq + Hash + Send + 'static>(
        self,
        role: impl Fn(&T) -> Role<K> + Send + 'static,
    ) -> SimResult<Store<T>> {
        if self.0.station.read(|state, _| state.puts > 0) {
            let name = self.name();
            return Err(engine::misuse(format_args!("{name} must be told how to match items before it has any")));
        }
        let index = Index { role, groups: HashMap::new(), items: HashMap::new(), complete: BTreeMap::new() };
        drop(self.0.station.configure(|state| {
            state.keep_in_tree();
            state.kits.replace(Box::new(index))
        }));
        Ok(self)
    }
}
