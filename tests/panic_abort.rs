//! The endings, in a program without the test harness, so that it can also be built with `-C panic=abort`.

#[path = "support/mod.rs"]
mod support;

use baton_sim::prelude::*;
use std::{env, process::Command};
use support::{ENGINES, Log, on_every_engine};

struct Farewell(Log, &'static str);

impl Drop for Farewell {
    fn drop(&mut self) {
        self.0.add(self.1);
    }
}

fn start(log: &Log, name: &'static str, body: fn() -> SimResult) -> ProcessId {
    let farewell = Farewell(log.clone(), name);
    spawn(move || {
        let _farewell = farewell;
        body()
    })
}

fn terminate_reset_timeouts_and_the_drop_need_no_unwinding() {
    let lines = support::for_each_engine(|engine| {
        let (sim, log) = (Simulation::builder().engine(engine).build(), Log::default());
        let victim = start(&log, "terminated", passivate);
        start(&log, "timed out", || timeout(2.0, passivate).map(drop));
        start(&log, "reset", passivate);
        sim.run_until(3.0)?;
        victim.terminate()?;
        sim.reset()?;
        start(&log, "dropped", passivate);
        sim.run_until(1.0)?;
        drop(sim);
        Ok(log.lines())
    });
    assert_eq!(lines, ["2 timed out", "3 terminated", "3 reset", "1 dropped"]);
}

fn a_body_that_swallows_its_termination_is_unwound_or_else_abandoned() {
    let lines = on_every_engine(|sim| {
        let log = Log::default();
        let stubborn = start(&log, "unwound", || {
            loop {
                let _ = hold(1.0);
            }
        });
        sim.run_until(2.0)?;
        stubborn.terminate()?;
        assert_eq!((stubborn.terminated(), sim.run()?), (true, Stop::Finished));
        Ok(log.lines())
    });
    assert_eq!(lines, if cfg!(panic = "unwind") { &["2 unwound"][..] } else { &[] });
}

fn a_panic_ends_the_run_or_else_the_program() {
    for engine in ENGINES {
        let mut program = Command::new(env::current_exe().expect("this program"));
        program.arg("--let-a-process-panic").env("BATON_ENGINE", engine.to_string());
        let output = support::watchdog(move || program.output()).expect("it starts");
        let message = String::from_utf8_lossy(&output.stderr);
        assert!(!output.status.success() && message.contains("out of bolts"), "on {engine}: {message}");
        assert_eq!(message.contains("fitter panicked at time 0"), cfg!(panic = "unwind"), "on {engine}: {message}");
    }
}

fn main() -> SimResult {
    match env::args().nth(1).as_deref() {
        Some("--let-a-process-panic") => {
            let sim = Simulation::new();
            spawn(|| panic!("out of bolts")).named("fitter");
            return sim.run().map(drop);
        }
        // A test runner asks for the names of the tests.
        Some("--list") => return Ok(()),
        _ => {}
    }
    terminate_reset_timeouts_and_the_drop_need_no_unwinding();
    a_body_that_swallows_its_termination_is_unwound_or_else_abandoned();
    a_panic_ends_the_run_or_else_the_program();
    Ok(())
}
