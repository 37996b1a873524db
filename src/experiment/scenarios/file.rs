//! Scenarios from a table with a row for each.

use std::collections::HashSet;
use std::path::Path;

use super::{Draft, MAX_SCENARIOS, too_many};
use crate::error::SimResult;
use crate::experiment::names::{self, excerpt, folded};
use crate::experiment::parameters::Parameter;
use crate::experiment::table::Table;

/// Headers of the column that names the rows, unless the model has such a parameter.
const NAME_COLUMNS: [&str; 3] = ["scenario", "name", "scenario name"];
/// Headers of columns that are for people to read.
const REMARK_COLUMNS: [&str; 7] = ["note", "notes", "remark", "remarks", "comment", "comments", "description"];

#[derive(Clone, Copy, PartialEq)]
enum Role {
    Parameter(usize),
    Name,
    Ignored,
}

pub(super) fn read(path: &Path, parameters: &[Parameter]) -> SimResult<Vec<Draft>> {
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
