//! For systems other than Linux: threads go where the system puts them, and running out of them is its error.

use crate::engine::shim::thread::JoinHandle;

pub(in crate::engine) struct Mappings;

pub(in crate::engine) fn make_room_for_thread(_stack_size: usize) -> std::io::Result<Mappings> {
    Ok(Mappings)
}

pub(in crate::engine) struct Affinity;

impl Affinity {
    pub(in crate::engine) fn inherited() -> Affinity {
        Affinity
    }

    pub(in crate::engine) fn follow_caller(&mut self, _thread: &JoinHandle<()>, _same_core: bool) {}
}
