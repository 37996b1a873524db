//! Cells that pass for data but are totals, codes or grouped thousands; and plain data that looks like those.

use baton_sim::prelude::*;

use crate::models::assert_refused;
use crate::tables::{column, scenarios};

/// A file from its rows, with ` / ` between them.
fn file(rows: &str) -> String {
    rows.replace(" / ", "\n") + "\n"
}

#[test]
fn a_row_that_sums_up_its_neighbours_is_refused_with_its_line() {
    for (rows, line) in [
        ("id,time / 1,3 / 2,4 / ,7", 4),
        ("id,time / 1,3 / 2,4 / Subtotal,7", 4),
        ("id,time / 1,3 / 2,4 / Summe,9", 4),
        ("id,time / 1,3 / 2,4 / Iomlán,7", 4),
        ("id,time / Cyfanswm,7 / 1,3 / 2,4", 2),
        ("id,time / 1,3 / 2,4 / ,7 / 3,5 / 4,6 / ,11 / ,18", 4),
        ("id,time / 1,3 / ,3 / 2,5 / 3,6 / ,11 / 4,1 / ,1", 6),
        ("id,time / 1,3 / 2,4 / Iomlán,12 / 3,5", 4),
        ("id;time / 1;3 / 2;4 / 3;4 / Meán;3,67", 5),
        ("id;time / 1;1,3 / 2;2,3 / ;3,7", 4),
        ("id,time / 1,3 / 2,9 / 3,4 / longest,9", 5),
        ("id,time / 1,3 / 2,9 / 3,4 / shortest,3 / 4,20", 5),
        ("time,id / 3,1 / 4,2 / 7,", 4),
        ("time,cost,id / 3,10,P1 / 4,20,P2 / 7,30,Gesamt", 4),
        ("day,time / 2024-03-04,3 / 2024-03-05,4 / Week 10,7", 4),
        ("ward,id,time / A,1,3 / A,2,4 / A,,7 / B,3,1", 4),
        (",who,time / 0,Ann,3 / 1,Bob,4 / 2,Итого,7", 4),
        ("who,time / Ann,3 / Bob,4 / ,7", 4),
        ("who,time / Ann,3 / Bob,4 / 合計,7", 4),
        ("who,time / Ann,3 / Bob,4 / Iomlán:,7", 4),
        ("who,time / Ann,3 / Bob,4 / Cy,20 / Médiane,4", 5),
        ("who,day,time / Ann,4 May,3 / Bob,5 May,4 / Cy,6 May,1 / Iomlán,,8", 5),
        ("ward,time / Nord,3 / Nord,4 / Nord Ergebnis,7 / Süd,1", 4),
        ("class,time / minor,3 / major,4 / minor,1 / major,2 / Iomlán,10", 6),
        ("id,time / 1,3 / ,8 / 3,1 / ,20 / 5,2 / ,9 / 7,2 / 8,2 / ,47", 10),
    ] {
        assert_refused(column(file(rows)), &format!("line {line}: this looks like a row of totals"));
    }
    for rows in [
        "name,tellers,mean_gap / a,1,0.5 / b,2,0.25 / Gesamt,3,0.75",
        "name,tellers,mean_gap / a,1,0.5 / b,2,0.25 / ,3,0.75",
        "id,tellers,mean_gap / 1,1,0.5 / 2,2,0.25 / Iomlán,3,",
    ] {
        assert_refused(scenarios(file(rows)), "line 4: this looks like a row of totals");
    }
}

#[test]
fn data_that_is_a_sum_by_chance_is_read() -> SimResult {
    for rows in [
        "time / 3 / 4 / 7",
        "id,time / 1,3 / 2,4 / 3,7",
        "id,time / 9,3 / 10,4 / 10b,7",
        "id,time / A1,3 / A2,4 / B1,7",
        "who,time / Ann,3 / Bob,4 / Max Summer,7",
        "class,time / minor,3 / minor,4 / major,7",
        "id,time,notes / 1,3,a / 2,4,b / 3,7,",
        "id,time,notes / 101,3, / 205,4, / 333,7,late",
        "id,time,notes / 1,3,dent / 2,4,dent / 3,7,total loss",
        "id,ward,time / 1,A,3 / 2,B,4 / 3,,7",
        "who,ward,time / Ann,A,3 / Bob,B,4 / Cy,,7",
        "who,time,unit / Ann,3,min / Bob,4,min / Cy,7,min",
        "id,staff,time / 1,Ann,3 / 2,Bob,4 / 3,Max,7",
        "day,time / Monday,3 / ,4 / ,7",
        "who,time,end / Ann,3,5 / Bob,4,8 / Cy,7,NA",
    ] {
        assert_eq!(column(file(rows)).map_err(|error| error.to_string()), Ok(vec![3.0, 4.0, 7.0]), "{rows}");
    }
    for rows in ["id,time / 1,3 / 2,4 / ,8", "id,time / 1,3 / 2,4 / walk-in,8", "who,time / Ann,3 / Bob,4 / Max,8"] {
        assert_eq!(column(file(rows))?, [3.0, 4.0, 8.0], "{rows}");
    }
    for rows in [
        "name,tellers,mean_gap / plan 1,1,0 / plan 2,0,1 / both,1,1",
        "name,tellers,mean_gap / plan 1,1,0 / plan 2,0,1 / all,1,1",
        "express,tellers / true,1 / false,2 / ,3",
        "name,notes,tellers / a,today,1 / b,more,2 / c,,3",
        "name,tellers,mean_gap / min,1,1 / max,3,3 / mean,2,2",
        "name,tellers,mean_gap / a,1,0.5 / b,2,0.5 / ,3,0.5",
    ] {
        assert_eq!(scenarios(file(rows))?.len(), 3, "{rows}");
    }
    Ok(())
}

#[test]
fn a_long_log_with_missing_ids_is_read_unless_it_has_a_total() -> SimResult {
    let _sim = Simulation::builder().seed(3).build();
    let (minutes, missing) = (UniformStream::new(1.0, 7.0)?, Draw::new(0.05)?);
    for _ in 0..20 {
        let (mut text, mut values) = ("id,time\n".to_owned(), Vec::new());
        for id in 1..=300 {
            let value = minutes.get_number().floor();
            let id = if missing.get_boolean() { String::new() } else { id.to_string() };
            text += &format!("{id},{value}\n");
            values.push(value);
        }
        assert_eq!(column(&text)?, values);
        let sum: f64 = values.iter().sum();
        for total in [format!(",{sum}"), format!(",{:.2}", sum / 300.0), "longest,6".to_owned()] {
            assert_refused(column(format!("{text}{total}\n")), "line 302: this looks like a row of totals");
        }
    }
    Ok(())
}

#[test]
fn a_long_log_with_a_figure_for_each_day_is_refused() {
    for (label, above_first) in [("", 6.0), ("Max", 6.0), ("shortest", 0.0), ("Meán", 3.0)] {
        let mut text = "id,time\n".to_owned();
        for day in 0..10 {
            let first = f64::from(day + 1);
            (0..4).for_each(|row| text += &format!("{},{}\n", 4 * day + row, first + f64::from(2 * row)));
            text += &format!("{label},{}\n", first + above_first);
        }
        assert_refused(column(text), "line 6: this looks like a row of totals");
    }
}

#[test]
fn an_extreme_in_the_middle_of_a_long_log_is_refused() {
    let rows = |ids: std::ops::Range<u32>| ids.map(|id| format!("{id},{id}.5\n")).collect::<String>();
    let text = format!("id,time\n{}longest,29.5\n{}", rows(0..30), rows(30..60));
    assert_refused(column(text), "line 32: this looks like a row of totals");
}

#[test]
fn a_long_log_of_someone_called_max_is_read() -> SimResult {
    let _sim = Simulation::builder().seed(4).build();
    let (minutes, staff) = (UniformStream::new(1.0, 5.0)?, ChoiceStream::new([("Ann", 2.0), ("Max", 1.0)])?);
    for _ in 0..20 {
        let values: Vec<f64> = (0..100).map(|_| minutes.get_number().floor()).collect();
        let rows: String = values.iter().map(|value| format!("{},{value}\n", staff.choose())).collect();
        assert_eq!(column(format!("staff,time\n{rows}"))?, values);
    }
    Ok(())
}

#[test]
fn times_of_day_and_dates_are_no_quantities() {
    for (rows, cause) in [
        ("day,time / 2024-03-04,0008 / 2024-03-04,2350 / 2024-03-05,0015", "line 2: `0008` under `time` is padded"),
        ("time / 23.50 / 00.15", "line 3: `00.15` under `time` is padded"),
        ("id;time / 1;08,30 / 2;12,05", "line 2: `08,30` under `time` is padded"),
        ("time / 120000 / 083015", "line 3: `083015` under `time` is padded"),
        ("time / 0830.15 / 1200.00", "line 2: `0830.15` under `time` is padded"),
        ("time / 0815 / 930 / 1040", "line 2: `0815` under `time` is padded"),
        ("time / 20240304 / 20241231", "line 2: `20240304` under `time` looks like a date"),
        ("time / 202403040830 / 202403041200", "looks like a date"),
    ] {
        assert_refused(column(file(rows)), cause);
    }
    assert_refused(scenarios("mean_gap\n1200\n0830\n"), "line 3: `0830` under `mean_gap` is padded");
}

#[test]
fn quantities_of_one_width_are_read() -> SimResult {
    for (rows, values) in [
        ("time / 1200 / 1330", [1200.0, 1330.0]),
        ("time / 0.30 / 8.15", [0.3, 8.15]),
        ("time / 0 / 5", [0.0, 5.0]),
        ("time / 07 / 125", [7.0, 125.0]),
        ("id,time / 0001,8 / 0002,9", [8.0, 9.0]),
        ("time / 20240304 / 20250000", [20_240_304.0, 20_250_000.0]),
    ] {
        assert_eq!(column(file(rows))?, values, "{rows}");
    }
    Ok(())
}

#[test]
fn what_may_be_grouped_thousands_is_refused() {
    for mark in [".", ","] {
        for rows in [
            "id\ttime / 1\t1.250 / 2\t900 / 3\t2.100",
            "id\ttime / 1\t1.250 / 2\t2.100",
            "id|time / 1|-1.250 / 2|900",
            "time / 1.250 / 90",
            "time / 1.234 / 900",
        ] {
            assert_refused(column(file(rows).replace('.', mark)), "can be read in two ways");
        }
    }
    assert_refused(scenarios("name\ttellers\na\t2.000\n"), "line 2: `2.000` under `tellers` can be read in two ways");
}

#[test]
fn three_decimals_are_read_where_the_file_shows_its_mark() -> SimResult {
    for (rows, values) in [
        ("id\ttime / 1\t1.250 / 2\t0.900", [1.25, 0.9]),
        ("cost\ttime / 0.5\t1.250 / 2\t900", [1.25, 900.0]),
        ("cost\ttime / 0,5\t1.250 / 2\t900", [1250.0, 900.0]),
        ("id|time / 1|1.250 / 2|1.000.000", [1250.0, 1e6]),
        ("id,time / 1,1.250 / 2,900", [1.25, 900.0]),
        ("id;time / 1;1,250 / 2;900", [1.25, 900.0]),
        ("time / 1.250 / 2.100", [1.25, 2.1]),
        ("time / 1.125 / 2", [1.125, 2.0]),
    ] {
        assert_eq!(column(file(rows))?, values, "{rows}");
    }
    Ok(())
}
