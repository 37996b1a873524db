//! The items of a store, in the order in which they are handed out.

use crate::stats::Timestamp;
use std::collections::{BTreeMap, VecDeque};

/// An item's place in the store: its rank, in bits that sort as the number does, and the count of puts up to it.
pub(super) type ItemKey = (i64, u64);

pub(super) struct StoredItem<T> {
    pub(super) item: T,
    pub(super) since: Timestamp,
}

pub(super) enum Items<T> {
    /// All have the same rank, so they come at the back and mostly go at the front.
    Unranked(VecDeque<(ItemKey, StoredItem<T>)>),
    Ranked(BTreeMap<ItemKey, StoredItem<T>>),
}

impl<T> Items<T> {
    #[inline]
    pub(super) fn len(&self) -> usize {
        match self {
            Items::Unranked(items) => items.len(),
            Items::Ranked(items) => items.len(),
        }
    }

    /// Shows `stop` one item after another, and returns the key of the first for which it is true.
    pub(super) fn find(&self, mut stop: impl FnMut(ItemKey, &T) -> bool) -> Option<ItemKey> {
        match self {
            Items::Unranked(items) => items.iter().find(|(key, it)| stop(*key, &it.item)).map(|(key, _)| *key),
            Items::Ranked(items) => items.iter().find(|(key, it)| stop(**key, &it.item)).map(|(key, _)| *key),
        }
    }

    pub(super) fn map<U>(&self, mut f: impl FnMut(ItemKey, &T) -> U) -> Vec<U> {
        let mut mapped = Vec::with_capacity(self.len());
        self.find(|key, item| {
            mapped.push(f(key, item));
            false
        });
        mapped
    }

    /// The key must be there.
    pub(super) fn get(&self, key: ItemKey) -> &StoredItem<T> {
        match self {
            Items::Unranked(items) => &items[position(items, key)].1,
            Items::Ranked(items) => &items[&key],
        }
    }

    pub(super) fn insert(&mut self, key: ItemKey, item: StoredItem<T>) {
        match self {
            Items::Unranked(items) => items.insert(position(items, key), (key, item)),
            Items::Ranked(items) => _ = items.insert(key, item),
        }
    }

    /// The key must be there.
    pub(super) fn remove(&mut self, key: ItemKey) -> Option<(ItemKey, StoredItem<T>)> {
        match self {
            Items::Unranked(items) => items.remove(position(items, key)),
            Items::Ranked(items) => items.remove_entry(&key),
        }
    }

    /// Gives the items new ranks, in their present order.
    pub(super) fn rerank(&mut self, ranks: impl Iterator<Item = i64>) {
        let items: Vec<_> = match std::mem::replace(self, Items::Ranked(BTreeMap::new())) {
            Items::Unranked(items) => items.into(),
            Items::Ranked(items) => items.into_iter().collect(),
        };
        for (((_, put), item), rank) in items.into_iter().zip(ranks) {
            self.insert((rank, put), item);
        }
    }
}

fn position<V>(items: &VecDeque<(ItemKey, V)>, key: ItemKey) -> usize {
    match (items.front(), items.back()) {
        (Some((first, _)), Some((last, _))) if *first < key && key <= *last => {
            items.partition_point(|(it, _)| *it < key)
        }
        (_, Some((last, _))) if *last < key => items.len(),
        _ => 0,
    }
}
