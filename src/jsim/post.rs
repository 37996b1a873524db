//! The rule of a message box.
//!
//! Between calls, no message in the box matches a waiting receiver. So only what is new has to be looked at: a receiver
//! that has just come, or a message that has just been sent or given back.

use super::JSimMessage;
use crate::error::SimResult;
use crate::kernel::{ObjectKind, ProcessId, Tie};
use crate::simulation::Shared;
use crate::wait::{Key, Lane, Place, Queue, Rule, Waiter};
use std::collections::BTreeMap;

/// A message with its number in order of sending, by which it finds its place again if it is given back.
pub(super) type Numbered = (u64, JSimMessage);

pub(super) enum Ask {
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

struct Letter {
    message: JSimMessage,
    /// The sender that waits for this very message to be taken.
    blocked: Option<Key>,
}

#[derive(Default)]
pub(super) struct Post {
    letters: BTreeMap<u64, Letter>,
    sent: u64,
    /// The letter that the waiting receivers have yet to be offered. `serve` follows every change, so there is one.
    fresh: Option<u64>,
}

impl Post {
    pub(super) fn len(&self) -> usize {
        self.letters.len()
    }

    pub(super) fn post(&mut self, message: JSimMessage, blocked: Option<Key>) -> u64 {
        self.sent += 1;
        self.file((self.sent, message), blocked);
        self.sent
    }

    fn file(&mut self, (number, message): Numbered, blocked: Option<Key>) {
        self.letters.insert(number, Letter { message, blocked });
        self.fresh = Some(number);
    }

    /// Takes the oldest message that is `wanted`, and releases its sender. One whose sender has given up is passed
    /// over: it is about to be withdrawn.
    pub(super) fn take(&mut self, queue: &mut Queue<Ask>, wanted: impl Fn(&JSimMessage) -> bool) -> Option<Numbered> {
        let mut release = |sender| queue.is_queued(sender) && queue.grant(sender, Tie::Last);
        let mut letters = self.letters.iter();
        let (&number, _) =
            letters.find(|(_, letter)| wanted(&letter.message) && letter.blocked.is_none_or(&mut release))?;
        self.letters.remove(&number).map(|letter| (number, letter.message))
    }

    /// Hands a message to the longest-waiting receiver that it matches. If its sender blocks, that is the caller.
    fn offer(&mut self, queue: &mut Queue<Ask>, number: u64) {
        let mut next = queue.first(Lane::Take);
        while let Some(key) = next {
            next = queue.next(key);
            let Ask::Receive { sender, .. } = queue[key].ask else { continue };
            if self.letters[&number].message.matches(sender, Some(queue[key].process())) && queue.grant(key, Tie::Last)
            {
                let Letter { message, blocked } = self.letters.remove(&number).expect("it has just been read");
                set_aside(&mut queue[key], (number, message));
                if let Some(sender) = blocked {
                    let _ = queue.grant(sender, Tie::Last);
                }
                return;
            }
        }
    }

    fn welcome_sender(&mut self, queue: &mut Queue<Ask>, key: Key) {
        if let Ask::Send { message, number, .. } = &mut queue[key].ask
            && let Some(message) = message.take()
        {
            *number = Some(self.post(message, Some(key)));
        }
    }

    fn welcome_receiver(&mut self, queue: &mut Queue<Ask>, key: Key) {
        let receiver = Some(queue[key].process());
        if let Ask::Receive { sender, ref mut has_looked, .. } = queue[key].ask
            && !std::mem::replace(has_looked, true)
            && let Some(found) = self.take(queue, |message| message.matches(sender, receiver))
        {
            set_aside(&mut queue[key], found);
            // A newcomer is the caller, so its wait is open.
            let _ = queue.grant(key, Tie::Last);
        }
    }
}

fn set_aside(receiver: &mut Waiter<Ask>, found: Numbered) {
    if let Ask::Receive { set_aside, .. } = &mut receiver.ask {
        *set_aside = Some(found);
    }
}

impl Rule for Post {
    type Ask = Ask;
    const KIND: ObjectKind = ObjectKind::MessageBox;

    fn place(&mut self, ask: &mut Ask) -> SimResult<Place> {
        let lane = if matches!(ask, Ask::Send { .. }) { Lane::Give } else { Lane::Take };
        Ok(Place { lane, ..Place::default() })
    }

    fn serve(&mut self, queue: &mut Queue<Ask>) {
        if let Some(key) = queue.last(Lane::Give) {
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
        !self.letters.is_empty()
    }

    fn leave(&mut self, waiter: &mut Waiter<Ask>, granted: bool) {
        match &mut waiter.ask {
            Ask::Send { taken, .. } if granted => taken.set(true),
            // It leaves with its sender, so that its data is dropped once the box is unlocked.
            Ask::Send { message, number, .. } => {
                *message = number.and_then(|number| self.letters.remove(&number)).map(|letter| letter.message);
            }
            Ask::Receive { set_aside, .. } => {
                if let Some(unread) = set_aside.take() {
                    self.file(unread, None);
                }
            }
        }
    }
}
