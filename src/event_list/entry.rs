//! What an event list holds.

/// One item of an event list.
///
/// Entries are totally ordered: by time, and among equal times in the order that the kernel chose. So a list only has
/// to sort, and all lists agree on ties. Only a simulation makes them.
#[derive(Clone, Copy, PartialEq, Eq, PartialOrd, Ord, Hash)]
pub struct Entry(u128);

impl Entry {
    const SLOT_BITS: u32 = 26;
    /// Slots are below this.
    pub(crate) const SLOTS: u32 = 1 << Self::SLOT_BITS;
    /// Ranks are below this.
    pub(crate) const RANKS: u64 = 1 << (64 - Self::SLOT_BITS);
    /// Sorts after every real entry. Its time is infinite.
    pub(crate) const NEVER: Entry = Entry((f64::INFINITY.to_bits() as u128) << 64);

    /// The bits of finite, non-negative floats sort as their values do, so one integer comparison orders two entries.
    #[inline]
    pub(crate) fn new(time: f64, rank: u64, slot: u32) -> Entry {
        debug_assert!(time.is_finite() && time.is_sign_positive() && rank < Self::RANKS && slot < Self::SLOTS);
        Entry(u128::from(time.to_bits()) << 64 | u128::from(rank << Self::SLOT_BITS | u64::from(slot)))
    }

    /// The simulated time at which the entry is due.
    #[inline]
    #[must_use]
    pub fn time(self) -> f64 {
        f64::from_bits((self.0 >> 64) as u64)
    }

    /// Whether this is `NEVER`. It reads the time alone: `==` loads all 128 bits, which stalls just after a store.
    #[inline]
    pub(crate) fn is_never(self) -> bool {
        self.time().to_bits() == Entry::NEVER.time().to_bits()
    }

    /// `self < other`, as the sign of a difference. LLVM keeps a choice on this as a conditional move, but turns one
    /// on `<` into a branch, which makes the default list three times slower.
    #[inline]
    pub(super) fn precedes(self, other: Entry) -> bool {
        // The top bit is the time's sign, which is clear, so the difference fits.
        self.0.wrapping_sub(other.0).cast_signed() < 0
    }

    /// Its place among entries of the same time.
    #[inline]
    pub(crate) fn rank(self) -> u64 {
        self.0 as u64 >> Self::SLOT_BITS
    }

    /// The row of the kernel's table that it stands for.
    #[inline]
    pub(crate) fn slot(self) -> u32 {
        self.0 as u32 & (Self::SLOTS - 1)
    }
}

impl std::fmt::Debug for Entry {
    fn fmt(&self, f: &mut std::fmt::Formatter<'_>) -> std::fmt::Result {
        f.debug_struct("Entry").field("time", &self.time()).field("rank", &self.rank()).finish_non_exhaustive()
    }
}
