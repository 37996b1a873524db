//! The handle to a message box.

use super::JSimMessage;
use super::post::{Mailbox, Request};
use crate::engine;
use crate::error::{SimError, SimResult};
use crate::kernel::{Call, ProcessId};
use crate::process::{ProcessHandle, current};
use crate::simulation::Shared;
use crate::wait::{PendingRequest, Station, Wait};
use std::{fmt, sync::Arc};

/// A place where [`JSimMessage`]s wait for receivers, and receivers for messages.
///
/// A message *matches* a receive if its receiver is unnamed or the caller, and its sender is unnamed, not asked for, or
/// the one asked for. A send hands its message to the longest-waiting receiver that it matches, which is then due behind
/// all that is due now; otherwise the message joins the box. A receive takes the oldest match.
///
/// No message is lost or doubled by a [`timeout`](crate::timeout), an interrupt, a termination or a reset:
///
/// - One that was handed to a receiver which then leaves with an error goes back to its place in the box, or to the
///   next receiver.
/// - One whose sender is still blocked is withdrawn with that sender.
/// - All others stay in the box, also through a reset.
///
/// ```
/// use baton_sim::jsim::prelude::*;
///
/// let sim = Simulation::new();
/// let orders = JSimMessageBox::new().named("orders");
/// let inbox = orders.clone();
/// spawn(move || {
///     assert!(timeout(1.0, || inbox.receive_message_with_blocking(None))?.is_none());
///     let order = inbox.receive_message_with_blocking(None)?;
///     assert_eq!((current_time(), *order.get_data::<&str>()?), (3.0, "tea"));
///     Ok(())
/// });
/// spawn(move || {
///     hold(3.0)?;
///     orders.send_message_without_blocking(JSimMessage::indirect("tea"))
/// });
/// sim.run()?;
/// # SimResult::Ok(())
/// ```
///
/// # Errors
/// Every method that returns a `SimResult` gives `Misuse` if the box, or a process that is named, belongs to another
/// simulation.
#[derive(Clone)]
pub struct JSimMessageBox(Arc<Station<Mailbox>>);

impl JSimMessageBox {
    /// An empty box.
    ///
    /// # Panics
    /// If there is no simulation on this thread.
    #[must_use]
    #[track_caller]
    pub fn new() -> Self {
        Self(Station::new(Mailbox::default()))
    }

    /// Gives it a name for errors and traces.
    #[must_use]
    pub fn named(self, name: impl Into<String>) -> Self {
        self.0.label.set_name(name.into());
        self
    }

    /// Its name.
    #[doc(alias = "getName")]
    #[must_use]
    pub fn get_name(&self) -> String {
        self.0.name()
    }

    /// Sends a message and, unless a receiver is waiting for it, suspends the caller until it is taken.
    ///
    /// # Errors
    /// As [`Wait::wait`]. A timeout or an interrupt is reported only if the message was withdrawn, so it is safe to
    /// send a clone again. One that comes after the message was taken is left for the caller's next blocking call.
    #[doc(alias = "sendMessageWithBlocking")]
    #[inline]
    #[track_caller]
    pub fn send_message_with_blocking(&self, message: JSimMessage) -> SimResult {
        let taken = Shared::new(false);
        let ask = Request::Send { message: Some(stamped(message)?), number: None, taken: taken.clone() };
        match PendingRequest::new(&*self.0, ask).wait() {
            Err(SimError::TimedOut) if taken.get() => {}
            Err(SimError::Interrupted(interrupt)) if taken.get() => engine::with(|kernel| kernel.postpone(interrupt)),
            waited => drop(waited?),
        }
        Ok(())
    }

    /// Sends a message, and keeps control. An event or the main program can call this too.
    #[doc(alias = "sendMessageWithoutBlocking", alias = "addMessage")]
    #[track_caller]
    pub fn send_message_without_blocking(&self, message: JSimMessage) -> SimResult {
        let message = stamped(message)?;
        let posted = self.0.call(|post, _| {
            self.0.label.emit_call(Call::Send);
            Ok(post.post(message, None))
        });
        posted.map(drop)
    }

    /// Takes the oldest match, after waiting for one if need be. A `sender` of `None` accepts any.
    ///
    /// # Errors
    /// As [`Wait::wait`]. The caller has then taken nothing.
    #[doc(alias = "receiveMessageWithBlocking")]
    #[inline]
    #[track_caller]
    pub fn receive_message_with_blocking(&self, sender: Option<ProcessId>) -> SimResult<JSimMessage> {
        check_ends(sender, None)?;
        match PendingRequest::new(&*self.0, Request::Receive { sender, has_looked: false, set_aside: None }).wait()? {
            Request::Receive { set_aside: Some((_, message)), .. } => Ok(message),
            _ => unreachable!("a receiver is granted only with a message"),
        }
    }

    /// Takes the oldest match, if there is one. A `sender` of `None` accepts any.
    ///
    /// # Errors
    /// `Misuse` outside a process: there, use [`get_first_message_from_and_for`](Self::get_first_message_from_and_for).
    #[doc(alias = "receiveMessageWithoutBlocking")]
    #[inline]
    #[track_caller]
    pub fn receive_message_without_blocking(&self, sender: Option<ProcessId>) -> SimResult<Option<JSimMessage>> {
        self.get_first_message_from_and_for(sender, Some(current()?))
    }

    /// Takes the oldest message, whoever it is for. Like every way of taking one, this releases its blocked sender.
    #[doc(alias = "getFirstMessage")]
    #[inline]
    #[track_caller]
    pub fn get_first_message(&self) -> SimResult<Option<JSimMessage>> {
        self.take(|_| true)
    }

    /// Takes the oldest message that names `sender`. Those that name none are left.
    #[doc(alias = "getFirstMessageFromSender")]
    #[track_caller]
    pub fn get_first_message_from_sender(&self, sender: &impl ProcessHandle) -> SimResult<Option<JSimMessage>> {
        let sender = Some(sender.process_id());
        check_ends(sender, None)?;
        self.take(|message| message.get_sender() == sender)
    }

    /// Takes the oldest message that names `receiver`. Those that name none are left.
    #[doc(alias = "getFirstMessageForReceiver")]
    #[track_caller]
    pub fn get_first_message_for_receiver(&self, receiver: &impl ProcessHandle) -> SimResult<Option<JSimMessage>> {
        let receiver = Some(receiver.process_id());
        check_ends(None, receiver)?;
        self.take(|message| message.get_receiver() == receiver)
    }

    /// Takes the oldest message that would match if `receiver` asked for `sender`. `None` stands for any.
    #[doc(alias = "getFirstMessageFromAndFor")]
    #[inline]
    #[track_caller]
    pub fn get_first_message_from_and_for(
        &self,
        sender: Option<ProcessId>,
        receiver: Option<ProcessId>,
    ) -> SimResult<Option<JSimMessage>> {
        check_ends(sender, receiver)?;
        self.take(|message| message.matches(sender, receiver))
    }

    /// The number of messages in the box, those of blocked senders included.
    #[doc(alias = "getNumberOfMessages", alias = "len")]
    #[must_use]
    pub fn get_number_of_messages(&self) -> usize {
        self.0.read(|post, _| post.len())
    }

    /// Whether there are no messages.
    #[doc(alias = "isEmpty")]
    #[must_use]
    pub fn is_empty(&self) -> bool {
        self.get_number_of_messages() == 0
    }

    /// Whether nobody could tell if this handle were dropped.
    pub(super) fn is_forgotten(&self) -> bool {
        Arc::strong_count(&self.0) == 1 && self.is_empty()
    }

    #[track_caller]
    fn take(&self, wanted: impl Fn(&JSimMessage) -> bool) -> SimResult<Option<JSimMessage>> {
        self.0.call(|post, queue| {
            self.0.label.emit_call(Call::Poll);
            Ok(post.take(queue, wanted).map(|(_, message)| message))
        })
    }
}

/// Refuses an end from another simulation, which nothing here could ever match.
#[track_caller]
fn check_ends(sender: Option<ProcessId>, receiver: Option<ProcessId>) -> SimResult {
    engine::call(|kernel| sender.into_iter().chain(receiver).try_for_each(|end| kernel.owns(end.sim)))
}

#[track_caller]
fn stamped(mut message: JSimMessage) -> SimResult<JSimMessage> {
    check_ends(message.get_sender(), message.get_receiver())?;
    message.real_sender = engine::with(|kernel| kernel.current());
    Ok(message)
}

impl Default for JSimMessageBox {
    #[track_caller]
    fn default() -> Self {
        Self::new()
    }
}

impl PartialEq for JSimMessageBox {
    fn eq(&self, other: &Self) -> bool {
        Arc::ptr_eq(&self.0, &other.0)
    }
}

impl Eq for JSimMessageBox {}

impl fmt::Debug for JSimMessageBox {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.debug_struct("JSimMessageBox")
            .field("name", &self.get_name())
            .field("messages", &self.get_number_of_messages())
            .finish()
    }
}
