//! The server that keeps the event lists and clocks of three-phase simulations, and drives their phases.

use baton_sim::three_phase::remote::Server;
use baton_sim::{SimError, SimResult};
use clap::builder::RangedU64ValueParser;
use clap::{ArgMatches, Command, arg, value_parser};
use signal_hook::consts::{SIGINT, SIGTERM};
use std::io::{self, Read, Write};
use std::sync::atomic::{AtomicBool, Ordering::Relaxed};
use std::sync::{Arc, mpsc};
use std::{fs::File, net::SocketAddr, path::Path, path::PathBuf, process::ExitCode, thread, time::Duration};

fn command() -> Command {
    let count = || RangedU64ValueParser::<usize>::new().range(1..);
    Command::new("baton-executive")
        .version(env!("CARGO_PKG_VERSION"))
        .about("Keeps the event lists and clocks of three-phase simulations, and drives their phases")
        .after_help(
            "Any address but a loopback one needs a token, from --token-file or BATON_EXECUTIVE_TOKEN.\n\
             SIGTERM or Ctrl-C tells the clients and stops the server.",
        )
        .args([
            arg!(--listen <ADDRESS> "Where to listen, as HOST:PORT; port 0 picks a free one")
                .default_value("127.0.0.1:7477"),
            arg!(--"token-file" <FILE> "A file with the token that clients must give")
                .value_parser(value_parser!(PathBuf)),
            arg!(--"max-clients" <COUNT> "Clients at once [default: 512]").value_parser(count()),
            arg!(--"max-events" <COUNT> "Pending events of one client [default: 100000]").value_parser(count()),
            arg!(--"idle-seconds" <SECONDS> "How long a client may be silent [default: 60]").value_parser(seconds),
        ])
}

fn seconds(text: &str) -> Result<Duration, &'static str> {
    let limit = text.parse().ok().and_then(|seconds| Duration::try_from_secs_f64(seconds).ok());
    limit.filter(|limit| limit.as_millis() > 0).ok_or("expected a number of seconds, 0.001 or more")
}

/// The file's text, without the byte order mark and the line ending that an editor may add.
fn read_token(path: &Path) -> SimResult<String> {
    let mut text = String::new();
    match File::open(path).and_then(|file| file.take(4096).read_to_string(&mut text)) {
        Ok(_) => Ok(text.trim_start_matches('\u{feff}').trim().to_owned()),
        Err(error) => Err(SimError::model(format!("cannot read the token from {}: {error}", path.display()))),
    }
}

/// Logs on a thread of its own, and drops lines if it falls behind: a full pipe must not hold up a client.
fn logger() -> impl Fn(SocketAddr, &str) + Send + Sync {
    let (lines, backlog) = mpsc::sync_channel::<String>(1024);
    thread::spawn(move || backlog.iter().try_for_each(|line| io::stderr().write_all(line.as_bytes())));
    move |peer, reason| drop(lines.try_send(format!("refused {peer}: {reason}\n")))
}

fn serve(arguments: &ArgMatches) -> SimResult {
    let address: &String = arguments.get_one("listen").expect("it has a default");
    let mut server = Server::new(address).on_refusal(logger());
    if let Some(path) = arguments.get_one::<PathBuf>("token-file") {
        server = server.token(read_token(path)?);
    }
    if let Some(&clients) = arguments.get_one("max-clients") {
        server = server.max_clients(clients);
    }
    if let Some(&events) = arguments.get_one("max-events") {
        server = server.max_events(events);
    }
    if let Some(&limit) = arguments.get_one("idle-seconds") {
        server = server.idle_limit(limit);
    }
    let signalled = Arc::new(AtomicBool::new(false));
    for signal in [SIGTERM, SIGINT] {
        signal_hook::flag::register(signal, signalled.clone())?;
    }
    let server = server.start()?;
    writeln!(io::stdout(), "listening on {}", server.address())?;
    while !signalled.load(Relaxed) {
        thread::sleep(Duration::from_millis(50));
    }
    Ok(())
}

fn main() -> ExitCode {
    match serve(&command().get_matches()) {
        Ok(()) => ExitCode::SUCCESS,
        Err(error) => {
            eprintln!("baton-executive: {error}");
            ExitCode::FAILURE
        }
    }
}
