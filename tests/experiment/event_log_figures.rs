//! A study's figures, worked out again from its event log alone.

use std::collections::{BTreeMap, HashMap};

use baton_sim::entity::entity;
use baton_sim::prelude::*;

use crate::models::{guarded, uniform};

const RESOURCES: [&str; 2] = ["nurse", "doctor"];

/// Each replication draws its own department. In half of them all times are whole, so that ties abound.
fn department(sim: &Simulation, (): ()) -> SimResult {
    let chance = UniformStream::new(0.0, 1.0)?;
    let is_whole = uniform()? < 0.5;
    let mut resources = Vec::new();
    for name in RESOURCES {
        let units = |most: f64| (chance.get_number() * most) as u32;
        let resource = match units(2.0) {
            0 => Resource::new(2 + units(3.0)),
            _ => Resource::with_shifts([(7.0, 2 + units(3.0)), (3.0, units(2.0)), (4.0, 2)])?,
        };
        let resource = match units(3.0) {
            0 => resource,
            1 => resource.preemptive(),
            _ => resource.without_overtime(),
        };
        resources.push(resource.queue_limit(1 + units(5.0) as usize).named(name));
    }
    ArrivalStream::with_gaps(ExponentialStream::new(1.0)?)?.each(move || {
        let draw = |most: f64| if is_whole { (chance.get_number() * most).floor() } else { chance.get_number() * most };
        hold(if is_whole { current_time().ceil() - current_time() } else { 0.0 })?;
        let class = draw(3.0) as i32;
        entity("patient").with("class", class);
        for resource in &resources {
            let (patience, work) = (draw(8.0), draw(5.0));
            let request = resource.request().priority(class).units(1 + draw(1.5) as u32);
            let outcome = match timeout(patience, || request.wait()) {
                Ok(Some(guard)) if draw(4.0) < 1.0 => hold(work).map(|()| drop(guard)),
                Ok(Some(guard)) => guard.use_for(work).map(drop),
                other => other.map(drop),
            };
            match outcome {
                Err(SimError::Balked | SimError::Interrupted(_)) => break,
                other => other?,
            }
        }
        Ok(())
    });
    sim.run_until(15.0)?;
    end_warm_up()?;
    sim.run_until(60.0).map(drop)
}

#[derive(Default)]
struct Desk {
    capacity: f64,
    /// The entity at each unit.
    users: HashMap<String, String>,
    /// For each entity that waits: since when, or `None` if it is evicted work.
    queue: HashMap<String, Option<f64>>,
}

/// The sums of one replication, by the names of the outputs.
#[derive(Default)]
struct Reader {
    time: f64,
    desks: BTreeMap<String, Desk>,
    arrivals: HashMap<String, f64>,
    outcomes: HashMap<String, String>,
    sums: HashMap<String, f64>,
}

impl Reader {
    fn read(&mut self, row: &HashMap<String, String>) {
        let (id, time, resource) = (row["entity_id"].clone(), row["time"].parse::<f64>().unwrap(), &row["resource"]);
        let mut add = |owner: &str, figure: &str, value: f64| {
            *self.sums.entry(format!("{owner}.{figure}")).or_default() += value;
        };
        let passed = time - std::mem::replace(&mut self.time, time);
        assert!(passed >= 0.0);
        for (name, desk) in &self.desks {
            add(name, "busy", passed * desk.users.len() as f64);
            add(name, "on_duty", passed * desk.capacity.max(desk.users.len() as f64));
            add(name, "queued", passed * desk.queue.len() as f64);
        }
        add("patient", "present", passed * self.arrivals.len() as f64);
        let desk = self.desks.entry(resource.clone()).or_default();
        match (&*row["event_type"], row["event"].trim_start_matches(&format!("{resource}_"))) {
            (_, "arrival") => assert!(self.arrivals.insert(id, time).is_none() && !row["class"].is_empty()),
            (_, "depart") => {
                let stay = time - self.arrivals.remove(&id).unwrap();
                let outcome = self.outcomes.remove(&id).unwrap_or("finished".to_owned());
                add("patient", &outcome, 1.0);
                add("patient", "stay", if outcome == "finished" { stay } else { 0.0 });
            }
            ("outcome", outcome) => drop(self.outcomes.insert(id, outcome.to_owned())),
            ("queue", event) => assert!(desk.queue.insert(id, (event == "queue").then_some(time)).is_none()),
            ("resource_use", _) => {
                assert_eq!(desk.users.insert(row["resource_id"].clone(), id.clone()), None, "two at once: {row:?}");
                if let Some(Some(since)) = desk.queue.remove(&id) {
                    add(resource, "served", 1.0);
                    add(resource, "waited", time - since);
                }
            }
            ("resource_use_end", _) => assert_eq!(desk.users.remove(&row["resource_id"]), Some(id)),
            (ending @ ("gave_up" | "balked"), _) => {
                desk.queue.remove(&id).expect("it has queued");
                add(resource, ending, 1.0);
            }
            ("evicted", _) => add(resource, "evicted", 1.0),
            ("capacity", _) => desk.capacity = row["resource_id"].parse().unwrap(),
            (_, "warm_up_ends") => self.sums.clear(),
            (_, event) => assert_eq!(event, "run_ends"),
        }
    }

    fn figures(&self) -> Vec<(String, f64)> {
        let sum = |owner: &str, figure: &str| self.sums.get(&format!("{owner}.{figure}")).copied().unwrap_or(0.0);
        let mut figures = Vec::new();
        let mut add = |owner: &str, figure: &str, value: f64| figures.push((format!("{owner}.{figure}"), value));
        for name in RESOURCES {
            add(name, "wait.mean", sum(name, "waited") / sum(name, "served"));
            add(name, "utilisation", sum(name, "busy") / sum(name, "on_duty"));
            add(name, "queue_length.mean", sum(name, "queued") / 45.0);
            ["served", "gave_up", "balked", "evicted"].iter().for_each(|count| add(name, count, sum(name, count)));
        }
        add("patient", "stay.mean", sum("patient", "stay") / sum("patient", "finished"));
        add("patient", "in_system.mean", sum("patient", "present") / 45.0);
        ["finished", "gave_up", "turned_away"].iter().for_each(|count| add("patient", count, sum("patient", count)));
        figures
    }
}

fn check(engine: Engine, replications: usize) -> SimResult {
    let folder = tempfile::tempdir()?;
    let study = Study::new(department).engine(engine).replications(replications).event_log(true);
    let results = study.out(folder.path()).run()?;
    results.check()?;
    let mut readers: Vec<Reader> = (0..replications).map(|_| Reader::default()).collect();
    for row in csv::Reader::from_path(folder.path().join("events.csv")).unwrap().deserialize() {
        let row: HashMap<String, String> = row.unwrap();
        readers[row["replication"].parse::<usize>().unwrap() - 1].read(&row);
    }
    let mut totals = BTreeMap::new();
    for (index, reader) in readers.iter().enumerate() {
        for (output, value) in reader.figures() {
            let expected = results.scenario("default")?.values(&output)?[index];
            let agrees =
                expected.map_or(value.is_nan(), |expected| (value - expected).abs() <= 1e-9 * expected.max(1.0));
            assert!(agrees, "{output} of replication {}: {value} from the log, {expected:?} from the study", index + 1);
            *totals.entry(output).or_insert(0.0) += expected.unwrap_or(0.0);
        }
    }
    assert!(totals.values().all(|&total| total > 0.0), "something never happened: {totals:?}");
    Ok(())
}

#[test]
fn the_log_alone_gives_the_studys_figures() {
    guarded(|| check(Engine::Coroutines, 24).and(check(Engine::Threads, 8)));
}

#[test]
#[ignore = "it takes a minute"]
fn the_log_alone_gives_the_figures_of_many_departments() {
    guarded(|| check(Engine::Coroutines, 1000));
}
