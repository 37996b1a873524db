//! What a study writes.

use baton_sim::prelude::*;
use serde_json::{Value, json};

use crate::models::{assert_close, draw, giving, read, shop, uniform, values};
use crate::scenarios::bank;

#[test]
fn replications_are_listed_by_scenario_and_number() -> SimResult {
    let folder = tempfile::tempdir()?;
    bank().sweep("tellers", [3, 1]).out(folder.path()).run()?;
    let expected = "\
        scenario,tellers,mean_gap,express,rule,city,replication,status,load,odd\n\
        tellers=3,3,1.5,false,Fifo,Bern,1,ok,4.5,0\n\
        tellers=3,3,1.5,false,Fifo,Bern,2,ok,4.5,0\n\
        tellers=1,1,1.5,false,Fifo,Bern,1,ok,1.5,0\n\
        tellers=1,1,1.5,false,Fifo,Bern,2,ok,1.5,0\n";
    assert_eq!(read(&folder, "replications.csv"), expected);
    assert!(
        read(&folder, "comparisons.csv")
            .contains("\ntellers=1,1,1.5,false,Fifo,Bern,tellers=3,load,-3,0,-3,-3,0.95,0,2\n")
    );
    Ok(())
}

#[test]
fn numbers_keep_every_bit() -> SimResult {
    let folder = tempfile::tempdir()?;
    let given = [0.1 + 0.2, -1.0 / 3.0, 5e-324, 1.234_567_890_123_456_7e100, 1e15 + 0.5];
    giving(&given).out(folder.path()).run()?;
    let written = read(&folder, "replications.csv");
    let found: Vec<f64> =
        written.lines().skip(1).map(|line| line.rsplit(',').next().unwrap().parse().unwrap()).collect();
    assert_eq!(found, given);
    Ok(())
}

#[test]
fn both_summaries_hold_the_same_flat_table() -> SimResult {
    let folder = tempfile::tempdir()?;
    let results = Study::new(draw).set("shift", 0.5).out(folder.path()).run()?;
    let records: Vec<Value> = serde_json::from_str(&read(&folder, "summary.json")).unwrap();
    let [record] = &records[..] else { panic!("{records:?}") };
    assert_close(record["mean"].as_f64().unwrap(), values(&results, "x").iter().sum::<f64>() / 20.0);
    assert_eq!(record["high"], results.interval("x")?.high());
    assert_eq!(
        json!([record["shift"], record["observations"], record["missing"], record["version"]]),
        json!([0.5, 20, 0, 1])
    );

    let text = read(&folder, "summary.csv");
    let (header, row) = text.trim_end().split_once('\n').unwrap();
    assert_eq!(
        header,
        "scenario,shift,output,mean,half_width,low,high,confidence,std_dev,observations,replications,missing"
    );
    for (name, cell) in header.split(',').zip(row.split(',')) {
        assert_eq!(record[name].to_string().trim_matches('"'), cell);
    }
    Ok(())
}

#[test]
fn named_statistics_are_collected_without_being_listed() -> SimResult {
    let results = Study::new(shop).engine(Engine::Coroutines).replications(2).run()?;
    assert_eq!(results.outputs(), ["wait.count", "wait.mean", "wait.max", "last arrival"]);
    assert_eq!(values(&results, "wait.count"), [20.0, 20.0]);
    Ok(())
}

#[test]
fn a_named_resource_is_collected_and_its_idle_figures_stay_out_of_the_table() -> SimResult {
    let study = Study::new(|sim, ()| {
        let desk = Resource::new(1).named("desk");
        for desk in [desk.clone(), desk] {
            spawn(move || desk.use_for(3.0).map(drop));
        }
        sim.run_until(10.0).map(drop)
    });
    let results = study.clone().replications(2).run()?;
    assert_eq!(values(&results, "desk.utilisation"), [0.6, 0.6]);
    assert_eq!(values(&results, "desk.wait.mean"), [1.5, 1.5]);
    let text = results.to_string();
    assert!(text.contains("utilisation") && !text.contains("gave up") && text.contains("more outputs are left out"));
    assert!(study.show(["all"]).run()?.to_string().contains("desk.evicted"));
    Ok(())
}

#[test]
fn outputs_that_come_and_go_keep_their_columns() -> SimResult {
    let study = Study::new(|_, ()| uniform().and_then(|x| record(if x < 0.5 { "low" } else { "high" }, x)));
    let folder = tempfile::tempdir()?;
    study.jobs(4).out(folder.path()).run()?;
    let text = read(&folder, "replications.csv");
    let rows: Vec<Vec<&str>> = text.lines().map(|line| line.split(',').skip(3).collect()).collect();
    assert!(!rows[1][0].is_empty());
    for row in &rows[1..] {
        let column = usize::from(row[0].is_empty());
        assert_eq!((row[column].parse::<f64>().unwrap() < 0.5, row[1 - column]), (rows[0][column] == "low", ""));
    }
    Ok(())
}

#[test]
fn users_text_stays_text() -> SimResult {
    parameters! {
        struct Odd { status: String = "@SUM(A1)".into(), drift: f64 = -1.0 }
    }
    let folder = tempfile::tempdir()?;
    let study = Study::new(|_, _: Odd| record("-x,\"y\"", -2.0).and(record("replication", 7.0)));
    let results = study.scenario("=1+1", &[]).scenario("\x1b[2J", &[]).replications(1).out(folder.path()).run()?;
    let expected = "\
        scenario,status_parameter,drift,replication,status,\"'-x,\"\"y\"\"\",replication_output\n\
        '=1+1,'@SUM(A1),-1,1,ok,-2,7\n";
    assert!(read(&folder, "replications.csv").starts_with(expected));
    assert!(read(&folder, "summary.csv").contains("\n'=1+1,"));
    assert!(read(&folder, "comparisons.csv").contains(",'=1+1,"));
    assert_eq!(serde_json::from_str::<Value>(&read(&folder, "summary.json")).unwrap()[0]["scenario"], "=1+1");
    assert!(!results.to_string().contains('\x1b'));
    Ok(())
}

#[test]
fn a_byte_order_mark_begins_every_csv_file_on_request_and_no_other_file() -> SimResult {
    let folder = tempfile::tempdir()?;
    let study = Study::new(shop).engine(Engine::Coroutines).replications(2).sweep("servers", [1, 2]).out(folder.path());
    let tables = || ["replications.csv", "summary.csv", "comparisons.csv", "welch.csv"].map(|name| read(&folder, name));
    study.run()?;
    let plain = tables();
    assert!(plain.iter().all(|table| table.starts_with("scenario,")));
    for write in [Study::run, Study::merge] {
        write(&study.clone().byte_order_mark(true))?;
        assert_eq!(tables(), plain.clone().map(|table| format!("\u{feff}{table}")));
        assert!(read(&folder, "summary.json").starts_with('[') && read(&folder, "study.json").starts_with('{'));
        write(&study)?;
        assert_eq!(tables(), plain);
    }
    Ok(())
}
