//! The scenarios of a study: the rows of a table, crossed with a grid of swept values.

use std::collections::HashSet;
use std::path::{Path, PathBuf};

use super::names::{self, excerpt, folded};
use super::parameters::Parameter;
use super::refused;
use super::table::Table;
use crate::SimResult;

pub(super) const MAX_SCENARIOS: usize = 100_000;

/// Headers of the column that names the rows, unless the model has such a parameter.
const NAME_COLUMNS: [&str; 3] = ["scenario", "name", "scenario name"];
/// Headers of columns that are for people to read.
const REMARK_COLUMNS: [&str; 7] = ["note", "notes", "remark", "remarks", "comment", "comments", "description"];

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
            drafts.extend(read(path, parameters)?);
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

fn by_position(named: &[(String, String)], parameters: &[Parameter]) -> Result<Vec<Option<String>>, String> {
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

#[derive(Clone, Copy, PartialEq)]
enum Role {
    Parameter(usize),
    Name,
    Ignored,
}

fn read(path: &Path, parameters: &[Parameter]) -> SimResult<Vec<Draft>> {
    let expected: Vec<&str> = parameters.iter().map(AsRef::as_ref).chain(NAME_COLUMNS).collect();
    let table = Table::read(path, &expected)?;
    let roles = roles(&table, parameters).map_err(|cause| table.error(table.header().line, cause))?;
    let mut drafts = Vec::new();
    let mut taken = HashSet::new();
    for row in table.rows().filter(|row| !row.as_ref().is_ok_and(|row| row.width() == 0)) {
        let row = row?;
        let refuse = |cause: String| table.error(row.line, cause);
        if drafts.len() == MAX_SCENARIOS {
            return Err(refuse(too_many()));
        }
        if roles.iter().skip(row.len()).any(|role| *role != Role::Ignored) {
            return Err(refuse(format!("the row ends after {} of the header's {} columns", row.len(), roles.len())));
        }
        let mut name = None;
        let mut values = vec![None; parameters.len()];
        for (column, (&role, cell)) in roles.iter().zip(row.cells()).enumerate() {
            match role {
                _ if cell.is_empty() => {}
                Role::Parameter(index) => {
                    let parameter = &parameters[index];
                    let text = if parameter.kind.is_number() { table.number(&row, column)? } else { cell.to_owned() };
                    values[index] = Some(parameter.canonical(&text).map_err(refuse)?);
                }
                Role::Name => name = Some(cell.to_owned()),
                Role::Ignored if column > 0 && table.header().cell(column).is_empty() => {
                    return Err(refuse(format!("`{}` is in a column without a header", excerpt(cell))));
                }
                Role::Ignored => {}
            }
        }
        let name = name.unwrap_or_else(|| name_from(&values, parameters));
        if !taken.insert(name.clone()) {
            return Err(refuse(format!("the scenario `{}` is there already", excerpt(&name))));
        }
        drafts.push(Draft { name: vec![name], values });
    }
    if drafts.is_empty() {
        return Err(table.error(table.header().line, "there are no scenarios below the header"));
    }
    Ok(drafts)
}

fn roles(table: &Table, parameters: &[Parameter]) -> Result<Vec<Role>, String> {
    let mut roles = Vec::new();
    for header in table.header().cells().take(table.header().width()) {
        let role = match names::position(parameters, header) {
            Some(index) => Role::Parameter(index),
            None if names::position(&NAME_COLUMNS, header).is_some() => Role::Name,
            // pandas and R write their row numbers in a first column without a header.
            None if header.is_empty() || REMARK_COLUMNS.contains(&folded(header).as_str()) => Role::Ignored,
            None if names::nearest(parameters, header).is_none() && names::nearest(&["scenario"], header).is_some() => {
                return Err(names::unknown("parameter", &["scenario"], header));
            }
            None => return Err(names::unknown("parameter", parameters, header)),
        };
        if role != Role::Ignored && roles.contains(&role) {
            return Err(format!("the column `{}` repeats an earlier one", excerpt(header)));
        }
        roles.push(role);
    }
    Ok(roles)
}

fn name_from(values: &[Option<String>], parameters: &[Parameter]) -> String {
    let set = parameters.iter().zip(values).filter_map(|(parameter, value)| Some((&parameter.name, value.as_ref()?)));
    let parts: Vec<String> = set.map(|(name, value)| format!("{name}={value}")).collect();
    if parts.is_empty() { "default".to_owned() } else { parts.join(" ") }
}
