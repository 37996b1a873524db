//! `Rota::read`: days, hours, breaks and dates, in a list or a grid. The input is the file.

#![no_main]

use std::fs;

use baton_sim::calendar::{Clock, Rota};
use baton_sim::prelude::*;
use baton_sim_fuzz::{assert_names, in_bounded_memory, scratch, sow};

libfuzzer_sys::fuzz_target!(init: sow("rota", SEEDS), |input: &[u8]| {
    let folder = scratch();
    let path = folder.path().join("rota.csv");
    fs::write(&path, input).unwrap();
    in_bounded_memory(64 << 20, input, || match Rota::read(&path) {
        Ok(rota) => work_for_a_week(&rota).unwrap(),
        Err(error) => drop(assert_names(error, path.display())),
    });
});

fn work_for_a_week(rota: &Rota) -> SimResult {
    let clock = Clock::hours().starting("2026-03-26")?.in_zone("Europe/London")?;
    let sim = Simulation::builder().engine(Engine::Coroutines).clock(&clock).build();
    // A rota may have nobody on duty, ever.
    let staff = Resource::with_rota(rota)?.may_grow();
    spawn(move || {
        loop {
            staff.use_for(1.7)?;
        }
    });
    sim.run_until(7.0 * 24.0)?;
    Ok(())
}

const SEEDS: [&str; 4] = [
    "shift,days,start,end,staff,break\nEarly,Mon-Fri,07:00,15:00,3,11:00-11:30\nNight,daily,22:00,06:00,1,30 min\n",
    "days;hours;staff\nSat & Sun;08:00-12:00, 14:00-18:00;2\n2026-03-29;20:00-24:00;+2\nholidays;0800-1200;1\n",
    "shift,Mon,Tue,Wed,Thu,Fri,Sat,Sun\nEarly (07:00-15:00),3,3,3,3,3,2,-\n",
    "name,Mon,Tue,Wed,Thu,Fri,Sat,Sun\nA,8am-4pm,8.30-noon,off,2pm-10pm,10pm-6am,,\n",
];
