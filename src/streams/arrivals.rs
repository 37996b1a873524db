//! Arrivals: with random gaps, by a table of rates, or replayed from a record.

use std::{fmt, sync::Arc};

use parking_lot::Mutex;

use super::check::ParameterCheck;
use super::data::sorted_values;
use super::handle::name_or_kind;
use super::stream_set::{Key, Owner, Rewind, StreamSet};
use super::{RandomSource, RandomStream};
use crate::engine::{block, call, may_block};
use crate::error::SimResult;
use crate::kernel::{Clock, ProcessId, Tie, When};
use crate::process::{hold, spawn};

const CHECK: ParameterCheck = ParameterCheck("ArrivalStream");
/// A process that is told this often at one instant that the arrivals are over is not listening, and would spin for ever.
const MOST_REFUSALS: u32 = 100_000;

/// Arrivals that have random gaps, follow a rate that changes over time, or replay given times.
///
/// [`each`](Self::each) starts a process at each of them:
///
/// ```
/// use baton_sim::prelude::*;
///
/// let sim = Simulation::new();
/// let (tills, service) = (Resource::new(2).named("tills"), ExponentialStream::new(0.05)?);
/// // Each day: closed for 9 hours, 3 hours at 20 an hour, 5 hours at 8 an hour, closed for 7.
/// let arrivals = ArrivalStream::with_rates([(9.0, 0.0), (3.0, 20.0), (5.0, 8.0), (7.0, 0.0)])?;
/// arrivals.each(move || tills.use_for(service.get_number()));
/// sim.run_until(7.0 * 24.0)?;
/// # Ok::<(), SimError>(())
/// ```
///
/// A process that does something else at each arrival loops with `while arrivals.wait()?`.
///
/// As a [`RandomStream`] it gives the time from now to the next arrival, and infinity when there is none.
#[derive(Clone, Debug)]
pub struct ArrivalStream {
    pattern: Pattern,
    clock: Clock,
    owner: Owner,
    end_reports: Arc<Mutex<EndReports>>,
}

/// Who was last told that the arrivals are over, at what time, and how often in a row.
#[derive(Debug, Default)]
struct EndReports {
    last: Option<(ProcessId, f64)>,
    count: u32,
}

#[derive(Clone, Debug)]
enum Pattern {
    Rates(Arc<Rates>, RandomSource),
    FixedTimes(Arc<FixedTimes>),
    Gaps(Arc<Gaps<dyn RandomStream + Send + Sync>>),
}

struct Gaps<S: ?Sized> {
    name: Mutex<Option<String>>,
    stream: S,
}

impl<S: ?Sized> fmt::Debug for Gaps<S> {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.debug_struct("Gaps").field("name", &self.name).finish_non_exhaustive()
    }
}

impl ArrivalStream {
    /// Arrivals whose gaps are drawn from a stream; exponential gaps make Poisson arrivals. Each gap counts from the call
    /// that draws it, so the first arrival comes after one gap. An infinite gap ends the arrivals.
    ///
    /// # Errors
    ///
    /// The thread has no simulation. A negative gap is an error of the process that waits for it.
    #[inline]
    #[track_caller]
    pub fn with_gaps(gaps: impl RandomStream + Send + Sync + 'static) -> SimResult<Self> {
        Self::new(Pattern::Gaps(Arc::new(Gaps { name: Mutex::default(), stream: gaps })))
    }

    /// Poisson arrivals by a table of `(duration, rate)` spans, which starts at time 0 and repeats for ever.
    ///
    /// The rate changes exactly at the end of a span, also in the middle of a gap, and may be 0. If all are 0, there are
    /// no arrivals. The last duration may be infinite.
    ///
    /// # Errors
    ///
    /// A duration or a rate is negative or not finite, a table that is to repeat has no length, or the thread has no
    /// simulation.
    #[track_caller]
    pub fn with_rates(spans: impl IntoIterator<Item = (f64, f64)>) -> SimResult<Self> {
        let rates = Rates::new(spans, true)?;
        Self::new(Pattern::Rates(Arc::new(rates), RandomSource::new()?))
    }

    /// As [`with_rates`](Self::with_rates), but arrivals end with the last span.
    ///
    /// # Errors
    ///
    /// Those of `with_rates`.
    #[track_caller]
    pub fn with_rates_once(spans: impl IntoIterator<Item = (f64, f64)>) -> SimResult<Self> {
        let rates = Rates::new(spans, false)?;
        Self::new(Pattern::Rates(Arc::new(rates), RandomSource::new()?))
    }

    /// As [`with_rates`](Self::with_rates), for a table in wall time. Each of `shifts` is a time, the first being 0, from
    /// which the table is so far ahead of the model's time.
    #[cfg(feature = "data")]
    #[track_caller]
    pub(crate) fn with_shifted_rates(spans: Vec<(f64, f64)>, shifts: Vec<(f64, f64)>) -> SimResult<Self> {
        let rates = Rates { shifts, ..Rates::new(spans, true)? };
        Self::new(Pattern::Rates(Arc::new(rates), RandomSource::new()?))
    }

    /// One arrival at each of these times, given in any order. Equal times make a batch.
    ///
    /// None is lost: one that is overdue when asked for comes at once. After a reset the record plays again.
    ///
    /// # Errors
    ///
    /// A time is negative or not finite, or the thread has no simulation.
    #[track_caller]
    pub fn at_times(times: impl IntoIterator<Item = f64>) -> SimResult<Self> {
        let times = sorted_values(CHECK, "time", times)?;
        CHECK.not_negative("a time", times.first().copied().unwrap_or(0.0))?;
        let record = Arc::new(FixedTimes { times, name: Mutex::default(), cursor: Mutex::default() });
        StreamSet::current()?.register(&record);
        Self::new(Pattern::FixedTimes(record))
    }

    #[track_caller]
    fn new(pattern: Pattern) -> SimResult<Self> {
        call(|kernel| {
            Ok(Self { pattern, clock: kernel.clock().clone(), owner: Owner(kernel.id), end_reports: Arc::default() })
        })
    }

    /// Names the stream, which then does not depend on the order in which streams are made.
    /// See [`RandomSource::named`]. A record and [`with_gaps`](Self::with_gaps) draw no numbers of their own, so there
    /// the name changes nothing.
    #[must_use]
    pub fn named(self, name: impl Into<String>) -> Self {
        match self.pattern {
            Pattern::Rates(rates, source) => Self { pattern: Pattern::Rates(rates, source.named(name)), ..self },
            Pattern::FixedTimes(ref record) => {
                *record.name.lock() = Some(name.into());
                self
            }
            Pattern::Gaps(ref gaps) => {
                *gaps.name.lock() = Some(name.into());
                self
            }
        }
    }

    /// The name given by [`named`](Self::named), or else `stream`.
    #[must_use]
    pub fn name(&self) -> String {
        match &self.pattern {
            Pattern::Rates(_, source) => source.name(),
            Pattern::FixedTimes(record) => name_or_kind(record.name.lock().as_deref()),
            Pattern::Gaps(gaps) => name_or_kind(gaps.name.lock().as_deref()),
        }
    }

    /// Starts `body` as a process at each arrival, and returns the process that does so. Terminate that to end the
    /// arrivals.
    ///
    /// All the processes share the one closure, so nothing is cloned for them. What it returns on success, such as the
    /// `Visit` of a `use_for`, is dropped.
    ///
    /// ```
    /// # use baton_sim::prelude::*;
    /// let sim = Simulation::new();
    /// let desk = Resource::new(1);
    /// let waits = desk.waiting_time();
    /// ArrivalStream::at_times([0.0, 1.0, 2.0])?.each(move || desk.use_for(3.0));
    /// sim.run()?;
    /// assert_eq!(waits.sum(), 0.0 + 2.0 + 4.0);
    /// # SimResult::Ok(())
    /// ```
    ///
    /// # Panics
    ///
    /// If there is no simulation on this thread.
    #[track_caller]
    pub fn each<T>(&self, body: impl Fn() -> SimResult<T> + Send + Sync + 'static) -> ProcessId {
        self.start_each(None, body)
    }

    /// As [`each`](Self::each), with names for errors, traces and logs: `caller 1`, `caller 2` and so on.
    ///
    /// # Panics
    ///
    /// If there is no simulation on this thread.
    #[track_caller]
    pub fn each_named<T>(
        &self,
        name: impl Into<String>,
        body: impl Fn() -> SimResult<T> + Send + Sync + 'static,
    ) -> ProcessId {
        self.start_each(Some(name.into()), body)
    }

    #[track_caller]
    fn start_each<T>(
        &self,
        name: Option<String>,
        body: impl Fn() -> SimResult<T> + Send + Sync + 'static,
    ) -> ProcessId {
        let (arrivals, body) = (self.clone(), Arc::new(body));
        spawn(move || {
            let mut count = 0_u64;
            while arrivals.wait()? {
                let body = body.clone();
                let process = spawn(move || body().map(drop));
                if let Some(name) = &name {
                    count += 1;
                    process.named(format!("{name} {count}"));
                }
            }
            Ok(())
        })
    }

    /// Draws the time of the next arrival from now on, or `None` when there are no more.
    pub fn next_time(&self) -> Option<f64> {
        let time = self.take()?;
        // A negative gap is left for the caller's `hold` or `schedule` to refuse.
        Some(if let Pattern::Gaps(_) = self.pattern { time } else { time.max(self.clock.now()) })
    }

    /// The next arrival, which may be overdue.
    fn take(&self) -> Option<f64> {
        self.owner.check();
        match &self.pattern {
            #[cfg(feature = "data")]
            Pattern::Rates(rates, source) if !rates.shifts.is_empty() => rates.shifted_time(source, self.clock.now()),
            Pattern::Rates(rates, source) => rates.time_to_expect(source.exponential(), self.clock.now()),
            Pattern::FixedTimes(record) => record.take(self.clock.round()),
            Pattern::Gaps(gaps) => {
                Some(self.clock.now() + gaps.stream.get_number()).filter(|&time| time != f64::INFINITY)
            }
        }
    }

    /// Suspends the caller until the next arrival, at exactly its time. Returns false, at once, when there are no more.
    ///
    /// # Errors
    ///
    /// Those of [`hold`](crate::hold), and `Misuse` for a loop that ignores the answer: one that gets false 100,000 times
    /// at one instant. A wait that is interrupted or timed out uses up no recorded arrival.
    #[track_caller]
    pub fn wait(&self) -> SimResult<bool> {
        call(|kernel| kernel.owns(self.owner.0))?;
        may_block()?;
        if let Pattern::Gaps(gaps) = &self.pattern {
            let gap = gaps.stream.get_number();
            return if gap == f64::INFINITY { self.note_refusal().map(|()| false) } else { hold(gap).map(|()| true) };
        }
        let Some(time) = self.take() else { return self.note_refusal().map(|()| false) };
        let (round, due) = (self.clock.round(), time.max(self.clock.now()));
        let waited = block(|kernel| kernel.sleep(When::At(due, Tie::Last)));
        if let (Err(_), Pattern::FixedTimes(record)) = (&waited, &self.pattern) {
            record.put_back(time, round);
        }
        waited.map(|()| true)
    }

    #[track_caller]
    fn note_refusal(&self) -> SimResult {
        let this = call(|kernel| Ok(kernel.actor().map(|process| (process, kernel.now()))))?;
        let mut end_reports = self.end_reports.lock();
        let count = if end_reports.last == this { end_reports.count.saturating_add(1) } else { 1 };
        *end_reports = EndReports { last: this, count };
        CHECK
            .that(count < MOST_REFUSALS, format_args!("there are no more arrivals: loop with `while arrivals.wait()?`"))
    }
}

impl RandomStream for ArrivalStream {
    fn get_number(&self) -> f64 {
        self.next_time().map_or(f64::INFINITY, |time| time - self.clock.now())
    }
}

#[derive(Debug, Default)]
struct Rates {
    /// Only those in which an arrival can come.
    spans: Vec<Span>,
    period: f64,
    /// The expected number of arrivals in a period.
    total: f64,
    repeats: bool,
    /// The rate from the end of `period` on, if the table does not repeat.
    last_rate: f64,
    #[cfg(feature = "data")]
    shifts: Vec<(f64, f64)>,
}

#[derive(Debug)]
struct Span {
    start: f64,
    end: f64,
    rate: f64,
    /// The expected number of arrivals from the start of the period to the start of this span.
    earlier: f64,
}

impl Rates {
    #[track_caller]
    fn new(table: impl IntoIterator<Item = (f64, f64)>, repeats: bool) -> SimResult<Self> {
        let mut rates = Self { repeats, ..Self::default() };
        let mut table = table.into_iter().peekable();
        while let Some((duration, rate)) = table.next() {
            CHECK.not_negative("a rate", rate)?;
            if duration == f64::INFINITY && table.peek().is_none() {
                (rates.repeats, rates.last_rate) = (false, rate);
                break;
            }
            CHECK.not_negative("a duration", duration)?;
            let (start, end) = (rates.period, rates.period + duration);
            if (end - start) * rate > 0.0 {
                rates.spans.push(Span { start, end, rate, earlier: rates.total });
                rates.total += (end - start) * rate;
            }
            rates.period = end;
        }
        let has_length = rates.period > 0.0 || !rates.repeats;
        CHECK.that(has_length, format_args!("a table that repeats must have a duration above 0"))?;
        CHECK.finite("the sum of the durations", rates.period)?;
        CHECK.finite("the expected number of arrivals", rates.total)?;
        Ok(rates)
    }

    /// The next arrival. Poisson arrivals have no memory, so a draw that passes a change of the clocks starts afresh there.
    #[cfg(feature = "data")]
    fn shifted_time(&self, source: &RandomSource, mut now: f64) -> Option<f64> {
        loop {
            let next = self.shifts.partition_point(|&(from, _)| from <= now).max(1);
            let ahead = self.shifts[next - 1].1;
            let time = self.time_to_expect(source.exponential(), now + ahead)? - ahead;
            match self.shifts.get(next) {
                Some(&(change, _)) if time >= change => now = change,
                _ => return Some(time),
            }
        }
    }

    /// When `more` arrivals are expected since `now`. For an exponential `more` this inverts the cumulative rate,
    /// which, unlike thinning, takes one draw however the rates differ.
    fn time_to_expect(&self, more: f64, now: f64) -> Option<f64> {
        let phase = if self.repeats { now % self.period } else { now };
        let begun = &self.spans[..self.spans.partition_point(|span| span.start <= phase)];
        let so_far = begun.last().map_or(0.0, |span| span.earlier + (phase.min(span.end) - span.start) * span.rate);

        let target = so_far + more;
        if self.spans.is_empty() || (!self.repeats && target >= self.total) {
            // At a rate of 0 this is not finite.
            let time = now.max(self.period) + (target - self.total).max(0.0) / self.last_rate;
            return time.is_finite().then_some(time);
        }
        let rest = target % self.total;
        let periods = ((target - rest) / self.total).round();
        let span = &self.spans[self.spans.partition_point(|span| span.earlier <= rest).max(1) - 1];
        let time = (now - phase) + periods * self.period + (span.start + (rest - span.earlier) / span.rate);
        time.is_finite().then_some(time)
    }
}

#[derive(Debug)]
struct FixedTimes {
    times: Vec<f64>,
    name: Mutex<Option<String>>,
    cursor: Mutex<Cursor>,
}

#[derive(Debug, Default)]
struct Cursor {
    next: usize,
    /// The times of waits that failed, the latest first. Others may have taken later ones meanwhile.
    returned: Vec<f64>,
    /// The number of resets that `next` has seen.
    round: u64,
}

impl FixedTimes {
    fn take(&self, round: u64) -> Option<f64> {
        let mut cursor = self.cursor.lock();
        if cursor.round != round {
            *cursor = Cursor { round, ..Cursor::default() };
        }
        if let Some(time) = cursor.returned.pop() {
            return Some(time);
        }
        let time = *self.times.get(cursor.next)?;
        cursor.next += 1;
        Some(time)
    }

    fn put_back(&self, time: f64, round: u64) {
        let mut cursor = self.cursor.lock();
        // After a reset or a rewind it is still to come anyway.
        if cursor.round == round && self.times[..cursor.next].last().is_some_and(|&last| time <= last) {
            let place = cursor.returned.partition_point(|&other| other > time);
            cursor.returned.insert(place, time);
        }
    }
}

impl Rewind for FixedTimes {
    fn rewind(&self) -> Option<Key> {
        *self.cursor.lock() = Cursor::default();
        None
    }
}
