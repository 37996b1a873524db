//! The one wait mechanism, under resources, stores, containers, conditions, semaphores and the rest.
//!
//! # The parts
//!
//! Each thing that can be waited for is a [`Station`]: a [`Queue`] of waiters, and a [`Rule`] that says whom to serve.
//! After every change to a station, its rule is asked to serve the queue again. So a rule only ever answers "who can be
//! served now?", and never needs to know what has changed.
//!
//! A process is in at most one *wait* at a time, which the kernel keeps in its row. A wait can have requests at several
//! stations. It needs a number of *claims*: one, or one for each request of an `all_of`. A rule *grants* a request by
//! claiming its wait, and the last claim puts the process on the calendar.
//!
//! # The life of a request
//!
//! | Stage | Who moves it there | What the rule does |
//! |---|---|---|
//! | Queued | The process, in [`Wait::enlist`] | `place` checks it and chooses its place; `admit` may turn it away |
//! | Granted | Whoever changes the station, such as a process that releases | `serve` sets aside what it asked for |
//! | Delivered | The process, when it runs again, in [`Wait::collect`] | `deliver` counts it as served |
//! | Gone | The process, as its [`PendingRequest`] is dropped; or an interrupt | `leave` takes back what was set aside |
//!
//! # The invariants
//!
//! 1. Every wait has a number, and is *open* until it has had its claims or something else has ended it. A claim on a wait
//!    that is not open fails (`Kernel::claim`). So nothing is granted to a process that has been timed out or
//!    interrupted, even at the same instant.
//! 2. A grant is a reservation. It is delivered when the waiter runs, or else passed on (`Rule::leave`). Handing things
//!    over at the grant would lose them to a process that is interrupted before it runs.
//! 3. There is one way to leave with nothing, whatever the reason, and the queue is served again afterwards
//!    (`Station::take_out`). Otherwise a large request that gives up would leave small ones waiting behind it.
//! 4. The rule chooses whether a woken waiter goes first or last among those that are due now (`Queue::grant`).
//!
//! A `timeout` knows nothing of queues. Its event ends the wait and resumes the process with an error, and as `?` passes
//! that up, the request is dropped. `quick.rs` is a short cut for the usual case, with the same effects.

mod label;
mod queue;
mod quick;
mod request;
mod several;
mod station;
mod time;

pub(crate) use label::{Label, at_once};
pub(crate) use queue::{Key, Lane, Placement, Queue, Waiter};
pub(crate) use quick::Quick;
pub(crate) use request::PendingRequest;
pub use several::{Waits, all_of, first_of};
pub(crate) use station::{Deferred, Rule, Station};
pub use time::{Alarm, after, at, timeout};

use crate::engine;
use crate::error::{SimError, SimResult};
use crate::kernel::{Kernel, Phase, ProcessId, WaitId, WaitStyle};

/// Something that a process can wait for: alone with [`wait`](Wait::wait), or among others with [`first_of`] and
/// [`all_of`]. Nothing happens until then.
///
/// However a wait ends (by a [`timeout`], an interrupt, a reset or termination), the process has left every queue, and
/// whatever had been set aside for it has gone to the next in line. Only this crate implements the trait.
#[must_use = "nothing happens until this is waited for"]
#[diagnostic::on_unimplemented(
    message = "`{Self}` is not something to wait for",
    note = "a blocking call waits on the spot: pass `request()` for `acquire()`, `item()` for `take()`, `after(d)` for `hold(d)`",
    note = "for a condition pass `until_true()`, and for a process `ending(&process)`",
    note = "`first_of` and `all_of` do not nest: to limit one, put `timeout` around it"
)]
pub trait Wait: Sized {
    /// What the process gets.
    type Output;

    /// Whether it is a request to a resource, which a full queue can turn away.
    #[doc(hidden)]
    const MAY_BALK: bool = false;

    /// Joins the queue, or claims the wait at once.
    #[doc(hidden)]
    fn enlist(&mut self, wait: WaitId) -> SimResult;

    /// Takes delivery, if this has claimed the wait. What is not collected is withdrawn on drop.
    #[doc(hidden)]
    fn collect(&mut self) -> Option<Self::Output>;

    /// Suspends the caller until this comes about. If it already has, the caller keeps control.
    ///
    /// # Errors
    /// Any of the signals of [`SimError`](crate::SimError), and `Misuse` outside a process or inside `with`.
    #[doc(alias = "acquire")]
    #[inline(always)]
    #[track_caller]
    fn wait(mut self) -> SimResult<Self::Output> {
        await_claims(WaitStyle::Plain, 1, |wait| self.enlist(wait))?;
        Ok(self.collect().expect("a plain wait ends only with its claim"))
    }
}

/// Ends the wait on every way out, so that nothing more is granted to it.
struct WaitScope(WaitId);

impl Drop for WaitScope {
    #[inline]
    fn drop(&mut self) {
        engine::peek(|kernel| kernel.end_wait(self.0));
    }
}

/// Begins a wait, lets `enlist` join queues for it, and suspends the caller until it has had `needed` claims. If the
/// style allows, activation ends it too. Returns the style as it was at the end.
#[inline(always)]
#[track_caller]
pub(crate) fn await_claims(
    style: WaitStyle,
    needed: u32,
    enlist: impl FnOnce(WaitId) -> SimResult,
) -> SimResult<WaitStyle> {
    let wait = WaitScope(begin(style, needed)?);
    if let Err(error) = enlist(wait.0) {
        return Err(refuse(wait, error));
    }
    if engine::with(|kernel| kernel.is_open(wait.0)) {
        // Joining a queue can set off evictions, and one of them may have hit the caller.
        engine::may_block()?;
        engine::suspend()?;
    } else if engine::with(|kernel| kernel.count_immediate_wait(wait.0.process)) {
        engine::suspend()?;
    }
    let id = std::mem::ManuallyDrop::new(wait).0;
    Ok(engine::with(|kernel| kernel.end_wait(id)))
}

/// Ends a wait that could not begin. A loop that tries again at once must not escape the limit on one instant.
#[cold]
fn refuse(wait: WaitScope, error: SimError) -> SimError {
    drop(wait);
    count_immediate_wait().err().unwrap_or(error)
}

/// Whether the caller may block, as far as that does not depend on the kernel.
#[inline(always)]
pub(crate) fn could_block() -> bool {
    !engine::blocking_is_forbidden() && !std::thread::panicking()
}

/// Counts a blocking call that does not wait towards the limit on one instant, if its caller is a process that could.
#[inline]
pub(crate) fn count_immediate_wait() -> SimResult {
    let could_wait = could_block();
    let must_suspend = engine::peek(|kernel| {
        let caller = kernel.current().filter(|&caller| kernel.phase == Phase::Normal && kernel.state(caller).is_some());
        could_wait && caller.is_some_and(|caller| kernel.count_immediate_wait(caller))
    });
    if must_suspend == Some(true) { engine::suspend() } else { Ok(()) }
}

#[inline]
#[track_caller]
fn begin(style: WaitStyle, needed: u32) -> SimResult<WaitId> {
    loop {
        engine::may_block()?;
        let begun =
            engine::call(|kernel| Ok((kernel.phase != Phase::Resetting).then(|| kernel.begin_wait(style, needed))))?;
        match begun {
            Some(wait) => return Ok(wait),
            None => stay_passive_through_reset()?,
        }
    }
}

/// A reset leaves the queues empty, so a body that waits during one stays passive, and begins its wait once activated.
#[cold]
#[track_caller]
fn stay_passive_through_reset() -> SimResult {
    engine::block(|kernel| Ok(Kernel::passivate(kernel)))
}

/// Takes a process whose wait has been closed out of its queues now, rather than when it next runs.
pub(crate) fn withdraw(process: ProcessId) {
    for (station, key) in engine::with(|kernel| kernel.places(process)) {
        station.withdraw(key);
    }
}
