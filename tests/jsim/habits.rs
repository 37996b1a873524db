//! One test for each habit of real J-Sim programs. The expected figures are calculated.

use crate::support::{Log, for_each_engine, on_every_engine};
use baton_sim::jsim::prelude::*;
use std::{ops::Deref, sync::Arc};

/// Serves each job in 2, and is woken through its own method.
struct Server {
    this: ProcessId,
    queue: JSimHead<u32>,
    log: Log,
}

impl Server {
    fn new(log: &Log) -> SimResult<Process<Server>> {
        Process::construct(|this| Ok(Server { this: this.named("server"), queue: JSimHead::new(), log: log.clone() }))
    }

    fn submit(&self, job: u32) -> SimResult {
        JSimLink::new(job).in_to(&self.queue)?;
        if self.this.is_idle() { self.this.activate(current_time()) } else { Ok(()) }
    }
}

impl JSimProcess for Server {
    fn life(&self) -> SimResult {
        loop {
            while let Some(job) = self.queue.first() {
                job.out()?;
                hold(2.0)?;
                self.log.add(job.get_data());
            }
            passivate()?;
        }
    }
}

#[test]
fn a_server_is_woken_through_its_own_method_by_another_process() {
    let served = on_every_engine(|sim| {
        let log = Log::default();
        let server = Server::new(&log)?;
        spawn(move || {
            for (gap, job) in [(1.0, 1), (0.0, 2), (1.0, 3), (8.0, 4)] {
                hold(gap)?;
                server.submit(job)?;
            }
            Ok(())
        });
        while sim.step()? {}
        Ok(log.lines())
    });
    assert_eq!(served, ["3 1", "5 2", "7 3", "12 4"]);
}

#[test]
fn setters_wire_processes_and_plain_objects_in_a_cycle_through_one_interface() {
    trait Stop: Send + Sync {
        fn accept(&self, job: JSimLink<Shared<u32>>) -> SimResult;
    }

    #[derive(Default)]
    struct Machine {
        queue: JSimHead<Shared<u32>>,
        next: Shared<Option<Arc<dyn Stop>>>,
    }

    impl JSimProcess for Machine {
        fn life(&self) -> SimResult {
            loop {
                while let Some(job) = self.queue.first() {
                    job.out()?;
                    hold(1.0)?;
                    self.next.get().expect("it is wired").accept(job)?;
                }
                passivate()?;
            }
        }
    }

    impl Stop for Process<Machine> {
        fn accept(&self, job: JSimLink<Shared<u32>>) -> SimResult {
            job.in_to(&self.queue)?;
            if self.is_idle() { self.activate_now() } else { Ok(()) }
        }
    }

    struct Inspection {
        back_to: Arc<dyn Stop>,
    }

    impl Stop for Inspection {
        fn accept(&self, job: JSimLink<Shared<u32>>) -> SimResult {
            job.with(|laps| *laps += 1);
            if job.get() < 3 { self.back_to.accept(job) } else { Ok(()) }
        }
    }

    let end = on_every_engine(|sim| {
        let [first, second] = [(); 2].map(|()| Process::new(Machine::default()));
        first.next.set(Some(Arc::new(second.clone())));
        second.next.set(Some(Arc::new(Inspection { back_to: Arc::new(first.clone()) })));
        let job = JSimLink::new(Shared::new(0));
        first.accept(job.clone())?;
        while sim.step()? {}
        sim.shutdown()?;
        Ok((current_time(), job.get(), get_number_of_processes()))
    });
    assert_eq!(end, (6.0, 3, 0));
}

#[test]
fn a_link_with_fields_travels_through_heads_with_fields() {
    struct Patient {
        visited: Shared<Vec<String>>,
    }

    struct Ward {
        head: JSimHead<Patient>,
        admitted: Shared<u32>,
    }

    impl Deref for Ward {
        type Target = JSimHead<Patient>;

        fn deref(&self) -> &JSimHead<Patient> {
            &self.head
        }
    }

    struct Porter {
        wards: [Ward; 2],
        carrying: Shared<Option<JSimLink<Patient>>>,
    }

    impl JSimProcess for Porter {
        fn life(&self) -> SimResult {
            for (ward, stay) in self.wards.iter().zip([2.0, 5.0]) {
                self.carrying.with(Option::take).expect("a patient").in_to(ward)?;
                ward.admitted.with(|count| *count += 1);
                hold(stay)?;
                let patient = ward.first().expect("the same patient");
                let name = patient.get_queue().expect("a ward").get_head_name();
                patient.visited.with(|visited| visited.push(format!("{name} from {}", patient.get_enter_time())));
                patient.out()?;
                self.carrying.set(Some(patient));
                hold(1.0)?;
            }
            Ok(())
        }
    }

    on_every_engine(|sim| {
        let patient = JSimLink::new(Patient { visited: Shared::default() });
        let wards = ["X-ray", "surgery"].map(|name| Ward { head: JSimHead::new().named(name), admitted: 0.into() });
        let porter = Process::new(Porter { wards, carrying: Some(patient.clone()).into() });
        porter.activate(0.0)?;
        while sim.step()? {}
        assert_eq!(patient.visited.get(), ["X-ray from 0", "surgery from 3"]);
        assert_eq!(porter.wards.each_ref().map(|ward| (ward.get_tw(), ward.admitted.get())), [(2.0, 1), (5.0, 1)]);
        assert!(porter.carrying.get() == Some(patient));
        Ok(())
    });
}

#[test]
fn serving_in_place_counts_the_service_in_the_statistics() {
    let figures = on_every_engine(|sim| {
        let queue = JSimHead::new();
        (0..2).try_for_each(|job| JSimLink::new(job).in_to(&queue))?;
        let own = queue.clone();
        spawn(move || {
            while let Some(job) = own.first() {
                hold(2.0)?;
                job.out()?;
            }
            Ok(())
        });
        while sim.step()? {}
        Ok((queue.get_lw(), queue.get_tw()))
    });
    assert_eq!(figures, (1.5, 3.0));
}

#[test]
fn main_steps_until_a_time_a_count_a_counter_or_the_end() {
    on_every_engine(|sim| {
        let log = Log::default();
        let server = Server::new(&log)?;
        (1..=8).try_for_each(|job| server.submit(job))?;

        while current_time() < 3.0 && sim.step()? {}
        assert_eq!(current_time(), 4.0, "the first entry past the limit runs too");
        for _ in 0..2 {
            assert!(sim.step()?);
        }
        assert_eq!(current_time(), 8.0);
        while log.lines().len() < 6 && sim.step()? {}
        assert_eq!((current_time(), server.queue.cardinal()), (12.0, 1));

        let helper = Server::new(&log)?;
        JSimLink::new(9).in_to(&helper.queue)?;
        helper.activate(13.0)?;
        while sim.step()? {}
        assert_eq!(log.lines()[6..], ["14 7", "15 9", "16 8"]);
        Ok(())
    });
}

#[test]
fn statistics_read_the_same_before_and_after_shutdown_and_drop() {
    let figures = for_each_engine(|engine| {
        let sim = Simulation::builder().engine(engine).build();
        let server = Server::new(&Log::default())?;
        (1..=4).try_for_each(|job| server.submit(job))?;
        while current_time() < 4.0 && sim.step()? {}
        let read = || (server.queue.get_lw(), server.queue.get_tw(), server.queue.get_tw_for_all_links());
        let before = read();
        sim.shutdown()?;
        assert!(!sim.step()?);
        let after = read();
        drop(sim);
        Ok([before, after, read()])
    });
    assert_eq!(figures, [(2.5, 2.0, 2.5); 3]);
}

#[test]
fn a_holding_process_is_pre_empted_by_a_field_a_cancel_and_an_activation() {
    struct Machine {
        broken: Shared<bool>,
        log: Log,
    }

    impl JSimProcess for Machine {
        fn life(&self) -> SimResult {
            let mut work = 10.0;
            loop {
                let began = current_time();
                hold(work)?;
                if !self.broken.with(std::mem::take) {
                    self.log.add("done");
                    return Ok(());
                }
                work -= current_time() - began;
                self.log.add(format!("{work} to go"));
                hold(3.0)?;
            }
        }
    }

    let lines = on_every_engine(|sim| {
        let log = Log::default();
        let machine = Process::new(Machine { broken: Shared::new(false), log: log.clone() });
        machine.activate(0.0)?;
        spawn(move || {
            hold(4.0)?;
            machine.broken.set(true);
            machine.cancel()?;
            machine.activate(current_time())
        });
        while sim.step()? {}
        Ok(log.lines())
    });
    assert_eq!(lines, ["4 6 to go", "13 done"]);
}

#[test]
fn subclasses_of_an_abstract_server_supply_the_service_time() {
    trait Service: Send + Sync {
        fn time(&self) -> f64;
    }

    impl JSimProcess for dyn Service {
        fn life(&self) -> SimResult {
            hold(self.time())
        }
    }

    struct Quick;
    struct Slow(f64);

    impl Service for Quick {
        fn time(&self) -> f64 {
            1.0
        }
    }

    impl Service for Slow {
        fn time(&self) -> f64 {
            self.0
        }
    }

    let ends = on_every_engine(|sim| {
        let servers: [Process<Box<dyn Service>>; 2] =
            [Process::new(Box::new(Quick)), Process::new(Box::new(Slow(7.0)))];
        servers.iter().try_for_each(|server| server.activate(1.0))?;
        sim.run_until(1.0)?;
        Ok(servers.map(|server| server.get_schedule_time()))
    });
    assert_eq!(ends, [Some(2.0), Some(8.0)]);
}

#[test]
fn a_process_may_never_be_activated_and_others_are_made_during_the_run() {
    on_every_engine(|sim| {
        let (log, late) = (Log::default(), Shared::new(None));
        let unused = Server::new(&log)?;
        let (made, its_log) = (late.clone(), log.clone());
        spawn(move || {
            hold(10.0)?;
            let server = Server::new(&its_log)?;
            made.set(Some(server.clone()));
            server.submit(1).and_then(|()| server.submit(2))
        });
        while sim.step()? {}
        assert_eq!((unused.get_name().as_str(), unused.is_idle(), get_number_of_processes()), ("server", true, 2));
        assert_eq!(log.lines(), ["12 1", "14 2"]);
        assert_eq!(late.get().expect("it was made").queue.get_lw(), 0.5, "from 10 to 14, not from 0");
        Ok(())
    });
}

#[test]
fn each_of_several_simulations_has_its_own_root_and_counters() {
    struct Bank {
        queue: JSimHead<u32>,
    }

    sim_static! {
        static BANK: Arc<Bank> = Arc::new(Bank { queue: JSimHead::new() });
        static CUSTOMERS: u32 = 0;
    }

    let counts = for_each_engine(|engine| {
        let run = |length: f64| {
            let sim = Simulation::builder().engine(engine).build();
            spawn(|| {
                loop {
                    hold(1.0)?;
                    CUSTOMERS.with(|count| *count += 1);
                    JSimLink::new(CUSTOMERS.get()).in_to(&BANK.get().queue)?;
                }
            });
            while current_time() < length && sim.step()? {}
            sim.shutdown()?;
            SimResult::Ok((CUSTOMERS.get(), BANK.get().queue.cardinal()))
        };
        Ok([run(5.0)?, run(3.0)?])
    });
    assert_eq!(counts, [(5, 5), (3, 3)]);
}

#[test]
fn shutdown_ends_endless_bodies_whatever_they_catch() {
    fn for_ever() -> SimResult {
        loop {
            hold(1.0)?;
        }
    }

    let lines = on_every_engine(|sim| {
        let log = Log::default();
        let (printer, mourner) = (log.clone(), log.clone());
        spawn(for_ever);
        spawn(move || {
            if let Err(error) = for_ever() {
                printer.add(error);
            }
            Ok(())
        });
        spawn(move || {
            if let Err(SimError::Terminated) = for_ever() {
                mourner.add("last words");
            }
            Ok(())
        });
        spawn(|| {
            loop {
                let _ = hold(1.0);
            }
        });
        while current_time() < 3.0 && sim.step()? {}
        sim.shutdown()?;
        assert_eq!(get_number_of_processes(), 0);
        Ok(log.lines())
    });
    assert_eq!(lines, ["3 the process was terminated", "3 last words"]);
}

#[test]
fn a_model_draws_its_own_numbers_as_from_java() {
    let run = |seed| {
        for_each_engine(move |engine| {
            let sim = Simulation::builder().engine(engine).seed(seed).build();
            let own = JavaRandom::new()?.with_seed(42);
            spawn(move || hold(own.next_double()).and_then(|()| hold(random())));
            sim.step()?;
            sim.step()?;
            let first = current_time();
            sim.run()?;
            Ok((first, current_time() - first))
        })
    };
    let (one, other) = (run(1), run(2));
    // Java's `new Random(42).nextDouble()`.
    assert_eq!([one.0, other.0], [0.7275636800328681; 2]);
    assert!(one.1 != other.1 && (0.0..1.0).contains(&one.1), "`Math.random` follows the simulation's seed");
}
