//! Entities, and the B activities to which they are committed.

use super::activity::function_name;
use super::executive::Executive;
use crate::engine;
use crate::error::SimResult;
use crate::kernel::{Action, ProcessId, SimId, Tie, When, short_type_name};
use parking_lot::Mutex;
use std::{any::type_name, fmt, hash, ops::Deref, sync::Arc};

/// Something that takes part in activities, such as a customer or a machine. Pidd's `GEntity`.
///
/// It is either *committed* to one B activity at a known time, or *available*. It becomes available just before that
/// activity runs, so the activity may commit it again. A reset releases every entity.
///
/// This is a cheap-clone handle that derefs to `T`, whose changing fields are [`Shared`](crate::Shared). Two handles
/// are equal if they are to the same entity. It lives while it is committed or has a handle, in a queue for example.
/// The handle's few methods hide any of `T` with the same names.
///
/// ```
/// use baton_sim::prelude::*;
/// use baton_sim::three_phase::Entity;
///
/// struct Clock { strokes: Shared<u32> }
///
/// impl Clock {
///     fn strike(clock: &Entity<Clock>) -> SimResult {
///         clock.strokes.with(|strokes| *strokes += 1);
///         clock.commit(60.0, Clock::strike)
///     }
/// }
///
/// let sim = Simulation::new();
/// let clock = Entity::new(Clock { strokes: Shared::new(0) });
/// clock.commit(60.0, Clock::strike)?;
/// sim.run_until(200.0)?;
/// assert_eq!((clock.strokes.get(), clock.due()), (3, Some(240.0)));
/// # SimResult::Ok(())
/// ```
///
/// A B activity belongs to its entity's type:
///
/// ```compile_fail,E0631
/// # use baton_sim::{prelude::*, three_phase::Entity};
/// # struct Clock;
/// # impl Clock { fn strike(_: &Entity<Clock>) -> SimResult { Ok(()) } }
/// # let sim = Simulation::new();
/// struct Kettle;
/// Entity::new(Kettle).commit(60.0, Clock::strike)?;
/// # SimResult::Ok(())
/// ```
#[doc(alias = "GEntity")]
pub struct Entity<T>(Arc<EntityState<T>>);

struct EntityState<T> {
    sim: SimId,
    number: u64,
    name: Mutex<Option<String>>,
    /// Its latest B activity. Whether that is still to come, the kernel knows.
    commitment: Mutex<Option<ProcessId>>,
    attributes: T,
}

impl<T: Send + Sync + 'static> Entity<T> {
    /// An available entity of the current simulation.
    ///
    /// # Panics
    /// If there is no simulation on this thread.
    #[must_use]
    #[track_caller]
    pub fn new(attributes: T) -> Entity<T> {
        let (sim, number) = engine::with(|kernel| (kernel.id, Executive::count_entity(kernel)));
        Entity(Arc::new(EntityState { sim, number, name: Mutex::new(None), commitment: Mutex::new(None), attributes }))
    }

    /// Names it in errors and traces. By default it has its type's name and a number.
    #[must_use]
    pub fn named(self, name: impl Into<String>) -> Entity<T> {
        *self.0.name.lock() = Some(name.into());
        self
    }

    /// Commits it to a B activity that runs after `delay`, behind whatever is already due then.
    ///
    /// The activity is a function of the entity's type, or a closure. It cannot block. An error or a panic in it stops
    /// the run, and names the entity, the activity and the time.
    ///
    /// # Errors
    /// If it is committed already or belongs to another simulation, or if `delay` is negative or not finite.
    #[doc(alias = "Schedule")]
    #[track_caller]
    pub fn commit(&self, delay: f64, activity: impl FnOnce(&Entity<T>) -> SimResult + Send + 'static) -> SimResult {
        self.schedule(activity, When::Delay(delay, Tie::Last))
    }

    /// Commits it to a B activity that runs when the clock shows `time`.
    ///
    /// # Errors
    /// As [`commit`](Self::commit), and if `time` is in the past.
    #[track_caller]
    pub fn commit_at(&self, time: f64, activity: impl FnOnce(&Entity<T>) -> SimResult + Send + 'static) -> SimResult {
        self.schedule(activity, When::At(time, Tie::Last))
    }

    #[track_caller]
    fn schedule<F: FnOnce(&Entity<T>) -> SimResult + Send + 'static>(&self, activity: F, when: When) -> SimResult {
        // If it is refused, the activity is dropped here, after the kernel's borrow.
        let action = Arc::new(Commitment { entity: self.clone(), activity: Mutex::new(Some(activity)) });
        engine::call(|kernel| {
            kernel.owns(self.0.sim)?;
            let mut commitment = self.0.commitment.lock();
            if let Some((pending, time)) = commitment.and_then(|id| Some((id, kernel.due(id)?))) {
                let (name, pending) = (self.name(), kernel.name(pending));
                let cause = format_args!("{name} is already committed, to {pending} at {time}: `release` it first");
                return Err(kernel.misuse(cause));
            }
            let position = kernel.position(None, when)?;
            *commitment = Some(kernel.schedule_action(action.clone(), position));
            Ok(())
        })
    }

    /// Makes it available: the B activity to which it is committed does not run. False if there was none.
    ///
    /// # Errors
    /// If it belongs to another simulation.
    #[doc(alias = "Release")]
    #[track_caller]
    pub fn release(&self) -> SimResult<bool> {
        let cancelled = engine::call(|kernel| {
            kernel.owns(self.0.sim)?;
            Ok(self.0.commitment.lock().take().and_then(|id| kernel.cancel_action(id)))
        })?;
        Ok(cancelled.is_some())
    }
}

impl<T> Entity<T> {
    /// The name that errors and traces use.
    #[must_use]
    pub fn name(&self) -> String {
        let given = self.0.name.lock().clone();
        given.unwrap_or_else(|| format!("{} #{}", short_type_name(type_name::<T>()), self.0.number))
    }

    /// The time of the B activity to which it is committed. `None` if it is available, and outside its simulation.
    #[doc(alias = "timeCell")]
    #[must_use]
    pub fn due(&self) -> Option<f64> {
        let id = (*self.0.commitment.lock())?;
        engine::peek(|kernel| kernel.due(id))?
    }

    /// Whether a B activity of its own is still to come.
    #[must_use]
    pub fn is_committed(&self) -> bool {
        self.due().is_some()
    }
}

struct Commitment<T, F> {
    entity: Entity<T>,
    activity: Mutex<Option<F>>,
}

impl<T: Send + Sync + 'static, F: FnOnce(&Entity<T>) -> SimResult + Send + 'static> Action for Commitment<T, F> {
    fn occur(self: Arc<Self>) -> SimResult {
        let activity = self.activity.lock().take();
        activity.map_or(Ok(()), |activity| activity(&self.entity))
    }

    fn name(&self) -> String {
        format!("B {} of {}", function_name::<F>().unwrap_or("activity"), self.entity.name())
    }
}

impl<T> Clone for Entity<T> {
    fn clone(&self) -> Entity<T> {
        Entity(Arc::clone(&self.0))
    }
}

impl<T> Deref for Entity<T> {
    type Target = T;

    fn deref(&self) -> &T {
        &self.0.attributes
    }
}

impl<T> PartialEq for Entity<T> {
    fn eq(&self, other: &Entity<T>) -> bool {
        Arc::ptr_eq(&self.0, &other.0)
    }
}

impl<T> Eq for Entity<T> {}

impl<T> hash::Hash for Entity<T> {
    fn hash<H: hash::Hasher>(&self, state: &mut H) {
        self.0.number.hash(state);
    }
}

impl<T> fmt::Debug for Entity<T> {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.debug_tuple("Entity").field(&self.name()).finish()
    }
}
