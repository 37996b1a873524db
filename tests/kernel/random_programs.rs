//! Random programs of all verbs, with resets and terminations.
//!
//! The processes draw their verbs from one generator as they run, so any difference in order changes all that follows.

use crate::probes::{on_drop, word};
use crate::support::{ENGINES, for_each_engine, watchdog};
use baton_sim::event_list::{BinaryTree, DoublyLinked, Entry, EventList, Henriksen, RedBlackTree, SplayTree};
use baton_sim::{SimulationBuilder, prelude::*};
use rand::{RngExt, SeedableRng};
use rand_xoshiro::Xoshiro256PlusPlus;
use std::collections::BTreeSet;

const VERBS_OF_A_PROGRAM: usize = 250;
const UNITS: u64 = 1;

macro_rules! verbs {
    ($($verb:ident)*) => {
        #[derive(Clone, Copy, Debug)]
        enum Verb { $($verb),* }
        const VERBS: &[Verb] = &[$(Verb::$verb),*];
    };
}

verbs! {
    Hold Passivate TimedWait WaitFor WaitForReactivating WaitForTrigger Acquire AcquireOrGiveUp TryAcquire Release
    Activate ActivateAt ActivateDelay ActivateBeside Reactivate ReactivateAt ReactivateDelay ReactivateBeside SetEvtime
    Cancel NextEv Interrupt InterruptWith Trigger TriggerFirst WakeFirst TriggerAll Insert Remove
    Create Terminate Reset MainResume
}

struct World {
    random: Xoshiro256PlusPlus,
    verbs_left: usize,
    trace: Vec<String>,
    /// The time of the last line, or 0 after a reset.
    time: f64,
    processes: Vec<ProcessId>,
    /// The processes whose locals have been made and not dropped.
    locals: Vec<ProcessId>,
    /// What the semaphore should have, counting units that are granted but not yet taken.
    units: u64,
}

#[derive(Clone)]
struct Program {
    world: Shared<World>,
    semaphore: Semaphore,
    queue: TriggerQueue,
}

impl SimulationProcess for Program {
    fn run(&self) -> SimResult {
        let me = current()?;
        self.world.with(|world| world.locals.push(me));
        let _local = on_drop(|| {
            self.world.with(|world| {
                let index = world.locals.iter().position(|&owner| owner == me).expect("a local drops once");
                world.locals.remove(index);
            });
        });
        while self.pick(40) != 0 && self.world.with(|world| world.verbs_left > 0) {
            // Now and then a body swallows its ending, and so does things in the middle of another's call.
            match self.do_a_verb() {
                Err(ending @ (SimError::Terminated | SimError::Restart)) if self.pick(3) != 0 => return Err(ending),
                _ => {}
            }
        }
        Ok(())
    }
}

impl Program {
    fn pick(&self, count: usize) -> usize {
        self.world.with(|world| world.random.random_range(0..count))
    }

    /// One of the youngest, which may have ended.
    fn process(&self) -> ProcessId {
        let back = self.pick(8);
        self.world.with(|world| world.processes[world.processes.len().saturating_sub(back + 1)])
    }

    fn create(&self) -> SimResult {
        let body = self.clone();
        let process = if self.pick(2) == 0 { spawn(move || body.run()) } else { Process::new(body).process_id() };
        self.world.with(|world| world.processes.push(process));
        process.activate()
    }

    fn count_units(&self, change: i64) {
        self.world.with(|world| world.units = world.units.checked_add_signed(change).expect("no unit is doubled"));
    }

    fn do_a_verb(&self) -> SimResult {
        self.world.with(|world| world.verbs_left = world.verbs_left.saturating_sub(1));
        let verb = VERBS[self.pick(VERBS.len())];
        let before = print_queue();
        let result = self.apply(verb);
        if word(&result) == "misuse" {
            assert_eq!(print_queue(), before, "a refused {verb:?} changed the event list");
        }
        assert!(self.semaphore.available() == 0 || self.semaphore.number_waiting() == 0, "a waiter is stranded");
        self.world.with(|world| {
            assert!(current_time() >= world.time, "the clock fell");
            world.time = current_time();
            world.trace.push(format!("{} {:?} {verb:?} {}", world.time, current().ok(), word(&result)));
        });
        result
    }

    fn apply(&self, verb: Verb) -> SimResult {
        let (process, other, flag) = (self.process(), self.process(), self.pick(2) == 0);
        let delay = [0.0, 0.0, 1.0, 1.0, 1.0, 2.0, 0.5, -1.0, f64::NAN][self.pick(9)];
        let time = current_time() + delay;
        match verb {
            Verb::Hold => hold(delay),
            Verb::Passivate => passivate(),
            Verb::TimedWait => timed_wait(delay),
            Verb::WaitFor => wait_for(&process).inspect(|()| assert!(process.terminated())),
            Verb::WaitForReactivating => wait_for_reactivating(&process),
            Verb::WaitForTrigger => wait_for_trigger(&self.queue),
            Verb::Acquire => self.semaphore.acquire().map(|()| self.count_units(-1)),
            Verb::AcquireOrGiveUp => timeout(delay, || self.apply(Verb::Acquire)).map(drop),
            Verb::TryAcquire => self.semaphore.try_acquire().map(|taken| self.count_units(-i64::from(taken))),
            Verb::Release => self.semaphore.release().map(|()| self.count_units(1)),
            Verb::Activate => process.activate(),
            Verb::ActivateAt if flag => process.activate_at(time),
            Verb::ActivateAt => process.activate_at_prior(time),
            Verb::ActivateDelay if flag => process.activate_delay(delay),
            Verb::ActivateDelay => process.activate_delay_prior(delay),
            Verb::ActivateBeside if flag => process.activate_before(&other),
            Verb::ActivateBeside => process.activate_after(&other),
            Verb::Reactivate => process.reactivate(),
            Verb::ReactivateAt if flag => process.reactivate_at(time),
            Verb::ReactivateAt => process.reactivate_at_prior(time),
            Verb::ReactivateDelay if flag => process.reactivate_delay(delay),
            Verb::ReactivateDelay => process.reactivate_delay_prior(delay),
            Verb::ReactivateBeside if flag => process.reactivate_before(&other),
            Verb::ReactivateBeside => process.reactivate_after(&other),
            Verb::SetEvtime => process.set_evtime(time),
            Verb::Cancel => process.cancel(),
            Verb::NextEv => {
                process.next_ev().map(|next| assert!(next.is_none_or(|next| next.evtime() >= process.evtime())))
            }
            Verb::Interrupt => interrupt(&process, flag),
            Verb::InterruptWith => process.interrupt_with("cause"),
            Verb::Trigger => process.trigger(),
            Verb::TriggerFirst => self.queue.trigger_first(),
            Verb::WakeFirst => self.queue.wake_first(),
            Verb::TriggerAll => self.queue.trigger_all(),
            Verb::Insert => self.queue.insert(&process),
            Verb::Remove => self.queue.remove().map(drop),
            Verb::Create => self.create().and_then(|()| self.create()),
            Verb::Terminate => process.terminate().inspect(|()| assert!(process.terminated() && process.idle())),
            Verb::Reset => self.reset(),
            Verb::MainResume => {
                main_resume();
                Ok(())
            }
        }
    }

    fn reset(&self) -> SimResult {
        let refused = is_reset() || current().is_ok_and(|me| me.terminated());
        let result = reset();
        if !refused && word(&result) != "misuse" {
            assert_eq!((current_time(), print_queue().as_str()), (0.0, ""));
            assert_eq!((self.semaphore.number_waiting(), self.queue.len()), (0, 0));
            self.world.with(|world| {
                assert_eq!(self.semaphore.available(), world.units, "a reset lost a unit");
                world.time = 0.0;
            });
        }
        result
    }
}

/// How the main program runs the event list dry. It must make no difference.
#[derive(Clone, Copy)]
pub(crate) enum Drive {
    Run,
    Step,
}

/// Plays one program to its end, and returns its trace. The main program does verbs too.
pub(crate) fn play(builder: SimulationBuilder, seed: u64, drive: Drive) -> Vec<String> {
    let sim = builder.build();
    let world = Shared::new(World {
        random: Xoshiro256PlusPlus::seed_from_u64(seed),
        verbs_left: VERBS_OF_A_PROGRAM,
        trace: Vec::new(),
        time: 0.0,
        processes: Vec::new(),
        locals: Vec::new(),
        units: UNITS,
    });
    let program = Program { world: world.clone(), semaphore: Semaphore::new(UNITS), queue: TriggerQueue::new() };
    while world.with(|world| world.verbs_left > 0) {
        (0..4).try_for_each(|_| program.create()).expect("a new process can be activated");
        let _ = program.do_a_verb();
        loop {
            let more = match drive {
                Drive::Run => sim.run().map(|stop| stop == Stop::MainResumed),
                Drive::Step => sim.step(),
            };
            match more {
                Ok(true) => {}
                Ok(false) | Err(SimError::Deadlock(_)) => break,
                Err(error) => panic!("seed {seed}: {error}\n{:#?}", world.with(|world| world.trace.clone())),
            }
        }
    }
    drop(sim);
    world.with(|world| {
        assert_eq!(world.locals, [], "seed {seed}: locals were never dropped");
        assert_eq!(program.semaphore.available(), world.units, "seed {seed}: a unit was lost or doubled");
        assert!(world.processes.iter().all(|process| process.terminated()));
        std::mem::take(&mut world.trace)
    })
}

/// `PROGRAMS=100000` makes a longer search.
#[test]
fn random_programs_keep_the_invariants_and_give_one_trace_on_every_engine() {
    let programs = std::env::var("PROGRAMS").map_or(150, |count| count.parse().expect("a number"));
    let mut seen = BTreeSet::new();
    for seed in 0..programs {
        let [threads, coroutines] =
            ENGINES.map(|engine| watchdog(move || play(Simulation::builder().engine(engine), seed, Drive::Run)));
        assert_eq!(threads, coroutines, "seed {seed}");
        seen.extend(threads.iter().filter_map(|line| Some(line.splitn(3, ' ').nth(2)?.to_owned())));
    }
    let blocking = ["Hold", "TimedWait", "WaitFor", "WaitForTrigger", "Acquire", "AcquireOrGiveUp"];
    let endings =
        blocking.iter().flat_map(|verb| ["restart", "terminated", "interrupted"].map(|end| format!("{verb} {end}")));
    for outcome in VERBS.iter().map(|verb| format!("{verb:?} ok")).chain(endings) {
        assert!(seen.contains(&outcome), "no program had {outcome}");
    }
}

#[test]
fn stepping_gives_the_trace_of_running() {
    for_each_engine(|engine| {
        for seed in 0..20 {
            let [run, stepped] =
                [Drive::Run, Drive::Step].map(|drive| play(Simulation::builder().engine(engine), seed, drive));
            assert_eq!(run, stepped, "seed {seed}");
        }
        Ok(())
    });
}

/// A user's own list, which also holds the kernel to the trait's contract.
#[derive(Default)]
struct Strict(Vec<Entry>);

impl EventList for Strict {
    fn insert(&mut self, entry: Entry) {
        self.0.insert(self.0.binary_search(&entry).expect_err("it is not in the list"), entry);
    }

    fn remove(&mut self, entry: Entry) {
        self.0.remove(self.0.binary_search(&entry).expect("it is in the list"));
    }

    fn first(&mut self) -> Option<Entry> {
        self.0.first().copied()
    }

    fn pop_first(&mut self) -> Option<Entry> {
        (!self.0.is_empty()).then(|| self.0.remove(0))
    }

    fn entries(&self) -> Vec<Entry> {
        self.0.clone()
    }

    fn clear(&mut self) {
        self.0.clear();
    }
}

#[test]
fn every_event_list_gives_the_trace_of_the_default() {
    fn choose<L: EventList + Default>(builder: SimulationBuilder) -> SimulationBuilder {
        builder.event_list(L::default())
    }

    for_each_engine(|engine| {
        let others = [choose::<BinaryTree>, choose::<DoublyLinked>, choose::<Henriksen>, choose::<RedBlackTree>];
        for seed in 0..6 {
            let builder = || Simulation::builder().engine(engine);
            let expected = play(builder(), seed, Drive::Run);
            for choose in others.into_iter().chain([choose::<SplayTree>, choose::<Strict>]) {
                assert_eq!(play(choose(builder()), seed, Drive::Run), expected, "seed {seed}");
            }
        }
        Ok(())
    });
}
