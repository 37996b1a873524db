//! The client's side of a connection.

use super::Remote;
use super::socket::{Socket, resolve};
use super::wire::{LineError, LineReader, Reply, Request, SendBuffer, VERSION};
use parking_lot::Mutex;
use std::io::{self, ErrorKind};
use std::net::{Shutdown, TcpStream};
use std::sync::mpsc::{self, RecvTimeoutError, Sender};
use std::thread::{self, JoinHandle};
use std::time::{Duration, Instant};
use std::{fmt::Display, sync::Arc};

/// How long a server that has been told of the end gets to close its side.
const CLOSE_TIMEOUT: Duration = Duration::from_millis(100);

pub(super) struct Connection {
    wire: Arc<SharedSocket>,
    lines: LineReader,
    /// The thread that pings, and the channel whose closing ends it.
    heartbeat: Option<(Sender<()>, JoinHandle<()>)>,
}

struct SharedSocket {
    socket: Socket,
    timeout: Duration,
    /// Keeps a ping out of the middle of a message.
    writing: Mutex<()>,
}

impl SharedSocket {
    fn send(&self, bytes: &[u8]) -> io::Result<()> {
        let (_writing, since) = (self.writing.lock(), Instant::now());
        self.socket.write(bytes, || since.elapsed() < self.timeout)
    }
}

/// The error for a reply that no executive would give.
pub(super) fn protocol_error(flaw: impl Display) -> io::Error {
    io::Error::new(ErrorKind::InvalidData, format!("its reply breaks the protocol: {flaw}"))
}

impl Connection {
    pub(super) fn open(remote: &Remote) -> io::Result<Connection> {
        let invalid = |cause| io::Error::new(ErrorKind::InvalidInput, cause);
        let token = remote.token.as_ref().map(|token| token.checked()).transpose().map_err(invalid)?;
        let socket = Socket::new(connect(remote)?)?;
        let wire = Arc::new(SharedSocket { socket, timeout: remote.timeout, writing: Mutex::new(()) });
        let mut connection = Connection { wire, lines: LineReader::new(), heartbeat: None };
        let mut hello = SendBuffer::default();
        hello.push(Request::Hello { version: VERSION, token });
        let idle_limit = connection.exchange(&mut hello, |reply| match reply {
            Reply::Welcome { version: VERSION, idle_millis, .. } => Ok(Some(Duration::from_millis(idle_millis))),
            _ => Err(protocol_error(format_args!("it is no welcome to version {VERSION}"))),
        })?;
        connection.keep_alive((idle_limit / 4).max(Duration::from_millis(1)))?;
        Ok(connection)
    }

    fn keep_alive(&mut self, period: Duration) -> io::Result<()> {
        let (alive, ended) = mpsc::channel();
        let (wire, ping) = (self.wire.clone(), format!("{}\n", Request::Ping));
        // A ping that fails leaves the error for the run's next exchange to find.
        let beat = move || {
            while ended.recv_timeout(period) == Err(RecvTimeoutError::Timeout) && wire.send(ping.as_bytes()).is_ok() {}
        };
        self.heartbeat = Some((alive, thread::Builder::new().name("heartbeat".to_owned()).spawn(beat)?));
        Ok(())
    }

    /// One round trip: sends the requests, and hands each reply to `take` until that has what it waits for.
    pub(super) fn exchange<T>(
        &mut self,
        requests: &mut SendBuffer,
        mut take: impl FnMut(Reply<'_>) -> io::Result<Option<T>>,
    ) -> io::Result<T> {
        let SharedSocket { socket, timeout, .. } = &*self.wire;
        let explain = |error: io::Error| match error.kind() {
            ErrorKind::TimedOut => io::Error::new(ErrorKind::TimedOut, format!("it has not answered in {timeout:?}")),
            kind => io::Error::new(kind, format!("the connection was lost: {error}")),
        };
        // If the server has closed the connection, it may have said why.
        let mut unsent = requests.flush(|bytes| self.wire.send(bytes)).err();
        let (since, limit) = (Instant::now(), if unsent.is_some() { CLOSE_TIMEOUT } else { *timeout });
        loop {
            // Each line may read once even when the time is up, so a long answer that keeps coming is not cut off.
            let mut first_read = true;
            let keep_waiting = || since.elapsed() < limit;
            let line = self.lines.next(|buffer| match std::mem::take(&mut first_read) || keep_waiting() {
                true => socket.read(buffer, keep_waiting),
                false => Err(ErrorKind::TimedOut.into()),
            });
            match (line.map(Reply::decode), unsent.take()) {
                (Ok(Ok(Reply::Refused { code, reason })), _) => return Err(refused(code, reason)),
                (_, Some(error)) | (Err(LineError::Io(error)), _) => return Err(explain(error)),
                (Err(LineError::Closed), _) => return Err(explain(ErrorKind::UnexpectedEof.into())),
                (Err(LineError::TooLong | LineError::NotText), _) => {
                    return Err(protocol_error("it is no line of text"));
                }
                (Ok(reply), _) => {
                    if let Some(outcome) = take(reply.map_err(protocol_error)?)? {
                        return Ok(outcome);
                    }
                }
            }
        }
    }
}

fn connect(remote: &Remote) -> io::Result<TcpStream> {
    let explain = |error: io::Error| io::Error::new(error.kind(), format!("cannot connect: {error}"));
    let mut outcome = Err(ErrorKind::AddrNotAvailable.into());
    for address in resolve(&remote.address).map_err(explain)? {
        outcome = outcome.or_else(|_: io::Error| TcpStream::connect_timeout(&address, remote.timeout));
    }
    outcome.map_err(explain)
}

fn refused(code: &str, reason: &str) -> io::Error {
    let kind = match code {
        "token" => ErrorKind::PermissionDenied,
        "clients" | "events" => ErrorKind::QuotaExceeded,
        _ => ErrorKind::ConnectionAborted,
    };
    io::Error::new(kind, format!("it refused the run: {reason}"))
}

impl Drop for Connection {
    /// Waits a moment for the server to close too, so that the next simulation finds the place free.
    fn drop(&mut self) {
        let socket = &self.wire.socket;
        socket.shut(Shutdown::Write);
        if let Some((alive, thread)) = self.heartbeat.take() {
            drop(alive);
            let _ = thread.join();
            let since = Instant::now();
            let _ = socket.read(&mut [0], || since.elapsed() < CLOSE_TIMEOUT);
        }
    }
}
