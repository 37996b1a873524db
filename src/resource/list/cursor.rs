//! Java's `ListIterator`.

use super::{InsertAt, LinkedListStat};
use crate::error::SimResult;
use std::fmt;

/// A place between two items of a [`LinkedListStat`], from which the list can be walked and changed. Java's
/// `ListIterator`.
///
/// It fails fast: once the list has gained or lost an item by other means, every call that returns a `SimResult` gives
/// an error.
///
/// ```
/// use baton_sim::resource::LinkedListStat;
///
/// let list: LinkedListStat<u32> = (1..=4).collect();
/// let mut place = list.list_iterator(0)?;
/// while place.has_next() {
///     if place.next()? % 2 == 0 {
///         place.remove()?;
///     }
/// }
/// assert_eq!(list.to_vec(), [1, 3]);
/// # baton_sim::SimResult::Ok(())
/// ```
pub struct ListIterator<T> {
    list: LinkedListStat<T>,
    /// The index and the key of the item ahead; at the end there is no key.
    index: usize,
    ahead: Option<u32>,
    /// The key of the item last passed, while it may be removed or replaced.
    passed: Option<u32>,
    /// The list's count of changes when these keys were right.
    changes: u64,
}

impl<T: Send + 'static> ListIterator<T> {
    #[track_caller]
    pub(super) fn new(list: &LinkedListStat<T>, index: usize) -> SimResult<Self> {
        let found = list.with(|state| (index <= state.list.len()).then(|| (state.list.key_at(index), state.changes)));
        let (ahead, changes) = list.at(index, found)?;
        Ok(Self { list: list.clone(), index, ahead, passed: None, changes })
    }

    /// Whether there is an item ahead.
    #[doc(alias = "hasNext")]
    #[must_use]
    pub fn has_next(&self) -> bool {
        self.index < self.list.size()
    }

    /// Whether there is an item behind.
    #[doc(alias = "hasPrevious")]
    #[must_use]
    pub fn has_previous(&self) -> bool {
        self.index > 0
    }

    /// The index of the item ahead, or the size at the end.
    #[doc(alias = "nextIndex")]
    #[must_use]
    pub fn next_index(&self) -> usize {
        self.index
    }

    /// The index of the item behind, if there is one.
    #[doc(alias = "previousIndex")]
    #[must_use]
    pub fn previous_index(&self) -> Option<usize> {
        self.index.checked_sub(1)
    }

    /// Adds an item just behind this place.
    ///
    /// # Errors
    /// If the list belongs to another simulation.
    #[track_caller]
    pub fn add(&mut self, item: T) -> SimResult {
        self.check()?;
        self.list.admit()?;
        self.list.edit(|edit| edit.insert(self.ahead.map_or(InsertAt::Last, InsertAt::Before), item));
        (self.index, self.passed, self.changes) = (self.index + 1, None, self.changes + 1);
        Ok(())
    }

    /// Takes out the item last passed.
    ///
    /// # Errors
    /// If none has been passed since the last `add` or `remove`.
    #[track_caller]
    pub fn remove(&mut self) -> SimResult<T> {
        let key = self.passed()?;
        let (next, item) = self.list.edit(|edit| (edit.state.list.next(key), edit.remove(key)));
        if self.ahead == Some(key) {
            self.ahead = next;
        } else {
            self.index -= 1;
        }
        (self.passed, self.changes) = (None, self.changes + 1);
        Ok(item)
    }

    /// Replaces the item last passed, and gives the old one.
    ///
    /// # Errors
    /// As [`remove`](Self::remove).
    #[track_caller]
    pub fn set(&mut self, item: T) -> SimResult<T> {
        let key = self.passed()?;
        Ok(self.list.with(|state| std::mem::replace(&mut state.list[key], item)))
    }

    #[track_caller]
    fn check(&self) -> SimResult {
        if self.list.with(|state| state.changes) == self.changes {
            Ok(())
        } else {
            Err(self.list.refusal("was changed behind its iterator's back"))
        }
    }

    #[track_caller]
    fn passed(&self) -> SimResult<u32> {
        self.check()?;
        let Some(key) = self.passed else {
            return Err(self.list.refusal("has no current item: call `next` or `previous` on its iterator first"));
        };
        Ok(key)
    }
}

impl<T: Clone + Send + 'static> ListIterator<T> {
    /// Passes the item ahead, and gives it.
    ///
    /// # Errors
    /// At the end of the list.
    #[expect(clippy::should_implement_trait, reason = "Java's name; unlike an Iterator, this can fail and turn back")]
    #[track_caller]
    pub fn next(&mut self) -> SimResult<T> {
        self.check()?;
        let key = self.list.at(self.index, self.ahead)?;
        let (ahead, item) = self.list.with(|state| (state.list.next(key), state.list[key].clone()));
        (self.index, self.ahead, self.passed) = (self.index + 1, ahead, Some(key));
        Ok(item)
    }

    /// Passes the item behind, and gives it.
    ///
    /// # Errors
    /// At the start of the list.
    #[track_caller]
    pub fn previous(&mut self) -> SimResult<T> {
        self.check()?;
        let behind = self.list.with(|state| {
            let key = self.ahead.map_or(state.list.last(), |ahead| state.list.prev(ahead))?;
            Some((key, state.list[key].clone()))
        });
        let Some((key, item)) = behind else { return Err(self.list.refusal("has nothing before its first item")) };
        (self.index, self.ahead, self.passed) = (self.index - 1, Some(key), Some(key));
        Ok(item)
    }
}

impl<T> fmt::Debug for ListIterator<T> {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.debug_struct("ListIterator").field("list", &self.list).field("next_index", &self.index).finish()
    }
}
