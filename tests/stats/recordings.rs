//! The figures and state files recorded from JavaSim.

use baton_sim::prelude::*;
use serde_json::{Value, json};

use crate::from_hex;

pub(crate) enum Object {
    Mean(Mean),
    Variance(Variance),
    Timed(TimeVariance),
    Exact(PrecisionHistogram),
    Merging(Histogram),
    Simple(SimpleHistogram),
    Quantile(Quantile),
}

impl Object {
    pub(crate) fn new(case: &Value) -> SimResult<Self> {
        let args = &case["args"];
        let number = |name: &str| args[name].as_f64();
        Ok(match case["class"].as_str().unwrap() {
            "Mean" => Self::Mean(Mean::new()),
            "Variance" => Self::Variance(Variance::new()),
            "TimeVariance" => Self::Timed(TimeVariance::new()),
            "PrecisionHistogram" => Self::Exact(PrecisionHistogram::new()),
            "Histogram" => {
                let size = number("size").unwrap() as usize;
                Self::Merging(match args["merge"].as_str() {
                    None => Histogram::new(size),
                    Some("ACCUMULATE") => Histogram::with_policy(size, MergePolicy::Accumulate),
                    Some("MEAN") => Histogram::with_policy(size, MergePolicy::Mean),
                    Some("MAX") => Histogram::with_policy(size, MergePolicy::Max),
                    Some("MIN") => Histogram::with_policy(size, MergePolicy::Min),
                    Some(other) => panic!("unknown policy {other}"),
                })
            }
            "SimpleHistogram" => {
                let (min, max) = (number("min").unwrap(), number("max").unwrap());
                Self::Simple(match number("width") {
                    Some(width) => SimpleHistogram::with_width(min, max, width)?,
                    None => SimpleHistogram::with_count(min, max, number("buckets").unwrap() as usize)?,
                })
            }
            "Quantile" => Self::Quantile(number("q").map_or(Ok(Quantile::default()), Quantile::new)?),
            other => panic!("unknown class {other}"),
        })
    }

    pub(crate) fn mean(&self) -> &Mean {
        if let Self::Mean(mean) = self { mean } else { self.variance() }
    }

    fn variance(&self) -> &Variance {
        match self {
            Self::Variance(variance) => variance,
            Self::Timed(timed) => timed,
            _ => self.histogram(),
        }
    }

    fn histogram(&self) -> &PrecisionHistogram {
        match self {
            Self::Exact(histogram) => histogram,
            Self::Merging(histogram) => histogram,
            Self::Simple(histogram) => histogram,
            Self::Quantile(histogram) => histogram,
            _ => panic!("not a histogram"),
        }
    }

    /// The figure `name`; some take their arguments from the `expected` one.
    fn figure(&self, name: &str, expected: &Value) -> Value {
        match (name, self) {
            ("number_of_samples", _) => json!(self.mean().number_of_samples()),
            ("min", _) => json!(self.mean().min()),
            ("max", _) => json!(self.mean().max()),
            ("sum", _) => json!(self.mean().sum()),
            ("mean", _) => json!(self.mean().mean()),
            ("variance", _) => json!(self.variance().variance()),
            ("std_dev", _) => json!(self.variance().std_dev()),
            ("confidence", _) => {
                let interval = self.variance().confidence(expected[0].as_f64().unwrap());
                json!([expected[0], interval.map(|interval| [interval.low(), interval.high()])])
            }
            ("buckets", _) => {
                let histogram = self.histogram();
                let sizes = (0..histogram.number_of_buckets()).map(|index| histogram.size_by_index(index).unwrap());
                histogram.buckets().into_iter().zip(sizes).map(|((name, _), size)| json!([name, size])).collect()
            }
            ("size_by_name", _) => {
                let size = |name| self.histogram().size_by_name(name).map_or(json!("error"), Value::from);
                expected.as_array().unwrap().iter().map(|row| json!([row[0], size(row[0].as_f64().unwrap())])).collect()
            }
            ("time_average", Self::Timed(timed)) => json!(timed.time_average()),
            ("width", Self::Simple(histogram)) => json!(histogram.width()),
            ("range", Self::Quantile(quantile)) => json!(quantile.range()),
            ("value", Self::Quantile(quantile)) => json!(quantile.get_value()),
            _ => panic!("unknown figure {name}"),
        }
    }

    /// Compares all figures but those `skipped`, taking `side` where JavaSim's differs from the right one.
    fn check(&self, case: &Value, side: &str, skipped: &[&str]) {
        for (name, expected) in case["results"].as_object().unwrap() {
            if !skipped.contains(&name.as_str()) {
                let expected = expected.get(side).unwrap_or(expected);
                let (actual, tolerance) = (self.figure(name, expected), case["tolerance"].as_f64().unwrap_or(1e-9));
                assert!(same(&actual, expected, tolerance), "{} {name}: {actual} is not {expected}", case["name"]);
            }
        }
    }
}

fn same(actual: &Value, expected: &Value, tolerance: f64) -> bool {
    match (actual, expected) {
        (Value::Array(a), Value::Array(b)) => a.len() == b.len() && a.iter().zip(b).all(|(a, b)| same(a, b, tolerance)),
        (Value::Number(a), Value::Number(b)) if b.is_f64() => {
            let (a, b) = (a.as_f64().unwrap(), b.as_f64().unwrap());
            (a - b).abs() <= tolerance * b.abs()
        }
        _ => actual == expected,
    }
}

pub(crate) fn cases() -> Vec<Value> {
    let file: Value = serde_json::from_str(include_str!("../data/javasim/stats.json")).unwrap();
    file["cases"].as_array().unwrap().clone()
}

#[test]
fn every_case_gives_the_right_figures_also_after_saving_and_restoring() -> SimResult {
    assert_eq!(cases().len(), 47);
    for case in cases() {
        let sim = Simulation::new();
        let object = Object::new(&case)?;
        let mut refused = Vec::new();
        for (index, value) in case["values"].as_array().unwrap().iter().enumerate() {
            sim.run_until(case["times"][index].as_f64().unwrap_or(0.0))?;
            if object.mean().set_value(value.as_f64().unwrap()).is_err() {
                refused.push(index);
            }
        }
        sim.run_until(case["end"].as_f64().unwrap_or(0.0))?;
        let expected = case["results"].get("refused").map_or(json!([]), |r| r.get("right").unwrap_or(r).clone());
        assert_eq!(json!(refused), expected, "{}", case["name"]);
        object.check(&case, "right", &["refused"]);

        let (mut saved, copy) = (Vec::new(), Object::new(&case)?);
        object.mean().save_state_to(&mut saved)?;
        copy.mean().restore_state_from(saved.as_slice())?;
        copy.check(&case, "right", &["refused"]);
    }
    Ok(())
}

#[test]
fn every_file_that_javasim_saved_gives_javasims_figures() -> SimResult {
    let path = tempfile::NamedTempFile::new()?.into_temp_path();
    let mut files = 0;
    for case in cases() {
        let Some(hex) = case["saved"].as_str() else { continue };
        std::fs::write(&path, from_hex(hex))?;
        let sim = Simulation::new();
        let object = Object::new(&case)?;
        object.mean().restore_state(&path)?;
        sim.run_until(case["end"].as_f64().unwrap_or(0.0))?;
        object.check(&case, "javasim", &["refused", "confidence"]);
        files += 1;
    }
    assert_eq!(files, 26);
    Ok(())
}
