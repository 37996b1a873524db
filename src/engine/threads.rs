//! The thread engine: an OS thread for each started process.

use super::baton::{Baton, held, swap};
use super::{gate::Gate, life, os, patience::Patience, shim};
use std::{cell::OnceCell, io, sync::Arc};

pub(super) const DEFAULT_STACK: usize = 1 << 20;

type BatonGate = Gate<Option<Box<Baton>>>;

/// The two gates between a worker and whoever lends it the baton.
struct Link {
    /// `None` tells an idle worker to quit.
    to_worker: BatonGate,
    to_lender: BatonGate,
}

shim::local! {
    /// Set on a worker's thread.
    static LINK: OnceCell<Arc<Link>> = OnceCell::new();
}

/// A thread that runs one process after another.
pub(super) struct Worker {
    link: Arc<Link>,
    thread: Option<shim::thread::JoinHandle<()>>,
    _mappings: os::Mappings,
}

impl Worker {
    pub(super) fn new(stack_size: usize) -> io::Result<Worker> {
        let mappings = os::make_room_for_thread(stack_size)?;
        let link = Arc::new(Link { to_worker: Gate::new(), to_lender: Gate::new() });
        let theirs = Arc::clone(&link);
        let builder = shim::thread::Builder::new().name("baton-sim process".to_owned()).stack_size(stack_size);
        let thread = builder.spawn(move || work(theirs))?;
        Ok(Worker { link, thread: Some(thread), _mappings: mappings })
    }

    /// Hands the baton to the worker, and waits until it comes back.
    #[inline(never)]
    pub(super) fn resume(&self) {
        exchange(&self.link.to_worker, &self.link.to_lender, held(|baton| baton.fibers.load.of_lender()));
    }
}

/// Only an idle worker is dropped. An abandoned one is forgotten.
impl Drop for Worker {
    fn drop(&mut self) {
        self.link.to_worker.send(None);
        if let Some(thread) = self.thread.take() {
            // Panics of the model are caught on the thread, and the hook has printed any other.
            let _ = thread.join();
        }
    }
}

fn work(link: Arc<Link>) {
    LINK.with(|own| own.set(Arc::clone(&link)).ok());
    let mut has_baton = false;
    swap(|_| link.to_worker.receive(Patience::NONE).0.inspect(|_| has_baton = true));
    while has_baton {
        life::live();
        has_baton = suspend();
    }
}

/// Hands the baton back, and waits for it again. False if the worker is told to quit instead.
#[inline(never)]
pub(super) fn suspend() -> bool {
    let patience = held(|baton| baton.fibers.load.of_worker(baton.kernel.population()));
    LINK.with(|link| {
        let link = link.get().expect("a process runs on a worker");
        exchange(&link.to_lender, &link.to_worker, patience)
    })
}

/// The hand-off: this thread's baton goes through one gate, and it waits at the other. False if none comes.
fn exchange(out: &BatonGate, back: &BatonGate, patience: Patience) -> bool {
    let mut has_baton = false;
    swap(|baton| {
        out.send(baton);
        let (mut baton, stall) = back.receive(patience);
        if let Some(baton) = &mut baton {
            baton.fibers.load.learn(stall);
            has_baton = true;
        }
        baton
    });
    has_baton
}
