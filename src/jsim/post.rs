//! The rule of a message box.
//!
//! Between calls, no message in the box matches a waiting receiver. So only what is new has to be looked at: a receiver
//! that has just come, or a message that has just been sent or given back.

use super::JSimMessage;
use crate::error::SimResult;
use crate::kernel::{ObjectKind, ProcessId, Tie};
use crate::ordered_map::OrderedMap;
use crate::simulation::Shared;
use crate::wait::{Key, Lane, Placement, Queue, Rule, Waiter};

/// A message with its number in order of sending, by which it finds its place again if it is given back.
pub(super) type Numbered = (u64, JSimMessage);

pub(super) enum Request {
    Send {
        /// Before it is posted, and again if it is withdrawn.
        message: Option<JSimMessage>,
        number: Option<u64>,
        /// Set if the sender's wait ends in an error after its message has been taken.
        taken: Shared<bool>,
    },
    Receive {
        sender: Option<ProcessId>,
        has_looked: bool,
        set_aside: Option<Numbered>,
    },
}

struct Envelope {
    message: JSimMessage,
    /// The sender that waits for this very message to be taken.
    blocked: Option<Key>,
}

#[derive(Default)]
pub(super) struct Mailbox {
    envelopes: OrderedMap<u64, Envelope>,
    sent: u64,
    /// The letter that the waiting receivers have yet to be offered. `serve` follows every change, so there is one.
    fresh: Option<u64>,
}

impl Mailbox {
    pub(super) fn len(&self) -> usize {
        self.envelopes.len()
    }

    pub(super) fn post(&mut self, message: JSimMessage, blocked: Option<Key>) -> u64 {
        self.sent += 1;
        self.file((self.sent, message), blocked);
        self.sent
    }

    fn file(&mut self, (number, message): Numbered, blocked: Option<Key>) {
        self.envelopes.insert(number, Envelope { message, blocked });
        self.fresh = Some(number);
    }

    /// Takes the oldest message that is `wanted`, and releases its sender. One whose sender has given up is passed
    /// over: it is about to be withdrawn.
    pub(super) fn take(
        &mut self,
        queue: &mut Queue<Request>,
        wanted: impl Fn(&JSimMessage) -> bool,
    ) -> Option<Numbered> {
        let mut release = |sender| queue.is_queued(sender) && queue.grant(sender, Tie::Last);
        let (number, _) = self
            .envelopes
            .iter()
            .find(|(_, envelope)| wanted(&envelope.message) && envelope.blocked.is_none_or(&mut release))?;
        self.envelopes.remove(number).map(|envelope| (number, envelope.message))
    }

    /// Hands a message to the longest-waiting receiver that it matches. If its sender blocks, that is the caller.
    fn offer(&mut self, queue: &mut Queue<Request>, number: u64) {
        let mut next = queue.first(Lane::Take);
        while let Some(key) = next {
            next = queue.next(key);
            let Request::Receive { sender, .. } = queue[key].request else { continue };
            if self.envelopes[number].message.matches(sender, Some(queue[key].process())) && queue.grant(key, Tie::Last)
            {
                let Envelope { message, blocked } = self.envelopes.remove(number).expect("it has just been read");
                set_aside(&mut queue[key], (number, message));
                if let Some(sender) = blocked {
                    let _ = queue.grant(sender, Tie::Last);
                }
                return;
            }
        }
    }

    fn welcome_sender(&mut self, queue: &mut Queue<Request>, key: Key) {
        if let Request::Send { message, number, .. } = &mut queue[key].request
            && let Some(message) = message.take()
        {
            *number = Some(self.post(message, Some(key)));
        }
    }

    fn welcome_receiver(&mut self, queue: &mut Queue<Request>, key: Key) {
        let receiver = Some(queue[key].process());
        if let Request::Receive { sender, ref mut has_looked, .. } = queue[key].request
            && !std::mem::replace(has_looked, true)
            && let Some(found) = self.take(queue, |message| message.matches(sender, receiver))
        {
            set_aside(&mut queue[key], found);
            // A newcomer is the caller, so its wait is open.
            let _ = queue.grant(key, Tie::Last);
        }
    }
}

fn set_aside(receiver: &mut Waiter<Request>, found: Numbered) {
    if let Request::Receive { set_aside, .. } = &mut receiver.request {
        *set_aside = Some(found);
    }
}

impl Rule for Mailbox {
    type Request = Request;
    const KIND: ObjectKind = ObjectKind::MessageBox;

    fn place(&mut self, ask: &mut Request) -> SimResult<Placement> {
        let lane = if matches!(ask, Request::Send { .. }) { Lane::Put } else { Lane::Take };
        Ok(Placement { lane, ..Placement::default() })
    }

    fn serve(&mut self, queue: &mut Queue<Request>) {
        if let Some(key) = queue.last(Lane::Put) {
            self.welcome_sender(queue, key);
        }
        if let Some(key) = queue.last(Lane::Take) {
            self.welcome_receiver(queue, key);
        }
        if let Some(number) = self.fresh.take() {
            self.offer(queue, number);
        }
    }

    fn may_keep_guards(&self) -> bool {
        !self.envelopes.is_empty()
    }

    fn leave(&mut self, waiter: &mut Waiter<Request>, granted: bool) {
        match &mut waiter.request {
            Request::Send { taken, .. } if granted => taken.set(true),
            // It leaves with its sender, so that its data is dropped once the box is unlocked.
            Request::Send { message, number, .. } => {
                *message = number.and_then(|number| self.envelopes.remove(number)).map(|envelope| envelope.message);
            }
            Request::Receive { set_aside, .. } => {
                if let Some(unread) = set_aside.take() {
                    self.file(unread, None);
                }
            }
        }
    }
}
