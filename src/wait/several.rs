//! Waiting for the first of several things, or for all.

use super::{Wait, await_claims};
use crate::engine;
use crate::error::{SimError, SimResult};
use crate::kernel::{WaitId, WaitStyle};

/// Several [`Wait`]s: a tuple of two to six of any types, or an array or a `Vec` of one type.
///
/// The destructors of what their filters and tests have captured cannot block. Only this crate implements the trait.
#[diagnostic::on_unimplemented(
    message = "`{Self}` is not a list of things to wait for",
    note = "pass a tuple of two to six, an array or a `Vec`, as in `first_of((desk.request(), after(5.0)))`"
)]
pub trait Waits {
    /// What [`first_of`] returns: for a tuple, a tuple of `Option`s with exactly one `Some`; otherwise the index with
    /// its output.
    type First;
    /// What [`all_of`] returns: the outputs, in the same shape.
    type All;

    #[doc(hidden)]
    fn count(&self) -> usize;

    /// Enlists one after another, for as long as the wait is open.
    #[doc(hidden)]
    fn enlist_each(&mut self, round: &mut Enlisting) -> SimResult;

    #[doc(hidden)]
    fn collect_first(self, _: Claimed) -> Self::First;

    #[doc(hidden)]
    fn collect_all(self, _: Claimed) -> Self::All;
}

/// Suspends the caller until one of several things comes about, and leaves the queues of the others.
///
/// Exactly one is taken, also at a tie. If several are ready at the call, it is the first in the list. A resource whose
/// queue is [full](crate::resource::Resource::queue_limit) is left out. The others count the caller as
/// `served_elsewhere`, or under `gave_up` if it was a time that came first.
///
/// ```
/// use baton_sim::prelude::*;
///
/// let sim = Simulation::new();
/// let counter = Semaphore::new(0);
/// spawn(move || {
///     match first_of((counter.unit(), after(5.0)))? {
///         (Some(()), _) => println!("served"),
///         _ => println!("gave up at {}", current_time()),
///     }
///     Ok(())
/// });
/// sim.run()?;
/// assert_eq!(current_time(), 5.0);
/// # SimResult::Ok(())
/// ```
///
/// It takes things to wait for, not blocking calls:
///
/// ```compile_fail,E0277
/// # use baton_sim::prelude::*;
/// # fn customer(counter: Semaphore) -> SimResult {
/// first_of((counter.acquire(), after(5.0)))?;
/// # Ok(()) }
/// ```
///
/// # Errors
/// As [`Wait::wait`]; `Misuse` if the list is empty; and [`Balked`](SimError::Balked) if all the resources in it are
/// full and nothing else is ready.
#[doc(alias = "AnyOf", alias = "any_of", alias = "select")]
#[track_caller]
pub fn first_of<W: Waits>(mut waits: W) -> SimResult<W::First> {
    if waits.count() == 0 {
        return Err(engine::misuse("`first_of` needs something to wait for"));
    }
    let mut begun = None;
    let outcome = await_claims(WaitStyle::Plain, 1, |wait| {
        begun = Some(wait);
        let mut round = Enlisting::new(wait, false);
        waits.enlist_each(&mut round)?;
        if round.balked && !round.admitted && round.is_open() { Err(SimError::Balked) } else { Ok(()) }
    });
    if outcome.is_ok() {
        engine::with(|kernel| kernel.set_served(begun));
    }
    conclude(waits, outcome, W::collect_first)
}

/// Suspends the caller until all of several things have come about.
///
/// It waits in all queues at once, and each thing is set aside for it as it comes. If the wait ends in an error, all of
/// them go back. So until the end, an item or an amount that is set aside still takes up room where it came from.
///
/// # Errors
/// As [`Wait::wait`].
#[doc(alias = "AllOf")]
#[track_caller]
pub fn all_of<W: Waits>(mut waits: W) -> SimResult<W::All> {
    let count = u32::try_from(waits.count()).unwrap_or(u32::MAX);
    let outcome = await_claims(WaitStyle::Plain, count, |wait| waits.enlist_each(&mut Enlisting::new(wait, true)));
    conclude(waits, outcome, W::collect_all)
}

/// The waits leave their queues one by one, and each drops its filter or test as it does. A destructor that blocked
/// there would leave the others in the way of those behind, so this runs as inside `with`.
fn conclude<W, T>(waits: W, outcome: SimResult<WaitStyle>, collect: impl FnOnce(W, Claimed) -> T) -> SimResult<T> {
    let _no_blocking = engine::NoBlocking::new();
    outcome.map(move |_| collect(waits, Claimed(())))
}

/// Proof that a wait has had its claims. Nobody else can make one, so nobody else can collect.
#[derive(Debug)]
pub struct Claimed(());

/// A wait while it joins its queues.
#[derive(Debug)]
pub struct Enlisting {
    wait: WaitId,
    needs_all: bool,
    /// Some resource has turned it away.
    balked: bool,
    /// Some resource has let it in.
    admitted: bool,
}

impl Enlisting {
    fn new(wait: WaitId, needs_all: bool) -> Enlisting {
        Enlisting { wait, needs_all, balked: false, admitted: false }
    }

    fn is_open(&self) -> bool {
        engine::with(|kernel| kernel.is_open(self.wait))
    }

    fn enlist<W: Wait>(&mut self, one: &mut W) -> SimResult {
        if self.is_open() {
            match one.enlist(self.wait) {
                Ok(()) => self.admitted |= W::MAY_BALK,
                Err(SimError::Balked) if !self.needs_all => self.balked = true,
                Err(error) => return Err(error),
            }
        }
        Ok(())
    }
}

const CLAIMED: &str = "the wait has had all the claims that it needed";

fn first_in<W: Wait>(waits: &mut [W]) -> (usize, W::Output) {
    waits.iter_mut().enumerate().find_map(|(index, one)| Some((index, one.collect()?))).expect(CLAIMED)
}

impl<W: Wait> Waits for Vec<W> {
    type First = (usize, W::Output);
    type All = Vec<W::Output>;

    fn count(&self) -> usize {
        self.len()
    }

    fn enlist_each(&mut self, round: &mut Enlisting) -> SimResult {
        self.iter_mut().try_for_each(|one| round.enlist(one))
    }

    fn collect_first(mut self, _: Claimed) -> Self::First {
        first_in(&mut self)
    }

    fn collect_all(self, _: Claimed) -> Self::All {
        self.into_iter().map(|mut one| one.collect().expect(CLAIMED)).collect()
    }
}

impl<W: Wait, const N: usize> Waits for [W; N] {
    type First = (usize, W::Output);
    type All = [W::Output; N];

    fn count(&self) -> usize {
        N
    }

    fn enlist_each(&mut self, round: &mut Enlisting) -> SimResult {
        self.iter_mut().try_for_each(|one| round.enlist(one))
    }

    fn collect_first(mut self, _: Claimed) -> Self::First {
        first_in(&mut self)
    }

    fn collect_all(self, _: Claimed) -> Self::All {
        self.map(|mut one| one.collect().expect(CLAIMED))
    }
}

macro_rules! tuple_of_waits {
    ($($type:ident $index:tt),+) => {
        impl<$($type: Wait),+> Waits for ($($type,)+) {
            type First = ($(Option<$type::Output>,)+);
            type All = ($($type::Output,)+);

            fn count(&self) -> usize {
                [$($index),+].len()
            }

            fn enlist_each(&mut self, round: &mut Enlisting) -> SimResult {
                $(round.enlist(&mut self.$index)?;)+
                Ok(())
            }

            fn collect_first(mut self, _: Claimed) -> Self::First {
                ($(self.$index.collect(),)+)
            }

            fn collect_all(mut self, _: Claimed) -> Self::All {
                ($(self.$index.collect().expect(CLAIMED),)+)
            }
        }
    };
}

tuple_of_waits!(A 0, B 1);
tuple_of_waits!(A 0, B 1, C 2);
tuple_of_waits!(A 0, B 1, C 2, D 3);
tuple_of_waits!(A 0, B 1, C 2, D 3, E 4);
tuple_of_waits!(A 0, B 1, C 2, D 3, E 4, F 5);
