//! The thread engine: an OS thread for each started process.

use super::baton::{Baton, held, swap};
use super::patience::{Patience, Plan};
use super::{gate::Gate, life, os, shim};
use std::{cell::OnceCell, io, sync::Arc};

pub(super) const DEFAULT_STACK: usize = 1 << 20;

/// `None` tells an idle worker to quit.
type BatonGate = Gate<Option<Box<Baton>>>;

/// The two gates between a worker and whoever lends it the baton.
struct Link {
    to_worker: BatonGate,
    to_lender: BatonGate,
}

shim::local! {
    /// Set on a worker's thread.
    static LINK: OnceCell<Arc<Link>> = OnceCell::new();
}

/// What the hand-offs of one simulation go by.
pub(super) struct Crew {
    /// The number of workers that it has made.
    pub(super) size: usize,
    pub(super) may_share_core: bool,
    /// For the running worker, when it has handed the baton back.
    pub(super) patience: Patience,
}

/// A thread that runs one process after another.
pub(super) struct Worker {
    link: Arc<Link>,
    thread: Option<shim::thread::JoinHandle<()>>,
    affinity: os::Affinity,
    _mappings: os::Mappings,
}

impl Worker {
    pub(super) fn new(stack_size: usize) -> io::Result<Worker> {
        let mappings = os::make_room_for_thread(stack_size)?;
        let link = Arc::new(Link { to_worker: Gate::new(), to_lender: Gate::new() });
        let theirs = Arc::clone(&link);
        let builder = shim::thread::Builder::new().name("baton-sim process".to_owned()).stack_size(stack_size);
        let thread = builder.spawn(move || work(theirs))?;
        Ok(Worker { link, thread: Some(thread), affinity: os::Affinity::inherited(), _mappings: mappings })
    }

    /// Hands the baton to the worker, and waits until it comes back.
    #[inline(never)]
    pub(super) fn resume(&mut self) {
        let (plan, may_share_core) = held(|baton| {
            let crew = &mut baton.fibers.crew;
            let plan = Plan::for_workers(crew.size);
            crew.patience = plan.worker;
            (plan, crew.may_share_core)
        });
        if let Some(thread) = &self.thread {
            self.affinity.follow_caller(thread, plan.together && may_share_core);
        }
        exchange(&self.link.to_worker, &self.link.to_lender, plan.lender);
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

/// Model code runs under `catch_unwind`, so only a bug in the library can unwind a worker. Its lender would wait for the
/// baton for ever.
struct AbortOnUnwind;

impl Drop for AbortOnUnwind {
    fn drop(&mut self) {
        if !cfg!(baton_loom) {
            std::process::abort();
        }
    }
}

fn work(link: Arc<Link>) {
    let guard = AbortOnUnwind;
    LINK.with(|own| own.set(Arc::clone(&link)).ok());
    let mut has_baton = swap(|_| link.to_worker.receive(Patience::NONE));
    while has_baton {
        life::live();
        has_baton = suspend();
    }
    std::mem::forget(guard);
}

/// Hands the baton back, and waits for it again. False if the worker is told to quit instead.
#[inline(never)]
pub(super) fn suspend() -> bool {
    let patience = held(|baton| baton.fibers.crew.patience);
    LINK.with(|link| {
        let link = link.get().expect("a process runs on a worker");
        exchange(&link.to_lender, &link.to_worker, patience)
    })
}

/// The hand-off: this thread's baton goes through one gate, and it waits at the other. False if none comes.
fn exchange(out: &BatonGate, back: &BatonGate, patience: Patience) -> bool {
    swap(|baton| {
        out.send(baton);
        back.receive(patience)
    })
}
