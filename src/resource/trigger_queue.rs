//! JavaSim's trigger queue.

use crate::engine;
use crate::error::SimResult;
use crate::kernel::{Call, ObjectKind, ProcessId, Tie, WaitId, WaitStyle};
use crate::process::{ProcessHandle, SimulationEntity, interrupted, name_of};
use crate::wait::{Key, Lane, PendingRequest, Placement, Queue, Rule, Station, Wait, await_claims};
use std::{borrow::Borrow, fmt, sync::Arc};

enum Member {
    /// It is in `wait_for_trigger`, which will return `Ok` if this is set.
    Blocked { triggered: bool },
    /// Another put it here, and it goes about its business meanwhile.
    Inserted {
        #[cfg(feature = "analysis")]
        station: u32,
    },
}

#[derive(Default)]
struct Triggers {
    /// Whether `insert` has been used. Only an inserted member can end and stay in the line.
    inserts: bool,
}

impl Rule for Triggers {
    type Request = Member;
    const KIND: ObjectKind = ObjectKind::TriggerQueue;

    /// Nobody is woken but by a trigger.
    fn serve(&mut self, _queue: &mut Queue<Member>) {}

    fn reset(&mut self, queue: &mut Queue<Member>) -> bool {
        while let Some(key) = queue.first(Lane::Take) {
            take_out(queue, key);
        }
        false
    }
}

/// The members that are not known to have ended. Only the thread that holds the baton can tell.
fn living(queue: &Queue<Member>) -> impl Iterator<Item = ProcessId> {
    let has_ended = |id: ProcessId| engine::peek(|kernel| kernel.id == id.sim && kernel.state(id).is_none());
    queue.iter(Lane::Take).map(|(_, member)| member.process()).filter(move |&id| has_ended(id) != Some(true))
}

/// Takes a member out without waking it. A blocked one forgets its own record when it runs.
fn take_out(queue: &mut Queue<Member>, key: Key) -> ProcessId {
    let process = queue[key].process();
    queue.dismiss(key);
    if matches!(queue[key].request, Member::Inserted { .. }) {
        queue.discard(key);
    }
    process
}

/// Wakes the first member that can be woken, and says whether there was one.
fn wake_first(queue: &mut Queue<Member>, set_trigger: bool) -> bool {
    while let Some(key) = queue.first(Lane::Take) {
        let woken = if let Member::Blocked { triggered } = &mut queue[key].request {
            *triggered = set_trigger;
            queue.grant(key, Tie::Last)
        } else {
            #[cfg(feature = "analysis")]
            let Member::Inserted { station } = queue[key].request else { unreachable!("it is not blocked") };
            let process = take_out(queue, key);
            engine::with(|kernel| {
                if set_trigger {
                    kernel.mark_triggered(process);
                }
                if kernel.movable(process) {
                    kernel.place_now(process, Tie::Last);
                    #[cfg(feature = "analysis")]
                    kernel.note_woken_by(process, station);
                }
                kernel.state(process).is_some()
            })
        };
        if woken {
            return true;
        }
    }
    false
}

/// Processes that wait for something which the model announces, first come, first served.
///
/// When its last handle is dropped, the remaining members are triggered.
///
/// ```
/// use baton_sim::prelude::*;
///
/// let sim = Simulation::new();
/// let gate = TriggerQueue::new().named("gate");
/// let waiting = gate.clone();
/// let passenger = spawn(move || wait_for_trigger(&waiting));
/// sim.run_until(5.0)?;
/// gate.trigger_all()?;
/// sim.run()?;
/// assert!(passenger.terminated());
/// # SimResult::Ok(())
/// ```
#[derive(Clone)]
pub struct TriggerQueue(Arc<Owner>);

/// Waiters keep the station but not this, so that the queue can go away while they wait.
struct Owner(Arc<Station<Triggers>>);

impl Drop for Owner {
    fn drop(&mut self) {
        self.0.update_at_home(|_, queue| while wake_first(queue, true) {});
    }
}

impl TriggerQueue {
    /// An empty queue.
    ///
    /// # Panics
    /// If there is no simulation on this thread.
    #[track_caller]
    pub fn new() -> TriggerQueue {
        TriggerQueue(Arc::new(Owner(Station::new(Triggers::default()))))
    }

    fn station(&self) -> &Arc<Station<Triggers>> {
        &self.0.0
    }

    /// Gives it a name for errors and traces.
    #[must_use]
    pub fn named(self, name: impl Into<String>) -> TriggerQueue {
        self.station().label.set_name(name.into());
        self
    }

    /// Its name.
    pub fn name(&self) -> String {
        self.station().name()
    }

    /// Wakes the first member. It is due behind all that is due now.
    ///
    /// # Errors
    /// `Misuse` if the queue is empty, or belongs to another simulation.
    #[doc(alias = "triggerFirst")]
    #[track_caller]
    pub fn trigger_first(&self) -> SimResult {
        self.unless_empty(Call::TriggerFirst, |queue| wake_first(queue, true).then_some(()))
    }

    /// Java's `triggerFirst(false)`: wakes the first member without triggering it, so that its wait returns
    /// [`Interrupted`](crate::SimError::Interrupted) unless [`trigger`](SimulationEntity::trigger) has marked it.
    ///
    /// # Errors
    /// As [`trigger_first`](Self::trigger_first).
    #[track_caller]
    pub fn wake_first(&self) -> SimResult {
        self.unless_empty(Call::WakeFirst, |queue| wake_first(queue, false).then_some(()))
    }

    /// Wakes all members, in order.
    ///
    /// # Errors
    /// As [`trigger_first`](Self::trigger_first).
    #[doc(alias = "triggerAll")]
    #[track_caller]
    pub fn trigger_all(&self) -> SimResult {
        self.unless_empty(Call::TriggerAll, |queue| wake_first(queue, true).then(|| while wake_first(queue, true) {}))
    }

    /// Adds a process without suspending it. Triggering it reactivates it, behind all that is due then.
    ///
    /// # Errors
    /// `Misuse` if the process [is waiting](SimulationEntity::is_waiting) or has ended, or if it or the queue belongs
    /// to another simulation.
    #[track_caller]
    pub fn insert(&self, process: &impl ProcessHandle) -> SimResult {
        let id = process.process_id();
        let (now, lives) =
            engine::call(|kernel| kernel.owns(id.sim).map(|()| (kernel.now(), kernel.state(id).is_some())))?;
        if !lives || id.is_waiting() {
            let state = if lives { "is waiting already" } else { "has ended" };
            let name = engine::with(|kernel| name_of(kernel, process));
            return Err(engine::misuse(format_args!("{name} cannot join {}: it {state}", self.name())));
        }
        self.station().call(|triggers, queue| {
            self.station().label.emit_call(Call::Insert);
            triggers.inserts = true;
            let member = Member::Inserted {
                #[cfg(feature = "analysis")]
                station: self.station().index,
            };
            queue.join(WaitId::none(id), now, member, Placement::default());
            self.station().mark_to_reset();
            Ok(())
        })
    }

    /// Takes out the first member without waking it.
    ///
    /// # Errors
    /// As [`trigger_first`](Self::trigger_first).
    #[track_caller]
    pub fn remove(&self) -> SimResult<ProcessId> {
        self.unless_empty(Call::Remove, |queue| {
            let mut members = std::iter::from_fn(|| queue.first(Lane::Take).map(|key| take_out(queue, key)));
            members.find(|&process| engine::with(|kernel| kernel.state(process).is_some()))
        })
    }

    /// The number of members.
    pub fn len(&self) -> usize {
        self.station()
            .read(|triggers, queue| if triggers.inserts { living(queue).count() } else { queue.len(Lane::Take) })
    }

    /// Whether it has no members.
    pub fn is_empty(&self) -> bool {
        self.station().read(|_, queue| living(queue).next().is_none())
    }

    #[track_caller]
    fn unless_empty<T>(&self, call: Call, f: impl FnOnce(&mut Queue<Member>) -> Option<T>) -> SimResult<T> {
        let result = self.station().call(|_, queue| {
            self.station().label.emit_call(call);
            Ok(f(queue))
        });
        match result? {
            Some(result) => Ok(result),
            None => Err(engine::misuse(format_args!("{} is empty", self.name()))),
        }
    }
}

impl Default for TriggerQueue {
    #[track_caller]
    fn default() -> TriggerQueue {
        TriggerQueue::new()
    }
}

impl fmt::Debug for TriggerQueue {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.debug_struct("TriggerQueue").field("name", &self.name()).field("len", &self.len()).finish()
    }
}

/// Suspends the caller in `queue` until it is triggered. Given by value, the handle does not keep the queue alive.
///
/// # Errors
/// [`Interrupted`](crate::SimError::Interrupted) if the caller is interrupted, activated or woken without a trigger;
/// otherwise as [`passivate`](crate::passivate).
#[doc(alias = "waitForTrigger")]
#[track_caller]
pub fn wait_for_trigger(queue: impl Borrow<TriggerQueue>) -> SimResult {
    let mut pending = PendingRequest::new(Arc::clone(queue.borrow().station()), Member::Blocked { triggered: false });
    let style = await_claims(WaitStyle::Trigger, 1, |wait| {
        pending.enlist(wait)?;
        drop(queue);
        Ok(())
    })?;
    let triggered = matches!(pending.collect(), Some(Member::Blocked { triggered: true }));
    if triggered || style == WaitStyle::Triggered { Ok(()) } else { Err(interrupted()) }
}
