//! The lists of records of SSJ's resources, bins and conditions.

use crate::engine;
use crate::error::SimResult;
use crate::kernel::ProcessId;
use crate::resource::{Facility, Gauge, HasStats, Record, Switch, Timing};
use crate::stats::{Accumulate, Tally};
use std::{fmt, sync::Arc};

/// One request to a resource, a bin or a condition, as it was when its list was read.
#[derive(Clone, Copy, Debug, PartialEq)]
pub struct UserRecord(Record);

impl UserRecord {
    /// The units asked for, or still held. For a condition it is 1.
    #[doc(alias = "getNumUnits")]
    pub fn get_num_units(&self) -> u32 {
        self.0.units as u32
    }

    /// The process that asked.
    #[doc(alias = "getProcess")]
    pub fn get_process(&self) -> ProcessId {
        self.0.process
    }

    /// The time at which it asked.
    #[doc(alias = "getRequestTime")]
    pub fn get_request_time(&self) -> f64 {
        self.0.requested
    }
}

/// A live view of a wait list or a service list, with the reading half of a
/// [`LinkedListStat`](crate::resource::LinkedListStat).
///
/// To take a process out of a wait list, [`resume`](super::SimProcessControl::resume) or
/// [`kill`](super::SimProcessControl::kill) it.
#[derive(Clone)]
pub struct RecordList(Arc<View>);

/// Gives the list's name and its records.
type Read = Box<dyn Fn() -> (String, Vec<Record>) + Send + Sync>;

struct View {
    read: Read,
    size: Accumulate,
    sojourn: Tally,
    collecting: Switch,
}

impl RecordList {
    pub(super) fn new(
        size: Accumulate,
        sojourn: Tally,
        read: impl Fn() -> (String, Vec<Record>) + Send + Sync + 'static,
    ) -> RecordList {
        RecordList(Arc::new(View { read: Box::new(read), size, sojourn, collecting: Switch::default() }))
    }

    pub(super) fn of_waiters(owner: &Arc<Facility<impl HasStats>>) -> RecordList {
        let line = owner.clone();
        RecordList::new(owner.gauge(Gauge::Queue), owner.timing(Timing::InLine), move || {
            (format!("the wait list of {}", line.name()), line.wait_list())
        })
    }

    /// Its name, which is made of its owner's.
    #[doc(alias = "getName")]
    pub fn name(&self) -> String {
        (self.0.read)().0
    }

    /// The number of records.
    #[doc(alias = "len")]
    pub fn size(&self) -> usize {
        self.0.size.last_value() as usize
    }

    /// Whether there are no records.
    #[doc(alias = "isEmpty")]
    pub fn is_empty(&self) -> bool {
        self.size() == 0
    }

    /// The records that are in the list now, first to last. The list may change during the loop.
    #[doc(alias = "listIterator", alias = "toArray")]
    pub fn iter(&self) -> std::vec::IntoIter<UserRecord> {
        (self.0.read)().1.into_iter().map(UserRecord).collect::<Vec<_>>().into_iter()
    }

    /// The record at `index`.
    ///
    /// # Errors
    /// `Misuse` if there is none.
    #[track_caller]
    pub fn get(&self, index: usize) -> SimResult<UserRecord> {
        let (name, records) = (self.0.read)();
        match records.get(index) {
            Some(&record) => Ok(UserRecord(record)),
            None => Err(engine::misuse(format_args!("{name} has no index {index}: its size is {}", records.len()))),
        }
    }

    /// The first record.
    ///
    /// # Errors
    /// `Misuse` if the list is empty.
    #[doc(alias = "getFirst")]
    #[track_caller]
    pub fn get_first(&self) -> SimResult<UserRecord> {
        self.get(0)
    }

    /// The last record.
    ///
    /// # Errors
    /// `Misuse` if the list is empty.
    #[doc(alias = "getLast")]
    #[track_caller]
    pub fn get_last(&self) -> SimResult<UserRecord> {
        self.get(self.size().saturating_sub(1))
    }

    /// Restarts the list's two probes, or stops them where they are. Unlike SSJ's, they collect without being asked.
    ///
    /// # Errors
    /// `Misuse` if it is switched on twice in a row, which would lose what has been collected.
    #[doc(alias = "setStatCollecting")]
    #[inline]
    #[track_caller]
    pub fn set_stat_collecting(&self, on: bool) -> SimResult {
        self.0.collecting.turn(on, || self.name())?;
        self.0.size.set_collecting(on);
        self.0.sojourn.set_collecting(on);
        if on { self.init_stat() } else { Ok(()) }
    }

    /// Notes that its owner has switched all probes.
    pub(super) fn follow_owner(&self, on: bool) {
        self.0.collecting.set(on);
    }

    /// Restarts the list's two probes from the present length. Records keep their times of entry.
    ///
    /// # Errors
    /// As in SSJ, `Misuse` unless `set_stat_collecting` has switched them on.
    #[doc(alias = "initStat")]
    #[inline]
    #[track_caller]
    pub fn init_stat(&self) -> SimResult {
        self.0.collecting.require(|| self.name())?;
        self.0.size.init_with(self.0.size.last_value());
        self.0.sojourn.init();
        Ok(())
    }

    /// The live probe of the number of records over time.
    #[doc(alias = "statSize")]
    pub fn stat_size(&self) -> Accumulate {
        self.0.size.clone()
    }

    /// The live probe of the stays of the records that have left. A request that need not wait adds 0 to a wait list's.
    #[doc(alias = "statSojourn")]
    pub fn stat_sojourn(&self) -> Tally {
        self.0.sojourn.clone()
    }

    /// The figures of both probes as text.
    #[must_use]
    pub fn report(&self) -> String {
        let name = self.name();
        format!("size of {name}\n{}\nstay in {name}\n{}", self.0.size.report(), self.0.sojourn.report())
    }
}

impl IntoIterator for &RecordList {
    type Item = UserRecord;
    type IntoIter = std::vec::IntoIter<UserRecord>;

    fn into_iter(self) -> Self::IntoIter {
        self.iter()
    }
}

impl fmt::Debug for RecordList {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.debug_list().entries(self).finish()
    }
}
