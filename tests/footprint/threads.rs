//! Threads and stacks, as Linux counts them.

use crate::alone;
use baton_sim::prelude::*;
use std::sync::Arc;
use std::{collections::HashSet, fs, hint::black_box, thread};

fn status(key: &str) -> usize {
    let status = fs::read_to_string("/proc/self/status").expect("Linux has it");
    let value = status.lines().find_map(|line| line.strip_prefix(key)?.split_whitespace().next()?.parse().ok());
    value.expect("a number")
}

/// The threads that have not begun to exit. Linux lists one for a moment after it has been joined.
fn threads() -> usize {
    const EXITING: u64 = 4;
    let flags = |task: fs::DirEntry| -> Option<u64> {
        fs::read_to_string(task.path().join("stat")).ok()?.rsplit_once(')')?.1.split_whitespace().nth(6)?.parse().ok()
    };
    let tasks = fs::read_dir("/proc/self/task").expect("Linux has it");
    tasks.flatten().filter_map(flags).filter(|flags| flags & EXITING == 0).count()
}

fn on_threads(engine: Engine) -> bool {
    engine == Engine::Threads || !cfg!(baton_coroutines)
}

/// Adds 1 to its own count when it is dropped.
struct Local(Shared<Vec<u8>>, usize);

impl Drop for Local {
    fn drop(&mut self) {
        self.0.with(|drops| drops[self.1] += 1);
    }
}

#[test]
fn a_thousand_simulations_dropped_with_fifty_suspended_processes_leave_nothing() {
    sim_static!(static DESK: Semaphore = Semaphore::new(1));
    alone(None, |engine| {
        let before = threads();
        for round in 0..1_000 {
            let sim = Simulation::builder().engine(engine).build();
            let drops = Shared::new(vec![0; 50]);
            for number in 0..50 {
                let drops = drops.clone();
                spawn(move || {
                    let _local = Local(drops, number);
                    if number % 2 == 0 { DESK.get().acquire().and_then(|()| passivate()) } else { hold(20.0) }
                });
            }
            DESK.get().release()?;
            sim.run_until(10.0)?;
            assert_eq!((DESK.get().number_waiting(), drops.get()), (23, vec![0; 50]));
            if round == 0 {
                assert_eq!(threads() - before, if on_threads(engine) { 50 } else { 0 });
            }
            drop(sim);
            assert_eq!((threads(), drops.get()), (before, vec![1; 50]));
        }
        Ok(())
    });
}

#[test]
fn ten_thousand_processes_live_at_once_and_give_their_threads_back() {
    alone(None, |engine| {
        let (before, alive) = (threads(), Arc::new(()));
        let sim = Simulation::builder().engine(engine).build();
        for _ in 0..10_000 {
            let alive = Arc::clone(&alive);
            spawn(move || hold(2.0).map(|()| drop(alive)));
        }
        assert_eq!(threads(), before, "threads start lazily");
        sim.run_until(1.0)?;
        assert_eq!(Arc::strong_count(&alive), 10_001);
        assert_eq!((sim.run()?, Arc::strong_count(&alive)), (Stop::Finished, 1));
        assert!(threads() < before + 1_000, "only a small pool stays");
        drop(sim);
        assert_eq!(threads(), before);
        Ok(())
    });
}

#[test]
fn processes_that_follow_one_another_share_a_thread() {
    alone(None, |engine| {
        let sim = Simulation::builder().engine(engine).build();
        let hosts: Vec<_> = (0..100).map(|_| spawn_joinable(|| Ok(thread::current().id()))).collect();
        sim.run()?;
        let mut hosts = hosts.iter().map(JoinHandle::join).collect::<SimResult<Vec<_>>>()?;
        hosts.dedup();
        assert!(matches!(hosts[..], [Some(_)]), "{hosts:?}");
        Ok(())
    });
}

#[test]
fn the_stacks_of_finished_processes_go_back_to_the_system() {
    const PROCESSES: usize = 1_500;
    const KIB: usize = 64;
    alone(None, |engine| {
        let (sim, before) = (Simulation::builder().engine(engine).build(), status("VmRSS:"));
        for _ in 0..PROCESSES {
            spawn(|| {
                let mut table = [1u8; KIB << 10];
                black_box(&mut table);
                hold(2.0)
            });
        }
        sim.run_until(1.0)?;
        let taken = status("VmRSS:") - before;
        sim.run()?;
        let kept = status("VmRSS:").saturating_sub(before);
        assert!(taken > PROCESSES * KIB * 9 / 10 && kept < taken / 2, "{kept} of {taken} KiB were kept");
        Ok(())
    });
}

/// Starts `count` processes that all live at once, and notes on which thread and where in its stack each one runs.
fn note_stacks(sim: &Simulation, count: usize, seen: &Shared<HashSet<(thread::ThreadId, usize)>>) -> SimResult {
    for _ in 0..count {
        let seen = seen.clone();
        spawn(move || {
            let local = 0u8;
            let place = (thread::current().id(), black_box(&raw const local).addr());
            seen.with(|seen| seen.insert(place));
            hold(1.0)
        });
    }
    sim.run_until(0.5).map(drop)
}

#[test]
fn replications_share_their_worker_s_stacks_and_the_study_gives_them_back() {
    alone(None, |engine| {
        let (before, seen) = (threads(), Shared::new(HashSet::new()));
        let theirs = seen.clone();
        Study::new(move |sim, ()| note_stacks(sim, 100, &theirs).and(record("done", 1.0)))
            .engine(engine)
            .jobs(1)
            .replications(10)
            .run()?;
        assert_eq!((seen.get().len(), threads()), (100, before));
        Ok(())
    });
}

#[test]
fn a_simulation_inside_a_replication_still_joins_its_threads() {
    alone(None, |engine| {
        let study = Study::new(|sim, ()| {
            schedule(1.0, || {
                let (before, inner) = (threads(), Simulation::builder().engine(Engine::Threads).build());
                note_stacks(&inner, 5, &Shared::new(HashSet::new()))?;
                let during = threads();
                drop(inner);
                record("during", (during - before) as f64).and(record("after", (threads() - before) as f64))
            })?;
            sim.run().map(drop)
        });
        let results = study.engine(engine).jobs(1).replications(3).run()?;
        assert_eq!((results.interval("during")?.centre(), results.interval("after")?.centre()), (5.0, 0.0));
        Ok(())
    });
}

#[test]
fn a_kept_stack_is_not_given_to_a_simulation_that_asks_for_a_larger_one() {
    alone(None, |engine| {
        note_stacks(&Simulation::builder().engine(engine).stack_size(64 << 10).build(), 3, &Shared::default())?;
        let sim = Simulation::builder().engine(engine).stack_size(4 << 20).build();
        let sum = spawn_joinable(|| Ok(black_box(&[black_box(1u8); 1 << 20]).iter().filter(|&&one| one == 1).count()));
        sim.run()?;
        assert_eq!(sum.join()?, Some(1 << 20));
        Ok(())
    });
}
