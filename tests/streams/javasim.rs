//! JavaSim's streams against recordings of JavaSim 2.3.

use std::collections::HashMap;

use baton_sim::prelude::*;
use serde_json::Value;

use crate::{assert_close, draws, numbers};

/// A stream of any class.
struct Made {
    next: Box<dyn Fn() -> Value>,
    error: Box<dyn Fn() -> f64>,
}

fn make(step: &Value) -> SimResult<Made> {
    macro_rules! made {
        ($stream:expr, $next:ident) => {{
            let mut stream = $stream?;
            if let Some(select) = step["select"].as_i64() {
                stream = stream.with_select(select as i32);
            }
            if let Some(seeds) = step["seeds"].as_array() {
                stream = stream.with_seeds(seeds[0].as_i64().unwrap(), seeds[1].as_i64().unwrap());
            }
            let clone = stream.clone();
            Made { next: Box::new(move || stream.$next().into()), error: Box::new(move || clone.error()) }
        }};
    }
    Ok(match (step["class"].as_str().unwrap(), &numbers(&step["args"])[..]) {
        ("UniformStream", &[lo, hi]) => made!(UniformStream::new(lo, hi), get_number),
        ("TriangularStream", &[lo, hi, mode]) => made!(TriangularStream::new(lo, hi, mode), get_number),
        ("ExponentialStream", &[mean]) => made!(ExponentialStream::new(mean), get_number),
        ("ErlangStream", &[mean, sd]) => made!(ErlangStream::new(mean, sd), get_number),
        ("HyperExponentialStream", &[mean, sd]) => made!(HyperExponentialStream::new(mean, sd), get_number),
        ("NormalStream", &[mean, sd]) => made!(NormalStream::new(mean, sd), get_number),
        ("Draw", &[p]) => made!(Draw::new(p), get_boolean),
        unknown => panic!("no such constructor: {unknown:?}"),
    })
}

fn recording(part: &str) -> Vec<Value> {
    let recording: Value = serde_json::from_str(include_str!("../data/javasim/streams.json")).unwrap();
    let entries = recording[part].as_array().unwrap().clone();
    assert!(!entries.is_empty());
    entries
}

fn replay(case: &Value, generator: Generator) -> SimResult {
    // Outside a study, the simulation's seed must not touch JavaSim's digits.
    let _sim = Simulation::builder().generator(generator).seed(99).build();
    let what = format!("{} under {generator:?}", case["name"]);
    let mut streams = HashMap::new();
    for step in case["steps"].as_array().unwrap() {
        if let Some(name) = step["new"].as_str() {
            streams.insert(name, make(step)?);
        } else if let Some(name) = step["error"].as_str() {
            assert_eq!((streams[name].error)(), step["value"], "{what}");
        } else {
            let stream = &streams[step["draw"].as_str().unwrap()];
            for expected in step["values"].get("right").unwrap_or(&step["values"]).as_array().unwrap() {
                let actual = (stream.next)();
                match expected.as_f64() {
                    Some(x) => assert_eq!(actual.as_f64(), Some(x), "{what}"),
                    None => assert_eq!(&actual, expected, "{what}"),
                }
            }
        }
    }
    Ok(())
}

#[test]
fn every_recorded_case_matches() -> SimResult {
    for case in recording("cases") {
        for generator in case["generators"].as_array().unwrap() {
            match generator.as_str().unwrap() {
                "shared" => replay(&case, Generator::JavaSim)?,
                "per_stream" => replay(&case, Generator::JavaSimPerStream)?,
                unknown => panic!("no such generator: {unknown}"),
            }
        }
    }
    Ok(())
}

#[test]
fn the_recorded_bad_parameters_are_refused() {
    let _sim = Simulation::new();
    for step in recording("refused") {
        assert!(make(&step).is_err(), "{step}");
    }
}

#[test]
fn a_select_skips_a_thousand_draws_each() -> SimResult {
    for builder in [Simulation::builder(), Simulation::builder().replication(4)] {
        let _sim = builder.generator(Generator::JavaSimPerStream).build();
        let plain = draws(&RandomSource::new()?.with_seeds(5, 6), 41_000);
        for select in 0..40 {
            let expected = &plain[1000 * select as usize..][..300];
            assert_eq!(draws(&RandomSource::new()?.with_seeds(5, 6).with_select(select), 300), expected);
        }
    }
    Ok(())
}

#[test]
fn the_largest_select_wraps_around_the_period_at_once() -> SimResult {
    let _sim = Simulation::builder().generator(Generator::JavaSimPerStream).build();
    let selected = |select| Ok::<_, SimError>(draws(&RandomSource::new()?.with_select(select), 200));
    // 1000 × 2²¹ draws are a whole number of periods of 2²⁴.
    assert_eq!(selected(i32::MAX)?, selected(i32::MAX % (1 << 21))?);
    assert_eq!(selected((1 << 21) + 3)?, selected(3)?);
    Ok(())
}

#[test]
fn an_erlang_of_many_phases_sums_logarithms() -> SimResult {
    let _sim = Simulation::builder().generator(Generator::JavaSimPerStream).build();
    let expected = -draws(&RandomSource::new()?, 10_000).iter().map(|u| u.ln()).sum::<f64>() / 100.0;
    assert_close(ErlangStream::new(100.0, 1.0)?.get_number(), expected, 1e-10, "10,000 phases");
    Ok(())
}
