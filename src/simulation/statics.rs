//! Java's `static` fields, of which each simulation has its own.

use super::exclusive::already_in_use;
use crate::engine::{self, NoBlocking};
use crate::error::SimResult;
use crate::kernel::{Kernel, SimId, StaticValue};
use std::sync::atomic::{AtomicUsize, Ordering::Relaxed};
use std::{any::Any, fmt, mem::ManuallyDrop};

/// Declares values that any code of a model can reach, like Java's `static` fields. Each is a [`SimStatic`].
///
/// Every simulation has its own value. The initialiser runs at the first use, and may use `?`, so a static can hold a
/// stream, a semaphore or a process. A reset leaves the value alone. One without an initialiser, such as
/// `static LATHE: Process<Lathe>;`, is Java's that starts as `null`: it must be [`set`](SimStatic::set) before it is used.
///
/// ```
/// use baton_sim::prelude::*;
///
/// sim_static! {
///     static SERVED: u32 = 0;
///     pub static COUNTER: Semaphore = Semaphore::new(1);
/// }
///
/// let sim = Simulation::new();
/// spawn(|| {
///     COUNTER.get().acquire()?;
///     SERVED.with(|served| *served += 1);
///     COUNTER.get().release()
/// });
/// sim.run()?;
/// assert_eq!(SERVED.get(), 1);
/// # SimResult::Ok(())
/// ```
#[macro_export]
macro_rules! sim_static {
    ($($(#[$attribute:meta])* $visibility:vis static $name:ident: $type:ty $(= $value:expr)?);* $(;)?) => {$(
        $(#[$attribute])*
        $visibility static $name: $crate::SimStatic<$type> = $crate::sim_static!(@declare $name: $type $(= $value)?);
    )*};
    (@declare $name:ident: $type:ty) => {
        $crate::SimStatic::declare_unset(stringify!($name))
    };
    (@declare $name:ident: $type:ty = $value:expr) => {
        $crate::SimStatic::declare(stringify!($name), || {
            let value: $type = $value;
            $crate::SimResult::Ok(value)
        })
    };
}

/// A value declared with [`sim_static!`](crate::sim_static).
///
/// # Panics
/// Every method panics if there is no simulation on this thread, inside a `with` on the same static, if the
/// initialiser returns an error, and if there is neither an initialiser nor a value that has been set.
pub struct SimStatic<T> {
    name: &'static str,
    initialise: Option<fn() -> SimResult<T>>,
    /// Its index in every kernel, given out at the first use.
    index: AtomicUsize,
}

const NO_INDEX: usize = usize::MAX;
static INDICES: AtomicUsize = AtomicUsize::new(0);

type Value = Box<dyn Any + Send>;

/// Takes a value out of the kernel, so that model code never runs with the kernel borrowed, and puts it back on drop.
struct Loan {
    sim: SimId,
    index: usize,
    value: ManuallyDrop<Option<Value>>,
}

impl Drop for Loan {
    #[cold]
    fn drop(&mut self) {
        self.give_back();
    }
}

impl Loan {
    #[inline(always)]
    fn give_back(&mut self) {
        let (index, value) = (self.index, self.value.take());
        // The model may have made another simulation current meanwhile, or dropped this one.
        let unwanted = engine::peek_at(
            self.sim,
            #[inline(always)]
            move |kernel| put_back(kernel, index, value),
        );
        if let Some(Some(value)) = unwanted {
            discard(value);
        }
    }
}

/// Returns the value if its place has gone, as it does when the simulation is dropped.
#[inline(always)]
fn put_back(kernel: &mut Kernel, index: usize, value: Option<Value>) -> Option<Value> {
    let Some(place) = kernel.statics.get_mut(index) else { return value };
    place.begun = value.is_some();
    // The place is empty, so there is nothing to drop.
    std::mem::forget(std::mem::replace(&mut place.value, value));
    None
}

#[cold]
#[inline(never)]
fn discard(value: Value) {
    drop(value);
}

impl<T: Send + 'static> SimStatic<T> {
    #[doc(hidden)]
    pub const fn declare(name: &'static str, initialise: fn() -> SimResult<T>) -> SimStatic<T> {
        SimStatic { name, initialise: Some(initialise), index: AtomicUsize::new(NO_INDEX) }
    }

    #[doc(hidden)]
    pub const fn declare_unset(name: &'static str) -> SimStatic<T> {
        SimStatic { name, initialise: None, index: AtomicUsize::new(NO_INDEX) }
    }

    /// A clone of the value.
    #[must_use = "this is a clone: to change the value, use `with`"]
    #[inline]
    #[track_caller]
    pub fn get(&self) -> T
    where
        T: Clone,
    {
        self.with(|value| value.clone())
    }

    /// Replaces the value. If there was none yet, the initialiser never runs.
    #[track_caller]
    pub fn set(&self, value: T) {
        let old = self.borrow().value.replace(Box::new(value));
        drop(old);
    }

    /// Lends the value to `f`. Blocking, `terminate`, `reset` and `run` are errors in there.
    #[inline]
    #[track_caller]
    pub fn with<R>(&self, f: impl FnOnce(&mut T) -> R) -> R {
        let _no_blocking = NoBlocking::new();
        let mut loan = self.borrow();
        let value = match &mut *loan.value {
            Some(value) => value,
            unset => unset.insert(self.first_value()),
        };
        let result = f(value.downcast_mut().expect("an index belongs to one static"));
        // A destructor would not be inlined, so it is left for panics.
        ManuallyDrop::new(loan).give_back();
        result
    }

    #[inline(always)]
    #[track_caller]
    fn borrow(&self) -> Loan {
        let index = self.index.load(Relaxed);
        let found = engine::with(|kernel| Some((kernel.id, kernel.statics.get_mut(index)?.value.take()?)));
        let (sim, index, value) = match found {
            Some((sim, value)) => (sim, index, Some(value)),
            None => self.borrow_first(),
        };
        Loan { sim, index, value: ManuallyDrop::new(value) }
    }

    #[cold]
    #[track_caller]
    fn borrow_first(&self) -> (SimId, usize, Option<Value>) {
        let fresh = |index| (index == NO_INDEX).then(|| INDICES.fetch_add(1, Relaxed));
        let _ = self.index.fetch_update(Relaxed, Relaxed, fresh);
        let index = self.index.load(Relaxed);
        let (sim, begun) = engine::with(|kernel| {
            kernel.statics.resize_with(kernel.statics.len().max(index + 1), StaticValue::default);
            (kernel.id, std::mem::replace(&mut kernel.statics[index].begun, true))
        });
        if begun { already_in_use(self.name) } else { (sim, index, None) }
    }

    #[cold]
    #[track_caller]
    fn first_value(&self) -> Value {
        let Some(initialise) = self.initialise else {
            panic!("{}", engine::misuse(format_args!("{} is used before it has been `set`", self.name)))
        };
        match initialise() {
            Ok(value) => Box::new(value),
            Err(error) => panic!("the initialiser of {} failed: {error}", self.name),
        }
    }
}

impl<T> fmt::Debug for SimStatic<T> {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.debug_tuple("SimStatic").field(&self.name).finish()
    }
}
