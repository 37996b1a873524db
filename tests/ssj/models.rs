//! The examples, against what SSJ 2.5 gave for the same models.
#![allow(dead_code, reason = "each example has its `main`")]

#[path = "../../examples/ssj_bank.rs"]
mod bank;
#[path = "../../examples/ssj_job_shop.rs"]
mod job_shop;
#[path = "../../examples/ssj_predator_prey.rs"]
mod predator_prey;
#[path = "../../examples/ssj_queue_events.rs"]
mod queue_events;
#[path = "../../examples/ssj_queue_processes.rs"]
mod queue_processes;
#[path = "../../examples/ssj_time_shared.rs"]
mod time_shared;
#[path = "../../examples/ssj_visits.rs"]
mod visits;

use crate::support::on_every_engine;
use baton_sim::ssj::prelude::*;
use serde_json::{Value, json};

/// Runs a model on every engine. Its results must have the shape of the recorded ones, and agree to a relative 1e-9.
#[track_caller]
fn check(model: &str, results: fn(&Simulation) -> SimResult<Value>) {
    let recorded: Value = serde_json::from_str(include_str!("../data/ssj/models.json")).unwrap();
    compare(model, &recorded[model]["results"], &on_every_engine(results));
}

fn compare(path: &str, recorded: &Value, ours: &Value) {
    match (recorded, ours) {
        (Value::Object(recorded), Value::Object(ours)) if recorded.len() == ours.len() => {
            recorded.iter().for_each(|(key, value)| compare(&format!("{path}.{key}"), value, &ours[key]));
        }
        (Value::Array(recorded), Value::Array(ours)) if recorded.len() == ours.len() => {
            (0..ours.len()).for_each(|index| compare(&format!("{path}[{index}]"), &recorded[index], &ours[index]));
        }
        _ => {
            let agree = recorded.as_f64().zip(ours.as_f64()).is_some_and(|(a, b)| (a - b).abs() <= 1e-9 * a.abs());
            assert!(agree, "{path} is {ours}, but {recorded} was recorded");
        }
    }
}

fn tally(tally: &Tally) -> Value {
    json!({
        "count": tally.number_obs(),
        "min": tally.min(),
        "max": tally.max(),
        "average": tally.average(),
        "std_dev": tally.standard_deviation(),
    })
}

fn level(level: &Accumulate) -> Value {
    json!({"min": level.min(), "max": level.max(), "average": level.average()})
}

fn half_width_90(tally: &Tally) -> Option<f64> {
    tally.confidence_interval_student(0.9).map(|interval| interval.half_width())
}

fn probes(resource: &Resource) -> Value {
    json!({
        "utilisation": level(&resource.stat_on_util()),
        "queue_size": level(&resource.wait_list().stat_size()),
        "wait": tally(&resource.wait_list().stat_sojourn()),
        "sojourn": tally(&resource.stat_on_sojourn()),
    })
}

#[test]
fn the_queue_by_events() {
    check("queue_events", |sim| {
        let queue = queue_events::simulate(sim)?;
        Ok(json!({"wait": tally(&queue.wait), "queue_size": level(&queue.waiting.stat_size())}))
    });
}

#[test]
fn the_queue_by_processes() {
    check("queue_processes", |sim| {
        let server = queue_processes::simulate(sim)?;
        let mut results = probes(&server);
        results["service"] = tally(&server.serv_list().stat_sojourn());
        Ok(results)
    });
}

#[test]
fn the_bank() {
    check("bank", |sim| {
        let [served, total_wait] = bank::simulate(sim)?;
        Ok(json!({"served": tally(&served), "total_wait": tally(&total_wait)}))
    });
}

#[test]
fn the_job_shop() {
    check("job_shop", |sim| {
        let (groups, times) = job_shop::simulate(sim)?;
        let (groups, times): (Value, Value) = (groups.iter().map(probes).collect(), times.iter().map(tally).collect());
        Ok(json!({"time_in_shop": times, "groups": groups}))
    });
}

#[test]
fn the_time_shared_computer() {
    check("time_shared", |sim| {
        let (means, difference) = time_shared::simulate(sim)?;
        let half_width = half_width_90(&difference);
        Ok(json!({"mean_responses": means, "difference": tally(&difference), "half_width_90": half_width}))
    });
}

#[test]
fn the_guided_visits() {
    check("visits", |sim| {
        let lost = visits::simulate(sim)?;
        Ok(json!({"lost": tally(&lost), "half_width_90": half_width_90(&lost)}))
    });
}

#[test]
fn predator_and_prey() {
    check("predator_prey", |sim| {
        let run = |select_method| {
            let mut samples = predator_prey::simulate(sim, select_method)?;
            let end = samples.pop();
            SimResult::Ok(json!({"samples": samples, "end": end}))
        };
        Ok(json!({"euler": run(select_euler)?, "rk2": run(select_runge_kutta2)?, "rk4": run(select_runge_kutta4)?}))
    });
}
