//! The builder and the environment: the engine, the size of stacks and the text trace.

use crate::child;
use crate::probes::{assert_mentions, word};
use crate::random_programs::{Drive, play};
use crate::support::{for_each_engine, watchdog};
use baton_sim::prelude::*;
use std::{fs, hint::black_box, thread};

#[test]
fn baton_engine_decides_where_the_model_does_not() {
    if !child::is_child() {
        assert_mentions(&child::run(None, &[]), &["engine threads"]);
        for (value, engine) in
            [("", "threads"), ("threads", "threads"), ("coroutines", "coroutines"), (" Coroutines", "coroutines")]
        {
            assert_mentions(&child::run(None, &[("BATON_ENGINE", value)]), &[&format!("engine {engine}")]);
        }
        return;
    }
    eprintln!("engine {}", Simulation::new().engine());
    for_each_engine(|engine| {
        let sim = Simulation::builder().engine(engine).build();
        let host = spawn_joinable(|| Ok(thread::current().id()));
        sim.run()?;
        assert_eq!(sim.engine(), engine);
        assert_eq!(
            host.join()? == Some(thread::current().id()),
            engine == Engine::Coroutines && cfg!(baton_coroutines)
        );
        Ok(())
    });
}

#[test]
fn a_bad_baton_engine_is_the_error_of_every_run_unless_the_model_names_an_engine() {
    if !child::is_child() {
        return drop(child::run(None, &[("BATON_ENGINE", "fibres")]));
    }
    watchdog(|| {
        let sim = Simulation::new();
        let process = spawn(|| Ok(()));
        for result in [sim.run().map(drop), sim.run_until(1.0).map(drop), sim.step().map(drop)] {
            assert_eq!(word(&result), "misuse");
            assert_mentions(&format!("{result:?}"), &["BATON_ENGINE", "fibres", "threads", "coroutines"]);
        }
        assert!(!process.terminated());
    });
    for_each_engine(|engine| Simulation::builder().engine(engine).build().run());
}

#[test]
fn a_larger_stack_holds_larger_locals() {
    for_each_engine(|engine| {
        let sim = Simulation::builder().engine(engine).stack_size(16 << 20).build();
        let sum = spawn_joinable(|| {
            let table = [1u8; 4 << 20];
            hold(1.0)?;
            Ok(black_box(&table)[0] + table[table.len() - 1])
        });
        sim.run()?;
        assert_eq!(sum.join()?, Some(2));
        Ok(())
    });
}

#[test]
#[cfg(baton_linux)]
fn an_overflowed_stack_ends_the_program_with_a_message() {
    fn descend(depth: u64) -> u64 {
        if black_box(true) { black_box(descend(depth + 1)) + 1 } else { depth }
    }

    if child::is_child() {
        let sim = Simulation::new();
        spawn(|| hold(descend(0) as f64));
        return drop(sim.run());
    }
    for engine in ["threads", "coroutines"] {
        let output = child::output(Some("ulimit -c 0"), &[("BATON_ENGINE", engine)]);
        assert!(!output.status.success());
        assert_mentions(&String::from_utf8_lossy(&output.stderr), &["has overflowed its stack"]);
    }
}

#[test]
fn an_absurd_stack_size_is_the_error_of_the_run() {
    for size in [0, 100, usize::MAX] {
        for_each_engine(move |engine| {
            let sim = Simulation::builder().engine(engine).stack_size(size).build();
            spawn(|| Ok(()));
            assert_mentions(&format!("{:?}", sim.run()), &["`stack_size` must be", &size.to_string()]);
            Ok(())
        });
    }
}

/// Runs a small model, and returns the trace that it should give, with single spaces.
fn traced_model(sim: &Simulation) -> SimResult<Vec<String>> {
    let top = line!();
    let desk = Semaphore::new(0).named("desk");
    let theirs = desk.clone();
    let clerk = spawn(move || {
        hold(2.5)?;
        theirs.acquire()?;
        passivate()
    });
    clerk.named("clerk");
    sim.run()?;
    desk.release()?;
    sim.run()?;
    clerk.terminate()?;
    let lines = [
        ("0 main creates process #1", Some(3)),
        ("0 main schedules process #1 at 0", Some(3)),
        ("0 main names #1 clerk", Some(8)),
        ("0 clerk runs", None),
        ("0 clerk holds until 2.5", Some(4)),
        ("2.5 clerk runs", None),
        ("2.5 clerk waits for desk", Some(5)),
        ("2.5 main releases desk", Some(10)),
        ("2.5 main schedules clerk at 2.5", Some(10)),
        ("2.5 clerk runs", None),
        ("2.5 clerk is served by desk", None),
        ("2.5 clerk passivates", Some(6)),
        ("2.5 main terminates clerk", Some(12)),
        ("2.5 clerk is terminated", None),
        ("2.5 clerk ends", None),
    ];
    let site = |offset: u32| format!(" {}:{}", file!(), top + offset);
    Ok(lines.map(|(text, offset)| text.to_owned() + &offset.map(site).unwrap_or_default()).into())
}

fn with_single_spaces(trace: &str) -> Vec<String> {
    trace.lines().map(|line| line.split_whitespace().collect::<Vec<_>>().join(" ")).collect()
}

#[test]
fn the_trace_has_the_time_the_process_the_deed_and_the_line() {
    for_each_engine(|engine| {
        let file = tempfile::NamedTempFile::new()?;
        fs::write(&file, "an older trace\n")?;
        let sim = Simulation::builder().engine(engine).trace_to(file.path()).build();
        let expected = traced_model(&sim)?;
        assert_eq!(with_single_spaces(&fs::read_to_string(&file)?), expected);
        Ok(())
    });
}

#[test]
fn baton_trace_switches_it_on_with_no_change_to_the_model() {
    let expected = for_each_engine(|engine| traced_model(&Simulation::builder().engine(engine).build()));
    if child::is_child() {
        return;
    }
    let twice = [expected.clone(), vec!["--- simulation 2 ---".to_owned()], expected].concat();
    let printed = |value| with_single_spaces(&child::run(None, &[("BATON_TRACE", value)]));
    assert_eq!(printed("1"), twice);
    let folder = tempfile::tempdir().expect("a folder");
    let path = folder.path().join("trace.txt");
    for silent in ["", "0", path.to_str().expect("a plain path")] {
        assert_eq!(printed(silent), [""; 0]);
    }
    assert_eq!(with_single_spaces(&fs::read_to_string(path).expect("the trace")), twice);
}

#[test]
fn the_builder_can_trace_to_the_standard_error() {
    let expected = watchdog(|| traced_model(&Simulation::builder().trace().build())).expect("it runs");
    if !child::is_child() {
        assert_eq!(with_single_spaces(&child::run(None, &[])), expected);
    }
}

#[test]
fn a_trace_that_cannot_be_written_is_the_error_of_the_run() {
    for_each_engine(|engine| {
        let folder = tempfile::tempdir()?;
        let sim = Simulation::builder().engine(engine).trace_to(folder.path().join("missing/trace.txt")).build();
        assert_mentions(&format!("{:?}", sim.run()), &["the trace cannot be written", "trace.txt"]);
        Ok(())
    });
}

#[test]
fn a_name_cannot_forge_a_line_of_the_trace() {
    for_each_engine(|engine| {
        let file = tempfile::NamedTempFile::new()?;
        let sim = Simulation::builder().engine(engine).trace_to(file.path()).build();
        spawn(|| Ok(())).named("a\n9 b\x1b[2J");
        sim.run()?;
        let trace = fs::read_to_string(&file)?;
        assert!(trace.lines().all(|line| line.trim_start().starts_with("0 ")) && !trace.contains('\x1b'), "{trace}");
        Ok(())
    });
}

#[test]
fn tracing_changes_no_result_and_is_the_same_on_every_engine() {
    for seed in 0..10 {
        for_each_engine(move |engine| {
            let (file, builder) = (tempfile::NamedTempFile::new()?, || Simulation::builder().engine(engine));
            assert_eq!(play(builder().trace_to(file.path()), seed, Drive::Run), play(builder(), seed, Drive::Run));
            Ok(fs::read_to_string(&file)?)
        });
    }
}
