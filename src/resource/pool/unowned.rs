//! What three-phase activities need of a resource: units that nobody holds.

use super::Resource;
use crate::engine;
use crate::error::SimResult;
use crate::kernel::Call;

impl Resource {
    /// Whether a request for `units` would be granted at once, without eviction. If it would in another shift, the
    /// change of shift becomes an event, so that a C activity can ask again then.
    pub(crate) fn has_free(&self, units: u32) -> bool {
        self.0.station.update(|pool, queue| {
            let free = pool.has_free(queue, units);
            if !free {
                pool.await_shift(units);
            }
            free
        })
    }

    /// Takes units if [`has_free`](Self::has_free). They are nobody's: never evicted, and returned only by
    /// [`give_back_unowned`](Self::give_back_unowned) or a reset.
    #[track_caller]
    pub(crate) fn try_take_unowned(&self, units: u32) -> SimResult<bool> {
        self.0.station.call(|pool, queue| {
            let taken = pool.serves_at_once(queue, units);
            if taken {
                self.0.station.label.emit_call(Call::Occupy);
                pool.in_use += u64::from(units);
                pool.unowned += u64::from(units);
                self.0.station.mark_to_reset();
            }
            Ok(taken)
        })
    }

    #[track_caller]
    pub(crate) fn give_back_unowned(&self, units: u32) -> SimResult {
        let taken = self.0.station.read(|pool, _| pool.unowned);
        if taken < u64::from(units) {
            let name = self.name();
            return Err(engine::misuse(format_args!("{units} units of {name} cannot be freed: {taken} are occupied")));
        }
        self.0.station.call(|pool, _| {
            self.0.station.label.emit_call(Call::Free);
            pool.in_use -= u64::from(units);
            pool.unowned -= u64::from(units);
            Ok(())
        })
    }
}
