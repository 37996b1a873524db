//! Parameters, sweeps and scenarios written in code.

use std::fmt;
use std::str::FromStr;

use baton_sim::prelude::*;

use crate::models::assert_refused;

#[derive(Clone, Copy, Debug, PartialEq)]
pub(crate) enum Rule {
    Fifo,
    Lifo,
}

impl FromStr for Rule {
    type Err = &'static str;

    fn from_str(text: &str) -> Result<Rule, Self::Err> {
        [Rule::Fifo, Rule::Lifo].into_iter().find(|rule| rule.to_string() == text).ok_or("use Fifo or Lifo")
    }
}

impl fmt::Display for Rule {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        fmt::Debug::fmt(self, f)
    }
}

parameters! {
    struct Bank {
        tellers: u16 = 2,
        mean_gap: f64 = 1.5,
        express: bool = false,
        rule: Rule = Rule::Fifo,
        city: String = "Bern".into(),
    }
}

pub(crate) fn bank() -> Study {
    let model = |_: &Simulation, bank: Bank| {
        record("load", f64::from(bank.tellers) * bank.mean_gap)?;
        record("odd", f64::from(bank.express && bank.rule == Rule::Lifo && bank.city == "Graz"))
    };
    Study::new(model).replications(2)
}

/// Each scenario as `name: value value…`.
pub(crate) fn listed(study: Study) -> SimResult<Vec<String>> {
    let results = study.run()?;
    let line = |scenario: baton_sim::experiment::ScenarioResults<'_>| {
        format!("{}: {}", scenario.name(), scenario.parameters().map(|(_, value)| value).collect::<Vec<_>>().join(" "))
    };
    Ok(results.scenarios().map(line).collect())
}

#[test]
fn a_grid_varies_its_last_axis_fastest() -> SimResult {
    let study = bank().sweep("tellers", 1..=2).sweep("Mean Gap", ["0.50", "3"]).sweep("city", ["Graz"]);
    assert_eq!(
        listed(study.clone())?,
        [
            "tellers=1 mean_gap=0.5: 1 0.5 false Fifo Graz",
            "tellers=1 mean_gap=3: 1 3 false Fifo Graz",
            "tellers=2 mean_gap=0.5: 2 0.5 false Fifo Graz",
            "tellers=2 mean_gap=3: 2 3 false Fifo Graz",
        ]
    );
    assert_eq!(study.run()?.scenario("tellers=2 mean_gap=3")?.interval("load")?.centre(), 6.0);
    Ok(())
}

#[test]
fn every_kind_of_value_reaches_the_model() -> SimResult {
    let results =
        bank().set("express", "Yes").set("rule", Rule::Lifo).set("city", "Graz").set("tellers", "4.0").run()?;
    assert_eq!((results.interval("odd")?.centre(), results.interval("load")?.centre()), (1.0, 6.0));
    Ok(())
}

#[test]
fn named_scenarios_override_defaults_and_cross_with_sweeps() -> SimResult {
    let study =
        bank().set("tellers", 5).scenario("today", &[]).scenario("lean", &[("tellers", &1), ("express", &true)]);
    assert_eq!(
        listed(study.clone().sweep("mean_gap", [1, 2]))?,
        [
            "today mean_gap=1: 5 1 false Fifo Bern",
            "today mean_gap=2: 5 2 false Fifo Bern",
            "lean mean_gap=1: 1 1 true Fifo Bern",
            "lean mean_gap=2: 1 2 true Fifo Bern",
        ]
    );
    assert_refused(study.clone().sweep("tellers", [1, 2]).run(), "both swept and set");
    assert_refused(study.clone().sweep("tellers", [1]).run(), "both given one value for all scenarios and set");
    assert_refused(study.scenario("today", &[]).run(), "two scenarios are named `today`");
    Ok(())
}

#[test]
fn a_misspelt_name_gets_a_suggestion() -> SimResult {
    assert_refused(bank().set("telers", 1).run(), "no parameter is named `telers`; did you mean `tellers`?");
    assert_refused(bank().sweep("gap", [1]).run(), "did you mean `mean_gap`?");
    assert_refused(bank().set("weather", 1).run(), "there are `tellers`, `mean_gap`, `express`, `rule`, `city`");
    let results = bank().sweep("tellers", [1, 2]).run()?;
    assert_refused(results.scenario("teller=2"), "did you mean `tellers=2`?");
    assert_refused(results.scenario("tellers=2")?.interval("laod"), "did you mean `load`?");
    assert_refused(results.interval("load"), "2 scenarios");
    Ok(())
}

#[test]
fn a_bad_value_is_refused_with_its_cause() {
    for (parameter, value, cause) in [
        ("tellers", "1.5", "`tellers` cannot be `1.5`: it takes a whole number"),
        ("tellers", "-1", "it takes a whole number, 0 or more"),
        ("tellers", "70000", "it is too large; the most is 65535"),
        ("mean_gap", "NaN", "it takes a number"),
        ("mean_gap", "", "it takes a number"),
        ("express", "maybe", "true or false"),
        ("rule", "random", "use Fifo or Lifo"),
    ] {
        assert_refused(bank().set(parameter, value).run(), cause);
    }
    assert_refused(bank().sweep("mean_gap", ["1", "1.0"]).run(), "over 1 twice");
    assert_refused(bank().sweep("tellers", 3..3).run(), "no values");
}

#[test]
fn a_sweep_past_the_limit_is_refused_before_it_is_built() {
    assert_refused(bank().sweep("mean_gap", 0_u64..).run(), "limit of 100000 scenarios");
    let grid = bank().sweep("tellers", 0..2000).sweep("mean_gap", 0..2000).sweep("city", 0..2000);
    assert_refused(grid.run(), "limit of 100000 scenarios");
}

#[test]
fn a_model_knows_its_scenario_and_its_replication() -> SimResult {
    use baton_sim::experiment::Replication;
    let study = Study::new(|sim, ()| {
        spawn(|| {
            let this = Replication::current().expect("it is in a study");
            record(this.scenario(), (10 * this.scenario_number().unwrap_or(0) + this.number()) as f64)
        });
        sim.run().map(drop)
    });
    let results = study.scenario("today", &[]).scenario("planned", &[]).antithetic(true).replications(4).run()?;
    assert_eq!(results.scenario("today")?.values("today")?, [11.0, 12.0, 13.0, 14.0].map(Some));
    assert_eq!(results.scenario("planned")?.values("planned")?, [21.0, 22.0, 23.0, 24.0].map(Some));
    let _sim = Simulation::new();
    assert_eq!(Replication::current(), None);
    Ok(())
}

parameters! {
    pub(crate) struct Limited {
        /// Tills that are open
        #[range(1..=12)]
        tills: u8 = 2,
        #[unit("minutes")]
        /// Mean length of a visit
        #[above(0.0)]
        visit: f64 = 4.5,
        #[range(0.0..1.0)]
        share: f32 = 0.1,
        #[range(..=9_007_199_254_740_992)]
        key: u64 = 0,
        #[unit("m")]
        depth: i8 = 0,
        #[range('a'..='f')]
        grade: char = 'a',
    }
}

pub(crate) fn limited() -> Study {
    Study::new(|_, limited: Limited| record("visit", limited.visit)).replications(2)
}

#[test]
fn a_value_must_be_in_its_range_and_may_have_its_unit() -> SimResult {
    let refusals = [
        ("tills", "0", "`tills` cannot be `0`: it takes a whole number from 1 to 12"),
        ("tills", "13", "from 1 to 12"),
        ("tills", "-3", "from 1 to 12"),
        ("visit", "0", "it takes a number above 0, in minutes"),
        ("visit", "4,5", "in minutes; write it without a comma"),
        ("visit", "2 hours", "in minutes"),
        ("share", "1", "it takes a number, at least 0 and below 1"),
        ("key", "9007199254740993", "9007199254740992 or less"),
        ("depth", "deep", "it takes a whole number, in m"),
        ("depth", "-129", "it is too small; the least is -128"),
        ("grade", "g", "it takes a value from a to f"),
    ];
    for (name, value, why) in refusals {
        assert_refused(limited().set(name, value).run(), why);
        assert_refused(limited().sweep(name, [value]).run(), why);
    }
    let edges = limited().set("tills", 12).set("share", 0).set("key", 1_u64 << 53).set("grade", 'f');
    assert_eq!(edges.sweep("visit", ["3 minutes"]).run()?.scenario("visit=3")?.interval("visit")?.centre(), 3.0);
    Ok(())
}

#[test]
fn a_default_outside_its_range_is_refused() {
    parameters! {
        struct Wrong {
            #[range(1..)]
            tills: u8 = 0,
        }
    }
    let study = Study::new(|_, wrong: Wrong| record("tills", f64::from(wrong.tills)));
    assert_refused(study.run(), "the default of `tills` cannot be `0`: it takes a whole number, 1 or more");
}
