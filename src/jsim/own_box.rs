//! Each process's own message box, and the calls that use it.

use super::{JSimMessage, JSimMessageBox};
use crate::engine;
use crate::error::SimResult;
use crate::kernel::ProcessId;
use crate::ordered_map::OrderedMap;
use crate::process::current;

/// Boxes are made at first use. They are kept here and not with their processes, because they outlast a restart, and
/// because J-Sim lets a message be sent to a process that has ended.
#[derive(Default)]
struct OwnBoxes {
    by_serial: OrderedMap<u64, (ProcessId, JSimMessageBox)>,
    sweep_at: usize,
}

#[track_caller]
pub(super) fn of(owner: ProcessId) -> SimResult<JSimMessageBox> {
    let known = engine::call(|kernel| {
        kernel.owns(owner.sim)?;
        Ok(kernel.extension::<OwnBoxes>().by_serial.get(owner.serial).map(|(_, own)| own.clone()))
    })?;
    Ok(known.unwrap_or_else(|| open(owner)))
}

/// Also sweeps out the boxes that have no owner, message or handle left, so that they stay in proportion.
#[cold]
fn open(owner: ProcessId) -> JSimMessageBox {
    let own = JSimMessageBox::new().named(format!("the message box of {}", owner.name()));
    let mut boxes: OwnBoxes = engine::with(|kernel| std::mem::take(kernel.extension()));
    if boxes.by_serial.len() >= boxes.sweep_at {
        for (serial, (owner, own)) in std::mem::take(&mut boxes.by_serial).iter() {
            if engine::with(|kernel| kernel.exists(*owner)) || !own.is_forgotten() {
                boxes.by_serial.insert(serial, (*owner, own.clone()));
            }
        }
        boxes.sweep_at = 2 * boxes.by_serial.len() + 64;
    }
    boxes.by_serial.insert(owner.serial, (owner, own.clone()));
    engine::with(|kernel| *kernel.extension() = boxes);
    own
}

#[track_caller]
fn of_receiver(message: &JSimMessage) -> SimResult<JSimMessageBox> {
    match message.get_receiver() {
        Some(receiver) => of(receiver),
        None => Err(engine::misuse("a message that names no receiver must be sent to a `JSimMessageBox`")),
    }
}

/// [`JSimMessageBox::send_message_with_blocking`] on the own box of the message's receiver.
///
/// # Errors
/// As that method, and `Misuse` if the message names no receiver.
#[doc(alias = "sendMessageWithBlocking")]
#[inline]
#[track_caller]
pub fn send_message_with_blocking(message: JSimMessage) -> SimResult {
    of_receiver(&message)?.send_message_with_blocking(message)
}

/// [`JSimMessageBox::send_message_without_blocking`] on the own box of the message's receiver.
///
/// # Errors
/// As that method, and `Misuse` if the message names no receiver.
#[doc(alias = "sendMessageWithoutBlocking")]
#[track_caller]
pub fn send_message_without_blocking(message: JSimMessage) -> SimResult {
    of_receiver(&message)?.send_message_without_blocking(message)
}

/// [`JSimMessageBox::receive_message_with_blocking`] on the caller's own box.
///
/// # Errors
/// As that method.
#[doc(alias = "receiveMessageWithBlocking")]
#[inline]
#[track_caller]
pub fn receive_message_with_blocking(sender: Option<ProcessId>) -> SimResult<JSimMessage> {
    of(current()?)?.receive_message_with_blocking(sender)
}

/// [`JSimMessageBox::receive_message_without_blocking`] on the caller's own box.
///
/// # Errors
/// As that method.
#[doc(alias = "receiveMessageWithoutBlocking")]
#[inline]
#[track_caller]
pub fn receive_message_without_blocking(sender: Option<ProcessId>) -> SimResult<Option<JSimMessage>> {
    of(current()?)?.receive_message_without_blocking(sender)
}

#[cfg(test)]
mod tests {
    use super::*;
    use crate::{Engine, Simulation, spawn};

    #[test]
    fn the_boxes_of_ended_processes_do_not_pile_up() -> SimResult {
        let sim = Simulation::builder().engine(Engine::Coroutines).build();
        for _ in 0..1000 {
            spawn(|| receive_message_without_blocking(None).map(drop));
            sim.run()?;
        }
        assert!(engine::with(|kernel| kernel.extension::<OwnBoxes>().by_serial.len()) <= 64);
        Ok(())
    }
}
