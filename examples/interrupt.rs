//! JavaSim's interrupt model: a processor polls a queue of jobs until a signaller has interrupted it twice.
//!
//! ```text
//! cargo run --example interrupt                           # JavaSim 2.3's figures
//! cargo run --example interrupt -- javasim-per-stream     # those of its older releases
//! ```

use baton_sim::prelude::*;
use std::env;

// Jobs and signals carry no data, so each queue is just its length.
sim_static! {
    static JOBS: u32 = 0;
    static SIGNALS: u32 = 0;
}

/// The controller: starts the others, and waits for the processor to end.
struct MachineShop {
    signaller: Process<Signaller>,
    arrivals: Process<Arrivals>,
    processor: Process<Processor>,
}

impl MachineShop {
    fn new() -> SimResult<MachineShop> {
        let processor = Process::new(Processor::new(10.0)?);
        let arrivals = Process::new(Arrivals { gap: ExponentialStream::new(2.0)? });
        let signaller = Process::new(Signaller { gap: ExponentialStream::new(1000.0)?, processor: processor.clone() });
        Ok(MachineShop { signaller, arrivals, processor })
    }
}

impl SimulationProcess for MachineShop {
    fn run(&self) -> SimResult {
        JOBS.set(1);
        // `activate` places a process first, so they start in the reverse order.
        self.processor.activate()?;
        self.arrivals.activate()?;
        self.signaller.activate()?;

        wait_for(&self.processor)?;

        self.arrivals.terminate()?;
        self.signaller.terminate()?;
        main_resume();
        Ok(())
    }
}

struct Arrivals {
    gap: ExponentialStream,
}

impl SimulationProcess for Arrivals {
    fn run(&self) -> SimResult {
        loop {
            hold(self.gap.get_number())?;
            JOBS.with(|jobs| *jobs += 1);
        }
    }
}

struct Signaller {
    gap: ExponentialStream,
    processor: Process<Processor>,
}

impl SimulationProcess for Signaller {
    fn run(&self) -> SimResult {
        loop {
            hold(self.gap.get_number())?;
            SIGNALS.with(|signals| *signals += 1);
            interrupt(&self.processor, false)?;
        }
    }
}

struct Processor {
    pause: ExponentialStream,
    jobs_done: Shared<u32>,
    signals_done: Shared<u32>,
}

impl Processor {
    fn new(mean_pause: f64) -> SimResult<Processor> {
        let pause = ExponentialStream::new(mean_pause)?;
        Ok(Processor { pause, jobs_done: Shared::new(0), signals_done: Shared::new(0) })
    }
}

impl SimulationProcess for Processor {
    fn run(&self) -> SimResult {
        while self.signals_done.get() < 2 {
            match timed_wait(self.pause.get_number()) {
                Ok(()) if JOBS.get() > 0 => {
                    JOBS.with(|jobs| *jobs -= 1);
                    self.jobs_done.with(|done| *done += 1);
                }
                // Java's `catch (InterruptedException e)`.
                Err(SimError::Interrupted(_)) => {
                    SIGNALS.with(|signals| *signals -= 1);
                    self.signals_done.with(|done| *done += 1);
                }
                other => other?,
            }
        }
        Ok(())
    }
}

/// Runs the model, and gives its report.
pub(crate) fn simulate(sim: &Simulation) -> SimResult<String> {
    let shop = Process::new(MachineShop::new()?);
    shop.activate()?;
    sim.run()?;

    let (jobs, signals) = (shop.processor.jobs_done.get(), shop.processor.signals_done.get());
    Ok(format!("{jobs} jobs and {signals} signals processed by time {:.4}", current_time()))
}

fn main() -> SimResult {
    let generator = env::args().nth(1).map_or(Ok(Generator::JavaSim), |name| name.parse())?;
    println!("{}", simulate(&Simulation::builder().generator(generator).build())?);
    Ok(())
}
