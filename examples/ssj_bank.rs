//! A day at a bank, a hundred times, by events, in SSJ's vocabulary and with its numbers. Times are hours.
//!
//! Customers come faster around lunch, and some leave when they see a long queue.

use baton_sim::ssj::prelude::*;
use std::sync::Arc;

const DAYS: u32 = 100;
const QUIET_RATE: f64 = 30.0;
const BUSY_RATE: f64 = 60.0;
const PHASE_RATE: f64 = 60.0;

struct Bank {
    gaps: MRG32k3a,
    services: ErlangConvolutionGen,
    staff: MRG32k3a,
    balking: MRG32k3a,
    rate: Shared<f64>,
    free_tellers: Shared<u32>,
    served: Shared<u32>,
    queue: LinkedListStat<()>,
}

impl Bank {
    fn gap(&self) -> SimResult<f64> {
        Ok(ExponentialGen::new(&self.gaps, self.rate.get())?.next_double())
    }

    fn balks(&self) -> bool {
        match self.queue.size() {
            ..=5 => false,
            10.. => true,
            waiting => 5.0 * self.balking.next_double() < (waiting - 5) as f64,
        }
    }

    /// Free tellers take waiting customers.
    fn serve(self: &Arc<Self>) -> SimResult {
        while self.free_tellers.get() > 0 && self.queue.poll().is_some() {
            self.free_tellers.with(|free| *free -= 1);
            Event::new(Departure(self.clone())).schedule(self.services.next_double())?;
        }
        Ok(())
    }

    fn open(self: &Arc<Self>) -> SimResult {
        self.free_tellers.set(match self.staff.next_double() {
            ..0.05 => 1,
            ..0.2 => 2,
            _ => 3,
        });
        self.serve()
    }
}

struct Arrival(Arc<Bank>);

impl SimulationEvent for Arrival {
    fn actions(&self, this: &Event) -> SimResult {
        let Arrival(bank) = self;
        this.schedule(bank.gap()?)?;
        if !bank.balks() {
            bank.queue.add_last(());
        }
        bank.serve()
    }
}

struct Departure(Arc<Bank>);

impl SimulationEvent for Departure {
    fn actions(&self, _: &Event) -> SimResult {
        let Departure(bank) = self;
        bank.served.with(|served| *served += 1);
        bank.free_tellers.with(|free| *free += 1);
        bank.serve()
    }
}

/// Changes the rate of arrivals, and stretches what is left of the present gap to match.
fn change_rate(next: &Event<Arrival>, rate: f64) -> SimResult {
    let Arrival(bank) = &**next;
    let left = next.time().expect("an arrival is pending until closing time") - current_time();
    next.reschedule(left * (bank.rate.get() / rate))?;
    bank.rate.set(rate);
    Ok(())
}

fn simulate_day(sim: &Simulation, bank: &Arc<Bank>) -> SimResult {
    sim.init()?;
    bank.rate.set(QUIET_RATE);
    bank.free_tellers.set(0);
    bank.served.set(0);
    let arrival = Event::new(Arrival(bank.clone()));
    arrival.schedule(9.75 + bank.gap()?)?;
    let opening = bank.clone();
    schedule(10.0, move || opening.open())?;
    for (time, rate) in [(11.0, BUSY_RATE), (14.0, QUIET_RATE)] {
        let arrival = arrival.clone();
        schedule(time, move || change_rate(&arrival, rate))?;
    }
    schedule(15.0, move || arrival.cancel().map(drop))?;
    sim.start().map(drop)
}

/// Returns, with one value for each day, the number served and the hours that they waited in all.
pub(crate) fn simulate(sim: &Simulation) -> SimResult<[Tally; 2]> {
    let bank = Arc::new(Bank {
        gaps: MRG32k3a::new()?,
        services: ErlangConvolutionGen::new(MRG32k3a::new()?, 2, PHASE_RATE)?,
        staff: MRG32k3a::new()?,
        balking: MRG32k3a::new()?,
        rate: Shared::default(),
        free_tellers: Shared::default(),
        served: Shared::default(),
        queue: LinkedListStat::new(),
    });
    let (served, total_wait) = (Tally::new().named("served a day"), Tally::new().named("hours of waiting a day"));
    for _ in 0..DAYS {
        simulate_day(sim, &bank)?;
        served.add(bank.served.get().into());
        total_wait.add(bank.queue.stat_size().sum());
    }
    Ok([served, total_wait])
}

fn main() -> SimResult {
    for tally in simulate(&Simulation::new())? {
        println!("{}", tally.report_and_ci_student(0.95));
    }
    Ok(())
}
