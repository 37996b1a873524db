//! A run that ends while processes still wait.

use crate::support::{Log, on_every_engine};
use baton_sim::prelude::*;

/// Process k waits from time 1 for the end of process `targets[k]`.
fn waiting_for(targets: &[usize]) -> Vec<ProcessId> {
    let all = Shared::new(Vec::<ProcessId>::new());
    for (number, &target) in targets.iter().enumerate() {
        let known = all.clone();
        let process = spawn(move || hold(1.0).and_then(|()| wait_for(&known.get()[target])));
        all.with(|all| all.push(process.named(format!("p{number}"))));
    }
    all.get()
}

#[test]
fn a_cycle_is_an_error_that_says_who_waits_for_whom_since_when() {
    on_every_engine(|sim| {
        let all = waiting_for(&[1, 0]);
        let error = sim.run_until(10.0).expect_err("they wait for each other");
        let expected = "deadlock at time 1:\n  \
            p0 waits for the end of p1 since time 1\n  \
            p1 waits for the end of p0 since time 1";
        assert_eq!(error.to_string(), expected);
        all[0].terminate()?;
        assert_eq!(sim.run()?, Stop::Finished);
        assert!(all[1].terminated());
        Ok(())
    });
}

#[test]
fn two_that_each_hold_the_others_resource_are_a_deadlock() {
    on_every_engine(|sim| {
        let (first, second) = (Resource::new(1).named("R1"), Resource::new(1).named("R2"));
        for (name, own, other) in [("A", first.clone(), second.clone()), ("B", second, first)] {
            let body = move || {
                let _own = own.acquire()?;
                hold(1.0)?;
                other.acquire().map(drop)
            };
            spawn(body).named(name);
        }
        let expected = "deadlock at time 1:\n  \
            A waits for R2, held by B, since time 1\n  \
            B waits for R1, held by A, since time 1";
        assert_eq!(sim.run().expect_err("they wait for each other").to_string(), expected);
        Ok(())
    });
}

#[test]
fn those_who_only_wait_for_a_cycle_are_not_in_it() {
    on_every_engine(|sim| {
        waiting_for(&[1, 3, 4, 2, 3, 0]);
        let Err(SimError::Deadlock(deadlock)) = sim.run() else { panic!("no deadlock") };
        let names: Vec<_> = deadlock.cycle().iter().map(|waiting| waiting.process()).collect();
        assert_eq!((names, deadlock.time()), (vec!["p2", "p4", "p3"], 1.0));
        assert_eq!(sim.waiting().len(), 6);
        sim.reset()?;
        assert_eq!(sim.run()?, Stop::Finished);
        Ok(())
    });
}

#[test]
fn idle_servers_are_listed_longest_wait_first_and_are_no_cycle() {
    on_every_engine(|sim| {
        let (inbox, bell) = (Semaphore::new(0).named("inbox"), TriggerQueue::new().named("bell"));
        let server = spawn(move || hold(2.0).and_then(|()| inbox.acquire())).named("server");
        spawn(move || wait_for_trigger(&bell)).named("porter");
        spawn(move || hold(3.0).and_then(|()| wait_for(&server))).named("boss");
        let expected = "nothing is left to run, but\n  \
            porter waits for bell since time 0\n  \
            server waits for inbox since time 2\n  \
            boss waits for the end of server since time 3";
        let stop = sim.run()?;
        assert_eq!((stop.to_string().as_str(), &stop), (expected, &Stop::Stuck(sim.waiting())));
        Ok(())
    });
}

#[test]
fn passive_processes_wait_for_nothing() {
    on_every_engine(|sim| {
        spawn(passivate);
        let queue = TriggerQueue::new();
        queue.insert(&Log::default().process("inserted", |_| Ok(())))?;
        assert_eq!(sim.run()?, Stop::Finished);
        Ok(())
    });
}

#[test]
fn a_putter_is_said_to_wait_for_room() {
    let stop = on_every_engine(|sim| {
        let shelf = Store::bounded(1)?.named("shelf").holding([1])?;
        let theirs = shelf.clone();
        spawn(move || theirs.put(2)).named("filler");
        spawn(move || shelf.take_matching(|&item| item == 9).map(drop)).named("picker");
        Ok(sim.run()?.to_string())
    });
    let waits = Vec::from_iter(stop.lines().skip(1).map(str::trim));
    assert_eq!(waits, ["filler waits for room in shelf since time 0", "picker waits for shelf since time 0"]);
}
