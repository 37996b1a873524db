//! Java's `this`, as the porting guide gives it.

use crate::support::on_every_engine;
use baton_sim::prelude::*;

/// It has no size, so only its address tells one from another.
struct Sleeper;

impl Sleeper {
    fn sleep_until(&self, time: f64) -> SimResult {
        Process::this(self).reactivate_at(time)
    }
}

impl SimulationProcess for Sleeper {
    fn run(&self) -> SimResult {
        self.sleep_until(3.0)?;
        match current()?.next_ev()?.and_then(ProcessId::downcast::<Sleeper>) {
            Some(other) => other.sleep_until(9.0),
            None => Ok(()),
        }
    }
}

#[test]
fn a_process_finds_its_own_handle() {
    let end = on_every_engine(|sim| {
        Process::new(Sleeper).activate()?;
        sim.run().map(|_| current_time())
    });
    assert_eq!(end, 3.0);
}

#[test]
fn a_method_that_another_process_calls_is_told_to_store_its_handle() {
    let failure = on_every_engine(|sim| {
        Process::new(Sleeper).activate()?;
        Process::new(Sleeper).activate()?;
        Ok(sim.run().expect_err("the caller is not `this`").to_string())
    });
    assert!(failure.contains("this Sleeper is not the running process: store the `this`"), "{failure}");
}
