//! The server: its settings, and the thread that accepts clients.

use super::run_state::Refusal;
use super::session::{LINGER, Session, linger, refuse};
use super::socket::{Socket, resolve};
use super::token::Token;
use crate::error::{SimError, SimResult};
use std::collections::VecDeque;
use std::net::{Ipv4Addr, Ipv6Addr, SocketAddr, TcpListener, TcpStream};
use std::sync::atomic::{AtomicBool, AtomicUsize, Ordering::Relaxed};
use std::thread::{self, JoinHandle, Scope};
use std::time::{Duration, Instant};
use std::{fmt, io, sync::Arc};

type Log = Box<dyn Fn(SocketAddr, &str) + Send + Sync>;

/// The settings of an executive server, which is what the program `baton-executive` runs. JUST's `Manager`.
///
/// It keeps an event list and a clock for each client, on a thread of its own, and runs none of a model's code.
///
/// ```
/// use baton_sim::prelude::*;
/// use baton_sim::three_phase::remote::Server;
///
/// let server = Server::new("127.0.0.1:0").max_clients(4).start()?;
/// let sim = Simulation::builder().remote(server.address()).build();
/// spawn(|| hold(3.0));
/// sim.run()?;
/// assert_eq!(current_time(), 3.0);
/// # SimResult::Ok(())
/// ```
#[doc(alias = "Manager")]
#[must_use = "call `start` to run the server"]
pub struct Server {
    address: String,
    pub(super) token: Option<Token>,
    max_clients: usize,
    pub(super) max_events: usize,
    pub(super) idle_limit: Duration,
    log: Log,
}

impl Server {
    /// A server that will listen on `address`, which is `host:port`. Port 0 picks a free one.
    ///
    /// Its token is that in `BATON_EXECUTIVE_TOKEN`, if there is one.
    pub fn new(address: impl Into<String>) -> Server {
        Server {
            address: address.into(),
            token: Token::from_environment(),
            max_clients: 512,
            max_events: 100_000,
            idle_limit: Duration::from_secs(60),
            log: Box::new(|_, _| {}),
        }
    }

    /// The secret that every client must give: 1 to 256 printable ASCII characters, with no space.
    pub fn token(mut self, token: impl Into<String>) -> Server {
        self.token = Some(Token::new(token.into()));
        self
    }

    /// How many clients may be connected at once, 512 by default.
    pub fn max_clients(mut self, clients: usize) -> Server {
        self.max_clients = clients;
        self
    }

    /// How many events one client may have pending, 100,000 by default.
    pub fn max_events(mut self, events: usize) -> Server {
        self.max_events = events;
        self
    }

    /// How long a client may take to send a message or to take a reply, a minute by default. This library's client
    /// keeps its connection alive, so a pause or a slow activity does not count.
    pub fn idle_limit(mut self, limit: Duration) -> Server {
        self.idle_limit = limit;
        self
    }

    /// Calls `log` with the client's address and the reason for each refusal. The reason never quotes a token. Other
    /// clients may be waiting, so `log` must not block.
    pub fn on_refusal(mut self, log: impl Fn(SocketAddr, &str) + Send + Sync + 'static) -> Server {
        self.log = Box::new(log);
        self
    }

    /// Listens, and serves clients on other threads until the result is dropped.
    ///
    /// # Errors
    /// [`Misuse`](SimError::Misuse) if a limit is zero, if the token is not a valid one, or if there is none and the
    /// address is not a loopback address. [`Io`](SimError::Io) if it cannot listen there.
    pub fn start(self) -> SimResult<RunningServer> {
        let explain =
            |error: io::Error| io::Error::new(error.kind(), format!("cannot listen on {}: {error}", self.address));
        let addresses = resolve(&self.address).map_err(explain)?;
        self.check(&addresses).map_err(SimError::bare_misuse)?;
        let listener = TcpListener::bind(&*addresses).map_err(explain)?;
        let address = listener.local_addr()?;
        let state = Arc::new(State { settings: self, stopping: AtomicBool::new(false), clients: AtomicUsize::new(0) });
        let accept = {
            let state = state.clone();
            move || thread::scope(|scope| state.accept(listener, scope))
        };
        let acceptor = thread::Builder::new().name("executive".to_owned()).spawn(accept)?;
        Ok(RunningServer { address, state, acceptor: Some(acceptor) })
    }

    fn check(&self, addresses: &[SocketAddr]) -> Result<(), String> {
        if self.max_clients == 0 || self.max_events == 0 || self.idle_limit < Duration::from_millis(1) {
            return Err("the limits on clients, events and idle time must be above zero".to_owned());
        }
        match &self.token {
            Some(token) => token.checked().map(drop),
            None if addresses.iter().all(|address| address.ip().to_canonical().is_loopback()) => Ok(()),
            None => Err(format!(
                "{} is not a loopback address, so it needs a token: set BATON_EXECUTIVE_TOKEN",
                self.address
            )),
        }
    }
}

impl fmt::Debug for Server {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.debug_struct("Server")
            .field("address", &self.address)
            .field("token", &self.token)
            .field("max_clients", &self.max_clients)
            .field("max_events", &self.max_events)
            .field("idle_limit", &self.idle_limit)
            .finish_non_exhaustive()
    }
}

/// A server at work. Dropping it tells every client that the server is shutting down, and waits for its threads.
#[derive(Debug)]
#[must_use = "the server stops when this is dropped"]
pub struct RunningServer {
    address: SocketAddr,
    state: Arc<State>,
    acceptor: Option<JoinHandle<()>>,
}

impl RunningServer {
    /// Where it listens.
    #[must_use]
    pub fn address(&self) -> SocketAddr {
        self.address
    }

    /// How many clients are connected.
    #[must_use]
    pub fn clients(&self) -> usize {
        self.state.clients.load(Relaxed)
    }
}

impl Drop for RunningServer {
    fn drop(&mut self) {
        self.state.stopping.store(true, Relaxed);
        let mut own = self.address;
        if own.ip().is_unspecified() {
            own.set_ip(if own.is_ipv4() { Ipv4Addr::LOCALHOST.into() } else { Ipv6Addr::LOCALHOST.into() });
        }
        let Some(acceptor) = self.acceptor.take() else { return };
        // Only a connection ends a blocking `accept`. Without one the thread is left behind, as joining it would hang.
        let since = Instant::now();
        while !acceptor.is_finished() && since.elapsed() < 3 * LINGER {
            if TcpStream::connect_timeout(&own, LINGER).is_ok() {
                let _ = acceptor.join();
                return;
            }
            thread::sleep(PAUSE);
        }
    }
}

#[derive(Debug)]
struct State {
    settings: Server,
    stopping: AtomicBool,
    clients: AtomicUsize,
}

/// A client's place among `max_clients`.
struct ClientSlot<'a>(&'a AtomicUsize);

impl Drop for ClientSlot<'_> {
    fn drop(&mut self) {
        self.0.fetch_sub(1, Relaxed);
    }
}

/// The wait before a call is tried again that may have failed for want of file descriptors.
const PAUSE: Duration = Duration::from_millis(20);
/// A session recurses nowhere.
const STACK: usize = 256 * 1024;
/// How many connections that were turned away are kept open, so that they can read why.
const TURNED_AWAY: usize = 64;

impl State {
    fn accept<'scope>(&'scope self, listener: TcpListener, scope: &'scope Scope<'scope, '_>) {
        let mut turned_away = VecDeque::<(Instant, Arc<Socket>)>::new();
        loop {
            let accepted = listener.accept().and_then(|(stream, peer)| Ok((Arc::new(Socket::new(stream)?), peer)));
            if self.stopping.load(Relaxed) {
                return;
            }
            turned_away.retain(|(since, _)| since.elapsed() < LINGER);
            let Ok((socket, peer)) = accepted else {
                thread::sleep(PAUSE);
                continue;
            };
            if let Err(refusal) = self.admit(socket.clone(), peer, scope) {
                self.refuse(&socket, peer, &refusal);
                turned_away.truncate(TURNED_AWAY - 1);
                turned_away.push_front((Instant::now(), socket));
            }
        }
    }

    fn admit<'scope>(
        &'scope self,
        socket: Arc<Socket>,
        peer: SocketAddr,
        scope: &'scope Scope<'scope, '_>,
    ) -> Result<(), Refusal> {
        let max_clients = self.settings.max_clients;
        let (others, slot) = (self.clients.fetch_add(1, Relaxed), ClientSlot(&self.clients));
        if others >= max_clients {
            return Err(Refusal::new("clients", format!("the server has its limit of {max_clients} clients")));
        }
        let serve = move || {
            let _slot = slot;
            let session = Session { socket: &socket, settings: &self.settings, stopping: &self.stopping };
            if let Some(refusal) = session.serve() {
                self.refuse(&socket, peer, &refusal);
                linger(&socket);
            }
        };
        let thread = thread::Builder::new().name("session".to_owned()).stack_size(STACK).spawn_scoped(scope, serve);
        thread.map(drop).map_err(|_| Refusal::new("clients", "the server has no thread left for another client"))
    }

    fn refuse(&self, socket: &Socket, peer: SocketAddr, refusal: &Refusal) {
        (self.settings.log)(peer, &refusal.reason);
        refuse(socket, refusal);
    }
}
