//! Allocations while a run is warm, and memory after processes and simulations have ended.

use crate::alone;
use crate::counting::{allocations, bytes_in_use};
use baton_sim::prelude::*;

/// The allocations between times 200 and 400, as a process sees them.
fn allocations_once_warm(sim: &Simulation) -> SimResult<Option<usize>> {
    grow_the_table_of_sleepers();
    let counted = spawn_joinable(|| {
        hold(200.0)?;
        let before = allocations();
        hold(200.0)?;
        Ok(allocations() - before)
    });
    assert_eq!(sim.run_until(400.0)?, Stop::TimeReached);
    counted.join()
}

#[test]
fn a_warm_hold_allocates_nothing() {
    alone(None, |engine| {
        for processes in [1, 2, 40] {
            let sim = Simulation::builder().engine(engine).build();
            for _ in 0..processes {
                let delay = ExponentialStream::new(1.0)?;
                spawn(move || (0..).try_for_each(|_: u64| hold(delay.get_number().floor())));
            }
            assert_eq!(allocations_once_warm(&sim)?, Some(0), "with {processes} processes");
        }
        Ok(())
    });
}

#[test]
fn warm_activations_and_waits_allocate_nothing() {
    alone(None, |engine| {
        let sim = Simulation::builder().engine(engine).build();
        let (semaphore, sleeper) = (Semaphore::new(1), spawn(|| (0..).try_for_each(|_: u64| passivate())));
        for _ in 0..3 {
            let semaphore = semaphore.clone();
            spawn(move || {
                loop {
                    semaphore.acquire()?;
                    timed_wait(1.0)?;
                    sleeper.activate()?;
                    semaphore.release()?;
                }
            });
        }
        assert_eq!(allocations_once_warm(&sim)?, Some(0));
        Ok(())
    });
}

#[test]
fn the_count_sees_what_a_process_allocates() {
    alone(None, |engine| {
        let sim = Simulation::builder().engine(engine).build();
        spawn(|| (0..).try_for_each(|_: u64| hold(1.0).map(|()| drop(std::hint::black_box(Box::new(0))))));
        assert_eq!(allocations_once_warm(&sim)?, Some(200));
        Ok(())
    });
}

/// Each time unit a named customer comes, who has a semaphore and a watcher of its own and ends in one of three ways.
fn customers() {
    spawn(|| {
        for number in 0u64.. {
            let luggage = vec![0u8; 1000];
            let customer = spawn(move || match timeout(3.0, || Semaphore::new(0).acquire()) {
                Err(SimError::Terminated) => Err(SimError::Terminated),
                _ => hold(luggage[0].into()),
            });
            customer.named(format!("customer {number:09}"));
            spawn(move || wait_for(&customer));
            hold(1.0)?;
            match number % 3 {
                0 => customer.terminate()?,
                1 => customer.interrupt_with(vec![0u8; 1000])?,
                _ => {}
            }
        }
        Ok(())
    });
}

/// Less than a byte for each customer, and room for what a lock or a table takes once.
const SLACK: usize = 2_000;

/// parking_lot's table grows for good with the number of threads that have slept, and timing decides when each first
/// does. This makes it large enough beforehand.
fn grow_the_table_of_sleepers() {
    const SLEEPERS: usize = 64;
    let all_have_slept = std::sync::Barrier::new(SLEEPERS);
    std::thread::scope(|scope| {
        for _ in 0..SLEEPERS {
            scope.spawn(|| {
                parking_lot::Condvar::new().wait_for(&mut parking_lot::Mutex::new(()).lock(), Default::default());
                all_have_slept.wait();
            });
        }
    });
}

#[test]
fn finished_processes_leave_nothing_behind() {
    alone(None, |engine| {
        grow_the_table_of_sleepers();
        let sim = Simulation::builder().engine(engine).build();
        customers();
        sim.run_until(300.0)?;
        let warm = bytes_in_use();
        sim.run_until(3_300.0)?;
        assert!(bytes_in_use() <= warm + SLACK, "{warm} bytes grew to {}", bytes_in_use());
        Ok(())
    });
}

#[test]
fn dropped_simulations_leave_nothing_behind() {
    alone(None, |engine| {
        grow_the_table_of_sleepers();
        let after = |simulations| {
            for _ in 0..simulations {
                let sim = Simulation::builder().engine(engine).build();
                customers();
                sim.run_until(5.0)?;
                sim.reset()?;
                customers();
                sim.run_until(5.0)?;
            }
            SimResult::Ok(bytes_in_use())
        };
        let (warm, later) = (after(20)?, after(200)?);
        assert!(later <= warm + SLACK, "{warm} bytes grew to {later}");
        Ok(())
    });
}

#[test]
fn a_warm_stream_of_processes_of_one_kind_allocates_nothing() {
    alone(None, |engine| {
        let sim = Simulation::builder().engine(engine).build();
        spawn(|| {
            loop {
                let stay = 2.5 + current_time() % 3.0;
                spawn(move || hold(stay));
                hold(1.0)?;
            }
        });
        assert_eq!(allocations_once_warm(&sim)?, Some(0));
        Ok(())
    });
}

#[test]
fn a_large_closure_is_not_copied_to_its_process_s_small_stack() {
    alone(None, |engine| {
        let sim = Simulation::builder().engine(engine).stack_size(64 << 10).build();
        let (table, total) = ([1u8; 100_000], Shared::new(0));
        let theirs = total.clone();
        spawn(move || hold(1.0).map(|()| theirs.set(std::hint::black_box(&table).len())));
        sim.run()?;
        assert_eq!(total.get(), 100_000);
        Ok(())
    });
}
