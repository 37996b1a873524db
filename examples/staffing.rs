//! What is the cheapest staff for a walk-in clinic that keeps the mean wait within a minute and a half?
//!
//! ```sh
//! cargo run --release --features cli,report --example staffing -- --out results
//! ```

use baton_sim::prelude::*;

parameters! {
    pub(crate) struct Clinic {
        /// Clerks at the desk, at 20 an hour
        pub(crate) clerks: u32 = 4,
        /// Nurses, at 35 an hour
        pub(crate) nurses: u32 = 6,
        /// Doctors, at 80 an hour
        pub(crate) doctors: u32 = 6,
        /// Patients who arrive in an hour, on average
        demand: f64 = 24.0,
        /// Share of the patients whom the nurse sends on to a doctor
        referred: f64 = 0.5,
        /// Hours that are measured, after three to warm up
        hours: f64 = 40.0,
    }
}

fn clinic(sim: &Simulation, clinic: Clinic) -> SimResult {
    let staff = [
        Resource::new(clinic.clerks).named("clerks"),
        Resource::new(clinic.nurses).named("nurses"),
        Resource::new(clinic.doctors).named("doctors"),
    ];
    let minutes = [ExponentialStream::new(3.0)?, ExponentialStream::new(6.0)?, ExponentialStream::new(11.0)?];
    let referred = Draw::new(clinic.referred)?;
    let waits = Tally::new().named("wait");

    let door =
        ArrivalStream::with_gaps(ExponentialStream::new(60.0 / clinic.demand)?)?.each_named("patient", move || {
            // All is drawn on arrival, so that every design meets the same patients.
            let minutes = minutes.each_ref().map(|stream| stream.get_number());
            let steps = if referred.get_boolean() { 3 } else { 2 };
            let mut waited = 0.0;
            for step in 0..steps {
                let asked = current_time();
                let _member = staff[step].acquire()?;
                waited += current_time() - asked;
                hold(minutes[step])?;
            }
            waits.add(waited);
            Ok(())
        });
    door.named("door");

    sim.run_until(180.0)?;
    end_warm_up()?;
    sim.run_until(180.0 + 60.0 * clinic.hours)?;
    record("cost", f64::from(20 * clinic.clerks + 35 * clinic.nurses + 80 * clinic.doctors))
}

pub(crate) fn study() -> Study {
    Study::new(clinic)
        .named("Walk-in clinic")
        .engine(Engine::Coroutines)
        .minimise("cost")
        .subject_to("wait.mean <= 1.5")
        .vary("clerks", 2..=10)
        .vary("nurses", 3..=14)
        .vary("doctors", 3..=11)
}

fn main() -> std::process::ExitCode {
    study().main()
}
