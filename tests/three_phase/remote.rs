//! The remote executive. Every server and every client here is on loopback.

mod client;
mod crowd;
mod decoder;
mod program;
mod server;
mod traces;

use baton_sim::three_phase::remote::{RunningServer, Server};
use std::io::{BufRead, BufReader, Write};
use std::net::{SocketAddr, TcpStream};
use std::time::{Duration, Instant};

const ANY_PORT: &str = "127.0.0.1:0";

fn server() -> RunningServer {
    Server::new(ANY_PORT).start().expect("a server on loopback")
}

/// Waits for something that another thread or program does in its own time.
#[track_caller]
fn eventually(what: &str, mut holds: impl FnMut() -> bool) {
    let since = Instant::now();
    while !holds() {
        assert!(since.elapsed() < Duration::from_secs(40), "it never happened that {what}");
        std::thread::sleep(Duration::from_millis(10));
    }
}

/// One end of a connection, spoken by hand.
struct Peer(BufReader<TcpStream>);

impl Peer {
    fn new(stream: TcpStream) -> Peer {
        stream.set_read_timeout(Some(Duration::from_secs(40))).unwrap();
        stream.set_write_timeout(Some(Duration::from_secs(40))).unwrap();
        Peer(BufReader::new(stream))
    }

    fn connect(address: SocketAddr) -> Peer {
        Peer::new(TcpStream::connect(address).unwrap())
    }

    #[track_caller]
    fn welcomed(address: SocketAddr) -> Peer {
        let mut peer = Peer::connect(address);
        let reply = peer.ask("hello baton-executive 1\n");
        assert!(reply.starts_with("welcome 1 "), "{reply}");
        peer
    }

    /// A peer that has gone shows in the next `line`.
    fn send(&mut self, bytes: impl AsRef<[u8]>) {
        let _ = self.0.get_mut().write_all(bytes.as_ref());
    }

    /// Empty at the end of the connection.
    #[track_caller]
    fn line(&mut self) -> String {
        let mut line = String::new();
        self.0.read_line(&mut line).unwrap();
        line.trim_end().to_owned()
    }

    #[track_caller]
    fn ask(&mut self, bytes: impl AsRef<[u8]>) -> String {
        self.send(bytes);
        self.line()
    }
}

/// The messages that commit `count` events for time 1.
fn commits(count: usize) -> String {
    (0..count).map(|id| format!("commit {id} 1 0\n")).collect()
}
