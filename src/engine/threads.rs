//! The thread engine: an OS thread for each started process.
//!
//! A *worker* is a thread that runs one process after another. It has two gates, one in each direction. Its *lender*
//! sends the baton `B` through one and waits at the other; the worker does the reverse when its process blocks or ends.
//!
//! ```text
//! lender                                    worker
//!   to_worker.send(baton)  ───────────────▶  to_worker.receive()
//!                                            runs the model
//!   to_lender.receive()    ◀───────────────  to_lender.send(baton)
//! ```
//!
//! Whoever sends has just given up the only baton, so a gate never holds two, and one thread runs at a time. A worker
//! never wakes another: that would save a switch, but events and hooks must run on the scheduler thread.

use super::spin::{Plan, Spin};
use super::{gate::Gate, os, shim};
use std::{io, sync::Arc};

pub(super) const DEFAULT_STACK: usize = 1 << 20;

/// The two gates between a worker and whoever lends it the baton. `None` tells an idle worker to quit.
pub(super) struct Link<B> {
    to_worker: Gate<Option<B>>,
    to_lender: Gate<Option<B>>,
}

impl<B> Link<B> {
    /// On the worker's thread: waits for the first baton.
    pub(super) fn receive(&self) -> Option<B> {
        self.to_worker.receive(Spin::NONE)
    }

    /// On the worker's thread: hands the baton back, and waits for it again.
    pub(super) fn hand_back(&self, baton: Option<B>, spin: Spin) -> Option<B> {
        self.to_lender.send(baton);
        self.to_worker.receive(spin)
    }
}

/// The lender's handle to a worker.
pub(super) struct Worker<B> {
    link: Arc<Link<B>>,
    thread: Option<shim::thread::JoinHandle<()>>,
    affinity: os::Affinity,
    _mappings: os::Mappings,
}

impl<B: Send + 'static> Worker<B> {
    /// Starts a thread that runs `main`, which must return when it receives no baton.
    pub(super) fn new(stack_size: usize, main: fn(Arc<Link<B>>)) -> io::Result<Worker<B>> {
        let mappings = os::make_room_for_thread(stack_size)?;
        let link = Arc::new(Link { to_worker: Gate::new(), to_lender: Gate::new() });
        let theirs = Arc::clone(&link);
        let builder = shim::thread::Builder::new().name("baton-sim process".to_owned()).stack_size(stack_size);
        let thread = builder.spawn(move || {
            let guard = AbortOnUnwind;
            main(theirs);
            std::mem::forget(guard);
        })?;
        Ok(Worker { link, thread: Some(thread), affinity: os::Affinity::inherited(), _mappings: mappings })
    }

    /// Hands the baton to the worker, and waits until it comes back.
    pub(super) fn lend(&mut self, baton: Option<B>, plan: Plan) -> Option<B> {
        if let Some(thread) = &self.thread {
            self.affinity.follow_caller(thread, plan.same_core);
        }
        self.link.to_worker.send(baton);
        self.link.to_lender.receive(plan.lender)
    }
}

/// Only an idle worker is dropped. An abandoned one is forgotten.
impl<B> Drop for Worker<B> {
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
