//! Scenarios from a table with a row for each.

use std::collections::HashSet;
use std::path::Path;

use super::{Draft, MAX_SCENARIOS, too_many};
use crate::data::reader::{CodeDetector, LabelClassifier, ROW_OF_TOTALS, Reader, TotalsDetector};
use crate::error::SimResult;
use crate::experiment::parameters::Parameter;
use crate::names::{self, excerpt, folded};

/// Headers of the column that names the rows, unless the model has such a parameter.
const NAME_COLUMNS: [&str; 3] = ["scenario", "name", "scenario name"];
/// Headers of columns that are for people to read.
const REMARK_COLUMNS: [&str; 7] = ["note", "notes", "remark", "remarks", "comment", "comments", "description"];
/// Headers of columns that identify the rows, in any way.
const ID_COLUMNS: [&str; 5] = ["id", "scenarioid", "runid", "rowid", "caseid"];
/// Headers of columns that number the rows, if they start with 0 or 1. pandas and readr make up the last two.
const NUMBER_COLUMNS: &str = "# no nr num number n° nº № lfdnr row rowno rownumber line index idx run case scenariono scenarionumber unnamed:0 1";

#[derive(Clone, Copy, PartialEq)]
enum Role {
    Parameter(usize),
    Name,
    Ignored,
}

pub(super) fn read(path: &Path, parameters: &[Parameter], ignored: &[String]) -> SimResult<Vec<Draft>> {
    let expected: Vec<&str> = parameters.iter().map(AsRef::as_ref).chain(NAME_COLUMNS).collect();
    let table = Reader::read(path, &expected)?;
    let roles = roles(&table, parameters, ignored).map_err(|cause| table.error(table.header().line, cause))?;
    let mut label_columns: Vec<usize> = (0..roles.len()).collect();
    label_columns.retain(|&column| !matches!(roles[column], Role::Parameter(_)));
    let mut labels = LabelClassifier::new(&mut table.rows().map_while(Result::ok), &label_columns, 0, true);
    let mut columns: Vec<(TotalsDetector, CodeDetector)> = roles.iter().map(|_| Default::default()).collect();
    // For each line whose label stands out, how many of its numbers are not known to be totals.
    let mut plain_numbers = Vec::<(u64, usize)>::new();
    let mut drafts = Vec::new();
    let mut taken = HashSet::new();
    for row in table.rows() {
        let row = row?;
        if row.width() == 0 {
            continue;
        }
        let refuse = |cause: String| table.error(row.line, cause);
        if drafts.len() == MAX_SCENARIOS {
            return Err(refuse(too_many()));
        }
        if roles.iter().skip(row.len()).any(|role| *role != Role::Ignored) {
            return Err(refuse(format!("the row ends after {} of the header's {} columns", row.len(), roles.len())));
        }
        let (mut name, label, mut numbers) = (None, labels.of(&row), 0);
        let mut values = vec![None; parameters.len()];
        for (column, (&role, cell)) in roles.iter().zip(row.cells()).enumerate() {
            match role {
                _ if cell.is_empty() => {}
                Role::Parameter(index) if parameters[index].kind.is_number() => {
                    let number = table.number(&row, column, "")?;
                    values[index] = Some(parameters[index].canonical(&number).map_err(refuse)?);
                    let (totals, codes) = &mut columns[column];
                    totals.add(row.line, label, number.parse().unwrap_or(f64::NAN), &number);
                    codes.add(row.line, cell);
                    numbers += 1;
                }
                Role::Parameter(index) => values[index] = Some(parameters[index].canonical(cell).map_err(refuse)?),
                Role::Name => name = Some(cell.to_owned()),
                Role::Ignored if column > 0 && table.header().cell(column).is_empty() => {
                    return Err(refuse(format!("`{}` is in a column without a header", excerpt(cell))));
                }
                Role::Ignored => {}
            }
        }
        if label.is_some() && numbers > 0 {
            plain_numbers.push((row.line, numbers));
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
    for (column, (totals, codes)) in columns.iter().enumerate() {
        if let Some((line, cause)) = codes.refusal(table.header().cell(column)) {
            return Err(table.error(line, cause));
        }
        // A scenario may well lie at the mean or at an extreme of the others.
        for line in totals.lines(true) {
            let index = plain_numbers.partition_point(|&(earlier, _)| earlier < line);
            plain_numbers[index].1 -= 1;
        }
    }
    match plain_numbers.into_iter().find(|&(_, count)| count == 0) {
        Some((line, _)) => Err(table.error(line, ROW_OF_TOTALS)),
        None => Ok(drafts),
    }
}

fn roles(table: &Reader, parameters: &[Parameter], ignored: &[String]) -> Result<Vec<Role>, String> {
    let first_row = table.rows().next().and_then(Result::ok);
    let mut roles = Vec::new();
    for (column, header) in table.header().cells().take(table.header().width()).enumerate() {
        let first_cell = first_row.as_ref().map_or("", |row| row.cell(column));
        let role = match names::position(parameters, header) {
            // With parameters `n` and `N`, ignoring one keeps the other.
            Some(index) if ignored.iter().any(|name| names::position(parameters, name) == Some(index)) => Role::Ignored,
            Some(index) => Role::Parameter(index),
            None if names::position(ignored, header).is_some() => Role::Ignored,
            None if names::position(&NAME_COLUMNS, header).is_some() => Role::Name,
            // pandas and R write their row numbers in a first column without a header.
            None if header.is_empty() || REMARK_COLUMNS.contains(&folded(header).as_str()) => Role::Ignored,
            None if numbers_rows(header, first_cell, parameters) => Role::Ignored,
            None => {
                let misspelt_name =
                    names::nearest(parameters, header).is_none() && names::nearest(&["scenario"], header).is_some();
                let cause = if misspelt_name {
                    names::unknown("parameter", &["scenario"], header)
                } else {
                    names::unknown("parameter", parameters, header)
                };
                return Err(format!(
                    "{cause} (to leave a column out, use --ignore-columns or `Study::ignore_columns`)"
                ));
            }
        };
        if role != Role::Ignored && roles.contains(&role) {
            return Err(format!("the column `{}` repeats an earlier one", excerpt(header)));
        }
        roles.push(role);
    }
    Ok(roles)
}

/// Whether a column only numbers the rows. The header decides, since a parameter that is swept may be 1, 2, 3 too.
fn numbers_rows(header: &str, first_cell: &str, parameters: &[Parameter]) -> bool {
    let plain = folded(header).replace('.', "");
    let starts_a_count = matches!(first_cell.trim_end_matches('.').parse(), Ok(0u8 | 1));
    let misspelt = names::nearest(parameters, header).is_some();
    plain == "id"
        || (!misspelt && ID_COLUMNS.contains(&plain.as_str()))
        || (!misspelt && starts_a_count && header != "1" && NUMBER_COLUMNS.split(' ').any(|name| name == plain))
}

fn name_from(values: &[Option<String>], parameters: &[Parameter]) -> String {
    let mut parts = Vec::new();
    for (parameter, value) in parameters.iter().zip(values) {
        if let Some(value) = value {
            parts.push(format!("{}={value}", parameter.name));
        }
    }
    if parts.is_empty() { "default".to_owned() } else { parts.join(" ") }
}
