//! What SSJ's vocabulary needs of a resource: units that a process keeps without a guard.

use super::{Guard, Resource};
use crate::engine;
use crate::error::SimResult;
use crate::resource::Record;
use std::sync::Arc;

/// The guards that a process has handed over, oldest first. They are dropped when it ends.
#[derive(Default)]
struct Kept(Vec<Guard>);

/// Lends `f` the guards of the running process, with the kernel not borrowed.
#[track_caller]
fn with_kept<T>(f: impl FnOnce(&mut Vec<Guard>) -> T) -> SimResult<T> {
    let process = crate::process::current()?;
    let swap = |guards: &mut Vec<Guard>| {
        engine::with(|kernel| kernel.attachment::<Kept>(process).map(|kept| std::mem::swap(&mut kept.0, guards)));
    };
    let mut guards = Vec::new();
    swap(&mut guards);
    let result = f(&mut guards);
    swap(&mut guards);
    Ok(result)
}

impl Guard {
    /// Leaves the units with the running process, until [`Resource::release_kept`] or its end.
    #[track_caller]
    pub(crate) fn keep(self) -> SimResult {
        with_kept(|kept| kept.push(self))
    }
}

impl Resource {
    /// Whatever fits overtakes, grants run first and so in reverse, and any request may wait.
    pub(crate) fn following_ssj(self) -> Resource {
        self.may_grow().configure(|pool| pool.discipline.follow_ssj())
    }

    /// Where newcomers go from now on. Nobody is moved.
    pub(crate) fn set_lifo(&self, lifo: bool) {
        self.0.station.inspect(|pool| pool.discipline.lifo = lifo);
    }

    /// Gives back units that the running process has [kept](Guard::keep), using up its requests oldest first.
    #[track_caller]
    pub(crate) fn release_kept(&self, units: u32) -> SimResult {
        let station = &self.0.station;
        let here = |guard: &Guard| Arc::ptr_eq(&guard.station, station);
        let holdings: Vec<_> = with_kept(|kept| {
            kept.iter().filter(|guard| here(guard)).filter_map(|it| Some((it.holding, it.returnable()?))).collect()
        })?;
        let held: u64 = holdings.iter().map(|&(_, units)| u64::from(units)).sum();
        if holdings.is_empty() || held < u64::from(units) {
            let name = self.name();
            return Err(engine::misuse(format_args!("cannot release {units} of {name}: the caller has {held}")));
        }
        station.change("releases", |pool, _| {
            let mut left = units;
            for (holding, _) in holdings {
                left -= pool.release(holding, left).unwrap_or(0);
                if left == 0 {
                    break;
                }
            }
            Ok(())
        })?;
        with_kept(|kept| kept.retain(|guard| !here(guard) || guard.returnable().is_some()))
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
            }
            (pool.in_use, pool.unowned) = (0, 0);
        })
    }
}
