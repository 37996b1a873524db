//! The server, given any bytes, answers as its definition says.

use std::io::{Read, Write};
use std::net::{Shutdown, TcpStream};
use std::sync::LazyLock;

use baton_sim::three_phase::remote::{RunningServer, Server};

use crate::{TOKEN, rules};

pub static SERVER: LazyLock<RunningServer> =
    LazyLock::new(|| Server::new("127.0.0.1:0").token(TOKEN).max_events(rules::MAX_EVENTS).start().unwrap());

pub fn check(requests: &[u8]) {
    let mut stream = TcpStream::connect(SERVER.address()).unwrap();
    stream.write_all(requests).unwrap();
    stream.shutdown(Shutdown::Write).unwrap();
    let mut replies = String::new();
    stream.read_to_string(&mut replies).unwrap();

    assert!(!replies.contains(TOKEN), "{replies}");
    let without_reason = |line: &str| match line.strip_prefix("refused ") {
        Some(refusal) => format!("refused {}", refusal.split_once(' ').expect("a refusal has a reason").0),
        None => line.to_owned(),
    };
    assert_eq!(replies.lines().map(without_reason).collect::<Vec<_>>(), rules::answers(requests));
}
