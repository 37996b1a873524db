//! Two hundred clients at once, among others that misbehave.

use super::program::{Running, executive};
use super::{Peer, commits, eventually};
use crate::models::{trace_of, workshop};
use crate::support::watchdog;
use baton_sim::three_phase::*;
use baton_sim::{SimulationBuilder, prelude::*};
use std::io::{BufRead, BufReader, Read};
use std::net::SocketAddr;
use std::process::{Command, Stdio};
use std::sync::{RwLock, mpsc};
use std::{thread, time::Duration};

const CLIENTS: u64 = 200;
const PAUSED: u64 = 10;
const MIDDLE: f64 = 3.0;
const END: f64 = 7.0;

fn builder(seed: u64) -> SimulationBuilder {
    Simulation::builder().engine(Engine::Coroutines).seed(seed)
}

/// The trace of a client that calls `midway` when it is connected and part of its run is done.
fn client(builder: SimulationBuilder, midway: impl FnOnce(&Simulation)) -> String {
    let model = |sim: &Simulation| {
        workshop(sim, MIDDLE)?;
        midway(sim);
        sim.run_until(END).map(drop)
    };
    trace_of(builder, model).unwrap()
}

/// A client in a program of its own, which is in the middle of a B phase when this returns.
fn victim(address: SocketAddr) -> Running {
    let mut command = Command::new(std::env::current_exe().unwrap());
    command.args(["--exact", "remote::crowd::stay_in_a_b_phase", "--ignored", "--nocapture"]);
    command.env("VICTIM_OF", address.to_string()).stdin(Stdio::piped()).stdout(Stdio::piped());
    let mut victim = Running(command.spawn().unwrap());
    assert!(
        BufReader::new(victim.0.stdout.as_mut().unwrap()).lines().any(|line| line.unwrap().ends_with("in a B phase"))
    );
    victim
}

#[test]
#[ignore = "it is the client that another test starts and kills"]
fn stay_in_a_b_phase() -> SimResult {
    let Ok(address) = std::env::var("VICTIM_OF") else { return Ok(()) };
    let sim = Simulation::builder().remote(address).build();
    let stay = |_: &Entity<()>| {
        println!("in a B phase");
        Ok(std::io::stdin().read_exact(&mut [0])?)
    };
    Entity::new(()).commit(1.0, stay)?;
    Entity::new(()).commit(1.0, |_| Ok(()))?;
    sim.run().map(drop)
}

/// Clients that stall with a long event list: before a reply, and in the middle of a message.
fn stallers(address: SocketAddr) -> Vec<Peer> {
    let stall = |last_words: &str| {
        let mut client = Peer::welcomed(address);
        assert_eq!(client.ask(commits(40_000) + "next\n"), "c 0.0");
        client.send(last_words);
        client
    };
    ["", "begin\nnext\n", "commit 1", "begin\n"].map(stall).into()
}

fn vandalise(address: SocketAddr) {
    for (bytes, code) in [(&[b'x'; 100_000][..], "size"), (b"\xff\xfe\0\n", "malformed"), (b"begin\n", "protocol")] {
        assert!(Peer::welcomed(address).ask(bytes).starts_with(&format!("refused {code}")));
    }
}

/// A figure of a process: 0 where the system has no `/proc`.
fn figure(process: u32, name: &str) -> u64 {
    let status = std::fs::read_to_string(format!("/proc/{process}/status")).unwrap_or_default();
    status.lines().find_map(|line| line.strip_prefix(name)?.split_whitespace().next()?.parse().ok()).unwrap_or(0)
}

#[test]
fn two_hundred_clients_get_their_solo_traces_and_the_server_falls_back() {
    watchdog(|| {
        let (program, address) = executive();
        let load = || (figure(program.0.id(), "Threads:"), figure(program.0.id(), "VmRSS:"));
        let (threads_before, memory_before) = load();
        let gate = RwLock::new(());
        let (threads_at_peak, memory_at_peak) = thread::scope(|scope| {
            let (closed, gate) = (gate.write().unwrap(), &gate);
            let (arrival, arrivals) = mpsc::channel();
            let start = |seed| {
                let arrival = arrival.clone();
                let midway = move |sim: &Simulation| {
                    let controller = (seed >= CLIENTS).then(|| sim.controller());
                    controller.iter().for_each(|controller| controller.pause());
                    arrival.send(controller).unwrap();
                    drop(arrival);
                    drop(gate.read());
                };
                scope.spawn(move || {
                    assert_eq!(client(builder(seed).remote(address), midway), client(builder(seed), |_| ()))
                })
            };
            let (clients, paused): (Vec<_>, Vec<_>) =
                ((0..CLIENTS).map(start).collect(), (CLIENTS..CLIENTS + PAUSED).map(start).collect());
            drop(arrival);
            let controllers: Vec<_> = arrivals.iter().flatten().collect();
            let (stallers, victims) = (stallers(address), [(); 3].map(|()| victim(address)));
            let peak = load();

            drop(closed);
            drop(victims);
            vandalise(address);
            while !clients.iter().all(|client| client.is_finished()) {
                vandalise(address);
                thread::sleep(Duration::from_millis(20));
            }
            assert!(paused.iter().all(|client| !client.is_finished()));
            controllers.iter().for_each(|controller| controller.resume());
            drop(stallers);
            peak
        });
        if cfg!(target_os = "linux") {
            assert!(threads_at_peak >= threads_before + CLIENTS + PAUSED);
            eventually("the threads have ended", || load().0 == threads_before);
            println!(
                "threads: {threads_before}, {threads_at_peak}; kB: {memory_before}, {memory_at_peak}, {}",
                load().1
            );
            // The allocator keeps some of what was freed: usually a sixth of the rise, and at times over a third.
            let mostly_given_back = memory_before + (memory_at_peak - memory_before) / 2;
            eventually("the memory has fallen back", || load().1 < mostly_given_back);
        }
    });
}
