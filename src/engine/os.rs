//! What the engines ask of the operating system. `overflow` is for any Unix, `loader` for Windows, and the rest for Linux.

#[cfg(baton_linux)]
mod affinity;
#[cfg_attr(
    not(all(baton_linux, target_arch = "x86_64", target_env = "gnu", target_pointer_width = "64")),
    path = "os/portable_callers.rs"
)]
mod callers;
#[cfg(baton_linux)]
mod limits;
#[cfg(windows)]
mod loader;
#[cfg(all(baton_linux, baton_coroutines))]
mod memory;
#[cfg(all(unix, baton_coroutines))]
mod overflow;
#[cfg(not(baton_linux))]
mod portable;
#[cfg(baton_linux)]
mod usage;

pub(super) use callers::CheckedCallers;

#[cfg(baton_linux)]
pub(super) use limits::{Mappings, make_room_for_thread};
#[cfg(all(baton_linux, baton_coroutines))]
pub(super) use limits::{address_space_for, check_memory_for};
#[cfg(all(baton_linux, baton_coroutines))]
pub(super) use memory::{Mapping, guard, page_size, release};

#[cfg(baton_linux)]
pub(super) use affinity::Affinity;
#[cfg(not(baton_linux))]
pub(super) use portable::{Affinity, Mappings, make_room_for_thread};

#[cfg(all(unix, baton_coroutines))]
pub(super) use overflow::{Watch, has_signal_stack};

#[cfg(not(all(unix, baton_coroutines)))]
pub(super) fn has_signal_stack() -> bool {
    false
}

#[cfg(windows)]
pub(super) use loader::holds_loader_lock;

#[cfg(not(windows))]
pub(super) fn holds_loader_lock() -> bool {
    false
}
