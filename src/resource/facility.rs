//! What the handles of resources, stores, containers and conditions have in common.

use super::probe_observers::Figure;
use super::queue_stats::QueueStats;
use super::{Gauge, Timing};
use crate::error::SimResult;
use crate::kernel::{Call, ProcessId};
use crate::stats::{Accumulate, Collector, Membership, Summary, Tally, Timestamp, register, set_name};
use crate::wait::{Lane, Rule, Station};
use std::sync::Arc;

/// A rule that keeps statistics.
pub(crate) trait HasStats: Rule {
    /// The statistics, brought up to the present time.
    fn stats(&mut self) -> &mut QueueStats;

    /// The figures, once the statistics are up to date.
    fn summary(&self) -> Summary;

    /// Observers know it by a new name.
    fn renamed(&mut self) {}

    /// The size of a request, for a [`Record`].
    fn units(_ask: &Self::Request) -> u64 {
        1
    }
}

/// One request in a line or in service: SSJ's `UserRecord`.
#[derive(Clone, Copy, Debug, PartialEq)]
pub(crate) struct Record {
    pub(crate) process: ProcessId,
    pub(crate) units: u64,
    pub(crate) requested: f64,
}

/// A station that is on its simulation's list of statistics.
pub(crate) struct Facility<R: Rule> {
    pub(super) station: Arc<Station<R>>,
    membership: Membership,
}

impl<R: HasStats> Facility<R> {
    #[track_caller]
    pub(super) fn new(rule: R) -> Arc<Facility<R>> {
        let station = Station::new(rule);
        let facility = Arc::new(Facility { membership: Membership::of_station(station.label.id(), R::KIND), station });
        register(&facility);
        facility
    }

    pub(crate) fn name(&self) -> String {
        self.station.name()
    }

    pub(super) fn set_name(self: &Arc<Self>, name: String) {
        self.station.label.set_name(name.clone());
        // Naming tells observers the present levels, so changes that they have yet to hear of are cleared first.
        self.station.update(|_, _| ());
        set_name(self, name);
    }

    #[track_caller]
    pub(super) fn stats<T>(&self, f: impl FnOnce(&mut QueueStats) -> T) -> T {
        self.station.configure(|rule| f(rule.stats()))
    }

    /// Unlike the rule's own state, this stays as it was when the simulation is dropped.
    #[track_caller]
    pub(super) fn value(&self, gauge: Gauge) -> f64 {
        self.stats(|stats| stats.value(gauge))
    }

    /// A live view of a level.
    pub(crate) fn gauge(self: &Arc<Self>, gauge: Gauge) -> Accumulate {
        let observers = self.stats(|stats| stats.observers(Figure::Gauge(gauge)));
        Accumulate::view(self, observers, move |facility, visit| facility.stats(|stats| stats.lend_level(gauge, visit)))
    }

    /// A live view of a tally.
    pub(crate) fn timing(self: &Arc<Self>, timing: Timing) -> Tally {
        let observers = self.stats(|stats| stats.observers(Figure::Timing(timing)));
        Tally::view(self, observers, move |facility, visit| facility.stats(|stats| visit(stats.sample(timing))))
    }

    /// Restarts every probe from its present level: SSJ's `initStat`.
    pub(crate) fn restart_statistics(&self) {
        self.stats(QueueStats::restart);
    }

    /// Pauses or resumes every probe.
    pub(crate) fn set_collecting(&self, on: bool) {
        self.stats(|stats| stats.set_collecting(on));
    }

    /// Those who wait to take, from the front.
    pub(crate) fn wait_list(&self) -> Vec<Record> {
        self.station.read(|_, queue| {
            // Where nobody puts, the second lane has the parts of joint requests.
            let joint = queue.iter(Lane::Put).filter(|_| !R::FILLS_UP);
            let waiters = queue.iter(Lane::Take).chain(joint).map(|(_, waiter)| waiter);
            waiters
                .map(|it| Record { process: it.process(), units: R::units(&it.request), requested: it.since })
                .collect()
        })
    }

    /// SSJ's `init`: empties the line and leaves its processes suspended, lets `clear` do the rest, and restarts the
    /// probes.
    #[track_caller]
    pub(super) fn init(&self, clear: impl FnOnce(&mut R)) -> SimResult {
        self.station.call(|rule, queue| {
            self.station.label.emit_call(Call::Init);
            while let Some(first) = queue.first(Lane::Take) {
                queue.dismiss(first);
                rule.stats().close_request(Lane::Take);
            }
            clear(rule);
            Ok(())
        })?;
        self.restart_statistics();
        Ok(())
    }
}

impl<R: HasStats> Collector for Facility<R> {
    fn membership(&self) -> &Membership {
        &self.membership
    }

    fn alias_changed(&self) {
        self.station.label.set_alias(self.membership.alias());
        self.station.update(|rule, _| rule.renamed());
    }

    fn restart(&self, _now: Timestamp) {
        self.restart_statistics();
    }

    fn summary(&self, _now: Timestamp) -> Summary {
        self.station.configure(|rule| {
            rule.stats();
            let summary = rule.summary();
            rule.stats().list_target(summary)
        })
    }

    fn aim_at(&self, limit: f64) {
        self.stats(|stats| stats.aim_at(limit));
    }
}

/// The methods of every handle, for a tuple struct whose first field is its `Arc<Facility>`.
macro_rules! facility_methods {
    () => {
        /// Gives it a name for errors and traces, under which [`statistics`](crate::stats::statistics) lists it.
        #[must_use]
        pub fn named(self, name: impl Into<String>) -> Self {
            self.0.set_name(name.into());
            self
        }

        /// Has `add` [add](crate::stats::Summary::add) figures to each of its summaries, which it can also read. It must
        /// not own a handle to this very thing, which would then never be freed.
        #[must_use]
        pub fn with_figures(self, add: impl Fn(&mut $crate::stats::Summary) + Send + Sync + 'static) -> Self {
            $crate::stats::Collector::membership(&*self.0).add_figures(std::sync::Arc::new(add));
            self
        }

        /// Adds the figure `within_target`: the share that is served after a wait of at most `limit`, of all who are served,
        /// give up or balk from now on.
        ///
        /// # Panics
        /// If `limit` is negative or not finite.
        #[must_use]
        #[track_caller]
        pub fn with_target(self, limit: f64) -> Self {
            $crate::stats::set_target(&*self.0, limit);
            self
        }

        /// Its name.
        pub fn name(&self) -> String {
            self.0.name()
        }

        /// The length of the queue of those who wait to get something. Like every figure, it can still be read when
        /// the simulation has gone.
        pub fn number_waiting(&self) -> usize {
            self.0.value($crate::resource::Gauge::Queue) as usize
        }

        /// The processes in the queue, from the front.
        pub fn waiters(&self) -> Vec<$crate::kernel::ProcessId> {
            self.0.wait_list().iter().map(|record| record.process).collect()
        }

        /// The length of the queue over time. The handle stays up to date.
        pub fn queue_length(&self) -> $crate::stats::Accumulate {
            self.0.gauge($crate::resource::Gauge::Queue)
        }

        /// The waits of those who were served, with a 0 for each who need not wait. The handle stays up to date.
        pub fn waiting_time(&self) -> $crate::stats::Tally {
            self.0.timing($crate::resource::Timing::Wait)
        }

        /// All of its figures up to now. Reading them changes nothing.
        pub fn summary(&self) -> $crate::stats::Summary {
            $crate::stats::Collector::report(&*self.0)
        }
    };
}

pub(super) use facility_methods;
