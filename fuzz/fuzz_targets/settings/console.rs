//! The console's commands, and its check of who asks. Each input gets a console of its own, on the loopback interface.

use std::io::{Read, Write};
use std::net::TcpStream;

use baton_sim::experiment::Console;
use baton_sim::prelude::*;
use baton_sim_fuzz::Kinds;
use serde_json::{Value, json};

/// Each line is a command.
pub fn check_commands(commands: &str) {
    let site = Site::new();
    for command in commands.lines().take(4) {
        let before = site.settings();
        let (status, reason) = site.command(command);
        let after = site.settings();
        if status != 204 {
            assert!(matches!(status, 200 | 400) && !reason.is_empty(), "{status} {reason}");
            assert_eq!(after, before, "a refused command changed the settings");
        } else if after["run"] != before["run"] {
            let again =
                json!({ "do": "reset", "parameters": after["parameters"], "replication": after["replication"] });
            assert_eq!(site.command(&again.to_string()), (204, String::new()));
            assert_eq!(site.settings()["parameters"], after["parameters"]);
        }
    }
}

/// The lines are a path, a `Host` header and any `Origin` headers, in which `$T` is the secret and `$P` the port. They
/// are only sent as text, always to the console.
pub fn check_admission(request: &str) {
    let site = Site::new();
    let port = site.host.rsplit_once(':').unwrap().1;
    let request = request.replace("$T", &site.secret).replace("$P", port);
    let lines: Vec<&str> = request.split('\n').collect();
    let [path, host, origins @ ..] = &lines[..] else { return };
    if !path.starts_with('/') || !lines.iter().all(|line| line.bytes().all(|byte| byte.is_ascii_graphic())) {
        return;
    }
    let headers: String = origins.iter().map(|origin| format!("Origin: {origin}\r\n")).collect();
    let (status, _) = site.send(&format!("GET {path} HTTP/1.1\r\nHost: {host}\r\n{headers}"), "");
    let entitled = path.starts_with(&format!("/{}/", site.secret))
        && [format!("127.0.0.1:{port}"), format!("localhost:{port}")].iter().any(|own| own == host)
        && origins.iter().all(|origin| origin.strip_prefix("http://") == Some(host));
    // 400 and 431 are for what is not HTTP.
    assert!(matches!(status, 400 | 431) || (status != 403) == entitled, "{status}");
}

struct Site {
    host: String,
    secret: String,
    _console: Console,
}

impl Site {
    fn new() -> Site {
        let model = |sim: &Simulation, _: Kinds| {
            spawn(|| [1.0, 0.0, 2.5].into_iter().try_for_each(hold));
            sim.run().map(drop)
        };
        let console = Study::new(model).console(0).unwrap();
        let parts: Vec<String> = console.url().split('/').map(str::to_owned).collect();
        Site { host: parts[2].clone(), secret: parts[3].clone(), _console: console }
    }

    /// The part of the state that only commands change.
    fn settings(&self) -> Value {
        let (_, state) = self.send(&format!("GET /{}/state HTTP/1.1\r\nHost: {}\r\n", self.secret, self.host), "");
        let state: Value = serde_json::from_str(&state).unwrap();
        assert_ne!(state["status"], "failed", "{state}");
        ["run", "speed", "replication", "parameters"].into_iter().map(|key| (key, state[key].clone())).collect()
    }

    fn command(&self, command: &str) -> (u16, String) {
        self.send(&format!("POST /{}/command HTTP/1.1\r\nHost: {}\r\n", self.secret, self.host), command)
    }

    /// The status and the body of the response.
    fn send(&self, head: &str, body: &str) -> (u16, String) {
        let mut stream = TcpStream::connect(&self.host).unwrap();
        let request = format!("{head}Connection: close\r\nContent-Length: {}\r\n\r\n{body}", body.len());
        stream.write_all(request.as_bytes()).unwrap();
        let mut response = String::new();
        stream.read_to_string(&mut response).unwrap();
        (response[9..12].parse().unwrap(), response.split_once("\r\n\r\n").unwrap().1.to_owned())
    }
}
