//! Loops of blocking calls that never have to wait, and so never hand the baton back.

use crate::scene::*;
use crate::support::for_each_engine;

/// Repeats the call that `make` gives at time 3: a burst must pass, and an endless loop must be stopped.
fn assert_stopped<F: Fn() -> SimResult + Send + 'static>(make: fn() -> F) {
    for rounds in [900, 1_000_000] {
        for_each_engine(move |engine| {
            let sim = Simulation::builder().engine(engine).instant_limit(1_000).build();
            let call = make();
            spawn(move || hold(3.0).and_then(|()| (0..rounds).try_for_each(|_| call()))).named("spinner");
            match sim.run() {
                Err(SimError::Livelock(fault)) if rounds > 900 => {
                    assert!(fault.cause().contains("spinner") && fault.time() == Some(3.0));
                }
                outcome => assert!(rounds == 900 && outcome? == Stop::Finished),
            }
            Ok(())
        });
    }
}

#[test]
fn a_loop_of_waits_that_are_over_at_once_is_a_livelock_and_a_burst_of_them_is_not() {
    assert_stopped(|| {
        let gate = Condition::new(true);
        move || gate.wait()
    });
}

#[test]
fn trying_again_at_once_after_balking_is_a_livelock() {
    assert_stopped(|| {
        let desk = Resource::new(0).queue_limit(0);
        move || match desk.acquire() {
            Err(SimError::Balked) => Ok(()),
            outcome => outcome.map(drop),
        }
    });
}

#[test]
fn a_producer_that_never_holds_is_a_livelock() {
    assert_stopped(|| {
        let parts = Store::new();
        move || parts.put(())
    });
    assert_stopped(|| {
        let tank = Container::new();
        move || tank.put(1.0)
    });
}
