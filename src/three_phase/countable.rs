//! The three-phase verbs of a resource.

use crate::engine;
use crate::error::SimResult;
use crate::resource::Resource;

/// Pidd's countable resource: the verbs with which activities use a [`Resource`].
///
/// A C activity occupies units, and a later B activity frees them. They belong to no process, so they are never
/// evicted, and come back only by [`free`](Self::free) or a reset. Processes can queue for the same resource: they are
/// served as soon as a unit is free, which is before the C phase.
///
/// ```
/// use baton_sim::prelude::*;
/// use baton_sim::three_phase::Countable;
///
/// let sim = Simulation::new();
/// let cranes = Resource::new(1);
/// cranes.add(1)?;
/// cranes.occupy(2)?;
/// assert!(!cranes.can_occupy(1));
/// sim.run_until(1.0)?;
/// cranes.free(2)?;
/// sim.run_until(4.0)?;
/// assert_eq!(cranes.utilisation(), Some(0.25));
/// # SimResult::Ok(())
/// ```
pub trait Countable: sealed::Sealed {
    /// Whether [`occupy`](Self::occupy) would succeed: that many units are free, and no process is waiting for them.
    ///
    /// If they would be free in another [shift](Resource::with_shifts), a C phase follows the next change of shift.
    /// That keeps the run going, so ask only when there is work.
    #[must_use]
    fn can_occupy(&self, units: u32) -> bool;

    /// Takes units into use.
    ///
    /// # Errors
    /// Unless [`can_occupy`](Self::can_occupy) is true.
    #[track_caller]
    fn occupy(&self, units: u32) -> SimResult;

    /// Gives occupied units back.
    ///
    /// # Errors
    /// If fewer are occupied. What processes hold does not count.
    #[track_caller]
    fn free(&self, units: u32) -> SimResult;

    /// Raises the capacity.
    ///
    /// # Errors
    /// If it would exceed `u32::MAX`.
    #[track_caller]
    fn add(&self, units: u32) -> SimResult;

    /// Lowers the capacity. Free units go at once, and occupied ones as they are freed.
    ///
    /// # Errors
    /// If the capacity is less than `units`.
    #[doc(alias = "delete")]
    #[track_caller]
    fn remove(&self, units: u32) -> SimResult;
}

mod sealed {
    pub trait Sealed {}

    impl Sealed for super::Resource {}
}

impl Countable for Resource {
    fn can_occupy(&self, units: u32) -> bool {
        self.has_free(units)
    }

    fn occupy(&self, units: u32) -> SimResult {
        if self.try_take_unowned(units)? {
            return Ok(());
        }
        let (name, free, waiting) = (self.name(), self.available(), self.number_waiting());
        Err(engine::misuse(format_args!(
            "{units} units of {name} cannot be occupied, with {free} free and {waiting} waiting: ask `can_occupy` first"
        )))
    }

    fn free(&self, units: u32) -> SimResult {
        self.give_back_unowned(units)
    }

    fn add(&self, units: u32) -> SimResult {
        resize(self, self.capacity().checked_add(units), units, "added to")
    }

    fn remove(&self, units: u32) -> SimResult {
        resize(self, self.capacity().checked_sub(units), units, "removed from")
    }
}

#[track_caller]
fn resize(resource: &Resource, capacity: Option<u32>, units: u32, how: &str) -> SimResult {
    let Some(capacity) = capacity else {
        let (name, capacity) = (resource.name(), resource.capacity());
        return Err(engine::misuse(format_args!("{units} units cannot be {how} {name}, which has {capacity}")));
    };
    resource.set_capacity(capacity)
}
