//! Thread-locals and outside locks around blocking calls, and simulations that are never dropped in the usual way.

use crate::child;
use crate::probes::{assert_mentions, consume, logs, on_drop};
use crate::support::{ENGINES, Log, for_each_engine, watchdog};
use baton_sim::prelude::*;
use std::cell::{OnceCell, RefCell};
use std::hint::black_box;
use std::sync::Mutex;

/// A thread-local's value that says when it is destroyed.
struct Mortal(Shared<Vec<&'static str>>);

impl Drop for Mortal {
    fn drop(&mut self) {
        self.0.with(|story| story.push("destroyed"));
    }
}

/// What a thread-local does with its simulation as the thread ends.
type LastAct = fn(&Simulation, ProcessId) -> SimResult;

struct Keeper(Simulation, ProcessId, LastAct, Shared<Vec<&'static str>>);

impl Drop for Keeper {
    fn drop(&mut self) {
        if let Err(error) = self.2(&self.0, self.1) {
            assert_mentions(&error.to_string(), &["thread is ending"]);
            self.3.with(|story| story.push("refused"));
        }
    }
}

/// A body blocks while it borrows a thread-local that is younger, and so destroyed sooner, than the one that keeps its
/// simulation.
fn story_of_a_borrower(engine: Engine, after_another: bool, last_act: LastAct) -> Vec<&'static str> {
    thread_local! {
        static KEPT: RefCell<Option<Keeper>> = const { RefCell::new(None) };
        static BORROWED: OnceCell<Mortal> = const { OnceCell::new() };
    }
    let story = Shared::new(Vec::new());
    let told = story.clone();
    let model = move || {
        if after_another {
            let sim = Simulation::builder().engine(engine).build();
            spawn(passivate);
            sim.run()?;
        }
        KEPT.set(None);
        let (sim, own) = (Simulation::builder().engine(engine).build(), told.clone());
        let borrower = spawn(move || {
            BORROWED.with(|borrowed| {
                borrowed.get_or_init(|| Mortal(own.clone()));
                let result = hold(2.0);
                own.with(|story| story.push("resumed"));
                result
            })
        });
        sim.run_until(1.0)?;
        KEPT.set(Some(Keeper(sim, borrower, last_act, told)));
        SimResult::Ok(())
    };
    watchdog(|| std::thread::spawn(model).join().expect("the thread ends")).expect("the model runs");
    story.get()
}

#[test]
fn no_body_goes_on_after_a_thread_local_that_it_borrows_has_been_destroyed() {
    let last_acts: [LastAct; 6] = [
        |_, _| Ok(()),
        |sim, _| sim.run().map(drop),
        |sim, _| sim.step().map(drop),
        |sim, _| sim.reset(),
        |_, _| reset(),
        |_, borrower| borrower.terminate(),
    ];
    for (number, last_act) in last_acts.into_iter().enumerate() {
        // Unix and Windows tell that a thread is ending whatever the order of its thread-locals.
        for after_another in [false, cfg!(any(unix, windows))] {
            let stranded = if number == 0 { &["destroyed"][..] } else { &["destroyed", "refused"] };
            // On Windows the worker is stranded too, and keeps its thread-local.
            let on_threads = if cfg!(windows) { &stranded[1..] } else { &["resumed", "destroyed"] };
            let on_coroutines = if cfg!(baton_coroutines) { stranded } else { on_threads };
            assert_eq!(story_of_a_borrower(Engine::Threads, after_another, last_act), on_threads, "{number}");
            assert_eq!(story_of_a_borrower(Engine::Coroutines, after_another, last_act), on_coroutines, "{number}");
        }
    }
}

/// Recurses with frames of about `PAD` bytes, until `arrived` likes the depth of the stack.
#[cfg(unix)]
#[inline(never)]
fn descend<const PAD: usize>(arrived: &mut dyn FnMut(usize) -> bool) {
    let pad = [0u8; PAD];
    if !arrived(black_box(&raw const pad).addr()) {
        descend::<PAD>(arrived);
    }
    black_box(&pad);
}

/// Calls `act` once, from the stack address `depth` if any mix of frames leads exactly there, and returns the address.
#[cfg(unix)]
fn call_from(depth: usize, act: &mut dyn FnMut()) -> usize {
    const MIXES: usize = 64;
    let mut called_from = None;
    for mix in 0..=MIXES {
        let mut frames = 0..mix;
        descend::<16>(&mut |_| {
            frames.next().is_none() && {
                descend::<32>(&mut |here| {
                    if called_from.is_none() && (here == depth || (here < depth && mix == MIXES)) {
                        called_from = Some(here);
                        act();
                    }
                    here <= depth
                });
                true
            }
        });
    }
    called_from.expect("the last mix always acts")
}

#[test]
#[cfg(unix)]
fn a_step_is_refused_as_the_thread_ends_also_from_the_same_depth_as_the_step_before() {
    thread_local!(static KEPT: RefCell<Option<Box<dyn std::any::Any>>> = const { RefCell::new(None) });
    for engine in ENGINES {
        let (answer, answers) = std::sync::mpsc::channel();
        let model = move || {
            let sim = Simulation::builder().engine(engine).build();
            spawn(|| (0..3).try_for_each(|_| hold(1.0)));
            let mut step = move || answer.send(sim.step().is_ok()).expect("the test listens");
            step();
            let depth = call_from((&raw const step).addr() - (32 << 10), &mut step);
            KEPT.set(Some(Box::new(on_drop(move || _ = call_from(depth, &mut step)))));
        };
        watchdog(|| std::thread::spawn(model).join().expect("the thread ends"));
        let on_threads = engine == Engine::Threads || !cfg!(baton_coroutines);
        assert_eq!(answers.try_iter().collect::<Vec<_>>(), [true, true, on_threads], "on {engine}");
    }
}

/// Steps often enough for the library to stop asking the system, and leaves a thread-local's destructor to step once more,
/// through the same closure and from the same depth. Each call tells `answer` whether its steps were allowed.
#[cfg(unix)]
fn step_often_and_again_at_the_end(engine: Engine, answer: impl Fn(bool) + 'static) {
    thread_local!(static KEPT: RefCell<Option<Box<dyn std::any::Any>>> = const { RefCell::new(None) });
    let sim = Simulation::builder().engine(engine).build();
    spawn(|| (0..).try_for_each(|_: u64| hold(1.0)));
    let mut counts = [600, 1].into_iter();
    let mut steps = move || answer((0..counts.next().expect("two calls")).all(|_| sim.step().is_ok()));
    let depth = call_from((&raw const steps).addr() - (32 << 10), &mut steps);
    KEPT.set(Some(Box::new(on_drop(move || _ = call_from(depth, &mut steps)))));
}

#[test]
#[cfg(unix)]
fn a_step_is_refused_as_the_thread_ends_also_after_hundreds_from_the_same_line() {
    for engine in ENGINES {
        let (answer, answers) = std::sync::mpsc::channel();
        let model = move || step_often_and_again_at_the_end(engine, move |ok| answer.send(ok).expect("it listens"));
        watchdog(|| std::thread::spawn(model).join().expect("the thread ends"));
        let on_threads = engine == Engine::Threads || !cfg!(baton_coroutines);
        assert_eq!(answers.try_iter().collect::<Vec<_>>(), [true, on_threads], "on {engine}");
    }
}

#[test]
#[cfg(all(target_os = "linux", target_env = "gnu", baton_coroutines))]
fn a_step_is_refused_as_the_program_exits_also_after_hundreds_from_the_same_line() {
    if child::is_child() {
        step_often_and_again_at_the_end(Engine::Coroutines, |ok| eprintln!("allowed: {ok}"));
        std::process::exit(0);
    }
    assert_eq!(String::from_utf8_lossy(&child::output(None, &[]).stderr), "allowed: true\nallowed: false\n");
}

#[test]
#[cfg_attr(windows, ignore = "there an ending thread can start no other, so the run is refused")]
fn a_thread_locals_destructor_can_run_a_simulation_of_its_own() {
    struct Last(Engine, Log);

    impl Drop for Last {
        fn drop(&mut self) {
            let sim = Simulation::builder().engine(self.0).build();
            self.1.spawn("late", |_| hold(2.0));
            assert_eq!([1.0, 1.5].map(|time| sim.run_until(time).ok()), [const { Some(Stop::TimeReached) }; 2]);
        }
    }

    thread_local!(static LAST: OnceCell<Last> = const { OnceCell::new() });
    let lines = for_each_engine(|engine| {
        let log = Log::default();
        let last = Last(engine, log.clone());
        let model = move || {
            LAST.with(|cell| _ = cell.set(last));
            let sim = Simulation::builder().engine(engine).build();
            spawn(passivate);
            sim.run()
        };
        std::thread::spawn(model).join().expect("the thread ends")?;
        Ok(log.lines())
    });
    assert_eq!(lines, ["1.5 late terminated"]);
}

#[test]
fn a_process_can_exit_the_program_while_its_simulation_is_in_a_thread_local() {
    thread_local!(static KEPT: Simulation = Simulation::new());
    if child::is_child() {
        return KEPT.with(|sim| {
            spawn(|| std::process::exit(7));
            sim.run().expect("the program ends before the run does");
        });
    }
    for engine in ENGINES {
        assert_eq!(child::output(None, &[("BATON_ENGINE", &engine.to_string())]).status.code(), Some(7), "on {engine}");
    }
}

#[test]
fn a_guard_that_is_kept_across_a_hold_is_released_when_its_process_ends() {
    logs(
        |sim, log| {
            let lock = std::sync::Arc::new(Mutex::new(()));
            let theirs = lock.clone();
            let keeper = log.spawn("keeper", move |_| theirs.lock().map_or(Ok(()), |_guard| hold(5.0)));
            sim.run_until(1.0)?;
            log.add(lock.try_lock().is_ok());
            keeper.terminate()?;
            log.add(lock.try_lock().is_ok());
            Ok(())
        },
        &["1 false", "1 keeper terminated", "1 true"],
    );
}

#[test]
fn a_forgotten_simulation_keeps_its_stacks_for_whoever_still_borrows_from_them() {
    let sum = for_each_engine(|engine| {
        let (go, gone) = std::sync::mpsc::channel::<()>();
        let (answer, answered) = std::sync::mpsc::channel();
        let forget = move || {
            let sim = Simulation::builder().engine(engine).build();
            spawn(move || {
                let on_the_stack = &black_box([7u64; 512]);
                std::thread::scope(|scope| {
                    scope.spawn(move || gone.recv().map(|()| answer.send(on_the_stack.iter().sum::<u64>())));
                    passivate()
                })
            });
            let stop = sim.run();
            std::mem::forget(sim);
            // This one would take over any stack that had been freed.
            let next = Simulation::builder().engine(engine).build();
            spawn(|| hold(black_box([1.0; 2048])[9]));
            next.run().and(stop)
        };
        std::thread::spawn(forget).join().expect("the thread ends")?;
        go.send(()).map_err(SimError::model)?;
        answered.recv().map_err(SimError::model)
    });
    assert_eq!(sum, 7 * 512);
}

#[test]
fn a_simulation_that_its_own_process_drops_is_leaked_with_a_panic() {
    thread_local!(static KEPT: RefCell<Option<Simulation>> = const { RefCell::new(None) });
    let message = watchdog(|| {
        let sim = Simulation::builder().engine(Engine::Coroutines).build();
        let victim = spawn(|| passivate().inspect_err(|_| drop(KEPT.take())));
        sim.run().expect("it runs");
        KEPT.set(Some(sim));
        victim.terminate().err().map(|error| error.to_string())
    });
    // A process on a thread of its own cannot reach the simulation at all.
    assert_eq!(message.is_some(), cfg!(baton_coroutines));
    message.iter().for_each(|message| assert_mentions(message, &["`drop` cannot be called from inside its own"]));
}

#[test]
fn a_destructor_that_a_reset_runs_can_neither_run_nor_drop_the_simulation() {
    thread_local!(static KEPT: RefCell<Option<Simulation>> = const { RefCell::new(None) });
    let acts: [(&str, fn()); 2] = [
        ("`run`", || KEPT.with_borrow(|sim| sim.iter().for_each(|sim| drop(sim.run().unwrap())))),
        ("`drop`", || drop(KEPT.take())),
    ];
    for (verb, act) in acts {
        let (message, outer_time) = for_each_engine(move |engine| {
            let outer = Simulation::builder().engine(engine).build();
            outer.run_until(7.0)?;
            KEPT.set(Some(Simulation::builder().engine(engine).build()));
            let leftover = on_drop(act);
            schedule(1.0, move || consume(leftover))?;
            let message = reset().err().map(|error| error.to_string());
            drop(KEPT.take());
            outer.enter();
            Ok((message, current_time()))
        });
        assert_eq!(outer_time, 7.0);
        assert_mentions(&message.unwrap_or_default(), &[verb, "cannot be called from inside its own"]);
    }
}

#[test]
fn a_simulation_can_be_moved_into_catch_unwind() {
    let sim = Simulation::new();
    assert!(matches!(std::panic::catch_unwind(move || sim.run().is_ok()), Ok(true)));
}
