//! Counts outcomes, so that the programs cannot decay into a stream of refusals unnoticed.

use crate::journal::{Line, What};
use crate::ops::{FAMILIES, Kind};
use std::collections::HashMap;

/// How every wait must be seen to end, besides the outcomes that it lists.
const SIGNALS: &str = "interrupted restart terminated timed-out";

pub(crate) struct Coverage {
    /// By operation, outcome, and whether anything else happened meanwhile.
    counts: HashMap<(&'static str, &'static str, bool), u64>,
    operations: u64,
}

impl Coverage {
    /// It has all its room from the start, so that counting is no growth.
    pub(crate) fn new() -> Coverage {
        Coverage { counts: HashMap::with_capacity(4_096), operations: 0 }
    }

    pub(crate) fn add(&mut self, lines: &[Line]) {
        for line in lines {
            match line.what {
                What::Begins(_) => self.operations += 1,
                What::Ends { outcome, lasted, .. } => {
                    *self.counts.entry((line.name, outcome, lasted)).or_default() += 1
                }
            }
        }
    }

    pub(crate) fn operations(&self) -> u64 {
        self.operations
    }

    fn count(&self, name: &'static str, outcome: &'static str, lasted: bool) -> u64 {
        self.counts.get(&(name, outcome, lasted)).copied().unwrap_or(0)
    }

    /// Each outcome that must occur, with its count. That of a wait counts only if others ran meanwhile.
    fn required(&self) -> Vec<(u64, &'static str, &'static str)> {
        let mut lists: Vec<_> = crate::director::REACHES.iter().map(|&(name, list)| (name, list, false)).collect();
        for op in FAMILIES.iter().copied().flatten() {
            lists.push((op.name, op.reaches, op.kind == Kind::Waits));
            lists.extend((op.kind == Kind::Waits).then_some((op.name, SIGNALS, true)));
        }
        let counted = lists.into_iter().flat_map(|(name, list, must_last)| {
            list.split_whitespace().map(move |outcome| {
                let at_once = if must_last { 0 } else { self.count(name, outcome, false) };
                (at_once + self.count(name, outcome, true), name, outcome)
            })
        });
        counted.collect()
    }

    pub(crate) fn table(&self) -> String {
        self.required().iter().map(|(count, name, outcome)| format!("{count:>10} {name}: {outcome}\n")).collect()
    }

    pub(crate) fn assert_complete(&self) {
        let missing: Vec<_> = self.required().into_iter().filter(|&(count, ..)| count == 0).collect();
        assert!(missing.is_empty(), "no program had {missing:?}");
        let refused: u64 = self.counts.iter().filter(|(key, _)| key.1 == "misuse").map(|(_, count)| count).sum();
        assert!(4 * refused < self.operations, "{refused} of {} operations were refused", self.operations);
    }
}
