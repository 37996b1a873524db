//! The server's side of one connection, from `hello` to the end.

use super::Server;
use super::agenda::{Agenda, Refusal, out_of_place};
use super::socket::Socket;
use super::wire::{Lines, MAX_MESSAGE, NoLine, Outbox, Reply, Request, VERSION};
use std::io::{self, ErrorKind};
use std::net::Shutdown;
use std::sync::atomic::{AtomicBool, Ordering::Relaxed};
use std::time::{Duration, Instant};

/// The time for `hello`, so that a stranger cannot keep a place for the whole idle limit.
const GREETING: Duration = Duration::from_secs(5);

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
        let (mut lines, mut replies) = (Lines::new(), Outbox::default());
        let Err(ending) = self.greet(&mut lines, &mut replies).and_then(|()| self.drive(&mut lines, &mut replies));
        ending
    }

    fn greet(&self, lines: &mut Lines, replies: &mut Outbox) -> Result<(), Ending> {
        let Server { token: wanted, idle_limit, max_events, .. } = self.settings;
        let Request::Hello { version, token } = self.receive(lines, GREETING.min(*idle_limit))? else {
            return Err(Some(out_of_place("the first message must be `hello`")));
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

    fn drive(&self, lines: &mut Lines, replies: &mut Outbox) -> Result<std::convert::Infallible, Ending> {
        let mut agenda = Agenda::new(self.settings.max_events);
        loop {
            let request = self.receive(lines, self.settings.idle_limit)?;
            agenda.handle(request, replies)?;
            if request == Request::Next {
                self.send(replies)?;
            }
        }
    }

    fn patience(&self, limit: Duration) -> impl Fn() -> bool {
        let since = Instant::now();
        move || since.elapsed() < limit && !self.stopping.load(Relaxed)
    }

    fn receive<'l>(&self, lines: &'l mut Lines, limit: Duration) -> Result<Request<'l>, Ending> {
        let mut patient = None;
        let line = lines.next(|buffer| {
            let patient = patient.get_or_insert_with(|| self.patience(limit));
            if patient() { self.socket.read(buffer, &*patient) } else { Err(ErrorKind::TimedOut.into()) }
        });
        let malformed = |flaw| Some(Refusal::new("malformed", format!("a message cannot be read: {flaw}")));
        match line {
            Ok(line) => Request::decode(line).map_err(malformed),
            Err(NoLine::NotText) => Err(malformed("it is not printable ASCII")),
            Err(NoLine::TooLong) => {
                Err(Some(Refusal::new("size", format!("a message has at most {MAX_MESSAGE} bytes"))))
            }
            Err(NoLine::Io(error)) => Err(self.after(&error, format!("no whole message came in {limit:?}"))),
            Err(NoLine::Closed) => Err(None),
        }
    }

    fn send(&self, replies: &mut Outbox) -> Result<(), Ending> {
        let limit = self.settings.idle_limit;
        let sent = replies.flush(|bytes| self.socket.write(bytes, self.patience(limit)));
        sent.map_err(|error| self.after(&error, format!("a reply was not taken in {limit:?}")))
    }

    fn after(&self, error: &io::Error, idleness: String) -> Ending {
        (error.kind() == ErrorKind::TimedOut).then(|| match self.stopping.load(Relaxed) {
            true => Refusal::new("shutdown", "the server is shutting down"),
            false => Refusal::new("idle", idleness),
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
    let patient = || since.elapsed() < LINGER;
    while patient() && socket.read(&mut [0; 4096], patient).is_ok_and(|count| count > 0) {}
}
