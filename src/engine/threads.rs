//! The thread engine: an OS thread for each started process.

use super::baton::{Baton, swap};
use super::{gate::Gate, life, os, patience::Patience, shim};
use std::{cell::OnceCell, io, sync::Arc};

pub(super) const DEFAULT_STACK: usize = 1 << 20;

/// The two gates between a worker and whoever lends it the baton.
struct Link {
    /// `None` tells an idle worker to quit.
    to_worker: Gate<Option<Box<Baton>>>,
    to_lender: Gate<Option<Box<Baton>>>,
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
        swap(|baton| {
            self.link.to_worker.send(baton);
            self.link.to_lender.receive(Patience::of_lender())
        });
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
    let mut has_baton = false;
    swap(|_| link.to_worker.receive(Patience::None).inspect(|_| has_baton = true));
    LINK.with(|own| own.set(link).ok());
    while has_baton {
        life::live();
        has_baton = suspend();
    }
}

/// Hands the baton back, and waits for it again. False if the worker is told to quit instead.
#[inline(never)]
pub(super) fn suspend() -> bool {
    let mut has_baton = false;
    LINK.with(|link| {
        let link = link.get().expect("a process runs on a worker");
        swap(|baton| {
            link.to_lender.send(baton);
            link.to_worker.receive(Patience::None).inspect(|_| has_baton = true)
        });
    });
    has_baton
}
