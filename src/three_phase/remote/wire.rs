//! The messages of the protocol, and their text. docs/executive-protocol.md is the definition.
//!
//! Decoding allocates nothing beyond one fixed buffer. This file uses only `std`, since a test compiles it on its own.

use std::{fmt, io, str::FromStr};

pub(crate) const VERSION: u32 = 1;

/// The most bytes in a message, with its line feed.
pub(crate) const MAX_MESSAGE: usize = 1024;

/// Holds several messages, so that a phase takes one system call.
pub(crate) const BUFFER: usize = 4 * MAX_MESSAGE;

const PROTOCOL: &str = "baton-executive";

/// From the client. It has no `Debug`, because of the token.
#[derive(Clone, Copy, PartialEq)]
pub(crate) enum Request<'a> {
    Hello { version: u32, token: Option<&'a str> },
    Commit { id: u64, time: f64, rank: u64 },
    Cancel(u64),
    Clear,
    Start(f64),
    Begin,
    Next,
    Ping,
}

/// From the server.
#[derive(Clone, Copy, Debug, PartialEq)]
pub(crate) enum Reply<'a> {
    Welcome { version: u32, max_message: u64, max_events: u64, idle_millis: u64 },
    Due(u64),
    B(f64),
    C(f64),
    Empty,
    Refused { code: &'a str, reason: &'a str },
}

/// What is wrong with a message. It never quotes the message, which may hold a token.
pub(crate) type Malformed = &'static str;

struct Words<'a>(Option<&'a str>);

impl<'a> Words<'a> {
    fn word(&mut self) -> Result<&'a str, Malformed> {
        let text = self.0.take().ok_or("a field is missing")?;
        let (word, rest) = text.split_once(' ').map_or((text, None), |(word, rest)| (word, Some(rest)));
        self.0 = rest;
        if word.is_empty() { Err("a field is empty") } else { Ok(word) }
    }

    fn number<T: FromStr>(&mut self) -> Result<T, Malformed> {
        let digits = Some(self.word()?).filter(|word| !word.starts_with('+'));
        digits.and_then(|digits| digits.parse().ok()).ok_or("a whole number is badly written or too large")
    }

    fn time(&mut self) -> Result<f64, Malformed> {
        let time = Some(self.word()?).filter(|word| word.starts_with(|first: char| first.is_ascii_digit()));
        let time = time.and_then(|time| time.parse().ok()).filter(|time: &f64| time.is_finite());
        time.ok_or("a time must be a finite decimal number with no sign")
    }

    fn end<T>(self, message: T) -> Result<T, Malformed> {
        if self.0.is_none() { Ok(message) } else { Err("it has too many fields") }
    }
}

impl<'a> Request<'a> {
    pub(crate) fn decode(line: &'a str) -> Result<Request<'a>, Malformed> {
        let mut words = Words(Some(line));
        let request = match words.word()? {
            "hello" if words.word()? == PROTOCOL => match words.number()? {
                VERSION => Request::Hello { version: VERSION, token: words.0.map(|_| words.word()).transpose()? },
                // What follows is for that version to define.
                version => return Ok(Request::Hello { version, token: None }),
            },
            "commit" => Request::Commit { id: words.number()?, time: words.time()?, rank: words.number()? },
            "cancel" => Request::Cancel(words.number()?),
            "clear" => Request::Clear,
            "start" => Request::Start(words.time()?),
            "begin" => Request::Begin,
            "next" => Request::Next,
            "ping" => Request::Ping,
            _ => return Err("it is no message of this protocol"),
        };
        words.end(request)
    }
}

impl<'a> Reply<'a> {
    pub(crate) fn decode(line: &'a str) -> Result<Reply<'a>, Malformed> {
        let mut words = Words(Some(line));
        let reply = match words.word()? {
            "welcome" => Reply::Welcome {
                version: words.number()?,
                max_message: words.number()?,
                max_events: words.number()?,
                idle_millis: words.number()?,
            },
            "due" => Reply::Due(words.number()?),
            "b" => Reply::B(words.time()?),
            "c" => Reply::C(words.time()?),
            "empty" => Reply::Empty,
            "refused" => Reply::Refused { code: words.word()?, reason: words.0.take().unwrap_or_default() },
            _ => return Err("it is no message of this protocol"),
        };
        words.end(reply)
    }
}

// `{:?}` writes the shortest text that reads back as the same float, with an exponent where that is long.
impl fmt::Display for Request<'_> {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        match self {
            Request::Hello { version, token: None } => write!(f, "hello {PROTOCOL} {version}"),
            Request::Hello { version, token: Some(token) } => write!(f, "hello {PROTOCOL} {version} {token}"),
            Request::Commit { id, time, rank } => write!(f, "commit {id} {time:?} {rank}"),
            Request::Cancel(id) => write!(f, "cancel {id}"),
            Request::Clear => f.write_str("clear"),
            Request::Start(time) => write!(f, "start {time:?}"),
            Request::Begin => f.write_str("begin"),
            Request::Next => f.write_str("next"),
            Request::Ping => f.write_str("ping"),
        }
    }
}

impl fmt::Display for Reply<'_> {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        match self {
            Reply::Welcome { version, max_message, max_events, idle_millis } => {
                write!(f, "welcome {version} {max_message} {max_events} {idle_millis}")
            }
            Reply::Due(id) => write!(f, "due {id}"),
            Reply::B(time) => write!(f, "b {time:?}"),
            Reply::C(time) => write!(f, "c {time:?}"),
            Reply::Empty => f.write_str("empty"),
            Reply::Refused { code, reason } => write!(f, "refused {code} {reason}"),
        }
    }
}

/// Messages that wait to be sent together.
#[derive(Default)]
pub(crate) struct SendBuffer(String);

impl SendBuffer {
    pub(crate) fn push(&mut self, message: impl fmt::Display) {
        use fmt::Write;
        writeln!(self.0, "{message}").expect("a string takes any text");
    }

    /// Hands the bytes to `send`, and is then empty.
    pub(crate) fn flush(&mut self, send: impl FnOnce(&[u8]) -> io::Result<()>) -> io::Result<()> {
        let sent = send(self.0.as_bytes());
        self.0.clear();
        self.0.shrink_to(16 * BUFFER);
        sent
    }
}

/// Why there is no next line.
#[derive(Debug)]
pub(crate) enum LineError {
    Closed,
    TooLong,
    NotText,
    Io(io::Error),
}

/// Cuts a stream of bytes into lines of printable ASCII.
pub(crate) struct LineReader {
    buffer: Box<[u8; BUFFER]>,
    /// What has been read and not yet handed out.
    start: usize,
    end: usize,
}

impl LineReader {
    pub(crate) fn new() -> LineReader {
        LineReader { buffer: Box::new([0; BUFFER]), start: 0, end: 0 }
    }

    /// The next line, without its ending. `read` is called only if there is no whole line yet.
    pub(crate) fn next(&mut self, mut read: impl FnMut(&mut [u8]) -> io::Result<usize>) -> Result<&str, LineError> {
        let length = loop {
            let unread = &self.buffer[self.start..self.end];
            if let Some(length) = unread.iter().take(MAX_MESSAGE).position(|&byte| byte == b'\n') {
                break length;
            }
            if unread.len() >= MAX_MESSAGE {
                return Err(LineError::TooLong);
            }
            self.buffer.copy_within(self.start..self.end, 0);
            (self.start, self.end) = (0, self.end - self.start);
            match read(&mut self.buffer[self.end..]).map_err(LineError::Io)? {
                0 => return Err(LineError::Closed),
                count => self.end += count,
            }
        };
        let line = &self.buffer[self.start..][..length];
        self.start += length + 1;
        let line = line.strip_suffix(b"\r").unwrap_or(line);
        let printable = line.iter().all(|byte| (b' '..=b'~').contains(byte));
        str::from_utf8(line).ok().filter(|_| printable).ok_or(LineError::NotText)
    }
}
