//! The flags for results by attribute and by period.

use clap::{Arg, ArgAction, ArgMatches};

use super::arguments::{list, valued};
use crate::error::SimResult;
use crate::experiment::{Study, breakdown, parameters, refused};

pub(super) fn flags() -> [Arg; 3] {
    let by =
        "Results by attributes and a period too: hour, weekday, hour-of-week, or a length such as 8h; can be repeated";
    [
        valued("by", "KEYS", by).value_parser(list).action(ArgAction::Append),
        valued("target", "NAME=TIME", "Give the share of a resource's waits or an entity's stays within this time")
            .value_parser(target)
            .action(ArgAction::Append),
        valued("quantiles", "SHARES", "Pool the replications, with these quantiles [default: 0.5,0.9,0.95]")
            .value_parser(parameters::parse::<f64>)
            .value_delimiter(',')
            .num_args(0..=1)
            .default_missing_values(["0.5", "0.9", "0.95"])
            .action(ArgAction::Append),
    ]
}

fn target(text: &str) -> Result<(String, String), String> {
    let (name, limit) = text.rsplit_once('=').ok_or("write NAME=TIME, such as patient=240 or patient=4h")?;
    Ok((name.trim().to_owned(), limit.to_owned()))
}

/// `--by` replaces the program's own breakdowns.
pub(super) fn apply(mut study: Study, matches: &ArgMatches) -> SimResult<Study> {
    if let Some(breakdowns) = matches.get_many::<Vec<String>>("by") {
        study.settings.breakdowns.by.clear();
        study = breakdowns.fold(study, Study::by);
    }
    for (name, limit) in matches.get_many::<(String, String)>("target").into_iter().flatten() {
        let limit = breakdown::duration(limit, &study.time_style).map_err(|why| refused(format!("--target: {why}")))?;
        study = study.target(name, limit);
    }
    if let Some(shares) = matches.get_many::<f64>("quantiles") {
        study = study.quantiles(shares.copied());
    }
    Ok(study)
}
