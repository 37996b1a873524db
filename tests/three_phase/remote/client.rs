//! The client, against servers that are scripted, die or fall silent.

use super::{ANY_PORT, Peer, server};
use crate::support::{Log, watchdog};
use crate::{say, take};
use baton_sim::prelude::*;
use baton_sim::three_phase::remote::{Remote, Server};
use baton_sim::three_phase::*;
use std::io::ErrorKind;
use std::net::{SocketAddr, TcpListener};
use std::{thread, time::Duration};

const WELCOME: &str = "welcome 1 1024 100000 60000\n";

/// A server for one client. `answer` gets all that the client sent up to each `hello` or `next`; `None` closes.
fn mock(mut answer: impl FnMut(&[String]) -> Option<String> + Send + 'static) -> SocketAddr {
    let listener = TcpListener::bind(ANY_PORT).unwrap();
    let address = listener.local_addr().unwrap();
    thread::spawn(move || {
        let (mut client, mut lines) = (Peer::new(listener.accept().unwrap().0), Vec::new());
        while let Some(line) = Some(client.line()).filter(|line| !line.is_empty()) {
            let wants_answer = line == "next" || line.starts_with("hello");
            lines.push(line);
            if wants_answer {
                let Some(answer) = answer(&std::mem::take(&mut lines)) else { return };
                client.send(answer);
            }
        }
    });
    address
}

/// A server that gives these answers in turn, with the ids of the first two events for `X` and `Y`, and then closes.
fn scripted(answers: &[&str]) -> SocketAddr {
    let mut answers = answers.iter().map(|&answer| answer.to_owned()).collect::<Vec<_>>().into_iter();
    let mut ids = Vec::new();
    mock(move |lines| {
        ids.extend(lines.iter().filter_map(|line| Some(line.strip_prefix("commit ")?.split(' ').next()?.to_owned())));
        Some(["X", "Y"].iter().zip(&ids).fold(answers.next()?, |answer, (mark, id)| answer.replace(mark, id)))
    })
}

/// Runs a model with events at 1 and 2, and gives its log and the error that ends it.
fn failing_run(remote: impl Into<Remote>) -> (Vec<String>, ErrorKind, String) {
    let remote = remote.into();
    watchdog(move || {
        let (sim, log) = (Simulation::builder().remote(remote).build(), Log::default());
        Entity::new(()).commit(1.0, say(&log, "X")).unwrap();
        Entity::new(()).commit(2.0, say(&log, "Y")).unwrap();
        let Err(SimError::Io(error)) = sim.run() else { panic!("the run must fail") };
        assert_eq!(sim.run().unwrap_err().to_string(), error.to_string(), "the error is for good");
        sim.reset().unwrap();
        (log.lines(), error.kind(), error.to_string())
    })
}

#[test]
fn it_is_the_server_that_says_what_is_due() {
    let (log, ..) = failing_run(scripted(&[WELCOME, "due Y\nb 2\n"]));
    assert_eq!(log, ["2 Y"]);
}

#[test]
fn a_phase_is_one_round_trip_however_much_happens_in_it() {
    watchdog(|| {
        let (server, answers) = (server(), Shared::new(Vec::new()));
        let (mut upstream, seen) = (Peer::connect(server.address()), answers.clone());
        let relay = mock(move |lines| {
            let mut answer = upstream.ask(lines.join("\n") + "\n");
            let mut whole = String::new();
            while answer.starts_with("due") {
                whole += &(std::mem::replace(&mut answer, upstream.line()) + "\n");
            }
            seen.with(|answers| answers.push(answer.clone()));
            Some(whole + &answer + "\n")
        });
        let (sim, work) = (Simulation::builder().remote(relay).build(), Shared::new(0));
        for _ in 0..3000 {
            let work = work.clone();
            Entity::new(()).commit(1.0, move |entity| entity.commit(0.0, move |_| crate::give(&work)))?;
        }
        spawn(|| (0..50).try_for_each(|_| hold(0.0)));
        let activity = c_activity(move || Ok(take(&work) && Entity::new(()).commit(1.0, |_| Ok(())).is_ok()));
        sim.run()?;
        assert_eq!(activity.starts(), 3000);
        assert_eq!(answers.get()[1..], ["b 0.0", "c 0.0", "b 1.0", "c 1.0", "b 2.0", "c 2.0", "empty"]);
        SimResult::Ok(())
    })
    .unwrap();
}

#[test]
fn a_server_that_dies_is_an_error_with_its_address_and_the_time() {
    let address = scripted(&[WELCOME, "due X\nb 1\n"]);
    let (log, _, message) = failing_run(address);
    assert_eq!(log, ["1 X"]);
    assert!(message.starts_with(&format!("the executive at {address} failed at time 1: the connection was lost")));
}

#[test]
fn a_server_that_falls_silent_is_an_error() {
    for script in [&["", ""][..], &[WELCOME, "due X\nb", ""]] {
        let (_, kind, message) = failing_run(Remote::from(scripted(script)).timeout(Duration::from_millis(200)));
        assert_eq!(kind, ErrorKind::TimedOut);
        assert!(message.ends_with("it has not answered in 200ms"), "{message}");
    }
}

#[test]
fn a_server_that_talks_nonsense_is_an_error() {
    let long = "due ".repeat(300);
    let scripts: [&[&str]; 12] = [
        &["HTTP/1.1 400 Bad Request\r\n"],
        &["welcome 2 1024 100000 60000\n"],
        &[WELCOME, "due 999\nb 1\n"],
        &[WELCOME, "due X\ndue X\nb 1\n"],
        &[WELCOME, "due X\ndue Y\nb 1\n"],
        &[WELCOME, "b 1\n"],
        &[WELCOME, "empty\n"],
        &[WELCOME, "c 1\n"],
        &[WELCOME, "c 0\n", "c 0\n"],
        &[WELCOME, "due Y\nb 2\n", "due X\nb 1\n"],
        &[WELCOME, "refused x \u{1b}[2J\n"],
        &[WELCOME, &long],
    ];
    for script in scripts {
        let (_, kind, message) = failing_run(scripted(script));
        assert_eq!(kind, ErrorKind::InvalidData, "{script:?}: {message}");
    }
}

#[test]
fn a_bad_address_is_the_error_of_the_run() {
    for address in ["127.0.0.1", "7477", "127.0.0.1:70000"] {
        let (_, kind, message) = failing_run(address);
        assert_eq!(kind, ErrorKind::InvalidInput);
        let expected = format!("the executive at {address} failed at time 0: cannot connect: write the address as");
        assert!(message.starts_with(&expected), "{message}");
    }
}

#[test]
fn refusals_reach_the_model() {
    let server = Server::new(ANY_PORT).token("sesame").max_events(1).start().unwrap();
    let remote = Remote::from(server.address());
    assert_eq!(failing_run(remote.clone().token("barley")).1, ErrorKind::PermissionDenied);
    let (_, kind, message) = failing_run(remote.clone().token("open sesame"));
    assert!(kind == ErrorKind::InvalidInput && !message.contains("sesame"), "{message}");
    let remote = remote.token("sesame");
    assert!(!format!("{remote:?} {server:?}").contains("sesame"));
    let (_, kind, message) = failing_run(remote);
    assert_eq!(kind, ErrorKind::QuotaExceeded);
    assert!(message.ends_with("a run may have at most 1 pending events"), "{message}");
}

#[test]
fn a_client_at_rest_outlasts_the_idle_limit() {
    watchdog(|| {
        let server = Server::new(ANY_PORT).idle_limit(Duration::from_secs(2)).start()?;
        let sim = Simulation::builder().remote(server.address()).build();
        spawn(|| hold(2.0));
        sim.run_until(1.0)?;
        // This one comes later, so the limit has passed for both when it is refused.
        assert!(Peer::welcomed(server.address()).line().starts_with("refused idle"));
        assert_eq!((sim.run()?, current_time()), (Stop::Finished, 2.0));
        SimResult::Ok(())
    })
    .unwrap();
}

#[test]
fn a_simulation_that_is_dropped_gives_up_its_place() {
    watchdog(|| {
        let server = server();
        let sim = Simulation::builder().remote(server.address()).build();
        assert_eq!((sim.run().unwrap(), server.clients()), (Stop::Finished, 1));
        drop(sim);
        super::eventually("the place is free", || server.clients() == 0);
    });
}
