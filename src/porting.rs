//! Java's everyday habits, for a port from any of the libraries: `use baton_sim::porting::*` beside its prelude.
//!
//! | Java | Here |
//! |---|---|
//! | `total += x`, `served++` | [`total.add(x)`](SharedNumber::add), [`served.increment()`](SharedNumber::increment) |
//! | `queue.add(this)`, `queue.poll()` | The same, from [`SharedQueue`] |
//! | `String.format`, `System.out.printf`, `"" + x` | [`string_format!`], [`printf!`] |
//! | `terminate()` on oneself | [`terminate!`] |
//! | `while (!done) {}` in `main` | [`sim.step_while(…)`](StepWhile::step_while) |
//! | An inner class of a process | [`Outer`] |
//!
//! ```
//! use baton_sim::{porting::*, prelude::*};
//!
//! sim_static! { static TOTAL: f64 = 0.0; }
//!
//! let sim = Simulation::new();
//! spawn(|| loop {
//!     hold(1.0)?;
//!     TOTAL.add(0.125);
//! });
//! sim.step_while(|| TOTAL.get() < 0.6)?;
//! assert_eq!(string_format!("%.2f at %s", TOTAL.get(), current_time()), "0.63 at 5.0");
//! # SimResult::Ok(())
//! ```

mod decimal;
mod fields;
mod format;
mod outer;

#[doc(inline)]
pub use crate::{__printf as printf, __string_format as string_format, __terminate as terminate};
pub use fields::{SharedNumber, SharedQueue};
pub use format::FormatArgument;
#[doc(hidden)]
pub use format::java_format as __java_format;
pub use outer::Outer;

use crate::engine;
use crate::error::{SimError, SimResult};
use crate::process::{Sealed, current};
use crate::simulation::{self, Simulation};

/// Terminates the calling process, and returns [`Terminated`](crate::SimError::Terminated) from the function that it
/// stands in. Callers pass that up with `?`.
///
/// Java goes on with the statements after a process's own `terminate()`, and a port does not. With this, the compiler
/// says that they are unreachable:
///
/// ```compile_fail
/// #![deny(unreachable_code)]
/// use baton_sim::{porting::*, prelude::*};
///
/// fn leave() -> SimResult {
///     terminate!();
///     main_resume(); // it belongs in front
///     Ok(())
/// }
/// ```
///
/// Outside a process and inside `with`, it returns `Misuse` instead.
#[doc(hidden)]
#[macro_export]
macro_rules! __terminate {
    () => {
        return ::core::result::Result::Err($crate::porting::__terminate_caller())
    };
}

#[doc(hidden)]
#[inline]
#[track_caller]
pub fn __terminate_caller() -> SimError {
    match current() {
        Ok(caller) => simulation::terminate(caller).err().unwrap_or(SimError::Terminated),
        Err(refusal) => refusal,
    }
}

/// Driving a [`Simulation`] from outside.
pub trait StepWhile: Sealed {
    /// Runs one entry after another for as long as `condition` holds, which is asked before each. It takes the place of
    /// a Java `main` that spins or sleeps until a process sets a flag.
    ///
    /// # Errors
    /// As [`Simulation::step`], and `Misuse` if nothing is left to run while the condition still holds.
    fn step_while(&self, condition: impl FnMut() -> bool) -> SimResult;
}

impl StepWhile for Simulation {
    #[track_caller]
    fn step_while(&self, mut condition: impl FnMut() -> bool) -> SimResult {
        self.try_enter("step_while")?;
        while condition() {
            // A step that finds nothing due can still have run C activities.
            if !self.step()? && condition() {
                let is_stopped = engine::with(|kernel| kernel.next_time().is_finite());
                let why = if is_stopped { "the run was stopped" } else { "nothing is left to run" };
                let mut cause = format!("the condition of `step_while` still holds, but {why}");
                for waiting in self.waiting().iter().take(10) {
                    cause += &format!("; {waiting}");
                }
                return Err(engine::misuse(cause));
            }
        }
        Ok(())
    }
}
