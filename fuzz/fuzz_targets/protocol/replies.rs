//! The client, given any bytes, runs nothing twice or at the wrong time, and either finishes or blames the executive.

use std::io::{self, BufRead, BufReader, Write};
use std::net::{Shutdown, TcpListener, TcpStream};
use std::sync::{LazyLock, mpsc};
use std::thread;

use baton_sim::prelude::*;
use baton_sim::three_phase::{Entity, c_activity, remote::Remote};
use baton_sim_fuzz::assert_names;

use crate::{TOKEN, requests::SERVER};

static MOCK: LazyLock<TcpListener> = LazyLock::new(|| TcpListener::bind("127.0.0.1:0").unwrap());

/// When each of the model's activities is due.
const TIMES: [f64; 6] = [0.0, 1.0, 1.0, 2.5, 4.0, 7.0];

pub fn check(replies: &[u8]) {
    thread::scope(|scope| {
        scope.spawn(|| {
            let mut client = MOCK.accept().unwrap().0;
            // The client may leave at any moment.
            let _ = client.write_all(replies).and_then(|()| client.shutdown(Shutdown::Write));
            let _ = io::copy(&mut client, &mut io::sink());
        });
        run_model();
    });
}

/// Runs the model against the mock, and says whether it finished.
fn run_model() -> bool {
    let address = MOCK.local_addr().unwrap();
    let sim = Simulation::builder().remote(Remote::from(address).token(TOKEN)).build();
    let (log, logged) = mpsc::channel();
    for (index, time) in TIMES.into_iter().enumerate() {
        let log = log.clone();
        let activity = move |_: &Entity<()>| {
            log.send((index, current_time())).unwrap();
            Ok(())
        };
        Entity::new(()).commit_at(time, activity).unwrap();
    }
    let released = Entity::new(());
    released.commit_at(3.0, |_| Ok(())).unwrap();
    c_activity(move || Ok(current_time() >= 2.5 && released.release()?));
    spawn(|| [1.0, 0.0, 4.0].into_iter().try_for_each(hold));

    let outcome = sim.run_until(3.5).and_then(|_| sim.run());
    let mut trace: Vec<(usize, f64)> = logged.try_iter().collect();
    assert!(trace.is_sorted_by_key(|&(_, time)| time), "the clock went back: {trace:?}");
    trace.sort_by_key(|&(index, _)| index);
    assert!(trace.windows(2).all(|pair| pair[0].0 < pair[1].0), "an activity ran twice: {trace:?}");
    assert!(trace.iter().all(|&(index, time)| time == TIMES[index]), "an activity ran out of time: {trace:?}");
    let Err(error) = outcome else {
        assert_eq!(trace.len(), TIMES.len(), "the run finished without an activity: {trace:?}");
        return true;
    };
    let now = current_time();
    assert_names(error, format_args!("{address} failed at time {now}"));
    assert_names(sim.run().expect_err("the failure is for good"), address);
    assert!(current_time() == now && logged.try_recv().is_err(), "the run went on after its failure");
    false
}

/// What the real server answers to the model, overheard by the mock.
pub fn true_ones() -> String {
    let relay = thread::spawn(|| {
        let (client, server) = (MOCK.accept().unwrap().0, TcpStream::connect(SERVER.address()).unwrap());
        thread::scope(|scope| {
            scope.spawn(|| io::copy(&mut &client, &mut &server).and_then(|_| server.shutdown(Shutdown::Write)));
            let lines = BufReader::new(&server).lines().map(|line| line.unwrap() + "\n");
            lines.inspect(|line| (&client).write_all(line.as_bytes()).unwrap()).collect()
        })
    });
    assert!(run_model());
    relay.join().unwrap()
}
