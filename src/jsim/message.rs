//! What one process sends to another.

use crate::engine;
use crate::error::SimResult;
use crate::kernel::ProcessId;
use crate::process::ProcessHandle;
use std::any::{Any, type_name};
use std::{fmt, sync::Arc};

/// Data of any type, with a sender and a receiver that may each be left unnamed.
///
/// Each of Java's four classes is a constructor here. Clones share the data.
///
/// ```
/// use baton_sim::jsim::prelude::*;
///
/// let sim = Simulation::new();
/// let clerk = spawn(|| {
///     let order = receive_message_with_blocking(None)?;
///     hold(*order.get_data::<f64>()?)
/// });
/// spawn(move || send_message_with_blocking(JSimMessage::for_receiver(&clerk, 2.5)));
/// while sim.step()? {}
/// assert_eq!(current_time(), 2.5);
/// # SimResult::Ok(())
/// ```
#[derive(Clone)]
#[must_use = "a message does nothing until it is sent"]
pub struct JSimMessage {
    sender: Option<ProcessId>,
    receiver: Option<ProcessId>,
    pub(super) real_sender: Option<ProcessId>,
    message_type: i32,
    data: Arc<dyn Any + Send + Sync>,
    data_type: &'static str,
}

impl JSimMessage {
    /// A message that names both ends.
    #[doc(alias = "JSimSymmetricMessage")]
    pub fn symmetric(sender: &impl ProcessHandle, receiver: &impl ProcessHandle, data: impl Any + Send + Sync) -> Self {
        Self { sender: Some(sender.process_id()), ..Self::for_receiver(receiver, data) }
    }

    /// A message that names only its receiver, who gets it whichever sender it asks for.
    #[doc(alias = "JSimMessageForReceiver")]
    pub fn for_receiver(receiver: &impl ProcessHandle, data: impl Any + Send + Sync) -> Self {
        Self { receiver: Some(receiver.process_id()), ..Self::indirect(data) }
    }

    /// A message that names only its sender. It must be sent to a box.
    #[doc(alias = "JSimMessageFromSender")]
    pub fn from_sender(sender: &impl ProcessHandle, data: impl Any + Send + Sync) -> Self {
        Self { sender: Some(sender.process_id()), ..Self::indirect(data) }
    }

    /// A message that names neither end, and so matches every receive. It must be sent to a box.
    #[doc(alias = "JSimIndirectMessage")]
    pub fn indirect<T: Any + Send + Sync>(data: T) -> Self {
        let (data, data_type) = (Arc::new(data), type_name::<T>());
        Self { sender: None, receiver: None, real_sender: None, message_type: 0, data, data_type }
    }

    /// The type that Java's constructors take last, which is otherwise 0. It plays no part in matching.
    ///
    /// # Errors
    /// `Misuse` if it is negative.
    #[track_caller]
    pub fn with_type(self, message_type: i32) -> SimResult<Self> {
        if message_type < 0 {
            return Err(engine::misuse(format_args!("a message type must not be negative, but is {message_type}")));
        }
        Ok(Self { message_type, ..self })
    }

    /// Java's `(T) getData()`. For its `instanceof`, ask `is_ok` of the result.
    ///
    /// # Errors
    /// `Misuse`, naming both types, if the data is not a `T`.
    #[doc(alias = "getData")]
    #[track_caller]
    pub fn get_data<T: Any>(&self) -> SimResult<&T> {
        match self.data.downcast_ref() {
            Some(data) => Ok(data),
            None => Err(engine::misuse(format_args!(
                "the message carries `{}`, not `{}`",
                self.data_type,
                type_name::<T>()
            ))),
        }
    }

    /// The number given to [`with_type`](Self::with_type).
    #[doc(alias = "getMessageType")]
    #[must_use]
    pub fn get_message_type(&self) -> i32 {
        self.message_type
    }

    /// The sender that it names.
    #[doc(alias = "getSender", alias = "UNKNOWN_SENDER")]
    #[must_use]
    pub fn get_sender(&self) -> Option<ProcessId> {
        self.sender
    }

    /// The receiver that it names.
    #[doc(alias = "getReceiver", alias = "UNKNOWN_RECEIVER")]
    #[must_use]
    pub fn get_receiver(&self) -> Option<ProcessId> {
        self.receiver
    }

    /// The process that sent it, whichever it names. `None` before it is sent, and if no process sent it.
    #[doc(alias = "getRealSender")]
    #[must_use]
    pub fn get_real_sender(&self) -> Option<ProcessId> {
        self.real_sender
    }

    /// An end rules the message out only if the message and the asker both name it, and differ.
    pub(super) fn matches(&self, sender: Option<ProcessId>, receiver: Option<ProcessId>) -> bool {
        let agree = |named: Option<ProcessId>, asked| named.zip(asked).is_none_or(|(named, asked)| named == asked);
        agree(self.sender, sender) && agree(self.receiver, receiver)
    }
}

impl fmt::Debug for JSimMessage {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.debug_struct("JSimMessage")
            .field("sender", &self.sender)
            .field("receiver", &self.receiver)
            .field("real_sender", &self.real_sender)
            .field("message_type", &self.message_type)
            .field("data", &format_args!("<{}>", self.data_type))
            .finish()
    }
}
