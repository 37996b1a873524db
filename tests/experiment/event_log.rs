//! The event log: its rows, and that it is the same however the study ran.

use std::fs;
use std::path::Path;
use std::sync::Arc;
use std::sync::atomic::{AtomicUsize, Ordering::SeqCst};

use baton_sim::entity::{Entity, Outcome, entity, on_behalf_of};
use baton_sim::experiment::Replication;
use baton_sim::observe::emit;
use baton_sim::prelude::*;

use crate::models::{Draw, assert_refused, read};
use crate::support::for_each_engine;

const HEADING: &str = "scenario,replication,entity_id,time,event_type,event,resource,resource_id,entity_kind";

/// The log of a single run, without the two labels of each row.
fn log_of(model: fn(&Simulation) -> SimResult) -> Vec<String> {
    for_each_engine(move |engine| {
        let folder = tempfile::tempdir()?;
        model(&Simulation::builder().engine(engine).event_log_to(folder.path().join("log.csv")).build())?;
        assert_eq!(fs::read_dir(&folder)?.count(), 1);
        Ok(read(&folder, "log.csv").lines().map(|line| line.trim_start_matches("default,1,").to_owned()).collect())
    })
}

/// The same as `entity time event unit`, without the heading and the end of the run.
fn steps(model: fn(&Simulation) -> SimResult) -> String {
    let lines = log_of(model);
    let step = |line: &String| {
        let cells: Vec<_> = line.split(',').collect();
        [cells[0], cells[1], cells[3], cells[5]].join(" ").trim().to_owned()
    };
    lines[1..lines.len() - 1].iter().map(step).collect::<Vec<_>>().join("; ")
}

#[test]
fn a_single_run_has_a_row_for_each_step() {
    let lines = log_of(|sim| {
        let doctor = Resource::new(1).queue_limit(1).named("doctor");
        ArrivalStream::at_times([0.0, 1.0, 2.0])?.each(move || {
            let patient = entity("patient").with("class", current_time());
            match timeout(2.5, || doctor.acquire()) {
                Ok(Some(_doctor)) => {
                    hold(5.0)?;
                    patient.set("ward", "east");
                    emit(&"admitted");
                    Ok(())
                }
                Ok(None) | Err(SimError::Balked) => Ok(()),
                Err(error) => Err(error),
            }
        });
        sim.run_until(4.0)?;
        end_warm_up()?;
        sim.run_until(9.0).map(drop)
    });
    let expected = [
        &format!("{HEADING},class,ward"),
        ",0,capacity,doctor_capacity,doctor,1,,,",
        "1,0,arrival_departure,arrival,,,patient,0,",
        "1,0,queue,doctor_queue,doctor,,patient,0,",
        "1,0,resource_use,doctor_start,doctor,1,patient,0,",
        "2,1,arrival_departure,arrival,,,patient,1,",
        "2,1,queue,doctor_queue,doctor,,patient,1,",
        "3,2,arrival_departure,arrival,,,patient,2,",
        "3,2,queue,doctor_queue,doctor,,patient,2,",
        "3,2,balked,doctor_balked,doctor,,patient,2,",
        "3,2,outcome,turned_away,,,patient,2,",
        "3,2,arrival_departure,depart,,,patient,2,",
        "2,3.5,gave_up,doctor_gave_up,doctor,,patient,1,",
        "2,3.5,outcome,gave_up,,,patient,1,",
        "2,3.5,arrival_departure,depart,,,patient,1,",
        ",4,run,warm_up_ends,,,,,",
        "1,5,custom,admitted,,,patient,0,east",
        "1,5,resource_use_end,doctor_end,doctor,1,patient,0,east",
        "1,5,arrival_departure,depart,,,patient,0,east",
        ",9,run,run_ends,,,,,",
    ];
    assert_eq!(lines, expected);
}

#[test]
fn an_item_is_followed_through_a_store_and_keeps_the_units_that_were_taken_for_it() {
    let steps = steps(|sim| {
        let (bin, press) = (Store::new().named("bin"), Resource::new(2).named("press"));
        bin.put(Entity::new("part"))?;
        spawn(move || {
            hold(1.0)?;
            let part = bin.take()?;
            let mut both = on_behalf_of(&part, || press.request().units(2).wait())?;
            hold(1.0)?;
            both.release_units(1)?;
            hold(1.0)?;
            both.adopt()?;
            part.leave(Outcome::Finished);
            hold(1.0)
        });
        sim.run().map(drop)
    });
    let expected = "0 press_capacity 2; 1 0 arrival; 0 bin_put_queue; 0 bin_put_served; 1 0 bin_stored; 2 1 arrival; \
        2 1 bin_queue; 2 1 bin_served; 1 1 bin_taken; 1 1 press_queue; 1 1 press_start 1; 1 1 press_start 2; \
        1 2 press_end 2; 1 3 press_end 1; 2 3 press_take_over 1; 1 3 depart; 2 4 press_end 1; 2 4 depart";
    assert_eq!(steps, expected);
}

#[test]
fn a_unit_is_given_back_before_it_is_taken_again_even_in_a_tie() {
    let steps = steps(|sim| {
        let bed = Resource::new(1).preemptive().named("bed");
        let ward = bed.clone();
        // The urgent one comes first at time 2, just as the other's first hold ends.
        spawn(move || hold(2.0).and_then(|()| ward.request().priority(-1).use_for(1.0)).map(drop));
        spawn(move || {
            let bed = bed.acquire()?;
            hold(2.0)?;
            bed.use_for(2.0).map(drop)
        });
        sim.run().map(drop)
    });
    let expected = "0 bed_capacity 1; 1 0 arrival; 1 0 bed_queue; 1 0 bed_start 1; 2 2 arrival; 2 2 bed_queue; \
        1 2 bed_end 1; 2 2 bed_start 1; 1 2 bed_evicted; 1 2 bed_requeue; 2 3 bed_end 1; 1 3 bed_start 1; 2 3 depart; \
        1 5 bed_end 1; 1 5 depart";
    assert_eq!(steps, expected);
}

#[test]
fn joint_requests_pools_and_failures_have_their_rows() {
    use baton_sim::resource::{Failures, Pool, together};
    let steps = steps(|sim| {
        let ann = Resource::new(1).named("Ann");
        let crew = Pool::new([&ann])?.named("crew");
        let press = Resource::new(1).with_failures(Failures::after_work(2.0, 1.0))?.named("press");
        spawn(move || ann.use_for(1.0).map(drop));
        spawn(move || {
            let (mut press, welder) = together((press.request(), crew.request()))?;
            drop(welder);
            press.work(3.0).map(drop)
        });
        sim.run().map(drop)
    });
    let of = |thing: &str| steps.split("; ").filter(|step| step.contains(thing)).collect::<Vec<_>>().join("; ");
    assert_eq!(of("crew"), "2 0 crew_queue; 2 1 crew_served");
    let ann = "0 Ann_capacity 1; 1 0 Ann_queue; 1 0 Ann_start 1; 1 1 Ann_end 1; 2 1 Ann_queue; 2 1 Ann_start 1; 2 1 Ann_end 1";
    assert_eq!(of("Ann"), ann);
    assert_eq!(of("press_down"), "3 press_down 1; 4 press_down 0");
    let press =
        "0 press_capacity 1; 2 0 press_queue; 2 1 press_start 1; 3 press_fails 1; 4 press_repaired 1; 2 5 press_end 1";
    assert_eq!(of("press").replace("3 press_down 1; ", "").replace("4 press_down 0; ", ""), press);
}

#[test]
fn very_many_units_share_a_row() {
    let steps = steps(|sim| {
        let memory = Resource::new(4_000_000_000).named("ram");
        spawn(move || memory.request().units(3_000_000_000).use_for(1.0).map(drop));
        sim.run().map(drop)
    });
    assert_eq!(steps, "0 ram_capacity 4000000000; 1 0 arrival; 1 0 ram_queue; 1 0 ram_start; 1 1 ram_end; 1 1 depart");
}

#[test]
fn users_text_stays_text() -> SimResult {
    let folder = tempfile::tempdir()?;
    let study = Study::new(|sim, ()| {
        let desk = Resource::new(1).named("=desk");
        spawn(move || {
            entity("@x").with("time", "a,\"b\"\nc").with("=name", "-1+2").with("debt", -2.5);
            desk.use_for(1.0).map(drop)
        });
        sim.run().map(drop)
    });
    study.scenario("+1+1", &[]).replications(1).byte_order_mark(true).event_log(true).out(folder.path()).run()?;
    let log = read(&folder, "events.csv");
    assert!(log.starts_with(&format!("\u{feff}{HEADING},time_attribute,'=name,debt\n")), "{log}");
    assert!(log.contains("\n'+1+1,1,1,0,queue,'=desk_queue,'=desk,,'@x,\"a,\"\"b\"\"\nc\",'-1+2,-2.5\n"), "{log}");
    Ok(())
}

#[cfg(feature = "data")]
#[test]
fn a_clock_gives_timestamps() -> SimResult {
    use baton_sim::calendar::Clock;
    let london = Clock::hours().starting("2026-03-29")?.in_zone("Europe/London")?;
    for (clock, timestamp) in [(london, "2026-03-29T02:30:00.000+01:00"), (Clock::minutes(), "2001-01-01T00:01:30.000")]
    {
        let folder = tempfile::tempdir()?;
        Simulation::builder().clock(&clock).event_log_to(folder.path().join("log.csv")).build().run_until(1.5)?;
        let heading = HEADING.replace("entity_kind", "timestamp,entity_kind");
        assert_eq!(read(&folder, "log.csv"), format!("{heading}\ndefault,1,,1.5,run,run_ends,,,{timestamp},\n"));
    }
    Ok(())
}

#[test]
fn what_cannot_be_written_is_refused() -> SimResult {
    let folder = tempfile::tempdir()?;
    for path in [folder.path().to_owned(), folder.path().join("none/log.csv")] {
        assert_refused(Simulation::builder().event_log_to(path).build().run(), "the event log cannot be written to");
    }
    assert_refused(Study::new(visits).event_log(true).run(), "an event log needs the study's folder");
    let study = Study::new(|sim, ()| {
        (0..=1000).for_each(|number| drop(Entity::new("part").with(format!("step {number}"), 1)));
        sim.run().map(drop)
    });
    assert_refused(study.replications(1).event_log(true).out(folder.path()).run()?.check(), "limit of 1000 attributes");
    Ok(())
}

/// Each replication has an attribute of its own, and the third fails if there is a shift.
fn visits(sim: &Simulation, draw: Draw) -> SimResult {
    let number = Replication::current().map_or(0, |replication| replication.number());
    let (desk, service) = (Resource::new(2).named("desk"), ExponentialStream::new(1.5 + draw.shift)?);
    ArrivalStream::with_gaps(ExponentialStream::new(1.0)?)?.each(move || {
        entity("visitor").with(format!("day {}", number % 3), number).with("class", "any");
        desk.use_for(service.get_number())
    });
    sim.run_until(10.0)?;
    record("fails", if draw.shift > 0.0 && number == 3 { f64::INFINITY } else { 0.0 })
}

/// The study, and a function that tells how many replications have run since it was last asked.
fn counted(folder: impl AsRef<Path>) -> (Study, impl Fn() -> usize) {
    let calls = Arc::new(AtomicUsize::new(0));
    let counter = calls.clone();
    let study = Study::new(move |sim, draw| {
        counter.fetch_add(1, SeqCst);
        visits(sim, draw)
    });
    let study = study.engine(Engine::Coroutines).replications(4).sweep("shift", [0.0, 0.5]).out(folder.as_ref());
    (study, move || calls.swap(0, SeqCst))
}

#[test]
fn a_study_has_one_log_however_it_ran() -> SimResult {
    let root = tempfile::tempdir()?;
    let study = |name: &str| counted(root.path().join(name)).0;
    study("one").jobs(1).event_log(true).run()?;
    let expected = read(&root, "one/events.csv");
    assert!(expected.starts_with(&format!("{HEADING},day 1,class,day 2,day 0\n")));
    let rows: Vec<Vec<&str>> = expected.lines().skip(1).map(|line| line.split(',').collect()).collect();
    let mut runs: Vec<_> = rows.iter().map(|row| row[..2].join(":").replace("shift=", "")).collect();
    runs.dedup();
    assert_eq!(runs, ["0:1", "0:2", "0:3", "0:4", "0.5:1", "0.5:2", "0.5:4"]);
    let arrivals: Vec<_> = rows.iter().filter(|row| row[5] == "arrival").collect();
    for (index, row) in arrivals.iter().enumerate() {
        assert_eq!(row[2], (index + 1).to_string());
        assert_eq!(row[[12, 9, 11][row[1].parse::<usize>().unwrap() % 3]], row[1]);
    }

    study("many").jobs(3).engine(Engine::Threads).event_log(true).run()?;
    study("longer").replications(2).event_log(true).run()?;
    study("longer").run()?;
    study("later").run()?;
    assert!(!root.path().join("later/events.csv").exists());
    study("later").event_log(true).run()?;
    for number in [3, 1, 2] {
        drop(study("shards").event_log(true).run_shard(Shard::new(number, 3)?));
    }
    let (merger, calls) = counted(root.path().join("shards"));
    merger.merge()?;
    assert_eq!(calls(), 0);
    for name in ["many", "longer", "later", "shards"] {
        assert!(read(&root, &format!("{name}/events.csv")) == expected, "{name} differs");
    }

    // One part is lost, one is cut short, and one is another replication's.
    let parts = root.path().join("shards/journal/events");
    fs::remove_file(parts.join("1-1.part"))?;
    fs::File::options().write(true).open(parts.join("1-2.part"))?.set_len(100)?;
    fs::copy(parts.join("2-1.part"), parts.join("2-2.part"))?;
    merger.merge()?;
    assert_eq!(calls(), 3);
    assert!(read(&root, "shards/events.csv") == expected);
    Ok(())
}

#[test]
fn a_precision_leaves_out_what_ran_ahead() -> SimResult {
    let folder = tempfile::tempdir()?;
    let study = Study::new(visits).engine(Engine::Coroutines).replications(3).precision(0.2).jobs(4).event_log(true);
    let results = study.precision_of(["desk.utilisation"]).out(folder.path()).run()?;
    assert_eq!(read(&folder, "events.csv").matches("run_ends").count(), results.scenario("default")?.replications());
    Ok(())
}

#[test]
fn a_model_that_has_changed_gives_no_log_of_the_stored_results() -> SimResult {
    let folder = tempfile::tempdir()?;
    let study = |last: f64| {
        let value = move || if Replication::current().is_some_and(|it| it.number() == 3) { last } else { 0.0 };
        Study::new(move |_, ()| record("x", value())).replications(3).out(folder.path())
    };
    study(1.0).run()?;
    for _ in 0..2 {
        assert_refused(study(2.0).event_log(true).merge(), "replication 3 of scenario 1 now gives other results");
    }
    assert!(!folder.path().join("events.csv").exists());
    Ok(())
}

#[test]
fn parts_of_version_1_are_joined_without_the_model() -> SimResult {
    let fixture = Path::new(env!("CARGO_MANIFEST_DIR")).join("tests/data/experiment/event-log-version-1");
    let folder = tempfile::tempdir()?;
    fs::create_dir_all(folder.path().join("journal/events"))?;
    for name in ["study.json", "journal/shard-1-of-1.log", "journal/events/1-1.part", "journal/events/1-2.part"] {
        fs::copy(fixture.join(name), folder.path().join(name))?;
    }
    Study::new(|_, ()| panic!("it need not run")).replications(2).out(folder.path()).merge()?;
    assert_eq!(read(&folder, "events.csv"), read(&fixture, "events.csv"));
    Ok(())
}
