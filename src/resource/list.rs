//! Lists that keep statistics: SIMSET's [`Head`] and [`Link`], and SSJ's [`LinkedListStat`].

mod cursor;
mod head;
mod items;
mod link;
mod linked_list_stat;
mod stat_list;

pub use cursor::ListIterator;
pub use head::Head;
pub use link::Link;
pub use linked_list_stat::LinkedListStat;
use stat_list::{InsertAt, KIND, StatList};
