//! The scenarios of a study: the rows of a table, crossed with a grid of swept values.

mod file;

use std::collections::HashSet;
use std::path::PathBuf;

use super::parameters::Parameter;
use super::refused;
use crate::error::SimResult;
use crate::names::{self, excerpt};

pub(super) const MAX_SCENARIOS: usize = 100_000;

/// A name, and a value in its canonical spelling for every parameter.
#[derive(Clone, Debug, PartialEq, Eq)]
pub(super) struct Scenario {
    pub(super) name: String,
    pub(super) values: Vec<String>,
}

/// Where the scenarios come from, as the user gave it. Nothing is checked before [`Sweep::scenarios`].
#[derive(Clone, Debug, Default)]
pub(super) struct Sweep {
    /// Values that take the place of the declared defaults.
    pub(super) defaults: Vec<(String, String)>,
    /// Scenarios written in code: a name, and the values that differ from the defaults.
    pub(super) listed: Vec<(String, Vec<(String, String)>)>,
    pub(super) file: Option<PathBuf>,
    /// Headers of the file's columns that set nothing.
    pub(super) ignored_columns: Vec<String>,
    /// A later axis replaces an earlier one of the same parameter.
    pub(super) axes: Vec<(String, Vec<String>)>,
}

/// A scenario under construction: the parts of its name, and the values that are set so far.
#[derive(Clone)]
struct Draft {
    name: Vec<String>,
    values: Vec<Option<String>>,
}

impl Sweep {
    /// Every row with every point of the grid. The last axis varies fastest.
    pub(super) fn scenarios(&self, parameters: &[Parameter]) -> SimResult<Vec<Scenario>> {
        let mut drafts = Vec::new();
        for (name, values) in &self.listed {
            drafts.push(Draft { name: vec![name.clone()], values: by_position(values, parameters).map_err(refused)? });
        }
        if let Some(path) = &self.file {
            drafts.extend(file::read(path, parameters, &self.ignored_columns)?);
        }
        if drafts.is_empty() {
            drafts.push(Draft { name: Vec::new(), values: vec![None; parameters.len()] });
        }
        let axes = self.axes(parameters).map_err(refused)?;
        if axes.iter().fold(drafts.len(), |size, (_, values)| size.saturating_mul(values.len())) > MAX_SCENARIOS {
            return Err(refused(too_many()));
        }
        // A value that all scenarios share tells nothing about one of them.
        let alone = drafts.len() == 1 && drafts[0].name.is_empty() && axes.iter().all(|(_, values)| values.len() == 1);
        for (index, values) in axes {
            let name = &parameters[index].name;
            if drafts.iter().any(|draft| draft.values[index].is_some()) {
                let how = if values.len() == 1 { "given one value for all scenarios" } else { "swept" };
                return Err(refused(format!("`{name}` is both {how} and set by a scenario; leave out one of the two")));
            }
            for draft in std::mem::take(&mut drafts) {
                for value in &values {
                    let mut draft = draft.clone();
                    draft.values[index] = Some(value.clone());
                    if alone || values.len() > 1 {
                        draft.name.push(format!("{name}={value}"));
                    }
                    drafts.push(draft);
                }
            }
        }
        let defaults = self.defaults(parameters).map_err(refused)?;
        let (mut scenarios, mut names) = (Vec::new(), HashSet::new());
        for Draft { name, values } in drafts {
            let name = if name.is_empty() { "default".to_owned() } else { name.join(" ") };
            if !names.insert(name.clone()) {
                return Err(refused(format!("two scenarios are named `{}`", excerpt(&name))));
            }
            scenarios.push(Scenario { name, values: or_defaults(values, &defaults) });
        }
        Ok(scenarios)
    }

    /// Each parameter's value where no scenario sets it.
    pub(super) fn defaults(&self, parameters: &[Parameter]) -> Result<Vec<String>, String> {
        let declared: Vec<String> = parameters.iter().map(|parameter| parameter.default.clone()).collect();
        let defaults = or_defaults(by_position(&self.defaults, parameters)?, &declared);
        match parameters.iter().zip(&defaults).find(|(parameter, value)| !parameter.limits.admit(value)) {
            Some((Parameter { name, kind, limits, .. }, value)) => {
                Err(format!("the default of `{name}` cannot be `{}`: {}", excerpt(value), limits.demand(*kind)))
            }
            None => Ok(defaults),
        }
    }

    fn axes(&self, parameters: &[Parameter]) -> Result<Vec<(usize, Vec<String>)>, String> {
        let mut axes: Vec<(usize, Vec<String>)> = Vec::new();
        for (name, given) in &self.axes {
            let index = names::find("parameter", parameters, name)?;
            let parameter = &parameters[index];
            let (mut values, mut seen) = (Vec::new(), HashSet::new());
            for value in given {
                values.push(parameter.canonical(value)?);
            }
            if values.is_empty() {
                return Err(format!("`{}` is swept over no values", parameter.name));
            }
            if let Some(value) = values.iter().find(|value| !seen.insert(value.as_str())) {
                return Err(format!("`{}` is swept over {} twice", parameter.name, excerpt(value)));
            }
            axes.retain(|(earlier, _)| *earlier != index);
            axes.push((index, values));
        }
        Ok(axes)
    }
}

pub(super) fn or_defaults(values: Vec<Option<String>>, defaults: &[String]) -> Vec<String> {
    let mut filled = Vec::with_capacity(values.len());
    for (value, default) in values.into_iter().zip(defaults) {
        filled.push(value.unwrap_or_else(|| default.clone()));
    }
    filled
}

/// The canonical value of each parameter that is `named`.
pub(super) fn by_position(named: &[(String, String)], parameters: &[Parameter]) -> Result<Vec<Option<String>>, String> {
    let mut values = vec![None; parameters.len()];
    for (name, value) in named {
        let index = names::find("parameter", parameters, name)?;
        values[index] = Some(parameters[index].canonical(value)?);
    }
    Ok(values)
}

fn too_many() -> String {
    format!("the study has more than the limit of {MAX_SCENARIOS} scenarios")
}
