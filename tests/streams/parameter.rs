//! A distribution as a study's parameter.

use baton_sim::prelude::*;
use baton_sim::streams::Distribution;

parameters! {
    struct Clinic {
        exam: Distribution = Distribution::exponential(1.0).unwrap(),
        label: String = String::new(),
    }
}

fn study() -> Study {
    let model = |_: &Simulation, clinic: Clinic| {
        Tally::new().named("exam").add(clinic.exam.stream()?.named("exam").get_number());
        Ok(())
    };
    Study::new(model).replications(3)
}

#[test]
fn a_table_sets_it_and_its_scenarios_share_their_uniforms() -> SimResult {
    let folder = tempfile::tempdir()?;
    let table = folder.path().join("scenarios.csv");
    std::fs::write(&table, "scenario,exam\nnow,\"Gamma(3.40,2)\"\nslow,\"gamma(3.4, 4)\"\nfixed,5\n")?;
    let results = study().scenarios_from(table).run()?;
    let (mut texts, mut means) = (Vec::new(), Vec::new());
    for scenario in results.scenarios() {
        texts.extend(scenario.parameters().next().map(|(_, value)| value.to_owned()));
        means.push(scenario.interval("exam.mean")?.centre());
    }
    assert_eq!(texts, ["gamma(3.4, 2)", "gamma(3.4, 4)", "constant(5)"]);
    assert_eq!(means[1..], [2.0 * means[0], 5.0]);
    Ok(())
}

#[test]
#[cfg(feature = "cli")]
fn set_splits_a_list_between_distributions_and_other_text_at_every_comma() -> SimResult {
    let folder = tempfile::tempdir()?;
    let out = folder.path().join("out");
    let sweep = "exam=gamma(3.4, 3.9), truncated(normal(10,4),0,inf),7,\"uniform(1, 2)\"";
    let arguments = ["clinic", "--set", sweep, "--set", "label=f(a,b)", "--out", out.to_str().unwrap()];
    assert_eq!(study().main_from(arguments), std::process::ExitCode::SUCCESS);
    let rows = std::fs::read_to_string(out.join("replications.csv"))?;
    assert_eq!(rows.lines().count(), 1 + 4 * 2 * 3);
    for text in ["gamma(3.4, 3.9)", "truncated(normal(10, 4), 0, inf)", "constant(7)", "uniform(1, 2)"] {
        assert!(rows.contains(text), "{text} is not in {rows}");
    }
    Ok(())
}
