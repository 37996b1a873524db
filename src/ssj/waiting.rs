//! How SSJ's resources, bins and conditions are waited for.

use crate::error::{SimError, SimResult};
use crate::kernel::WaitStyle;
use crate::wait::{Wait, await_claims};

/// Waits for something, unless the caller is resumed first.
#[inline]
#[track_caller]
pub(super) fn unless_resumed<W: Wait>(mut wanted: W) -> SimResult<Option<W::Output>> {
    match await_claims(WaitStyle::Entity, 1, |wait| wanted.enlist(wait)) {
        Ok(_) => Ok(wanted.collect()),
        Err(SimError::Terminated) => {
            // SSJ's grants take effect on the spot, also for a grantee that is killed before it runs.
            drop(wanted.collect());
            Err(SimError::Terminated)
        }
        Err(other) => Err(other),
    }
}
