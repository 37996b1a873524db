//! Finds the header of a table whose column names are not known beforehand.

use super::{HeaderScore, Record};

/// The header among the `top` rows, and how well the delimiter that split them does.
///
/// It is the first row with the most names, since a title has fewer cells and a row of data has numbers or dates.
pub(super) fn find(top: &[Record]) -> Option<(HeaderScore, &Record)> {
    let names: Vec<usize> = top.iter().map(|row| row.cells().filter(|cell| is_name(cell)).count()).collect();
    let most = *names.iter().max()?;
    // A header such as `crew,2024,2025` may have fewer names than a row below it, but it fills every column.
    let widest = top.iter().map(Record::width).max()?;
    let full = |index: usize| {
        widest > 2
            && names[index] > 1
            && top[index].cells().take(widest).filter(|cell| !cell.is_empty()).count() == widest
    };
    let first = (0..top.len()).find(|&index| names[index] == most || full(index))?;
    let mut header = first;
    // A title can have as many names as a narrow header. Then the header is the last such row, and data follow it.
    if let Some(last) = names.iter().rposition(|&count| count == most)
        && top.get(last + 1).is_some_and(|row| row.cells().any(|cell| cell.contains(|c: char| c.is_ascii_digit())))
        && last < first + 10
        && !top[last].cells().eq(top[first].cells())
        && !top[first..last]
            .iter()
            .any(|row| row.width() > 1 && row.cells().skip(1).any(|cell| cell.parse::<f64>().is_ok()))
        && (most == 1 || (most == 2 && last == first + 1) || (last > first && top[last].line > top[last - 1].line + 1))
    {
        header = last;
    }
    let (row, below) = (&top[header], &top[header + 1..]);
    // Commas in a text or a number split some rows too, but not all alike.
    let fitting = below.iter().filter(|other| other.len() > 1 && other.width() <= row.width()).count();
    let splits = row.len() > 1 && names[header] > 0 && 2 * fitting >= below.len();
    Some(((usize::from(splits), names[header] > 0, if splits { names[header] } else { 0 }, row.len() == 1), row))
}

fn is_name(cell: &str) -> bool {
    let missing = ["NA", "N/A", "NaN", "NULL"].iter().any(|word| word.eq_ignore_ascii_case(cell));
    let digits = cell.bytes().filter(u8::is_ascii_digit).count();
    let letters = cell.chars().filter(|c| c.is_alphabetic()).count();
    !missing && letters > 0 && letters >= digits && !cell.starts_with(|c: char| c.is_ascii_digit())
}
