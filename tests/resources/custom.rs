//! Resources with a rule of the model's own.

use crate::scene::*;
use crate::support::watchdog;
use baton_sim::resource::custom::{CustomResource, Queue, Rule, Ticket};

#[path = "../../examples/custom_resource.rs"]
#[allow(dead_code, reason = "its `main`")]
mod example;

type Draw = Box<dyn Fn() -> f64 + Send + Sync>;

/// The mean time in the system, and the share who give up.
fn share(work: fn() -> SimResult<Draw>, patience: f64) -> (f64, f64) {
    struct Work(Draw);
    impl RandomStream for Work {
        fn get_number(&self) -> f64 {
            (self.0)()
        }
    }
    let run = move || {
        let sim = Simulation::builder().engine(Engine::Coroutines).build();
        example::model(Work(work()?), patience)?;
        sim.run_until(60_000.0)?;
        let get = |figure| statistics()?.require("processor", figure);
        SimResult::Ok((get("wait.mean")?, get("gave_up")? / (get("gave_up")? + get("served")?)))
    };
    watchdog(run).unwrap()
}

/// First come, first served would give 2.17 for constant work. The standard error is some 2.5% for exponential work.
#[test]
fn processor_sharing_takes_the_same_mean_time_whatever_the_distribution() {
    let exponential = || ExponentialStream::new(1.0).map(|work| Box::new(move || work.get_number()) as _);
    for (mean, gave_up) in [share(exponential, f64::INFINITY), share(|| Ok(Box::new(|| 1.0)), f64::INFINITY)] {
        assert!((mean * 0.3 - 1.0).abs() < 0.07 && gave_up == 0.0, "{mean}");
    }
    // Only a job that is alone throughout finishes in time: nobody has come in the second before it or after.
    let (mean, gave_up) = share(|| Ok(Box::new(|| 1.0)), 1.000_001);
    assert!((mean - 1.0).abs() < 1e-5 && (1.0 - gave_up - (-1.4f64).exp()).abs() < 0.01, "{mean} {gave_up}");
}

/// Numbered keys, the smallest first. At most two may wait.
#[derive(Default)]
struct Keys {
    free: Vec<u32>,
    holders: Vec<ProcessId>,
}

impl Rule for Keys {
    type Request = u32;

    fn serve(&mut self, queue: &mut Queue<u32>) {
        while let (Some(first), Some(&key)) = (queue.first(), self.free.last()) {
            let process = queue.process(first);
            if let Some(request) = queue.grant(first) {
                *request = key;
                self.free.pop();
                self.holders.extend(process);
            }
        }
    }

    fn admit(&mut self, _: &u32, waiting: usize) -> SimResult {
        if waiting < 2 { Ok(()) } else { Err(SimError::Balked) }
    }

    fn take_back(&mut self, key: &mut u32) {
        self.free.push(*key);
        self.holders.pop();
    }

    fn holders(&self) -> Vec<ProcessId> {
        self.holders.clone()
    }

    fn reset(&mut self) {
        *self = Keys { free: vec![99], holders: Vec::new() };
    }
}

#[test]
fn a_rule_gets_priorities_balking_first_of_and_the_passing_on_of_a_grant() {
    let log = play(|scene| {
        let keys = prop(CustomResource::new(Keys::default()).named("keys"));
        let late = scene.at(0.0, "A", move |me| me.tell(keys.request(0).wait().map(|key| me.say(key))).map(drop));
        let urgent = scene.at(1.0, "B", move |me| me.tell(keys.request(0).priority(-1).wait()).map(drop));
        scene.at(2.0, "C", move |me| me.tell(keys.request(0).wait()).map(drop));
        scene.sim.run_until(3.0)?;
        assert_eq!(keys.waiters(), [urgent, late]);
        keys.update(|keys| keys.free.push(7));
        urgent.interrupt_with("called away")?;
        scene.at(4.0, "D", move |me| first_of((keys.request(0), after(1.0))).map(|(key, _)| me.say(key.is_some())));
        scene.finish()?;
        assert_figures(&keys.summary(), &[("served", 1.0), ("gave_up", 2.0), ("balked", 1.0), ("wait.mean", 3.0)]);
        scene.sim.reset()?;
        assert_eq!(keys.read(|keys| keys.free.clone()), [99]);
        Ok(())
    });
    assert_eq!(log, ["2 C balked", "3 B called away", "3 A 7", "3 A ok", "5 D false"]);
}

#[test]
fn a_rule_that_names_its_holders_has_its_deadlocks_reported() {
    play(|scene| {
        let keys = prop(CustomResource::new(Keys { free: vec![1], holders: Vec::new() }).named("keys"));
        scene.at(1.0, "A", move |_| keys.request(0).wait().and_then(|_| keys.request(0).wait()).map(drop));
        let error = scene.sim.run().unwrap_err().to_string();
        assert_eq!(error, "deadlock at time 1:\n  A waits for keys, held by A, since time 1");
        Ok(())
    });
}

/// Grants the first request twice, and then keeps its ticket.
struct Careless(Option<Ticket>);

impl Rule for Careless {
    type Request = ();

    fn serve(&mut self, queue: &mut Queue<()>) {
        match (self.0, queue.first()) {
            (None, Some(first)) => {
                self.0 = Some(first);
                assert!(queue.grant(first).is_some() && queue.grant(first).is_none());
            }
            (Some(old), Some(_)) => {
                assert!(queue.grant(old).is_none());
                queue[old] = ();
            }
            (_, None) => {}
        }
    }
}

#[test]
fn an_old_ticket_stands_for_no_newer_request_and_a_rule_that_panics_fails_the_run() {
    let log = play(|scene| {
        let gate = prop(CustomResource::new(Careless(None)).named("gate"));
        for (time, name) in [(1.0, "A"), (2.0, "B")] {
            scene.at(time, name, move |me| timeout(5.0, || gate.request(()).wait()).map(|got| me.say(got.is_some())));
        }
        let error = scene.sim.run().unwrap_err().to_string();
        assert!(error.starts_with("B panicked at time 2: in the rule of gate: the request of this ticket"), "{error}");
        scene.finish()
    });
    assert_eq!(log, ["1 A true", "7 B false"]);
}

/// Leaves when it is full, and notes how many it has taken each time.
struct Ferry(usize, Vec<usize>);

impl Rule for Ferry {
    type Request = ();

    fn serve(&mut self, queue: &mut Queue<()>) {
        if queue.len() >= self.0 {
            self.1.push(queue.tickets().into_iter().filter(|&ticket| queue.grant(ticket).is_some()).count());
        }
    }
}

#[test]
fn a_rule_does_not_see_one_whom_something_else_has_just_served() {
    let loads = crate::support::on_every_engine(|sim| {
        let ferries = [(); 2].map(|()| CustomResource::new(Ferry(2, Vec::new())));
        let [a, b] = ferries.clone();
        spawn(move || first_of((a.request(()), b.request(()))).map(drop));
        for ferry in ferries.clone() {
            spawn(move || hold(1.0).and_then(|()| ferry.request(()).wait()));
        }
        sim.run()?;
        Ok(ferries.map(|ferry| (ferry.read(|rule| rule.1.clone()), ferry.number_waiting())))
    });
    assert_eq!(loads, [(vec![2], 0), (vec![], 1)]);
}

/// Never serves, and has one fault.
enum Faulty {
    TinyDelays,
    PanicsInHolders,
    SpawnsAtReset(crate::support::Log),
}

impl Rule for Faulty {
    type Request = ();

    fn serve(&mut self, queue: &mut Queue<()>) {
        if let Faulty::TinyDelays = self {
            queue.serve_again_after(1e-20);
        }
    }

    fn holders(&self) -> Vec<ProcessId> {
        panic!("no holders");
    }

    fn reset(&mut self) {
        if let Faulty::SpawnsAtReset(log) = self {
            let log = log.clone();
            spawn(move || hold(1.0).map(|()| log.add("held")));
        }
    }
}

#[test]
fn delays_that_never_move_the_clock_and_a_panic_in_holders_fail_the_run() {
    let errors = crate::support::for_each_engine(|engine| {
        Ok([Faulty::TinyDelays, Faulty::PanicsInHolders].map(|rule| {
            let sim = Simulation::builder().engine(engine).instant_limit(1_000).build();
            let gate = CustomResource::new(rule).named("gate");
            spawn(move || hold(1.0).and_then(|()| gate.request(()).wait()));
            sim.run().unwrap_err().to_string()
        }))
    });
    assert!(errors[0].contains("without the clock moving, the last of them in timer of gate"), "{}", errors[0]);
    assert!(errors[1].contains("in the rule of gate: no holders"), "{}", errors[1]);
}

#[test]
fn a_rule_is_reset_on_the_new_clock() {
    let lines = crate::support::on_every_engine(|sim| {
        let log = crate::support::Log::default();
        let _gate = CustomResource::new(Faulty::SpawnsAtReset(log.clone()));
        sim.run_until(10.0)?;
        baton_sim::reset()?;
        sim.run()?;
        Ok(log.lines())
    });
    assert_eq!(lines, ["1 held"]);
}
