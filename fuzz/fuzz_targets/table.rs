//! The table reader, under `Column::read` and under `Study::scenarios_from`. The input is the file.

#![no_main]

use std::fmt::Debug;
use std::fs;
use std::path::Path;

use baton_sim::prelude::*;
use baton_sim_fuzz::{Kinds, assert_names, fixture, in_bounded_memory, scratch, sow};

libfuzzer_sys::fuzz_target!(init: sow("table", seeds()), |input: &[u8]| {
    let folder = scratch();
    let path = folder.path().join("table.csv");
    in_bounded_memory(4 << 20, input, || {
        check(&path, input, read_column, write_column);
        check(&path, input, read_scenarios, write_scenarios);
    });
});

fn check<T: Debug + PartialEq>(path: &Path, input: &[u8], read: fn(&Path) -> SimResult<T>, write: fn(&T) -> String) {
    let read = |bytes: &[u8]| {
        fs::write(path, bytes).unwrap();
        read(path).map_err(|error| assert_names(error, path.display()))
    };
    let outcome = read(input);
    match &outcome {
        Ok(table) => assert_eq!(read(write(table).as_bytes()), outcome, "written as {:?}", write(table)),
        Err(error) => assert_line_exists(error, input),
    }
    // The encoding and the line ends make no difference, not even to an error.
    if let Ok(text) = str::from_utf8(input)
        && !text.contains(['\0', '\r', '\u{3}'])
    {
        assert_eq!(read(&as_windows_saves_it(text)), outcome);
    }
}

fn assert_line_exists(error: &str, input: &[u8]) {
    let Some((_, rest)) = error.split_once("table.csv, line ") else { return };
    let line: usize = rest.split_once(':').unwrap().0.parse().unwrap();
    let lines = 1 + input.iter().filter(|byte| b"\r\n".contains(byte)).count();
    assert!((1..=lines).contains(&line), "the file has {lines} lines: {error}");
}

fn as_windows_saves_it(text: &str) -> Vec<u8> {
    format!("\u{feff}{}", text.replace('\n', "\r\n")).encode_utf16().flat_map(u16::to_le_bytes).collect()
}

fn read_column(path: &Path) -> SimResult<Box<[f64]>> {
    let column = Column::read(path, "gap")?;
    assert!(!column.values().is_empty() && column.values().iter().all(|value| value.is_finite()));
    Ok(column.values().into())
}

/// With an exponent, no number can be read in two ways.
fn write_column(values: &impl AsRef<[f64]>) -> String {
    values.as_ref().iter().fold("gap\n".to_owned(), |text, value| text + &format!("{value:e}\n"))
}

/// Each scenario's values in the order of [`Kinds`], and then its name.
fn read_scenarios(path: &Path) -> SimResult<Box<[Vec<String>]>> {
    let results = Study::new(|_, _: Kinds| Ok(())).scenarios_from(path).replications(1).jobs(1).run()?;
    results.check().expect("the model gets every value that the table let through");
    let rows = results.scenarios().map(|scenario| {
        scenario.parameters().map(|(_, value)| value).chain([scenario.name()]).map(str::to_owned).collect()
    });
    Ok(rows.collect())
}

fn write_scenarios(rows: &impl AsRef<[Vec<String>]>) -> String {
    // The reader takes off a second pair of quotation marks, so a text that has its own needs two.
    let quoted = |text: &str| format!("\"\"\"{}\"\"\"", text.replace('"', "\"\""));
    let mut text = "servers,gap,express,label,scenario\n".to_owned();
    for row in rows.as_ref() {
        let gap: f64 = row[1].parse().unwrap();
        text += &format!("{},{gap:e},{},{},{}\n", row[0], row[2], quoted(&row[3]), quoted(&row[4]));
    }
    text
}

fn seeds() -> Vec<Vec<u8>> {
    let mut tables = [
        "scenario,servers,gap,express,label,notes\ntoday,1,0.5,no,\"a, b\",\n# a comment\nmore,2.0,1E+03,yes,,why not\n",
        "Monday's calls\n\nName;Gap;Servers\nlow;0,5;3\nhigh;1.234,5;\nName;Gap;Servers\nodd;1,250;4\n",
        "\tgap\tlabel\n0\t1 234,5\tcafé\n1\t−2\t \"x\"\n",
        "gap|express\n1,250|on\n1'000.5|0\nTotal|\n",
        "gap\n1.250\n\n7\n\"\"\n",
    ]
    .map(str::to_owned)
    .to_vec();
    for name in ["replications", "summary", "welch"] {
        let table = fs::read_to_string(fixture(&format!("experiment/version-1/{name}.csv"))).unwrap();
        tables.push(table.replace("shift", "gap"));
    }
    tables.iter().flat_map(|text| [text.as_bytes().to_vec(), as_windows_saves_it(text)]).collect()
}
