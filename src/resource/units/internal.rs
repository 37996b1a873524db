//! What a resource offers to the rest of the crate, and not to models: other orders of service, and units without guards.

use super::Resource;
use super::holdings::HoldingId;
use crate::engine;
use crate::error::SimResult;
use crate::kernel::Call;
use crate::resource::Record;

impl Resource {
    /// Whether a request for `units` would be granted at once, without eviction. If it would in another shift, the
    /// change of shift becomes an event, so that the caller can ask again then.
    pub(crate) fn has_free(&self, units: u32) -> bool {
        self.0.station.update(|state, queue| {
            let free = state.has_free(queue, units);
            if !free {
                state.await_shift(units);
            }
            free
        })
    }

    /// Takes units if [`has_free`](Self::has_free). They are nobody's: never evicted, and returned only by
    /// [`give_back_unowned`](Self::give_back_unowned) or a reset.
    #[track_caller]
    pub(crate) fn try_take_unowned(&self, units: u32) -> SimResult<bool> {
        self.0.station.call(|state, queue| {
            let taken = state.serves_at_once(queue, units);
            if taken {
                self.0.station.label.emit_call(Call::Occupy);
                state.in_use += u64::from(units);
                state.unowned += u64::from(units);
                self.0.station.mark_to_reset();
            }
            Ok(taken)
        })
    }

    #[track_caller]
    pub(crate) fn give_back_unowned(&self, units: u32) -> SimResult {
        let taken = self.0.station.read(|state, _| state.unowned);
        if taken < u64::from(units) {
            let name = self.name();
            return Err(engine::misuse(format_args!("{units} units of {name} cannot be freed: {taken} are occupied")));
        }
        self.0.station.call(|state, _| {
            self.0.station.label.emit_call(Call::Free);
            state.in_use -= u64::from(units);
            state.unowned -= u64::from(units);
            Ok(())
        })
    }

    /// Whatever fits overtakes, grants run first and so in reverse, and any request may wait.
    pub(crate) fn waking_first(self) -> Resource {
        self.may_grow().configure(|state| state.discipline.wake_first())
    }

    /// Where newcomers go from now on. Nobody is moved.
    pub(crate) fn set_lifo(&self, lifo: bool) {
        self.0.station.configure(|state| state.discipline.lifo = lifo);
    }

    /// Gives back `units` in one change, using up the holdings in order.
    #[track_caller]
    pub(crate) fn release_from(&self, holdings: &[HoldingId], mut units: u32) -> SimResult {
        self.0.station.call(|state, _| {
            for &holding in holdings {
                units -= state.release(holding, units).unwrap_or(0);
                if units == 0 {
                    break;
                }
            }
            Ok(())
        })
    }

    /// A record for each request that a process still holds units of, in order of grant.
    pub(crate) fn service_list(&self) -> Vec<Record> {
        self.0.station.read(|state, _| {
            let holdings = state.holdings.in_order_of_grant().into_iter();
            let records = holdings.filter_map(|(_, it)| {
                Some(Record { process: it.holder?, units: it.options.units.into(), requested: it.requested.time })
            });
            records.collect()
        })
    }

    /// Forgets the waiters and the holders, and tells none of them.
    #[track_caller]
    pub(crate) fn init(&self) -> SimResult {
        self.0.init(|state| {
            let holdings: Vec<_> = state.holdings.in_order_of_grant().into_iter().map(|(id, _)| id).collect();
            for holding in holdings {
                state.remove_holding(holding);
                state.numbering.iter_mut().for_each(|numbering| numbering.forget(holding));
            }
            (state.in_use, state.unowned) = (0, 0);
        })
    }
}
