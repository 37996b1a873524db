//! J-Sim's verbs, semaphore and messages.

use super::Kind::{Acts, Waits};
use super::{LIFE, Op, Outcome, Turn, ok, op};
use crate::actors::{Keepsake, live};
use crate::ledger::{Fate, Stock::Permits};
use baton_sim::jsim::prelude::*;

struct Life(Keepsake);

impl JSimProcess for Life {
    fn life(&self) -> SimResult {
        live(self.0.another(), LIFE)
    }
}

pub(super) const BIRTH: Op = op(Acts, 1, "new JSimProcess", "ok", |t| {
    t.birth(|keepsake| Process::new(Life(keepsake)).process_id(), |process| process.activate_now())
});

pub(super) const VERBS: &[Op] = &[
    BIRTH,
    op(Waits, 3, "jsim passivate", "ok", |t| ok(if t.args.choice == 0 { reactivate() } else { passivate() })),
    op(Acts, 4, "jsim activate", "ok misuse", |t| ok(t.who().activate(t.time()))),
    op(Acts, 2, "jsim cancel", "ok misuse", |t| ok(t.who().cancel())),
    op(Waits, 5, "p", "ok", |t| ok(t.moving(Permits, -1, || t.semaphore.p().map(|()| true)))),
    op(Acts, 4, "v", "ok", |t| ok(t.moving(Permits, 1, || t.semaphore.v().map(|()| true)))),
    op(Acts, 1, "get_process_state", "passive scheduled blocked", |t| {
        let (counted, living) = (get_number_of_processes(), t.living().len());
        t.check(counted == living || (t.has_fitters && counted > living), "the processes are miscounted");
        Ok(match t.who().get_process_state() {
            JSimProcessState::Passive => "passive",
            JSimProcessState::Scheduled => "scheduled",
            JSimProcessState::Active => "active",
            JSimProcessState::Terminated => "ended",
            _ => "blocked",
        })
    }),
];

pub(super) const MESSAGES: &[Op] = &[
    op(Waits, 5, "send with blocking", "ok", |t| send(t, true)),
    op(Acts, 3, "send", "ok", |t| send(t, false)),
    op(Waits, 7, "receive with blocking", "yes", |t| match t.args.pool {
        0 => receive(t, t.mailbox.receive_message_with_blocking(sender(t)).map(Some)),
        _ => receive(t, receive_message_with_blocking(sender(t)).map(Some)),
    }),
    op(Acts, 3, "receive", "yes no", |t| match (t.args.pool, t.args.choice) {
        (0, 0) => receive(t, t.mailbox.receive_message_without_blocking(sender(t))),
        (0, 1) => receive(t, t.mailbox.get_first_message()),
        (0, _) => receive(t, t.mailbox.get_first_message_for_receiver(&t.who())),
        _ => receive(t, receive_message_without_blocking(sender(t))),
    }),
];

/// What a message carries.
pub(crate) struct Letter {
    pub(crate) number: usize,
    _keepsake: Keepsake,
}

fn sender(t: &Turn) -> Option<ProcessId> {
    (t.args.choice == 0).then(|| t.other())
}

fn send(t: &Turn, blocks: bool) -> Outcome {
    let number = t.ledger.lock().messages.len();
    t.ledger.lock().messages.push(Fate::Unknown);
    let letter = Letter { number, _keepsake: Keepsake::counted_by(t.world, &t.cargo) };
    let is_direct = t.args.pool == 1;
    let message = match (t.args.choice, t.args.flag) {
        (0, true) => JSimMessage::symmetric(&t.other(), &t.who(), letter),
        _ if is_direct || t.args.choice == 0 => JSimMessage::for_receiver(&t.who(), letter),
        (1, true) => JSimMessage::from_sender(&t.other(), letter),
        _ => JSimMessage::indirect(letter),
    };
    let result = match (is_direct, blocks) {
        (true, true) => send_message_with_blocking(message),
        (true, false) => send_message_without_blocking(message),
        (false, true) => t.mailbox.send_message_with_blocking(message),
        (false, false) => t.mailbox.send_message_without_blocking(message),
    };
    let was_received = t.ledger.lock().messages[number] == Fate::Gone;
    let fate = match result {
        Ok(()) => Fate::Sent,
        Err(SimError::Terminated | SimError::Restart) => Fate::Unknown,
        Err(_) => Fate::Gone,
    };
    t.check(!was_received || fate != Fate::Gone, "a message arrived though its sender was told otherwise");
    if !was_received {
        t.ledger.lock().messages[number] = fate;
    }
    ok(result)
}

fn receive(t: &Turn, message: SimResult<Option<JSimMessage>>) -> Outcome {
    let Some(message) = message? else { return Ok("no") };
    t.received(&message).map(|()| "yes")
}
