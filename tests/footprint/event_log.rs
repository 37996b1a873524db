//! An event log takes no memory for its rows.

use crate::alone;
use crate::counting::bytes_in_use;
use baton_sim::entity::entity;
use baton_sim::prelude::*;

/// A patient comes in each unit of time. Most have five rows, and some give up or are evicted.
fn clinic() -> SimResult {
    let (doctors, exam) = (Resource::new(3).preemptive().named("doctors"), ExponentialStream::new(2.0)?);
    let urgent = Draw::new(0.2)?;
    ArrivalStream::with_gaps(ExponentialStream::new(1.0)?)?.each(move || {
        let class = if urgent.get_boolean() { 1 } else { 2 };
        entity("patient").with("class", class);
        let doctor = timeout(3.0, || doctors.request().priority(class).wait())?;
        doctor.map(|doctor| doctor.use_for(exam.get_number())).transpose()
    });
    Ok(())
}

#[test]
fn memory_does_not_grow_with_the_rows() {
    alone(None, |engine| {
        let folder = tempfile::tempdir()?;
        let sim = Simulation::builder().engine(engine).event_log_to(folder.path().join("events.csv")).build();
        clinic()?;
        let after = |time| sim.run_until(time).map(|_| bytes_in_use());
        let (warm, later) = (after(500.0)?, after(2500.0)?);
        // That is less than 16 bytes for each patient.
        assert!(later <= warm + 30_000, "{warm} bytes grew to {later}");
        Ok(())
    });
}

#[cfg(target_os = "linux")]
#[test]
#[ignore = "it writes over a gigabyte, and must run alone"]
fn ten_million_rows_take_under_100_megabytes() -> SimResult {
    use std::io::BufRead;
    let folder = tempfile::tempdir()?;
    let study = Study::new(|sim, ()| clinic().and_then(|()| sim.run_until(1e6)).map(drop));
    study.engine(Engine::Coroutines).replications(2).event_log(true).out(folder.path()).run()?.check()?;
    let log = std::fs::File::open(folder.path().join("events.csv"))?;
    let (bytes, rows) = (log.metadata()?.len(), std::io::BufReader::new(log).lines().count());
    let status = std::fs::read_to_string("/proc/self/status")?;
    let peak = status.lines().find_map(|line| line.strip_prefix("VmHWM:")?.trim().strip_suffix(" kB")?.parse().ok());
    let peak: u64 = peak.expect("Linux tells the peak");
    println!("{rows} rows, {bytes} bytes, at most {peak} kB of memory");
    assert!(rows >= 10_000_000 && peak * 1024 < 100_000_000);
    Ok(())
}
