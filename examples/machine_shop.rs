//! JavaSim's machine shop: one machine serves a queue of jobs, and may break down.
//!
//! ```text
//! cargo run --example machine_shop
//! cargo run --example machine_shop -- --breaks
//! cargo run --example machine_shop -- --breaks --generator javasim
//! BATON_REPLAY=replay.html cargo run --features report --example machine_shop -- --breaks
//! ```
//!
//! The default generator, `javasim-per-stream`, gives the figures that JavaSim ships with this model, and `javasim`
//! those that JavaSim 2.3 prints. For a study, use `independent`: by default the two exponential streams draw the same
//! numbers, so each job ends just as the next arrives, and only a breakdown builds up a queue.

use baton_sim::{SimulationBuilder, prelude::*, resource::LinkedListStat};
use std::{env, fmt};

// Java's static fields. Each simulation has its own, made at their first use.
sim_static! {
    static MACHINE: Process<Machine> = Process::new(Machine::new(8.0)?);
    static QUEUE: Queue = Queue { jobs: LinkedListStat::new().named("queue"), checks: 0, lengths: 0 };
    static TOTALS: Totals = Totals::default();
}

/// The controller: opens the shop, and closes it once a thousand jobs are done.
struct MachineShop {
    with_breaks: bool,
}

impl SimulationProcess for MachineShop {
    fn run(&self) -> SimResult {
        let arrivals = Process::new(Arrivals::new(8.0)?);
        let breaks = Process::new(Breaks::new()?);

        Job::arrive()?;
        arrivals.activate()?;
        if self.with_breaks {
            breaks.activate()?;
        }

        while TOTALS.get().processed < 1000 {
            hold(1000.0)?;
        }

        arrivals.terminate()?;
        MACHINE.get().terminate()?;
        breaks.terminate()?;
        main_resume();
        Ok(())
    }
}

/// Brings in jobs at random.
struct Arrivals {
    gap: ExponentialStream,
}

impl Arrivals {
    fn new(mean_gap: f64) -> SimResult<Arrivals> {
        Ok(Arrivals { gap: ExponentialStream::new(mean_gap)? })
    }
}

impl SimulationProcess for Arrivals {
    fn run(&self) -> SimResult {
        loop {
            hold(self.gap.get_number())?;
            Job::arrive()?;
        }
    }
}

/// A job has no life of its own, so it is a plain value.
struct Job {
    arrived: f64,
}

impl Job {
    fn arrive() -> SimResult {
        let is_first = QUEUE.with(|queue| queue.is_empty());
        QUEUE.with(|queue| queue.add(Job { arrived: current_time() }));
        TOTALS.with(|totals| totals.present += 1);

        let machine = MACHINE.get();
        if is_first && machine.operational.get() && !machine.working.get() {
            machine.activate()?;
        }
        Ok(())
    }
}

/// Serves jobs while there are any, and sleeps in between.
struct Machine {
    service: ExponentialStream,
    operational: Shared<bool>,
    working: Shared<bool>,
}

impl Machine {
    fn new(mean_service: f64) -> SimResult<Machine> {
        let service = ExponentialStream::new(mean_service)?;
        Ok(Machine { service, operational: Shared::new(true), working: Shared::new(false) })
    }
}

impl SimulationProcess for Machine {
    fn run(&self) -> SimResult {
        loop {
            self.working.set(true);
            while let Some(job) = QUEUE.with(Queue::take) {
                let started = current_time();
                hold(self.service.get_number())?;
                TOTALS.with(|totals| {
                    totals.processed += 1;
                    totals.active += current_time() - started;
                    totals.response += current_time() - job.arrived;
                });
            }
            self.working.set(false);
            passivate()?;
        }
    }
}

/// Breaks the machine from time to time, and repairs it.
struct Breaks {
    repair: UniformStream,
    operative: UniformStream,
}

impl Breaks {
    fn new() -> SimResult<Breaks> {
        Ok(Breaks { repair: UniformStream::new(10.0, 100.0)?, operative: UniformStream::new(200.0, 500.0)? })
    }
}

impl SimulationProcess for Breaks {
    fn run(&self) -> SimResult {
        let machine = MACHINE.get();
        loop {
            let repair_time = self.repair.get_number();
            hold(self.operative.get_number())?;

            // Cancelled in mid-service, the machine returns from its `hold` whenever it is next activated.
            machine.operational.set(false);
            machine.cancel()?;
            let jobs_were_waiting = QUEUE.with(|queue| !queue.is_empty());

            hold(repair_time)?;
            TOTALS.with(|totals| totals.failed += repair_time);
            machine.operational.set(true);

            if jobs_were_waiting {
                machine.activate_at(current_time() + machine.service.get_number())?;
            } else {
                machine.activate()?;
            }
        }
    }
}

/// The waiting jobs, first come, first served. Its length is noted whenever one is taken.
struct Queue {
    /// A `VecDeque` would do, but a list with a name can be seen in a replay.
    jobs: LinkedListStat<Job>,
    checks: usize,
    lengths: usize,
}

impl Queue {
    fn is_empty(&self) -> bool {
        self.jobs.is_empty()
    }

    fn add(&mut self, job: Job) {
        self.jobs.add_last(job);
    }

    fn take(&mut self) -> Option<Job> {
        let job = self.jobs.poll()?;
        self.checks += 1;
        self.lengths += self.jobs.size() + 1;
        Some(job)
    }

    fn mean_length(&self) -> f64 {
        self.lengths as f64 / self.checks as f64
    }
}

/// Counts of jobs, and sums of times.
#[derive(Clone, Default)]
struct Totals {
    present: u32,
    processed: u32,
    response: f64,
    active: f64,
    failed: f64,
}

/// The figures of a run. They print with four decimals, unless the format asks for others.
pub(crate) struct Report {
    time: f64,
    totals: Totals,
    mean_jobs: f64,
}

impl fmt::Display for Report {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        let Totals { present, processed, response, active, failed } = self.totals;
        let decimals = f.precision().unwrap_or(4);
        writeln!(f, "Time                  {}", self.time)?;
        writeln!(f, "Jobs present          {present}")?;
        writeln!(f, "Jobs processed        {processed}")?;
        writeln!(f, "Total response time   {response:.decimals$}")?;
        writeln!(f, "Mean response time    {:.decimals$}", response / f64::from(processed))?;
        writeln!(f, "Machine working       {:.decimals$}", (active - failed) / self.time)?;
        writeln!(f, "Machine failed        {:.decimals$}", failed / active)?;
        writeln!(f, "Mean number of jobs   {:.decimals$}", self.mean_jobs)
    }
}

const USAGE: &str = "usage: machine_shop [--breaks] [--generator javasim-per-stream|javasim|independent]";

/// Runs the shop as the command line asks.
pub(crate) fn simulate(builder: SimulationBuilder, mut arguments: impl Iterator<Item = String>) -> SimResult<Report> {
    let (mut with_breaks, mut generator) = (false, Generator::JavaSimPerStream);
    while let Some(argument) = arguments.next() {
        match argument.as_str() {
            "--breaks" => with_breaks = true,
            "--generator" => generator = arguments.next().ok_or(SimError::model(USAGE))?.parse()?,
            _ => return Err(SimError::model(format!("{argument:?} is not an option\n{USAGE}"))),
        }
    }

    let sim = builder.generator(generator).build();
    Process::new(MachineShop { with_breaks }).activate()?;
    sim.run()?;
    Ok(Report { time: current_time(), totals: TOTALS.get(), mean_jobs: QUEUE.with(|queue| queue.mean_length()) })
}

fn main() -> SimResult {
    if env::args().any(|argument| argument == "--help" || argument == "-h") {
        println!("{USAGE}");
    } else {
        print!("{}", simulate(Simulation::builder(), env::args().skip(1))?);
    }
    Ok(())
}
