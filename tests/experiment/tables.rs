//! Scenario tables and data columns, as people really save them.

use baton_sim::prelude::*;

use crate::models::assert_refused;
use crate::scenarios::{bank, listed};

const CLEAN: &str = "scenario,tellers,mean_gap,express\nZürich,3,0.25,true\nlate,1200,1.125,false\n";

pub(crate) fn with_file<T>(
    bytes: impl AsRef<[u8]>,
    read: impl FnOnce(&std::path::Path) -> SimResult<T>,
) -> SimResult<T> {
    let file = tempfile::NamedTempFile::new()?;
    std::fs::write(&file, bytes)?;
    read(file.path())
}

pub(crate) fn scenarios(bytes: impl AsRef<[u8]>) -> SimResult<Vec<String>> {
    with_file(bytes, |path| listed(bank().scenarios_from(path)))
}

pub(crate) fn column(bytes: impl AsRef<[u8]>) -> SimResult<Vec<f64>> {
    with_file(bytes, |path| Ok(Column::read(path, "time")?.values().to_vec()))
}

fn utf16(text: &str, unit: fn(u16) -> [u8; 2]) -> Vec<u8> {
    text.encode_utf16().flat_map(unit).collect()
}

#[test]
fn every_way_of_saving_a_table_gives_the_same_scenarios() {
    let european = CLEAN.replace(',', ";").replace('.', ",");
    let texts = [
        CLEAN.to_owned(),
        european.clone(),
        european.replace("1200", "1.200"),
        european.replace("1200", "1\u{a0}200"),
        european.replace(';', "\t"),
        format!("sep=;\n{european}"),
        CLEAN.replace("1200", "\"1,200\""),
        CLEAN.replace("1200", "1.2E+03"),
        CLEAN.replace(',', "\t"),
        CLEAN.replace(',', "|"),
        CLEAN.replace(',', " , "),
        CLEAN.replace("late", " \"late\""),
        CLEAN.replace('\n', "\r\n"),
        CLEAN.replace('\n', "\r"),
        CLEAN.replace('\n', ",,\n\n,,,\n"),
        CLEAN.trim_end().to_owned(),
        format!("\u{feff}{CLEAN}"),
        format!("```csv\n{CLEAN}```\n"),
        format!("Plans for 2027; draft, second\n\nTellers\n{CLEAN}# the end\n"),
        CLEAN.replace("scenario,tellers,mean_gap", "Name,TELLERS,Mean gap").replace("true", "TRUE"),
        ",tellers,mean_gap,express,scenario,notes\n0,3,.25,yes,Zürich,\"two\nlines\"\n1,1200,1.125,,late\n".to_owned(),
    ];
    let encoded = [
        utf16(&format!("\u{feff}{european}"), u16::to_le_bytes),
        utf16(&format!("\u{feff}{CLEAN}"), u16::to_be_bytes),
        utf16(CLEAN, u16::to_le_bytes),
        utf16(CLEAN, u16::to_be_bytes),
        CLEAN.chars().map(|c| c as u8).collect(),
    ];
    for bytes in texts.map(String::into_bytes).into_iter().chain(encoded) {
        let found = scenarios(&bytes).unwrap_or_else(|error| vec![error.to_string()]);
        let expected = ["Zürich: 3 0.25 true Fifo Bern", "late: 1200 1.125 false Fifo Bern"];
        assert_eq!(found, expected, "{}", String::from_utf8_lossy(&bytes));
    }
}

#[test]
fn windows_1252_is_not_latin_1_and_damaged_text_is_refused() -> SimResult {
    assert_eq!(scenarios(b"name,tellers\n\x80 \x96 \x8a\xe9,1\n")?, ["€ – Šé: 1 1.5 false Fifo Bern"]);
    let utf32: Vec<u8> = "\u{feff}time\n1\n".chars().flat_map(|c| u32::from(c).to_le_bytes()).collect();
    for bytes in [&utf32[..], b"\xff\xfet\0i", b"\xff\xfe\0\xd8t\0", b"\xef\xbb\xbftime\n1\xe9\n"] {
        assert_refused(column(bytes), "save it as CSV in UTF-8");
    }
    Ok(())
}

#[test]
fn row_numbers_set_nothing() -> SimResult {
    for header in ["id", "ID", "#", "No.", "Nr", "row", "Scenario ID", "Run", "Unnamed: 0", "...1"] {
        let found = scenarios(format!("{header},name,tellers\n1,base,1\n2,more,2\n3,most,3\n"))?;
        let expected = ["base: 1", "more: 2", "most: 3"].map(|start| format!("{start} 1.5 false Fifo Bern"));
        assert_eq!(found, expected, "{header}");
    }
    assert_eq!(scenarios("tellers,id\n4,S-17\n")?, ["tellers=4: 4 1.5 false Fifo Bern"]);
    // These count up too, or have such a header, but may be meant as parameters.
    assert_refused(scenarios("telers,mean_gap\n1,5\n2,5\n3,5\n"), "did you mean `tellers`?");
    assert_refused(scenarios("clerks,mean_gap\n1,5\n2,5\n3,5\n"), "no parameter is named `clerks`");
    assert_refused(scenarios("number,mean_gap\n4,5\n8,6\n"), "no parameter is named `number`");
    Ok(())
}

#[test]
fn other_columns_are_ignored_by_name() -> SimResult {
    let text = "scenario,Asked by,tellers,cost,mean_gap\nlean,Ann,1,4 000 €,9\n";
    let ignoring = |names: &[&str]| {
        let study = bank().ignore_columns(["asked_by"]).ignore_columns(names.iter().copied());
        with_file(text, |path| listed(study.scenarios_from(path)))
    };
    assert_eq!(ignoring(&["cost", "absent"])?, ["lean: 1 9 false Fifo Bern"]);
    assert_eq!(ignoring(&["cost", "Mean gap"])?, ["lean: 1 1.5 false Fifo Bern"]);
    assert_refused(ignoring(&[]), "no parameter is named `cost`");
    assert_refused(ignoring(&[]), "--ignore-columns");
    Ok(())
}

#[test]
fn rows_without_a_name_are_named_by_their_values() -> SimResult {
    assert_eq!(
        scenarios("mean_gap\n0,5\n\"\"\n2\n")?,
        ["mean_gap=0.5: 2 0.5 false Fifo Bern", "mean_gap=2: 2 2 false Fifo Bern"]
    );
    Ok(())
}

#[test]
fn a_faulty_table_is_refused_with_line_and_cause() {
    for (text, expected) in [
        ("Plans\n\ntelers,mean_gap\n1,2\n", "line 3: no parameter is named `telers`; did you mean `tellers`?"),
        ("Plans\ntelers\n1\n", "line 2: no parameter is named `telers`"),
        ("senario,tellers\na,1\n", "did you mean `scenario`?"),
        ("1,2\n3,4\n", "line 1: no parameter is named `1"),
        ("tellers,Tellers\n1,2\n", "line 1: the column `Tellers` repeats"),
        ("tellers,mean_gap\r\n1,2\r\n\r\n\r\nthree,2\r\n", "line 5: `three` under `tellers` is not a number"),
        ("tellers,notes\n1,\"a\nb\"\n2.5,\n", "line 4: `tellers` cannot be `2.5`"),
        ("tellers,mean_gap\n1,0,5\n", "line 2: 3 values, but the header has 2"),
        ("tellers,mean_gap\n1,2\n3\n", "line 3: the row ends after 1"),
        ("tellers,,mean_gap\n1,2,3\n", "line 2: `2` is in a column without a header"),
        ("scenario,tellers\na,1\na,2\n", "line 3: the scenario `a` is there already"),
        ("tellers,notes\n1,\"open\n2,\n", "line 2: a quotation mark is never closed"),
        (
            "tellers;mean_gap\n1;1.250\n",
            "line 2: `1.250` under `mean_gap` can be read in two ways; write 1250 or 1.2500",
        ),
        ("scenario;mean_gap\n1.1;1,250\n1.2;2,500\n", "line 2: `1,250` under `mean_gap` can be read in two ways"),
        ("mean_gap,notes\n1.250,\"1,2\"\n", "line 2: `1.250` under `mean_gap` can be read in two ways"),
        ("tellers\n1\n\ntellers,mean_gap\n2,3\n", "line 4: this header differs from the one on line 1"),
        ("mean_gap\n1e400\n", "line 2: `mean_gap` cannot be `1e400`: it is too far from 0"),
        ("tellers,mean_gap\n", "line 1: there are no scenarios"),
        ("\n \n", "it is empty"),
        ("PK\x03\x04\0\0", "save the sheet as CSV"),
        ("tellers\n1\n\0", "not a text file"),
    ] {
        assert_refused(scenarios(text), expected);
    }
    let missing = bank().scenarios_from("no such file.csv").run();
    assert!(matches!(&missing, Err(SimError::Io(error)) if error.kind() == std::io::ErrorKind::NotFound));
    assert_refused(missing, "cannot read no such file.csv");
}

#[test]
fn tables_past_the_limits_are_refused() -> SimResult {
    let rows: String = (0..=100_000).map(|gap| format!("{gap}\n")).collect();
    assert_refused(scenarios(format!("mean_gap\n{rows}")), "line 100002: the study has more than the limit");
    assert_refused(column(",".repeat(30_000)), "limit of 20000 columns");
    let huge = tempfile::NamedTempFile::new()?;
    huge.as_file().set_len(257 << 20)?;
    assert_refused(Column::read(&huge, "time"), "limit of 256 MiB");
    Ok(())
}

#[test]
fn every_way_of_saving_a_column_gives_the_same_numbers() {
    for text in [
        "time\n-0.5\n1.125\n2000\n",
        "Time\n-0,5\n1,125\n2.000\n",
        "time\n\"-0,5\"\n\n\"1,125\"\n2 000\n",
        "Time\nid;TIME\na;−0,5\nb;1,125\nc;2000\nd;\n",
        "Log, Monday\nid\ttime\n1\t-.5\n2\t1.125\nid\ttime\n3\t2,000\n",
        "time,other\n-5e-1,1\n+1.125,2\n2'000,3\n,4\n",
        "release;time\n1.1;-0,5\n1.2;1,125\n1.3;2.000\n",
        "ticket,time,notes\n# 1,-0.5,\n# a remark,,\n# 2,1.125,late\n\"\"\n# 3,2000,\n# one, more\n",
        "time\n-0.5\n1.125\n2000\n\"\"\n",
    ] {
        assert_eq!(column(text).map_err(|error| error.to_string()), Ok(vec![-0.5, 1.125, 2000.0]), "{text}");
    }
}

#[test]
fn a_faulty_column_is_refused_with_line_and_cause() {
    for (text, expected) in [
        ("Monday\nid,tmie\n1,2\n", "line 2: no column is named `time`; did you mean `tmie`?"),
        ("Monday\nid,length\n1,2\n", "line 2: no column is named `time`; there are `id`, `length`"),
        ("TIME,Time\n1,2\n", "line 1: two columns are named `time`"),
        ("time\n1\n#N/A\n", "line 3: `#N/A` under `time` is not a number"),
        ("time\n1\ninf\n", "line 3: `inf` is not a finite number"),
        ("time\n1\n08:30\n", "line 3: `08:30` under `time` is not a number"),
        ("time\n1,250\n3\n", "line 2: `1,250` under `time` can be read in two ways"),
        ("id,time\n1,2\n2,\n3,4\n", "line 3: there is no value under `time`"),
        ("time\n1\n\n\"\"\n3\n", "line 4: there is no value under `time`"),
        ("id,time\n1,2\nid,time,desk\n2,3,1\n", "line 3: this header differs from the one on line 1"),
        ("id,time\n1,2\n2,3\nTotal,5\n", "line 4: this looks like a row of totals"),
        ("id,time\n1,2\nAverage:,2\n", "line 3: this looks like a row of averages"),
        ("time\n", "line 1: there are no values under `time`"),
    ] {
        assert_refused(column(text), expected);
    }
}

#[test]
fn a_column_is_an_empirical_distribution() -> SimResult {
    let observed = with_file("time\n1\n1\n1\n5\n", |path| Column::read(path, "time"))?;
    let results = Study::new(move |_, ()| record("x", observed.empirical()?.get_number())).replications(400).run()?;
    let drawn = crate::models::values(&results, "x");
    assert!(drawn.iter().all(|&x| x == 1.0 || x == 5.0));
    assert!((70..130).contains(&drawn.iter().filter(|&&x| x == 5.0).count()));
    Ok(())
}

#[test]
fn a_column_gives_arrival_times() -> SimResult {
    let read = |text| with_file(text, |path| Column::read(path, "time"));
    let _sim = Simulation::new();
    let arrivals = read("time\n4\n1,5\n4\n")?.arrivals()?;
    assert_eq!(Vec::from_iter(std::iter::from_fn(|| arrivals.next_time())), [1.5, 4.0, 4.0]);
    assert_refused(read("time\n4\n-1\n")?.arrivals(), "line 3: an arrival time cannot be -1");
    Ok(())
}

#[test]
fn a_suggestion_quotes_a_header_briefly_and_harmlessly() {
    for header in ["time\x1b[2Jx".to_owned(), format!("time{}", "x".repeat(10_000))] {
        let message = column(format!("{header}\n1\n")).unwrap_err().to_string();
        assert!(message.contains("did you mean") && message.len() < 400 && !message.contains('\x1b'), "{message:?}");
    }
}
