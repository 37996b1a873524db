//! What SSJ's vocabulary needs of a resource: units that a process keeps without a guard.

use super::{Guard, Resource};
use crate::engine;
use crate::error::SimResult;
use crate::resource::Record;
use std::collections::VecDeque;
use std::sync::Arc;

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

impl Guard {
    /// Leaves the units with the running process, until [`Resource::release_kept`] or its end.
    #[track_caller]
    pub(crate) fn keep(self) -> SimResult {
        with_kept(|kept| kept.push_back(self))
    }
}

impl Resource {
    /// Whatever fits overtakes, grants run first and so in reverse, and any request may wait.
    pub(crate) fn following_ssj(self) -> Resource {
        self.may_grow().configure(|pool| pool.discipline.follow_ssj())
    }

    /// Where newcomers go from now on. Nobody is moved.
    pub(crate) fn set_lifo(&self, lifo: bool) {
        self.0.station.configure(|pool| pool.discipline.lifo = lifo);
    }

    /// Gives back units that the running process has [kept](Guard::keep), using up its requests oldest first.
    #[track_caller]
    pub(crate) fn release_kept(&self, units: u32) -> SimResult {
        let station = &self.0.station;
        let here = |guard: &Guard| Arc::ptr_eq(&guard.station, station);
        let (mut holdings, mut held, mut looked_at) = (Vec::new(), 0, 0);
        with_kept(|kept| {
            for guard in kept {
                looked_at += 1;
                if let Some(returnable) = here(guard).then(|| guard.returnable()).flatten() {
                    holdings.push(guard.holding);
                    held += u64::from(returnable);
                    if held >= u64::from(units) {
                        break;
                    }
                }
            }
        })?;
        if holdings.is_empty() || held < u64::from(units) {
            let name = self.name();
            return Err(engine::misuse(format_args!("cannot release {units} of {name}: the caller has {held}")));
        }
        station.call(|pool, _| {
            let mut left = units;
            for holding in holdings {
                left -= pool.release(holding, left).unwrap_or(0);
                if left == 0 {
                    break;
                }
            }
            Ok(())
        })?;
        with_kept(|kept| {
            for index in (0..looked_at).rev() {
                if here(&kept[index]) && kept[index].returnable().is_none() {
                    kept.remove(index);
                }
            }
        })
    }

    /// A record for each request that a process still holds units of, in order of grant.
    pub(crate) fn service_list(&self) -> Vec<Record> {
        self.0.station.read(|pool, _| {
            let holdings = pool.holdings.in_order_of_grant().into_iter();
            let records = holdings.filter_map(|(_, it)| {
                Some(Record { process: it.holder?, units: it.terms.units.into(), requested: it.requested.time })
            });
            records.collect()
        })
    }

    /// SSJ's `init`: forgets the waiters and the holders, and tells none of them.
    #[track_caller]
    pub(crate) fn init(&self) -> SimResult {
        self.0.init(|pool| {
            let holdings: Vec<_> = pool.holdings.in_order_of_grant().into_iter().map(|(id, _)| id).collect();
            for holding in holdings {
                pool.remove_holding(holding);
                pool.numbering.iter_mut().for_each(|numbering| numbering.forget(holding));
            }
            (pool.in_use, pool.unowned) = (0, 0);
        })
    }
}
