//! The server of docs/executive-protocol.md in its plainest form. It shares no code with the real one.

use crate::TOKEN;

pub const MAX_EVENTS: usize = 12;
const MAX_LINE: usize = 1024;

/// The code of a refusal.
type Refusal = &'static str;

/// All replies to the bytes of one connection. A refusal is without its reason.
pub fn answers(requests: &[u8]) -> Vec<String> {
    let mut run = Run::default();
    let outcome = requests.split_inclusive(|&byte| byte == b'\n').try_for_each(|line| match line.strip_suffix(b"\n") {
        line_or_rest if line_or_rest.unwrap_or(line).len() >= MAX_LINE => Err("size"),
        Some(line) => run.take(line.strip_suffix(b"\r").unwrap_or(line)),
        None => Ok(()),
    });
    run.replies.extend(outcome.err().map(|code| format!("refused {code}")));
    run.replies
}

#[derive(Default)]
struct Run {
    replies: Vec<String>,
    clock: f64,
    /// Time, rank and id, in order.
    events: Vec<(f64, u64, u64)>,
    order: Option<Phase>,
    c_has_begun: bool,
}

#[derive(Clone, Copy)]
enum Phase {
    B(f64),
    C,
}

impl Run {
    fn take(&mut self, line: &[u8]) -> Result<(), Refusal> {
        require(line.iter().all(|byte| (b' '..=b'~').contains(byte)), "malformed")?;
        let words: Vec<&str> = str::from_utf8(line).unwrap().split(' ').collect();
        let (greeted, order) = (!self.replies.is_empty(), self.order.take());
        match words[..] {
            ["hello", "baton-executive", version, ref rest @ ..] => {
                let version = u32::try_from(number(version)?).map_err(|_| "malformed")?;
                require(version != 1 || (rest.len() <= 1 && rest != [""]), "malformed")?;
                require(!greeted, "protocol")?;
                require(version == 1, "version")?;
                require(rest == [TOKEN], "token")?;
                self.replies.push(format!("welcome 1 {MAX_LINE} {MAX_EVENTS} 60000"));
                return Ok(());
            }
            ["commit", id, at, rank] => {
                let event = (time(at)?, number(rank)?, number(id)?);
                require(event.0 >= self.clock, "protocol")?;
                require(self.events.len() < MAX_EVENTS, "events")?;
                require(self.events.iter().all(|other| other.2 != event.2), "protocol")?;
                self.events.insert(self.events.partition_point(|other| *other < event), event);
            }
            ["cancel", id] => {
                let id = number(id)?;
                self.events.remove(self.events.iter().position(|event| event.2 == id).ok_or("protocol")?);
            }
            ["start", at] => {
                let at = time(at)?;
                require(at >= self.clock && self.events.iter().all(|event| at <= event.0), "protocol")?;
                (self.clock, self.c_has_begun) = (at, false);
            }
            ["begin"] => match order.ok_or("protocol")? {
                Phase::B(at) => {
                    self.events.retain(|event| event.0 != at);
                    (self.clock, self.c_has_begun) = (at, false);
                }
                Phase::C => self.c_has_begun = true,
            },
            ["next"] if greeted => self.order = self.next(),
            ["clear"] => *self = Run { replies: std::mem::take(&mut self.replies), ..Run::default() },
            ["ping" | "next"] => self.order = order,
            _ => return Err("malformed"),
        }
        require(greeted, "protocol")
    }

    fn next(&mut self) -> Option<Phase> {
        match self.events.first() {
            Some(&(at, ..)) if at == self.clock || self.c_has_begun => {
                let due = self.events.iter().filter(|event| event.0 == at);
                self.replies.extend(due.map(|event| format!("due {}", event.2)).chain([format!("b {at:?}")]));
                Some(Phase::B(at))
            }
            _ if !self.c_has_begun => {
                self.replies.push(format!("c {:?}", self.clock));
                Some(Phase::C)
            }
            _ => {
                self.replies.push("empty".to_owned());
                None
            }
        }
    }
}

fn require(condition: bool, refusal: Refusal) -> Result<(), Refusal> {
    if condition { Ok(()) } else { Err(refusal) }
}

fn number(word: &str) -> Result<u64, Refusal> {
    word.parse().ok().filter(|_| word.bytes().all(|byte| byte.is_ascii_digit())).ok_or("malformed")
}

fn time(word: &str) -> Result<f64, Refusal> {
    word.parse().ok().filter(|time: &f64| time.is_finite() && word.as_bytes()[0].is_ascii_digit()).ok_or("malformed")
}
