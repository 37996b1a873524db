//! Units that a process keeps without a guard, from `request` until `release` or its end.

use crate::engine;
use crate::error::SimResult;
use crate::resource::{Guard, Resource};
use std::collections::VecDeque;

/// The guards that a process has handed over, oldest first. They are dropped when it ends.
#[derive(Default)]
struct Kept(VecDeque<Guard>);

/// Lends `f` the guards of the running process, with the kernel not borrowed.
#[track_caller]
fn with_kept<T>(f: impl FnOnce(&mut VecDeque<Guard>) -> T) -> SimResult<T> {
    let process = crate::process::current()?;
    let swap = |guards: &mut VecDeque<Guard>| {
        engine::with(|kernel| kernel.attachment::<Kept>(process).map(|kept| std::mem::swap(&mut kept.0, guards)));
    };
    let mut guards = VecDeque::new();
    swap(&mut guards);
    let result = f(&mut guards);
    swap(&mut guards);
    Ok(result)
}

#[track_caller]
pub(super) fn keep(guard: Guard) -> SimResult {
    with_kept(|kept| kept.push_back(guard))
}

/// Gives back units that the running process has kept, using up its requests oldest first.
#[track_caller]
pub(super) fn release(resource: &Resource, units: u32) -> SimResult {
    let (mut holdings, mut held, mut looked_at) = (Vec::new(), 0, 0);
    with_kept(|kept| {
        for guard in kept {
            looked_at += 1;
            if let Some(returnable) = guard.is_of(resource).then(|| guard.returnable()).flatten() {
                holdings.push(guard.holding);
                held += u64::from(returnable);
                if held >= u64::from(units) {
                    break;
                }
            }
        }
    })?;
    if holdings.is_empty() || held < u64::from(units) {
        let name = resource.name();
        return Err(engine::misuse(format_args!("cannot release {units} of {name}: the caller has {held}")));
    }
    resource.release_from(&holdings, units)?;
    with_kept(|kept| {
        for index in (0..looked_at).rev() {
            if kept[index].is_of(resource) && kept[index].returnable().is_none() {
                kept.remove(index);
            }
        }
    })
}
