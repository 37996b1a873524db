//! Warnings about queues that grow, and about means that leave out those who still wait.

use baton_sim::prelude::*;
use baton_sim::resource::LinkedListStat;

use crate::models::values;

const GROWS: &str = "still growing at the end";
const HIDES: &str = "a mean leaves out many";

parameters! {
    struct Load {
        load: f64 = 0.8,
        /// When arrivals stop
        until: f64 = 1e9,
    }
}

fn study(model: impl Fn(&Simulation, Load) -> SimResult + Send + Sync + 'static) -> Study {
    Study::new(model).engine(Engine::Coroutines).replications(5)
}

/// Starts a process for each arrival.
fn arrivals(load: &Load, customer: impl Fn() -> SimResult + Clone + Send + 'static) -> SimResult {
    let (gap, until) = (ExponentialStream::new(1.0 / load.load)?, load.until);
    spawn(move || {
        while current_time() < until {
            hold(gap.get_number())?;
            spawn(customer.clone());
        }
        Ok(())
    });
    Ok(())
}

/// Does something once in a unit of time, on average.
fn server(serve: impl Fn() -> SimResult + Send + 'static) -> SimResult {
    let service = ExponentialStream::new(1.0)?;
    spawn(move || {
        loop {
            hold(service.get_number())?;
            serve()?;
        }
    });
    Ok(())
}

/// An M/M/1 queue, built from one kind of thing.
fn queue_of(kind: &str, load: &Load) -> SimResult {
    let service = ExponentialStream::new(1.0)?;
    match kind {
        "resource" => {
            let it = Resource::new(1).named("it");
            arrivals(load, move || it.use_for(service.get_number()).map(drop))
        }
        "unnamed" => {
            let it = Resource::new(1);
            arrivals(load, move || it.use_for(service.get_number()).map(drop))
        }
        "semaphore" => {
            let it = Semaphore::new(1).named("it");
            arrivals(load, move || it.acquire().and_then(|()| hold(service.get_number())).and_then(|()| it.release()))
        }
        "takers" => {
            let it = Store::bounded(1)?.named("it");
            let other = it.clone();
            server(move || other.put(()))?;
            arrivals(load, move || it.take())
        }
        "putters" | "items" => {
            let it = if kind == "items" { Store::new() } else { Store::bounded(1)? }.named("it");
            let other = it.clone();
            server(move || other.take())?;
            arrivals(load, move || it.put(()))
        }
        "container" => {
            let it = Container::bounded(1.0)?.named("it");
            let other = it.clone();
            server(move || other.put(1.0))?;
            arrivals(load, move || it.take(1.0))
        }
        "list" => {
            let it = LinkedListStat::new().named("it");
            let other = it.clone();
            server(move || other.remove_first().or(Ok(())))?;
            arrivals(load, move || {
                it.add_last(());
                Ok(())
            })
        }
        _ => {
            let it = Accumulate::new().named("it");
            let other = it.clone();
            server(move || {
                other.update((other.last_value() - 1.0).max(0.0));
                Ok(())
            })?;
            arrivals(load, move || {
                it.update(it.last_value() + 1.0);
                Ok(())
            })
        }
    }
}

#[test]
fn every_kind_of_queue_is_warned_of_if_it_grows_and_not_if_it_is_stable_or_drains() -> SimResult {
    for (kind, named) in [
        ("resource", "`it.wait.mean`"),
        ("unnamed", "`resource #1`"),
        ("semaphore", "`it`"),
        ("takers", "`it.wait.mean`"),
        ("putters", "`it.put_wait.mean`"),
        ("items", "`it.contents.mean`"),
        ("container", "`it.wait.mean`"),
        ("list", "`it.length.mean`"),
        ("level", "`it.mean`"),
    ] {
        let model = move |sim: &Simulation, load: Load| {
            queue_of(kind, &load)?;
            sim.run_until(300.0)?;
            record("noise", crate::models::uniform()?)
        };
        let study = study(model).scenario("stable", &[]).scenario("overloaded", &[("load", &1.5)]);
        let warnings = study.scenario("rush", &[("load", &3), ("until", &40)]).run()?.warnings();
        let about_queues: Vec<_> = warnings.iter().filter(|warning| warning.contains("at the end")).collect();
        let [only] = about_queues[..] else { panic!("{kind}: {warnings:?}") };
        assert!(only.starts_with("scenario `overloaded`") && only.contains("without bound"), "{kind}: {only}");
        assert!(only.contains(named), "{kind}: {only}");
    }
    Ok(())
}

#[test]
fn a_doctor_who_goes_home_leaves_patients_whom_the_mean_hides() -> SimResult {
    let model = |sim: &Simulation, _| {
        // Patients come at 10, 20 … 480. Those up to 110 are seen at once, and the other 37 never.
        let doctor = Resource::new(1).named("doctor");
        let home = doctor.clone();
        spawn(move || hold(119.5).and_then(|()| home.set_capacity(0)));
        for patient in 1..=48 {
            let doctor = doctor.clone();
            spawn(move || hold(f64::from(10 * patient)).and_then(|()| doctor.use_for(9.0)).map(drop));
        }
        spawn(|| hold(1e3));
        sim.run_until(480.0).map(drop)
    };
    let folder = tempfile::tempdir()?;
    let results = study(model).out(folder.path()).run()?;
    assert_eq!(values(&results, "doctor.still_waiting"), [37.0; 5]);
    let warning = "covers 11 served and leaves out 37 still waiting";
    assert!(results.to_string().contains(warning), "{results}");
    assert_eq!(study(model).out(folder.path()).merge()?.warnings(), results.warnings());
    #[cfg(feature = "report")]
    {
        let page = crate::models::read(&folder, "report.html");
        assert!(page.find(warning).unwrap() < page.find("<section").unwrap());
    }
    Ok(())
}

#[test]
fn a_crowd_that_does_not_grow_is_still_left_out_of_the_mean() -> SimResult {
    let model = |sim: &Simulation, _| {
        let tide = Condition::new(0).named("tide");
        for depth in 1..=20 {
            let tide = tide.clone();
            spawn(move || tide.wait_until(move |level| level >= depth).map(drop));
        }
        spawn(move || hold(1.0).and_then(|()| tide.set(12)).and_then(|()| hold(1e3)));
        sim.run_until(100.0).map(drop)
    };
    let warning = &study(model).run()?.warnings()[0];
    assert!(
        warning.contains(HIDES) && warning.ends_with("covers 12 served and leaves out 8 still waiting"),
        "{warning}"
    );
    Ok(())
}

#[test]
fn a_running_total_and_a_heap_of_finished_goods_are_no_queues() -> SimResult {
    let model = |sim: &Simulation, load: Load| {
        let (total, done) = (Accumulate::new().named("total"), Store::new().named("done"));
        arrivals(&load, move || done.put(()).map(|()| total.update(total.last_value() + 1.0)))?;
        sim.run_until(100.0).map(drop)
    };
    let warnings = study(model).run()?.warnings();
    assert!(!warnings.iter().any(|warning| warning.contains(GROWS)), "{warnings:?}");
    Ok(())
}
