//! The server, against clients that are spoken by hand.

use super::{ANY_PORT, Peer, commits, eventually, server};
use crate::support::watchdog;
use baton_sim::three_phase::remote::Server;
use baton_sim::{Shared, SimError};
use std::time::Duration;

#[test]
fn version_1_is_spoken_as_in_the_fixture() {
    let server = server();
    let mut client = Peer::connect(server.address());
    for line in include_str!("../../data/three_phase/protocol-1.txt").lines() {
        match line.split_at(2) {
            ("> ", request) => client.send(format!("{request}\n")),
            ("< ", reply) => assert_eq!(client.line(), reply),
            (mark, _) => assert_eq!(mark, "# "),
        }
    }
    assert_eq!(client.line(), "", "a refusal ends the connection");
}

#[test]
fn a_bad_greeting_is_refused() {
    let server = server();
    for (greeting, refusal) in [
        ("hello baton-executive 2 with more fields\n", "refused version this server speaks version 1 only"),
        ("next\n", "refused protocol the first message must be `hello`"),
        ("GET / HTTP/1.1\r\n", "refused malformed a message cannot be read: it is no message of this protocol"),
    ] {
        assert_eq!(Peer::connect(server.address()).ask(greeting), refusal);
    }
    assert!(Peer::connect(server.address()).ask("hello baton-executive 1\r\n").starts_with("welcome"));
}

#[test]
fn a_bad_message_is_refused_with_its_code() {
    let server = server();
    let malformed = ["", "next now", "next ", "commit 1 2", "cancel -1", "cancel 18446744073709551616", "né"];
    let bad_times = ["NaN", "inf", "-1", "-0", "1e999"].map(|time| format!("commit 1 {time} 0"));
    let out_of_place = [
        "hello baton-executive 1",
        "begin",
        "cancel 1",
        "commit 1 1 0\ncommit 1 2 0",
        "start 2\ncommit 1 1 0",
        "start 2\nstart 1",
        "commit 1 1 0\nstart 2",
    ];
    let cases = (malformed.into_iter().chain(bad_times.iter().map(String::as_str)).map(|bad| (bad, "malformed")))
        .chain(out_of_place.map(|bad| (bad, "protocol")));
    for (message, code) in cases {
        let reply = Peer::welcomed(server.address()).ask(format!("{message}\n"));
        assert!(reply.starts_with(&format!("refused {code} ")), "{message:?}: {reply}");
    }
}

#[test]
fn a_message_over_the_limit_is_refused_before_it_ends() {
    let server = server();
    let padded = |length: usize| format!("start {}", "0".repeat(length - "start ".len()));
    assert_eq!(Peer::welcomed(server.address()).ask(padded(1023) + "\nnext\n"), "c 0.0");
    for length in [1024, 1_000_000] {
        assert_eq!(
            Peer::welcomed(server.address()).ask(padded(length)),
            "refused size a message has at most 1024 bytes"
        );
    }
}

#[test]
fn pending_events_are_limited() {
    let server = Server::new(ANY_PORT).max_events(3).start().unwrap();
    let mut client = Peer::welcomed(server.address());
    assert_eq!(client.ask(commits(3) + "cancel 0\ncommit 9 1 0\nnext\n"), "c 0.0");
    assert_eq!(client.ask("commit 0 1 0\n"), "refused events a run may have at most 3 pending events");
}

#[test]
fn clients_are_limited_and_a_place_comes_free_again() {
    let server = Server::new(ANY_PORT).max_clients(2).start().unwrap();
    let [mut stays, goes] = [(); 2].map(|()| Peer::welcomed(server.address()));
    let reply = Peer::connect(server.address()).ask("hello baton-executive 1\n");
    assert_eq!(reply, "refused clients the server has its limit of 2 clients");
    drop(goes);
    eventually("the place is free", || server.clients() == 1);
    Peer::welcomed(server.address());
    assert_eq!(stays.ask("next\n"), "c 0.0");
}

#[test]
fn silence_a_trickle_and_not_reading_all_count_as_idle() {
    watchdog(|| {
        let reasons = Shared::new(Vec::new());
        let log = reasons.clone();
        let server = Server::new(ANY_PORT).idle_limit(Duration::from_millis(700));
        let server = server.on_refusal(move |_, reason| log.with(|log| log.push(reason.to_owned()))).start().unwrap();
        let mut silent = Peer::connect(server.address());
        let mut trickling = Peer::welcomed(server.address());
        let mut deaf = Peer::connect(server.address());
        let long_ids: String = (0..1000).map(|id| format!("commit {} 0 0\n", u64::MAX - id)).collect();
        deaf.send(format!("hello baton-executive 1\n{long_ids}{}", "next\n".repeat(4000)));
        trickling.send("start ");
        eventually("all three are refused", || {
            trickling.send("0");
            reasons.get().len() == 3
        });
        assert_eq!(silent.line(), "refused idle no whole message came in 700ms");
        let mut reasons = reasons.get();
        reasons.sort();
        assert_eq!(reasons[..2], ["a reply was not taken in 700ms", "no whole message came in 700ms"]);
        assert_eq!(reasons[1], reasons[2]);
    });
}

#[test]
fn only_the_very_token_is_admitted() {
    for token in ["sesame".to_owned(), "s".repeat(256)] {
        let server = Server::new(ANY_PORT).token(&token).start().unwrap();
        let greet = |offer: &str| Peer::connect(server.address()).ask(format!("hello baton-executive 1{offer}\n"));
        assert!(greet(&format!(" {token}")).starts_with("welcome"));
        for wrong in
            [String::new(), format!(" {}", &token[1..]), format!(" {token}s"), format!(" {}", token.to_uppercase())]
        {
            assert_eq!(greet(&wrong), "refused token the token is missing or wrong");
        }
    }
}

#[test]
fn bad_settings_are_refused_at_the_start() {
    let server = || Server::new(ANY_PORT);
    let limits = [server().max_clients(0), server().max_events(0), server().idle_limit(Duration::ZERO)];
    let tokens = ["", "two words", "é", &"s".repeat(257)].map(|token| server().token(token));
    for bad in limits.into_iter().chain(tokens) {
        assert!(matches!(bad.start(), Err(SimError::Misuse(_))));
    }
    assert!(Server::new("0").start().unwrap_err().to_string().contains("HOST:PORT"));
    let first = server().start().unwrap();
    let taken = Server::new(first.address().to_string()).start().unwrap_err().to_string();
    assert!(taken.starts_with(&format!("cannot listen on {}", first.address())), "{taken}");
}
