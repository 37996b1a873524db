//! Events, and the verbs that schedule them.

use crate::engine;
use crate::error::SimResult;
use crate::kernel::{Action, Body, Kernel, ProcessId, SimId, Site, Tie, When, short_type_name};
use crate::process::query;
use parking_lot::Mutex;
use std::hash::{Hash, Hasher};
use std::sync::Arc;
use std::sync::atomic::{AtomicU32, AtomicU64, Ordering::Relaxed};
use std::{any::Any, fmt, marker::PhantomData, ops::Deref};

/// What an event does: SSJ's `extends Event`.
///
/// ```
/// use baton_sim::prelude::*;
///
/// struct Chime {
///     heard: Shared<u32>,
/// }
///
/// impl SimulationEvent for Chime {
///     fn actions(&self, this: &Event) -> SimResult {
///         self.heard.with(|heard| *heard += 1);
///         this.schedule(1.0)
///     }
/// }
///
/// let sim = Simulation::new();
/// let chime = Event::new(Chime { heard: Shared::new(0) });
/// chime.schedule(1.0)?;
/// sim.run_until(12.0)?;
/// assert_eq!((chime.heard.get(), chime.time()), (12, Some(13.0)));
/// # SimResult::Ok(())
/// ```
///
/// Others can read the body through its handle at any time, so it gets `&self`, and what changes is a
/// [`Shared`](crate::Shared):
///
/// ```compile_fail,E0594
/// # use baton_sim::prelude::*;
/// struct Chime {
///     heard: u32,
/// }
///
/// impl SimulationEvent for Chime {
///     fn actions(&self, this: &Event) -> SimResult {
///         self.heard += 1;
///         this.schedule(1.0)
///     }
/// }
/// ```
#[diagnostic::on_unimplemented(note = "for a closure, use `Event::from_fn` or `schedule`")]
pub trait SimulationEvent: Any + Send + Sync {
    /// Runs each time the event occurs, in no simulated time. `this` is not pending then, so it can be scheduled again:
    /// Java's bare `schedule(d)` is `this.schedule(d)`, since `self` is only the body.
    ///
    /// # Errors
    /// Any error stops the run. A blocking call is one.
    fn actions(&self, this: &Event) -> SimResult;
}

/// For a body whose type is chosen while the program runs.
impl<T: SimulationEvent + ?Sized> SimulationEvent for Box<T> {
    #[inline]
    fn actions(&self, this: &Event) -> SimResult {
        T::actions(self, this)
    }
}

/// For a body that several events share.
impl<T: SimulationEvent + ?Sized> SimulationEvent for Arc<T> {
    #[inline]
    fn actions(&self, this: &Event) -> SimResult {
        T::actions(self, this)
    }
}

/// A handle to an event.
///
/// `Event<T>` derefs to its body of type `T`; a plain `Event` is an event of any type, or a closure. Handles are cheap
/// to clone and compare by identity. An event is *pending* while it is on the event list, where it can be only once,
/// and it occurs with or without a handle. A reset cancels it.
///
/// The handle's methods hide the body's of the same name, which `(*event).name()` still reaches. So that no more are
/// ever hidden, further verbs will come in traits.
///
/// # Errors
/// The verbs return `Misuse`, with nothing changed, for a delay that is negative or not finite, for a time in the past,
/// and for an event of another simulation. Those that begin with `schedule` also refuse a pending event.
///
/// # Panics
/// The queries panic for an event of another simulation that still exists.
pub struct Event<T: ?Sized = dyn SimulationEvent> {
    core: Arc<Core>,
    body_type: PhantomData<fn(&T)>,
}

struct Core {
    sim: SimId,
    /// Its latest row in the kernel, which is stale once it has occurred. Only the baton's holder writes these.
    slot: AtomicU32,
    serial: AtomicU64,
    origin: Origin,
    name: Mutex<Option<String>>,
    body: Box<dyn SimulationEvent>,
}

/// What an event is made of, by which it is called until it has a name.
#[derive(Clone, Copy)]
pub(super) enum Origin {
    Type(&'static str),
    Closure(Site),
    /// A closure that can run only once.
    Once(Site),
}

impl Core {
    #[inline]
    fn id(&self) -> ProcessId {
        // No row has the greatest serial, which an event holds until it is first scheduled.
        ProcessId { sim: self.sim, slot: self.slot.load(Relaxed), serial: self.serial.load(Relaxed) }
    }
}

impl Action for Core {
    #[inline]
    fn occur(self: Arc<Self>) -> SimResult {
        let this = Event::of(self);
        this.core.body.actions(&this)
    }

    fn name(&self) -> String {
        self.name.lock().clone().unwrap_or_else(|| match self.origin {
            Origin::Type(name) => short_type_name(name).to_owned(),
            Origin::Closure(site) | Origin::Once(site) => {
                format!("event of {}:{}", site.file().rsplit(['/', '\\']).next().unwrap_or_default(), site.line())
            }
        })
    }
}

impl<T: SimulationEvent> Event<T> {
    /// An event that is not yet scheduled.
    ///
    /// # Panics
    /// If there is no simulation on this thread.
    #[must_use = "an event does nothing until it is scheduled"]
    #[inline]
    #[track_caller]
    pub fn new(body: T) -> Event<T> {
        Event::make(Origin::Type(std::any::type_name::<T>()), Box::new(body))
    }
}

impl Event {
    /// Java's cast: the typed handle, if the body is a `T`.
    #[doc(alias = "cast")]
    #[must_use]
    pub fn downcast<T: SimulationEvent>(&self) -> Option<Event<T>> {
        (&*self.core.body as &dyn Any).is::<T>().then(|| Event::of(Arc::clone(&self.core)))
    }

    /// The event in a row of the kernel, unless that holds a process or one of the library's own timers.
    pub(super) fn in_row(kernel: &Kernel, id: ProcessId) -> Option<Event> {
        let Body::Action(action) = kernel.body(id)? else { return None };
        let action: Arc<dyn Any + Send + Sync> = action.clone();
        action.downcast().ok().map(Event::of)
    }
}

impl<T: ?Sized> Event<T> {
    #[inline]
    fn of(core: Arc<Core>) -> Event<T> {
        Event { core, body_type: PhantomData }
    }

    #[inline]
    #[track_caller]
    pub(super) fn make(origin: Origin, body: Box<dyn SimulationEvent>) -> Event<T> {
        let (sim, slot, serial) = (engine::with(|kernel| kernel.id), AtomicU32::new(0), AtomicU64::new(u64::MAX));
        Event::of(Arc::new(Core { sim, slot, serial, origin, name: Mutex::new(None), body }))
    }

    /// Gives it a name for errors and traces, in place of its type's or its line's.
    #[doc(alias = "toString")]
    pub fn named(self, name: impl Into<String>) -> Event<T> {
        let name = name.into();
        *self.core.name.lock() = Some(name);
        self
    }

    /// Its name.
    #[must_use]
    pub fn name(&self) -> String {
        self.core.name()
    }

    /// A handle that can share a list with events of other types.
    #[must_use]
    pub fn untyped(&self) -> Event {
        Event::of(Arc::clone(&self.core))
    }

    /// Schedules it after `delay`, behind all that is due then.
    #[inline]
    #[track_caller]
    pub fn schedule(&self, delay: f64) -> SimResult {
        engine::call(|kernel| self.add(kernel, When::Delay(delay, Tie::Last)))
    }

    /// Schedules it at `time`, behind all that is due then.
    #[track_caller]
    pub fn schedule_at(&self, time: f64) -> SimResult {
        engine::call(|kernel| self.add(kernel, When::At(time, Tie::Last)))
    }

    /// Schedules it now, ahead of all that is due.
    #[doc(alias = "scheduleNext")]
    #[track_caller]
    pub fn schedule_next(&self) -> SimResult {
        engine::call(|kernel| self.add(kernel, When::Delay(0.0, Tie::First)))
    }

    /// Schedules it just before `other`, at the same time. `other` must be pending.
    #[doc(alias = "scheduleBefore")]
    #[track_caller]
    pub fn schedule_before<U: ?Sized>(&self, other: &Event<U>) -> SimResult {
        engine::call(|kernel| self.add(kernel, When::Before(other.row(kernel)?)))
    }

    /// Schedules it just after `other`, at the same time. `other` must be pending.
    #[doc(alias = "scheduleAfter")]
    #[track_caller]
    pub fn schedule_after<U: ?Sized>(&self, other: &Event<U>) -> SimResult {
        engine::call(|kernel| self.add(kernel, When::After(other.row(kernel)?)))
    }

    /// Moves it to `delay` from now, behind all that is due then. It must be pending.
    #[track_caller]
    pub fn reschedule(&self, delay: f64) -> SimResult {
        engine::call(|kernel| self.shift(kernel, When::Delay(delay, Tie::Last)))
    }

    /// Puts it at `time`, behind all that is due then, whether it was pending or not.
    #[doc(alias = "setTime")]
    #[track_caller]
    pub fn set_time(&self, time: f64) -> SimResult {
        let when = When::At(time, Tie::Last);
        engine::call(|kernel| match kernel.due(self.core.id()) {
            Some(_) => self.shift(kernel, when),
            None => self.add(kernel, when),
        })
    }

    /// Takes it off the event list, and says whether it was pending.
    #[track_caller]
    pub fn cancel(&self) -> SimResult<bool> {
        let id = self.core.id();
        let cancelled = engine::call(|kernel| kernel.owns(id.sim).map(|()| kernel.cancel_action(id)))?;
        Ok(cancelled.is_some())
    }

    /// The time at which it will occur, if it is pending.
    #[track_caller]
    #[must_use]
    pub fn time(&self) -> Option<f64> {
        let id = self.core.id();
        query(id, |kernel| kernel.due(id)).flatten()
    }

    /// Whether it is on the event list.
    #[track_caller]
    #[must_use]
    pub fn is_pending(&self) -> bool {
        self.time().is_some()
    }

    #[inline]
    fn add(&self, kernel: &mut Kernel, when: When) -> SimResult {
        kernel.owns(self.core.sim)?;
        if let Some(time) = kernel.due(self.core.id()) {
            let name = self.name();
            return Err(kernel.misuse(format_args!("{name} is pending already, for time {time}: use `reschedule`")));
        }
        if matches!(self.core.origin, Origin::Once(_)) && super::closures::has_run(&*self.core.body) {
            let name = self.name();
            return Err(kernel.misuse(format_args!("{name} can occur only once: use `Event::from_fn`")));
        }
        let position = kernel.position(None, when)?;
        // Reusing the row saves half the cost of a recurring event, but a trace would show it as a process that holds.
        // While ties are varied, rows decide the order, so looking must not change them.
        if kernel.actor() == Some(self.core.id()) && (!kernel.observed() || kernel.varies_ties()) {
            kernel.place(self.core.id(), position);
            return Ok(());
        }
        let id = kernel.schedule_action(self.core.clone(), position);
        self.core.slot.store(id.slot, Relaxed);
        self.core.serial.store(id.serial, Relaxed);
        Ok(())
    }

    fn shift(&self, kernel: &mut Kernel, when: When) -> SimResult {
        let id = self.row(kernel)?;
        kernel.place(id, kernel.position(Some(id), when)?);
        Ok(())
    }

    /// Its row, which it has only while it is pending.
    fn row(&self, kernel: &Kernel) -> SimResult<ProcessId> {
        let id = self.core.id();
        kernel.owns(id.sim)?;
        kernel.due(id).map(|_| id).ok_or_else(|| kernel.misuse(format_args!("{} is not pending", self.name())))
    }
}

impl<T: SimulationEvent> Deref for Event<T> {
    type Target = T;

    #[inline]
    fn deref(&self) -> &T {
        (&*self.core.body as &dyn Any).downcast_ref().expect("a typed handle has a body of its type")
    }
}

impl<T: ?Sized> Clone for Event<T> {
    fn clone(&self) -> Event<T> {
        Event::of(Arc::clone(&self.core))
    }
}

impl<T: ?Sized, U: ?Sized> PartialEq<Event<U>> for Event<T> {
    fn eq(&self, other: &Event<U>) -> bool {
        Arc::ptr_eq(&self.core, &other.core)
    }
}

impl<T: ?Sized> Eq for Event<T> {}

impl<T: ?Sized> Hash for Event<T> {
    fn hash<H: Hasher>(&self, state: &mut H) {
        Arc::as_ptr(&self.core).hash(state);
    }
}

impl<T: ?Sized> fmt::Debug for Event<T> {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.debug_tuple("Event").field(&self.name()).finish()
    }
}
