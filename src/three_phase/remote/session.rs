//! The server's side of one connection, from `hello` to the end.

use super::Server;
use super::run_state::{Refusal, RunState, protocol_refusal};
use super::socket::Socket;
use super::wire::{LineError, LineReader, MAX_MESSAGE, Reply, Request, SendBuffer, VERSION};
use std::io::{self, ErrorKind};
use std::net::Shutdown;
use std::sync::atomic::{AtomicBool, Ordering::Relaxed};
use std::time::{Duration, Instant};

/// The time for `hello`, so that a stranger cannot keep a place for the whole idle limit.
const HELLO_TIMEOUT: Duration = Duration::from_secs(5);

/// How long a refused client gets to read why.
pub(super) const LINGER: Duration = Duration::from_secs(1);

/// How a session ends: `None` if the client has gone.
type Ending = Option<Refusal>;

pub(super) struct Session<'a> {
    pub(super) socket: &'a Socket,
    pub(super) settings: &'a Server,
    pub(super) stopping: &'a AtomicBool,
}

impl Session<'_> {
    /// Serves the client until it goes or is refused.
    pub(super) fn serve(&self) -> Ending {
        let (mut lines, mut replies) = (LineReader::new(), SendBuffer::default());
        let Err(ending) =
            self.greet(&mut lines, &mut replies).and_then(|()| self.handle_requests(&mut lines, &mut replies));
        ending
    }

    fn greet(&self, lines: &mut LineReader, replies: &mut SendBuffer) -> Result<(), Ending> {
        let Server { token: wanted, idle_limit, max_events, .. } = self.settings;
        let Request::Hello { version, token } = self.receive(lines, HELLO_TIMEOUT.min(*idle_limit))? else {
            return Err(Some(protocol_refusal("the first message must be `hello`")));
        };
        if version != VERSION {
            return Err(Some(Refusal::new("version", format!("this server speaks version {VERSION} only"))));
        }
        if wanted.as_ref().is_some_and(|wanted| !wanted.admits(token.unwrap_or_default())) {
            return Err(Some(Refusal::new("token", "the token is missing or wrong")));
        }
        let idle_millis = idle_limit.as_millis().try_into().unwrap_or(u64::MAX);
        replies.push(Reply::Welcome {
            version,
            max_message: MAX_MESSAGE as u64,
            max_events: *max_events as u64,
            idle_millis,
        });
        self.send(replies)
    }

    fn handle_requests(
        &self,
        lines: &mut LineReader,
        replies: &mut SendBuffer,
    ) -> Result<std::convert::Infallible, Ending> {
        let mut run_state = RunState::new(self.settings.max_events);
        loop {
            let request = self.receive(lines, self.settings.idle_limit)?;
            run_state.handle(request, replies)?;
            if request == Request::Next {
                self.send(replies)?;
            }
        }
    }

    fn deadline_check(&self, limit: Duration) -> impl Fn() -> bool {
        let since = Instant::now();
        move || since.elapsed() < limit && !self.stopping.load(Relaxed)
    }

    fn receive<'l>(&self, lines: &'l mut LineReader, limit: Duration) -> Result<Request<'l>, Ending> {
        let mut keep_waiting = None;
        let line = lines.next(|buffer| {
            let keep_waiting = keep_waiting.get_or_insert_with(|| self.deadline_check(limit));
            if keep_waiting() { self.socket.read(buffer, &*keep_waiting) } else { Err(ErrorKind::TimedOut.into()) }
        });
        let malformed = |flaw| Some(Refusal::new("malformed", format!("a message cannot be read: {flaw}")));
        match line {
            Ok(line) => Request::decode(line).map_err(malformed),
            Err(LineError::NotText) => Err(malformed("it is not printable ASCII")),
            Err(LineError::TooLong) => {
                Err(Some(Refusal::new("size", format!("a message has at most {MAX_MESSAGE} bytes"))))
            }
            Err(LineError::Io(error)) => {
                Err(self.timeout_refusal(&error, format!("no whole message came in {limit:?}")))
            }
            Err(LineError::Closed) => Err(None),
        }
    }

    fn send(&self, replies: &mut SendBuffer) -> Result<(), Ending> {
        let limit = self.settings.idle_limit;
        let sent = replies.flush(|bytes| self.socket.write(bytes, self.deadline_check(limit)));
        sent.map_err(|error| self.timeout_refusal(&error, format!("a reply was not taken in {limit:?}")))
    }

    fn timeout_refusal(&self, error: &io::Error, idle_reason: String) -> Ending {
        (error.kind() == ErrorKind::TimedOut).then(|| match self.stopping.load(Relaxed) {
            true => Refusal::new("shutdown", "the server is shutting down"),
            false => Refusal::new("idle", idle_reason),
        })
    }
}

/// Sends the last message. It waits for a moment at most.
pub(super) fn refuse(socket: &Socket, refusal: &Refusal) {
    // A client that has gone or does not read cannot be told.
    let _ = socket.write(format!("{}\n", refusal.reply()).as_bytes(), || false);
    socket.shut(Shutdown::Write);
}

/// Waits a little for a refused client to close. Closing over unread input would reset the connection, and the client
/// might lose the refusal.
pub(super) fn linger(socket: &Socket) {
    let since = Instant::now();
    let keep_waiting = || since.elapsed() < LINGER;
    while keep_waiting() && socket.read(&mut [0; 4096], keep_waiting).is_ok_and(|count| count > 0) {}
}
