//! Likelihoods against those recorded from SciPy: see tests/data/README.md.

use baton_sim::data::fit::Fitter;
use baton_sim::prelude::*;
use serde_json::Value;

#[test]
fn every_family_reaches_the_recorded_likelihood() -> SimResult {
    let (mut cases, mut wrong) = (0, Vec::new());
    for line in include_str!("../data/scipy/fits.jsonl").lines() {
        let case: Value = serde_json::from_str(line).unwrap();
        let values: Vec<f64> = serde_json::from_value(case["values"].clone()).unwrap();
        let places: Vec<usize> = serde_json::from_value(case["censored"].clone()).unwrap();
        let censored: Vec<bool> = (0..values.len()).map(|place| places.contains(&place)).collect();
        let fitter = Fitter::new(&values).censored(&censored).families([case["family"].as_str().unwrap().parse()?]);
        let fit = if case["shift"] == true { fitter } else { fitter.without_shift() }.fit()?.best();
        // Polishing only raises what SciPy's `fit` gave. A likelihood well above it would be as wrong as one below.
        let expected = case["polished"].as_f64().unwrap();
        cases += 1;
        if (fit.log_likelihood() - expected).abs() > 1e-6 * expected.abs() {
            wrong.push(format!("line {cases}, {fit}: {} for {expected}", fit.log_likelihood()));
        }
    }
    assert!(cases == 40 && wrong.is_empty(), "of {cases}: {wrong:#?}");
    Ok(())
}
