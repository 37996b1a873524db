//! The example `explore`, as a command-line program.

use crate::command_line::{command, expect};
use std::process::Command;

fn workshop(arguments: &str) -> Command {
    let mut command = command(".", arguments);
    command.env("STUDY_MODEL", "workshop");
    command
}

#[test]
fn the_hidden_deadlock_is_found_and_replayed_and_the_mended_model_is_cleared() {
    expect(0, &mut workshop("--replications 2"));
    let found = expect(1, &mut workshop("--explore 1 --seed 4 --max-orders=50"));
    let source = include_str!("../../../examples/explore.rs");
    let line_of = |text| source.lines().position(|line| line.contains(text)).unwrap() + 1;
    let departure = found.lines().find(|line| line.contains("goes ahead of")).unwrap();
    assert!(found.contains("FAILED: deadlock") && found.contains("after 1 departure"), "{found}");
    assert!(departure.starts_with("  at time 8, welder ("), "{found}");
    assert!(departure.contains(&format!("explore.rs:{}) goes ahead of fitter", line_of("fetching"))), "{found}");
    assert!(departure.ends_with(&format!("explore.rs:{})", line_of("hold(8.0)"))), "{found}");

    let replay = found.lines().find_map(|line| line.strip_prefix("to replay it: shop ")).unwrap();
    assert!(replay.starts_with("--seed 4 --order t1-"), "{replay}");
    let traced = expect(1, workshop(replay).env("BATON_TRACE", "1"));
    assert!(traced.contains("goes ahead of fitter") && traced.contains("failed: deadlock"), "{traced}");

    let mended = expect(0, &mut workshop("--explore --set mended=true"));
    assert!(mended.contains("Covered everything: 4 orders. None fails"), "{mended}");
    expect(1, &mut workshop("--explore --set mended=true --must-agree crane.wait"));
}

#[test]
fn shuffling_finds_it_too() {
    let text = expect(1, &mut workshop("--shuffle-ties --set mended=false,true"));
    assert!(text.contains("in a random order: deadlock") && text.contains("crane.wait.mean"), "{text}");
    let replay = text.lines().find_map(|line| line.strip_prefix("to replay it: shop ")).unwrap();
    assert!(expect(1, &mut workshop(replay)).contains("deadlock"));
}

#[test]
fn flags_that_make_no_sense_are_refused() {
    for arguments in [
        "--max-orders 5",
        "--must-agree crane",
        "--explore --merge",
        "--explore --ties-between 5",
        "--order 7",
        "--explore 0",
    ] {
        assert!(expect(2, &mut workshop(arguments)).contains("error"), "{arguments}");
    }
}
