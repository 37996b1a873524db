//! A client for a console that the test has started.

use baton_sim::{experiment::Console, experiment::Parameters, prelude::*};
use serde_json::Value;
use std::io::{Read, Write};
use std::net::TcpStream;
use std::time::{Duration, Instant};

pub(crate) struct Client {
    pub(crate) console: Console,
    pub(crate) host: String,
    pub(crate) token: String,
}

impl Client {
    pub(crate) fn of(study: Study) -> Client {
        Client::at(study.console(0).unwrap())
    }

    pub(crate) fn at(console: Console) -> Client {
        let parts: Vec<String> = console.url().split('/').map(str::to_owned).collect();
        Client { console, host: parts[2].clone(), token: parts[3].clone() }
    }

    /// The status and the body of the answer. `head` ends with a line break.
    pub(crate) fn exchange(&self, head: &str, body: &str) -> (u16, String) {
        let mut stream = TcpStream::connect(&self.host).unwrap();
        stream.set_read_timeout(Some(Duration::from_secs(120))).unwrap();
        // The server may answer, and close, before it has read a long body.
        let _ = write!(stream, "{head}Content-Length: {}\r\nConnection: close\r\n\r\n{body}", body.len());
        let mut answer = Vec::new();
        let _ = stream.read_to_end(&mut answer);
        let answer = String::from_utf8(answer).unwrap();
        (answer[9..12].parse().unwrap(), answer.split_once("\r\n\r\n").unwrap().1.to_owned())
    }

    pub(crate) fn request(&self, method: &str, path: &str, body: &str) -> (u16, String) {
        self.exchange(&format!("{method} /{}/{path} HTTP/1.1\r\nHost: {}\r\n", self.token, self.host), body)
    }

    #[track_caller]
    pub(crate) fn order(&self, command: Value) {
        assert_eq!(self.request("POST", "command", &command.to_string()), (204, String::new()));
    }

    /// The first state that `wanted` accepts.
    #[track_caller]
    pub(crate) fn state(&self, wanted: impl Fn(&Value) -> bool) -> Value {
        let (start, mut state) = (Instant::now(), Value::Null);
        while start.elapsed() < Duration::from_secs(120) {
            match self.request("GET", &format!("state?seen={}", state["version"].as_str().unwrap_or_default()), "") {
                (204, _) => std::thread::sleep(Duration::from_millis(2)),
                (_, body) => state = serde_json::from_str(&body).unwrap(),
            }
            if wanted(&state) {
                return state;
            }
        }
        panic!("the console stays at {state}");
    }

    #[track_caller]
    pub(crate) fn state_when(&self, status: &str, time: f64) -> Value {
        self.state(|state| state["status"] == status && state["time"] == time)
    }
}

/// What a panel reads.
pub(crate) fn panel(state: &Value, name: &str) -> String {
    crate::pages::text(state["panels"][name].as_str().unwrap_or_default())
}

/// The statistics table of a plain run of the study's first replication, as a panel would read.
pub(crate) fn plain_table<P: Parameters>(
    model: fn(&Simulation, P) -> SimResult,
    parameters: P,
    replication: u64,
) -> String {
    let sim = Simulation::builder().seed(1).replication(replication).engine(Engine::Coroutines).build();
    model(&sim, parameters).unwrap();
    statistics().unwrap().to_string().lines().skip(1).flat_map(str::split_whitespace).collect::<Vec<_>>().join(" ")
}
