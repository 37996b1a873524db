//! A queue together with the rule that serves it.

use super::queue::{Key, Lane, Place, Queue, Stage, Waiter};
use crate::engine;
use crate::error::SimResult;
use crate::kernel::{Action, Guards, Kernel, Note, ProcessId, Queued, SimId, Timetable, Waitable};
use crate::simulation::{Address, Exclusive};
use parking_lot::Mutex;
use std::sync::{Arc, Weak};

/// Work that a change has made due, and that may use the station: it calls the model, or changes other stations.
pub(crate) type Errand = Box<dyn FnOnce()>;

/// What sets a semaphore, a resource or a store apart. Its methods run with the station locked and the kernel not
/// borrowed, so they may call the kernel, and model code such as a filter.
pub(crate) trait Rule: Send + Sized + 'static {
    /// What a waiter asks for.
    type Ask: Send + 'static;
    /// What sort of thing this is, such as "semaphore".
    const KIND: &'static str;
    /// Whether those who wait to give wait for room.
    const FILLS_UP: bool = false;

    /// Called before every change.
    fn prepare(&mut self) {}

    /// Called when a change is complete, so what lasted only within it is never seen. It gives `show` each level that
    /// has a new value.
    fn settle(&mut self, _queue: &Queue<Self::Ask>, _show: impl FnMut(&'static str, f64)) {}

    /// What must be done once the change is complete and the station unlocked.
    #[inline(always)]
    fn errand(&mut self) -> Option<Errand> {
        None
    }

    /// Looks at the queue, and grants what can be granted. Called after every change.
    fn serve(&mut self, queue: &mut Queue<Self::Ask>);

    /// Where a newcomer goes, or why it cannot join.
    fn place(&mut self, _ask: &Self::Ask) -> SimResult<Place> {
        Ok(Place::default())
    }

    /// Called when a newcomer has not been served at once. It may still be granted here. An error turns it away, and
    /// [`leave`](Rule::leave) is not called for it.
    fn admit(&mut self, _queue: &mut Queue<Self::Ask>, _newcomer: Key) -> SimResult {
        Ok(())
    }

    /// A granted waiter runs, and takes what was set aside.
    fn deliver(&mut self, _waiter: &mut Waiter<Self::Ask>) {}

    /// A waiter leaves with nothing. If it had been `granted`, what was set aside comes back.
    fn leave(&mut self, _waiter: &mut Waiter<Self::Ask>, _granted: bool) {}

    /// Who could end the waits by giving something back.
    fn holders(&self) -> Vec<ProcessId> {
        Vec::new()
    }

    fn guards(&self) -> Guards {
        Guards::None
    }

    /// Whether it keeps values of the model's that could have guards inside.
    fn may_keep_guards(&self) -> bool {
        false
    }

    /// A reset has taken every blocked process out of the queue. The clock still shows the old time. Unless this returns
    /// true, later resets call it only after [`Station::mark_to_reset`].
    fn reset(&mut self, _queue: &mut Queue<Self::Ask>) -> bool {
        false
    }
}

pub(crate) struct Station<R: Rule> {
    pub(super) sim: SimId,
    /// In the kernel's register.
    pub(super) index: u32,
    number: u64,
    home: Address,
    name: Mutex<Option<String>>,
    /// What observers call it: its name in the statistics. They hear of its levels only if it has one.
    alias: Mutex<Option<String>>,
    state: Exclusive<(R, Queue<R::Ask>)>,
}

#[derive(Default)]
struct StationsMade(u64);

impl<R: Rule> Station<R> {
    /// Panics if there is no simulation.
    #[track_caller]
    pub(crate) fn new(rule: R) -> Arc<Station<R>> {
        let (sim, number, home) = engine::with(|kernel| {
            let StationsMade(made) = kernel.extension();
            *made += 1;
            let number = *made;
            (kernel.id, number, Address::of(kernel))
        });
        Arc::new_cyclic(|this: &Weak<Station<R>>| {
            let index = engine::with(|kernel| kernel.add_station(this.clone()));
            Station {
                sim,
                index,
                number,
                home,
                name: Mutex::new(None),
                alias: Mutex::new(None),
                state: Exclusive::new((rule, Queue::new())),
            }
        })
    }

    pub(crate) fn name(&self) -> String {
        self.name.lock().clone().unwrap_or_else(|| format!("{} #{}", R::KIND, self.number))
    }

    pub(crate) fn set_name(&self, name: String) {
        *self.name.lock() = Some(name);
    }

    pub(crate) fn set_alias(&self, alias: Option<String>) {
        *self.alias.lock() = alias;
    }

    #[cold]
    fn alias(&self) -> String {
        self.alias.lock().clone().unwrap_or_else(|| self.name())
    }

    /// Makes the next reset call [`Rule::reset`].
    pub(crate) fn mark_to_reset(&self) {
        engine::peek_at(self.sim, |kernel| kernel.mark_to_reset(self.index));
    }

    /// Gives the kernel the changes that observers are to hear of, if it is observed and has a name. `timetable` is
    /// given that name.
    pub(crate) fn publish(&self, timetable: impl FnOnce(String) -> Box<dyn Timetable>) -> bool {
        let Some(alias) = self.alias.lock().clone() else { return false };
        engine::peek_at(self.sim, |kernel| kernel.set_timetable(self.index, timetable(alias))).is_some()
    }

    /// Works on any thread, also after the simulation has gone.
    #[inline]
    #[track_caller]
    pub(crate) fn read<T>(&self, f: impl FnOnce(&R, &Queue<R::Ask>) -> T) -> T {
        self.state.with(|(rule, queue)| f(rule, queue))
    }

    /// [`read`](Self::read) for a rule that must first bring its own figures up to date. The queue is not looked at.
    #[track_caller]
    pub(crate) fn inspect<T>(&self, f: impl FnOnce(&mut R) -> T) -> T {
        self.state.with(|(rule, _)| f(rule))
    }

    /// Makes a change for a call of the model's, which a trace shows as `verb`, and looks at the queue again.
    #[inline]
    #[track_caller]
    pub(crate) fn change<T>(
        &self,
        verb: &str,
        f: impl FnOnce(&mut R, &mut Queue<R::Ask>) -> SimResult<T>,
    ) -> SimResult<T> {
        if engine::call(|kernel| kernel.owns(self.sim).map(|()| kernel.observed()))? {
            self.note(verb);
        }
        self.update(f)
    }

    /// The same for a change that may turn out not to be possible: the trace shows it only if `f` returns true.
    #[inline]
    #[track_caller]
    pub(crate) fn attempt(
        &self,
        verb: &str,
        f: impl FnOnce(&mut R, &mut Queue<R::Ask>) -> SimResult<bool>,
    ) -> SimResult<bool> {
        let observed = engine::call(|kernel| kernel.owns(self.sim).map(|()| kernel.observed()))?;
        self.try_update(verb, observed, f)
    }

    #[inline]
    #[track_caller]
    fn try_update(
        &self,
        verb: &str,
        observed: bool,
        f: impl FnOnce(&mut R, &mut Queue<R::Ask>) -> SimResult<bool>,
    ) -> SimResult<bool> {
        self.update(|rule, queue| {
            let done = f(rule, queue)?;
            if done && observed {
                self.note(verb);
            }
            Ok(done)
        })
    }

    /// A [`change`](Self::change) for destructors and timers: it checks nothing and notes nothing.
    #[inline]
    #[track_caller]
    pub(crate) fn update<T>(&self, f: impl FnOnce(&mut R, &mut Queue<R::Ask>) -> T) -> T {
        self.edit(|rule, queue| self.apply(rule, queue, f))
    }

    #[inline(always)]
    #[track_caller]
    pub(super) fn edit<T>(&self, f: impl FnOnce(&mut R, &mut Queue<R::Ask>) -> T) -> T {
        let mut errand = None;
        let result = self.state.with(|(rule, queue)| {
            let result = f(rule, queue);
            errand = rule.errand();
            result
        });
        if let Some(errand) = errand {
            run(errand);
        }
        result
    }

    /// An [`attempt`](Self::attempt) for a guard's destructor, which may run anywhere. Away from the simulation nobody
    /// can be woken, so that is left for it to do.
    #[inline]
    pub(crate) fn give_back(self: &Arc<Self>, verb: &str, f: impl FnOnce(&mut R) -> bool) -> bool {
        let observed = engine::peek(|kernel| (kernel.id == self.sim).then(|| kernel.observed())).flatten();
        let done = self.try_update(verb, observed == Some(true), |rule, _| Ok(f(rule)));
        if observed.is_none() {
            self.update_at_home(|_, _| ());
        }
        matches!(done, Ok(true))
    }

    /// An [`update`](Self::update) inside the station's own simulation: now if that is current, and else as an event.
    #[cold]
    pub(crate) fn update_at_home(self: &Arc<Self>, change: fn(&mut R, &mut Queue<R::Ask>)) {
        if engine::peek(|kernel| kernel.id) == Some(self.sim) {
            self.update(change);
        } else {
            self.home.post(Arc::new(LateUpdate { station: self.clone(), change }));
        }
    }

    #[inline]
    fn apply<T>(&self, rule: &mut R, queue: &mut Queue<R::Ask>, f: impl FnOnce(&mut R, &mut Queue<R::Ask>) -> T) -> T {
        rule.prepare();
        let result = f(rule, queue);
        rule.serve(queue);
        self.settle(rule, queue);
        result
    }

    #[inline]
    pub(super) fn settle(&self, rule: &mut R, queue: &Queue<R::Ask>) {
        rule.settle(queue, |figure, value| {
            engine::peek(|kernel| {
                if kernel.observed()
                    && kernel.id == self.sim
                    && let Some(owner) = self.alias.lock().clone()
                {
                    kernel.note(Note::Level { owner: &owner, figure, value });
                }
            });
        });
    }

    /// Tells the observers that whoever has control does `verb` to this.
    #[cold]
    pub(crate) fn note(&self, verb: &str) {
        engine::peek(|kernel| kernel.note(Note::Acts { verb, object: &self.alias() }));
    }

    #[cold]
    #[inline(never)]
    pub(super) fn note_request(&self, kernel: &mut Kernel, queued: bool) {
        let object = &self.alias();
        kernel.note(if queued { Note::Waits(object) } else { Note::Acts { verb: "need not wait for", object } });
    }

    /// The keys of a process that is in the line, or has been granted and not yet run. [`all_of`](super::all_of) can
    /// put it there several times.
    pub(crate) fn keys_of(&self, process: ProcessId) -> Vec<Key> {
        engine::peek(|kernel| kernel.tickets_at(process, self.index).map(Key).collect()).unwrap_or_default()
    }
}

struct LateUpdate<R: Rule> {
    station: Arc<Station<R>>,
    change: fn(&mut R, &mut Queue<R::Ask>),
}

impl<R: Rule> Action for LateUpdate<R> {
    fn occur(self: Arc<Self>) -> SimResult {
        self.station.update(self.change);
        Ok(())
    }

    fn name(&self) -> String {
        format!("change to {} from outside", self.station.name())
    }
}

/// The caller may be half way into a wait, so this runs as inside `with`.
#[cold]
fn run(errand: Errand) {
    let _pin = engine::Pin::new();
    errand();
}

/// The one way out of a queue.
pub(super) fn take_out<R: Rule>(rule: &mut R, queue: &mut Queue<R::Ask>, key: Key) {
    let stage = queue[key].stage;
    match stage {
        Stage::Gone => return,
        Stage::Queued => queue.unqueue(key, Stage::Gone),
        Stage::Granted | Stage::PassedOver => queue[key].stage = Stage::Gone,
    }
    rule.leave(&mut queue[key], stage == Stage::Granted);
}

impl<R: Rule> Waitable for Station<R> {
    fn kind(&self) -> &'static str {
        R::KIND
    }

    fn withdraw(&self, key: u32) {
        // If the interrupt comes from a filter or a test that this station is running, the waiter leaves when it runs.
        let errand = self.state.try_with(|(rule, queue)| {
            self.apply(rule, queue, |rule, queue| take_out(rule, queue, Key(key)));
            rule.errand()
        });
        errand.flatten().into_iter().for_each(run);
    }

    fn reset(&self) -> bool {
        self.state.with(|(rule, queue)| {
            rule.prepare();
            let again = rule.reset(queue);
            self.settle(rule, queue);
            again
        })
    }

    fn queued(&self) -> Queued {
        self.read(|rule, queue| {
            let waiters = queue.iter(Lane::Take).chain(queue.iter(Lane::Give));
            let waits: Vec<_> = waiters.map(|(_, waiter)| (waiter.wait, waiter.since)).collect();
            let (name, holders) = if waits.is_empty() { Default::default() } else { (self.name(), rule.holders()) };
            let for_room_from = R::FILLS_UP.then(|| queue.len(Lane::Take));
            Queued { name, holders, guards: rule.guards(), waits, for_room_from }
        })
    }

    fn holders(&self) -> Vec<ProcessId> {
        self.read(|rule, _| rule.holders())
    }

    fn may_keep_guards(&self) -> bool {
        self.read(|rule, _| rule.may_keep_guards())
    }
}
