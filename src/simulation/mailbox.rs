//! Events left for a simulation by destructors that run where its kernel is out of reach: on another thread, or while
//! another simulation is current.

use crate::engine;
use crate::kernel::{Action, Kernel, Position, Tie};
use parking_lot::Mutex;
use std::sync::atomic::{AtomicBool, Ordering::Relaxed};
use std::sync::{Arc, Weak};

#[derive(Default)]
pub(super) struct Mailbox {
    /// Spares every `step` the lock. It is written under the lock.
    has_mail: AtomicBool,
    events: Mutex<Vec<Arc<dyn Action>>>,
}

impl Mailbox {
    #[inline]
    pub(super) fn has_mail(&self) -> bool {
        self.has_mail.load(Relaxed)
    }
}

/// The way to a simulation's mailbox, from any thread.
pub(crate) struct MailboxAddress(Weak<Mailbox>);

impl MailboxAddress {
    pub(crate) fn of(kernel: &mut Kernel) -> MailboxAddress {
        MailboxAddress(Arc::downgrade(kernel.extension::<Arc<Mailbox>>()))
    }

    /// Leaves an event, unless the simulation has gone.
    pub(crate) fn post(&self, event: Arc<dyn Action>) {
        if let Some(mailbox) = self.0.upgrade() {
            let mut events = mailbox.events.lock();
            events.push(event);
            mailbox.has_mail.store(true, Relaxed);
        }
    }
}

/// Makes the current simulation's mail due now, ahead of all else, and says whether there was any.
pub(super) fn collect() -> bool {
    engine::peek(|kernel| {
        let mailbox = kernel.extension::<Arc<Mailbox>>();
        if !mailbox.has_mail() {
            return false;
        }
        let events = {
            let mut events = mailbox.events.lock();
            mailbox.has_mail.store(false, Relaxed);
            std::mem::take(&mut *events)
        };
        for event in events.into_iter().rev() {
            kernel.schedule_action(event, Position::Time(kernel.now(), Tie::First));
        }
        true
    }) == Some(true)
}
