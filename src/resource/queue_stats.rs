//! The statistics that every resource, store, container and condition keeps.

use super::gauges::{Gauge, SHOWN, Timing};
use super::probe_observers::{Figure, ProbeObservers};
use crate::engine;
use crate::kernel::{Clock, Kernel, Measure, Outcome, Phase, SimId, Tie};
use crate::stats::{Level, Observers, Sample, Summary, Target, Timestamp};
use crate::wait::{Deferred, Key, Lane, Queue, Waiter};
use std::sync::Arc;

/// Where a change comes from.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
enum Mode {
    Live,
    /// A guard has been dropped where the simulation is not current. Nobody can be woken or told from there.
    Away,
    /// Everybody is being sent away, which is neither service nor giving up.
    Resetting,
    /// The simulation is being dropped or has gone. The figures show how things stood before.
    Closed,
}

#[derive(Clone, Copy, Debug, Default)]
pub(super) struct Counts {
    /// For each lane.
    pub(super) gave_up: [u64; 2],
    served_elsewhere: [u64; 2],
    pub(super) balked: u64,
    pub(super) evicted: u64,
    pub(super) failures: u64,
}

pub(crate) struct QueueStats {
    pub(super) sim: SimId,
    clock: Clock,
    /// As of the last reading of the clock.
    pub(super) now: Timestamp,
    mode: Mode,
    levels: [Level; Gauge::Holdings as usize + 1],
    samples: [Sample; Timing::Preempted as usize + 1],
    counts: Counts,
    /// For the waits of those who take.
    target: Target,
    /// As of the last change that was not quick, some entity has given up or balked.
    has_setbacks: bool,
    /// For each lane, the requests that are in none of the counts yet: in the line, or granted and not delivered.
    open_requests: [u64; 2],
    /// The part of the contents that is set aside for nobody.
    available: f64,
    /// A bit for each gauge whose value observers have yet to hear.
    changed_gauges: u16,
    /// There is none until the model asks for a probe.
    probe_observers: Option<Box<ProbeObservers>>,
}

impl QueueStats {
    /// Panics if there is no simulation.
    #[track_caller]
    pub(super) fn new() -> QueueStats {
        let (sim, clock) = engine::with(|kernel| (kernel.id, kernel.clock().clone()));
        let now = Timestamp::of(&clock);
        let (levels, samples) = ([Level::new(now, 0.0); _], Default::default());
        let (counts, open_requests) = (Counts::default(), [0; 2]);
        QueueStats {
            sim,
            clock,
            now,
            mode: Mode::Live,
            levels,
            samples,
            counts,
            target: Target::NONE,
            has_setbacks: false,
            open_requests,
            available: 0.0,
            changed_gauges: 0,
            probe_observers: None,
        }
    }

    /// Reads the clock.
    #[inline]
    pub(super) fn read_clock(&mut self) {
        self.now = Timestamp::of(&self.clock);
    }

    /// Begins a change.
    #[inline]
    pub(super) fn begin_change(&mut self) {
        self.read_clock();
        let phase = engine::peek(|kernel| {
            self.has_setbacks = kernel.has_setbacks();
            (kernel.id == self.sim).then_some(kernel.phase)
        });
        self.mode = match phase.flatten() {
            Some(Phase::Normal) => Mode::Live,
            Some(Phase::Resetting) => Mode::Resetting,
            None if engine::is_alive(self.sim) => Mode::Away,
            Some(Phase::Closing) | None => Mode::Closed,
        };
    }

    /// Begins a quick change, unless the model has asked for a probe, whose observers would have to be told.
    #[inline(always)]
    pub(super) fn begin_quick_change(&mut self, kernel: &Kernel) -> bool {
        (self.now, self.mode) = (Timestamp { time: kernel.now(), round: self.clock.round() }, Mode::Live);
        self.probe_observers.is_none()
    }

    /// [`set`](Self::set) in a quick change.
    #[inline(always)]
    pub(super) fn set_quickly(&mut self, gauge: Gauge, count: usize) {
        // A signed number converts in one instruction.
        self.levels[gauge as usize].set(self.now, count as i64 as f64);
        if gauge == Gauge::Contents {
            self.available = count as i64 as f64;
        }
    }

    /// [`add`](Self::add) in a quick change.
    #[inline(always)]
    pub(super) fn add_quickly(&mut self, timing: Timing, duration: f64) {
        self.samples[timing as usize].add(duration);
    }

    /// Holds a wait that is being tallied against the target.
    #[inline(always)]
    pub(super) fn judge(&mut self, waited: f64) {
        self.target.judge(waited, self.now.time);
    }

    /// Whether to keep the figures that only a probe can show: `InLine` and `Holdings`.
    #[inline]
    pub(super) fn has_probes(&self) -> bool {
        self.probe_observers.is_some()
    }

    /// Whether waiters may be served.
    #[inline]
    pub(super) fn is_live(&self) -> bool {
        self.mode == Mode::Live
    }

    #[inline]
    pub(super) fn is_closed(&self) -> bool {
        self.mode == Mode::Closed
    }

    #[inline]
    fn is_counting(&self) -> bool {
        matches!(self.mode, Mode::Live | Mode::Away)
    }

    #[inline]
    pub(super) fn value(&self, gauge: Gauge) -> f64 {
        self.levels[gauge as usize].value()
    }

    /// Lends a level to its probe, which may restart or pause it. Its value is the thing's own state, and stays.
    pub(super) fn lend_level(&mut self, gauge: Gauge, visit: &mut dyn FnMut(&mut Level)) {
        let (level, now) = (&mut self.levels[gauge as usize], self.now);
        let before = *level;
        visit(level);
        if level.value() != before.value() {
            level.set(now, before.value());
        }
        // Utilisation is one level's share of another, so the two must cover the same time.
        let (after, whole) = match gauge {
            Gauge::InUse => (*level, &mut self.levels[Gauge::OnDuty as usize]),
            Gauge::Contents => (*level, &mut self.levels[Gauge::Capacity as usize]),
            _ => return,
        };
        if after.started() != before.started() && after.started() == now {
            whole.restart(now);
        }
        if after.is_collecting() != before.is_collecting() {
            whole.set_collecting(now, after.is_collecting());
        }
    }

    pub(super) fn observers(&mut self, figure: Figure) -> Arc<Observers<f64>> {
        self.probe_observers.get_or_insert_default().observers(figure)
    }

    #[inline]
    fn record_for_probes(&mut self, figure: Figure, value: f64) {
        if let Some(probe_observers) = &mut self.probe_observers {
            probe_observers.record(figure, value);
        }
    }

    /// Telling the probes' observers what they have yet to hear.
    #[inline]
    pub(super) fn deferred(&mut self) -> Option<Deferred> {
        self.probe_observers.as_mut().filter(|_| matches!(self.mode, Mode::Live | Mode::Resetting))?.deferred()
    }

    pub(super) fn sample(&mut self, timing: Timing) -> &mut Sample {
        &mut self.samples[timing as usize]
    }

    /// Gives a gauge its first value, so that the 0 before it is no extreme.
    pub(super) fn start(&mut self, gauge: Gauge, value: f64) {
        self.levels[gauge as usize] = Level::new(self.now, value);
        self.mark_changed(gauge);
    }

    #[inline]
    pub(super) fn set(&mut self, gauge: Gauge, value: f64) {
        if !self.is_closed() {
            self.set_at(self.now, gauge, value);
        }
    }

    #[inline(always)]
    pub(super) fn set_at(&mut self, when: Timestamp, gauge: Gauge, value: f64) {
        if self.value(gauge) != value {
            self.change_level(when, gauge, value);
        }
    }

    #[inline(never)]
    fn change_level(&mut self, when: Timestamp, gauge: Gauge, value: f64) {
        self.levels[gauge as usize].set(when, value);
        self.mark_changed(gauge);
        self.record_for_probes(Figure::Gauge(gauge), value);
    }

    #[inline]
    fn mark_changed(&mut self, gauge: Gauge) {
        self.changed_gauges |= 1 << gauge as u8;
    }

    #[inline]
    pub(super) fn add(&mut self, timing: Timing, duration: f64) {
        if self.is_counting() {
            self.samples[timing as usize].add(duration);
            self.record_for_probes(Figure::Timing(timing), duration);
        }
    }

    /// The caller is turned away.
    pub(super) fn balk(&mut self) {
        self.count(|counts| &mut counts.balked);
        self.tell_entity(Some(Outcome::TurnedAway));
    }

    /// Says how the caller's request has ended: `None` if it was served.
    #[cold]
    fn tell_entity(&self, setback: Option<Outcome>) {
        engine::peek(|kernel| kernel.current().map(|caller| kernel.set_setback(caller, setback)));
    }

    pub(super) fn count(&mut self, pick: impl FnOnce(&mut Counts) -> &mut u64) {
        if self.is_counting() {
            *pick(&mut self.counts) += 1;
        }
    }

    /// [`Queue::grant`], with its tally.
    #[inline]
    pub(super) fn grant<A>(&mut self, queue: &mut Queue<A>, key: Key, tie: Tie) -> bool {
        let granted = queue.grant(key, tie);
        if granted && self.has_probes() {
            self.add(Timing::InLine, queue[key].waited());
        }
        granted
    }

    /// Somebody joins a line.
    #[inline]
    pub(super) fn open_request(&mut self, lane: Lane) {
        self.open_requests[lane as usize] += u64::from(!self.is_closed());
    }

    /// Somebody who joined a line waits no more.
    #[inline]
    pub(super) fn close_request(&mut self, lane: Lane) {
        self.open_requests[lane as usize] -= u64::from(!self.is_closed());
    }

    /// Somebody who joined a line has got what they asked for.
    #[inline]
    pub(super) fn served(&mut self, lane: Lane, waited: f64) {
        self.close_request(lane);
        self.add(if lane == Lane::Take { Timing::Wait } else { Timing::PutWait }, waited);
        if lane == Lane::Take && self.is_counting() {
            self.judge(waited);
            if self.has_setbacks {
                self.tell_entity(None);
            }
        }
    }

    /// Somebody has got what they asked for without joining the line.
    pub(super) fn served_at_once(&mut self, lane: Lane) {
        if lane == Lane::Take && self.has_probes() {
            self.add(Timing::InLine, 0.0);
        }
        self.add(if lane == Lane::Take { Timing::Wait } else { Timing::PutWait }, 0.0);
        if lane == Lane::Take && self.has_setbacks {
            self.tell_entity(None);
        }
    }

    /// Somebody leaves with nothing from here.
    pub(super) fn record_departure<A>(&mut self, lane: Lane, waiter: &Waiter<A>, granted: bool) {
        if waiter.dismissed {
            return;
        }
        self.close_request(lane);
        let waited = self.now.time - waiter.since;
        if waiter.is_served_elsewhere() {
            self.count(|counts| &mut counts.served_elsewhere[lane as usize]);
        } else {
            self.count(|counts| &mut counts.gave_up[lane as usize]);
            if lane == Lane::Take {
                self.add(Timing::GaveUpAfter, waited);
                engine::peek(|kernel| kernel.set_setback(waiter.process(), Some(Outcome::GaveUp)));
            }
        }
        if !granted && self.has_probes() {
            self.add(Timing::InLine, waited);
        }
    }

    /// Records what a store or a container has: for anybody, and `set_aside` for those who wait for several things.
    #[inline]
    pub(super) fn set_contents(&mut self, available: f64, set_aside: f64) {
        if !self.is_closed() {
            self.available = available;
            self.set(Gauge::Contents, available + set_aside);
        }
    }

    pub(super) fn available(&self) -> f64 {
        self.available
    }

    /// Observers have heard of a gauge's present value in another way.
    pub(super) fn mark_told(&mut self, gauge: Gauge) {
        self.changed_gauges &= !(1 << gauge as u8);
    }

    /// Forgets a gauge's values before `when`, the time of its last change.
    pub(super) fn restart_gauge(&mut self, when: Timestamp, gauge: Gauge) {
        self.levels[gauge as usize].restart(when);
    }

    /// Ends a change: records the lengths of the lines, and shows the levels that have moved.
    #[inline]
    pub(super) fn finish_change<A>(&mut self, queue: &Queue<A>, show: impl FnMut(Measure, f64)) {
        self.finish_change_with(queue.len(Lane::Take), queue.len(Lane::Put), show);
    }

    #[inline]
    pub(super) fn finish_change_with(&mut self, takers: usize, putters: usize, mut show: impl FnMut(Measure, f64)) {
        self.set(Gauge::Queue, takers as i64 as f64);
        self.set(Gauge::PutQueue, putters as i64 as f64);
        let mut changed_gauges = std::mem::take(&mut self.changed_gauges) & ((1 << SHOWN.len()) - 1);
        while changed_gauges != 0 {
            let gauge = changed_gauges.trailing_zeros() as usize;
            show(SHOWN[gauge], self.levels[gauge].value());
            changed_gauges &= changed_gauges - 1;
        }
    }

    /// Forgets what was observed, and keeps the present levels.
    pub(super) fn restart(&mut self) {
        self.levels.iter_mut().for_each(|level| level.restart(self.now));
        self.samples.iter_mut().for_each(Sample::restart);
        self.counts = Counts::default();
        self.target = self.target.restarted();
    }

    /// Of those who came to take: how many were served, and how many have left in all, but for those served elsewhere.
    fn served_and_left(&self) -> (u64, u64) {
        let served = self.samples[Timing::Wait as usize].count();
        (served, served + self.counts.gave_up[Lane::Take as usize] + self.counts.balked)
    }

    pub(super) fn aim_at(&mut self, limit: f64) {
        let (served, left) = self.served_and_left();
        self.target = Target::new(limit, served, left);
    }

    /// Adds the number who balked, and the shares who gave up and who balked.
    pub(super) fn list_losses(&self, summary: Summary) -> Summary {
        let (Counts { gave_up, balked, .. }, (_, left)) = (self.counts, self.served_and_left());
        summary.count(Measure::Balked, balked).share(Measure::ShareGaveUp, gave_up[Lane::Take as usize], left).share(
            Measure::ShareBalked,
            balked,
            left,
        )
    }

    /// Adds the share within the target, if there is one.
    pub(super) fn list_target(&self, summary: Summary) -> Summary {
        let (served, left) = self.served_and_left();
        self.target.list(summary, served, left)
    }

    pub(super) fn set_collecting(&mut self, on: bool) {
        self.levels.iter_mut().for_each(|level| level.set_collecting(self.now, on));
        self.samples.iter_mut().for_each(|sample| sample.set_collecting(on));
    }

    pub(super) fn mean(&self, gauge: Gauge) -> Option<f64> {
        self.levels[gauge as usize].until(self.now).mean()
    }

    pub(super) fn area(&self, gauge: Gauge) -> f64 {
        self.levels[gauge as usize].until(self.now).sum()
    }

    /// The share that one gauge was of another, over time.
    pub(super) fn share(&self, part: Gauge, whole: Gauge) -> Option<f64> {
        (self.area(whole) > 0.0).then(|| (self.area(part) / self.area(whole)).min(1.0))
    }

    pub(super) fn counts(&self) -> Counts {
        self.counts
    }

    pub(super) fn list_gauges(&self, summary: Summary, gauges: &[Gauge]) -> Summary {
        gauges.iter().fold(summary, |summary, &gauge| {
            summary.level(SHOWN[gauge as usize], &self.levels[gauge as usize], self.now)
        })
    }

    pub(super) fn list_timing(&self, summary: Summary, measure: Measure, timing: Timing) -> Summary {
        summary.tally(measure, &self.samples[timing as usize])
    }

    /// The figures of a store or a container.
    pub(super) fn list_stock(&self, kind: &'static str, bounded: bool) -> Summary {
        if !bounded {
            return self.list_lane(self.list_gauges(Summary::new(kind), &[Gauge::Contents]), Lane::Take);
        }
        let summary = Summary::new(kind).average(Measure::Utilisation, self.share(Gauge::Contents, Gauge::Capacity));
        let summary = self.list_gauges(summary, &[Gauge::Capacity, Gauge::Contents]);
        self.list_lane(self.list_lane(summary, Lane::Take), Lane::Put)
    }

    /// Adds the length of a line, its waiting time, and what became of those who joined it.
    pub(super) fn list_lane(&self, summary: Summary, lane: Lane) -> Summary {
        use Measure::*;
        let (gauge, timing, [wait, served, served_elsewhere, gave_up, still_waiting]) = match lane {
            Lane::Take => (Gauge::Queue, Timing::Wait, [Wait, Served, ServedElsewhere, GaveUp, StillWaiting]),
            Lane::Put => {
                (Gauge::PutQueue, Timing::PutWait, [PutWait, PutServed, PutServedElsewhere, PutGaveUp, PutStillWaiting])
            }
        };
        let mut summary = self.list_timing(self.list_gauges(summary, &[gauge]), wait, timing);
        if lane == Lane::Take {
            summary = self.list_timing(summary, GaveUpAfter, Timing::GaveUpAfter);
        }
        summary
            .count(served, self.samples[timing as usize].count())
            .count(served_elsewhere, self.counts.served_elsewhere[lane as usize])
            .count(gave_up, self.counts.gave_up[lane as usize])
            .count(still_waiting, self.open_requests[lane as usize])
    }
}
