//! Saved states of the statistics classes, in our layout and in JavaSim's.
//!
//! The first byte chooses the class, and its top bit has JavaSim's mean repaired. The rest is the state.

#![no_main]

use baton_sim::prelude::*;
use baton_sim_fuzz::{assert_names, fixture, in_bounded_memory, sow};
use serde_json::Value;

libfuzzer_sys::fuzz_target!(init: sow("state_file", seeds()), |input: &[u8]| {
    let Some((&choice, state)) = input.split_first() else { return };
    let (class, mut state) = (CLASSES[usize::from(choice & 0x7f) % CLASSES.len()], state.to_vec());
    if choice >= 0x80 {
        repair_mean(&mut state);
    }
    in_bounded_memory(1 << 20, input, || check(class, &state));
});

const CLASSES: [&str; 7] =
    ["Mean", "Variance", "TimeVariance", "PrecisionHistogram", "Histogram", "SimpleHistogram", "Quantile"];
/// Counts beyond this cannot be saved.
const MOST_SAMPLES: u64 = 1 << 53;

/// An object of the class, with one value.
fn object(class: &str) -> Mean {
    let object = match class {
        "Mean" => Mean::new(),
        "Variance" => Mean::clone(&Variance::new()),
        "TimeVariance" => Mean::clone(&TimeVariance::new()),
        "PrecisionHistogram" => Mean::clone(&PrecisionHistogram::new()),
        "Histogram" => Mean::clone(&Histogram::new(4)),
        "SimpleHistogram" => Mean::clone(&SimpleHistogram::with_count(0.0, 8.0, 4).unwrap()),
        _ => Mean::clone(&Quantile::default()),
    };
    object.set_value(3.0).unwrap();
    object
}

fn saved(object: &Mean) -> Vec<u8> {
    let mut state = Vec::new();
    object.save_state_to(&mut state).unwrap_or_else(|error| panic!("{error}\n{object}"));
    state
}

/// JavaSim's layout ends in a sum, a mean and a count. They must agree, which works like a checksum.
fn repair_mean(state: &mut [u8]) {
    if let Some(end) = state.last_chunk_mut::<20>() {
        let sum = f64::from_be_bytes(*end.first_chunk().unwrap());
        let count = i32::from_be_bytes(*end.last_chunk().unwrap());
        end[8..16].copy_from_slice(&(sum / f64::from(count.max(1))).to_be_bytes());
    }
}

/// A level is four numbers after a flag, and in our layout after ten more bytes.
fn has_a_vast_level(state: &[u8]) -> bool {
    let (numbers, _) = state[if state[0] == 0xff { 11 } else { 1 }..][..32].as_chunks();
    numbers.iter().any(|&number| f64::from_be_bytes(number).abs() > 1e150)
}

fn check(class: &str, state: &[u8]) {
    let sim = Simulation::new();
    sim.run_until(10.0).unwrap();
    let (restored, twin) = (object(class).named("waits"), object(class).named("waits"));
    let mut rest = state;
    if let Err(error) = restored.restore_state_from(&mut rest) {
        assert_names(error, "waits");
        assert_eq!(saved(&restored), saved(&twin), "a refused state changed the object");
        return;
    }
    let shorter = &state[..state.len() - rest.len() - 1];
    assert_names(twin.restore_state_from(shorter).expect_err("it read beyond the state"), "ends before");

    // A level goes on adding up, and an area that has overflowed cannot be saved.
    if class == "TimeVariance" && has_a_vast_level(state) {
        return;
    }
    let shown = restored.to_string();
    assert!(restored.min() <= restored.max() && !shown.contains("NaN"), "{shown}");
    twin.restore_state_from(saved(&restored).as_slice()).unwrap();
    let figures = |object: &Mean| (object.number_of_samples(), object.min(), object.max(), object.sum());
    assert_eq!(figures(&twin), figures(&restored));
    // The level of a `TimeVariance` is brought up to the present when it is saved, which rounds.
    if class != "TimeVariance" {
        assert_eq!(twin.to_string(), shown);
    }

    let count = restored.number_of_samples();
    if let Some(value) = restored.max().filter(|_| count < MOST_SAMPLES) {
        let added = restored.set_value(value).is_ok();
        assert_eq!(restored.number_of_samples(), count + u64::from(added));
    }
}

/// Each state that JavaSim saved, our form of it, and a state of each class with one value.
fn seeds() -> Vec<Vec<u8>> {
    let recordings: Value = serde_json::from_slice(&std::fs::read(fixture("javasim/stats.json")).unwrap()).unwrap();
    let mut seeds = Vec::new();
    for (choice, class) in (0..).zip(CLASSES) {
        let _sim = Simulation::new();
        let object = object(class);
        seeds.push([vec![choice], saved(&object)].concat());
        let cases = recordings["cases"].as_array().unwrap().iter().filter(|case| case["class"] == class);
        for hex in cases.filter_map(|case| case["saved"].as_str()) {
            let byte = |at: usize| u8::from_str_radix(&hex[at..at + 2], 16).unwrap();
            let theirs: Vec<u8> = (0..hex.len()).step_by(2).map(byte).collect();
            object.restore_state_from(theirs.as_slice()).unwrap();
            seeds.extend([[vec![choice | 0x80], theirs].concat(), [vec![choice], saved(&object)].concat()]);
        }
    }
    seeds
}
