//! Set-ups and jobs on units that their holder keeps. `keeping.rs` has the resource's side.

use super::holdings::HoldingId;
use super::keeping::Task;
use super::visit::hold_for_work;
use super::{Guard, Preempted, Request, Visit};
use crate::engine;
use crate::error::SimResult;
use crate::kernel::WaitStyle;
use crate::stats::Timestamp;
use crate::wait::await_claims;
use std::sync::Arc;

impl Request<'_> {
    /// Makes the guard *keep* its units through failures, breaks and the ends of shifts, as a part stays on its machine.
    ///
    /// Its holder is never told of an eviction, so it keeps its place in any other queue. [`Guard::work`] pauses instead,
    /// and so does [`use_for`](Self::use_for), which then stays on a unit that has failed and does not move to another.
    ///
    /// Only a more urgent request on a [`preemptive`](super::Resource::preemptive) resource takes the units away. The guard
    /// gets the first that are free back by itself, ahead of the others of its priority.
    #[doc(alias = "blocking")]
    pub fn keeping(mut self) -> Self {
        self.options.keeps = true;
        let station = &self.resource.0.station;
        // This turns the short cuts off, which know nothing of kept units.
        station.configure(|state| {
            state.keeping.get_or_insert_default();
            state.allows_quick_changes = false;
        });
        self
    }
}

impl Guard {
    /// Does a job of `duration`, and keeps the units. The work pauses while they are down or evicted, and goes on where
    /// it stopped, or from its start if the request was [`restarting`](Request::restarting).
    ///
    /// From here on the guard is [`keeping`](Request::keeping), and the caller is its holder. The [`Visit`] is that of this
    /// call: the time worked, the time paused, and the number of pauses.
    ///
    /// ```
    /// # use baton_sim::prelude::*;
    /// let sim = Simulation::new();
    /// let saw = Resource::with_shifts([(4.0, 1), (2.0, 0)])?.without_overtime();
    /// let drill = Resource::with_shifts([(11.0, 0), (9.0, 1)])?;
    /// spawn(move || {
    ///     let mut saw = saw.acquire()?;
    ///     saw.set_up(1.0)?;
    ///     assert_eq!(saw.work(5.0)?.waited(), 2.0); // from 1 to 4, and from 6 to 8
    ///     let _drill = drill.acquire()?; // the saw stops again at 10, and the part stays on it
    ///     Ok(())
    /// });
    /// sim.run()?;
    /// assert_eq!(current_time(), 11.0);
    /// # SimResult::Ok(())
    /// ```
    ///
    /// # Errors
    /// As [`hold`](crate::hold), and `Misuse` if the guard lost its units before it was keeping them. After a timeout or
    /// an interrupt the guard is as it was, and the job is given up.
    #[doc(alias = "process")]
    #[track_caller]
    pub fn work(&mut self, duration: f64) -> SimResult<Visit> {
        perform(&mut [self], Task::Job, duration)
    }

    /// As [`work`](Self::work), but it is no job and no working time for [`Failures`](super::Failures), and the statistics
    /// count it under `setting_up`.
    ///
    /// # Errors
    /// As `work`.
    #[doc(alias = "setup", alias = "changeover")]
    #[track_caller]
    pub fn set_up(&mut self, duration: f64) -> SimResult<Visit> {
        perform(&mut [self], Task::SetUp, duration)
    }

    /// [`work`](Self::work) that also needs `others`, such as an operator. It goes on only while all of them can.
    ///
    /// # Errors
    /// As `work`.
    #[track_caller]
    pub fn work_with<'a>(
        &mut self,
        others: impl IntoIterator<Item = &'a mut Guard>,
        duration: f64,
    ) -> SimResult<Visit> {
        perform(&mut self.and(others), Task::Job, duration)
    }

    /// A [`set_up`](Self::set_up) that also needs `others`. It goes on only while all of them can.
    ///
    /// # Errors
    /// As [`work`](Self::work).
    #[track_caller]
    pub fn set_up_with<'a>(
        &mut self,
        others: impl IntoIterator<Item = &'a mut Guard>,
        duration: f64,
    ) -> SimResult<Visit> {
        perform(&mut self.and(others), Task::SetUp, duration)
    }

    fn and<'a, 'b: 'a>(&'a mut self, others: impl IntoIterator<Item = &'b mut Guard>) -> Vec<&'a mut Guard> {
        let mut guards = vec![self];
        for other in others {
            guards.push(other);
        }
        guards
    }

    /// [`use_for`](Self::use_for) for a guard that keeps its units.
    #[cold]
    #[track_caller]
    pub(super) fn use_kept(mut self, duration: f64) -> SimResult<Visit> {
        let before = self.station.update(|state, _| state.visit_so_far(self.holding));
        let Visit { waited, served, evictions } = self.work(duration)?;
        Ok(Visit { waited: before.waited + waited, served: before.served + served, evictions })
    }

    /// Makes the caller its holder and makes it keep its units. Says whether its work starts over after a pause.
    #[track_caller]
    fn keep(&mut self) -> SimResult<bool> {
        if self.holder != engine::with(|kernel| kernel.current()) {
            self.adopt()?;
        }
        let options = |guard: &Guard| guard.station.read(|state, _| Some(state.holdings.get(guard.holding)?.options));
        if !options(self).is_some_and(|options| options.keeps) {
            let Some(kept) = self.station.update(|state, _| state.keep(self.holding)) else {
                return Err(self.was_evicted());
            };
            self.holding = kept;
        }
        Ok(options(self).is_some_and(|options| options.restarts))
    }

    fn rest(&self, ends_job: bool) {
        self.station.update(|state, _| state.rest(self.holding, ends_job));
    }

    /// Runs a task, after waiting until that can be done. Says whether it had to wait.
    #[track_caller]
    fn run(&self, task: Task, partners: &[HoldingId]) -> SimResult<bool> {
        if self.station.update(|state, _| state.run(self.holding, task, partners)) {
            return Ok(false);
        }
        await_claims(WaitStyle::Plain, 1, |wait| {
            self.station.update(|state, _| state.await_resumption(self.holding, wait));
            self.station.mark_with_waiters();
            Ok(())
        })?;
        Ok(true)
    }
}

/// A task that is under way. Its guards rest on every way out.
struct Performance<'a, 'b> {
    guards: &'a [&'b mut Guard],
    task: Task,
    is_done: bool,
}

impl Performance<'_, '_> {
    /// Waits until all the guards can run, and runs them.
    #[track_caller]
    fn run(&self) -> SimResult {
        if let [guard] = self.guards {
            while guard.run(self.task, &[])? {}
            return Ok(());
        }
        loop {
            let mut guards = self.guards.iter();
            let stopped =
                guards.find(|it| !it.station.update(|state, _| state.can_run(it.holding, &self.partners(it))));
            if let Some(stopped) = stopped {
                self.guards.iter().filter(|it| !std::ptr::eq(*it, stopped)).for_each(|other| other.rest(false));
                stopped.run(self.task, &self.partners(stopped))?;
                continue;
            }
            let run =
                |it: &&mut Guard| it.station.update(|state, _| state.run(it.holding, self.task, &self.partners(it)));
            if self.guards.iter().all(run) {
                return Ok(());
            }
        }
    }

    /// The other guards of the same resource, whose capacity must have room for all at once.
    fn partners(&self, guard: &Guard) -> Vec<HoldingId> {
        let others = self.guards.iter().filter(|other| Arc::ptr_eq(&other.station, &guard.station));
        others.map(|other| other.holding).filter(|&other| other != guard.holding).collect()
    }
}

impl Drop for Performance<'_, '_> {
    fn drop(&mut self) {
        let is_job = self.task == Task::Job;
        for guard in self.guards {
            guard.station.update(|state, _| {
                if is_job && self.is_done {
                    state.count_job(guard.holding);
                }
                state.rest(guard.holding, is_job || !self.is_done);
            });
            if !self.is_done {
                guard.forget_eviction();
            }
        }
    }
}

#[track_caller]
fn perform(guards: &mut [&mut Guard], task: Task, duration: f64) -> SimResult<Visit> {
    engine::may_block()?;
    engine::call(|kernel| kernel.time_after(duration))?;
    let mut restarts = false;
    for guard in guards.iter_mut() {
        restarts |= guard.keep()?;
    }
    let now = || engine::with(|kernel| Timestamp::of(kernel.clock()));
    let mut performance = Performance { guards, task, is_done: false };
    let (mut visit, mut left) = (Visit { waited: 0.0, served: 0.0, evictions: 0 }, duration);
    loop {
        let asked = now();
        performance.run()?;
        let began = now();
        visit.waited += began.since(asked);
        match hold_for_work(guards[0].holder, began, left) {
            Ok(done) => {
                performance.is_done = true;
                return Ok(Visit { served: visit.served + done, ..visit });
            }
            Err(error) if Preempted::of(&error).is_some_and(|it| guards.iter().any(|guard| guard.was_lost_by(it))) => {
                left = visit.count_eviction(now().since(began), left, restarts.then_some(duration));
            }
            Err(error) => return Err(error),
        }
    }
}
