//! Each simulation's list of the things that keep statistics.

use std::collections::{BTreeMap, HashMap, HashSet};
use std::sync::atomic::{AtomicBool, Ordering::Relaxed};
use std::sync::{Arc, OnceLock, Weak};

use parking_lot::Mutex;

use super::{Instant, Statistics, Summary};
use crate::SimResult;
use crate::engine::{misuse, peek};
use crate::error::one_line;
use crate::kernel::{Clock, Note, SimId};
use crate::simulation::{clock, extension};

/// Something that keeps statistics. It calls [`enrol`] when it is made, and [`set_name`] when it is named.
///
/// The registry calls these methods with no lock held and the kernel not borrowed.
pub(crate) trait Collector: Send + Sync + 'static {
    fn membership(&self) -> &Membership;

    /// Forgets what was observed, and keeps present levels.
    fn restart(&self, now: Instant);

    /// The figures so far. The caller adds the name.
    fn summary(&self, now: Instant) -> Summary;

    /// The figures so far, under the collector's name.
    fn report(&self) -> Summary {
        self.summary(self.membership().now()).named(self.membership().name())
    }
}

/// A collector's name and its tie to a simulation, which it gets when it first meets one.
#[derive(Debug, Default)]
pub(crate) struct Membership {
    name: Mutex<Option<String>>,
    home: OnceLock<Home>,
    /// It has a name, and its simulation has observers.
    watched: AtomicBool,
    /// The name that observers know it by, which no other collector has.
    alias: Mutex<String>,
}

#[derive(Clone, Debug)]
struct Home {
    simulation: SimId,
    clock: Clock,
    /// Weak, because the registry owns its named members.
    registry: Weak<Mutex<Registry>>,
    serial: u64,
}

impl Membership {
    pub(crate) fn name(&self) -> Option<String> {
        self.name.lock().clone()
    }

    /// The time in the collector's simulation, from any thread; 0 while it has none.
    #[inline]
    pub(crate) fn now(&self) -> Instant {
        self.home.get().map_or_else(Instant::default, |home| Instant::of(&home.clock))
    }

    /// The time for a change of level. Under another simulation's clock it would seem to stand still, so that is refused.
    #[inline]
    #[track_caller]
    pub(crate) fn time_of_change(&self, kind: &str) -> SimResult<Instant> {
        if let Some(home) = self.home.get()
            && peek(|kernel| kernel.id).is_some_and(|current| current != home.simulation)
        {
            return Err(misuse(format!("{} belongs to another simulation", self.describe(kind))));
        }
        Ok(self.now())
    }

    /// Tells traces and reports the new value of a level, named as in the summary. The kernel must not be borrowed.
    #[inline]
    pub(crate) fn show_level(&self, figure: &str, value: f64) {
        if self.is_watched() {
            self.show(Some(figure), value);
        }
    }

    /// The same for an observation.
    #[inline]
    pub(super) fn show_observation(&self, value: f64) {
        if self.is_watched() {
            self.show(None, value);
        }
    }

    pub(crate) fn alias(&self) -> Option<String> {
        self.is_watched().then(|| self.alias.lock().clone())
    }

    #[inline]
    pub(crate) fn is_watched(&self) -> bool {
        self.watched.load(Relaxed)
    }

    #[cold]
    fn show(&self, figure: Option<&str>, value: f64) {
        let owner = &*self.alias.lock();
        let note = figure.map_or(Note::Observes { owner, value }, |figure| Note::Level { owner, figure, value });
        peek(|kernel| self.is_in(kernel.id).then(|| kernel.note(note)));
    }

    fn is_in(&self, simulation: SimId) -> bool {
        self.home.get().is_some_and(|home| home.simulation == simulation)
    }

    /// Names the collector in a message: `tally "wait"`, or `a tally`.
    pub(crate) fn describe(&self, kind: &str) -> String {
        let article = if kind.starts_with(['a', 'e', 'i', 'o', 'u']) { "an" } else { "a" };
        self.name().map_or_else(|| format!("{article} {kind}"), |name| format!("{kind} \"{}\"", one_line(&name)))
    }

    /// Refuses NaN and the infinities, which would spoil every figure for good.
    #[inline]
    #[track_caller]
    pub(super) fn check_value(&self, kind: &str, value: f64) -> SimResult {
        if value.is_finite() {
            return Ok(());
        }
        Err(misuse(format!("{} was given {value}, which is not a finite number", self.describe(kind))))
    }
}

#[derive(Default)]
struct Registry {
    last_serial: u64,
    members: Vec<Weak<dyn Collector>>,
    /// The length at which the dead are next swept out of `members`.
    sweep_at: usize,
    named: BTreeMap<u64, Arc<dyn Collector>>,
    /// How many collectors observers have met under each name.
    bearers: HashMap<String, u64>,
}

fn registry() -> SimResult<Arc<Mutex<Registry>>> {
    extension(|registry: &mut Arc<Mutex<Registry>>| registry.clone())
}

/// Ties a collector to the current simulation, unless it has one already or there is none.
#[inline]
pub(crate) fn enrol<C: Collector>(collector: &Arc<C>) {
    if collector.membership().home.get().is_none() {
        join(collector);
    }
}

#[cold]
fn join<C: Collector>(collector: &Arc<C>) {
    if let Some((simulation, clock)) = peek(|kernel| (kernel.id, kernel.clock().clone()))
        && let Ok(registry) = registry()
    {
        settle(collector, Home { simulation, clock, registry: Arc::downgrade(&registry), serial: 0 });
    }
}

/// Ties a collector to the simulation of `other`, which may have gone.
pub(super) fn enrol_beside<C: Collector>(collector: &Arc<C>, other: &Membership) {
    if let Some(home) = other.home.get() {
        settle(collector, home.clone());
    }
}

/// Gives a collector `home`, with a serial of its own.
fn settle<C: Collector>(collector: &Arc<C>, home: Home) {
    let shared = home.registry.upgrade().unwrap_or_default();
    let mut locked = shared.lock();
    locked.last_serial += 1;
    let serial = locked.last_serial;
    let membership = collector.membership();
    if membership.home.set(Home { serial, ..home }).is_err() {
        return;
    }
    if locked.members.len() >= locked.sweep_at {
        locked.members.retain(|member| member.strong_count() > 0);
        locked.sweep_at = 2 * locked.members.len() + 64;
    }
    locked.members.push(Arc::<C>::downgrade(collector));
    if membership.name.lock().is_some() {
        locked.named.insert(serial, collector.clone());
        drop(locked);
        introduce(&**collector, &shared);
    }
}

/// Makes a named collector known to its simulation's observers, if there are any, with its present levels.
fn introduce(collector: &dyn Collector, registry: &Mutex<Registry>) {
    let membership = collector.membership();
    let observed = peek(|kernel| kernel.observed() && membership.is_in(kernel.id)) == Some(true);
    let Some(name) = observed.then(|| membership.name()).flatten() else { return };
    let number = *registry.lock().bearers.entry(name.clone()).and_modify(|number| *number += 1).or_insert(1);
    *membership.alias.lock() = if number == 1 { name } else { format!("{name} #{number}") };
    membership.watched.store(true, Relaxed);
    for (figure, value) in collector.report().figures() {
        if let Some((measure, value)) = figure.strip_suffix("now").zip(value) {
            membership.show_level(measure.trim_end_matches('.'), value);
        }
    }
}

/// Names a collector, which puts it in [`statistics`] for as long as its simulation lasts.
pub(crate) fn set_name<C: Collector>(collector: &Arc<C>, name: String) {
    enrol(collector);
    *collector.membership().name.lock() = Some(name);
    if let Some(home) = collector.membership().home.get()
        && let Some(registry) = home.registry.upgrade()
    {
        registry.lock().named.insert(home.serial, collector.clone());
        introduce(&**collector, &registry);
    }
}

/// Ends the warm-up: every statistic of the current simulation, named or not, forgets what it has observed.
///
/// The model itself is untouched. Averages over time go on from their present level, and whoever is waiting keeps
/// their place and their time of arrival.
///
/// ```
/// use baton_sim::prelude::*;
///
/// let sim = Simulation::new();
/// let level = Accumulate::new();
/// level.update(4.0);
/// sim.run_until(100.0)?;
/// end_warm_up()?;
/// sim.run_until(110.0)?;
/// level.update(0.0);
/// sim.run_until(120.0)?;
/// assert_eq!(level.average(), Some(2.0));
/// # SimResult::Ok(())
/// ```
///
/// # Errors
/// If there is no simulation on this thread.
#[track_caller]
pub fn end_warm_up() -> SimResult {
    let now = Instant::of(&clock()?);
    let members = registry()?.lock().members.clone();
    for member in members.iter().filter_map(Weak::upgrade) {
        member.restart(now);
    }
    peek(|kernel| kernel.note(Note::EndsWarmUp));
    Ok(())
}

/// Takes a snapshot of every named statistic of the current simulation. Reading changes nothing.
///
/// ```
/// use baton_sim::prelude::*;
///
/// let _sim = Simulation::new();
/// let wait = Tally::new().named("wait");
/// wait.add(1.0);
/// wait.add(3.0);
/// println!("{}", statistics()?);
/// assert_eq!(statistics()?.get("wait", "mean"), Some(2.0));
/// # SimResult::Ok(())
/// ```
///
/// # Errors
/// If there is no simulation on this thread.
#[track_caller]
pub fn statistics() -> SimResult<Statistics> {
    let time = clock()?.now();
    let named: Vec<_> = registry()?.lock().named.values().cloned().collect();
    let summaries = distinguish(named.iter().map(|member| member.report()).collect());
    Ok(Statistics { time, summaries })
}

/// Numbers the later bearers of a name, avoiding the names that the model itself has given.
fn distinguish(summaries: Vec<Summary>) -> Vec<Summary> {
    let given: HashSet<String> = summaries.iter().map(|summary| summary.name().to_owned()).collect();
    let mut bearers = HashMap::new();
    let rename = |summary: Summary| {
        let number = bearers.entry(summary.name().to_owned()).or_insert(0_u64);
        loop {
            *number += 1;
            if *number == 1 {
                return summary;
            }
            let name = format!("{} #{number}", summary.name());
            if !given.contains(&name) {
                return summary.named(Some(name));
            }
        }
    };
    summaries.into_iter().map(rename).collect()
}

#[cfg(test)]
mod tests {
    use crate::Simulation;
    use crate::stats::Tally;

    #[test]
    fn unnamed_statistics_do_not_pile_up() {
        let _sim = Simulation::new();
        for _ in 0..100_000 {
            Tally::new().add(1.0);
        }
        assert!(super::registry().unwrap().lock().members.capacity() <= 128);
    }
}
