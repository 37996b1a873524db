//! The example recovers what its log was made from, within four standard errors.

#[path = "../../examples/emergency_department/main.rs"]
#[expect(dead_code, reason = "its `main`")]
mod example;

use baton_sim::calendar::Clock;
use baton_sim::data::fit::Family;
use baton_sim::prelude::*;

#[test]
fn the_rates_and_distributions_are_recovered_and_the_model_runs() -> SimResult {
    let department = example::Department::read()?;
    assert_eq!(department.classes.len(), 2);
    for (class, rates, exam) in &department.classes {
        let is_minor = class.eq_ignore_ascii_case("minor");
        for (hours, rate) in [(0..8, 1.0), (8..20, 5.0), (20..24, 3.0)] {
            let expected = rate * hours.len() as f64 * if is_minor { 0.7 } else { 0.3 };
            let found: f64 = rates.per_hour()[hours].iter().sum();
            assert!((found - expected).abs() < 4.0 * (expected / 21.0).sqrt(), "{class}: {found} for {expected}");
        }
        let (family, truth) = match is_minor {
            true => (Family::Gamma, [("shape", 3.0, 0.12), ("scale", 4.0, 0.17)]),
            false => (Family::LogNormal, [("mu", 3.3, 0.027), ("sigma", 0.6, 0.019)]),
        };
        assert_eq!(exam.family(), family);
        for (name, value, error) in truth {
            assert!((exam.parameter(name).unwrap() - value).abs() < 4.0 * error, "{exam:?}");
        }
    }
    let study = Study::new(move |sim, plan| department.model(sim, plan)).clock(&Clock::minutes());
    let results = study.engine(Engine::Coroutines).replications(2).sweep("weeks", [1]).run()?;
    results.check()?;
    assert!(results.to_string().contains("minor wait"));
    Ok(())
}
