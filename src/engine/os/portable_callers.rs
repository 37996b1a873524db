//! Stands in for `callers.rs` where the place of a return address is not known: it remembers nothing.

#[derive(Default)]
pub(in crate::engine) struct CheckedCallers {}

impl CheckedCallers {
    pub(in crate::engine) fn check(&mut self, thread_is_alive: fn() -> bool) -> bool {
        thread_is_alive()
    }
}
