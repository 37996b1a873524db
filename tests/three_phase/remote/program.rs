//! The program `baton-executive`.

use super::{ANY_PORT, Peer};
use crate::desk::example;
use crate::support::watchdog;
use baton_sim::prelude::*;
use std::io::{BufRead, BufReader, Read};
use std::net::SocketAddr;
use std::process::{Child, Command, Stdio};

fn command(arguments: &[&str]) -> Command {
    let mut command = Command::new(env!("CARGO_BIN_EXE_baton-executive"));
    command.args(arguments).env_remove("BATON_EXECUTIVE_TOKEN").stdout(Stdio::piped()).stderr(Stdio::piped());
    command
}

/// A child that is killed when this is dropped.
pub(super) struct Running(pub(super) Child);

impl Drop for Running {
    fn drop(&mut self) {
        let _ = self.0.kill();
        let _ = self.0.wait();
    }
}

fn launch(command: &mut Command) -> (Running, SocketAddr) {
    let (mut program, mut line) = (Running(command.spawn().unwrap()), String::new());
    BufReader::new(program.0.stdout.as_mut().unwrap()).read_line(&mut line).unwrap();
    (program, line.trim_end().strip_prefix("listening on ").expect("it prints its address").parse().unwrap())
}

pub(super) fn executive() -> (Running, SocketAddr) {
    launch(&mut command(&["--listen", ANY_PORT]))
}

/// What it says as it fails to start.
fn complaint(arguments: &[&str]) -> String {
    let mut command = command(arguments);
    watchdog(move || {
        let (mut program, mut said) = (Running(command.spawn().unwrap()), String::new());
        BufReader::new(program.0.stdout.as_mut().unwrap()).read_line(&mut said).unwrap();
        assert_eq!(said, "", "it must not start");
        program.0.stderr.as_mut().unwrap().read_to_string(&mut said).unwrap();
        assert!(!program.0.wait().unwrap().success());
        said
    })
}

#[test]
fn the_example_prints_the_same_through_the_program() {
    watchdog(|| {
        let (_program, address) = executive();
        let output = |sim: Simulation| example::desk(&sim).map(|()| example::report()).unwrap();
        assert_eq!(output(Simulation::builder().remote(address).build()), output(Simulation::new()));
    });
}

#[test]
fn the_default_address_is_a_loopback_one() {
    let help = String::from_utf8(command(&["--help"]).output().unwrap().stdout).unwrap();
    assert!(help.contains("127.0.0.1:7477]"), "{help}");
}

#[test]
fn another_address_is_refused_without_a_token() {
    for address in ["0.0.0.0:0", "[::]:0"] {
        assert!(complaint(&["--listen", address]).contains("is not a loopback address, so it needs a token"));
    }
}

#[test]
fn bad_arguments_are_explained() {
    let empty = tempfile::NamedTempFile::new().unwrap();
    for (option, value, expected) in [
        ("--max-clients", "0", "--max-clients"),
        ("--idle-seconds", "NaN", "expected a number of seconds"),
        ("--token-file", "no such file", "cannot read the token from no such file"),
        ("--token-file", empty.path().to_str().unwrap(), "a token must have 1 to 256"),
    ] {
        let said = complaint(&["--listen", ANY_PORT, option, value]);
        assert!(said.contains(expected), "{said}");
    }
}

#[test]
fn the_limits_and_the_token_are_taken_and_no_token_is_logged() {
    watchdog(|| {
        let file = tempfile::NamedTempFile::new().unwrap();
        std::fs::write(&file, "\u{feff}sesame\r\n").unwrap();
        let limited = || command(&["--listen", ANY_PORT, "--max-events", "5", "--idle-seconds", "90.5"]);
        let by_file = launch(limited().arg("--token-file").arg(file.path()));
        for (mut program, address) in [by_file, launch(limited().env("BATON_EXECUTIVE_TOKEN", "sesame"))] {
            assert_eq!(Peer::connect(address).ask("hello baton-executive 1 sesame\n"), "welcome 1 1024 5 90500");
            let mut log = BufReader::new(program.0.stderr.take().unwrap()).lines();
            for wrong in ["hello baton-executive 1 sesame2", "hello baton-executive sesame", "sesame"] {
                let said = Peer::connect(address).ask(format!("{wrong}\n")) + &log.next().unwrap().unwrap();
                assert!(said.starts_with("refused") && !said.contains("sesame"), "{said}");
            }
        }
    });
}

/// A run that never ends, in whose first activity the server meets its `fate`.
fn error_of_a_run(address: SocketAddr, fate: impl FnOnce() + Send + 'static) -> String {
    let sim = Simulation::builder().remote(address).build();
    spawn(move || {
        fate();
        loop {
            hold(1.0)?;
        }
    });
    sim.run().unwrap_err().to_string()
}

#[test]
fn a_client_whose_server_is_killed_gets_an_error() {
    let (program, address) = executive();
    let error = watchdog(move || error_of_a_run(address, move || drop(program)));
    assert!(error.contains("the connection was lost"), "{error}");
}

#[cfg(unix)]
#[test]
fn sigterm_tells_every_client_and_ends_it_cleanly() {
    watchdog(|| {
        let (mut program, address) = executive();
        let (mut ungreeted, mut quiet, id) = (Peer::connect(address), Peer::welcomed(address), program.0.id());
        let terminate =
            move || assert!(Command::new("sh").args(["-c", &format!("kill -TERM {id}")]).status().unwrap().success());
        let error = error_of_a_run(address, terminate);
        assert!(error.ends_with("the server is shutting down"), "{error}");
        for client in [&mut ungreeted, &mut quiet] {
            assert_eq!(client.line(), "refused shutdown the server is shutting down");
        }
        assert_eq!(program.0.wait().unwrap().code(), Some(0));
    });
}
