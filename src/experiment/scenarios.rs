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
        let mut drafts = self.listed(parameters).map_err(refused)?;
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
            let with = |draft: &Draft, value: &String| {
                let mut draft = draft.clone();
                draft.values[index] = Some(value.clone());
                draft.name.extend((alone || values.len() > 1).then(|| format!("{name}={value}")));
                draft
            };
            drafts = drafts.iter().flat_map(|draft| values.iter().map(|value| with(draft, value))).collect();
        }
        let defaults = self.defaults(parameters).map_err(refused)?;
        let scenarios: Vec<Scenario> = drafts.into_iter().map(|draft| draft.finish(&defaults)).collect();
        match repeated(scenarios.iter().map(|scenario| &scenario.name)) {
            Some(name) => Err(refused(format!("two scenarios are named `{}`", excerpt(name)))),
            None => Ok(scenarios),
        }
    }

    /// Each parameter's value where no scenario sets it.
    pub(super) fn defaults(&self, parameters: &[Parameter]) -> Result<Vec<String>, String> {
        let values = by_position(&self.defaults, parameters)?.into_iter().zip(parameters);
        Ok(values.map(|(value, parameter)| value.unwrap_or_else(|| parameter.default.clone())).collect())
    }

    fn listed(&self, parameters: &[Parameter]) -> Result<Vec<Draft>, String> {
        let draft = |(name, values): &(String, Vec<_>)| {
            Ok(Draft { name: vec![name.clone()], values: by_position(values, parameters)? })
        };
        self.listed.iter().map(draft).collect()
    }

    fn axes(&self, parameters: &[Parameter]) -> Result<Vec<(usize, Vec<String>)>, String> {
        let mut axes: Vec<(usize, Vec<String>)> = Vec::new();
        for (name, values) in &self.axes {
            let index = names::find("parameter", parameters, name)?;
            let parameter = &parameters[index];
            let values: Vec<String> =
                values.iter().map(|value| parameter.canonical(value)).collect::<Result<_, _>>()?;
            if values.is_empty() {
                return Err(format!("`{}` is swept over no values", parameter.name));
            }
            if let Some(value) = repeated(&values) {
                return Err(format!("`{}` is swept over {} twice", parameter.name, excerpt(value)));
            }
            axes.retain(|(earlier, _)| *earlier != index);
            axes.push((index, values));
        }
        Ok(axes)
    }
}

impl Draft {
    fn finish(self, defaults: &[String]) -> Scenario {
        let values = self.values.into_iter().zip(defaults);
        Scenario {
            name: if self.name.is_empty() { "default".to_owned() } else { self.name.join(" ") },
            values: values.map(|(value, default)| value.unwrap_or_else(|| default.clone())).collect(),
        }
    }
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

fn repeated<'a>(items: impl IntoIterator<Item = &'a String>) -> Option<&'a String> {
    let mut seen = HashSet::new();
    items.into_iter().find(|&item| !seen.insert(item))
}

fn too_many() -> String {
    format!("the study has more than the limit of {MAX_SCENARIOS} scenarios")
}
