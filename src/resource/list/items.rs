//! The methods that [`LinkedListStat`] has from Java's `LinkedList`.

use super::{InsertAt, LinkedListStat, StatList};
use crate::error::{SimResult, or_panic};

impl<T: Send + 'static> LinkedListStat<T> {
    /// The number of items.
    #[doc(alias = "len")]
    #[must_use]
    #[track_caller]
    pub fn size(&self) -> usize {
        self.with(|state| state.list.len())
    }

    /// Whether there are no items.
    #[doc(alias = "isEmpty")]
    #[must_use]
    #[track_caller]
    pub fn is_empty(&self) -> bool {
        self.size() == 0
    }

    /// Adds an item at the front.
    #[doc(alias = "addFirst")]
    #[track_caller]
    pub fn add_first(&self, item: T) {
        self.push(InsertAt::First, item);
    }

    /// Adds an item at the back.
    #[doc(alias = "addLast")]
    #[track_caller]
    pub fn add_last(&self, item: T) {
        self.push(InsertAt::Last, item);
    }

    /// The same as [`add_last`](Self::add_last).
    #[track_caller]
    pub fn add(&self, item: T) {
        self.add_last(item);
    }

    /// Adds items at the back, in order.
    #[doc(alias = "addAll")]
    #[track_caller]
    pub fn add_all(&self, items: impl IntoIterator<Item = T>) {
        for item in items {
            self.add_last(item);
        }
    }

    /// Adds an item so that it has `index`: Java's `add(index, item)`.
    ///
    /// # Errors
    /// If `index` is above the size.
    #[track_caller]
    pub fn add_at(&self, index: usize, item: T) -> SimResult {
        self.add_all_at(index, [item])
    }

    /// Adds items so that the first of them has `index`.
    ///
    /// # Errors
    /// If `index` is above the size.
    #[track_caller]
    pub fn add_all_at(&self, index: usize, items: impl IntoIterator<Item = T>) -> SimResult {
        let mut items: Vec<_> = items.into_iter().collect();
        self.admit()?;
        let done = self.edit(|edit| {
            let place = edit.state.list.key_at(index).map_or(InsertAt::Last, InsertAt::Before);
            (index <= edit.state.list.len()).then(|| items.drain(..).for_each(|item| edit.insert(place, item)))
        });
        self.at(index, done)
    }

    #[track_caller]
    fn push(&self, place: InsertAt, item: T) {
        or_panic(self.admit());
        self.edit(|edit| edit.insert(place, item));
    }

    /// Replaces the item at `index` and gives the old one. The new one takes over its time of entry.
    ///
    /// # Errors
    /// If there is no item at `index`.
    #[track_caller]
    pub fn set(&self, index: usize, mut item: T) -> SimResult<T> {
        let done =
            self.with(|state| state.list.key_at(index).map(|key| std::mem::swap(&mut state.list[key], &mut item)));
        self.at(index, done).map(|()| item)
    }

    /// Takes out the first item.
    ///
    /// # Errors
    /// If the list is empty.
    #[doc(alias = "removeFirst")]
    #[track_caller]
    pub fn remove_first(&self) -> SimResult<T> {
        self.unless_empty(self.poll())
    }

    /// Takes out the last item.
    ///
    /// # Errors
    /// If the list is empty.
    #[doc(alias = "removeLast")]
    #[track_caller]
    pub fn remove_last(&self) -> SimResult<T> {
        self.unless_empty(self.take(StatList::last))
    }

    /// Takes out the first item, if there is one.
    #[doc(alias = "pollFirst", alias = "pop_front")]
    #[track_caller]
    pub fn poll(&self) -> Option<T> {
        self.take(StatList::first)
    }

    /// Takes out the item at `index`: Java's `remove(index)`.
    ///
    /// # Errors
    /// If there is no item at `index`.
    #[track_caller]
    pub fn remove_at(&self, index: usize) -> SimResult<T> {
        self.at(index, self.take(|list| list.key_at(index)))
    }

    /// Takes out all items. Their stays count.
    #[track_caller]
    pub fn clear(&self) {
        let items: Vec<T> =
            self.edit(|edit| std::iter::from_fn(|| Some(edit.remove(edit.state.list.first()?))).collect());
        // Their destructors may use the list, which is unlocked by now.
        drop(items);
    }

    #[track_caller]
    fn take(&self, find: impl FnOnce(&StatList<T>) -> Option<u32>) -> Option<T> {
        self.edit(|edit| find(&edit.state.list).map(|key| edit.remove(key)))
    }

    #[track_caller]
    fn unless_empty(&self, found: Option<T>) -> SimResult<T> {
        let Some(item) = found else { return Err(self.refusal("is empty")) };
        Ok(item)
    }

    #[track_caller]
    pub(super) fn at<R>(&self, index: usize, found: Option<R>) -> SimResult<R> {
        let Some(result) = found else {
            return Err(self.refusal(format_args!("has no index {index}: its size is {}", self.size())));
        };
        Ok(result)
    }
}

impl<T: Clone + Send + 'static> LinkedListStat<T> {
    /// The first item, which stays in the list.
    ///
    /// # Errors
    /// If the list is empty.
    #[doc(alias = "getFirst")]
    #[track_caller]
    pub fn get_first(&self) -> SimResult<T> {
        self.unless_empty(self.copy(StatList::first))
    }

    /// The last item, which stays in the list.
    ///
    /// # Errors
    /// If the list is empty.
    #[doc(alias = "getLast")]
    #[track_caller]
    pub fn get_last(&self) -> SimResult<T> {
        self.unless_empty(self.copy(StatList::last))
    }

    /// The item at `index`, which stays in the list.
    ///
    /// # Errors
    /// If there is no item at `index`.
    #[track_caller]
    pub fn get(&self, index: usize) -> SimResult<T> {
        self.at(index, self.copy(|list| list.key_at(index)))
    }

    /// The items, first to last.
    #[doc(alias = "toArray")]
    #[must_use]
    #[track_caller]
    pub fn to_vec(&self) -> Vec<T> {
        self.with(|state| state.list.iter().cloned().collect())
    }

    /// The items that are in the list now, first to last. The list may change during the loop.
    #[track_caller]
    pub fn iter(&self) -> std::vec::IntoIter<T> {
        self.to_vec().into_iter()
    }

    /// A separate, unnamed list of the same items, whose statistics start now: Java's `clone`.
    #[must_use]
    pub fn duplicate(&self) -> Self {
        self.iter().collect()
    }

    #[track_caller]
    fn copy(&self, find: impl FnOnce(&StatList<T>) -> Option<u32>) -> Option<T> {
        self.with(|state| find(&state.list).map(|key| state.list[key].clone()))
    }
}

impl<T: PartialEq + Send + 'static> LinkedListStat<T> {
    /// Whether an item equals `item`.
    #[must_use]
    #[track_caller]
    pub fn contains(&self, item: &T) -> bool {
        self.index_of(item).is_some()
    }

    /// The index of the first item that equals `item`.
    #[doc(alias = "indexOf")]
    #[must_use]
    #[track_caller]
    pub fn index_of(&self, item: &T) -> Option<usize> {
        self.with(|state| state.list.iter().position(|other| other == item))
    }

    /// The index of the last item that equals `item`.
    #[doc(alias = "lastIndexOf")]
    #[must_use]
    #[track_caller]
    pub fn last_index_of(&self, item: &T) -> Option<usize> {
        self.with(|state| {
            let from_back = state.list.keys_backwards().position(|key| state.list[key] == *item)?;
            Some(state.list.len() - 1 - from_back)
        })
    }

    /// Takes out the first item that equals `item`, and says whether there was one.
    #[track_caller]
    pub fn remove(&self, item: &T) -> bool {
        self.take(|list| list.keys().find(|&key| list[key] == *item)).is_some()
    }
}

impl<T: Send + 'static> FromIterator<T> for LinkedListStat<T> {
    fn from_iter<I: IntoIterator<Item = T>>(items: I) -> Self {
        let list = Self::new();
        list.add_all(items);
        list
    }
}

impl<T: Clone + Send + 'static> IntoIterator for &LinkedListStat<T> {
    type Item = T;
    type IntoIter = std::vec::IntoIter<T>;

    fn into_iter(self) -> Self::IntoIter {
        self.iter()
    }
}
