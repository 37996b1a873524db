//! What Java models do as a matter of course.

use crate::probes::logs;
use crate::support::{Log, on_every_engine};
use baton_sim::prelude::*;
use std::{fs, io::Write};

#[test]
fn a_constructor_publishes_and_activates_this() {
    sim_static!(static LATEST: Option<ProcessId> = None);

    struct Job(ProcessId, Log);

    impl SimulationProcess for Job {
        fn run(&self) -> SimResult {
            assert_eq!((current()?, LATEST.get()), (self.0, Some(self.0)));
            self.1.note("job", Ok(()))
        }
    }

    logs(
        |sim, log| {
            log.spawn("source", |log| {
                Process::construct(|this| {
                    LATEST.set(Some(this));
                    this.activate()?;
                    Ok(Job(this, log.clone()))
                })?;
                log.add("constructed");
                hold(1.0)
            });
            sim.run().map(drop)
        },
        &["0 constructed", "0 job ok", "1 source ok"],
    );
}

#[test]
fn a_method_activates_its_own_process_when_another_calls_it() {
    struct Printer {
        this: ProcessId,
        pages: Shared<u32>,
        log: Log,
    }

    impl Printer {
        fn submit(&self, pages: u32) -> SimResult {
            assert_ne!(current()?, self.this);
            self.pages.set(pages);
            self.this.activate()
        }
    }

    impl SimulationProcess for Printer {
        fn run(&self) -> SimResult {
            loop {
                hold(self.pages.get().into())?;
                self.log.add("printed");
                passivate()?;
            }
        }
    }

    logs(
        |sim, log| {
            let printer = Process::construct(|this| Ok(Printer { this, pages: Shared::new(0), log: log.clone() }))?;
            spawn(move || [2, 3].into_iter().try_for_each(|pages| hold(10.0).and_then(|()| printer.submit(pages))));
            sim.run().map(drop)
        },
        &["12 printed", "23 printed"],
    );
}

#[test]
fn subclasses_of_one_base_share_a_list() {
    trait Vehicle: SimulationProcess {
        fn wheels(&self) -> u32;
    }

    struct Wheeled<const WHEELS: u32>(Log);

    impl<const WHEELS: u32> Vehicle for Wheeled<WHEELS> {
        fn wheels(&self) -> u32 {
            WHEELS
        }
    }

    impl<const WHEELS: u32> SimulationProcess for Wheeled<WHEELS> {
        fn run(&self) -> SimResult {
            self.0.note(&format!("{WHEELS} wheels"), Ok(()))
        }
    }

    logs(
        |sim, log| {
            let bodies: [Box<dyn Vehicle>; 2] =
                [Box::new(Wheeled::<4>(log.clone())), Box::new(Wheeled::<2>(log.clone()))];
            for vehicle in bodies.map(Process::new) {
                vehicle.activate_at(vehicle.wheels().into())?;
                assert!(vehicle.process_id().downcast::<Box<dyn Vehicle>>().is_some());
            }
            assert_eq!(print_queue(), "2 : Vehicle #2\n4 : Vehicle #1\n");
            sim.run().map(drop)
        },
        &["2 2 wheels ok", "4 4 wheels ok"],
    );
}

#[test]
fn statics_hold_a_stream_and_a_process_that_are_replaced_between_rounds() {
    struct Server;

    sim_static! {
        static SERVICE: UniformStream = UniformStream::new(1.0, 2.0)?;
        static SERVER: Process<Server> = Process::new(Server);
    }

    impl SimulationProcess for Server {
        fn run(&self) -> SimResult {
            hold(SERVICE.get().get_number())
        }
    }

    on_every_engine(|sim| {
        for least in [1.0, 10.0, 100.0] {
            SERVER.get().activate()?;
            sim.run()?;
            assert!((least..2.0 * least).contains(&current_time()) && SERVER.get().terminated());
            sim.reset()?;
            SERVICE.set(UniformStream::new(10.0 * least, 20.0 * least)?);
            SERVER.set(Process::new(Server));
        }
        Ok(())
    });
}

#[test]
fn a_process_whose_handle_nobody_keeps_lives_until_it_ends() {
    logs(
        |sim, log| {
            let field = log.local("body");
            let body = move |log: &Log| {
                let _owned = &field;
                log.note("hold", hold(2.0))
            };
            log.process("orphan", body).activate()?;
            sim.run_until(5.0).map(drop)
        },
        &["2 hold ok", "2 body dropped"],
    );
}

#[test]
fn a_controller_writes_a_file_and_resumes_main() {
    let text = on_every_engine(|sim| {
        let folder = tempfile::tempdir()?;
        let path = folder.path().join("results.txt");
        spawn(|| (0..).try_for_each(|_: u64| hold(1.0)));
        let theirs = path.clone();
        spawn(move || {
            let mut file = fs::File::create(theirs)?;
            for _ in 0..2 {
                hold(2.5)?;
                writeln!(file, "{}", current_time())?;
            }
            main_resume();
            current()?.terminate()
        });
        assert_eq!(sim.run()?, Stop::MainResumed);
        Ok(fs::read_to_string(path)?)
    });
    assert_eq!(text, "2.5\n5\n");
}
